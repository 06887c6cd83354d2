"""Tells whether each flag of a CSS code's round warns of X errors or of Z errors."""

from dataclasses import replace
from typing import NamedTuple

from ..._base import gf2
from ..._codes.code import Code
from ..fault_effects import effect_circuit, list_faults
from ..noise import Noise
from ..stage import Checks, Stage
from .operations import Operation, to_circuit


class FlagType(NamedTuple):
    """What a flag warns of.

    Attributes:
        checks: The type of error that mostly comes with it, or None if there is nothing to choose.
        warns_of_both: Whether it comes with spread errors, on two or more qubits, of both types.
    """

    checks: Checks | None
    warns_of_both: bool


def flag_types(code: Code, stage: Stage, operations: list[Operation]) -> list[FlagType]:
    """Counts the data errors that come with each flag, of which `stage` has bits 0 and up.

    Only X and Z faults on one qubit are counted: a fault on two can pair any flag with any data error.
    """
    probed = []
    for operation in operations:
        if not operation.is_noise:
            probed.append(operation._replace(rates=()))
            probed += [
                Operation(flip, (q,), (1e-3,)) for q in operation.qubits for flip in ("X_ERROR", "Z_ERROR")
            ]
    stage = replace(stage, noisy_circuit=to_circuit(probed, noisy=True))
    count = len(stage.flags)
    faults = list_faults(effect_circuit(code, [stage], count, Noise()), len(code.checks), count)

    x_checks, k = len(code.hx), code.k
    sides = (
        (range(x_checks, len(code.checks)), range(k), code.hz, code.logicals[k:, code.n :]),
        (range(x_checks), range(k, 2 * k), code.hx, code.logicals[:k, : code.n]),
    )
    scores = []
    for syndrome_bits, logical_bits, checks, logicals in sides:
        single = set(zip(gf2.to_ints(checks.T), gf2.to_ints(logicals.T), strict=True))
        errors: list[set[tuple[int, int]]] = [set() for _ in range(count)]
        for fault in faults:
            error = (
                gf2.field(fault.left_syndrome, syndrome_bits),
                gf2.field(fault.left_logical, logical_bits),
            )
            for flag in gf2.ones(fault.flags if any(error) else 0):
                errors[flag].add(error)
        scores.append([(len(found - single), len(found)) for found in errors])
    return [
        FlagType(None if x == z else Checks.X if x > z else Checks.Z, bool(x[0] and z[0]))
        for x, z in zip(*scores, strict=True)
    ]
