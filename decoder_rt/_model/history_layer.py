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


class LayerFaults:
    """One side's faults: one for each distinct effect, in an order that depends only on the effects.

    Attributes:
        records: A drt_image_fault for each.
    """

    def __init__(self, side: Side) -> None:
        self.side = side
        exposures = {effect: exposure for effect, exposure in sorted(_exposures(side).items()) if effect[0]}
        self._indices = {effect: index for index, effect in enumerate(exposures)}
        self.records = [
            pack_bits([now, after]) + struct.pack("<I", logical_class) + _in_units(exposure)
            for (now, after, logical_class), exposure in exposures.items()
        ]

    def part_of(self, fault: Fault, checks: Checks) -> tuple[int, bool] | None:
        """What a fault in the stage of these checks is to this side, or None if it lights nothing.

        That is its index, and whether it came too late for the layer that the stage measures.
        """
        sees_errors = _sees_errors(self.side, checks)
        effect, precedes_next_layer = _effect(self.side, fault, sees_errors)
        return (self._indices[effect], sees_errors and precedes_next_layer) if effect[0] else None


def pair_records(layers: list[LayerFaults]) -> list[bytes]:
    """The drt_image_pair of each side: the faults that both sides see, in the stage that measures it."""
    if len(layers) == 1:
        return [b"", b""]
    side, records = layers[0].side, [b"", b""]
    for stage in side.extraction.stages:
        own = 1 if stage.checks == Checks.X else 0
        exposures: dict[tuple[int, int, int], np.ndarray] = defaultdict(
            lambda: np.zeros(lib.DRT_NOISE_SOURCES)
        )
        for source, noise, scale in _noise_sources(side):
            for fault in _round_by_round(side.extraction, stage.checks, noise):
                first, second = (layers[index].part_of(fault, stage.checks) for index in (own, 1 - own))
                if first and second:
                    exposures[first[0], second[0], first[1] - second[1]][source] += fault.probability * scale
        records[own] = b"".join(
            struct.pack("<HHi", *pair) + _in_units(exposures[pair]) for pair in sorted(exposures)
        )
    return records


def _in_units(exposure: np.ndarray) -> bytes:
    units: np.ndarray = np.minimum(np.rint(exposure * lib.DRT_EXPOSURE_UNIT), 2**32 - 1)
    return units.astype("<u4").tobytes()


def _sees_errors(side: Side, checks: Checks) -> bool:
    return checks == Checks.BOTH or checks.name != side.name


def _exposures(side: Side) -> dict[_Effect, np.ndarray]:
    extraction = side.extraction
    exposures: dict[_Effect, np.ndarray] = defaultdict(lambda: np.zeros((3, lib.DRT_NOISE_SOURCES)))
    # A column is what a fault becomes when layers are merged, so the guard needs every one.
    for key, logical_class in side.columns:
        exposures[key, 0, logical_class] += 0
    for column in side.data_columns.values():
        exposures[column.key, 0, column.logical_class][_READOUT, _SOURCES.index("measure")] += 1

    for stage in extraction.stages:
        sees_errors = _sees_errors(side, stage.checks)
        for fault in _round_by_round(extraction, stage.checks, None):
            exposures[_effect(side, fault, sees_errors)[0]] += 0
        for source, noise, scale in _noise_sources(side):
            for fault in _round_by_round(extraction, stage.checks, noise):
                effect, precedes_next_layer = _effect(side, fault, sees_errors)
                when = [_CHECK_HALF, _READOUT] if precedes_next_layer else [_CHECK_HALF]
                exposures[effect][when if sees_errors else [_FLAG_HALF], source] += fault.probability * scale
    return exposures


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
