"""The gates that OpenQASM's usual libraries define, and the Stim gates that a unitary matrix amounts to.

The libraries are qelib1.inc, stdgates.inc and Quantinuum's hqslib1.inc. A gate's first qubit is the most
significant bit of its matrix, and a global phase does not matter.
"""

from collections.abc import Callable
from functools import cache
from math import pi

import numpy as np
import stim
from numpy.typing import NDArray

Unitary = NDArray[np.complex128]
StimGate = tuple[str, tuple[int, ...]]

_TOLERANCE = 1e-5  # Angles are often printed to six digits.
_I = np.eye(2, dtype=complex)
_X = np.array([[0, 1], [1, 0]], dtype=complex)
_Y = np.array([[0, -1j], [1j, 0]])
_Z = np.array([[1, 0], [0, -1]], dtype=complex)


def _rotation(axis: Unitary, angle: float) -> Unitary:
    return np.asarray(np.cos(angle / 2) * np.eye(len(axis)) - 1j * np.sin(angle / 2) * axis)


def _u(theta: float, phi: float, lam: float) -> Unitary:
    return np.asarray(_phase(phi) @ _rotation(_Y, theta) @ _phase(lam))


def _phase(angle: float) -> Unitary:
    return np.diag([1, np.exp(1j * angle)])


def _both(first: Unitary, second: Unitary) -> Unitary:
    return np.kron(first, second).astype(complex)


def controlled(gate: Unitary) -> Unitary:
    return _both((_I + _Z) / 2, np.eye(len(gate), dtype=complex)) + _both((_I - _Z) / 2, gate)


_SQRT_X = np.exp(1j * pi / 4) * _rotation(_X, pi / 2)
_FIXED: dict[str, Unitary] = {
    "id": _I,
    "x": _X,
    "y": _Y,
    "z": _Z,
    "h": (_X + _Z) / 2**0.5,
    "s": _phase(pi / 2),
    "sdg": _phase(-pi / 2),
    "t": _phase(pi / 4),
    "tdg": _phase(-pi / 4),
    "sx": _SQRT_X,
    "sxdg": _SQRT_X.conj(),
    "cx": controlled(_X),
    "CX": controlled(_X),
    "cy": controlled(_Y),
    "cz": controlled(_Z),
    "ch": controlled((_X + _Z) / 2**0.5),
    "csx": controlled(_SQRT_X),
    "swap": (_both(_I, _I) + _both(_X, _X) + _both(_Y, _Y) + _both(_Z, _Z)) / 2,
    "ZZ": _rotation(_both(_Z, _Z), pi / 2),
    "ccx": controlled(controlled(_X)),
}
_FIXED["cswap"] = controlled(_FIXED["swap"])
_WITH_ANGLES: dict[str, Callable[..., Unitary]] = {
    **dict.fromkeys(("U", "u", "u3"), _u),
    **dict.fromkeys(("p", "phase", "u1"), _phase),
    **dict.fromkeys(("cp", "cphase", "cu1"), lambda angle: controlled(_phase(angle))),
    **dict.fromkeys(("rz", "Rz"), lambda angle: _rotation(_Z, angle)),
    **dict.fromkeys(("rzz", "RZZ"), lambda angle: _rotation(_both(_Z, _Z), angle)),
    "u2": lambda phi, lam: _u(pi / 2, phi, lam),
    "rx": lambda angle: _rotation(_X, angle),
    "ry": lambda angle: _rotation(_Y, angle),
    "rxx": lambda angle: _rotation(_both(_X, _X), angle),
    "crx": lambda angle: controlled(_rotation(_X, angle)),
    "cry": lambda angle: controlled(_rotation(_Y, angle)),
    "crz": lambda angle: controlled(_rotation(_Z, angle)),
    "cu3": lambda theta, phi, lam: controlled(_u(theta, phi, lam)),
    "cu": lambda theta, phi, lam, gamma: controlled(np.exp(1j * gamma) * _u(theta, phi, lam)),
    "U1q": lambda theta, phi: _rotation(np.cos(phi) * _X + np.sin(phi) * _Y, theta),
}


def library_gate(name: str, angles: list[float]) -> Unitary | None:
    """None if no library has a gate of this name with so many angles."""
    if name in _WITH_ANGLES and _WITH_ANGLES[name].__code__.co_argcount == len(angles):
        return _WITH_ANGLES[name](*angles)
    return None if angles else _FIXED.get(name)


def on_two_qubits(gate: Unitary, qubits: tuple[int, ...]) -> Unitary:
    """A gate on qubit 0, qubit 1 or both, as a matrix on both."""
    if len(qubits) == 1:
        return _both(_I, gate) if qubits[0] else _both(gate, _I)
    return np.asarray(_FIXED["swap"] @ gate @ _FIXED["swap"]) if qubits[0] else gate


def stim_gates(gate: Unitary) -> list[StimGate] | None:
    """One gate if Stim names it, and else one with one-qubit gates after it. None if it is not Clifford."""
    return _stim_gates(np.round(gate, 9).astype(complex).tobytes(), len(gate))


@cache
def _stim_gates(matrix: bytes, size: int) -> list[StimGate] | None:
    gate = np.frombuffer(matrix, dtype=complex).reshape(size, size)
    try:
        tableau = stim.Tableau.from_unitary_matrix(gate, endian="big")
    except ValueError:
        return None
    # Stim rounds a matrix that is near a Clifford gate, so the fit is checked here.
    exact = tableau.to_unitary_matrix(endian="big")
    overlap = np.vdot(exact, gate)
    if size > 4 or not np.allclose(exact * overlap, gate * abs(overlap), rtol=0, atol=size * _TOLERANCE):
        return None
    names = _names()
    if str(tableau) in names:
        return [(names[str(tableau)], tuple(range(len(tableau))))]
    # One two-qubit gate is one place for a fault, so look for a named one that leaves only local gates to do.
    for name in ("II", "CX", "CZ", *sorted(names.values())):
        first = stim.Tableau.from_named_gate(name)
        if len(first) == 2 and (after := _local_gates(first.inverse().then(tableau))):
            return [part for part in [(name, (0, 1)), *after] if part[0] not in ("I", "II")]
    return [
        (instruction.name, tuple(target.value for target in group))
        for instruction in tableau.to_circuit()
        for group in instruction.target_groups()
    ]


def _local_gates(tableau: stim.Tableau) -> list[StimGate] | None:
    """A gate for each of the two qubits, or None if the tableau mixes them."""
    gates: list[StimGate] = []
    for qubit, other in ((0, 1), (1, 0)):
        x, z = tableau.x_output(qubit), tableau.z_output(qubit)
        if x[other] or z[other]:
            return None
        gates.append((_names()[str(_on_one_qubit(x, z, qubit))], (qubit,)))
    return gates


def _on_one_qubit(x: stim.PauliString, z: stim.PauliString, qubit: int) -> stim.Tableau:
    x, z = (pauli[qubit : qubit + 1] * pauli.sign for pauli in (x, z))
    return stim.Tableau.from_conjugated_generators(xs=[x], zs=[z])


@cache
def _names() -> dict[str, str]:
    """Stim's gates on one or two qubits, by the text of their tableaus."""
    gates = stim.gate_data().values()
    return {
        str(gate.tableau): gate.name for gate in gates if gate.is_unitary and not gate.takes_pauli_targets
    }
