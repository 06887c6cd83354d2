"""The faults of one layer of a side's history, and how strongly each noise source causes them."""

import struct
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .._base.native import pack_bits
from .._circuits.extraction import Extraction
from .._circuits.fault_effects import Fault
from .._circuits.noise import Noise
from .._circuits.stage import Checks
from .._circuits.tracking import next_round_of
from .._engine import lib
from .fault_check_matrix import Side

_FLAG_HALF, _CHECK_HALF, _READOUT = range(3)
_SOURCES = ("gate", "prepare", "measure", "idle")
_OWN_NOISE = len(_SOURCES)
_SMALL_RATE = 1e-7  # Small enough that probabilities are linear in it.

_Effect = tuple[int, int, int]  # What a fault lights now and in the next layer, and its class.


def layer_faults(side: Side) -> list[bytes]:
    """One drt_image_fault for each distinct effect, in an order that depends only on the effects."""
    extraction = side.extraction
    exposures: dict[_Effect, np.ndarray] = defaultdict(lambda: np.zeros((3, lib.DRT_NOISE_SOURCES)))
    # A column is what a fault becomes when layers are merged, so the guard needs every one.
    for key, logical_class in side.columns:
        exposures[key, 0, logical_class] += 0
    for column in side.data_columns.values():
        exposures[column.key, 0, column.logical_class][_READOUT, _SOURCES.index("measure")] += 1

    for stage in extraction.stages:
        sees_errors = stage.checks == Checks.BOTH or stage.checks.name != side.name
        for fault in _round_by_round(extraction, stage.checks, None):
            exposures[_effect(side, fault, sees_errors)[0]] += 0
        for source, noise, scale in _noise_sources(side):
            for fault in _round_by_round(extraction, stage.checks, noise):
                effect, precedes_next_layer = _effect(side, fault, sees_errors)
                when = [_CHECK_HALF, _READOUT] if precedes_next_layer else [_CHECK_HALF]
                exposures[effect][when if sees_errors else [_FLAG_HALF], source] += fault.probability * scale

    records = []
    for (now, after, logical_class), exposure in sorted(exposures.items()):
        if now:
            units = np.minimum(np.rint(exposure * lib.DRT_EXPOSURE_UNIT), 2**32 - 1).astype("<u4")
            records.append(pack_bits([now, after]) + struct.pack("<I", logical_class) + units.tobytes())
    return records


def _round_by_round(extraction: Extraction, checks: Checks, noise: Noise | None) -> Iterator[Fault]:
    """A fault has two layers here. What it does through an ancilla that is never reset counts as another."""
    for fault in extraction.faults(checks, noise):
        yield fault
        if any((later := next_round_of(fault, extraction.tracking, extraction.code.k))[:4]):
            yield later


def _noise_sources(side: Side) -> list[tuple[int, Noise, float]]:
    """Each source alone, with the factor that turns a probability into an exposure."""
    if side.extraction.has_own_noise:
        return [(_OWN_NOISE, Noise(), 1e9 / lib.DRT_EXPOSURE_UNIT)]
    return [(index, Noise(**{name: _SMALL_RATE}), 1 / _SMALL_RATE) for index, name in enumerate(_SOURCES)]


def _effect(side: Side, fault: Fault, sees_errors: bool) -> tuple[_Effect, bool]:
    """Also tells whether the fault came too late for its own layer, and so counts as one of the next."""
    key, logical_class = side.column_of_fault(fault)
    now = side.key(fault.syndrome, fault.flags)
    if sees_errors and now:
        return (now, now ^ key, logical_class), False
    return (key, 0, logical_class), True
