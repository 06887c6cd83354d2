"""Asks Stim what each fault in a round does to the message and to the data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from .._base import gf2
from .._base.gf2 import Matrix
from .._codes.code import Code
from .noise import Noise
from .stage import Parity, Stage

_ANY_RATE = 1e-3


class Fault(NamedTuple):
    """What a fault does. Each field but the last is an integer whose bit i is entry i.

    Attributes:
        syndrome: The syndrome bits that it flips in its own round.
        flags: The flags that it raises.
        left_syndrome: The syndrome of the data error that it leaves behind.
        left_logical: That error's logical class. Bit i says that it anticommutes with the logical Z_i,
            and bit k + i with X_i.
        probability: How likely the fault is in one round.
    """

    syndrome: int
    flags: int
    left_syndrome: int
    left_logical: int
    probability: float


def effect_circuit(code: Code, stages: Sequence[Stage], flag_bits: int, noise: Noise | None) -> stim.Circuit:
    """Puts the stages between two noiseless measurements of every check and logical operator."""
    checks = len(code.checks)
    # Each logical qubit is entangled with a spare qubit, so that its X and its Z can both be watched.
    spare = max(code.n, *((stage.noisy_circuit or stage.circuit).num_qubits for stage in stages))
    products = [_product(row, code.n) for row in code.checks]
    for kind, rows in (("Z", code.logicals[code.k :]), ("X", code.logicals[: code.k])):
        products += [f"{_product(row, code.n)}*{kind}{spare + index}" for index, row in enumerate(rows)]
    ideal = stim.Circuit("MPP " + " ".join(products))

    circuit = ideal.copy()
    detectors: list[list[int]] = [[] for _ in range(checks + flag_bits)]
    for stage in stages:
        start = circuit.num_measurements
        for bit, parity in stage.syndrome.items():
            detectors[bit] = [bit, *_shifted(parity, start)]
        for bit, parity in stage.flags.items():
            detectors[checks + bit] = _shifted(parity, start)
        circuit += _noisy(stage, code.n, noise)
    detectors += [[index, circuit.num_measurements + index] for index in range(len(products))]
    circuit += ideal
    end = circuit.num_measurements
    lines = ("DETECTOR " + " ".join(f"rec[{index - end}]" for index in records) for records in detectors)
    return circuit + stim.Circuit("\n".join(lines))


def list_faults(circuit: stim.Circuit, checks: int, flag_bits: int) -> list[Fault]:
    """The error mechanisms of an effect circuit."""
    model = circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
    left = checks + flag_bits
    fields = [range(checks), range(checks, left), range(left, left + checks)]
    fields.append(range(left + checks, circuit.num_detectors))
    faults = []
    for line in str(model).splitlines():
        if line.startswith("error"):
            probability, _, targets = line.removeprefix("error(").partition(")")
            effect = sum(1 << int(target[1:]) for target in targets.split())
            syndrome, flags, left_syndrome, left_logical = (gf2.field(effect, span) for span in fields)
            faults.append(Fault(syndrome, flags, left_syndrome, left_logical, float(probability)))
    return faults


def _noisy(stage: Stage, n: int, noise: Noise | None) -> stim.Circuit:
    if noise is not None:
        return stage.noisy_circuit or noise.add_to(stage.circuit)
    # A fault on a waiting qubit equals one after its last operation, or one on the data at the start.
    circuit = stim.Circuit(f"DEPOLARIZE1({_ANY_RATE}) " + " ".join(map(str, range(n))))
    for instruction in Noise.uniform(_ANY_RATE).add_to(stage.circuit):
        circuit.append(instruction)
        if stim.gate_data(instruction.name).produces_measurements:
            circuit.append("DEPOLARIZE1", [target.value for target in instruction.targets_copy()], _ANY_RATE)
    return circuit


def _shifted(parity: Parity, start: int) -> list[int]:
    return [start + measurement for measurement in parity.measurements]


def _product(row: Matrix, n: int) -> str:
    kinds = row[:n] + 2 * row[n:]
    return "*".join(f"{'_XZY'[kinds[qubit]]}{qubit}" for qubit in np.flatnonzero(kinds))
