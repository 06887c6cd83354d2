"""The paper's circuit-level depolarizing noise, with a separate rate for each source."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import stim

from ._errors import InputError

MAX_RATE = 0.5
_RESET_FLIPS = {"R": "X_ERROR", "RX": "Z_ERROR", "RY": "X_ERROR"}
_MEASURE_RESETS = {"MR": "R", "MRX": "RX", "MRY": "RY"}


@dataclass(frozen=True, kw_only=True)
class Noise:
    """The probability of a fault at each kind of location.

    Attributes:
        gate: Depolarizing noise after each one- and two-qubit gate.
        prepare: A flip after each preparation.
        measure: A flip of each measurement result.
        idle: Depolarizing noise on each qubit that waits for a time step.
    """

    gate: float = 0.0
    prepare: float = 0.0
    measure: float = 0.0
    idle: float = 0.0

    def __post_init__(self) -> None:
        for source, rate in asdict(self).items():
            if isinstance(rate, bool) or not isinstance(rate, int | float) or not 0 <= rate <= MAX_RATE:
                raise InputError(f"The {source} noise rate must be from 0 to {MAX_RATE}, not {rate!r}.")

    @classmethod
    def uniform(cls, p: float) -> Noise:
        """The paper's model: `p` for gates, preparations and measurements, and no idle noise."""
        return cls(gate=p, prepare=p, measure=p)

    def add_to(self, circuit: stim.Circuit) -> stim.Circuit:
        """A copy of a noiseless circuit with this noise. Each TICK ends a time step."""
        lines = []
        idle = everyone = set(range(circuit.num_qubits))
        for instruction in circuit.flattened():
            gate = stim.gate_data(instruction.name)
            if gate.name == "TICK":
                lines += [*_channel("DEPOLARIZE1", self.idle, sorted(idle)), "TICK"]
                idle = everyone
            elif gate.is_unitary or gate.is_reset or gate.produces_measurements:
                for targets in _disjoint_runs(instruction):
                    lines += self._noisy(gate, targets)
                    idle = idle - {target.value for target in targets}
            else:
                lines.append(str(instruction))
        return stim.Circuit("\n".join(lines))

    def _noisy(self, gate: stim.GateData, targets: list[stim.GateTarget]) -> list[str]:
        qubits = [target.value for target in targets]
        arguments = [self.measure] if gate.produces_measurements and self.measure else []
        lines = [str(stim.CircuitInstruction(gate.name, targets, arguments))]
        if gate.is_reset:
            lines += _channel(_RESET_FLIPS[_MEASURE_RESETS.get(gate.name, gate.name)], self.prepare, qubits)
        elif gate.is_unitary:
            lines += _channel("DEPOLARIZE2" if gate.is_two_qubit_gate else "DEPOLARIZE1", self.gate, qubits)
        return lines


def _channel(name: str, rate: float, qubits: list[int]) -> list[str]:
    return [f"{name}({rate!r}) {' '.join(map(str, qubits))}"] if rate and qubits else []


def _disjoint_runs(instruction: stim.CircuitInstruction) -> list[list[stim.GateTarget]]:
    """Splits an instruction where a qubit recurs, so that noise can come between its gates."""
    runs: list[list[stim.GateTarget]] = [[]]
    for group in instruction.target_groups():
        if {target.value for target in group} & {target.value for target in runs[-1]}:
            runs.append([])
        runs[-1] += group
    return runs
