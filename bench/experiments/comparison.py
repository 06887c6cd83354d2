"""One experiment, decoded by us and then by each peer that takes it, on the same shots."""

import math
import statistics
import textwrap
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from decoder_rt import ExperimentDecoder

from . import decoders
from .cases import Batch, Case, scaled
from .decoders import Decode
from .timing import interleaved

_ERRORS_WANTED = 100
_LEAST_SHOTS = 50_000
_SHOTS_KEPT = 200_000  # For the peers.
_OUR_SECONDS = 6
_OUR_SECONDS_ON_SUPERDENSE = 210  # Only a guard: the errors come first.
_SECONDS_OF_OUR_REPEAT = 0.4
_SECONDS_OF_A_PEERS_REPEAT = 0.2
_SHOTS_TO_WARM_UP = 50
_REPEATS = 3


class Peer(NamedTuple):
    name: str
    build: Callable[[Case], Decode]
    seconds: float  # It gets no more shots once it has taken so long.
    only: str = ""  # The start of the names of the experiments that it is tried on.
    least_shots_timed: int = 2


PEERS = [
    Peer("PyMatching", decoders.pymatching, 10),
    Peer("Chromobius", decoders.chromobius, 3),
    Peer("Tesseract", decoders.tesseract, 2),
    Peer("Tesseract, long beam", partial(decoders.tesseract, long_beam=True), 4, "superdense", 10),
    Peer("BP+OSD", decoders.bp_osd, 1),
]


@dataclass
class PeerResult:
    name: str
    shots: int
    errors: int
    our_errors: int
    shots_timed: int
    seconds: list[float]
    our_seconds: list[float]

    @property
    def time_ratio(self) -> float:
        return statistics.median(its / ours for its, ours in zip(self.seconds, self.our_seconds, strict=True))


@dataclass
class Result:
    case: Case
    set_up_seconds: float
    shots: int = 0
    errors: int = 0
    out_of_work: int = 0
    shots_timed: int = 0
    seconds: list[float] = field(default_factory=list)
    peers: list[PeerResult] = field(default_factory=list)


def compare(case: Case, scale: float) -> Result:
    start = time.perf_counter()
    decoder = ExperimentDecoder(case.experiment)
    result = Result(case, time.perf_counter() - start)
    shots, failed, seconds_a_shot = _count_our_errors(decoder, result, scale)
    ours = decoders.ours(decoder)
    timed = shots[0][: math.ceil(scale * _SECONDS_OF_OUR_REPEAT / seconds_a_shot)]
    result.shots_timed, (result.seconds,) = len(timed), interleaved([partial(ours, timed)], _REPEATS)
    for peer in PEERS:
        if case.name.startswith(peer.only):
            try:
                theirs = peer.build(case)
                errors, count, seconds = _count_errors_within(theirs, shots, peer.seconds * scale)
            except ValueError as error:
                print(f"  {peer.name} does not take it: {textwrap.shorten(str(error), 80)}", flush=True)
                continue
            fitting = math.ceil(scale * _SECONDS_OF_A_PEERS_REPEAT / max(seconds / count, seconds_a_shot))
            timed = shots[0][: min(max(fitting, peer.least_shots_timed), count)]
            # A slow peer empties the caches, and so few shots would not fill them again. Other shots do.
            warm_up = partial(ours, shots[0][-_SHOTS_TO_WARM_UP:])
            its, _, own = interleaved([partial(theirs, timed), warm_up, partial(ours, timed)], _REPEATS)
            result.peers.append(
                PeerResult(peer.name, count, errors, int(failed[:count].sum()), len(timed), its, own)
            )
    return result


def _count_our_errors(
    decoder: ExperimentDecoder, result: Result, scale: float
) -> tuple[Batch, np.ndarray, float]:
    """Fills in the counts. Gives the first shots, which of those failed, and the seconds a shot."""
    is_superdense = result.case.name.startswith("superdense")
    allowed = scale * (_OUR_SECONDS_ON_SUPERDENSE if is_superdense else _OUR_SECONDS)
    kept, seconds = [], 0.0
    for events, actual in result.case.batches(scale):
        start = time.perf_counter()
        prediction = decoder.decode_batch(events, bit_packed=True)
        seconds += time.perf_counter() - start
        failed = (prediction.observables != actual).any(axis=1)
        if result.shots < _SHOTS_KEPT:
            kept.append((events, actual, failed))
        result.shots += len(events)
        result.errors += int(failed.sum())
        result.out_of_work += int(prediction.out_of_work.sum())
        is_enough = result.errors >= scaled(_ERRORS_WANTED, scale) and result.shots >= _LEAST_SHOTS * scale
        if is_enough or seconds >= allowed:
            break
    events, actual, failed = map(np.concatenate, zip(*kept, strict=True))
    return (events, actual), failed, seconds / result.shots


def _count_errors_within(decode: Decode, shots: Batch, allowed: float) -> tuple[int, int, float]:
    """The errors, shots and seconds. It goes in small steps, since one shot may take seconds."""
    (events, actual), errors, done, seconds = shots, 0, 0, 0.0
    while done < len(events) and seconds < allowed:
        part = slice(done, done + done // 8 + 1)
        start = time.perf_counter()
        predicted = decode(events[part])
        seconds += time.perf_counter() - start
        errors += int((predicted != actual[part]).any(axis=1).sum())
        done += len(predicted)
    return errors, done, seconds
