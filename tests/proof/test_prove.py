"""`decoder-rt-sim prove`: that the decoder passes, and that the proof can fail and misses nothing."""

import json
import random
import shlex
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from distances import ROOT, needs_shared
from mutant import build_mutant, run_python
from proof_matrix import ORDERS, PUBLIC_STEANE, RULES, two_flag_round

from decoder_rt import Checks, Decoder, Extraction, Image, Noise, Settings, load_code
from decoder_rt._cli import main as decoder_main
from decoder_rt._engine import ffi, lib
from simulator_bridge import PauliFault, TableauQpu
from simulator_bridge._cli import main
from simulator_bridge._proof import Prover
from simulator_bridge._proof.enumeration import Enumeration, reached_slots
from simulator_bridge._proof.fault_model import FaultModel
from simulator_bridge._proof.scenario import PlacedFault, Scenario, Scenarios
from simulator_bridge._proof.trials import BATCH_SIZE, Runner, Trials, slot_of

# In the last round a flagged hook lights one Z check. A data error between its own two checks puts it out.
TWO_FAULT_FAILURE = """basis Z
cycle 1 round 3: Z19 after XCX 10 19 in check 5
cycle 1 round 3: X16 after CX 16 19 in check 15"""

image_of = cache(Image.build)


@pytest.fixture
def prove(capsys):
    def run(*arguments):
        status = main(["prove", *map(str, arguments), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run


def failures(image, *, basis=None, cycles=2, exhaustive=None, searches=5000, **settings):
    proof = Prover(image, Settings(**settings)).prove(
        basis=basis, cycles=cycles, exhaustive=exhaustive, searches=searches
    )
    assert all(part.combinations for part in proof.parts.values())
    return {condition: str(scenario) for condition, scenario in proof.scenarios.items()}


def on_tableau(decoder, scenario):
    """Whether the readout is wrong, and the rounds of each cycle. None if a fault is never reached."""
    extraction = decoder.image.extraction
    qpu, block = TableauQpu(extraction, seed=1), decoder.open()
    qpu.encode(0, scenario.basis)
    qpu.inject([PauliFault(0, 0, scenario.input)])
    lengths, injected = [], 0
    for cycle in range(1, scenario.cycles + 1):
        rounds, stop = {}, None
        while stop is None:
            rounds[block.checks] = rounds.get(block.checks, 0) + 1
            for step, stage in enumerate(extraction.stages_for(block.checks), len(qpu.steps)):
                for *when, site in scenario.faults:
                    if (*when, site.stage) == (cycle, rounds[block.checks], stage.checks):
                        qpu.inject([PauliFault(step, site.after, site.pauli, not site.pauli)])
                        injected += 1
            stop = block.round(*qpu.round(0, block.checks))
        qpu.apply(0, stop.x, stop.z)
        lengths.append(list(rounds.values()))
    wrong = bool(block.readout(scenario.basis, qpu.readout(0, scenario.basis)).logical)
    return (wrong, lengths) if injected == len(scenario.faults) else None


def parsed(image, text):
    return Scenarios(FaultModel(image.extraction, "joint")).parse(text)


@pytest.mark.parametrize(("time", "order", "history"), list(product(RULES, ORDERS, (True, False))))
def test_no_fault_defeats_distance_3(time, order, history):
    assert failures(image_of("color:3"), time=time, order=order, history=history) == {}


@pytest.mark.parametrize(
    ("history", "basis"), [(False, None), (True, "Z"), pytest.param(True, "X", marks=pytest.mark.long)]
)
def test_no_pair_of_faults_in_a_cycle_defeats_distance_5(history, basis):
    assert failures(image_of("color:5"), basis=basis, cycles=1, history=history) == {}


@pytest.mark.parametrize(
    "settings",
    [
        {"history_limit": 1},
        {"noise": Noise(gate=1e-9, measure=0.4)},
        {"noise": Noise(gate=0.2)},
        {"order": "xz", "time": "shor", "space": "table"},
    ],
)
def test_neither_weights_nor_limits_cost_the_guarantee(settings):
    image = image_of("color:5", space=settings.get("space"))
    assert failures(image, exhaustive=1, searches=20_000, **settings) == {}


@pytest.mark.parametrize("history", ["--history", "--no-history"])
@pytest.mark.parametrize(
    "subject",
    [
        ["--code", "five-qubit"],
        ["--code", "tetrahedral"],
        ["--extraction", ROOT / "examples" / "steane_two_flags.stim"],
        pytest.param(["--extraction", PUBLIC_STEANE], marks=needs_shared),
    ],
)
def test_other_codes_and_rounds_pass(prove, subject, history):
    status, result = prove(*subject, history, "--searches", 5000)
    assert (status, result["t"], result["method"], result["failures"]) == (0, 1, "exhaustive", 0)
    assert result["parts"]["exhaustive"]["combinations"] > 500


def test_the_hamming_code_passes_only_once_repaired(prove, tmp_path, capsys):
    status, result = prove("--code", "hamming", "--searches", 1)
    assert (status, result["t"], result["loses_distance"]) == (1, 0, True)
    assert decoder_main(["verify", "--code", "hamming", "--search", str(tmp_path / "order")]) == 0
    capsys.readouterr()
    status, result = prove("--code", "hamming", "--gate-order", tmp_path / "order", "--searches", 5000)
    assert (status, result["t"], result["failures"]) == (0, 1, 0)


@pytest.mark.parametrize("history", [True, False])
def test_a_round_with_two_flags_a_check_holds_at_t_2(history):
    code = load_code("color:5")
    image = Image.build(Extraction.from_stim(two_flag_round(code), code))
    assert (image.t, image._header.flags_per_fault) == (2, 2)
    assert failures(image, exhaustive=1, searches=20_000, history=history) == {}


@pytest.mark.parametrize("time", RULES)
def test_two_faults_defeat_the_published_joint_protocols_at_distance_5(time):
    image = image_of("color:5")
    scenario = parsed(image, TWO_FAULT_FAILURE)
    hook, masker = (fault.site.effect for fault in scenario.faults)
    assert (hook.syndrome.bit_count(), hook.flags.bit_count(), hook.syndrome) == (1, 1, masker.syndrome)
    for mode, wrong in (({"as_published": True}, True), ({"history": False}, False), ({}, False)):
        settings = Settings(time=time, **mode)
        assert on_tableau(Decoder(image, settings), scenario) == (wrong, [[3]])
        assert Prover(image, settings).replay(TWO_FAULT_FAILURE).wrong == wrong


def test_prove_finds_that_failure_and_prints_a_command_that_repeats_it(capsys):
    assert main(shlex.split("prove --code color:5 --as-published --order joint --cycles 1 --searches 1")) == 1
    lines = capsys.readouterr().out.splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("  decoder-rt-sim ")]
    for command, condition in zip(commands, ("correctness", "recovery"), strict=True):
        assert main(command) == 1
        assert f"The {condition} condition fails" in capsys.readouterr().out
        assert main([word.replace("--as-published", "--no-history") for word in command]) == 0
        assert "Both conditions hold." in capsys.readouterr().out
    decoder = Decoder(image_of("color:5"), Settings(as_published=True))
    assert on_tableau(decoder, parsed(decoder.image, commands[0][-1]))[0]


@pytest.mark.parametrize("distance", [5, 7, 9])
def test_the_search_defeats_the_published_protocol(distance):
    image = image_of(f"color:{distance}")
    found = failures(image, cycles=1, exhaustive=0, searches=40_000, as_published=True)
    scenario = parsed(image, found["correctness"])
    assert len(scenario.faults) <= image.t
    assert on_tableau(Decoder(image, Settings(as_published=True)), scenario)[0]
    assert not on_tableau(Decoder(image, Settings(history=False)), scenario)[0]


def test_the_output_says_when_it_only_searched(prove):
    status, result = prove("--code", "color:7", "--cycles", 1, "--searches", 10_000)
    assert (status, result["method"], result["exhaustive_faults"], result["failures"]) == (0, "search", 1, 0)
    assert result["parts"]["search"]["combinations"] == 10_000


def test_a_broken_stop_rule_makes_it_fail(tmp_path):
    build_mutant(tmp_path, "csrc/core/block/stop_rule.c", "return repeats >= rule->budget;", "return true;")
    for history in ("--history", "--no-history"):
        options = ["--code=color:5", history, "--cycles=1", "--exhaustive=1", "--searches=1", "--json"]
        done = run_python(tmp_path, "-m", "simulator_bridge", "prove", *options)
        assert done.returncode == 1, done.stderr
        assert json.loads(done.stdout)["parts"]["exhaustive"]["recovery_failures"]


@pytest.mark.parametrize(("order", "history"), [("joint", True), ("zx", False)])
def test_random_scenarios_run_alike_on_the_tableau_qpu(order, history):
    image, settings, rng = image_of("steane"), Settings(order=order, history=history), random.Random(1)
    prover, decoder = Prover(image, settings), Decoder(image, settings)
    sites, results = image.extraction.fault_sites(Checks.BOTH), []
    while len(results) < 30:
        faults = [PlacedFault(rng.randint(1, 2), rng.randint(1, 2), rng.choice(sites)) for _ in range(3)]
        scenario = Scenario(rng.choice("XZ"), 2, rng.choice(["", "Y3", "X0*Z6"]), faults)
        if expected := on_tableau(decoder, scenario):
            replay = prover.replay(str(scenario))
            assert (replay.wrong, replay.rounds) == expected
            results.append(replay.wrong)
    assert 2 < sum(results) < 28


@pytest.mark.parametrize("order", ["joint", "xz"])
def test_without_history_merging_loses_no_behaviour(order):
    """Pairs exceed t at distance 3, so that their outcomes vary. Any pair of a group must do for it."""
    decoder = Decoder(image_of("steane"), Settings(order=order, history=False))
    runner = Runner(decoder, np.random.default_rng(1))
    side = runner.model.sides[0]
    slots = reached_slots(runner.run(Trials.blank(runner.model, 1, 0), side, 1).rounds)
    own = runner.model.effects & side.words

    def behaviours(merge):
        every, seen, count = Enumeration(side, merge=merge, rng=np.random.default_rng(1)), set(), 0
        singles = every.singles(slots)
        for group in every.pairs(singles, runner.run(singles, side, 1).rounds):
            for start in range(0, len(group), BATCH_SIZE):
                trials = group[start : start + BATCH_SIZE]
                outcome = runner.run(trials, side, 1)
                first, second = own[trials.faults[:, 0]], own[trials.faults[:, 1]]
                if trials.slots[0, 0] == trials.slots[0, 1]:
                    first = second = first ^ second
                parts = [trials.slots, first, second, outcome.rounds, outcome.wrong]
                seen |= {row.tobytes() for row in np.column_stack([part.astype(int) for part in parts])}
                count += len(trials)
        return seen, count

    (merged, few), (unmerged, many) = behaviours(True), behaviours(False)
    assert merged == unmerged
    assert few < many / 4


def test_the_second_fault_is_tried_in_every_round_that_the_first_leads_to():
    decoder = Decoder(image_of("five-qubit"), Settings(history=False))
    runner = Runner(decoder, np.random.default_rng(1))
    side, faults = runner.model.sides[0], runner.model.faults[1:]
    every = Enumeration(side, merge=False)
    singles = every.singles([0, 1])
    # In one round, pairs with equal sums are one and the same to the engine.
    sums = {tuple(a ^ b for a, b in zip(f[:4], g[:4], strict=True)) for f, g in combinations(faults, 2)}
    expected = 2 * len(sums)
    for slot, fault in product((0, 1), faults):
        block, rounds, stop = decoder.open(), 0, None
        while stop is None:
            syndrome = fault.syndrome if rounds == slot else fault.left_syndrome * (rounds > slot)
            stop = block.round(bytes([syndrome]), bytes([fault.flags * (rounds == slot)]))
            rounds += 1
        expected += len(faults) * (rounds - slot - 1)
    assert every.count_pairs(singles, runner.run(singles, side, 1).rounds) == expected


@pytest.mark.parametrize("name", ["color:5", "five-qubit"])
def test_a_trial_with_any_input_survives_its_text(name):
    model, rng = FaultModel(image_of(name).extraction, "joint"), np.random.default_rng(1)
    scenarios = Scenarios(model)
    for density in np.linspace(0, 0.5, 20):
        trial = Trials.blank(model, 1, 1)
        trial.inputs[:] = model.errors_of(rng.random((1, 2 * model.extraction.code.n)) < density)
        trial.slots[:], trial.faults[:] = slot_of(1, 0, 2), rng.choice(model.numbers[0])
        text = str(scenarios.describe(trial, model.sides[0], 2))
        again = scenarios.trial(scenarios.parse(text), model.sides[0], 1)
        for field in ("slots", "faults", "inputs"):
            assert (getattr(again, field) == getattr(trial, field)).all()


def test_the_exact_weight_search_matches_brute_force():
    side = FaultModel(image_of("steane").extraction, "joint").sides[1]
    pairs = {a ^ b for a, b in combinations([0, 0, *side.columns], 2)}
    for column in {a ^ b for a in pairs for b in side.columns}:
        assert side.is_within(column, 1, any_class=False) == (column in (0, *side.columns))
        assert side.is_within(column, 2, any_class=False) == (column in pairs)
        assert side.is_within(column, 1, any_class=True) == any(
            (column ^ other) & side.key_mask == 0 for other in (0, *side.columns)
        )


@pytest.mark.parametrize(("rule", "t"), [*product(RULES, range(1, 4)), ("two-tailed", 4), ("one-tailed", 4)])
def test_with_t_faults_anywhere_the_accepted_run_has_a_faultless_round(rule, t):
    """The lemma that the guarantee rests on. A fault may or may not raise a flag, or change a syndrome."""
    time, run = getattr(lib, f"DRT_TIME_{rule.upper().replace('-', '_')}"), ffi.new("drt_run *")
    start = ffi.new("drt_stop_rule *")
    lib.drt_stop_rule_start(start, t)
    waiting, stops = [(start, ())], 0
    while waiting:
        before, past = waiting.pop()
        for faults in range(t - sum(past) + 1):
            changes = (False, True) if past and faults + past[-1] else (False,)
            for changed, flags in product(changes, range(faults + 1)):
                state, counts = ffi.new("drt_stop_rule *", before[0]), (*past, faults)
                if lib.drt_stop_rule_add(state, time, changed, flags, run):
                    assert 0 in counts[run.first : run.last + 1]
                    assert lib.drt_stop_rule_budget_left(state) >= t - sum(counts)
                    stops += 1
                else:
                    waiting.append((state, counts))
    assert stops > 4**t


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--scenario", "cycles 1"], "must give its basis"),
        (["--scenario", "basis Z; basis X"], "twice"),
        (["--scenario", "basis Z; round 2"], "no part of a scenario"),
        (["--scenario", "basis Z; cycles 0"], "from 1 to 1000 cycles"),
        (["--scenario", "basis Z; input X7"], "data qubits are 0 to 6"),
        (["--scenario", "basis Z; cycle 1 round 1: X0 after CZ 0 1"], "not a fault of this round"),
        (["--scenario", "basis Z; cycle 2 round 1: X0 before the X half"], "a cycle from 1 to 1"),
        (["--scenario", "basis Z; cycle 1 round 3: X0 before the X half"], "stops after round 2"),
        (["--scenario", "basis Z", "--cycles", "1"], "--cycles does not apply"),
        (["--searches", "0"], "at least 1"),
        (["--seed", "-1"], "at least 0"),
    ],
)
def test_bad_input_is_refused(arguments, message, capsys):
    assert main(["prove", "--code", "steane", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_a_wrong_result_past_t_faults_is_no_failure(prove):
    status, result = prove("--code", "steane", "--scenario", "basis Z; input X0*X1")
    assert (status, result["logical_error"], result["failures"]) == (0, True, 0)


def test_a_faultless_cycle_ends_an_episode(prove):
    """The limit leaves the weighted search no steps, so only a guard for each fault can get both right."""
    scenario = """basis Z; cycles 3
    cycle 1 round 2: X5*Z7 after CX 5 7 in check 4
    cycle 3 round 1: Y4 before the X half"""
    status, result = prove("--code=steane", "--history-limit=1", "--scenario", scenario)
    assert (status, result["logical_error"]) == (0, False)


def test_the_two_bases_make_up_the_whole(prove):
    counts = [
        prove("--code=steane", "--searches=50", *basis)[1]["parts"]["exhaustive"]["combinations"]
        for basis in (["--basis=Z"], ["--basis=X"], [])
    ]
    assert min(counts) > 0
    assert counts[0] + counts[1] == counts[2]
