"""Runs with evidence, the decoder's expected errors, post-selection and settles."""

import json
from dataclasses import replace

import numpy as np
import pytest
import stim
from habits import INPUTS, circuit

from decoder_rt import Block, Decoder, Extraction, InputError, Noise, Settings, load_code
from simulator_bridge import Evidence, Result, run_circuit, run_memory
from simulator_bridge._cli import main

BELL = circuit("RX 0; R 1; CX 0 1; M 0 1")


@pytest.fixture
def run(capsys):
    def run(*arguments, transport="inproc"):
        assert main(["run", *map(str, arguments), "--seed=1", f"--transport={transport}", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    "options", [["--erasure=0.9", "-p", "0.005"], ["--soft", "-p", "0.001", "--p-measure=0.08"]]
)
def test_evidence_lowers_the_errors_of_the_same_shots(run, options):
    used, ignored = (
        run("--code=steane", "--shots=10000", *options, *more) for more in ([], ["--ignore-evidence"])
    )
    assert used["mean_rounds"] == ignored["mean_rounds"]
    assert 0 < used["errors"] < 0.8 * ignored["errors"]
    assert 0.5 < used["expected_errors"] / used["errors"] < 2


def test_evidence_gives_the_same_result_over_a_transport(run):
    options = [
        "--code=steane",
        "--erasure=0.5",
        "--soft",
        "-p",
        "0.02",
        "--shots=200",
        "--drop-least-sure=0.2",
    ]
    near, far = run(*options), run(*options, transport="shm")
    for key in ("errors", "mean_rounds", "expected_errors", "post_selection"):
        assert near[key] == far[key]
    assert near["post_selection"]["shots"] == 160 and near["post_selection"]["errors"] < near["errors"]


def test_a_logical_circuit_gains_from_heralds():
    noise, evidence = Noise(gate=0.01), Evidence(erasure=1)
    used, ignored = (
        run_circuit(
            Decoder("steane", Settings(noise=Noise.uniform(1e-4))),
            BELL,
            noise,
            shots=80,
            evidence=own,
            seed=1,
        )
        for own in (evidence, replace(evidence, ignored=True))
    )
    assert used.errors < ignored.errors


def test_a_rounds_own_heralds_are_sent(caplog):
    text = Extraction.one_flag(load_code("steane")).to_stim()
    extraction = Extraction.from_stim(stim.Circuit("HERALDED_ERASE(0.05) 0 1 2 3 4 5 6\n" + text))
    used, ignored = (
        run_memory(Decoder(extraction), Noise(), shots=2000, evidence=evidence, seed=1)
        for evidence in (None, Evidence(ignored=True))
    )
    assert used.errors < ignored.errors / 2
    assert run_memory(Decoder(extraction, Settings(history=False)), Noise(), shots=500, seed=1).errors
    assert "heralds of this round are not sent" in caplog.text


def test_post_selection_drops_the_least_sure_and_never_looks_at_the_errors():
    counts = {"shots": 5, "errors": 1, "guesses": 0, "mean_rounds": 1, "seconds": 1, "round_trips_us": []}
    result = Result(**counts, expected_errors=0.9, error_probabilities=np.array([0.2, 0.01, 0.2, 0.4, 0.09]))
    assert result.post_select(drop_least_sure=0.4).tolist() == [True, True, False, False, True]
    assert result.post_select(max_error_probability=0.09).tolist() == [False, True, False, False, True]
    assert result.post_select().all() and not result.post_select(drop_least_sure=1).any()
    with pytest.raises(InputError, match="keep_shots"):
        Result(**counts).post_select(drop_least_sure=0.1)


@pytest.mark.parametrize("qpu", ["batch", "tableau"])
@pytest.mark.parametrize("tracked", [False, True])
def test_a_code_that_is_not_css_is_settled_when_it_is_answered_first(qpu, tracked):
    noise, shots = Noise.uniform(0.01), 400 if qpu == "batch" else 60
    usual, first = (
        run_memory(
            Decoder("five-qubit", Settings(answer_first=answer_first)),
            noise,
            shots=shots,
            qpu=qpu,
            tracked=tracked,
            seed=1,
        )
        for answer_first in (False, True)
    )
    assert usual.errors == first.errors > 0 and first.expected_errors is None


@pytest.mark.parametrize("tracked", [False, True])
def test_a_logical_circuit_can_settle(monkeypatch, tracked):
    settle, stops = Block.settle, []
    monkeypatch.setattr(Block, "settle", lambda block: stops.append(settle(block)) or stops[-1])
    decoder, program = Decoder("color:5", Settings(answer_first=True)), circuit("X 0; I 0; I[settle] 0; M 0")
    assert run_circuit(decoder, program, Noise.uniform(1e-3), shots=40, tracked=tracked, seed=1).errors == 0
    assert len(stops) == 40 and any(any(stop.x) for stop in stops)
    with pytest.raises(InputError, match="cannot settle"):
        run_circuit(decoder, circuit("H[settle] 0; M 0"), Noise(), shots=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--code=steane --erasure=1.5", "from 0 to 1"),
        ("--code=steane --erasure=nan", "from 0 to 1"),
        ("--code=steane --drop-least-sure=-0.1", "from 0 to 1"),
        ("--code=steane --ignore-evidence", "no evidence to ignore"),
        ("--code=steane --soft --no-history", "keeps no history"),
        ("--code=five-qubit --drop-least-sure=0.1", "no readout"),
        (f"--extraction={INPUTS / 'erasure.stim'} --soft", "has its own noise"),
        (f"--experiment={INPUTS / 'model.dem'} --erasure=0.5", "--erasure cannot be used"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message, capsys):
    assert main(["run", *options.split(), "--transport=inproc"]) == 2
    assert message in capsys.readouterr().err
