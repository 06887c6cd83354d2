"""Plays a stream to the decoder, to a bare echo and to the engine alone, a slice at a time in turn.

They take turns so that drift in the machine affects all three. Each slice follows some untimed requests that
wake its target. Over shared memory it is followed by a pause in which the target stops polling, so that two
pollers never compete for a core. Every time includes one reading of the clock.

    transport   round trip                        echo
    shm, udp    The C client, in a C loop         The same client and loop with no engine, in its own process
    zmq         `Client.exchange`, from Python    A bare pyzmq DEALER, and the service's own ROUTER and C loop
                                                  with no engine, in its own process
    inproc      `Decoder.exchange`, from Python   A Python function that returns its argument
    --connect   As for its transport              Closing a block that is not open, which needs no decoding

The engine alone is `drt_engine_handle`, in a C loop in this process, so its caches are warmer than those of a
service. In a closed loop it has no idle time, and its stops and results hold all of the search. In an open
loop it works until each message is due, and is timed from the call.

An open loop spreads the blocks evenly over the period. Opening and closing a block each take a place in the
schedule, but are not reported. The schedule stands still between slices, so late messages stay late. It also
does after each _LONGEST_CALL messages, and a service's idle work goes on meanwhile.

Over ZeroMQ every message wakes four threads, so the engine starts cold and takes several times as long as it
does alone. Where the system puts those threads moves a run's ratio by a tenth or more. Under `taskset -c 1`
the ratio is steadier, and higher, since the idle work then shares the client's core.

With --connect, the messages are made for the circuits and settings that the service reports, and the engine
alone runs on this machine. A service does not report its noise rates or work limits, so a reply that differs
is only a warning. Its counters and any recording include these messages.
"""

import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from decoder_rt import DecoderError, Session
from decoder_rt.timing import Timer

from .percentiles import summarize
from .stream import CLOSE, ERROR, KINDS, Message

_FEWEST_SLICES = 4
_LONGEST_SLICE_NS = 250_000_000
_LONGEST_CALL = 500  # Messages. Ctrl-C waits for a call into C.
_WARM_UP_SECONDS = 0.005

# Closing a block that is not open succeeds and changes nothing.
IDLE_REQUEST: bytes = msgpack.packb([CLOSE, secrets.randbits(63), 0])


class Track:
    """The times of a stream against one target. Its clock stands still between slices, so backlog carries on.

    Args:
        timer: The target.
        due_ns: When each message is due, in an open loop. None for a closed loop.
        rest: The seconds that the target goes on polling after a slice, which the next one must wait out.
        counts_queueing: Whether an open loop times a message from when it was due, or from when it was sent.
    """

    def __init__(
        self,
        timer: Timer,
        due_ns: NDArray[np.int64] | None,
        *,
        rest: float = 0.0,
        counts_queueing: bool = True,
    ) -> None:
        self._timed_from_ns = due_ns if counts_queueing else None
        self._timer, self._due_ns, self._rest = timer, due_ns, rest
        self._sent: list[NDArray[np.int64]] = []
        self._answered: list[NDArray[np.int64]] = []
        self._played = self._clock_ns = 0

    def play(self, requests: Sequence[bytes]) -> list[bytes]:
        """Wakes the target, times the next slice, and returns its replies."""
        awake = time.monotonic() + _WARM_UP_SECONDS
        while time.monotonic() < awake:
            self._timer.replay([IDLE_REQUEST] * 32)
        starts = range(0, len(requests), _LONGEST_CALL)
        replies = [self._replay(requests[start : start + _LONGEST_CALL]) for start in starts]
        time.sleep(self._rest)
        return [reply for part in replies for reply in part]

    def _replay(self, requests: Sequence[bytes]) -> list[bytes]:
        start, self._played = self._played, self._played + len(requests)
        due = None if self._due_ns is None else self._due_ns[start : self._played] - self._clock_ns
        timing = self._timer.replay(requests, due)
        self._sent.append(timing.sent_ns + self._clock_ns)
        self._answered.append(timing.answered_ns + self._clock_ns)
        self._clock_ns = int(self._answered[-1][-1])
        return timing.replies

    def latency_us(self) -> NDArray[np.float64]:
        start = np.concatenate(self._sent) if self._timed_from_ns is None else self._timed_from_ns
        return np.asarray((np.concatenate(self._answered) - start) / 1e3)

    def backlog(self) -> dict[str, Any] | None:
        """How many earlier messages had no reply yet when each one fell due."""
        if self._due_ns is None:
            return None
        answered = np.searchsorted(np.concatenate(self._answered), self._due_ns, side="right")
        waiting = np.maximum(np.arange(len(answered)) - answered, 0)
        return {"mean": float(waiting.mean()), "max": int(waiting.max()), "last": int(waiting[-1])}


def play_stream(
    stream: Sequence[Message],
    session: Session,
    tracks: dict[str, Track],
    *,
    longest_slice: int,
    gap_ns: float,
    echo_is_idle_request: bool,
    progress: Callable[[float], None] | None = None,
) -> int:
    """Fills the tracks "round_trip", "echo" and "decode". Returns how many replies were not as expected."""
    size = max(1, min(len(stream) // _FEWEST_SLICES, longest_slice, int(_LONGEST_SLICE_NS / max(gap_ns, 1))))
    different = 0
    for start in range(0, len(stream), size):
        part = stream[start : start + size]
        requests = [message.request for message in part]
        try:
            replies = tracks["round_trip"].play(requests)
            different += sum(map(_differs, part, replies))
            tracks["echo"].play([IDLE_REQUEST] * len(part) if echo_is_idle_request else requests)
            if any(map(_differs, part, tracks["decode"].play(requests))):
                raise DecoderError("The engine gave different replies when its stream was played again.")
        except BaseException:
            begun = {message.block for message in stream[: start + size]}
            with suppress(DecoderError):
                for block in begun.intersection(message.block for message in stream[start:]):
                    session.reclaim(block)
            raise
        if progress:
            progress((start + len(part)) / len(stream))
    return different


def summaries(
    times_us: dict[str, NDArray[np.float64]], chosen: NDArray[np.bool_], deadline_us: float | None
) -> dict[str, Any]:
    """The figures of some of the messages, under their JSON keys."""
    figures: dict[str, Any] = {f"{name}_us": summarize(times[chosen]) for name, times in times_us.items()}
    missed = None if deadline_us is None else int((times_us["round_trip"][chosen] > deadline_us).sum())
    return figures | {"missed_deadlines": missed}


def by_kind(stream: Sequence[Message]) -> dict[str, NDArray[np.bool_]]:
    """Which messages have each kind of reply that occurs, and under "all" which are timed."""
    kinds = np.array([message.kind for message in stream])
    return {"all": kinds != 0} | {name: kinds == kind for kind, name in KINDS.items() if kind in kinds}


def _differs(message: Message, reply: bytes) -> bool:
    if reply == message.reply:
        return False
    fields = msgpack.unpackb(reply)
    if fields[0] == ERROR:
        raise DecoderError(f"The service refused a request of the stream: {fields[5]}")
    return True
