"""A JSON object whose operators are lists of qubits, rows of 0 and 1, or Pauli strings."""

import json
import re
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.gf2 import Matrix
from ..matrix_input import LIMITS, MAX_SIDE, binary_matrix, require_size
from ..pauli_text import parse_paulis
from .contents import Contents, role_of

_Parts = dict[str, list[Any]]


def read_json(text: str, start: int, name: str) -> Contents:
    """Reads the object at `start`. A title before it, lines of comment and unknown keys are ignored."""
    if re.search(r'^[ \t]*[\["]', text[:start], re.MULTILINE):
        raise InputError(f"{name} must hold one JSON object, with one code.")
    body = "\n" * text.count("\n", 0, start) + re.sub(r"(?m)^[ \t]*(?:#|//|```).*", "", text[start:])
    try:
        document = json.loads(body, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno} is not valid JSON: {error.msg}.") from error
    except RecursionError as error:
        raise InputError(f"{name} is nested too deeply to be a code.") from error
    except ValueError as error:
        raise InputError(f"{name} cannot be read: {error}.") from error

    contents = Contents()
    for key in ("n", "k"):
        if (value := document.get(key)) is not None:
            if not _is_index(value):
                raise InputError(f"In {name}, {key} must be a whole number, not {_shown(value)}.")
            contents.stated[key] = int(value)
    n = contents.stated.get("n")
    require_size(name, "qubits", n or 0)
    parts = _parts(document, name)
    if not {"hx", "hz", "checks", "symplectic"} & parts.keys():
        raise InputError(f'{name} holds no checks. They go under "hx" and "hz", or under "checks".')
    rows = [(role, index, row) for role, part in parts.items() for index, row in enumerate(part, 1)]
    if rows and all(isinstance(row, str) for _, _, row in rows):
        places = [f"{name}, row {index} of {role}" for role, index, _ in rows]
        contents.add_paulis(
            [role for role, _, _ in rows], parse_paulis([row for _, _, row in rows], places, n)
        )
        return contents
    for role, index, row in rows:
        if (
            not isinstance(row, list)
            or len(row) > MAX_SIDE
            or not all(isinstance(x, int | float) for x in row)
        ):
            raise InputError(f"{name}, row {index} of {role} must be a list of up to {MAX_SIDE} numbers.")
    n = _qubit_count(parts, name) if n is None else n
    for role, part in parts.items():
        contents.add_matrix(role, _matrix(part, n, role, name), name)
    return contents


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key[:40]!r} appears twice")
        found[key] = value
    return found


def _parts(document: dict[str, Any], name: str) -> _Parts:
    found: list[tuple[str, Any]] = []
    for key, value in document.items():
        role = role_of(key)
        if role in ("checks", "logicals") and isinstance(value, dict):
            if not {kind.lower() for kind in value} <= {"x", "z"}:
                raise InputError(f'In {name}, the keys inside "{key}" must be "X" and "Z".')
            found += [
                (("h" if role == "checks" else "l") + kind.lower(), rows) for kind, rows in value.items()
            ]
        elif role and value is not None:
            found.append((role, value))
    parts: _Parts = {}
    for role, rows in found:
        if role in parts:
            raise InputError(f"{name} gives {role} twice.")
        if not isinstance(rows, list):
            raise InputError(f"In {name}, {role} must be a list of rows, not {_shown(rows)}.")
        if len(rows) > MAX_SIDE:
            raise InputError(f"In {name}, {role} has {len(rows)} rows, but {LIMITS}.")
        parts[role] = rows
    return parts


def _is_dense(rows: list[Any]) -> bool:
    """A list of three or more qubits cannot consist of 0 and 1."""
    return any(len(row) > 2 and set(row) <= {0, 1} for row in rows)


def _qubit_count(parts: _Parts, name: str) -> int:
    for role, rows in parts.items():
        if _is_dense(rows):
            return len(rows[0]) // (2 if role in ("symplectic", "logicals") else 1)
    qubits = {int(qubit) for rows in parts.values() for row in rows for qubit in row if _is_index(qubit)}
    if 0 not in qubits:
        raise InputError(f'In {name}, no check acts on qubit 0. Number the qubits from 0, or give "n".')
    require_size(name, "qubits", max(qubits) + 1)
    return max(qubits) + 1


def _matrix(rows: list[Any], n: int, role: str, name: str) -> Matrix:
    if _is_dense(rows):
        return binary_matrix(rows, f"{role} in {name}")
    if role in ("checks", "symplectic", "logicals"):
        raise InputError(f'In {name}, the rows of {role} do not say their type. Put them under "X" and "Z".')
    matrix = np.zeros((len(rows), n), dtype=np.uint8)
    for index, row in enumerate(rows):
        place = f"{name}, row {index + 1} of {role}"
        for qubit in row:
            if not _is_index(qubit) or qubit >= n:
                raise InputError(f"{place} lists {_shown(qubit)}, but the qubits are 0 to {n - 1}.")
            if matrix[index, int(qubit)]:
                raise InputError(f"{place} lists qubit {qubit} twice.")
            matrix[index, int(qubit)] = 1
    return matrix


def _is_index(value: Any) -> bool:
    return (type(value) is int or (type(value) is float and value.is_integer())) and value >= 0


def _shown(value: Any) -> str:
    return f"a {type(value).__name__}" if isinstance(value, list | dict) else repr(value)[:40]
