"""The paper's circuit-level depolarizing noise, with a separate rate for each source."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from numbers import Real

import stim

from .._base.errors import InputError

MAX_RATE = 0.5
_RESET_FLIPS = {"R": "X_ERROR", "RX": "Z_ERROR", "RY": "X_ERROR"}
_MEASUREMENTS = {"M", "MX", "MY", "MXX", "MYY", "MZZ", "MPP"}
_Group = list[stim.GateTarget]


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
            if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 <= float(rate) <= MAX_RATE:
                raise InputError(f"The {source} noise rate must be from 0 to {MAX_RATE}, not {rate!r}.")
            object.__setattr__(self, source, float(rate))

    @classmethod
    def uniform(cls, p: float) -> Noise:
        """The paper's model: `p` for gates, preparations and measurements, and no idle noise."""
        return cls(gate=p, prepare=p, measure=p)

    def add_to(self, circuit: stim.Circuit) -> stim.Circuit:
        """A copy of a circuit with this noise, on top of any that it has. Each TICK ends a time step."""
        lines = []
        idle = everyone = set(range(circuit.num_qubits))
        for instruction in circuit.flattened():
            gate = stim.gate_data(instruction.name)
            arguments = instruction.gate_args_copy()
            if gate.name == "TICK":
                lines += [*_channel("DEPOLARIZE1", self.idle, sorted(idle)), "TICK"]
                idle = everyone
            elif gate.is_unitary or gate.is_reset or gate.name in _MEASUREMENTS:
                for groups in _disjoint_runs(instruction):
                    lines += self._noisy(gate, arguments, groups)
                    idle = idle.difference(*map(_qubits, groups))
            else:
                # Stim prints six digits of a rate, so the rates are written here.
                targets = str(stim.CircuitInstruction(gate.name, instruction.targets_copy(), arguments))
                head = f"{gate.name}({', '.join(map(repr, arguments))})"
                lines.append(head + targets.partition(")")[2] if arguments else targets)
        return stim.Circuit("\n".join(lines))

    def _noisy(self, gate: stim.GateData, arguments: list[float], groups: list[_Group]) -> list[str]:
        head = gate.name
        if gate.produces_measurements and (self.measure or arguments):
            own = arguments[0] if arguments else 0.0
            head += f"({own + self.measure - 2 * own * self.measure!r})"
        joiner = "*" if gate.takes_pauli_targets else " "
        lines = [" ".join([head, *(joiner.join(map(_target_text, group)) for group in groups)])]
        by_size: dict[int, list[int]] = {1: [], 2: []}
        for qubits in map(_qubits, groups):
            by_size.setdefault(len(qubits), []).extend(qubits)
        if gate.is_reset:
            lines += _channel(_RESET_FLIPS[gate.name.removeprefix("M")], self.prepare, by_size[1])
        elif gate.is_unitary:
            if self.gate and max(by_size) > 2:
                raise InputError(f"The noise model has no channel for {gate.name} on {max(by_size)} qubits.")
            lines += _channel("DEPOLARIZE1", self.gate, by_size[1])
            lines += _channel("DEPOLARIZE2", self.gate, by_size[2])
        return lines


def _channel(name: str, rate: float, qubits: list[int]) -> list[str]:
    return [f"{name}({rate!r}) {' '.join(map(str, qubits))}"] if rate and qubits else []


def _qubits(group: _Group) -> list[int]:
    """The qubits of one gate, without its classical controls."""
    return [qubit for target in group if (qubit := target.qubit_value) is not None]


def _target_text(target: stim.GateTarget) -> str:
    if target.is_measurement_record_target:
        return f"rec[{target.value}]"
    if target.is_sweep_bit_target:
        return f"sweep[{target.value}]"
    return f"{'!' * target.is_inverted_result_target}{target.pauli_type.strip('I')}{target.value}"


def _disjoint_runs(instruction: stim.CircuitInstruction) -> list[list[_Group]]:
    """Splits an instruction where a qubit recurs, so that noise can come between its gates."""
    runs: list[list[_Group]] = [[]]
    busy: set[int] = set()
    for group in instruction.target_groups():
        qubits = _qubits(group)
        if busy.intersection(qubits):
            runs.append([])
            busy.clear()
        runs[-1].append(group)
        busy.update(qubits)
    return runs
