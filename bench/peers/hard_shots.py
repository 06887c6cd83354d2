"""Compares errors with a peer that is too slow for all the shots.

It gets those that we fail and those that we are least sure of. Every other shot counts as right for it, and
so does one that it gives up on. However the shots are chosen, that can only lower its errors. So the ratio of
ours to its is an upper bound on the ratio for all of these shots, and it is tight if the peer fails only
where we have doubts.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any

import numpy as np

HEAD = ["shots", "given", "gave up", "our errors", "its errors", "ours / its"]
_LEAST_SURE_FOR_EACH_ERROR = 3


class Verdict(Enum):
    RIGHT = auto()
    WRONG = auto()
    GAVE_UP = auto()


def verdict_of(tesseract_decoder: Any, detectors: np.ndarray, flipped: bool) -> Verdict:
    predicted = any(tesseract_decoder.decode(detectors))
    if tesseract_decoder.low_confidence_flag:
        return Verdict.GAVE_UP
    return Verdict.RIGHT if predicted == flipped else Verdict.WRONG


def compare_on_hard_shots(replies: np.ndarray, peer: Callable[[np.ndarray], list[Verdict]]) -> list[str]:
    """The cells under HEAD. `replies` are ours to the readouts, and `peer` takes the numbers of shots."""
    failed = np.flatnonzero(replies["logical"])
    least_sure_first = np.argsort(-replies["error_probability"], kind="stable")
    verdicts = peer(np.union1d(failed, least_sure_first[: _LEAST_SURE_FOR_EACH_ERROR * len(failed)]))
    theirs = verdicts.count(Verdict.WRONG)
    counts = len(replies), len(verdicts), verdicts.count(Verdict.GAVE_UP), len(failed), theirs
    return [
        *(f"{count:,}" for count in counts),
        f"{len(failed) / theirs:.2f}" if theirs else "too few errors",
    ]
