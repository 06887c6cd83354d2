"""The C server, which every transport calls, and the threads that work beside it."""

from __future__ import annotations

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._base.errors import InputError
from .._engine import ffi, lib
from .._session.decoder import Decoder
from .._session.stream_decoder import StreamDecoder

# States may open between sizing a snapshot and taking it. If they outgrow this room, the attempt is repeated.
_SPARE_SHARE = 1 / 8
_SPARE_STATE_BYTES = 1 << 14
_NO_LIMIT = 2**64 - 1

_log = logging.getLogger("decoder_rt")


class Server:
    """Takes over a decoder's engine.

    Attributes:
        engine: The drt_engine.
        native: The drt_server.
        stopping: Set it to end the service. It is a plain flag, so that a signal handler may.
        failure: What a background thread died of.
    """

    def __init__(self, decoder: Decoder | StreamDecoder) -> None:
        self.decoder = decoder
        self.engine = decoder._engine
        native = lib.drt_server_new(self.engine)
        if not native:
            raise MemoryError
        self.native = ffi.gc(native, lib.drt_server_free)
        self.stopping = False
        self.failure: Exception | None = None

    @contextmanager
    def in_background(self, work: Callable[[], object], stop: Callable[[], object]) -> Iterator[None]:
        """Runs `work` in a thread until `stop` ends it. If it fails, the whole service stops."""

        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self.failure, self.stopping = error, True

        thread = threading.Thread(target=guarded)
        try:
            thread.start()
        except RuntimeError as error:
            raise InputError(
                "Cannot start a thread: the limit on memory or on processes is too low."
            ) from error
        try:
            yield
        finally:
            stop()
            thread.join()

    @contextmanager
    def every(self, seconds: float, chore: Callable[[], object]) -> Iterator[None]:
        done = threading.Event()

        def repeat() -> None:
            while not done.wait(seconds):
                with suppress(MemoryError):  # The next turn tries again, and no block is lost meanwhile.
                    chore()

        with self.in_background(repeat, done.set):
            yield

    def room_for_states(self) -> int:
        """The bytes for a snapshot that is about to be taken, even if a few more states open first."""
        needed: int = lib.drt_server_snapshot_bytes(self.native)
        return needed + int(needed * _SPARE_SHARE) + _SPARE_STATE_BYTES

    def snapshot(
        self, file: int, identity: int, offset: int, room: int = _NO_LIMIT, successor: Any = ffi.NULL
    ) -> Any:
        """Writes every state into the file, and gives the drt_snapshot. Raises OSError."""
        fields = {"file": file, "identity": identity, "offset": offset, "room": room, "successor": successor}
        job = ffi.new("drt_snapshot *", fields)
        if error := lib.drt_server_snapshot(self.native, job):
            raise OSError(error, os.strerror(error))
        return job

    def reclaim_idle(self, seconds: float) -> None:
        if count := lib.drt_server_reclaim_idle(self.native, round(1e9 * seconds)):
            _log.info("Reclaimed blocks that were idle for %g s: %d.", seconds, count)
