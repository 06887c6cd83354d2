"""MacKay's alist format, with or without zero padding, and with either dimension first."""

from itertools import dropwhile

import numpy as np

from ..._base.errors import InputError
from ..._base.gf2 import Matrix
from ..matrix_input import MAX_SIDE, require_shape
from .contents import Contents
from .lines import Line, cells, is_whole_number, whole_number


def is_alist(lines: list[Line]) -> bool:
    """Whether the text starts with two pairs of numbers, which are not a matrix of 0 and 1."""
    head = [cells(line.text[:200]) for line in _without_title(lines[:10])[:2]]
    pairs = [pair for pair in head if len(pair) == 2 and all(map(is_whole_number, pair))]
    return len(pairs) == 2 and any(cell.strip("01") for pair in pairs for cell in pair)


def read_alist(lines: list[Line], name: str) -> Contents:
    """Writers disagree on which dimension comes first, so the longer one is taken as the qubits."""
    lines = _without_title(lines)
    if len(lines) < 4:
        raise InputError(f"{name} ends before the four header lines of an alist file.")
    shape = _numbers(lines[0], name, 2)
    require_shape(name, shape)
    _numbers(lines[1], name, 2)
    weights = [_numbers(line, name, count) for line, count in zip(lines[2:4], shape, strict=True)]
    if len(lines) > 4 + sum(shape):
        raise InputError(
            f"{name}, line {lines[4 + sum(shape)].number}: the lists should have ended before it."
        )
    # A list without entries is a blank line or all padding.
    lists = [(line, entries) for line in lines[4:] if (entries := list(filter(None, _numbers(line, name))))]
    matrix = _take_lists(lists, weights[0], shape[1], name)
    transposed = _take_lists(lists, weights[1], shape[0], name)
    if lists:
        raise InputError(f"{name}, line {lists[0][0].number}: the lists should have ended before it.")
    if len(differences := np.argwhere(matrix != transposed.T)):
        row, column = differences[0] + 1
        raise InputError(f"In {name}, the two sets of lists disagree on the entry ({row}, {column}).")
    if shape[0] == shape[1] and not np.array_equal(matrix, transposed):
        raise InputError(
            f"{name} holds a square matrix, and the alist format does not settle which side is the qubits. "
            "Save it in another format, such as MatrixMarket."
        )
    return Contents(unnamed=[matrix if shape[0] < shape[1] else transposed])


def _without_title(lines: list[Line]) -> list[Line]:
    return list(dropwhile(lambda line: any(map(str.isalpha, line.text[:200])), lines))


def _numbers(line: Line, name: str, count: int | None = None) -> list[int]:
    place, found = f"{name}, line {line.number}", cells(line.text)
    if len(found) > MAX_SIDE or count not in (None, len(found)):
        raise InputError(f"{place} has {len(found)} numbers, but should have {count or 'fewer'}.")
    return [whole_number(cell, place) for cell in found]


def _take_lists(lists: list[tuple[Line, list[int]]], weights: list[int], width: int, name: str) -> Matrix:
    matrix = np.zeros((len(weights), width), dtype=np.uint8)
    for row, weight in enumerate(weights):
        if not weight:
            continue
        if not lists:
            raise InputError(f"{name} ends before all the lists that its header declares.")
        line, entries = lists.pop(0)
        if len(entries) != weight or len(set(entries)) != weight or max(entries) > width:
            raise InputError(
                f"{name}, line {line.number} should list {weight} different numbers from 1 to {width}."
            )
        matrix[row, np.array(entries) - 1] = 1
    return matrix
