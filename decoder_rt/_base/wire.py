"""The numbers of the wire protocol. See protocol/README.md."""

import numpy as np

from .._engine import ffi, lib
from .errors import InputError, RefusedError
from .native import status_message

PARTS_PER_BILLION = 1e9

BASES: dict[str, int] = {"X": lib.DRT_X, "Z": lib.DRT_Z}
GATES: dict[str, int] = {
    name.removeprefix("DRT_GATE_"): number for number, name in sorted(ffi.typeof("drt_gate").elements.items())
}
REASONS: dict[int, str] = {
    number: name.removeprefix("DRT_ERROR_").lower()
    for number, name in ffi.typeof("drt_status").elements.items()
}


def is_whole(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def recovery_mode(tracked: bool) -> int:
    if tracked not in (False, True):
        raise InputError(f"tracked must be True or False, not {tracked!r}.")
    return int(lib.DRT_TRACKED if tracked else lib.DRT_APPLIED)


def number_of(names: dict[str, int], name: str, what: str) -> int:
    if not isinstance(name, str) or name not in names:
        raise InputError(f"The {what} must be one of {', '.join(names)}, not {name!r}.")
    return names[name]


def refusal(status: int, message: str | None = None) -> RefusedError:
    return RefusedError(REASONS.get(status, f"error {status}"), message or status_message(status))
