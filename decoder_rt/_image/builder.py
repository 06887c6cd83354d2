"""Puts a decoder image together. csrc/core/base/image.h is the format."""

from typing import Any

import msgpack

from .._base import gf2
from .._base.errors import InputError
from .._base.native import BITS_BYTES, pack_bits, pointer, words
from .._circuits.description import describe
from .._circuits.extraction import Extraction
from .._circuits.stage import Checks
from .._engine import ffi, lib
from .._model.fault_check_matrix import Column, Side
from .._model.fault_code_analysis import FaultCode, FaultCodes
from .._model.guarantee import guarantee_of
from .._model.history_layer import LayerFaults
from .._model.lookup_table import Progress, Table, TablePlan, build_table, large_buffer, layout_of
from .extension import extension_of, history_extension_of, relies_on_extension

_MAGIC = int.from_bytes(b"DRT-IMG\n", "little")
_SMALL_TABLE_COMBINATIONS = 40_000  # About 150 kB, which stays in the level-2 cache.


class _Arrays:
    """The arrays that follow the header. Equal ones are stored once."""

    def __init__(self, header_bytes: int) -> None:
        self.parts: list[tuple[int, bytes | memoryview]] = []
        self.size = header_bytes

    def add(self, data: bytes | memoryview, item_bytes: int) -> tuple[int, int]:
        offset = next((at for at, known in self.parts if known is data or known == data), None)
        if offset is None:
            offset = self.size
            self.parts.append((offset, data))
            self.size += len(data) + -len(data) % 8
        return offset, len(data) // item_bytes

    def add_bits(self, vectors: list[int]) -> tuple[int, int]:
        return self.add(pack_bits(vectors), BITS_BYTES)


def build_image(
    extraction: Extraction,
    space: str | None,
    progress: Progress | None,
    *,
    counts_times: bool = True,
    history: bool = True,
) -> memoryview:
    """`space` None means the exact decoder if its trellis is narrow enough, and else the full table.

    `counts_times` is as for `guarantee_of`. Without `history`, what only a history needs is left out.
    """
    # For a table, the trellis only finds the distance.
    codes = FaultCodes(extraction, progress, effort=0.1 if space in ("table", "mim") else 1)
    sides = codes.sides
    fault_codes = [codes.of_circuit(side) for side in sides]
    exact = space in (None, "exact") and all(fault_code.trellis for fault_code in fault_codes)
    if space == "exact" and not exact:
        raise InputError(f"The trellis of {extraction.code.name} is too wide. Use the space decoder mim.")
    guarantee = guarantee_of(codes, counts_times=counts_times)
    t = guarantee.t

    arrays = _Arrays(ffi.sizeof("drt_image") + ffi.sizeof("drt_image_extension"))
    tables = {
        fault_code: build_table(fault_code.columns, _small_radius(fault_code, t) if exact else t, progress)
        for fault_code in dict.fromkeys(fault_codes)
    }
    layers = [LayerFaults(side) for side in sides]
    faults = [layer.records for layer in layers]
    # S makes a guard forget the times of faults.
    has_h_and_s = not any(guarantee.timed) and _has_h_and_s(sides, faults)
    description = describe(extraction) | {
        "distance": {side.name: codes.of_data(side).distance.value for side in sides},
        "effective_distance": {side.name: codes.of_circuit(side).distance.value for side in sides},
        "columns": {side.name: len(side.matrix) for side in sides},
        "s_dagger_qubits": extraction.code.s_dagger_qubits if has_h_and_s else None,
    }
    if relies_on_extension(sides, guarantee):
        description["history_t"] = guarantee.with_history(sides)
    x_half_flags = [flag for stage in extraction.stages if stage.checks == Checks.X for flag in stage.flags]
    header = {
        "magic": _MAGIC,
        "version": lib.DRT_IMAGE_VERSION,
        "fingerprint": int(extraction.fingerprint, 16),
        "shape": (extraction.code.n, extraction.code.k, extraction.syndrome_bits, extraction.flag_bits),
        "t": t,
        "side_count": len(sides),
        "flags_per_fault": max(1, *(fault.flags.bit_count() for fault in extraction.faults(Checks.BOTH))),
        "has_halves": len(extraction.stages) == 2,
        "has_h_and_s": has_h_and_s,
        "x_half_flags": words(sum(1 << flag for flag in x_half_flags)),
        "description": arrays.add(msgpack.packb(description), 1),
        "sides": [
            _side_header(arrays, side, fault_code, side_faults if history else [])
            | _space_header(arrays, fault_code, tables[fault_code], exact)
            for side, fault_code, side_faults in zip(sides, fault_codes, faults, strict=True)
        ],
    }
    extension = extension_of(sides, guarantee, arrays.add)
    return _assemble(
        header, extension | (history_extension_of(layers, arrays.add) if history else {}), arrays
    )


def _small_radius(fault_code: FaultCode, t: int) -> int:
    plans = (TablePlan(len(fault_code.columns), radius) for radius in range(t + 1))
    return max(plan.radius for plan in plans if plan.combinations <= _SMALL_TABLE_COMBINATIONS)


def _has_h_and_s(sides: list[Side], faults: list[list[bytes]]) -> bool:
    """The sides must be alike, and the X and Z parts of one fault must add up to one fault."""
    extraction = sides[0].extraction
    if extraction.code.s_dagger_qubits is None or len(sides[0].flags) != len(sides[1].flags):
        return False
    effect_bytes = ffi.offsetof("drt_image_fault", "in_flag_half")
    x_effects, z_effects = ([record[:effect_bytes] for record in records] for records in faults)
    columns = set(sides[0].columns)
    parts = ([side.whole_column(fault) for side in sides] for fault in extraction.faults(Checks.BOTH))
    return x_effects == z_effects and all(
        Column(x.key ^ z.key, x.logical_class ^ z.logical_class) in columns for x, z in parts
    )


def _side_header(arrays: _Arrays, side: Side, fault_code: FaultCode, faults: list[bytes]) -> dict[str, Any]:
    n, checks = side.extraction.code.n, len(side.checks)
    implied = [side.column_of_error(recovery).key for recovery in side.recoveries[:checks]]
    readout = [key | logical_class << checks for key, logical_class in side.data_columns.values()]
    return {
        "syndrome_offset": side.checks.start,
        "syndrome_bits": checks,
        "flag_offset": side.flags.start,
        "flag_bits": len(side.flags),
        "class_bits": len(side.classes),
        "distance": fault_code.distance.value,
        "implied": arrays.add_bits([] if all(implied) else implied),
        "recovery_x": arrays.add_bits([gf2.field(recovery, range(n)) for recovery in side.recoveries]),
        "recovery_z": arrays.add_bits([recovery >> n for recovery in side.recoveries]),
        "readout": arrays.add_bits(readout if side.extraction.code.is_css else []),
        "faults": arrays.add(b"".join(faults), ffi.sizeof("drt_image_fault")),
    }


def _space_header(arrays: _Arrays, fault_code: FaultCode, table: Table, exact: bool) -> dict[str, Any]:
    if table.conflict:
        raise AssertionError("The table finds faults indistinguishable that the distance says are not.")
    header: dict[str, Any] = {
        "table": layout_of(table.plan)
        | {
            "columns": arrays.add(table.columns, ffi.sizeof("drt_column")),
            "buckets": arrays.add(table.buckets, 4),
            "entries": arrays.add(table.entries, 1),
        }
    }
    if exact and (trellis := fault_code.trellis):
        header["trellis"] = {
            "slots": trellis.slots,
            "steps": arrays.add(trellis.steps, ffi.sizeof("drt_step")),
            "rows": arrays.add_bits(trellis.rows),
            "class_slots": trellis.class_slots,
        }
    return header


def _assemble(header: dict[str, Any], extension: dict[str, Any], arrays: _Arrays) -> memoryview:
    image = large_buffer(arrays.size)
    for offset, data in arrays.parts:
        image[offset : offset + len(data)] = data
    native = pointer("drt_image", image)
    native[0] = header | {"bytes": arrays.size}
    pointer("drt_image_extension", image[ffi.sizeof("drt_image") :])[0] = extension
    checked = image[lib.DRT_IMAGE_CHECKED_FROM :]
    native[0].checksum = lib.drt_checksum(ffi.from_buffer(checked), len(checked), 0)
    return image
