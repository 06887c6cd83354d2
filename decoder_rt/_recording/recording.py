"""Reads recordings, and makes their headers. docs/recordings.md gives the format."""

from __future__ import annotations

import fcntl
import logging
import mmap
import os
import secrets
import stat
import struct
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import msgpack

from .._base.errors import InputError
from .._circuits.noise import Noise
from .._engine import ffi, lib
from .._image.image import Image
from .._image.settings import Settings
from .._session.decoder import Decoder

_RECORDS_BETWEEN_SIGNALS = 256

_log = logging.getLogger("decoder_rt")


class Difference(NamedTuple):
    request: bytes
    recorded: bytes
    replayed: bytes


def checksum(data: Any) -> int:
    return int(lib.drt_checksum(ffi.from_buffer(data), len(data), 0))


def recorded_settings(settings: Settings, image: Image) -> Settings:
    """With the defaults filled in, and without the kernel, which changes no answer."""
    space = settings.space or ("exact" if image._has_trellis else "mim")
    return replace(settings, space=space, history=settings.keeps_history, kernel="best")


def new_header(decoder: Decoder) -> bytes:
    contents = msgpack.packb(
        {
            "protocol_version": lib.DRT_PROTOCOL_VERSION,
            "settings": asdict(recorded_settings(decoder.settings, decoder.image)),
            "description": decoder.image._description,
        }
    )
    start = (lib.DRT_RECORDING_MAGIC, lib.DRT_RECORDING_VERSION, len(contents), secrets.randbits(64))
    covered: bytes = struct.pack("<QIIQ", *start) + contents
    return covered + checksum(covered).to_bytes(8, "little")


def open_regular_file(path: str, flags: int) -> int:
    try:
        file = os.open(path, flags | os.O_NONBLOCK, 0o666)
    except FileExistsError as error:
        raise InputError(
            f"{path} exists, and a recording is never overwritten. Choose another name, or use --resume."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from error
    if not stat.S_ISREG(os.fstat(file).st_mode):
        os.close(file)
        raise InputError(f"{path} is not a regular file.")
    return file


def try_lock(file: int, kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class Recording:
    """A cursor over the records.

    Attributes:
        settings: Those of the service that wrote it.
        description: The code and its circuits.
        torn: Whether the cursor has met an incomplete last record.
    """

    def __init__(self, data: Any, name: str, *, growing: bool = False) -> None:
        self.data, self.name, self.torn = data, name, False
        self._growing = growing
        self._bytes = ffi.from_buffer("uint8_t[]", data)
        self._cursor, self._record = ffi.new("drt_recording *"), ffi.new("drt_record *")
        if status := lib.drt_recording_open(self._bytes, len(data), self._cursor):
            problems = {
                lib.DRT_RECORDING_FOREIGN: "is not a decoder-rt recording",
                lib.DRT_RECORDING_LATER_VERSION: "is of a later version than this release reads",
                lib.DRT_RECORDING_DAMAGED: "has a header that is damaged or cut short",
            }
            raise InputError(f"{name} {problems[status]}.")
        try:
            header = msgpack.unpackb(ffi.buffer(self._cursor.map, self._cursor.map_bytes)[:])
            self.settings = Settings(**header["settings"] | {"noise": Noise(**header["settings"]["noise"])})
            self.description: dict[str, Any] = header["description"]
            self.fingerprint = self.description["fingerprint"]
            version = header["protocol_version"]
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"The header of {name} is not valid: {error!r}") from error
        if version != lib.DRT_PROTOCOL_VERSION:
            raise InputError(f"{name} holds frames of protocol version {version}, which this release lacks.")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Recording:
        """Keeps any service off the file while the result lives. A file that one has already is copied."""
        name = os.fspath(path)
        with open(open_regular_file(name, os.O_RDONLY), "rb") as file:
            if try_lock(file.fileno(), fcntl.LOCK_SH):
                return cls.map(file.fileno(), name)
            _log.warning("A service is still writing %s, so it is read as far as it goes now.", name)
            return cls(file.read(), name, growing=True)

    @classmethod
    def map(cls, file: int, name: str) -> Recording:
        return cls(mmap.mmap(file, 0, access=mmap.ACCESS_READ) if os.fstat(file).st_size else b"", name)

    @property
    def identity(self) -> int:
        return int(self._cursor.identity)

    @property
    def offset(self) -> int:
        """Where the next record starts."""
        return int(self._cursor.offset)

    @property
    def records_read(self) -> int:
        return int(self._cursor.records)

    def skip_to(self, offset: int) -> None:
        if not self.offset <= offset <= len(self.data):
            raise ValueError(f"Byte {offset} is not in the rest of {self.name}.")
        self._cursor.offset = offset

    def records(self) -> Iterator[tuple[bytes, bytes]]:
        """Each remaining request and its reply."""
        while not (status := lib.drt_recording_next(self._cursor, self._record)):
            yield self._frames()
        self._finish(status)

    def replay(self, decoder: Decoder) -> Iterator[Difference]:
        """Gives the decoder every remaining request, and yields wherever its reply differs."""
        reply, reply_bytes = ffi.new("uint8_t[]", lib.DRT_MAX_REPLY_BYTES), ffi.new("size_t *")
        while True:
            status = lib.drt_recording_replay(
                self._cursor, decoder._engine, _RECORDS_BETWEEN_SIGNALS, self._record, reply, reply_bytes
            )
            if status == lib.DRT_RECORDING_DIFFERS:
                yield Difference(*self._frames(), ffi.buffer(reply, reply_bytes[0])[:])
            elif status:
                self._finish(status)
                return

    def _frames(self) -> tuple[bytes, bytes]:
        record = self._record
        return ffi.buffer(record.request, record.request_bytes)[:], ffi.buffer(
            record.reply, record.reply_bytes
        )[:]

    def _finish(self, status: int) -> None:
        if self._growing:
            return
        if status == lib.DRT_RECORDING_DAMAGED:
            raise InputError(
                f"{self.name} is damaged at byte {self.offset}: the record there is not valid, "
                "and more follows it."
            )
        self.torn = status == lib.DRT_RECORDING_TORN
        if self.torn:
            _log.warning(
                "The last record of %s, at byte %d, is torn and is left out.", self.name, self.offset
            )
