"""Heralds and doubts, from what a caller has to what the engine takes. docs/evidence.md explains them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.errors import InputError
from .._base.native import pointer
from .._base.wire import is_whole, refusal
from .._engine import ffi, lib

Heralds = Iterable[int] | NDArray[Any] | None
Doubts = Mapping[int, float] | ArrayLike

_DOUBT_ON_THE_WIRE_BYTES = 3  # The first three of a drt_doubt. The rest is padding.
_DOUBT_BYTES: int = ffi.sizeof("drt_doubt")


class EvidenceRows(NamedTuple):
    """A drt_evidence_rows, and the arrays that it points to, which must live as long."""

    native: Any
    arrays: dict[str, Any]


class _Columns(NamedTuple):
    """What the heralds or the doubts of a request count."""

    size: int
    name: str


def require_settle(info: dict[str, Any]) -> None:
    if "takes_settle" not in info:
        raise refusal(
            lib.DRT_ERROR_UNSUPPORTED, "The service is of release 1.0, which cannot settle a block."
        )
    if not info["takes_settle"]:
        raise refusal(
            lib.DRT_ERROR_UNSUPPORTED,
            f"The rounds of {info['name']} need the timed guard, under which a block cannot be settled.",
        )


def why_no_evidence(info: dict[str, Any]) -> str:
    """A clause, for a decoder whose hello has no true `takes_evidence`."""
    if "takes_evidence" not in info:
        return "the service is of release 1.0"
    if not info["history"]:
        return "the decoder keeps no history"
    return "the decoder image was built by an earlier release"


def evidence_fields(info: dict[str, Any], kind: int, heralds: Heralds, doubts: Doubts | None) -> list[bytes]:
    """The fields that end a round or a readout, without empty ones at the end. `info` is the session's."""
    listed = _listed(heralds)
    if not listed and doubts is None:
        return []
    places, bits = _columns(info, kind)
    numbers = _herald_numbers(listed, places)
    _require_few_heralds(len(numbers), "The request")
    fields = [b"".join(number.to_bytes(2, "little") for number in numbers)]
    if doubts is not None:
        shape = ffi.new("drt_shape *", (info["n"], info["k"], info["syndrome_bits"], info["flag_bits"]))
        room = lib.drt_room_for_doubts(shape, kind, len(numbers))
        dense = _spread_out(doubts, bits) if isinstance(doubts, Mapping) else doubts
        fields.append(_doubts_field(_probabilities(dense, (bits.size,), bits), room))
    while fields and not fields[-1]:
        fields.pop()
    return fields


def piece_probabilities(count: int, heralds: Heralds, doubts: Doubts | None) -> NDArray[np.float64] | None:
    """For each measurement of a stream's piece, the probability that it is wrong. A herald makes it 0.5."""
    listed = _listed(heralds)
    if not listed and doubts is None:
        return None
    bits = _Columns(count, "measurement of the piece")
    dense = _spread_out(doubts or {}, bits) if doubts is None or isinstance(doubts, Mapping) else doubts
    probabilities = _probabilities(dense, (count,), bits).copy()
    probabilities[_herald_numbers(listed, bits)] = 0.5
    return probabilities


def piece_evidence(probabilities: NDArray[np.float64]) -> tuple[int, list[bytes]]:
    """How many of these measurements the next message takes with all their doubts, and its last fields."""
    size = min(len(probabilities), lib.DRT_MAX_PIECE_BITS_WITH_DOUBTS)
    while True:
        field = _doubts_field(probabilities[:size], lib.DRT_MAX_DOUBTS)
        if size <= lib.DRT_MAX_DOUBTS or len(field) < lib.DRT_MAX_DOUBTS * _DOUBT_ON_THE_WIRE_BYTES:
            return size, [b"", field] if field else []
        # The field is full, so some doubts may be left out. Try half as many measurements.
        size = max(size // 2, lib.DRT_MAX_DOUBTS)
        size -= size % 8  # The next message must start at a whole byte.


def evidence_rows(
    info: dict[str, Any], kind: int, rows: int, heralds: ArrayLike | None, doubts: ArrayLike | None
) -> EvidenceRows | None:
    """The evidence of a batch's round or readout. All rows are checked before any is carried out."""
    has_heralds = heralds is not None and not (isinstance(heralds, tuple | list) and not heralds)
    if not has_heralds and doubts is None:
        return None
    places, bits = _columns(info, kind)
    arrays = {}
    if has_heralds:
        mask = _mask(heralds, (rows, places.size), places)
        row_of_each, numbers = np.divmod(np.flatnonzero(mask), max(places.size, 1))
        counts = np.bincount(row_of_each, minlength=rows)
        if rows:
            _require_few_heralds(int(counts.max()), f"Row {counts.argmax()}")
        arrays["herald_starts"] = pointer("int64_t", np.concatenate([[0], counts.cumsum()], dtype=np.int64))
        arrays["heralds"] = pointer("uint16_t", numbers.astype(np.uint16))
    if doubts is not None:
        arrays["probabilities"] = pointer("double", _probabilities(doubts, (rows, bits.size), bits))
    return EvidenceRows(ffi.new("drt_evidence_rows *", arrays | {"bits": bits.size}), arrays)


def _columns(info: dict[str, Any], kind: int) -> tuple[_Columns, _Columns]:
    """Those of the heralds and of the doubts, if the decoder takes evidence at all."""
    if not info.get("takes_evidence"):
        raise refusal(
            lib.DRT_ERROR_UNSUPPORTED, f"No heralds or doubts can be sent, since {why_no_evidence(info)}."
        )
    if kind == lib.DRT_REQUEST_READOUT:
        return _Columns(info["n"], "data qubit"), _Columns(info["n"], "data qubit")
    bits = info["syndrome_bits"] + info["flag_bits"]
    return _Columns(info["herald_sites"], "site"), _Columns(bits, "syndrome or flag bit")


def _listed(heralds: Heralds) -> list[Any]:
    if heralds is None:
        return []
    if isinstance(heralds, np.ndarray) and heralds.ndim == 1:
        return list(heralds.tolist())
    if isinstance(heralds, np.ndarray | bytes | bytearray | str | Mapping) or not isinstance(
        heralds, Iterable
    ):
        raise InputError(f"The heralds must be one flat list of numbers or of bools, not {heralds!r}.")
    return list(heralds)


def _herald_numbers(listed: list[Any], places: _Columns) -> list[int]:
    if listed and isinstance(listed[0], bool | np.bool_):
        listed = np.flatnonzero(_mask(listed, (places.size,), places)).tolist()
    numbers = sorted({_position(number, places, "herald") for number in listed})
    if len(numbers) < len(listed):
        raise InputError(
            f"The heralds name a {places.name} twice. If they are a mask of 0 and 1, give it the dtype bool."
        )
    return numbers


def _position(number: Any, columns: _Columns, what: str) -> int:
    if not is_whole(number) or not 0 <= number < columns.size:
        raise InputError(
            f"A {what} must name a {columns.name} by a whole number below {columns.size}, not {number!r}."
        )
    return int(number)


def _require_few_heralds(count: int, subject: str) -> None:
    if count > lib.DRT_MAX_HERALDS:
        raise InputError(
            f"{subject} has {count} heralds, and at most {lib.DRT_MAX_HERALDS} can be sent. "
            "Give up the shot, or choose which to leave out."
        )


def _array(value: Any, shape: tuple[int, ...], columns: _Columns, what: str) -> NDArray[Any]:
    wanted = f"The {what} must have shape {shape}, with an entry for each {columns.name}"
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{wanted}.") from error
    if array.shape != shape:
        raise InputError(f"{wanted}, not {array.shape}.")
    return array


def _mask(heralds: Any, shape: tuple[int, ...], places: _Columns) -> NDArray[np.bool_]:
    array = _array(heralds, shape, places, "heralds")
    if array.dtype != bool and (array.dtype.kind not in "iuf" or not np.array_equal(array, array != 0)):
        raise InputError("A mask of heralds may hold only False and True, or 0 and 1.")
    return array.astype(bool, copy=False)


def _spread_out(doubts: Mapping[int, float], bits: _Columns) -> list[float]:
    probabilities = [0.0] * bits.size
    for bit, probability in doubts.items():
        probabilities[_position(bit, bits, "doubt")] = probability
    return probabilities


def _probabilities(doubts: Any, shape: tuple[int, ...], bits: _Columns) -> NDArray[np.float64]:
    array = _array(doubts, shape, bits, "doubts")
    if array.dtype.kind not in "fiu":
        raise InputError(f"The doubts must be probabilities, not of dtype {array.dtype}.")
    # NaN fails both comparisons.
    if array.size and not (array.min() >= 0 and array.max() <= 0.5):
        place = np.argwhere(~((array >= 0) & (array <= 0.5)))[0].tolist()
        raise InputError(
            f"A doubt is the probability that a bit is wrong, from 0 to 0.5, but doubts{place} is "
            f"{array[tuple(place)]}. Send each bit as it most likely is."
        )
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])


def _doubts_field(probabilities: NDArray[np.float64], room: int) -> bytes:
    evidence = ffi.new("drt_evidence *")
    lib.drt_add_doubts(evidence, pointer("double", probabilities), len(probabilities), room)
    doubts = bytearray(ffi.buffer(evidence.doubts, evidence.doubt_count * _DOUBT_BYTES))
    del doubts[_DOUBT_ON_THE_WIRE_BYTES::_DOUBT_BYTES]
    return bytes(doubts)
