"""The runner of `make prove`: that it loses no run, and keeps no wrong one."""

import os

import proof_matrix
import pytest
from proof_matrix import chosen_by, cost_of, run_all

PASSES = "--code=color:3 --no-history --cycles=1 --searches=1"
LOSES_DISTANCE = "--code=hamming --no-history --cycles=1 --searches=1"
FAILS_TO_FAIL = f"{PASSES.replace('--no-history', '--as-published')} --order=xz"


def test_the_shares_make_up_the_whole_and_take_about_equally_long():
    every = [
        f"--code=color:{distance} --order={order} {history}"
        for distance in (3, 5, 7, 9)
        for order in proof_matrix.ORDERS
        for history in ("--history", "--no-history")
    ]
    first, second = chosen_by(["1/2"], every), chosen_by(["2/2"], every)
    assert sorted(first + second) == sorted(every)
    assert sum(map(cost_of, first)) == pytest.approx(sum(map(cost_of, second)), rel=0.05)


def test_only_the_runs_that_went_as_they_should_are_kept(tmp_path, capsys, monkeypatch):
    chosen, log = [PASSES, LOSES_DISTANCE, FAILS_TO_FAIL, "--code=no-such-code"], tmp_path / "log"
    assert run_all(chosen, tmp_path, log, workers=2, resume=False) == 1
    out = capsys.readouterr().out
    assert (out.count("\nok "), out.count("\nWRONG "), out.count("\nERROR ")) == (1, 2, 1)

    monkeypatch.setattr(proof_matrix, "prove", lambda options: os._exit(7))
    assert run_all(chosen, tmp_path, log, workers=1, resume=True) == 1
    out = capsys.readouterr().out
    assert "1 of 4 runs are kept" in out and out.count("It ended with status 7.") == 3
    assert run_all([PASSES], tmp_path, log, workers=1, resume=False) == 0
    assert run_all([PASSES], tmp_path, log, workers=1, resume=True) == 0
