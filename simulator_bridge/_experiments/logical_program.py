"""Turns a logical Stim circuit into the operations that code blocks have."""

from collections.abc import Iterator
from typing import NamedTuple

import stim

from decoder_rt import Code, InputError, unrolls_within

MAX_BLOCKS = 64
MAX_OPERATIONS = 100_000
MAX_NESTING = 16
ANNOTATIONS = frozenset({"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "TICK"})
SETTLE = "settle"  # As the tag of the gate I, and as the name of its operation.

_NATIVE = frozenset({"I", "X", "Y", "Z", "H", "S", "S_DAG", "CX", "R", "RX", "M", "MX"})
_SEQUENCES = {"MR": ("M", "R"), "MRX": ("MX", "RX")}
# The Pauli gate that a measurement result controls, by the gate's name and the place of the result.
_FEED_FORWARD = {
    ("CX", 0): "X",
    ("CY", 0): "Y",
    ("CZ", 0): "Z",
    ("CZ", 1): "Z",
    ("XCZ", 1): "X",
    ("YCZ", 1): "Y",
}


class Operation(NamedTuple):
    """A native gate or a settle on blocks, or MPAD on none.

    Attributes:
        inverted: Whether the recorded result is the opposite of the measured one.
        condition: For a Pauli gate under feed-forward, the result that controls it, as a negative index.
    """

    name: str
    blocks: tuple[int, ...]
    inverted: bool = False
    condition: int | None = None


class LogicalProgram:
    """A circuit that a code can run. Each qubit that it uses is a block, in ascending order.

    Attributes:
        instructions: The circuit without loops and annotations, one gate at a time, on block numbers.
        operations: The same in native gates.
        blocks: How many it needs.
    """

    def __init__(self, circuit: stim.Circuit, code: Code) -> None:
        if not code.is_css:
            raise InputError(
                f"{code.name} is not a CSS code, so it has no transversal preparation and readout, "
                "and cannot run a logical circuit."
            )
        if not unrolls_within(circuit, targets=MAX_OPERATIONS, nesting=MAX_NESTING):
            raise InputError(
                f"The circuit has more than {MAX_OPERATIONS} targets once its loops are unrolled."
            )
        gates = list(_single_gates(circuit))
        qubits = sorted({qubit for gate in gates for qubit in _qubits(gate)})
        if len(qubits) > MAX_BLOCKS:
            raise InputError(f"The circuit uses {len(qubits)} qubits, and the limit is {MAX_BLOCKS}.")
        self.blocks = len(qubits)
        self.instructions = [_renumbered(gate, qubits) for gate in gates]
        self.operations: list[Operation] = []
        for gate, instruction in zip(gates, self.instructions, strict=True):
            operations = _native(instruction)
            missing = sorted({operation.name for operation in operations} & {"H", "S", "S_DAG"})
            if missing and code.s_dagger_qubits is None:
                raise InputError(f"'{gate}' needs a transversal {missing[0]}, which {code.name} lacks.")
            self.operations += operations
        if not any(operation.name in ("M", "MX") for operation in self.operations):
            raise InputError("The circuit measures no qubit, so no shot of it could show an error.")


def _single_gates(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    results = 0
    for instruction in circuit.flattened():
        gate = stim.gate_data(instruction.name)
        if gate.name in ANNOTATIONS:
            continue
        is_operation = gate.is_unitary or gate.is_reset or gate.produces_measurements
        if not is_operation or gate.name.startswith("HERALDED") or any(instruction.gate_args_copy()):
            raise InputError(
                f"'{instruction}' is noise, which a logical circuit cannot have. "
                "The emulator adds noise to the physical qubits."
            )
        if instruction.tag == SETTLE and gate.name != "I":
            raise InputError(
                f"'{instruction}' cannot settle a block. Write I[{SETTLE}] on a line of its own."
            )
        for group in instruction.target_groups():
            single = _instruction(gate.name, group, SETTLE if instruction.tag == SETTLE else "")
            for place, target in enumerate(group):
                if target.is_sweep_bit_target:
                    raise InputError(f"'{single}' has a sweep bit, and the emulator has no values for those.")
                if target.is_measurement_record_target and not 0 < -target.value <= results:
                    raise InputError(f"'{single}' refers to a result that has not been measured.")
                if target.is_measurement_record_target and (gate.name, place) not in _FEED_FORWARD:
                    raise InputError(f"'{single}' would change a result. A result can only be a control.")
            results += single.num_measurements
            yield single


def _instruction(name: str, group: list[stim.GateTarget], tag: str) -> stim.CircuitInstruction:
    if stim.gate_data(name).takes_pauli_targets:
        group = [part for target in group for part in (stim.target_combiner(), target)][1:]
    return stim.CircuitInstruction(name, group, tag=tag)


def _qubits(instruction: stim.CircuitInstruction) -> list[int]:
    qubits = [target.qubit_value for target in instruction.targets_copy() if instruction.name != "MPAD"]
    return [qubit for qubit in qubits if qubit is not None]


def _renumbered(instruction: stim.CircuitInstruction, qubits: list[int]) -> stim.CircuitInstruction:
    def renumber(target: stim.GateTarget) -> stim.GateTarget:
        if instruction.name == "MPAD" or target.qubit_value is None:
            return target
        block, inverted = qubits.index(target.value), target.is_inverted_result_target
        if target.pauli_type != "I":
            return stim.target_pauli(block, target.pauli_type, inverted)
        return stim.target_inv(block) if inverted else stim.GateTarget(block)

    return stim.CircuitInstruction(
        instruction.name, list(map(renumber, instruction.targets_copy())), tag=instruction.tag
    )


def _native(instruction: stim.CircuitInstruction) -> list[Operation]:
    name, targets, blocks = instruction.name, instruction.targets_copy(), tuple(_qubits(instruction))
    inverted = sum(target.is_inverted_result_target for target in targets) % 2 == 1
    for place, target in enumerate(targets):
        if target.is_measurement_record_target:
            return [Operation(_FEED_FORWARD[name, place], (b,), condition=target.value) for b in blocks]
    if instruction.tag == SETTLE:
        return [Operation(SETTLE, blocks)]
    if name == "MPAD":
        return [Operation(name, (), targets[0].value == 1)]
    if name in _NATIVE or name in _SEQUENCES:
        return [Operation(part, blocks, inverted) for part in _SEQUENCES.get(name, (name,))]
    if not stim.gate_data(name).takes_pauli_targets and inverted:
        # Stim cannot decompose every measurement that has an inverted target.
        plain = _native(stim.CircuitInstruction(name, blocks))
        return [operation._replace(inverted=operation.name == "M") for operation in plain]
    try:
        parts = stim.Circuit(str(instruction)).decomposed()
    except ValueError as error:
        raise InputError(f"'{instruction}' cannot run: {str(error).splitlines()[0]}") from error
    return _merged([operation for part in _single_gates(parts) for operation in _native(part)])


def _merged(operations: list[Operation]) -> list[Operation]:
    """Stim writes Z and S-dagger as runs of S, and each gate would cost a cycle."""
    merged: list[Operation] = []
    for operation in operations:
        following = {"S": "Z", "Z": "S_DAG"}
        if merged and operation.name == "S" and merged[-1] in [operation._replace(name=n) for n in following]:
            merged[-1] = operation._replace(name=following[merged[-1].name])
        else:
            merged.append(operation)
    return merged
