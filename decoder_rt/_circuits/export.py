"""Writes a round as Stim or OpenQASM 3, headed by the map from its measurements to the message's bits."""

from collections.abc import Iterator, Sequence

import stim

from .._base import gf2
from .._codes import pauli_text
from .._codes.code import Code
from .noise import Noise
from .stage import Parity, Stage

_STANDARD_GATES = {
    "I": "id",
    "X": "x",
    "Y": "y",
    "Z": "z",
    "H": "h",
    "S": "s",
    "S_DAG": "sdg",
    "SQRT_X": "sx",
    "CX": "cx",
    "CY": "cy",
    "CZ": "cz",
    "SWAP": "swap",
}


def stim_text(code: Code, stages: Sequence[Stage], flag_bits: int, noise: Noise | None) -> str:
    lines = [f"# {line}".rstrip() for line in _header(code, stages, flag_bits)]
    for stage in stages:
        circuit = stage.circuit if noise is None else stage.noisy_circuit or noise.add_to(stage.circuit)
        lines += ["", str(circuit)]
    return "\n".join(lines) + "\n"


def qasm_text(code: Code, stages: Sequence[Stage], flag_bits: int) -> str:
    """Each time step ends in a barrier, or a compiler could reorder the gates and cancel the flags."""
    circuit = sum((stage.circuit for stage in stages), stim.Circuit()).flattened()
    lines = [f"// {line}".rstrip() for line in _header(code, stages, flag_bits)]
    lines += ["OPENQASM 3.0;", 'include "stdgates.inc";']
    gates = {instruction.name for instruction in circuit if stim.gate_data(instruction.name).is_unitary}
    lines += map(_definition, sorted(gates - _STANDARD_GATES.keys()))
    lines += [f"qubit[{max(code.n, circuit.num_qubits)}] q;", f"bit[{circuit.num_measurements}] m;"]
    measurements = 0
    for name, targets in _qasm_operations(circuit):
        qubits = ", ".join(f"q[{target.value}]" for target in targets)
        if name == "TICK":
            lines.append("barrier q;")
        elif name == "M":
            flip = [f"x {qubits};"] * targets[0].is_inverted_result_target
            lines += [*flip, f"m[{measurements}] = measure {qubits};", *flip]
            measurements += 1
        else:
            lines.append(f"{'reset' if name == 'R' else _STANDARD_GATES.get(name, name.lower())} {qubits};")
    return "\n".join(lines) + "\n"


def _header(code: Code, stages: Sequence[Stage], flag_bits: int) -> list[str]:
    sources = {}
    start = 0
    for stage in stages:
        for field, parities in (("syndrome", stage.syndrome), ("flags", stage.flags)):
            for bit, parity in parities.items():
                sources[field, bit] = _parity_text(parity, start)
        start += stage.circuit.num_measurements
    what = (
        "One round"
        if len(stages) > 1 or stages[0].checks.name == "BOTH"
        else f"The {stages[0].checks.name} half of a round"
    )
    lines = [
        f"{what} of {code.name!r}, [[{code.n},{code.k}]]. Qubits 0 to {code.n - 1} are the data.",
        "m[i] is the result of measurement i below, counted from 0, and ^ is XOR.",
        f"The round's message has {len(code.checks)} syndrome bits and {flag_bits} flag bits:",
    ]
    for bit, row in enumerate(gf2.to_ints(code.checks)):
        lines.append(
            f"syndrome[{bit}] = {sources.get(('syndrome', bit), '0')}  ({pauli_text.describe(row, code.n)})"
        )
    lines += [f"flags[{bit}] = {sources.get(('flags', bit), '0')}" for bit in range(flag_bits)]
    return lines + [line for stage in stages for line in _notes(stage, flag_bits)]


def _parity_text(parity: Parity, start: int) -> str:
    return " ^ ".join([f"m[{start + index}]" for index in parity.measurements] + ["1"] * parity.inverted)


def _notes(stage: Stage, flag_bits: int) -> Iterator[str]:
    """What the controller's author must know of a stage, besides its bits."""
    if stage.random_flags:
        yield f"From flags[{flag_bits - stage.random_flags}] on, the bits are random results, not warnings."
    if stage.byproducts:
        yield "The round leaves these on the data. Do not correct them: they come as part of the recovery."
    for pauli, when in stage.byproducts:
        yield f"  {pauli} " + (f"if {_parity_text(when, 0)}" if when.measurements else "always")
    if stage.unreset:
        yield "These ancillas are reset only when a block is opened or prepared, each in the basis given."
        yield "Send the bits as above: the decoder adds the results of the round before."
    for qubit, basis, measurement in stage.unreset:
        yield f"  qubit {qubit}, basis {basis}, left as m[{measurement}]"
    if stage.heralds:
        qubits = [herald.qubit for herald in stage.heralds]
        yield f"The heralds on the qubits {qubits} are no part of these bits. Send them as site numbers."


def _definition(name: str) -> str:
    circuit = stim.Circuit(f"{name} 0 1" if stim.gate_data(name).is_two_qubit_gate else f"{name} 0")
    body = [
        f"{_STANDARD_GATES[gate]} {', '.join('ab'[target.value] for target in targets)};"
        for gate, targets in _qasm_operations(circuit.decomposed())
    ]
    return f"gate {name.lower()} {', '.join('ab'[: circuit.num_qubits])} {{ {' '.join(body)} }}"


def _qasm_operations(circuit: stim.Circuit) -> Iterator[tuple[str, list[stim.GateTarget]]]:
    """One gate at a time, with every reset and measurement in the Z basis."""
    for instruction in circuit:
        gate = stim.gate_data(instruction.name)
        if gate.name == "TICK":
            yield gate.name, []
        elif gate.is_unitary or gate.name in ("M", "R"):
            yield from ((gate.name, group) for group in instruction.target_groups())
        elif gate.is_reset or gate.produces_measurements:
            basis = gate.name.lstrip("MR")
            into_z = {"": [], "X": ["H"], "Y": ["S_DAG", "H"]}[basis]
            out_of_z = {"": [], "X": ["H"], "Y": ["H", "S"]}[basis]
            steps = [*into_z, "M"] * gate.produces_measurements + ["R"] * gate.is_reset + out_of_z
            yield from ((step, group) for group in instruction.target_groups() for step in steps)
