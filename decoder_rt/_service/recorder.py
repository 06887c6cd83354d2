"""A recording as the service writes it: growing, syncing, changing segments, and outliving its own file.

Records go into a mapped file, whose space is reserved up to 16 MiB ahead, so a message costs no system call.
A copy-on-write file system, such as Btrfs or ZFS, may not honour the reservation. A full disk then counts as
a truncated file.

Requests go on during a change of segment, and a kill at any moment of it loses nothing. Sizes and losses are
looked at only with each chore. So a segment runs a little over, and until a loss is seen the service answers
as usual, while a kill would lose its blocks. The size cap leaves out the checkpoint, the reserved space, and
the next segment while it is being made.
"""

from __future__ import annotations

import logging
import os
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from errno import ENOMEM
from typing import Any, NamedTuple

from .._base.errors import DecoderError, InputError
from .._engine import ffi, lib
from .._recording.segment import pack_header, pack_start
from .checkpoint import Checkpoint
from .resume import Tail
from .segment_files import write_at
from .server import Server

_CHORE_SECONDS = 0.025
_RETRY_SECONDS = 0.5  # A failed attempt may have written every state, so it is not made at every chore.

_log = logging.getLogger("decoder_rt")


class Limits(NamedTuple):
    sync_seconds: float
    segment_bytes: int | None = None
    keep_bytes: int | None = None


class _Live(NamedTuple):
    """The segment that is being written. `native` is its drt_recorder."""

    native: Any
    identity: int
    number: int
    records_offset: int


@contextmanager
def appending(tail: Tail, server: Server, limits: Limits) -> Iterator[Recorder]:
    """Records all that the server does. The transports must start after this, and stop before it ends."""
    recorder = Recorder(tail, server, limits)
    try:
        recorder.begin(needs_new_segment=not tail.segment.is_exact_for(server.engine))
        # Two threads, so that a slow disk or a long snapshot does not hold up the next window.
        with server.every(_CHORE_SECONDS, recorder.prepare), server.every(_CHORE_SECONDS, recorder.tend):
            yield recorder
        recorder.finish()
    finally:
        recorder.close()


def _check(error: int) -> None:
    if error:
        raise OSError(error, os.strerror(error))


def _new_native(file: int, identity: int, offset: int) -> Any:
    made = ffi.new("drt_recorder **")
    _check(lib.drt_recorder_new(file, identity, offset, made))
    return made[0]


class Recorder:
    """Does the chores of a recording. The C server appends the records."""

    def __init__(self, tail: Tail, server: Server, limits: Limits) -> None:
        files, segment = tail
        self._files, self._subject, self._server, self._limits = files, segment.subject, server, limits
        self._checkpoint = Checkpoint(files)
        self._checkpoint_offset = 0
        self._sync_due = time.monotonic() + limits.sync_seconds
        self._retry_due = 0.0
        self._is_lost = False  # Another program has removed or truncated the live segment.
        self._logged_error = 0
        self._failing: set[Callable[[], object]] = set()
        self._tending = threading.RLock()  # One snapshot at a time, and no look at a change half done.
        self._changing = threading.Lock()  # Keeps `prepare` off a drt_recorder that is being freed.
        try:
            os.ftruncate(files.file, segment.offset)
            native = _new_native(files.file, segment.identity, segment.offset)
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(files.file, segment.offset)
            raise InputError(f"Cannot reserve space for {files.name}: {error.strerror}.") from error
        self._live = _Live(native, segment.identity, segment.number, segment.records_offset)
        lib.drt_server_record(server.native, native)

    def begin(self, *, needs_new_segment: bool) -> None:
        """A segment holds the replies of one revision of the decoder, so another needs a new one."""
        try:
            if needs_new_segment:
                self.change_segment()
        except OSError as error:
            raise InputError(
                f"Cannot start a new segment of {self._files.name}: {error.strerror}."
            ) from error
        self._keep_to_cap()

    def prepare(self) -> None:
        """The quick chore: reserves and maps the space for the next records."""
        with self._changing:
            lib.drt_recorder_prepare(self._live.native)
            error = lib.drt_recorder_error(self._live.native)
            if self._is_lost or lib.drt_recorder_was_cut(self._live.native):
                return
        if error and error != self._logged_error:
            _log.error(
                "The recording %s cannot grow: %s. Requests that cannot be recorded are refused.",
                self._files.name,
                os.strerror(error),
            )
        elif self._logged_error and not error:
            _log.info("The recording %s can grow again.", self._files.name)
        self._logged_error = error

    def tend(self) -> None:
        """The slow chores: new segments, syncs and checkpoints."""
        with self._tending:
            self._look_for_loss()
            if (self._is_lost or self._segment_is_full()) and time.monotonic() >= self._retry_due:
                self._try_new_segment()
            if time.monotonic() >= self._sync_due:
                self._sync_due = time.monotonic() + self._limits.sync_seconds
                self._sync(checkpoint_after=lib.drt_server_snapshot_bytes(self._server.native))

    def finish(self) -> None:
        self.prepare()
        self._look_for_loss()
        if self._is_lost:
            self._try_new_segment()
        if error := self._sync(checkpoint_after=0):
            raise DecoderError(f"{self._files.name} could not be written to the disk: {os.strerror(error)}.")

    def close(self) -> None:
        lib.drt_server_record(self._server.native, ffi.NULL)
        self._retire(lib.drt_recorder_offset(self._live.native))

    def _attempt(self, chore: Callable[[], object], what: str, consequence: str) -> int:
        """Returns 0 or an errno value. A run of failures is logged once."""
        try:
            chore()
        except (OSError, MemoryError) as error:
            number = getattr(error, "errno", None) or ENOMEM
            if chore not in self._failing:
                reason = getattr(error, "strerror", None) or os.strerror(number)
                _log.error("Cannot %s %s: %s. %s", what, self._files.name, reason, consequence)
            self._failing.add(chore)
            return number
        self._failing.discard(chore)
        return 0

    def _sync(self, *, checkpoint_after: int) -> int:
        """Also renews the checkpoint, if the records since the last exceed so many bytes. Gives an errno."""
        native = self._live.native
        error: int = lib.drt_recorder_sync(native)
        growth = lib.drt_recorder_offset(native) - self._checkpoint_offset
        if growth > checkpoint_after and not error and not self._is_lost:
            self._attempt(self._save_checkpoint, "write the checkpoint of", "A resume will take longer.")
        return error

    def _save_checkpoint(self) -> None:
        live = self._live
        self._checkpoint_offset = self._checkpoint.save(
            self._server, live.identity, lambda: _check(lib.drt_recorder_sync(live.native))
        )

    def _look_for_loss(self) -> None:
        if self._is_lost:
            return
        was_cut = lib.drt_recorder_was_cut(self._live.native)
        if was_cut or not self._files.is_in_place():
            self._is_lost, self._retry_due = True, 0.0
            self._failing.discard(self.change_segment)
            lib.drt_recorder_note_removal(self._live.native)
            lib.drt_server_count_lost_recording(self._server.native)
            _log.error(
                "The recording %s was %s by another program. All that is open goes into a new segment.",
                self._files.name,
                "cut short" if was_cut else "removed or renamed",
            )

    def _segment_is_full(self) -> bool:
        """Its records must also outweigh its states, or a busy service would write little else."""
        live, limit = self._live, self._limits.segment_bytes
        recorded = lib.drt_recorder_offset(live.native) - live.records_offset
        return limit is not None and recorded >= max(limit, live.records_offset)

    def _try_new_segment(self) -> None:
        consequence = "Changes are refused until it can." if self._is_lost else "The present one grows on."
        if error := self._attempt(self.change_segment, "start a new segment of", consequence):
            self._retry_due = time.monotonic() + _RETRY_SECONDS
            if self._is_lost:
                lib.drt_recorder_give_up(self._live.native, error)
        else:
            self._keep_to_cap()

    def change_segment(self) -> None:
        """Raises OSError, and then the present segment goes on."""
        # It ends, since the number of states has a limit and must grow by an eighth to spoil an attempt.
        while True:
            with self._tending, suppress(BlockingIOError):
                return self._write_new_segment(self._server.room_for_states())

    def _write_new_segment(self, room: int) -> None:
        """From the moment of the snapshot until the new file has the name, records go to both files."""
        old, server, files = self._live, self._server, self._files
        if not self._is_lost:
            _check(lib.drt_recorder_sync(old.native))
        identity = secrets.randbits(64)
        header = pack_header(self._subject, server.engine, identity, old.number + 1, has_start=True)
        states_offset = len(header) + lib.DRT_SEGMENT_START_BYTES
        with files.draft() as draft:
            records_offset = states_offset + room
            new = _Live(
                _new_native(draft, identity, records_offset), identity, old.number + 1, records_offset
            )
            try:
                snapshot = server.snapshot(draft, identity, states_offset, room, new.native)
                # A segment that was cut does not lead up to these states.
                previous = (
                    (0, 0) if lib.drt_recorder_was_cut(old.native) else (old.identity, snapshot.recorded)
                )
                write_at(
                    draft, header + pack_start(identity, snapshot.states, new.records_offset, previous), 0
                )
                if not self._is_lost:
                    _check(lib.drt_recorder_sync(old.native))
                is_worth_keeping = files.is_in_place() and files.size >= old.records_offset
                files.publish(draft, old.number if is_worth_keeping else None)
            except BaseException:
                lib.drt_server_record(server.native, old.native)
                lib.drt_recorder_free(new.native)
                raise
            with self._changing:
                lib.drt_server_record(server.native, new.native)
                self._retire(snapshot.recorded)
                files.take_over(draft)
                self._live, self._is_lost, self._checkpoint_offset = new, False, new.records_offset
        self._checkpoint.discard()

    def _retire(self, end: int) -> None:
        """Gives back the space that was reserved. A reader does not need that to succeed."""
        lib.drt_recorder_free(self._live.native)
        with suppress(OSError):
            os.ftruncate(self._files.file, min(end, self._files.size))

    def _keep_to_cap(self) -> None:
        self._attempt(self._delete_oldest, "delete old segments of", "It will outgrow --keep-bytes.")

    def _delete_oldest(self) -> None:
        live, limits = self._live, self._limits
        if limits.keep_bytes and limits.segment_bytes:
            when_full = live.records_offset + max(limits.segment_bytes, live.records_offset)
            self._files.delete_oldest(limits.keep_bytes - when_full, live.number)
