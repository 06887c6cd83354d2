"""Turns a user's Stim circuit into the stages of a round."""

import logging
import os
from dataclasses import replace

import stim

from ..._base.errors import InputError
from ..._codes.code import Code
from ..stage import Checks, Stage
from .cutting import cuts, data_qubits, one_round, split
from .flag_types import flag_types
from .flows import Flows
from .operations import Operation, read_operations, to_circuit

_log = logging.getLogger("decoder_rt")
_MAX_CUTS_TRIED = 8


def import_round(
    source: stim.Circuit | str | os.PathLike[str], code: Code | None
) -> tuple[Code, tuple[Stage, ...], int]:
    """The code, the stages and the number of flags that warn of X errors."""
    operations, name = read_operations(source)
    if code is None:
        operations, n = _data_first(operations, name)
    else:
        n = code.n
    operations = one_round(operations, n, name)
    flows = Flows(operations, n, name)
    if code is None:
        code = flows.measured_code()
    has_noise = any(operation.is_noisy for operation in operations)
    whole = _stage(operations, flows, code, Checks.BOTH, has_noise)
    flows.report_repeats()
    if not code.is_css:
        return code, (whole,), len(whole.flags)
    if halves := _halves(operations, whole, code, name, has_noise):
        return code, halves, len(halves[0].flags)
    types = flag_types(code, whole, operations)
    if both := [whole.flags[bit].measurements for bit, kind in enumerate(types) if kind.warns_of_both]:
        _log.warning(
            "In %s, the flags from the measurements %s warn of both X and Z errors. "
            "Each is used for one type only.",
            name,
            both,
        )
    order = sorted(whole.flags, key=lambda bit: types[bit].checks == Checks.Z)
    whole = replace(whole, flags={position: whole.flags[bit] for position, bit in enumerate(order)})
    return code, (whole,), sum(kind.checks != Checks.Z for kind in types)


def _data_first(operations: list[Operation], name: str) -> tuple[list[Operation], int]:
    data = data_qubits(operations, name)
    if data != list(range(len(data))):
        others = sorted({qubit for operation in operations for qubit in operation.qubits}.difference(data))
        _log.warning(
            "The qubits of %s are renumbered: the data qubits %s become 0 to %d, "
            "and the others follow in order.",
            name,
            data,
            len(data) - 1,
        )
        numbers = {qubit: number for number, qubit in enumerate(data + others)}
        operations = [old._replace(qubits=tuple(numbers[q] for q in old.qubits)) for old in operations]
    return operations, len(data)


def _stage(operations: list[Operation], flows: Flows, code: Code, checks: Checks, has_noise: bool) -> Stage:
    bits = range(len(code.checks))
    if checks != Checks.BOTH:
        bits = bits[: len(code.hx)] if checks == Checks.X else bits[len(code.hx) :]
    syndrome, flags = flows.message_bits(code, bits)
    used = {qubit for operation in operations if not operation.is_noise for qubit in operation.qubits}
    used.update(range(code.n))
    noisy = to_circuit((op for op in operations if len(op.qubits) != 1 or op.qubits[0] in used), noisy=True)
    return Stage(checks, flows.circuit, syndrome, dict(enumerate(flags)), noisy if has_noise else None)


def _halves(
    operations: list[Operation], whole: Stage, code: Code, name: str, has_noise: bool
) -> tuple[Stage, Stage] | None:
    """The X half and the Z half, if each can run without the other and no flag is lost or misplaced."""
    if not len(code.hx) or not len(code.hz):
        return None
    sources = [whole.syndrome[bit].measurements for bit in range(len(code.checks))]
    last_x, first_z = max(map(max, sources[: len(code.hx)])), min(map(min, sources[len(code.hx) :]))
    splits = (split(operations, cut, code.n) for cut in cuts(operations)[last_x:first_z])
    for _, parts in zip(range(_MAX_CUTS_TRIED), filter(None, splits), strict=False):
        try:
            x_half, z_half = (
                _stage(part, Flows(part, code.n, name), code, checks, has_noise)
                for part, checks in zip(parts, (Checks.X, Checks.Z), strict=True)
            )
        except InputError:
            continue
        if len(x_half.flags) + len(z_half.flags) == len(whole.flags) and all(
            kind.checks in (None, half.checks) and not kind.warns_of_both
            for half, part in zip((x_half, z_half), parts, strict=True)
            for kind in flag_types(code, half, part)
        ):
            return x_half, replace(z_half, flags={len(x_half.flags) + i: p for i, p in z_half.flags.items()})
    return None
