"""A controller's messages, sampled beforehand so that the emulator takes no part in their timing."""

import heapq
import math
from collections import defaultdict
from itertools import chain, zip_longest
from typing import NamedTuple

import msgpack
import numpy as np

from decoder_rt import Basis, Decoder, Noise, Session

from .._experiments.batch_memory import BatchMemory
from .._qpu.batch_qpu import CircuitNoise

# The numbers of the wire protocol.
_ROUND, _READOUT, CLOSE, ERROR = 2, 6, 7, 6
KINDS = {1: "measure", 2: "stop", 3: "result"}


class Message(NamedTuple):
    """`kind` is a key of `KINDS` for a round or a readout, and 0 for opening or closing a block."""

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
    return [message for message in chain.from_iterable(zip_longest(*lanes)) if message]


class _Recorder(Session):
    def __init__(self, decoder: Decoder) -> None:
        super().__init__()
        self.shots: dict[int, list[Message]] = defaultdict(list)
        self.timed = 0
        self._decoder = decoder

    def exchange(self, frame: bytes) -> bytes:
        reply = self._decoder.exchange(frame)
        request, block, *_ = msgpack.unpackb(frame)
        if request:
            kind = msgpack.unpackb(reply)[0] if request in (_ROUND, _READOUT) else 0
            self.shots[block].append(Message(frame, reply, kind, block))
            self.timed += kind != 0
        return reply

    def close(self) -> None:
        self._decoder.close()
