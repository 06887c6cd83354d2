"""The paper's extraction circuit: one syndrome qubit and one flag qubit for each check."""

from collections import defaultdict
from collections.abc import Sequence

import stim

from .._base.errors import InputError
from .._codes.code import Code
from .stage import Checks, Parity, Stage

GateOrder = tuple[tuple[int, ...], ...]
_Operation = tuple[str, tuple[int, ...]]

# By the X and Z bits of the check on that qubit. Each is one gate, with one two-qubit noise channel.
_DATA_GATES = {(1, 0): "XCX", (0, 1): "CX", (1, 1): "YCX"}


def checked_gate_order(code: Code, order: Sequence[Sequence[int]] | None) -> GateOrder:
    """`order` once it is known to fit the code; ascending qubits by default."""
    acts = code.checks[:, : code.n] | code.checks[:, code.n :]
    supports = tuple(tuple(row.nonzero()[0].tolist()) for row in acts)
    if order is None:
        return supports
    if len(order) != len(supports):
        raise InputError(f"The gate order lists {len(order)} checks, but {code.name} has {len(supports)}.")
    for check, (qubits, support) in enumerate(zip(order, supports, strict=True)):
        if tuple(sorted(qubits)) != support:
            raise InputError(
                f"The gate order of check {check} is {list(qubits)}, but that check acts on {list(support)}."
            )
    return tuple(tuple(map(int, qubits)) for qubits in order)


def one_flag_stages(code: Code, order: GateOrder, *, interleaved: bool) -> tuple[Stage, ...]:
    """The X half and the Z half of a CSS code's round, or the whole round of any other code."""
    if code.is_css:
        groups = {Checks.X: range(len(code.hx)), Checks.Z: range(len(code.hx), len(order))}
    elif interleaved:
        raise InputError(f"Checks can be interleaved only in a CSS code, which {code.name} is not.")
    else:
        groups = {Checks.BOTH: range(len(order))}
    return tuple(_stage(code, order, kind, checks, interleaved) for kind, checks in groups.items())


def _check_steps(code: Code, check: int, qubits: Sequence[int], ancilla: int) -> list[list[_Operation]]:
    """The time steps of one check. Its flag qubit follows its syndrome qubit `ancilla`."""
    flag = ancilla + 1
    row = code.checks[check].tolist()
    gates: list[_Operation] = [(_DATA_GATES[row[q], row[code.n + q]], (q, ancilla)) for q in qubits]
    flag_gate: _Operation = ("CX", (flag, ancilla))
    hadamard: _Operation = ("H", (flag,))
    return [
        [("R", (ancilla,)), ("R", (flag,))],
        [gates[0], hadamard],
        *([gate] for gate in (flag_gate, *gates[1:-1], flag_gate)),
        [*gates[1:][-1:], hadamard],
        [("M", (ancilla,)), ("M", (flag,))],
    ]


def _stage(code: Code, order: GateOrder, kind: Checks, checks: range, interleaved: bool) -> Stage:
    """Puts each step of each check at the earliest time at which its qubits are free.

    Checks that share their two ancillas therefore run one after another.
    """
    schedule: dict[int, list[tuple[int, _Operation]]] = defaultdict(list)
    busy: set[tuple[int, int]] = set()
    time = 0
    for position, check in enumerate(checks):
        if interleaved:
            time = 0
        for step in _check_steps(code, check, order[check], code.n + 2 * position * interleaved):
            qubits = [qubit for _, targets in step for qubit in targets]
            while any((time, qubit) in busy for qubit in qubits):
                time += 1
            busy.update((time, qubit) for qubit in qubits)
            schedule[time] += [(check, operation) for operation in step]
            time += 1
    lines, measured = [], []
    for time in sorted(schedule):
        for check, (name, targets) in schedule[time]:
            lines.append(f"{name} {' '.join(map(str, targets))}")
            if name == "M":
                measured.append(check)
        lines.append("TICK")
    syndrome = {check: Parity((measured.index(check),)) for check in checks}
    flags = {check: Parity((measured.index(check) + 1,)) for check in checks}
    return Stage(kind, stim.Circuit("\n".join(lines)), syndrome, flags)
