"""`prove` with erasures, settles, fixed rounds and answering first: that each passes, and can fail."""

import json
from functools import cache

import numpy as np
import pytest

from decoder_rt import Batch, Checks, Decoder, Image, Settings
from simulator_bridge import PauliFault, TableauQpu
from simulator_bridge._cli import main
from simulator_bridge._proof import Prover
from simulator_bridge._proof.erasure_enumeration import erasure_pairs, single_erasures
from simulator_bridge._proof.fault_model import FaultModel
from simulator_bridge._proof.scenario import Scenarios
from simulator_bridge._proof.search import Search
from simulator_bridge._proof.trials import NEVER, Runner

image_of = cache(Image.build)


def runner_of(code):
    return Runner(Decoder(image_of(code)), np.random.default_rng(1))


def test_each_erasure_does_what_its_name_says():
    extraction = image_of("steane").extraction
    erasures, qpu = FaultModel(extraction, "joint").erasures, TableauQpu(extraction, seed=1)
    for erasure in erasures.all[1::5]:
        checks, after, _ = extraction.sites[erasure.sites[0]]
        pauli = erasure.error.split()[0] if erasure.error[0] in "XYZ" else ""
        qpu.reset(faults=[PauliFault(checks == Checks.Z, after, pauli, "wrong" in erasure.error)])
        qpu.encode(0, "Z")
        bits = [int.from_bytes(part, "little") for _ in range(2) for part in qpu.round(0, Checks.BOTH)]
        assert (*bits[:3], qpu.measure_logical(0, "Z")) == (
            *erasure.effect[:3],
            erasure.effect.left_logical & 1,
        )


def test_every_pair_of_erased_operations_is_tried():
    model = runner_of("five-qubit").model
    singles = single_erasures(model, [0, 1])
    operations = model.erasures.sites[model.erasures.of_whole_operations[0], 0]
    assert len(set(operations)) == len({site[:2] if site.after else site for site in model.extraction.sites})
    rounds = np.tile([2, 0], (len(singles), 1)).astype(np.uint8)
    count = sum(map(len, erasure_pairs(model, singles, rounds)))
    assert count == len(operations) ** 2 + (operations[:, None] != operations).sum()


def test_no_two_erasures_in_a_fixed_round_defeat_distance_3(capsys):
    options = ["--erasures", "--time=fixed", "--rounds=1", "--cycles=1", "--basis=X", "--json"]
    assert main(["prove", "--code=steane", *options]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (
        result["exhaustive_erasures"] == 2
        and result["parts"]["exhaustive_erasures"]["combinations"] > 100_000
    )


@pytest.mark.parametrize(("half_faults", "fails"), [(4, False), (5, True)])
def test_the_search_with_erasures_fails_distance_5_only_beyond_the_bound(half_faults, fails):
    runner = runner_of("color:5")
    side, wrong, mixes = runner.model.sides[0], 0, set()
    search = Search(side, 2, np.random.default_rng(1))
    for _ in range(4):
        trials, planner = search.draw(1024, 3, half_faults=half_faults)
        wrong += runner.run(trials, side, 1, planner).wrong.sum()
        erased = (trials.erasures != 0).sum(axis=1)
        mixes |= set(
            zip(erased.tolist(), ((trials.slots != NEVER).sum(axis=1) - erased).tolist(), strict=True)
        )
    assert bool(wrong) == fails
    assert {(half_faults, 0), (half_faults - 2, 1)} <= mixes and max(
        e + 2 * s for e, s in mixes
    ) == half_faults


def test_a_decoder_that_gets_no_heralds_fails_and_the_scenario_repeats_it(monkeypatch):
    prover, send = Prover(image_of("color:5"), Settings()), Batch.round
    with monkeypatch.context() as patch:
        patch.setattr(Batch, "round", lambda *arguments, **evidence: send(*arguments))
        proof = prover.prove(basis="Z", cycles=1, exhaustive=0, searches=3000, erasures=True)
        text = str(proof.scenarios["correctness"])
        assert "herald at site" in text and prover.replay(text).broken == ["correctness"]
    replay = prover.replay(text)
    assert replay.covered and not replay.wrong


def test_a_settle_that_does_nothing_fails_and_the_scenario_repeats_it(monkeypatch):
    prover = Prover(image_of("steane"), Settings(answer_first=True))
    assert not prover.prove(searches=500, settle=True).scenarios
    nothing = np.dtype([("x", "(1,)u1"), ("z", "(1,)u1")])
    monkeypatch.setattr(Batch, "settle", lambda batch: np.zeros(len(batch), nothing))
    proof = prover.prove(searches=500)
    assert list(proof.scenarios) == ["settle"] and proof.parts["settle"].settle_failures
    assert prover.replay(str(proof.scenarios["settle"])).broken == ["settle"]


@pytest.mark.parametrize("settings", [{"answer_first": True}, {"time": "fixed", "rounds": 1}])
def test_a_code_that_is_not_css_passes(settings):
    proof = Prover(image_of("five-qubit"), Settings(**settings)).prove(searches=500)
    assert not proof.scenarios and proof.parts["exhaustive"].combinations > 400


def test_the_place_of_a_herald_may_be_left_out():
    scenarios = Scenarios(FaultModel(image_of("steane").extraction, "joint"))
    scenario = scenarios.parse("basis Z; cycle 1 round 2: herald at sites 5 6 with no error")
    assert str(scenario.faults[0]) == "cycle 1 round 2: herald at sites 5 6 (CX 8 7) with no error"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--erasures", "--no-history"], "keeps a history"),
        (["--settle", "--no-history"], "only with history"),
        (["--scenario", "basis Z; settle after cycle 2"], "a cycle from 1 to 1"),
        (["--scenario", "basis Z; cycle 1 round 1: herald at site 0 with X3"], "not an erasure"),
    ],
)
def test_bad_input_is_refused(arguments, message, capsys):
    assert main(["prove", "--code", "steane", *arguments]) == 2
    assert message in capsys.readouterr().err
