"""A Stim circuit as a flat list of single operations, within stated limits."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

import stim

from ..._base.errors import InputError
from ..._base.stim_loops import unrolls_within
from ..._base.text_input import read_text

MAX_QUBITS = 2048
MAX_OPERATIONS = 100_000
MAX_NESTING = 8

_IGNORED = {"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR"}
_CORRELATED = {"E", "ELSE_CORRELATED_ERROR"}
_PRODUCT = (
    "the faults inside it are not known. Write it out as gates on one or two qubits and single measurements"
)
_REFUSED = {
    **dict.fromkeys(("MPP", "MXX", "MYY", "MZZ", "SPP", "SPP_DAG"), _PRODUCT),
    **dict.fromkeys(("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"), "a message has no place for heralds"),
    "MPAD": "it records a result that no qubit gives. Remove it",
}


class Operation(NamedTuple):
    """One gate, reset, measurement, noise channel or TICK. Only correlated noise has `paulis`."""

    name: str
    qubits: tuple[int, ...] = ()
    rates: tuple[float, ...] = ()
    paulis: str = ""

    @property
    def measures(self) -> bool:
        return self.name.startswith("M")

    @property
    def resets(self) -> bool:
        return self.name.startswith(("R", "MR"))

    @property
    def is_noise(self) -> bool:
        return bool(self.rates) and not self.measures

    @property
    def is_noisy(self) -> bool:
        return any(self.rates)

    @property
    def entangles(self) -> bool:
        return len(self.qubits) == 2 and not self.rates


def read_operations(source: stim.Circuit | str | os.PathLike[str]) -> tuple[list[Operation], str]:
    """The operations, and a name for messages. Annotations and the ! of a measurement are dropped."""
    if isinstance(source, stim.Circuit):
        circuit, name = source, "the circuit"
    elif isinstance(source, str) and "\n" in source:
        raise InputError("A string is taken as a path. For the text of a circuit, pass stim.Circuit(text).")
    elif isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        circuit = _parse(read_text(source), name)
    else:
        raise InputError(f"A stim.Circuit or a path is needed, not a value of type {type(source).__name__}.")
    if not unrolls_within(circuit, targets=MAX_OPERATIONS, nesting=MAX_NESTING, name=name):
        raise _too_long(name)
    if circuit.num_qubits > MAX_QUBITS:
        raise InputError(f"{name} uses qubit {circuit.num_qubits - 1}, but the limit is {MAX_QUBITS} qubits.")
    return _flatten(circuit, name), name


def to_circuit(operations: Iterable[Operation], *, noisy: bool) -> stim.Circuit:
    lines = []
    for name, qubits, rates, paulis in (op for op in operations if noisy or not op.is_noise):
        head = f"{name}({', '.join(map(repr, rates))})" if rates and noisy else name
        lines.append(" ".join([head, *(f"{paulis[i : i + 1]}{qubit}" for i, qubit in enumerate(qubits))]))
    return stim.Circuit("\n".join(lines))


def _parse(text: str, name: str) -> stim.Circuit:
    text = re.sub("#.*", "", text)
    if text.count("\n") > 2 * MAX_OPERATIONS:
        raise _too_long(name)
    depth = 0
    for brace in re.findall("[{}]", text):
        depth += 1 if brace == "{" else -1
        if depth > MAX_NESTING:
            raise _too_deep(name)
    try:
        return stim.Circuit(text + "\n")
    except (ValueError, IndexError) as error:
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(f"{name}{_bad_line(text)} is not valid Stim: {cause}.") from error


def _bad_line(text: str) -> str:
    """Stim's own messages name no line."""
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if "{" not in line and "}" not in line:
                stim.Circuit(line + "\n")
        except (ValueError, IndexError):
            return f", line {number}"
    return ""


def _too_long(name: str) -> InputError:
    return InputError(
        f"{name} has more than the limit of {MAX_OPERATIONS} targets once its loops are unrolled. "
        "One round is enough."
    )


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} nests its loops deeper than the limit of {MAX_NESTING}.")


def _flatten(circuit: stim.Circuit, name: str) -> list[Operation]:
    operations = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            operations += _flatten(item.body_copy(), name) * item.repeat_count
        elif item.name in _REFUSED:
            raise InputError(
                f"{name} uses {item.name}, which cannot be decoded because {_REFUSED[item.name]}."
            )
        elif item.name == "TICK":
            operations.append(Operation("TICK"))
        elif item.name not in _IGNORED:
            gate, rates = item.name, tuple(item.gate_args_copy())
            for group in item.target_groups():
                qubits = tuple(target.qubit_value for target in group)
                if None in qubits:
                    raise InputError(
                        f"{name} has feedback, in '{str(item)[:60]}'. A round must be a fixed circuit, "
                        "with no gate that a result or a sweep bit controls."
                    )
                paulis = "".join(target.pauli_type for target in group) if gate in _CORRELATED else ""
                operations.append(Operation(gate, qubits, rates, paulis))
    return operations
