"""The time decoders, against the reference decisions, the paper's examples and the plain model."""

import json
import random
from itertools import accumulate, product
from operator import xor
from pathlib import Path

import pytest
from fault_models import image_of, pack
from protocol_model import accepted_run, fewest_faults, most_rounds

from decoder_rt import Decoder, Settings
from decoder_rt._engine import ffi, lib

REFERENCE = Path(__file__).with_name("stop_rules.jsonl")
RULES = {
    "two-tailed": lib.DRT_TIME_TWO_TAILED,
    "one-tailed": lib.DRT_TIME_ONE_TAILED,
    "shor": lib.DRT_TIME_SHOR,
}


@pytest.fixture(scope="module")
def reference():
    lines = [json.loads(line) for line in REFERENCE.read_text().splitlines()]
    assert {(line["rule"], line["t"]) for line in lines} == set(product(RULES, range(1, 6)))
    return lines


def engine_decision(rule, t, delta, flags):
    """The rounds taken, the accepted run counted from 1, and the budget left. None if the rule goes on."""
    state, run = ffi.new("drt_stop_rule *"), ffi.new("drt_run *")
    lib.drt_stop_rule_start(state, t)
    for rounds, (changed, count) in enumerate(zip("0" + delta, flags, strict=True), 1):
        if lib.drt_stop_rule_add(state, RULES[rule], changed == "1", count, run):
            return rounds, (run.first + 1, run.last + 1), lib.drt_stop_rule_budget_left(state)
    return None


def model_decision(rule, t, delta, flags):
    for rounds in range(1, len(flags) + 1):
        if run := accepted_run(rule, t, delta[: rounds - 1], flags[:rounds]):
            return rounds, run, max(t - max(fewest_faults(delta[: rounds - 1]), sum(flags[:rounds])), 0)
    return None


@pytest.mark.parametrize("decide", [engine_decision, model_decision])
def test_every_reference_line_holds(reference, decide):
    for line in reference:
        rounds, (_, last), _ = decide(line["rule"], line["t"], line["delta"], line["flags"])
        assert (rounds, last) == (len(line["flags"]), line["accepted_round"]), line


@pytest.mark.parametrize(("history", "highest_t"), [(False, 5), (True, 3)])
def test_every_reference_line_holds_in_a_real_block(reference, history, highest_t):
    decoders = {
        (rule, t): Decoder(image_of(f"color:{2 * t + 1}"), Settings(time=rule, history=history, max_blocks=1))
        for rule, t in product(RULES, range(1, highest_t + 1))
    }
    generator = random.Random(1)
    for line in (line for line in reference if line["t"] <= highest_t):
        decoder = decoders[line["rule"], line["t"]]
        block, bits = decoder.open(), decoder.info["flag_bits"]
        changes = [int(changed) << generator.randrange(bits) for changed in "0" + line["delta"]]
        replies = [
            block.round(
                pack(syndrome, bits), pack(sum(1 << i for i in generator.sample(range(bits), count)), bits)
            )
            for syndrome, count in zip(accumulate(changes, xor), line["flags"], strict=True)
        ]
        assert not any(replies[:-1]), line
        assert replies[-1].accepted_rounds == (line["accepted_round"],) * 2, line
        block.close()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("t", range(8))
def test_random_histories_match_the_model_and_keep_the_bound(rule, t):
    generator, bound = random.Random(t), most_rounds(rule, t) if t else 1
    assert lib.drt_stop_rule_max_rounds(RULES[rule], t) == bound
    for _ in range(60):
        change_rate, flag_rate = generator.random(), generator.choice([0, 0.1, 0.5])
        delta = "".join("01"[generator.random() < change_rate] for _ in range(bound - 1))
        flags = [generator.choice([1, 1, 2, 3, 256]) * (generator.random() < flag_rate) for _ in range(bound)]
        decision = engine_decision(rule, t, delta, flags)
        assert decision is not None
        assert decision == model_decision(rule, t, delta, flags)


@pytest.mark.parametrize(("t", "bound"), [(1, 3), (2, 5), (3, 8), (4, 11)])
def test_the_two_tailed_rule_reaches_its_bound_and_is_never_cut_short_by_it(t, bound):
    longest = 0
    for delta in map("".join, product("01", repeat=bound - 1)):
        rounds, (first, last), _ = engine_decision("two-tailed", t, delta, [0] * bound)
        assert first < last or delta[: rounds - 1].count("11") >= t
        longest = max(longest, rounds)
    assert longest == bound


@pytest.mark.parametrize(
    ("t", "delta"), [(1, "11"), (2, "010110"), (3, "0010010110"), (4, "000100010010110")]
)
def test_the_papers_longest_one_tailed_history_takes_the_whole_bound(t, delta):
    rounds, _, _ = engine_decision("one-tailed", t, delta, [0] * (len(delta) + 1))
    assert rounds == most_rounds("one-tailed", t) - (t == 1)


@pytest.mark.parametrize(("rule", "t"), list(product(RULES, (1, 2))))
def test_a_block_stops_within_the_rounds_that_hello_gives_on_any_bits(rule, t):
    decoder = Decoder(image_of(f"color:{2 * t + 1}"), Settings(time=rule, max_blocks=1))
    assert decoder.info["max_rounds"] == most_rounds(rule, t)
    block, bits, generator = decoder.open(), decoder.info["flag_bits"], random.Random(2)
    for _ in range(20):
        assert any(
            block.round(pack(generator.getrandbits(bits), bits), pack(generator.getrandbits(bits), bits))
            for _ in range(most_rounds(rule, t))
        )
