"""A recording as the service writes it: starting, resuming, growing, syncing and closing it."""

from __future__ import annotations

import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from .._base.atomic_write import _sync_folder
from .._base.errors import DecoderError, InputError
from .._engine import ffi, lib
from .._model.lookup_table import large_buffer
from .._recording.recording import Recording, new_header, open_regular_file, try_lock
from .._session.decoder import Decoder
from .checkpoint import Checkpoint
from .server import Server

_PREPARE_SECONDS = 0.025

_log = logging.getLogger("decoder_rt")


class Tail(NamedTuple):
    """Where a locked recording goes on."""

    path: str
    file: int
    identity: int
    offset: int
    checkpoint: Checkpoint


@contextmanager
def locked(path: str, *, new: bool) -> Iterator[int]:
    file = open_regular_file(path, os.O_RDWR | (os.O_CREAT | os.O_EXCL if new else 0))
    try:
        if not try_lock(file, fcntl.LOCK_EX):
            raise InputError(f"{path} is in use by another service, or by a replay.")
        yield file
    finally:
        os.close(file)


@contextmanager
def start(path: str, decoder: Decoder) -> Iterator[Tail]:
    """Makes a new recording, and removes it again if the service fails before it has recorded anything."""
    header = new_header(decoder)
    with locked(path, new=True) as file:
        try:
            try:
                with open(file, "wb", closefd=False) as stream:
                    stream.write(header)
                os.fsync(file)
            except OSError as error:
                raise InputError(f"Cannot write {path}: {error.strerror}.") from error
            _sync_folder(Path(path).parent)
            checkpoint = Checkpoint(path, file, len(header), decoder)
            yield Tail(path, file, Recording(header, path).identity, len(header), checkpoint)
        except DecoderError:
            if os.fstat(file).st_size <= len(header):
                os.unlink(path)
            raise


def restore(recording: Recording, file: int, decoder: Decoder) -> Tail:
    """Brings the decoder to the end of the recording, and changes no file."""
    checkpoint = Checkpoint(recording.name, file, recording.offset, decoder)
    checkpoint.restore(recording)
    for _ in recording.replay(decoder):
        raise InputError(
            f"Cannot resume {recording.name}: the record that ends at byte {recording.offset} now gets "
            "another reply. Use the release and the image that wrote it; `decoder-rt replay` shows more."
        )
    _log.info(
        "Resumed %s at byte %d. Records replayed: %d.",
        recording.name,
        recording.offset,
        recording.records_read,
    )
    return Tail(recording.name, file, recording.identity, recording.offset, checkpoint)


@contextmanager
def appending(tail: Tail, server: Server, sync_seconds: float) -> Iterator[None]:
    """Records all that the server does. The transports must start after this, and stop before it ends."""
    recorder = _Recorder(tail, server)
    try:
        with server.every(_PREPARE_SECONDS, recorder.prepare), server.every(sync_seconds, recorder.sync):
            yield
        recorder.sync(last=True)
    finally:
        recorder.close()


class _Recorder:
    def __init__(self, tail: Tail, server: Server) -> None:
        self._tail, self._server = tail, server
        self._logged_error = 0
        self._checkpoint_offset = 0
        self._checkpoint_fails = False
        made = ffi.new("drt_recorder **")
        os.ftruncate(tail.file, tail.offset)
        if error := lib.drt_recorder_new(tail.file, tail.identity, tail.offset, made):
            os.ftruncate(tail.file, tail.offset)
            raise InputError(f"Cannot reserve space for {tail.path}: {os.strerror(error)}.")
        self._native: Any = made[0]
        lib.drt_server_record(server.native, self._native)

    def prepare(self) -> None:
        lib.drt_recorder_prepare(self._native)
        error = lib.drt_recorder_error(self._native)
        if error and error != self._logged_error:
            _log.error(
                "The recording %s cannot grow: %s. Requests that cannot be recorded are refused.",
                self._tail.path,
                os.strerror(error),
            )
        elif self._logged_error and not error:
            _log.info("The recording %s can grow again.", self._tail.path)
        self._logged_error = error

    def sync(self, *, last: bool = False) -> None:
        growth = lib.drt_recorder_offset(self._native) - self._checkpoint_offset
        size = lib.drt_server_snapshot_bytes(self._server.native)
        snapshot = self._snapshot(size) if growth > (0 if last else size) else None
        error = lib.drt_recorder_sync(self._native)
        if error and last:
            raise DecoderError(f"{self._tail.path} could not be written to the disk: {os.strerror(error)}.")
        if snapshot and not error:
            self._save_checkpoint(*snapshot)

    def _snapshot(self, size: int) -> tuple[memoryview, int]:
        used, offset = ffi.new("size_t *"), ffi.new("uint64_t *", 0)
        used[0] = size
        while True:
            buffer = large_buffer(used[0] + used[0] // 8 + (1 << 16))
            blocks = ffi.from_buffer("uint8_t[]", buffer)
            if lib.drt_server_snapshot(self._server.native, blocks, len(blocks), used, offset):
                return buffer[: used[0]], offset[0]

    def _save_checkpoint(self, snapshot: memoryview, offset: int) -> None:
        checkpoint = self._tail.checkpoint
        try:
            checkpoint.save(snapshot, offset)
        except OSError as error:
            if not self._checkpoint_fails:
                _log.error("Cannot write %s: %s. A resume will take longer.", checkpoint.path, error.strerror)
            self._checkpoint_fails = True
        else:
            self._checkpoint_offset, self._checkpoint_fails = offset, False

    def close(self) -> None:
        """Gives back the space that was reserved."""
        offset = lib.drt_recorder_offset(self._native)
        lib.drt_server_record(self._server.native, ffi.NULL)
        lib.drt_recorder_free(self._native)
        os.ftruncate(self._tail.file, offset)
