"""Asks Stim what each fault in a round does to the message and to the data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from .._base import gf2
from .._base.errors import InputError
from .._base.gf2 import Matrix
from .._codes import pauli_text
from .._codes.code import Code
from .._codes.logicals import swap_halves
from .noise import Noise
from .stage import Parity, Stage

_ANY_RATE = 1e-3
_FROM_ZERO = {"X": "H", "Y": "H_YZ", "Z": "I"}  # Turns the state 0 into that of result 0 in a basis.


class Fault(NamedTuple):
    """What a fault does. Each field but the last is an integer whose bit i is entry i.

    Attributes:
        syndrome: The syndrome bits that it flips in its own round.
        flags: The flags that it raises.
        left_syndrome: The syndrome of the data error that it leaves behind.
        left_logical: That error's logical class. Bit i says that it anticommutes with the logical Z_i,
            and bit k + i with X_i. Bit 2k + i says that it leaves ancilla i of `Stage.unreset` in the
            opposite state to its reported result.
        probability: How likely the fault is in one round.
    """

    syndrome: int
    flags: int
    left_syndrome: int
    left_logical: int
    probability: float


def effect_circuit(code: Code, stages: Sequence[Stage], flag_bits: int, noise: Noise | None) -> stim.Circuit:
    """Puts the stages between two noiseless measurements of every check and logical operator.

    The error that is left is what remains once the byproducts of the reported results are undone.
    """
    checks = len(code.checks)
    # Each logical qubit is entangled with a spare qubit, so that its X and its Z can both be watched.
    spare = max(code.n, *((stage.noisy_circuit or stage.circuit).num_qubits for stage in stages))
    products = [product_text(row, code.n) for row in code.checks]
    for kind, rows in (("Z", code.logicals[code.k :]), ("X", code.logicals[: code.k])):
        products += [f"{product_text(row, code.n)}*{kind}{spare + index}" for index, row in enumerate(rows)]
    ideal = stim.Circuit("MPP " + " ".join(products))

    circuit = ideal.copy()
    detectors: list[list[int]] = [[] for _ in range(checks + flag_bits)]
    left = [[index] for index in range(len(products))]
    for stage in stages:
        start = circuit.num_measurements
        for bit, parity in stage.syndrome.items():
            detectors[bit] = [bit, *_shifted(parity, start)]
        for bit, parity in stage.flags.items():
            detectors[checks + bit] = _shifted(parity, start) if bit < flag_bits - stage.random_flags else []
        for pauli, when in stage.byproducts:
            for index in gf2.ones(error_of(code, pauli)):
                left[index] += _shifted(when, start)
        for qubit, basis, _ in stage.unreset:
            circuit.append(_FROM_ZERO[basis], [qubit])
        circuit += _noisy(stage, code.n, noise)
        for qubit, basis, measurement in stage.unreset:
            left.append([start + measurement, circuit.num_measurements])
            circuit.append(f"M{basis}", [qubit])
    for index in range(len(products)):
        left[index].append(circuit.num_measurements + index)
    detectors += left
    circuit += ideal
    end = circuit.num_measurements
    lines = ("DETECTOR " + " ".join(f"rec[{index - end}]" for index in records) for records in detectors)
    return circuit + stim.Circuit("\n".join(lines))


def list_faults(circuit: stim.Circuit, checks: int, flag_bits: int) -> list[Fault]:
    """The error mechanisms of an effect circuit."""
    try:
        model = circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
    except ValueError as error:  # Only a stored description can be so. A user's round has been checked.
        cause = str(error).partition("\n")[0]
        raise InputError(f"The round does not do what its description says. Stim says: {cause}") from error
    faults = []
    for line in str(model).splitlines():
        if line.startswith("error"):
            probability, _, targets = line.removeprefix("error(").partition(")")
            effect = sum(1 << int(target[1:]) for target in targets.split())
            faults.append(fault_of(effect, checks, flag_bits, float(probability)))
    return faults


def fault_of(detectors: int, checks: int, flag_bits: int, probability: float) -> Fault:
    """The fault that lights these detectors of an effect circuit."""
    left = checks + flag_bits
    return Fault(
        gf2.field(detectors, range(checks)),
        gf2.field(detectors, range(checks, left)),
        gf2.field(detectors, range(left, left + checks)),
        detectors >> left + checks,
        probability,
    )


def error_of(code: Code, pauli: str) -> int:
    """The syndrome of an operator such as ``"X2*X3"``, followed by its class as in `Fault.left_logical`."""
    row = pauli_text.to_row(stim.PauliString(code.n) * stim.PauliString(pauli))
    watched = np.vstack([code.checks, code.logicals[code.k :], code.logicals[: code.k]])
    return gf2.apply(gf2.to_ints(watched), swap_halves(row, code.n))


def _noisy(stage: Stage, n: int, noise: Noise | None) -> stim.Circuit:
    if noise is not None:
        return stage.noisy_circuit or noise.add_to(stage.circuit)
    # A fault on a waiting qubit equals one after its last operation, or one on the data at the start.
    circuit = stim.Circuit(f"DEPOLARIZE1({_ANY_RATE}) " + " ".join(map(str, range(n))))
    for instruction in Noise.uniform(_ANY_RATE).add_to(stage.circuit):
        if not stim.gate_data(instruction.name).produces_measurements:
            circuit.append(instruction)
            continue
        # One instruction may measure a qubit twice, and a fault can come between.
        for target in instruction.targets_copy():
            circuit.append(instruction.name, [target], instruction.gate_args_copy())
            circuit.append("DEPOLARIZE1", [target.value], _ANY_RATE)
    return circuit


def _shifted(parity: Parity, start: int) -> list[int]:
    return [start + measurement for measurement in parity.measurements]


def product_text(row: Matrix, n: int) -> str:
    """A Pauli row as a target of Stim's MPP, such as "X0*Z3"."""
    kinds = row[:n] + 2 * row[n:]
    return "*".join(f"{'_XZY'[kinds[qubit]]}{qubit}" for qubit in np.flatnonzero(kinds))
