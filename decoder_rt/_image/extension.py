"""What version 2 of the decoder image adds: tracking, the timed guard's faults, pairs, and evidence."""

import struct
from collections.abc import Callable
from typing import Any

from .._base import gf2
from .._base.native import pack_bits
from .._circuits.fault_effects import Fault
from .._engine import ffi
from .._model.evidence_faults import site_records, wrong_bit_records
from .._model.fault_check_matrix import Side
from .._model.guarantee import Guarantee
from .._model.history_layer import LayerFaults, pair_records
from .._model.timed_faults import FaultLists

_AddArray = Callable[[bytes, int], tuple[int, int]]


def relies_on_extension(sides: list[Side], guarantee: Guarantee) -> bool:
    """Whether an image of version 1 would decode these rounds wrongly, or with a lower t."""
    return sides[0].extraction.tracking is not None or any(guarantee.timed)


def extension_of(sides: list[Side], guarantee: Guarantee, add_array: _AddArray) -> dict[str, Any]:
    """The fields of a drt_image_extension that rounds rely on. `add_array` stores bytes, and gives a span."""
    extraction = sides[0].extraction
    tracking, stage = extraction.tracking, extraction.stages[0]
    effects = [tracking.always, *tracking.by_message_bit, *tracking.by_ancilla] if tracking else []
    records = b"".join(_effect_record(sides, effect) for effect in effects)
    return {
        "history_t": guarantee.history_t,
        "random_flags": stage.random_flags,
        "unreset_ancillas": len(stage.unreset),
        "tracking": add_array(records, ffi.sizeof("drt_image_effect")),
        "timed": [_timed_fields(lists, add_array) if lists else {} for lists in guarantee.timed],
    }


def history_extension_of(layers: list[LayerFaults], add_array: _AddArray) -> dict[str, Any]:
    """Its other fields, which name the faults of a history."""
    return {
        "pairs": [add_array(records, ffi.sizeof("drt_image_pair")) for records in pair_records(layers)],
        "sites": add_array(site_records(layers), ffi.sizeof("drt_image_site")),
        "wrong_bits": add_array(wrong_bit_records(layers), ffi.sizeof("drt_image_parts")),
    }


def _effect_record(sides: list[Side], effect: Fault) -> bytes:
    ancillas = effect.left_logical >> 2 * sides[0].extraction.code.k
    missing = [0] * (2 - len(sides))
    syndromes = [gf2.field(effect.left_syndrome, side.checks) for side in sides] + missing
    classes = [gf2.field(effect.left_logical, side.classes) for side in sides] + missing
    return pack_bits([effect.syndrome, effect.flags, ancillas, *syndromes]) + struct.pack("<II", *classes)


def _timed_fields(lists: FaultLists, add_array: _AddArray) -> dict[str, Any]:
    return {name: add_array(*array) for name, array in lists.arrays.items()} | {"most_lit": lists.most_lit}
