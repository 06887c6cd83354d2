"""The distance in space and time, against brute force on Stim's own error model."""

import random

import pytest
import stim
from habits import INPUTS, STEANE_FACES, SUPERDENSE, one_check, random_round, stims_distance
from services import run

from decoder_rt._model import circuit_distance


def test_syndrome_bits_that_serve_as_flags(capsys):
    status, result, _ = run(capsys, "verify", "--extraction", INPUTS / "mutual_flags.stim")
    assert (status, result["circuit_distance"], result["effective_distance"]) == (0, 3, {"X": 2, "Z": 2})
    assert (result["t"], result["t_without_history"], result["loses_distance"]) == (1, 0, False)


def test_a_repetition_code_has_t_for_each_side(capsys, tmp_path):
    stim.Circuit.generated("repetition_code:memory", distance=7, rounds=9).to_file(tmp_path / "seven.stim")
    for path, t in ((INPUTS / "repetition.stim", 1), (tmp_path / "seven.stim", 3)):
        status, result, _ = run(capsys, "verify", "--extraction", path)
        assert (status, result["t"], result["t_by_side"]) == (0, 0, {"X": t, "Z": 0})


def test_random_rounds(capsys, tmp_path):
    seen = set()
    for seed in range(20):
        round_, checks = random_round(random.Random(seed))
        round_.to_file(tmp_path / "round.stim")
        _, result, _ = run(capsys, "verify", "--extraction", tmp_path / "round.stim")
        assert result["circuit_distance"] == stims_distance(round_, checks), seed
        assert result["circuit_distance_is_exact"]
        seen.add((min(result["effective_distance"].values()), result["circuit_distance"]))
    assert seen >= {(1, 1), (2, 2), (2, 3), (3, 3)}


def test_one_sides_detectors_may_show_the_others_faults(capsys, tmp_path):
    """One flag serves an X and a Z check. Only one side gets it, but Stim's model counts it for both."""
    lines = []
    for face in STEANE_FACES:
        x_check, z_check = (one_check([(kind, qubit) for qubit in face], 7, 8) for kind in "XZ")
        lines += [*x_check[:-1], "MX 7", "RX 7", *z_check[1:]]
    round_ = stim.Circuit("\n".join(lines))
    round_.to_file(tmp_path / "round.stim")
    _, result, _ = run(capsys, "verify", "--extraction", tmp_path / "round.stim")
    checks = ["*".join(f"{kind}{qubit}" for qubit in face) for face in STEANE_FACES for kind in "XZ"]
    assert result["circuit_distance"] == stims_distance(round_, checks) == 3
    assert (min(result["circuit_distance_by_side"].values()), result["t"]) == (2, 0)


def test_a_search_that_runs_out_gives_a_bound(capsys, monkeypatch):
    monkeypatch.setattr(circuit_distance, "_MAX_STEPS", 1)
    _, result, _ = run(capsys, "verify", "--extraction", INPUTS / "mutual_flags.stim")
    assert (result["circuit_distance"], result["circuit_distance_is_exact"], result["t"]) == (2, False, 0)


@pytest.mark.skipif(not SUPERDENSE.exists(), reason="needs the public circuits in ../shared/experiments")
def test_a_public_superdense_colour_code(capsys):
    status, result, _ = run(capsys, "verify", "--extraction", SUPERDENSE)
    assert (status, result["circuit_distance"], result["t"], result["t_without_history"]) == (0, 5, 2, 1)
