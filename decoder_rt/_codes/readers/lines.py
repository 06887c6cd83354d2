"""What the text formats have in common: comments, separators and numbers."""

import re
from typing import NamedTuple

from ..._base.errors import InputError

_MAX_LINES = 150_000
# A spreadsheet's error value also starts with #, and must not hide the rest of its row.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]{3,6}[!?])|%|//|```")
_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'", " "))


class Line(NamedTuple):
    number: int
    text: str


def content_lines(text: str, name: str) -> list[Line]:
    """The lines that hold more than a comment and separators, without their comments."""
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"{name} has more than the limit of {_MAX_LINES} lines.")
    lines = (COMMENT.split(line, maxsplit=1)[0].strip() for line in text.split("\n"))
    return [Line(number, line) for number, line in enumerate(lines, 1) if line.strip(",;|\"' \t")]


def cells(text: str) -> list[str]:
    """Splits at spaces, tabs, commas, semicolons and bars, and drops quotation marks."""
    return text.translate(_SEPARATORS).split()


def is_whole_number(cell: str) -> bool:
    return cell.isascii() and cell.isdecimal() and len(cell) < 100


def whole_number(cell: str, place: str) -> int:
    if not is_whole_number(cell):
        raise InputError(f"{place}: {cell[:40]!r} is not a whole number.")
    return int(cell)


def bit(cell: str, place: str) -> int:
    """The value of a cell such as ``1``, ``0.``, ``1.0e+00`` or ``True``."""
    if cell in ("0", "1"):
        return int(cell)
    try:
        value = float({"true": "1", "false": "0"}.get(cell.lower(), cell))
    except ValueError:
        value = None
    if value not in (0, 1):
        raise InputError(f"{place} holds {cell[:40]!r}; only 0 and 1 are allowed.")
    return int(value == 1)
