"""One file of a recording, read through a small window. csrc/host/recording.h gives the format.

Nothing here knows what the saved states hold.
"""

import logging
import os
import struct
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import msgpack

from .._base.errors import InputError
from .._engine import ffi, lib

_HEADER_FRONT = struct.Struct("<QIIQ")  # The magic, the version, the length of the map and the identity.
_START = struct.Struct("<4Q")  # The fields of a drt_segment_start.
_STATE_LENGTHS = struct.Struct("<II")  # Of the stable part and of the exact part.
_CHECKSUM_BYTES = 8
_LONGEST_PART_BYTES = 1 << 29  # Of a header or a state. A damaged length must not take all the memory.
_WINDOW_BYTES = 1 << 18
_RECORDS_BETWEEN_SIGNALS = 256  # Ctrl-C waits for a call into C.
# The keys of a header that are about its own segment, with their values in a recording of release 1.0.
_OWN_KEYS = {"segment": 0, "decoder_revision": 1, "state_layout": 0}

_log = logging.getLogger("decoder_rt")


class Difference(NamedTuple):
    """`followed` tells that it is only another revision's conclusion, which the engine has taken over."""

    request: bytes
    recorded: bytes
    replayed: bytes
    followed: bool


def _with_checksum(covered: bytes, seed: int) -> bytes:
    return covered + int(lib.drt_checksum(covered, len(covered), seed)).to_bytes(_CHECKSUM_BYTES, "little")


def _is_same_result(own: bytes, recorded: bytes) -> bool:
    """Whether two replies are results that differ at most in their probability, which is the last field."""
    fields = msgpack.unpackb(own)
    return fields[0] == lib.DRT_REPLY_RESULT and recorded[1:].startswith(msgpack.packb(fields[:-1])[1:])


def pack_header(
    subject: dict[str, Any], engine: Any, identity: int, number: int, *, has_start: bool
) -> bytes:
    """A file that needs no start is of version 1, which older readers know."""
    own = (number, lib.DRT_DECODER_REVISION, lib.drt_engine_state_layout(engine))
    contents = msgpack.packb(subject | dict(zip(_OWN_KEYS, own, strict=True)))
    version = lib.DRT_RECORDING_VERSION if has_start else 1
    front = _HEADER_FRONT.pack(lib.DRT_RECORDING_MAGIC, version, len(contents), identity)
    return _with_checksum(front + contents, seed=0)


def pack_start(identity: int, states: int, records_offset: int, previous: tuple[int, int]) -> bytes:
    """`previous` is the identity of the segment before, and the offset in it that the states belong to."""
    return _with_checksum(_START.pack(states, records_offset, *previous), seed=identity)


class Segment:
    """A cursor over the records of an open file, which stays the caller's.

    Attributes:
        subject: The keys of the header that all segments of a recording share.
        number: Its place in the recording, from 0.
        revision: That of the decoder which wrote it.
        previous: As for `pack_start`, or zeros.
        end: Nothing is read from here on. At first it is the size of the file.
        torn: Whether the cursor has met an incomplete last record.
    """

    def __init__(self, file: int, name: str, *, growing: bool = False) -> None:
        self.file, self.name, self.torn = file, name, False
        self.end = os.fstat(file).st_size
        self._growing = growing
        self._cursor, self._record = ffi.new("drt_recording *"), ffi.new("drt_record *")
        self.subject = self._read_header()
        own = [self.subject.pop(key, default) for key, default in _OWN_KEYS.items()]
        if not all(isinstance(value, int) and value >= 0 for value in own):
            raise InputError(f"The header of {name} is not valid: {', '.join(_OWN_KEYS)} are {own}.")
        self.number, self.revision, self.state_layout = map(int, own)
        start = self._cursor.start
        self.identity, self._states_offset = int(self._cursor.identity), int(self._cursor.offset)
        self.records_offset: int = start.records_offset or self._states_offset
        self.previous: tuple[int, int] = (start.previous_identity, start.previous_end)
        if self.records_offset > self.end:
            raise InputError(f"{name} is cut short: its records should start at byte {self.records_offset}.")
        self.skip_to(self.records_offset)

    def _read_header(self) -> dict[str, Any]:
        if not self.end:
            raise InputError(f"{self.name} is empty. `serve --record` starts a recording in it.")
        front = self._read(0, _HEADER_FRONT.size).ljust(_HEADER_FRONT.size, b"\0")
        _magic, _version, claimed_map_bytes, _identity = _HEADER_FRONT.unpack(front)
        map_bytes = min(claimed_map_bytes, _LONGEST_PART_BYTES)
        data = self._read(0, len(front) + map_bytes + _CHECKSUM_BYTES + lib.DRT_SEGMENT_START_BYTES)
        if status := lib.drt_recording_open(data, len(data), self._cursor):
            problems = {
                lib.DRT_RECORDING_FOREIGN: "is not a decoder-rt recording",
                lib.DRT_RECORDING_LATER_VERSION: "is of a later version than this release reads",
                lib.DRT_RECORDING_DAMAGED: "has a header that is damaged or cut short",
            }
            raise InputError(f"{self.name} {problems[status]}.")
        try:
            return {**msgpack.unpackb(data[len(front) : len(front) + map_bytes])}
        except (TypeError, ValueError) as error:
            raise InputError(f"The header of {self.name} is not valid: {error!r}") from error

    @property
    def offset(self) -> int:
        """Where the next record starts."""
        return self._window_offset + int(self._cursor.offset)

    @property
    def has_streams(self) -> bool:
        return "experiment" in self.subject

    @property
    def records_read(self) -> int:
        return int(self._cursor.records)

    def skip_to(self, offset: int) -> None:
        self._move_window(offset, 0)

    def is_exact_for(self, engine: Any) -> bool:
        """Whether the engine must give the very replies that are recorded.

        If not, each block goes on from the stable part of its saved state. Its history starts again there, so
        the logical decision of its last stop is final. A stream keeps its final faults.
        """
        has_same_layout = self.state_layout == lib.drt_engine_state_layout(engine)
        # A stream's layout is its fault graph, which also depends on the version of Stim.
        needs_same_layout = self._cursor.start.states or self.has_streams
        return bool(self.revision == lib.DRT_DECODER_REVISION and (has_same_layout or not needs_same_layout))

    def states(self) -> Iterator[Any]:
        """Each drt_saved_state, valid until the next. The cursor is then at the first record."""
        state = ffi.new("drt_saved_state *")
        self.skip_to(self._states_offset)
        for _ in range(self._cursor.start.states):
            if lib.drt_recording_next_state(self._cursor, state):
                self._move_window_over_state()  # It may only have run past the window's end.
                if lib.drt_recording_next_state(self._cursor, state):
                    raise InputError(f"{self.name} is damaged at byte {self.offset}, among its saved states.")
            yield state
        self.skip_to(self.records_offset)

    def load_states(self, engine: Any) -> None:
        """Gives the engine what was open when the segment began, in place of all that it has."""
        exact = self.is_exact_for(engine)
        lib.drt_engine_close_all(engine)
        for state in self.states():
            if not exact:
                state.exact = ffi.NULL
            self.load_state(engine, state)

    def load_state(self, engine: Any, state: Any) -> None:
        if status := lib.drt_engine_load_state(engine, state):
            problem = (
                "is one more than --max-blocks" if status == lib.DRT_ERROR_TOO_MANY_BLOCKS else "is not valid"
            )
            raise InputError(f"The saved state that ends at byte {self.offset} of {self.name} {problem}.")

    def records(self) -> Iterator[tuple[bytes, bytes]]:
        """Each remaining request and its reply."""
        for _ in self._steps(lambda: lib.drt_recording_next(self._cursor, self._record)):
            yield self._frames()

    def replay(self, engine: Any) -> Iterator[Difference]:
        """Gives the engine every remaining request, and yields wherever its reply differs."""
        reply, reply_bytes = ffi.new("uint8_t[]", lib.DRT_MAX_REPLY_BYTES), ffi.new("size_t *")
        arguments = (self._cursor, engine, _RECORDS_BETWEEN_SIGNALS, self._record, reply, reply_bytes)
        is_exact = self.is_exact_for(engine)
        searches = self.has_streams or bool(self.subject["settings"].get("history"))
        for status in self._steps(lambda: lib.drt_recording_replay(*arguments)):
            if status == lib.DRT_RECORDING_DIFFERS:
                (request, recorded), own = self._frames(), ffi.buffer(reply, reply_bytes[0])[:]
                # Without history, every revision comes to the same conclusions.
                may_follow = not is_exact and (searches or _is_same_result(own, recorded))
                followed = may_follow and lib.drt_engine_follow(
                    engine, own, len(own), recorded, len(recorded)
                )
                yield Difference(request, recorded, own, followed)

    def _steps(self, step: Callable[[], int]) -> Iterator[int]:
        """Takes steps until the records end. Where one fails, only a window that starts there can judge."""
        self._move_window(self.offset, _WINDOW_BYTES)
        while True:
            status = step()
            if status in (lib.DRT_RECORDING_OK, lib.DRT_RECORDING_DIFFERS):
                yield status
            elif self._cursor.offset:
                self._move_window(self.offset, _WINDOW_BYTES)
            else:
                break
        if not self._growing:
            self._judge_end(status)

    def _judge_end(self, status: int) -> None:
        rest = range(self.offset + _WINDOW_BYTES, self.end, _WINDOW_BYTES)
        if status == lib.DRT_RECORDING_DAMAGED or any(
            self._read(at, _WINDOW_BYTES).strip(b"\0") for at in rest
        ):
            raise InputError(
                f"{self.name} is damaged at byte {self.offset}: the record there is not valid, "
                "and more follows it."
            )
        self.torn = status == lib.DRT_RECORDING_TORN
        if self.torn:
            _log.warning(
                "The last record of %s, at byte %d, is torn and is left out.", self.name, self.offset
            )

    def _read(self, offset: int, count: int) -> bytes:
        try:
            return os.pread(self.file, max(0, min(count, self.end - offset)), offset)
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror}.") from error

    def _move_window(self, offset: int, count: int) -> None:
        self._window, self._window_offset = ffi.from_buffer("uint8_t[]", self._read(offset, count)), offset
        cursor = self._cursor
        cursor.data, cursor.bytes, cursor.offset = self._window, len(self._window), 0
        # A checksum's seed is the identity plus the offset, so the window reads as a file of its own.
        cursor.identity = (self.identity + offset) % 2**64

    def _move_window_over_state(self) -> None:
        """Makes the window start with the next saved state, and hold all of it."""
        lengths = self._read(self.offset, _STATE_LENGTHS.size).ljust(_STATE_LENGTHS.size, b"\0")
        claimed_bytes = min(sum(_STATE_LENGTHS.unpack(lengths)), _LONGEST_PART_BYTES)
        self._move_window(self.offset, min(claimed_bytes + _WINDOW_BYTES, self.records_offset - self.offset))

    def _frames(self) -> tuple[bytes, bytes]:
        record = self._record
        request = ffi.buffer(record.request, record.request_bytes)[:]
        return request, ffi.buffer(record.reply, record.reply_bytes)[:]
