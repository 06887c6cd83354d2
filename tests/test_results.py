"""The samples behind docs/results.md are of today's circuits and decoders, and agree with the paper."""

from pathlib import Path

import pytest

from decoder_rt import Extraction, load_code
from simulator_bridge._sweep.csv_file import read_sweeps
from simulator_bridge._sweep.point import REVISIONS
from simulator_bridge._sweep.statistics import pseudothreshold

ROOT = Path(__file__).parents[1]


def test_the_kept_samples_are_not_stale():
    points = read_sweeps((ROOT / "docs" / "results").glob("*.csv"))
    assert {(point.mode, point.revision) for point in points} <= set(REVISIONS.items())
    assert points
    for code, circuits, fingerprint in {(point.code, point.circuits, point.fingerprint) for point in points}:
        today = Extraction.one_flag(load_code(code), interleaved=circuits == "interleaved")
        assert today.fingerprint == fingerprint, "Run make reproduce."


def test_the_kept_samples_give_the_papers_pseudothresholds(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from bench.reproduce.data import Results
    from bench.reproduce.plan import PAPER_PSEUDOTHRESHOLDS

    results = Results(ROOT / "docs" / "results")
    for protocol, (published, _) in PAPER_PSEUDOTHRESHOLDS.items():
        assert pseudothreshold(results.curve(9, protocol)).value == pytest.approx(published, rel=0.15)
