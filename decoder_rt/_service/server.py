"""The C server, which every transport calls, and the threads that work beside it."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._engine import ffi, lib
from .._session.decoder import Decoder

_log = logging.getLogger("decoder_rt")


class Server:
    """Takes over a decoder's engine.

    Attributes:
        native: The drt_server.
        stopping: Set it to end the service. It is a plain flag, so that a signal handler may.
        failure: What a background thread died of.
    """

    def __init__(self, decoder: Decoder) -> None:
        self.decoder = decoder
        native = lib.drt_server_new(decoder._engine)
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
        thread.start()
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
                chore()

        with self.in_background(repeat, done.set):
            yield

    def reclaim_idle(self, seconds: float) -> None:
        if count := lib.drt_server_reclaim_idle(self.native, round(1e9 * seconds)):
            _log.info("Reclaimed blocks that were idle for %g s: %d.", seconds, count)
