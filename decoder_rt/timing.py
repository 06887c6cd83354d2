"""Times requests against the engine or a transport, with the loop in C wherever that can be."""

import errno
import gc
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise
from time import perf_counter_ns, sleep
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base.errors import DecoderError, InputError, NoReplyError
from ._base.native import pointer
from ._engine import ffi, lib
from ._service.endpoints import is_private
from ._service.udp import bound_port
from ._service.zeromq import bound_router
from ._session.decoder import Decoder
from ._session.stream_decoder import StreamDecoder
from ._session.udp_link import UDP_SCHEME, udp_client

__all__ = ["Timer", "Timing", "shared_memory_echo", "udp_echo", "zeromq_echo"]

_SPIN_NS = 300_000
# It stays awake as long as the service does by default, but yields later: the service does at 0.1 ms.
_ECHO_BUSY_NS, _ECHO_AWAKE_NS = 500_000, 100_000_000


class Timing(NamedTuple):
    """One entry for each request. The times are in nanoseconds from the start of `Timer.replay`.

    Attributes:
        sent_ns: When each request left, as int64 of shape (requests,).
        answered_ns: When its reply came, in the same form.
        replies: The bytes of each reply.
    """

    sent_ns: NDArray[np.int64]
    answered_ns: NDArray[np.int64]
    replies: list[bytes]

    def __repr__(self) -> str:
        return f"<Timing of {len(self.replies):,} requests>"


class Timer:
    """Sends requests one at a time, and notes when each left and when its reply came.

    Args:
        target: A `Decoder` or `StreamDecoder`, whose engine is called from C; an endpoint ``shm://NAME`` or
            ``udp://HOST:PORT``, which is reached from C; or a function from request to reply such as
            `Client.exchange`, which is called from Python.
        timeout: The most seconds to wait for a reply from an endpoint. Only lost datagrams are repeated.
    """

    def __init__(
        self, target: Decoder | StreamDecoder | str | Callable[[bytes], bytes], *, timeout: float = 5.0
    ) -> None:
        if not 0 < timeout <= 1e6:
            raise InputError(f"The timeout must be above 0 and at most a million seconds, not {timeout!r}.")
        self._target, self._timeout_ns = target, round(1e9 * timeout)
        self._client: Any = None
        self._is_udp = isinstance(target, str) and target.startswith(UDP_SCHEME)
        if isinstance(target, str) and self._is_udp:
            self._client = udp_client(target)
        elif isinstance(target, str):
            client = ffi.new("drt_shm_client **")
            if error := lib.drt_shm_client_connect(_name_of(target), self._timeout_ns, client):
                raise DecoderError(f"Cannot connect to {target}: {os.strerror(error)}.")
            self._client = ffi.gc(client[0], lib.drt_shm_client_close)

    def __repr__(self) -> str:
        return f"<Timer of {self._target!r}>"

    def replay(self, requests: Sequence[bytes], due_ns: ArrayLike | None = None) -> Timing:
        """Sends each request once the last has its reply and, with `due_ns`, once its own time has come.

        A loop in C holds off Ctrl-C until it ends, so give a long stream in parts. It cannot time hello
        and stats, whose replies are long. A `Decoder` does its deferred work while no request is due.
        """
        due = np.ascontiguousarray(np.zeros(len(requests)) if due_ns is None else due_ns, dtype=np.int64)
        if due.shape != (len(requests),):
            raise InputError(f"There are {len(requests)} requests, but the due times have shape {due.shape}.")
        if isinstance(self._target, str | Decoder | StreamDecoder):
            return self._replay_in_c(requests, due)
        return _replay_in_python(self._target, requests, due.tolist())

    def close(self) -> None:
        """Drops the connection to an endpoint. A `with` statement does so at its end."""
        if self._client is not None:
            ffi.release(self._client)
            self._client = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _replay_in_c(self, requests: Sequence[bytes], due: NDArray[np.int64]) -> Timing:
        count = len(requests)
        sent, answered = np.empty((2, count), dtype=np.int64)
        replies, lengths = bytearray(count * lib.DRT_MAX_REPLY_BYTES), np.empty(count, dtype=np.uint32)
        arrays = {
            "requests": pointer("uint8_t", b"".join(requests)),
            "request_bytes": pointer("uint32_t", np.fromiter(map(len, requests), np.uint32, count)),
            "due_ns": pointer("int64_t", due),
            "sent_ns": pointer("int64_t", sent),
            "answered_ns": pointer("int64_t", answered),
            "replies": pointer("uint8_t", replies),
            "reply_bytes": pointer("uint32_t", lengths),
        }
        stream = ffi.new("drt_timed_stream *", {"count": count, **arrays})
        if isinstance(self._target, Decoder | StreamDecoder):
            error = lib.drt_time_engine(self._target._engine, stream)
        elif self._client is None:
            raise InputError("This timer is closed.")
        elif self._is_udp:
            error = lib.drt_time_udp(self._client, self._timeout_ns, stream)
        else:
            error = lib.drt_time_shm(self._client, self._timeout_ns, stream)
        if error == errno.EMSGSIZE:
            raise InputError(f"A reply of more than {lib.DRT_MAX_REPLY_BYTES} bytes cannot be timed.")
        if error:
            raise NoReplyError(f"{self._target} did not answer: {os.strerror(error)}.")
        ends = [0, *accumulate(lengths.tolist())]
        data = bytes(replies[: ends[-1]])
        return Timing(sent, answered, [data[start:end] for start, end in pairwise(ends)])


@contextmanager
def shared_memory_echo(endpoint: str) -> Iterator[None]:
    """Runs the service's own rings and polling loop at ``shm://NAME``, in a thread and with no engine.

    Each request comes back as its reply. The loop starts to sleep a tenth of a second after the last.
    """
    opened = ffi.new("drt_shm_server **")
    if error := lib.drt_shm_server_open(_name_of(endpoint), ffi.NULL, opened):
        raise DecoderError(f"Cannot bind {endpoint}: {os.strerror(error)}.")
    thread = threading.Thread(target=lib.drt_shm_server_run, args=(opened[0], _ECHO_BUSY_NS, _ECHO_AWAKE_NS))
    thread.start()
    try:
        yield
    finally:
        lib.drt_shm_server_stop(opened[0])
        thread.join()
        lib.drt_shm_server_close(opened[0])


@contextmanager
def udp_echo(endpoint: str) -> Iterator[str]:
    """Runs the service's own socket and polling loop, in a thread and with no engine.

    Each request comes back as its reply. The endpoint must be on loopback, and the real one is given.
    """
    if not endpoint.startswith(UDP_SCHEME) or not is_private(endpoint):
        raise InputError(f"This echo binds udp://HOST:PORT on loopback, not {endpoint!r}.")
    with bound_port(endpoint, None) as port:
        thread = threading.Thread(target=port.run, args=(_ECHO_AWAKE_NS / 1e9, None))
        thread.start()
        try:
            yield port.endpoint
        finally:
            port.stop()
            thread.join()


@contextmanager
def zeromq_echo(endpoint: str) -> Iterator[str]:
    """Runs the service's own socket and C loop, in a thread and with no engine, and gives the real endpoint.

    Each request comes back as its reply. The endpoint must be an ipc path, or tcp on loopback.
    """
    if endpoint.startswith(("shm://", UDP_SCHEME)) or not is_private(endpoint):
        raise InputError(f"An echo binds ipc://PATH, or tcp on loopback, not {endpoint!r}.")
    with bound_router([endpoint], None) as router:
        done = threading.Event()

        def echo() -> None:
            while not done.is_set():
                router.take_turn()

        thread = threading.Thread(target=echo)
        thread.start()
        try:
            yield router.endpoints[endpoint]
        finally:
            done.set()
            thread.join()


def _name_of(endpoint: str) -> bytes:
    if not endpoint.startswith("shm://") or "\0" in endpoint:
        raise InputError(f"The endpoint must have the form shm://NAME, not {endpoint!r}.")
    return endpoint.removeprefix("shm://").encode()


def _replay_in_python(
    exchange: Callable[[bytes], bytes], requests: Sequence[bytes], due: list[int]
) -> Timing:
    sent, answered, replies = [], [], []
    collects = gc.isenabled()
    gc.disable()
    try:
        start = perf_counter_ns()
        for request, offset in zip(requests, due, strict=True):
            time = start + offset
            while (now := perf_counter_ns()) < time:
                if time - now > _SPIN_NS:
                    sleep((time - now - _SPIN_NS) / 1e9)
            reply = exchange(request)
            answered.append(perf_counter_ns())
            sent.append(now)
            replies.append(reply)
    finally:
        if collects:
            gc.enable()
    return Timing(np.array(sent, dtype=np.int64) - start, np.array(answered, dtype=np.int64) - start, replies)
