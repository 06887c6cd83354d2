"""Other decoders on the very same shots. They come from bench/peers/requirements.txt alone."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np
import stim

from decoder_rt import Basis, Decoder, Image, Settings

from ..markdown import duration, rate, table, times
from ..performance.shots import Shots, Sides, sample_shots
from ..performance.stopwatch import time_shots

Predict = Callable[[np.ndarray], bool]
Outcome = tuple[np.ndarray, np.ndarray]  # For each shot, whether it failed, and its seconds.

_HEAD = [
    "code",
    "p",
    "basis",
    "shots",
    "our errors",
    "its errors",
    "our p50",
    "its p50",
    "our p99",
    "its p99",
]
_TIMED_SHOTS = 5000


def measure() -> dict[str, str]:
    from . import peer_deq

    cases = (5, 2e-3, 200_000), (7, 2e-3, 150_000), (9, 2e-3, 10_000), (9, 4e-3, 12_000)
    shots = [_shots(f"color:{distance}", p, count) for distance, p, count in cases]
    outcomes = [_decode(_tesseract, some, "own") for some in shots]
    correlated, small = (
        _shots("color:5", 4e-3, 3000),
        [_shots("color:5", 2e-3, 50_000), _shots("color:9", 4e-3, 3000)],
    )
    steane = _shots("steane", 2e-3, 8000)
    return {
        "tesseract": table(_HEAD, map(_row, shots, outcomes)),
        "tesseract speed": table(
            ["code", "p", "one side, p50", "one side, p99", "both sides, p50", "both sides, p99"],
            map(_speed_row, shots, outcomes),
        ),
        "correlated tesseract": table(_HEAD, [_row(correlated, _decode(_tesseract, correlated, "both"))]),
        "bp osd": table(_HEAD, [_row(some, _decode(_bp_osd, some, "own")) for some in small]),
        "deq": peer_deq.METHOD
        + "\n\n"
        + table(_HEAD, [_row(steane, peer_deq.decode_with_deq(steane, len(steane)))]),
    }


def _tesseract(model: stim.DetectorErrorModel) -> Predict:
    from tesseract_decoder import tesseract

    decoder = tesseract.TesseractConfig(dem=model).compile_decoder()
    return lambda detectors: any(decoder.decode(detectors))


def _bp_osd(model: stim.DetectorErrorModel) -> Predict:
    from ldpc import BpOsdDecoder
    from ldpc.ckt_noise.dem_matrices import detector_error_model_to_check_matrices

    matrices = detector_error_model_to_check_matrices(model, allow_undecomposed_hyperedges=True)
    options = {
        "max_iter": 30,
        "bp_method": "minimum_sum",
        "ms_scaling_factor": 0.625,
        "osd_method": "osd_cs",
        "osd_order": 7,
    }
    decoder = BpOsdDecoder(matrices.check_matrix, error_channel=list(matrices.priors), **options)
    logical = matrices.observables_matrix.toarray()[0].astype(bool)
    return lambda detectors: bool(decoder.decode(detectors.view(np.uint8))[logical].sum() % 2)


def _ours(shots: Shots) -> Outcome:
    seconds, replies = time_shots(Decoder(shots.extraction, Settings(noise=shots.noise)), shots)
    return replies["logical"] != 0, seconds


@cache
def _worse_basis(code: str) -> Basis:
    """Ours, on other shots than those that are compared."""
    return max(
        "ZX", key=lambda basis: _ours(sample_shots(Image.build(code), 4e-3, basis, 100_000, seed=0))[0].sum()
    )


def _shots(code: str, p: float, count: int) -> Shots:
    return sample_shots(Image.build(code), p, _worse_basis(code), count, seed=1)


def _decode(
    peer: Callable[[stim.DetectorErrorModel], Predict], shots: Shots, sides: Sides, count: int | None = None
) -> Outcome:
    rounds = shots.rounds[:count]
    failed, seconds = np.zeros(len(rounds), dtype=bool), np.zeros(len(rounds))
    for length in np.unique(rounds).tolist():
        chosen = np.flatnonzero(rounds == length)
        predict = peer(shots.error_model(length, sides))
        for shot, detectors, flipped in zip(chosen, *shots.detectors(chosen, sides), strict=True):
            start = time.perf_counter()
            prediction = predict(detectors)
            seconds[shot], failed[shot] = time.perf_counter() - start, prediction != flipped
    return failed, seconds


def _row(shots: Shots, theirs: Outcome) -> list[str]:
    both = _ours(shots), theirs
    row = [shots.extraction.code.name, f"{shots.noise.gate:g}", shots.basis, f"{len(shots):,}"]
    row += [rate(failed.sum(), len(shots)) for failed, _ in both]
    return row + [duration(np.percentile(seconds, level)) for level in (50, 99) for _, seconds in both]


def _speed_row(shots: Shots, theirs: Outcome) -> list[str]:
    ours, one_side = _ours(shots)[1][:_TIMED_SHOTS], theirs[1][:_TIMED_SHOTS]
    two_sides = one_side + _decode(_tesseract, shots, "other", _TIMED_SHOTS)[1]
    ratios = [
        np.percentile(its, level) / np.percentile(ours, level)
        for its in (one_side, two_sides)
        for level in (50, 99)
    ]
    return [shots.extraction.code.name, f"{shots.noise.gate:g}", *map(times, ratios)]
