"""Tesseract, given both sides, on the shots where errors are likely, and on a random sample of the rest."""

import math
import pickle
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..markdown import table
from .memory_errors import Decoded

DISTANCES = (5, 7)
# The comparison takes the first shots, up to so many errors of today's decoder. Tesseract needs about two
# seconds for a hard shot at d=7, and five to be set up for each length of shot.
_OUR_ERRORS = {5: 100, 7: 80}
_UNSURE_SHOTS = {5: 1500, 7: 100}
_RANDOM_SHOTS = {5: 300, 7: 40}
_BEAM = 10
_WRONG, _UNSURE, _RANDOM = range(3)


class _Case(NamedTuple):
    """`groups` and `flips` are of the chosen shots, in the order of `jobs`."""

    heading: list[object]
    jobs: list[Any]
    groups: np.ndarray
    flips: np.ndarray


def _choose(distance: int, replies: np.ndarray, scale: float) -> tuple[int, list[np.ndarray]]:
    """How many of the shots are compared, and those that Tesseract gets, by group."""
    is_wrong = replies["logical"] != 0
    count = min(len(replies), int(np.searchsorted(np.cumsum(is_wrong), scale * _OUR_ERRORS[distance])) + 1)
    right = np.flatnonzero(~is_wrong[:count])
    least_sure_first = right[np.argsort(-replies["error_probability"][right], kind="stable")]
    unsure, rest = np.split(least_sure_first, [math.ceil(scale * _UNSURE_SHOTS[distance])])
    sample = np.random.default_rng(1).permutation(rest)[: math.ceil(scale * _RANDOM_SHOTS[distance])]
    return count, [np.flatnonzero(is_wrong[:count]), unsure, sample]


def _case(distance: int, decoded: Decoded, scale: float) -> _Case:
    shots = decoded.shots
    count, chosen = _choose(distance, decoded.new, scale)
    rows, groups = np.concatenate(chosen), np.repeat([_WRONG, _UNSURE, _RANDOM], list(map(len, chosen)))
    order = np.argsort(shots.rounds[rows], kind="stable")
    rows, jobs, flips = rows[order], [], []
    for length in np.unique(shots.rounds[rows]).tolist():
        model = shots.error_model(length, "both")
        detectors, flipped = shots.detectors(rows[shots.rounds[rows] == length], "both")
        forwards = list(range(model.num_detectors))
        jobs.append((str(model), {"det_beam": _BEAM, "det_orders": [forwards, forwards[::-1]]}, detectors))
        flips.append(flipped)
    heading = [distance, f"{shots.noise.gate:g}", shots.basis, f"{count:,}"]
    heading += [np.count_nonzero(replies["logical"][:count]) for replies in (decoded.old, decoded.new)]
    return _Case(heading, jobs, groups[order], np.concatenate(flips))


@contextmanager
def tesseract_running(
    peers_python: str, worse: dict[int, Decoded], scale: float
) -> Iterator[Callable[[], str]]:
    """Starts it in a process of its own, and gives a function that waits for the table."""
    cases = [_case(distance, decoded, scale) for distance, decoded in worse.items()]
    with tempfile.TemporaryDirectory() as folder:
        jobs, results = Path(folder, "jobs"), Path(folder, "results")
        jobs.write_bytes(pickle.dumps([job for case in cases for job in case.jobs]))

        def wait_for_table() -> str:
            if process.wait():
                raise SystemExit("Tesseract has failed, as it says above.")
            outcomes = iter(pickle.loads(results.read_bytes()))
            rows = [_row(case, np.concatenate([next(outcomes) for _ in case.jobs])) for case in cases]
            head = ["d", "p", "basis", "shots", "release 1.0", "today", "Tesseract, where we are wrong"]
            return table([*head, "where least sure", "in the rest", "it gave up", "today / Tesseract"], rows)

        worker = Path(__file__).with_name("tesseract_worker.py")
        with subprocess.Popen([peers_python, "-I", "-B", worker, jobs, results]) as process:
            try:
                yield wait_for_table
            finally:
                process.kill()


def _row(case: _Case, outcomes: np.ndarray) -> list[object]:
    """A shot on which Tesseract gave up counts as right, as does each that it was not given."""
    predicted, gave_up = outcomes.T
    failed = (predicted != case.flips) & ~gave_up
    groups = [failed[case.groups == group] for group in (_WRONG, _UNSURE, _RANDOM)]
    ratio = f"at most {len(groups[_WRONG]) / failed.sum():.2f}x" if failed.any() else "too few errors"
    return [*case.heading, *(f"{own.sum()} of {len(own):,}" for own in groups), gave_up.sum(), ratio]
