"""Compares errors with a peer that is too slow for all the shots, from a stratified sample of them.

It gets every shot that we fail. The others are ranked, least sure first, and it gets an ever thinner sample
of them, in which an error stands for as many as were passed over. Without that sample it would keep its luck
on the shots that we fail, and never pay for it on the like shots that we get right.

The surest shots, beyond the last stratum, count as right for it, and so does one that it gives up on. Both
can only lower its errors.
"""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ..markdown import sheet_link, table
from ..pages import Figures, Sheet

# From each stratum in turn it gets one shot in so many, until it has as many as we have errors.
_STEPS = (1, 3, 10)


class Verdict(Enum):
    RIGHT = auto()
    WRONG = auto()
    GAVE_UP = auto()


class Comparison(NamedTuple):
    """`its_errors` is an estimate for all the shots. `ratio` is ours to that, with one standard error."""

    shots: int
    given: int
    gave_up: int
    errors_in_those_given: int
    our_errors: int
    its_errors: int
    ratio: str


def verdict_of(tesseract_decoder: Any, detectors: np.ndarray, flipped: bool) -> Verdict:
    predicted = any(tesseract_decoder.decode(detectors))
    if tesseract_decoder.low_confidence_flag:
        return Verdict.GAVE_UP
    return Verdict.RIGHT if predicted == flipped else Verdict.WRONG


def compare_on_hard_shots(
    replies: np.ndarray, peer: Callable[[np.ndarray], dict[int, Verdict]]
) -> Comparison:
    """`replies` are ours to the readouts. `peer` takes the numbers of shots, and has a verdict for each."""
    we_fail = replies["logical"] != 0
    weights, ours = we_fail.astype(int), int(we_fail.sum())
    least_sure_first = np.argsort(-replies["error_probability"], kind="stable")
    rest = least_sure_first[~we_fail[least_sure_first]]
    for step in _STEPS:
        stratum, rest = np.split(rest, [step * ours])
        weights[stratum[step // 2 :: step]] = step
    verdicts = peer(np.flatnonzero(weights))
    it_fails = np.zeros(len(replies), dtype=bool)
    it_fails[[shot for shot, verdict in verdicts.items() if verdict is Verdict.WRONG]] = True
    theirs, ratio = int(weights[it_fails].sum()), "too few errors"
    if theirs:
        # A shot that both fail moves the ratio hardly at all.
        relative_error = math.sqrt(((weights * (we_fail / ours - it_fails / theirs)) ** 2).sum())
        ratio = f"{ours / theirs:.2f} ±{ours / theirs * relative_error:.2f}"
    gave_up = list(verdicts.values()).count(Verdict.GAVE_UP)
    return Comparison(len(replies), len(verdicts), gave_up, int(it_fails.sum()), ours, theirs, ratio)


def figures_of(name: str, head: list[str], cases: Sequence[tuple[list[object], Comparison]]) -> Figures:
    """The page's table, and a sheet with all the counts. Each case starts with its cells under `head`."""
    rows = [[*cells, own.our_errors, own.its_errors, own.ratio] for cells, own in cases]
    counts = [field.replace("_", " ") for field in Comparison._fields]
    return {
        name: table([*head, "our errors", "its errors", "ours / its"], rows)
        + f"\n\n{sheet_link('All counts', f'{name}-counts')}",
        f"{name}-counts": Sheet([*head, *counts], [[*cells, *own] for cells, own in cases]),
    }
