"""A controller's messages, sampled beforehand so that the emulator takes no part in their timing."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, zip_longest
from typing import NamedTuple

import msgpack
import numpy as np

from decoder_rt import Basis, Decoder, Noise, Session, StreamDecoder

from .._experiments.batch_memory import BatchMemory
from .._experiments.streamed import ShotSource
from .._qpu.batch_qpu import CircuitNoise

# The numbers of the wire protocol.
_ROUND, _READOUT, CLOSE, ERROR = 2, 6, 7, 6
_PIECE, _OBSERVABLES = 11, 12
_LAST_PIECE = -1  # In place of its reply's kind, since it decodes the shot's last window.
KINDS = {1: "measure", 2: "stop", 3: "result", 7: "piece", _LAST_PIECE: "last", 8: "result"}


class Message(NamedTuple):
    """`kind` is a key of `KINDS` for a request that is timed, and 0 for an open or a close."""

    request: bytes
    reply: bytes
    kind: int
    block: int


def sample_stream(
    decoder: Decoder,
    noise: Noise,
    *,
    messages: int,
    blocks: int,
    basis: Basis,
    cycles: int,
    tracked: bool,
    seed: int,
) -> list[Message]:
    """Whole shots of the memory experiment, `blocks` of them taking turns, with at least `messages` timed."""
    rng, recorder = np.random.default_rng(seed), _Recorder(decoder)
    faults = CircuitNoise(recorder.extraction, noise, rng)
    with BatchMemory(recorder, rng, tracked=tracked) as memory:
        while recorder.timed < messages or len(recorder.shots) < blocks:
            each = recorder.timed / len(recorder.shots) if recorder.shots else math.inf
            wanted = max(1, math.ceil((messages - recorder.timed) / each), blocks - len(recorder.shots))
            most = min(1 + 2 * len(recorder.shots), 1024, decoder.settings.max_blocks)
            memory.run(min(wanted, most), basis, faults, cycles)
    lanes: list[list[Message]] = [[] for _ in range(blocks)]
    lengths = [(0, lane) for lane in range(blocks)]
    for shot in recorder.shots.values():
        length, lane = lengths[0]
        lanes[lane] += shot
        heapq.heapreplace(lengths, (length + len(shot), lane))
    return _in_turn(lanes)


def sample_experiment(
    decoder: StreamDecoder, source: ShotSource, *, messages: int, streams: int
) -> list[Message]:
    """Whole shots on `streams` streams that take turns, with at least `messages` timed."""
    recorder = _Recorder(decoder)
    opened = [recorder.open_stream() for _ in range(streams)]
    while recorder.timed < messages:
        for stream in opened:
            source.send_shot(stream)
            lane = recorder.shots[stream.id]
            lane[-1] = lane[-1]._replace(kind=_LAST_PIECE)
            stream.observables()
    for stream in opened:
        stream.close()
    return _in_turn(recorder.shots.values())


def _in_turn(lanes: Iterable[list[Message]]) -> list[Message]:
    return [message for message in chain.from_iterable(zip_longest(*lanes)) if message]


class _Recorder(Session):
    def __init__(self, decoder: Session) -> None:
        super().__init__()
        self.shots: dict[int, list[Message]] = defaultdict(list)
        self.timed = 0
        self._decoder = decoder

    def exchange(self, frame: bytes) -> bytes:
        reply = self._decoder.exchange(frame)
        request, block, *_ = msgpack.unpackb(frame)
        if request:
            kind = msgpack.unpackb(reply)[0] if request in (_ROUND, _READOUT, _PIECE, _OBSERVABLES) else 0
            self.shots[block].append(Message(frame, reply, kind, block))
            self.timed += kind != 0
        return reply

    def close(self) -> None:
        self._decoder.close()
