"""Turns a user's Stim circuit into the stages of a round."""

import logging
import os
from collections.abc import Iterator
from dataclasses import replace

import stim

from ..._base.errors import InputError
from ..._codes.code import Code
from ..stage import Checks, Herald, Parity, Stage, UnresetAncilla
from .cutting import cuts, self_contained, split
from .experiment import Candidate, candidates
from .flag_types import flag_types
from .flows import Flows
from .operations import Operation, read_circuit, require_no_foreign, to_circuit

_log = logging.getLogger("decoder_rt")
_MAX_CUTS_TRIED = 8  # Between the X half and the Z half. Each try has Stim analyse both parts.
_Round = tuple[Code, tuple[Stage, ...], int]


def import_round(source: stim.Circuit | str | os.PathLike[str], code: Code | None) -> _Round:
    """The code, the stages and the number of flags that warn of X errors."""
    circuit, name = read_circuit(source)
    refusals = []
    try:
        for candidate in candidates(circuit, code.n if code else None, name):
            try:
                return _round_of(candidate, code, name)
            except InputError as refusal:
                refusals.append(refusal)
    except InputError as refusal:
        refusals.append(refusal)
    raise refusals[0]


def _round_of(candidate: Candidate, code: Code | None, name: str) -> _Round:
    n = candidate.n
    require_no_foreign(candidate.operations, name)
    operations, unreset = self_contained(candidate.operations, n, name)
    resets = [Operation(f"R{ancilla.basis}", (ancilla.qubit,)) for ancilla in unreset]
    flows = Flows(resets + operations, n, name, {ancilla.qubit for ancilla in unreset})
    if code is None:
        code = flows.measured_code()
    has_noise = any(operation.is_noisy for operation in operations)
    whole, random_flags = _stage(operations, flows, code, Checks.BOTH, has_noise, unreset)
    for remark in [*candidate.remarks, *_remarks(operations, whole, name)]:
        _log.warning("%s", remark)
    flows.report_repeats()
    if (
        code.is_css
        and not whole.needs_tracking
        and (halves := _halves(operations, whole, code, name, has_noise))
    ):
        return code, halves, len(halves[0].flags)
    flags = list(whole.flags.values())
    of_x, of_z = _flags_by_type(code, whole, operations, name) if code.is_css else (flags, [])
    whole = replace(whole, flags=dict(enumerate(of_x + of_z + random_flags)), random_flags=len(random_flags))
    return code, (whole,), len(of_x)


def _remarks(operations: list[Operation], stage: Stage, name: str) -> Iterator[str]:
    if any(operation.name == "FEEDBACK" for operation in operations):
        yield (
            f"The Pauli gates that results control in {name} are left out, and the decoder tracks them "
            "instead. The hardware must not apply them."
        )
    if stage.unreset:
        yield (
            f"{name} never resets the ancillas {[ancilla.qubit for ancilla in stage.unreset]}, so the "
            "decoder adds each round's results to the last one's. If the hardware resets them, write that in."
        )


def _flags_by_type(
    code: Code, stage: Stage, operations: list[Operation], name: str
) -> tuple[list[Parity], list[Parity]]:
    """The flags that warn of X errors, and those that warn of Z errors."""
    types = list(zip(stage.flags.values(), flag_types(code, stage, operations), strict=True))
    if both := [flag.measurements for flag, kind in types if kind.warns_of_both]:
        _log.warning(
            "In %s, the flags from the measurements %s warn of both X and Z errors. "
            "Each is used for one type only.",
            name,
            both,
        )
    return (
        [flag for flag, kind in types if kind.checks != Checks.Z],
        [flag for flag, kind in types if kind.checks == Checks.Z],
    )


def _stage(
    operations: list[Operation],
    flows: Flows,
    code: Code,
    checks: Checks,
    has_noise: bool,
    unreset: tuple[UnresetAncilla, ...] = (),
) -> tuple[Stage, list[Parity]]:
    """The stage, and apart from it its random flags."""
    bits = range(len(code.checks))
    if checks != Checks.BOTH:
        bits = bits[: len(code.hx)] if checks == Checks.X else bits[len(code.hx) :]
    message = flows.message(code, bits, [ancilla.measurement for ancilla in unreset])
    used = {qubit for operation in operations if not operation.is_noise for qubit in operation.qubits}
    used.update(range(code.n))
    operations = [op for op in operations if len(op.qubits) != 1 or op.qubits[0] in used]
    stage = Stage(
        checks,
        to_circuit(operations, noisy=False),
        message.syndrome,
        dict(enumerate(message.flags)),
        to_circuit(operations, noisy=True) if has_noise else None,
        message.byproducts,
        unreset,
        heralds=tuple(_heralds(operations)),
    )
    return stage, message.random_flags


def _heralds(operations: list[Operation]) -> Iterator[Herald]:
    after = 0
    for operation in operations:
        if operation.is_heralded:
            yield Herald(operation.qubits[0], after, operation.herald_rates)
        after += bool(operation.qubits) and not operation.is_noise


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
                _stage(part, Flows(part, code.n, name), code, checks, has_noise)[0]
                for part, checks in zip(parts, (Checks.X, Checks.Z), strict=True)
            )
        except InputError:
            continue
        if x_half.needs_tracking or z_half.needs_tracking:
            continue
        if len(x_half.flags) + len(z_half.flags) == len(whole.flags) and all(
            kind.checks in (None, half.checks) and not kind.warns_of_both
            for half, part in zip((x_half, z_half), parts, strict=True)
            for kind in flag_types(code, half, part)
        ):
            return x_half, replace(z_half, flags={len(x_half.flags) + i: p for i, p in z_half.flags.items()})
    return None
