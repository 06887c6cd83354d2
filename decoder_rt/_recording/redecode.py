"""Decodes a recording under other settings.

Another decoder gives other recoveries, but the recorded syndromes show those that the controller applied.
Taking them back out gives the raw stream of a controller that applied none, which suits any decoder.
The requests of an experiment's streams never depend on a reply, so they are raw already.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgpack

from .._base import gf2
from .._base.errors import InputError
from .._engine import ffi, lib
from .._session.decoder import Decoder
from .._session.evidence import why_no_evidence
from .._session.stream_decoder import StreamDecoder
from .recording import Recording
from .segment import Segment

# The fields of a request before its heralds and doubts.
_FIELDS_BEFORE_EVIDENCE = {lib.DRT_REQUEST_ROUND: 6, lib.DRT_REQUEST_READOUT: 5}

_log = logging.getLogger("decoder_rt")


class Outcome(NamedTuple):
    """A readout has both results. A stop has 0, and the logical operators that tell the two frames apart."""

    is_readout: bool
    block: int
    sequence: int
    recorded: int
    replayed: int


@dataclass
class _Applied:
    """The product of the recoveries that the controller has applied to a block, as gates have moved it."""

    tracked: bool
    x: int = 0
    z: int = 0
    syndrome: int = 0


def _number(bits: bytes) -> int:
    return int.from_bytes(bits, "little")


def _flipped(bits: bytes, mask: int) -> bytes:
    return (_number(bits) ^ mask).to_bytes(len(bits), "little")


def redecode(recording: Recording, decoder: Decoder | StreamDecoder) -> Iterator[Outcome]:
    """The outcome of every stop, readout and shot. A `Decoder` must have the recorded stop rule and order."""
    stream = _RawStream(decoder) if isinstance(decoder, Decoder) else _Shots(decoder)
    for segment, goes_on in recording.segments():
        try:
            if not goes_on:
                stream.start_from(segment)
            for request, reply in segment.records():
                if outcome := stream.feed(msgpack.unpackb(request), msgpack.unpackb(reply)):
                    yield outcome
        except InputError:
            raise
        except (LookupError, OverflowError, TypeError, ValueError) as error:
            raise InputError(
                f"Record {segment.records_read} of {segment.name} does not fit those before it: {error}"
            ) from error


def _as_tracked(saved_block: list[Any]) -> list[Any]:
    """An applied block's saved state, as if its data had been like that all along and it were tracked.

    docs/recordings.md gives the fields.
    """
    start, (_mode, checks, budget, sides, rounds, *optional) = saved_block[:5], saved_block[5:]
    for index, side in enumerate(sides):
        syndrome, logical_class, told_syndrome, told_class = side[:4]
        told = _number(told_syndrome)
        side[:4] = _flipped(syndrome, told), logical_class ^ told_class, bytes(len(syndrome)), 0
        for fields in rounds:
            fields[2 + index] = _flipped(fields[2 + index], told)
    return [*start, lib.DRT_TRACKED, checks, budget, sides, rounds, *optional]


class _Shots:
    """The predicted flips of a shot count as its readout."""

    def __init__(self, decoder: StreamDecoder) -> None:
        self._decoder = decoder

    def start_from(self, segment: Segment) -> None:
        segment.load_states(self._decoder._engine)

    def feed(self, request: list[Any], recorded: list[Any]) -> Outcome | None:
        replayed = _reply_of_same_kind(self._decoder, request, recorded)
        if recorded[0] != lib.DRT_REPLY_OBSERVABLES:
            return None
        return Outcome(True, request[1], request[2], _number(recorded[4]), _number(replayed[4]))


def _reply_of_same_kind(
    decoder: Decoder | StreamDecoder, request: list[Any], recorded: list[Any]
) -> list[Any]:
    replayed: list[Any] = msgpack.unpackb(decoder.exchange(msgpack.packb(request)))
    if replayed[0] != recorded[0]:
        raise ValueError(f"the reply was {recorded}, and is now {replayed}.")
    return replayed


class _RawStream:
    def __init__(self, decoder: Decoder) -> None:
        code = decoder.image.extraction.code
        self._decoder = decoder
        self._qubits = code.n
        self._checks, self._logicals = gf2.to_ints(code.checks), gf2.to_ints(code.logicals)
        x_checks = sum(1 << index for index, row in enumerate(self._checks) if not row >> code.n)
        self._measured = {lib.DRT_X: x_checks, lib.DRT_Z: ~x_checks, lib.DRT_BOTH: -1}
        self._blocks: dict[int, _Applied] = {}
        self._has_left_out_evidence = False

    def start_from(self, segment: Segment) -> None:
        lib.drt_engine_close_all(self._decoder._engine)
        self._blocks.clear()
        for state in segment.states():
            saved = msgpack.unpackb(ffi.buffer(state.stable, state.stable_bytes)[:])
            _kind, block, _sequence, _request, _reply, mode, *_ = saved
            self._blocks[block] = _Applied(mode == lib.DRT_TRACKED)
            stable = ffi.from_buffer(
                "uint8_t[]", msgpack.packb(saved if mode == lib.DRT_TRACKED else _as_tracked(saved))
            )
            segment.load_state(self._decoder._engine, ffi.new("drt_saved_state *", [stable, len(stable)]))

    def feed(self, request: list[Any], recorded: list[Any]) -> Outcome | None:
        block, sequence = request[1:3]
        self._make_raw(request)
        if not self._decoder.info["takes_evidence"]:
            self._leave_out_evidence(request)
        replayed = _reply_of_same_kind(self._decoder, request, recorded)
        if recorded[0] == lib.DRT_REPLY_RESULT:
            return Outcome(True, block, sequence, _number(recorded[3]), _number(replayed[3]))
        if recorded[0] != lib.DRT_REPLY_STOP:
            return None
        applied = self._blocks[block]
        x, z = applied.x ^ _number(recorded[4]), applied.z ^ _number(recorded[5])
        if not applied.tracked and (x, z) != (applied.x, applied.z):
            self._set(applied, x, z)
        x, z = x ^ _number(replayed[4]), z ^ _number(replayed[5])
        return Outcome(False, block, sequence, 0, self._anticommuting(self._logicals, x, z))

    def _leave_out_evidence(self, request: list[Any]) -> None:
        kept = _FIELDS_BEFORE_EVIDENCE.get(request[0], len(request))
        if any(request[kept:]) and not self._has_left_out_evidence:
            self._has_left_out_evidence = True
            _log.warning(
                "The recording has heralds or doubts. They are left out, since %s.",
                why_no_evidence(self._decoder.info),
            )
        del request[kept:]

    def _make_raw(self, request: list[Any]) -> None:
        kind, block = request[:2]
        if kind == lib.DRT_REQUEST_OPEN:
            self._blocks[block] = _Applied(request[3] == lib.DRT_TRACKED)
            request[3] = lib.DRT_TRACKED
            return
        applied = self._blocks[block]
        if kind == lib.DRT_REQUEST_ROUND:
            request[4] = _flipped(request[4], applied.syndrome & self._measured[request[3]])
        elif kind == lib.DRT_REQUEST_READOUT:
            request[4] = _flipped(request[4], applied.x if request[3] == lib.DRT_Z else applied.z)
        elif kind == lib.DRT_REQUEST_PREPARE:
            self._set(applied, 0, 0)
        elif kind == lib.DRT_REQUEST_GATE and request[3] == lib.DRT_GATE_H:
            self._set(applied, applied.z, applied.x)
        elif kind == lib.DRT_REQUEST_GATE and request[3] in (lib.DRT_GATE_S, lib.DRT_GATE_S_DAG):
            self._set(applied, applied.x, applied.z ^ applied.x)
        elif kind == lib.DRT_REQUEST_CNOT:
            target = self._blocks[request[3]]
            self._set(target, target.x ^ applied.x, target.z)
            self._set(applied, applied.x, applied.z ^ target.z)
        elif kind in (lib.DRT_REQUEST_CLOSE, lib.DRT_REQUEST_RECLAIM):
            del self._blocks[block]

    def _set(self, applied: _Applied, x: int, z: int) -> None:
        applied.x, applied.z, applied.syndrome = x, z, self._anticommuting(self._checks, x, z)

    def _anticommuting(self, rows: list[int], x: int, z: int) -> int:
        swapped = z | x << self._qubits
        return swapped and sum(((row & swapped).bit_count() & 1) << index for index, row in enumerate(rows))
