"""A Stim circuit as a flat list of single operations, within stated limits."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

import stim

from ..._base.errors import InputError
from ..._base.stim_loops import unrolls_within
from ..._base.text_input import printable, read_text
from ..qasm import is_qasm, read_qasm

MAX_QUBITS = 2048
MAX_OPERATIONS = 100_000
MAX_NESTING = 8

USE_EXPERIMENT = "To decode it as a whole experiment, give it to --experiment."

_IGNORED = {"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR"}
_CORRELATED = {"E", "ELSE_CORRELATED_ERROR"}
_HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")
_PRODUCT = (
    "the faults inside it are not known. Write it out as gates on one or two qubits and single measurements"
)
_NOT_IN_A_ROUND = {
    **dict.fromkeys(("MPP", "MXX", "MYY", "MZZ", "SPP", "SPP_DAG"), _PRODUCT),
    "MPAD": "it records a result that no qubit gives. Remove it",
    "a sweep bit": "the decoder is not told its value",
}
# A comment, or a name with its tag. A tag may hold a #.
_COMMENT_OR_TAG = re.compile(r"#.*|\b(?!rec\[|sweep\[)(\w+)\[[^]\n]{0,4096}\]")


class Operation(NamedTuple):
    """One gate, reset, measurement, noise channel or TICK. Only correlated noise has `paulis`.

    Two more names mark a place, and act on no qubit. FEEDBACK is a Pauli gate that a result controls.
    FOREIGN is what only a preparation or a readout may hold, and `source` says what that is.
    """

    name: str
    qubits: tuple[int, ...] = ()
    rates: tuple[float, ...] = ()
    paulis: str = ""
    source: str = ""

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
    def is_heralded(self) -> bool:
        return self.name in _HERALDED

    @property
    def herald_rates(self) -> tuple[float, ...]:
        """Those of a herald together with no error, and with an X, a Y and a Z error."""
        return (self.rates[0] / 4,) * 4 if self.name == "HERALDED_ERASE" else self.rates

    @property
    def entangles(self) -> bool:
        return len(self.qubits) == 2 and not self.rates


def read_circuit(source: stim.Circuit | str | os.PathLike[str]) -> tuple[stim.Circuit, str]:
    """The circuit with its loops still folded, and a name for messages."""
    if isinstance(source, stim.Circuit):
        circuit, name = source, "the circuit"
    elif isinstance(source, stim.DetectorErrorModel):
        raise _error_model("This")
    elif isinstance(source, str) and "\n" in source and not os.path.lexists(source.replace("\0", "")):
        raise InputError("A string is taken as a path. For the text of a circuit, pass stim.Circuit(text).")
    elif isinstance(source, str | os.PathLike):
        text, name = read_text(source), printable(os.fsdecode(source))
        circuit = read_qasm(text, name) if is_qasm(text, name) else _parse(text, name)
    else:
        raise InputError(f"A stim.Circuit or a path is needed, not a value of type {type(source).__name__}.")
    _require_shallow(circuit, name, 0)
    if circuit.num_qubits > MAX_QUBITS:
        raise InputError(f"{name} uses qubit {circuit.num_qubits - 1}, but the limit is {MAX_QUBITS} qubits.")
    return circuit, name


def unroll(circuit: stim.Circuit, name: str) -> list[Operation]:
    """Annotations and the ! of a measurement are dropped."""
    if not can_unroll(circuit):
        raise _too_long(name)
    return _flatten(circuit)


def can_unroll(circuit: stim.Circuit) -> bool:
    # One more level is for the few copies of a loop's body that are kept.
    return unrolls_within(circuit, targets=MAX_OPERATIONS, nesting=MAX_NESTING + 1)


def require_no_foreign(operations: Iterable[Operation], name: str) -> None:
    if what := next((operation.source for operation in operations if operation.name == "FOREIGN"), None):
        raise InputError(
            f"{name} uses {what} in its round, which cannot be decoded because {_NOT_IN_A_ROUND[what]}. "
            + USE_EXPERIMENT
        )


def to_circuit(operations: Iterable[Operation], *, noisy: bool) -> stim.Circuit:
    """Heralded noise loses its heralds, so that the results are the same with noise and without."""
    lines = []
    for operation in operations:
        name, qubits, rates, paulis, _ = operation
        if name in ("FEEDBACK", "FOREIGN") or (operation.is_noise and not noisy):
            continue
        if operation.is_heralded:
            name, rates = "PAULI_CHANNEL_1", operation.herald_rates[1:]
        head = f"{name}({', '.join(map(repr, rates))})" if rates and noisy else name
        lines.append(" ".join([head, *(f"{paulis[i : i + 1]}{qubit}" for i, qubit in enumerate(qubits))]))
    return stim.Circuit("\n".join(lines))


def _parse(text: str, name: str) -> stim.Circuit:
    text = _COMMENT_OR_TAG.sub(lambda found: found[1] or "", text)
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
        if re.match(r"\s*(repeat\s+\d+\s*\{\s*)*(error|detector|logical_observable|shift_detectors)\b", text):
            raise _error_model(name) from error
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(f"{name}{_bad_line(text)} is not valid Stim: {cause}.") from error


def _error_model(name: str) -> InputError:
    return InputError(f"{name} is a detector error model, and not the circuit of a round. {USE_EXPERIMENT}")


def _bad_line(text: str) -> str:
    """Stim's own messages name no line."""
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if "{" not in line and "}" not in line:
                stim.Circuit(line + "\n")
        except (ValueError, IndexError):
            return f", line {number}"
    return ""


def _require_shallow(circuit: stim.Circuit, name: str, depth: int) -> None:
    if depth > MAX_NESTING:
        raise _too_deep(name)
    if len(circuit) > MAX_OPERATIONS:
        raise _too_long(name)
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            _require_shallow(item.body_copy(), name, depth + 1)


def _too_long(name: str) -> InputError:
    return InputError(
        f"{name} has more than the limit of {MAX_OPERATIONS} targets once its loops are unrolled. "
        "A loop whose body is the round is not unrolled, and one round is enough."
    )


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} nests its loops deeper than the limit of {MAX_NESTING}.")


def _flatten(circuit: stim.Circuit) -> list[Operation]:
    operations = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            operations += _flatten(item.body_copy()) * item.repeat_count
        elif item.name in _NOT_IN_A_ROUND:
            operations.append(Operation("FOREIGN", source=item.name))
        elif item.name == "TICK":
            operations.append(Operation("TICK"))
        elif item.name not in _IGNORED:
            gate, rates = item.name, tuple(item.gate_args_copy())
            for group in item.target_groups():
                if any(target.is_sweep_bit_target for target in group):
                    operations.append(Operation("FOREIGN", source="a sweep bit"))
                elif any(target.is_measurement_record_target for target in group):
                    operations.append(Operation("FEEDBACK"))
                else:
                    paulis = "".join(target.pauli_type for target in group) if gate in _CORRELATED else ""
                    operations.append(Operation(gate, tuple(target.value for target in group), rates, paulis))
    return operations
