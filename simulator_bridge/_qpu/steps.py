"""A step of the tableau QPU: one physical circuit, and the places in it where a fault can be put."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import stim

from decoder_rt import InputError


class PauliFault(NamedTuple):
    """A fault at one place of a shot.

    Attributes:
        step: An index into `TableauQpu.steps`.
        after: How many of the step's `operations` come before the error. 0 puts it on the step's input.
        pauli: The error in the step's own numbering of qubits, such as ``"X3*Z7"``. Empty for none.
        flip: Whether the last of those operations, which must be a measurement, gives the wrong result.
    """

    step: int
    after: int
    pauli: str = ""
    flip: bool = False


class Step:
    """A stage of a round, a preparation, a transversal gate or a readout.

    A step numbers its own qubits: first the block's data, and then the ancillas or a CNOT's target block.

    Attributes:
        name: Such as ``"X checks"``, ``"prepare Z"``, ``"CNOT"`` or ``"readout X"``.
        blocks: The blocks that it acts on.
    """

    def __init__(
        self, name: str, blocks: tuple[int, ...], circuit: stim.Circuit, qubits: Sequence[int]
    ) -> None:
        self.name, self.blocks = name, blocks
        self._own, self._qubits = circuit.flattened(), qubits
        self._placed = stim.Circuit()
        for instruction in self._own:
            self._placed.append(self._place(instruction))

    @cached_property
    def operations(self) -> list[stim.CircuitInstruction]:
        """Each single gate, reset and measurement, in order and without noise."""
        return [
            stim.CircuitInstruction(instruction.name, group)
            for instruction in self._own
            if is_operation(instruction)
            for group in instruction.target_groups()
        ]

    def single_faults(self, index: int) -> Iterator[PauliFault]:
        """Every Pauli error after one operation, and every wrong result, if this is step `index`."""
        for after, operation in enumerate(self.operations, 1):
            qubits = [target.value for target in operation.targets_copy()]
            for flip in (False, True)[: 1 + operation.num_measurements]:
                for kinds in product("IXYZ", repeat=len(qubits)):
                    factors = [f"{kind}{q}" for kind, q in zip(kinds, qubits, strict=True) if kind != "I"]
                    if factors or flip:
                        yield PauliFault(index, after, "*".join(factors), flip)

    def __repr__(self) -> str:
        return f"<Step {self.name} on {self.blocks}>"

    def _run(self, simulator: stim.TableauSimulator, faults: Sequence[PauliFault]) -> list[bool]:
        """Returns the measurement results."""
        wrong = []
        if faults:
            pieces, ends = self._pieces
            errors = sorted(((fault.after, self._error_of(fault)) for fault in faults), key=lambda e: e[0])
            start = 0
            for after, error in errors:
                for piece in pieces[start : ends[after]]:
                    simulator.do(piece)
                simulator.do_circuit(error)
                start = ends[after]
            for piece in pieces[start:]:
                simulator.do(piece)
            wrong = [self._results_after[fault.after] - 1 for fault in faults if fault.flip]
        else:
            simulator.do_circuit(self._placed)
        count = self._placed.num_measurements
        results: list[bool] = simulator.current_measurement_record()[-count:] if count else []
        for position in wrong:
            results[position] ^= True
        return results

    @cached_property
    def _pieces(self) -> tuple[list[stim.CircuitInstruction], list[int]]:
        """The placed circuit with its operations apart, and the number of pieces up to each operation."""
        pieces, ends = [], [0]
        for instruction in self._placed:
            if not is_operation(instruction):
                pieces.append(instruction)
                continue
            for group in instruction.target_groups():
                pieces.append(stim.CircuitInstruction(instruction.name, group, instruction.gate_args_copy()))
                ends.append(len(pieces))
        return pieces, ends

    @cached_property
    def _results_after(self) -> list[int]:
        counts = [0]
        for operation in self.operations:
            counts.append(counts[-1] + operation.num_measurements)
        return counts

    def _error_of(self, fault: PauliFault) -> stim.Circuit:
        if not 0 <= fault.after <= len(self.operations):
            raise InputError(f"{fault} lies outside {self}, which has {len(self.operations)} operations.")
        if fault.flip and not (fault.after and self.operations[fault.after - 1].num_measurements):
            raise InputError(f"{fault} flips a result, but follows no measurement of {self}.")
        try:
            pauli = stim.PauliString(fault.pauli)
        except ValueError as error:
            raise InputError(f"The error of {fault} is not a Pauli operator such as 'X3*Z7'.") from error
        if len(pauli) > len(self._qubits):
            raise InputError(f"{fault} acts outside {self}, which has {len(self._qubits)} qubits.")
        return stim.Circuit("\n".join(f"{'IXYZ'[pauli[q]]} {self._qubits[q]}" for q in pauli.pauli_indices()))

    def _place(self, instruction: stim.CircuitInstruction) -> stim.CircuitInstruction:
        targets = []
        for target in instruction.targets_copy():
            qubit, inverted = self._qubits[target.value], target.is_inverted_result_target
            if target.pauli_type != "I":
                targets.append(stim.target_pauli(qubit, target.pauli_type, inverted))
            else:
                targets.append(stim.target_inv(qubit) if inverted else qubit)
        return stim.CircuitInstruction(instruction.name, targets, instruction.gate_args_copy())


def is_operation(instruction: stim.CircuitInstruction) -> bool:
    gate = stim.gate_data(instruction.name)
    return bool(gate.is_unitary or gate.is_reset or gate.produces_measurements)
