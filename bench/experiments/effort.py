"""What each effort costs, and what it buys, on the same shots. The first twentieth of them are timed."""

from functools import partial
from itertools import islice

import numpy as np

from decoder_rt import ExperimentDecoder
from decoder_rt._experiment.experiment_decoder import DEFAULT_EFFORT, EFFORTS

from ..pages import Sheet
from . import decoders
from .cases import Case, scaled
from .timing import interleaved, median_time

_SHOTS = {"sycamore_d5_r5": 5000, "superdense_d5": 60_000}
_SHARE_TIMED = 0.05
_REPEATS = 3


def efforts(cases: list[Case], scale: float) -> Sheet:
    rows = [row for case in cases if case.name in _SHOTS for row in _rows(case, scale)]
    return Sheet(["experiment", "effort", "shots", "errors", "out of work", "time a shot"], rows)


def _rows(case: Case, scale: float) -> list[list[str]]:
    count = scaled(_SHOTS[case.name], scale)
    batches = islice(case.batches(scale), -(-count // len(next(case.batches(scale))[0])))
    events, actual = (np.concatenate(parts)[:count] for parts in zip(*batches, strict=True))
    timed = events[: scaled(count, _SHARE_TIMED)]
    each = [ExperimentDecoder(case.experiment, effort=effort) for effort in EFFORTS]
    times = interleaved([partial(decoders.ours(decoder), timed) for decoder in each], _REPEATS)
    rows = []
    for decoder, seconds in zip(each, times, strict=True):
        prediction = decoder.decode_batch(events, bit_packed=True)
        counts = (
            len(events),
            (prediction.observables != actual).any(axis=1).sum(),
            prediction.out_of_work.sum(),
        )
        effort = f"{decoder.effort}" + " (default)" * (decoder.effort == DEFAULT_EFFORT)
        rows.append(
            [case.name, effort, *(f"{value:,}" for value in counts), median_time(seconds, len(timed))]
        )
    return rows
