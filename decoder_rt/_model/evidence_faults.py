"""Which faults of a history a herald or a doubtful bit makes likelier: the image's sites and wrong bits."""

import struct
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from .._circuits.extraction import Extraction
from .._circuits.fault_effects import Fault, error_of, fault_of
from .._circuits.herald_sites import SiteEffects
from .._circuits.stage import Checks
from .._circuits.tracking import next_round_of
from .._engine import lib
from .history_layer import LayerFaults

MAX_SITES = 2**16 - 1
_CERTAIN = 256  # A chance is in 256ths, and fits a byte.
_NO_PARTS = bytes(4)


def site_records(layers: list[LayerFaults]) -> bytes:
    """A drt_image_site for each of the round's sites, or none if a herald could not number them all."""
    extraction = layers[0].side.extraction
    sites = extraction.sites
    if len(sites) > MAX_SITES:
        return b""
    own_rates = _own_herald_rates(extraction)
    records = []
    for number, (site, effects) in enumerate(zip(sites, extraction.site_effects, strict=True)):
        errors, chances = zip(*_two_errors(effects, own_rates.get(number)), strict=True)
        shares_operation = site.after > 0 and number > 0 and site[:2] == sites[number - 1][:2]
        records += [_parts(layers, error, site.checks) for error in errors]
        records.append(
            bytes([*(min(round(c * _CERTAIN), _CERTAIN - 1) for c in chances), site.checks, shares_operation])
        )
    return b"".join(records)


def wrong_bit_records(layers: list[LayerFaults]) -> bytes:
    """A drt_image_parts for each syndrome bit, each flag, and each data qubit of a readout."""
    extraction = layers[0].side.extraction
    code, checks = extraction.code, extraction.syndrome_bits
    stage_of = {bit: stage.checks for stage in extraction.stages for bit in stage.syndrome}
    stage_of |= {checks + flag: stage.checks for stage in extraction.stages for flag in stage.flags}
    records = []
    for bit in range(checks + extraction.flag_bits):
        fault = fault_of(1 << bit, checks, extraction.flag_bits, 0)
        if extraction.tracking:
            fault = extraction.tracking.by_message_bit[bit]._replace(
                syndrome=fault.syndrome, flags=fault.flags
            )
        try:
            records.append(_parts(layers, fault, stage_of[bit]))
        except KeyError:
            # No single fault flips this bit alone, as when each of its results is part of another bit too.
            records.append(_NO_PARTS)
    for qubit in range(code.n):
        # Each side sees its own half of a Y error. A code that is not CSS has no readout.
        fault = fault_of(error_of(code, f"Y{qubit}") << checks, checks, 0, 0)
        parts = (layer.part_of(fault, Checks.BOTH) for layer in layers)
        records.append(
            struct.pack("<HH", *(part[0] + 1 if part else 0 for part in parts)) if code.is_css else _NO_PARTS
        )
    return b"".join(records)


def _own_herald_rates(extraction: Extraction) -> dict[int, NDArray[np.float64]]:
    """By site, how often the round's own noise gives a herald with no error, and with an X, a Y and a Z."""
    rates: dict[int, NDArray[np.float64]] = defaultdict(lambda: np.zeros(4))
    for stage in extraction.stages:
        for herald in stage.heralds:
            if any(herald.probabilities):
                rates[extraction.site_at(stage.checks, herald.after, herald.qubit)] += herald.probabilities
    return rates


def _two_errors(effects: SiteEffects, own_rates: NDArray[np.float64] | None) -> list[tuple[Fault, float]]:
    """Two errors that span all the faults of a site, each with its chance given the herald.

    After a measurement one Pauli error does nothing, so the wrong result takes its place. The round's own
    heralded noise comes after the measurement, and leaves the result right.
    """
    _, x, y, z = np.full(4, 0.25) if own_rates is None else own_rates / own_rates.sum()
    if effects.wrong_result is None:
        return [(effects.x, x + y), (effects.z, z + y)]
    wrong_result = effects.wrong_result, 0.5 if own_rates is None else 0.0
    if effects.operation.endswith("X"):
        return [wrong_result, (effects.z, z + y)]
    return [(effects.x, x + z if effects.operation.endswith("Y") else x + y), wrong_result]


def _parts(layers: list[LayerFaults], fault: Fault, checks: Checks) -> bytes:
    """A drt_image_parts."""
    extraction = layers[0].side.extraction
    later = next_round_of(fault, extraction.tracking, extraction.code.k)
    of_side = [0, 0]
    for index, layer in enumerate(layers):
        if part := layer.part_of(fault, checks):
            of_side[index] = 1 + part[0] + lib.DRT_PART_DELAYED * part[1]
        elif (part := layer.part_of(later, checks)) and not part[1]:
            # It shows only in the next round, through an ancilla that is never reset.
            of_side[index] = 1 + part[0] + lib.DRT_PART_DELAYED
    return struct.pack("<HH", *of_side)
