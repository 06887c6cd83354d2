"""Judges a shot: whether the noiseless circuit could have given its results."""

from collections.abc import Iterable
from functools import lru_cache

import stim

from .logical_program import LogicalProgram


class Reference:
    """Runs the circuit as it was written on bare qubits, and postselects each result."""

    def __init__(self, program: LogicalProgram) -> None:
        self._blocks = program.blocks
        self._gates = [(gate, _observable(gate)) for gate in program.instructions]
        self._allows = lru_cache(maxsize=1024)(self._simulate)

    def allows(self, results: Iterable[bool]) -> bool:
        return self._allows(tuple(results))

    def _simulate(self, results: tuple[bool, ...]) -> bool:
        simulator, remaining, spare = stim.TableauSimulator(), iter(results), self._blocks
        for gate, observable in self._gates:
            if observable is not None:
                result = next(remaining)
                expectation = simulator.peek_observable_expectation(observable)
                if expectation == (1 if result else -1):
                    return False
                if not expectation:
                    simulator.postselect_observable(observable, desired_value=result)
            elif stim.gate_data(gate.name).is_reset:
                # A reset would collapse an entangled qubit at random, and so rule out possible results.
                qubit = gate.targets_copy()[0].value
                if not simulator.peek_bloch(qubit).weight:
                    simulator.swap(qubit, spare)
                    spare += 1
            simulator.do(gate)
        return True


def _observable(gate: stim.CircuitInstruction) -> stim.PauliString | None:
    """What a gate measures, signed so that the eigenvalue -1 is recorded as 1."""
    if not gate.num_measurements:
        return None
    targets = gate.target_groups()[0]
    if gate.name == "MPAD":
        return stim.PauliString("-" if targets[0].value else "+")
    observable, basis = stim.PauliString(0), gate.name[-1] if gate.name[-1] in "XY" else "Z"
    for target in targets:
        kind = basis if target.pauli_type == "I" else target.pauli_type
        observable *= stim.PauliString(f"{'-' * target.is_inverted_result_target}{kind}{target.value}")
    return observable
