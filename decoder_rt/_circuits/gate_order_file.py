"""The gate-order file: a line with the format's version, then each check as its factors in gate order."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence

from .._base import gf2
from .._base.atomic_write import write_atomically
from .._base.errors import InputError
from .._base.text_input import read_text
from .._codes import pauli_text
from .._codes.code import Code
from .._codes.matrix_input import MAX_BITS
from .._codes.readers import cells, content_lines
from .one_flag import GateOrder, checked_gate_order

_FORMAT = "decoder-rt gate order"
_VERSION = 1


def write_gate_order(path: str | os.PathLike[str], code: Code, order: Sequence[Sequence[int]]) -> None:
    """Writes the file atomically, with the checks in the order of their syndrome bits."""
    lines = [
        f"{_FORMAT} {_VERSION}",
        "# One check a line, with its data gates in order. Qubits count from 0.",
    ]
    for row, qubits in zip(gf2.to_ints(code.checks), checked_gate_order(code, order), strict=True):
        factors = pauli_text.factors(row, code.n)
        lines.append(" ".join(factors[qubit] for qubit in qubits))
    write_atomically(path, ["".join(f"{line}\n" for line in lines).encode()])


def read_gate_order(path: str | os.PathLike[str], code: Code) -> GateOrder:
    """The data qubits of each check of `code`, in gate order. The file may list the checks in any order."""
    name = os.fspath(path)
    text = read_text(path)
    header = re.search(rf"^[ \t\"]*{_FORMAT} +([0-9]{{1,9}})\b.*", text, re.MULTILINE | re.IGNORECASE)
    if not header:
        raise InputError(f"{name} is not a gate-order file: it lacks the line '{_FORMAT} {_VERSION}'.")
    if int(header[1]) != _VERSION:
        raise InputError(
            f"{name} has version {header[1]}, but this release reads gate orders of version {_VERSION}."
        )
    first = text.count("\n", 0, header.start()) + 1

    rows = gf2.to_ints(code.checks)
    waiting: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for check, row in enumerate(rows):
        waiting[tuple(sorted(pauli_text.factors(row, code.n).values()))].append(check)
    order: dict[int, tuple[int, ...]] = {}
    for number, line in content_lines(text, name):
        if number <= first:
            continue
        factors = cells(line.upper().replace("*", " "))[: MAX_BITS + 1]
        key = tuple(sorted(factors))
        if key not in waiting:
            raise InputError(
                f"{name}, line {number}: {line[:80]!r} is not a check of {code.name}. A line lists the "
                f"factors of one check, such as {' '.join(pauli_text.factors(rows[0], code.n).values())}."
            )
        if not waiting[key]:
            raise InputError(f"{name}, line {number}: the check {line[:80]} is already listed.")
        order[waiting[key].pop(0)] = tuple(int(factor[1:]) for factor in factors)
    for check, row in enumerate(rows):
        if check not in order:
            raise InputError(
                f"{name} gives no order for the check {pauli_text.describe(row, code.n)} of {code.name}."
            )
    return tuple(order[check] for check in range(len(rows)))
