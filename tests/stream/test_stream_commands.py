"""`decoder-rt-sim run` and `latency` with --experiment."""

import json

import pytest
import stim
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
        (["run", "--experiment", REPETITION, "--erasure", 0.5], "HERALDED_ERASE"),
        (["run", "--experiment", REPETITION, "--soft", "--send", "detectors"], "only with raw"),
    ],
)
def test_options_that_do_not_fit_are_refused(arguments, cause, capsys):
    assert cause in simulate(capsys, *arguments, "--transport", "inproc")


def test_soft_results_have_the_same_flip_rate_and_halve_the_errors(tmp_path, capsys):
    generated = stim.Circuit.generated(
        "repetition_code:memory",
        distance=3,
        rounds=2,
        before_round_data_depolarization=0.01,
        before_measure_flip_probability=0.1,
    )
    generated.to_file(path := tmp_path / "noisy.stim")
    common = [
        "run",
        "--experiment",
        path,
        "--shots=2000",
        "--seed=1",
        "--transport=inproc",
        "--piece-bits=99",
    ]
    plain, soft = (
        simulate(capsys, *common),
        simulate(capsys, *common, "--soft", "--max-error-probability=0.05"),
    )
    ignored = simulate(capsys, *common, "--soft", "--ignore-evidence")
    assert ignored["errors"] == pytest.approx(plain["errors"], rel=0.4)
    assert soft["errors"] < 0.7 * ignored["errors"]
    for result in plain, soft, ignored:
        assert result["expected_errors"] == pytest.approx(result["errors"], rel=0.5)
    assert soft["post_selection"]["errors"] < soft["errors"] / 2 < 1000 < soft["post_selection"]["shots"]


@pytest.mark.parametrize("send", ["measurements", "detectors"])
def test_ignoring_evidence_hides_the_circuits_heralds(tmp_path, capsys, send):
    (path := tmp_path / "erased.stim").write_text(
        "HERALDED_ERASE(0.3) 0 1 2\nDETECTOR rec[-3]\nDETECTOR rec[-2]\nDETECTOR rec[-1]\nM 0 1 2\n"
        "DETECTOR rec[-3] rec[-2]\nDETECTOR rec[-2] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    common = ["run", "--experiment", path, "--shots=1500", "--seed=1", "--transport=inproc", "--send", send]
    # All three erased and the guess wrong, against two or three flipped.
    assert simulate(capsys, *common)["error_rate"] == pytest.approx(0.3**3 / 2, rel=0.7)
    assert simulate(capsys, *common, "--ignore-evidence")["error_rate"] == pytest.approx(0.061, rel=0.3)
