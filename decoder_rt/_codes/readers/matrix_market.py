"""The MatrixMarket format. scipy's reader is not used: it names no line, and sums repeated entries."""

import re

import numpy as np

from ..._base.errors import InputError
from ..matrix_input import require_shape, require_size
from .contents import Contents
from .lines import bit, cells, content_lines, whole_number

_VALUES = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2}


def read_matrix_market(text: str, banner: re.Match[str], name: str) -> Contents:
    """A complex matrix holds Pauli rows: X in the real part and Z in the imaginary part."""
    layout, field, symmetry = [*cells(banner[0].lower())[2:5], "", "", ""][:3]
    if (
        layout not in ("coordinate", "array")
        or field not in _VALUES
        or symmetry not in ("general", "symmetric")
    ):
        raise InputError(
            f"{name} must start like '%%MatrixMarket matrix coordinate integer general', "
            f"not {banner[0][:80]!r}."
        )
    if (order := re.search(r"Field: *GF\(([^)\n]{1,20})\)", text)) and order[1] != "2":
        raise InputError(f"{name} is over GF({order[1]}), but only codes on qubits can be decoded.")
    is_sparse, values = layout == "coordinate", _VALUES[field]
    first = text.count("\n", 0, banner.start()) + 1
    lines = [line for line in content_lines(text, name) if line.number > first]
    if not lines or len(sizes := cells(lines[0].text)) != 2 + is_sparse:
        raise InputError(
            f"{name} must give its rows, columns{' and entries' * is_sparse} after the first line."
        )
    rows, columns, *declared = (whole_number(cell, f"{name}, line {lines[0].number}") for cell in sizes)
    require_shape(name, (rows, columns))
    require_size(name, "checks", rows)
    is_symmetric = symmetry == "symmetric"
    if is_symmetric and rows != columns:
        raise InputError(f"{name} is marked symmetric, but has {rows} rows and {columns} columns.")
    positions = [] if is_sparse else [(r, c) for c in range(columns) for r in range(c * is_symmetric, rows)]
    expected = declared[0] if is_sparse else len(positions)
    if len(lines) - 1 != expected:
        raise InputError(f"{name} declares {expected} entries, but has {len(lines) - 1}.")

    parts = np.zeros((max(values, 1), rows, columns), dtype=np.uint8)
    seen = set()
    for index, line in enumerate(lines[1:]):
        place, found = f"{name}, line {line.number}", cells(line.text)
        if len(found) != 2 * is_sparse + values:
            raise InputError(f"{place} has {len(found)} numbers, but should have {2 * is_sparse + values}.")
        row, column = (whole_number(cell, place) - 1 for cell in found[:2]) if is_sparse else positions[index]
        if not (0 <= row < rows and 0 <= column < columns):
            raise InputError(
                f"{place} lies outside the {rows} rows and {columns} columns, which count from 1."
            )
        if (row, column) in seen:
            raise InputError(f"{place} repeats the entry ({row + 1}, {column + 1}).")
        seen.add((row, column))
        parts[:, row, column] = [_entry(cell, place) for cell in found[2 * is_sparse :]] or 1
    if is_symmetric:
        parts |= parts.transpose(0, 2, 1)
    return Contents({"symplectic": np.hstack(list(parts))}) if values == 2 else Contents(unnamed=[parts[0]])


def _entry(cell: str, place: str) -> int:
    """Tools for codes over any field, such as QDistRnd, write -1, which is 1 modulo 2."""
    return 1 if re.fullmatch(r"-1(\.0*)?([eE][+-]?0+)?", cell) else bit(cell, place)
