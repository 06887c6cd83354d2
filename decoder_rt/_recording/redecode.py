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

# Places in a message, which protocol/README.md specifies.
_KIND, _BLOCK, _SEQUENCE = 0, 1, 2
_OPTION = 3  # An open's mode, a round's checks, a readout's basis, or the gate.
_TARGET = 3  # Of a CNOT.
_BITS = 4  # A round's syndrome, or a readout's data.
_LOGICAL = 3  # Of a result.
_RECOVERY_X, _RECOVERY_Z = 4, 5  # Of a stop.
_FLIPS = 4  # Of the reply to observables.

# Places in a saved block, which csrc/core/engine_states.h specifies.
_FIELDS_BEFORE_MODE = 5
_ROUND_FIELDS_BEFORE_KEYS = 2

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
    player = _RawBlocks(decoder) if isinstance(decoder, Decoder) else _Shots(decoder)
    for segment, goes_on in recording.segments():
        try:
            if not goes_on:
                player.start_from(segment)
            for request, reply in segment.records():
                if outcome := player.feed(msgpack.unpackb(request), msgpack.unpackb(reply)):
                    yield outcome
        except InputError:
            raise
        except (LookupError, OverflowError, TypeError, ValueError) as error:
            raise InputError(
                f"Record {segment.records_read} of {segment.name} does not fit those before it: {error}"
            ) from error


def _as_tracked(saved_block: list[Any]) -> list[Any]:
    """An applied block's saved state, as if its data had been like that all along and it were tracked."""
    start = saved_block[:_FIELDS_BEFORE_MODE]
    _mode, checks, budget, sides, rounds, *optional = saved_block[_FIELDS_BEFORE_MODE:]
    for index, side in enumerate(sides):
        syndrome, logical_class, told_syndrome, told_class = side[:4]
        told = _number(told_syndrome)
        side[:4] = _flipped(syndrome, told), logical_class ^ told_class, bytes(len(syndrome)), 0
        key_place = _ROUND_FIELDS_BEFORE_KEYS + index
        for fields in rounds:
            fields[key_place] = _flipped(fields[key_place], told)
    return [*start, lib.DRT_TRACKED, checks, budget, sides, rounds, *optional]


class _Shots:
    """The predicted flips of a shot count as its readout."""

    def __init__(self, decoder: StreamDecoder) -> None:
        self._decoder = decoder

    def start_from(self, segment: Segment) -> None:
        segment.load_states(self._decoder._engine)

    def feed(self, request: list[Any], recorded: list[Any]) -> Outcome | None:
        replayed = _reply_of_same_kind(self._decoder, request, recorded)
        if recorded[_KIND] != lib.DRT_REPLY_OBSERVABLES:
            return None
        block, sequence = request[_BLOCK], request[_SEQUENCE]
        return Outcome(True, block, sequence, _number(recorded[_FLIPS]), _number(replayed[_FLIPS]))


def _reply_of_same_kind(
    decoder: Decoder | StreamDecoder, request: list[Any], recorded: list[Any]
) -> list[Any]:
    replayed: list[Any] = msgpack.unpackb(decoder.exchange(msgpack.packb(request)))
    if replayed[_KIND] != recorded[_KIND]:
        raise ValueError(f"the reply was {recorded}, and is now {replayed}.")
    return replayed


class _RawBlocks:
    """Gives a decoder the requests of blocks as they would have been with no recovery applied."""

    def __init__(self, decoder: Decoder) -> None:
        code = decoder.image.extraction.code
        self._decoder = decoder
        self._qubits = code.n
        self._checks, self._logicals = gf2.to_ints(code.checks), gf2.to_ints(code.logicals)
        x_checks = sum(1 << index for index, row in enumerate(self._checks) if not row >> code.n)
        self._syndrome_masks = {lib.DRT_X: x_checks, lib.DRT_Z: ~x_checks, lib.DRT_BOTH: -1}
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
        block, sequence = request[_BLOCK], request[_SEQUENCE]
        self._make_raw(request)
        if not self._decoder.info["takes_evidence"]:
            self._leave_out_evidence(request)
        replayed = _reply_of_same_kind(self._decoder, request, recorded)
        if recorded[_KIND] == lib.DRT_REPLY_RESULT:
            return Outcome(True, block, sequence, _number(recorded[_LOGICAL]), _number(replayed[_LOGICAL]))
        if recorded[_KIND] != lib.DRT_REPLY_STOP:
            return None
        applied = self._blocks[block]
        # The recorded Pauli frame. A tracked block has applied nothing, and its stop gives all of it.
        x, z = applied.x ^ _number(recorded[_RECOVERY_X]), applied.z ^ _number(recorded[_RECOVERY_Z])
        if not applied.tracked and (x, z) != (applied.x, applied.z):
            self._set(applied, x, z)
        x_differs, z_differs = x ^ _number(replayed[_RECOVERY_X]), z ^ _number(replayed[_RECOVERY_Z])
        return Outcome(False, block, sequence, 0, self._anticommuting(self._logicals, x_differs, z_differs))

    def _leave_out_evidence(self, request: list[Any]) -> None:
        kept = _FIELDS_BEFORE_EVIDENCE.get(request[_KIND], len(request))
        if any(request[kept:]) and not self._has_left_out_evidence:
            self._has_left_out_evidence = True
            _log.warning(
                "The recording has heralds or doubts. They are left out, since %s.",
                why_no_evidence(self._decoder.info),
            )
        del request[kept:]

    def _make_raw(self, request: list[Any]) -> None:
        kind, block = request[_KIND], request[_BLOCK]
        if kind == lib.DRT_REQUEST_OPEN:
            self._blocks[block] = _Applied(request[_OPTION] == lib.DRT_TRACKED)
            request[_OPTION] = lib.DRT_TRACKED
            return
        applied = self._blocks[block]
        if kind == lib.DRT_REQUEST_ROUND:
            request[_BITS] = _flipped(
                request[_BITS], applied.syndrome & self._syndrome_masks[request[_OPTION]]
            )
        elif kind == lib.DRT_REQUEST_READOUT:
            request[_BITS] = _flipped(
                request[_BITS], applied.x if request[_OPTION] == lib.DRT_Z else applied.z
            )
        elif kind == lib.DRT_REQUEST_PREPARE:
            self._set(applied, 0, 0)
        elif kind == lib.DRT_REQUEST_GATE and request[_OPTION] == lib.DRT_GATE_H:
            self._set(applied, applied.z, applied.x)
        elif kind == lib.DRT_REQUEST_GATE and request[_OPTION] in (lib.DRT_GATE_S, lib.DRT_GATE_S_DAG):
            self._set(applied, applied.x, applied.z ^ applied.x)
        elif kind == lib.DRT_REQUEST_CNOT:
            target = self._blocks[request[_TARGET]]
            self._set(target, target.x ^ applied.x, target.z)
            self._set(applied, applied.x, applied.z ^ target.z)
        elif kind in (lib.DRT_REQUEST_CLOSE, lib.DRT_REQUEST_RECLAIM):
            del self._blocks[block]

    def _set(self, applied: _Applied, x: int, z: int) -> None:
        applied.x, applied.z, applied.syndrome = x, z, self._anticommuting(self._checks, x, z)

    def _anticommuting(self, rows: list[int], x: int, z: int) -> int:
        """A bit for each row that anticommutes with this Pauli operator."""
        swapped = z | x << self._qubits
        if not swapped:
            return 0
        return sum(((row & swapped).bit_count() & 1) << index for index, row in enumerate(rows))
