"""`decoder-rt-sim run` and `latency` with --experiment."""

import json

import pytest
from services import ANY_PORT, ROOT, Service
from stream_experiments import nested, surface

from simulator_bridge._cli import main

REPETITION = ROOT / "protocol" / "repetition.stim"


def simulate(capsys, *arguments):
    status = main([*map(str, arguments), "--json"])
    out, error = capsys.readouterr()
    return json.loads(out) if status == 0 else error


@pytest.fixture
def circuit(tmp_path):
    surface(5, p=0.01).to_file(tmp_path / "surface.stim")
    return tmp_path / "surface.stim"


def test_the_count_of_errors_depends_on_neither_the_transport_nor_the_pieces(circuit, capsys):
    common = ["run", "--experiment", circuit, "--shots", 100, "--seed", 1]
    by_rounds = simulate(capsys, *common)
    by_bits = simulate(capsys, *common, "--transport", "inproc", "--piece-bits", 30)
    assert (by_rounds["send"], by_rounds["transport"], by_rounds["unexplained"]) == ("measurements", "zmq", 0)
    assert (by_rounds["round_trip_us"]["samples"], by_bits["round_trip_us"]["samples"]) == (6 * 100, 2 * 100)
    assert 0 < by_rounds["errors"] == by_bits["errors"]


def test_detectors_of_a_circuit_or_a_model_go_round_by_round(circuit, tmp_path, capsys):
    surface(5, p=0.01).detector_error_model().to_file(tmp_path / "surface.dem")
    for source in ([circuit, "--send", "detectors"], [tmp_path / "surface.dem"]):
        result = simulate(
            capsys, "run", "--experiment", *source, "--shots=300", "--seed=1", "--transport=inproc"
        )
        assert (result["send"], result["round_trip_us"]["samples"]) == ("detectors", 6 * 300)
        assert 0 < result["errors"] < 25, "Without a decoder, about 55 would be wrong."


def test_latency_times_a_running_service_of_the_same_experiment(circuit, tmp_path, capsys):
    nested(2, 4).to_file(path := tmp_path / "nested.stim")
    with Service("--experiment", path, "--effort", 2, "--bind", ANY_PORT) as service:
        common = ["latency", "--connect", service.endpoint, "--messages", 40, "--blocks", 2]
        result = simulate(capsys, *common, "--experiment", path)
        assert "with the fingerprint" in simulate(capsys, *common, "--experiment", circuit)
        assert "decodes streams" in simulate(capsys, *common)
    counts = {kind: figures["round_trip_us"]["samples"] for kind, figures in result["replies"].items()}
    assert (counts, result["effort"], result["different_replies"]) == (
        {"piece": 36, "last": 4, "result": 4},
        2,
        0,
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "--experiment", REPETITION, "--code", "steane", "--cycles", 2], "--code, --cycles cannot"),
        (["latency", "--experiment", REPETITION, "--tracked"], "--tracked cannot"),
        (["run", "--code", "steane", "--piece-bits", 2], "--piece-bits applies only"),
        (["run", "--experiment", REPETITION, "--piece-bits", 0], "at least 1"),
    ],
)
def test_options_that_do_not_fit_are_refused(arguments, cause, capsys):
    assert cause in simulate(capsys, *arguments, "--transport", "inproc")
