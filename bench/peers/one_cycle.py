"""Other decoders on the very same shots of one cycle. They come from bench/peers/requirements.txt alone.

A peer is called from Python once a shot, with Stim's error model for that shot's number of rounds. Making
the model and the decoder is not timed. Our time is the engine's, for all of a shot's messages on both sides.
Tesseract has its default settings. `peer_deq.METHOD` says how deq is run.
"""

import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import stim

from decoder_rt import Decoder, Image, Settings

from ..markdown import rate, table, times, with_spread
from ..pages import Figures
from ..performance.shots import Shots, Sides, sample_shots
from ..performance.stopwatch import time_shots
from ..run import Run

Predict = Callable[[np.ndarray], bool]
Outcome = tuple[np.ndarray, np.ndarray]  # For each shot, whether it failed, and its seconds.

_BASIS = "X"
# The peer, the code, p and the shots.
_COUNTED = (
    ("BP+OSD", "color:5", 4e-3, 25_000),
    ("BP+OSD", "color:7", 6e-3, 5_000),
    ("deq", "steane", 6e-3, 5_000),
)
_TIMED_P = 2e-3
_TIMED = (
    ("Tesseract", "color:5", 200),
    ("Tesseract, one side", "color:5", 2000),
    ("Tesseract, one side", "color:9", 200),
    ("BP+OSD", "color:9", 50),
    ("deq", "steane", 500),
)
_REPEATS = 3


def peer_errors(run: Run) -> Figures:
    rows = []
    for peer, code, p, count in _COUNTED:
        shots = sample_shots(Image.build(code), p, _BASIS, run.scaled(count), seed=1)
        rates = [rate(decode()[0].sum(), len(shots)) for decode in (_ours(shots), _PEERS[peer](shots))]
        rows.append([peer, code, f"{p:g}", *rates])
    return {"peer-errors": table(["peer", "code", "p", "our errors", "its errors"], rows)}


def peer_times(run: Run) -> Figures:
    rows = []
    for peer, code, count in _TIMED:
        shots = sample_shots(Image.build(code), _TIMED_P, _BASIS, run.scaled(count), seed=1)
        both = _ours(shots), _PEERS[peer](shots)
        ours, theirs = np.transpose([[decode()[1].mean() for decode in both] for _ in range(_REPEATS)])
        rows.append([peer, code, with_spread(theirs), with_spread(theirs / ours, times)])
    return {"peer-times": table(["peer", "code", "its time a shot", "its / ours"], rows)}


def _ours(shots: Shots) -> Callable[[], Outcome]:
    decoder = Decoder(shots.extraction, Settings(noise=shots.noise))

    def decode() -> Outcome:
        seconds, replies = time_shots(decoder, shots)
        return replies["logical"] != 0, seconds

    return decode


def _on_models(
    peer: Callable[[stim.DetectorErrorModel], Predict], sides: Sides, shots: Shots
) -> Callable[[], Outcome]:
    for_length = cache(lambda length: peer(shots.error_model(length, sides)))

    def decode() -> Outcome:
        failed, seconds = np.zeros(len(shots), dtype=bool), np.zeros(len(shots))
        for length in np.unique(shots.rounds).tolist():
            chosen, predict = np.flatnonzero(shots.rounds == length), for_length(length)
            for shot, detectors, flipped in zip(chosen, *shots.detectors(chosen, sides), strict=True):
                start = time.perf_counter()
                prediction = predict(detectors)
                seconds[shot], failed[shot] = time.perf_counter() - start, prediction != flipped
        return failed, seconds

    return decode


def _deq(shots: Shots) -> Callable[[], Outcome]:
    from .peer_deq import decode_with_deq

    return partial(decode_with_deq, shots, len(shots))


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


_PEERS = {
    "Tesseract": partial(_on_models, _tesseract, "both"),
    "Tesseract, one side": partial(_on_models, _tesseract, "own"),
    "BP+OSD": partial(_on_models, _bp_osd, "own"),
    "deq": _deq,
}
