"""Text with an operator in each row: 0 and 1, CSV, printed arrays and Pauli strings."""

import re
from dataclasses import dataclass, field

import numpy as np

from ..._base.errors import InputError
from ..matrix_input import LIMITS, MAX_SIDE
from ..pauli_text import is_pauli_text, parse_paulis
from .contents import Contents, role_of
from .lines import COMMENT, Line, bit, cells

_MAX_LINES = 20_000
_MAX_LINE_LENGTH = 1 << 20
_MAX_TITLES = 100
_MAX_ROWS = 2 * MAX_SIDE
_WRAPPERS = re.compile(r"\b(?:np\.|numpy\.|stim\.)?(?:array|matrix|PauliString)\(|\bdtype=[\w.'\"<]+|[()]")
_LABEL = re.compile(r"([A-Za-z][\w -]{0,39})[:=]")
_BITS = re.compile(r"[01]+|[01]\.0*(?:e[+-]?0+)?|true|false", re.IGNORECASE)
_BRACKETS = str.maketrans("[]", "  ")


@dataclass
class _Section:
    """The lines under one label. A blank line is kept, with no text."""

    role: str | None
    lines: list[Line] = field(default_factory=list)


def read_rows(text: str, name: str) -> Contents:
    sections = _sections(text, name)
    lines = [line for section in sections for line in section.lines if _cells(line.text)]
    if not lines:
        raise InputError(f"{name} holds no checks.")
    is_pauli = not any(_is_bit_row(line.text) for line in lines[:1] + lines[-2:]) and any(
        map(is_pauli_text, _cells(lines[-1].text)[:MAX_SIDE] + _cells(lines[len(lines) // 2].text)[:MAX_SIDE])
    )
    first_row = next((line for line in lines[:_MAX_TITLES] if not _is_title(line.text, is_pauli)), None)
    if first_row is None:
        raise InputError(f"{name} holds neither rows of 0 and 1 nor Pauli strings.")
    titles = {line.number for line in lines if line.number < first_row.number}
    if titles:
        _require_columns_in_order(lines[len(titles) - 1], first_row, name)
    for section in sections:
        section.lines = [line for line in section.lines if line.number not in titles]
    if gap := next((line for line in lines if "..." in line.text and line.number not in titles), None):
        raise InputError(
            f"{name}, line {gap.number} holds '...': NumPy left out part of the array. Use numpy.save."
        )
    contents = Contents()
    if is_pauli:
        _add_paulis(contents, sections, name)
    else:
        for section in sections:
            _add_matrices(contents, section, name)
    return contents


def _sections(text: str, name: str) -> list[_Section]:
    """Splits the text at labels such as ``Hx:``, which may stand alone, in a comment or before a row."""
    raw_lines = text.split("\n")
    if len(raw_lines) > _MAX_LINES or max(map(len, raw_lines)) > _MAX_LINE_LENGTH:
        raise InputError(f"{name} is too long to be a code; {LIMITS}.")
    sections = [_Section(None)]
    for number, raw in enumerate(raw_lines, 1):
        line, *comment = (part.strip() for part in COMMENT.split(raw, maxsplit=1))
        role = role_of((line or "".join(comment)).strip("#%/:=,;\"' \t"))
        if role:
            line = ""
        elif label := _LABEL.match(line):
            role = role_of(label[1])
            if role or re.fullmatch(r"[A-Za-z]_?[0-9]* *", label[1]):
                line = line[label.end() :].strip()
        else:
            role = None
        if role:
            sections.append(_Section(role))
        if line or not comment:
            sections[-1].lines.append(
                Line(number, _WRAPPERS.sub(" ", line) if "(" in line or ")" in line else line)
            )
    return sections


def _cells(text: str) -> list[str]:
    return cells(text.translate(_BRACKETS))


def _is_bit_row(text: str) -> bool:
    return all(map(_BITS.fullmatch, _cells(text)[:MAX_SIDE]))


def _is_title(text: str, is_pauli: bool) -> bool:
    """A row with a slip of the pen must not pass for a title, so a title is mostly other characters."""
    if re.fullmatch(r"\[\[\d+, ?\d+, ?[2-9]\]\]", text):
        return True
    found = _cells(text[: 8 * MAX_SIDE])
    if is_pauli:
        if any(len(cell) > 3 and is_pauli_text(cell) for cell in found) or all(map(is_pauli_text, found)):
            return False
        letters = [letter for letter in "".join(found).upper() if letter.isalpha() or letter == "_"]
        return 2 * sum(letter in "IXYZ_" for letter in letters) < len(letters) or _is_numbering(found)
    if 2 * sum(bool(_BITS.fullmatch(cell)) for cell in found) > len(found):
        return False
    if any(len(cell) > 4 and not cell.strip("01") for cell in found):
        return False
    characters = "".join(found)
    if len(found) == 1 and 2 * sum(map(characters.count, "01")) > len(characters):
        return False
    return any(map(str.isalpha, characters)) or (_is_numbering(found) and text[0] not in ",;")


def _is_numbering(found: list[str]) -> bool:
    """Whether these are column headings 0, 1, 2... or 1, 2, 3..."""
    return len(found) > 2 and any(found == [str(first + i) for i in range(len(found))] for first in (0, 1))


def _require_columns_in_order(headings: Line, first_row: Line, name: str) -> None:
    """Columns are qubits by position, which headings such as q2, q0, q1 would contradict."""
    found = [re.fullmatch(r"(\D{1,20})([0-9]{1,9})", cell) for cell in _cells(headings.text)[:MAX_SIDE]]
    labels = [(match[1], int(match[2])) for match in found if match]
    is_heading = len(labels) == len(found) == len(_cells(first_row.text))
    if is_heading and len({prefix for prefix, _ in labels}) == 1 and labels != sorted(labels):
        raise InputError(f"{name}, line {headings.number}: the columns must be in the order of their qubits.")


def _add_paulis(contents: Contents, sections: list[_Section], name: str) -> None:
    roles: list[str | None] = []
    texts, places = [], []
    for section in sections:
        for line in section.lines:
            place = f"{name}, line {line.number}"
            for text in _pauli_texts(line.text, place):
                roles.append(section.role)
                texts.append(text)
                places.append(place)
            if len(texts) > MAX_SIDE:
                raise InputError(f"{place}: there are too many operators; {LIMITS}.")
    contents.add_paulis(roles, parse_paulis(texts, places))


def _pauli_texts(text: str, place: str) -> list[str]:
    """One operator, whole or a letter to a cell, or a list of operators with commas between them."""
    found = _cells(text)
    if len(found) > MAX_SIDE:
        raise InputError(f"{place} is too long; {LIMITS}.")
    if not found:
        return []
    if all(len(cell.lstrip("+-")) <= 1 for cell in found):
        return ["".join(found)]
    if any(map(str.isdigit, text)) and "*" not in text:
        return [" ".join(found)]
    return [" ".join(part) for item in re.split("[,;]", text) if (part := _cells(item))]


def _add_matrices(contents: Contents, section: _Section, name: str) -> None:
    rows = [line for line in section.lines if _cells(line.text)]
    if not rows:
        return
    if any("[" in line.text for line in section.lines):
        blocks = _bracketed_blocks(section.lines, name)
    else:
        blocks = _plain_blocks(section.lines, rows)
    for block in blocks:
        if len(block) > MAX_SIDE:
            raise InputError(f"{name} has {len(block)} rows, but {LIMITS}.")
        bits = [_bits(line, name) for line in block]
        for line, row in zip(block, bits, strict=True):
            if len(row) != len(bits[0]):
                raise InputError(
                    f"{name}, line {line.number} has {len(row)} entries, "
                    f"but line {block[0].number} has {len(bits[0])}."
                )
        role = section.role
        if _has_middle_bar(block, name):
            if role not in (None, "checks", "symplectic", "logicals"):
                raise InputError(
                    f"{name}, line {block[0].number} has the form X|Z, which {role} cannot have."
                )
            role = "logicals" if role == "logicals" else "symplectic"
        elif role in (None, "checks") and all(map(_has_two_halves, block)):
            contents.has_two_halves = True
        contents.add_matrix(role, np.array(bits, dtype=np.uint8), name)


def _plain_blocks(lines: list[Line], rows: list[Line]) -> list[list[Line]]:
    """Blank lines mean nothing, except between two copies of one matrix."""
    if rows[0].text[0] in ",;" and _is_numbering(cells(rows[0].text)):
        # A table from pandas, with numbered columns and rows.
        return [[Line(line.number, " ".join(cells(line.text)[1:])) for line in rows[1:]]] if rows[1:] else []
    half = len(rows) // 2
    first, second = rows[:half], rows[half:]
    if [line.text for line in first] == [line.text for line in second] and any(
        first[-1].number < line.number < second[0].number for line in lines
    ):
        return [first, second]
    return [rows]


def _bracketed_blocks(lines: list[Line], name: str) -> list[list[Line]]:
    """The rows of each printed array. A row may run over several lines, unless it is in MATLAB's form."""
    blocks: list[list[Line]] = []
    bare: list[Line] = []
    pieces: list[Line] = []
    depth = count = 0
    for line in lines:
        for match in re.finditer(r"[\[\]]|[^\[\]]+", line.text):
            if match[0] == "[":
                if pieces:
                    raise InputError(
                        f"{name}, line {line.number}: a row starts before the last one has ended."
                    )
                depth += 1
                if depth == 1:
                    blocks.append([])
            elif match[0] == "]":
                if pieces and depth == 2:
                    blocks[-1].append(Line(pieces[0].number, " ".join(piece.text for piece in pieces)))
                elif pieces:
                    bare += [Line(n, row) for n, text in pieces for row in text.split(";") if cells(row)]
                depth, count, pieces = depth - 1, count + 1, []
            elif cells(match[0]):
                if not depth:
                    raise InputError(
                        f"{name}, line {line.number}: {match[0].strip()[:40]!r} is outside the brackets."
                    )
                pieces.append(Line(line.number, match[0]))
            if not 0 <= depth <= 2:
                raise InputError(f"{name}, line {line.number}: the brackets are not those of a matrix.")
            if count > _MAX_ROWS:
                raise InputError(f"{name} has too many rows; {LIMITS}.")
    if depth:
        raise InputError(f"{name} ends before its last bracket is closed.")
    return [block for block in (*blocks, bare) if block]


def _bits(line: Line, name: str) -> list[int]:
    place, found = f"{name}, line {line.number}", cells(line.text)
    if re.search(r"[01] *, *, *[01]|[01] *; *; *[01]", line.text):
        raise InputError(f"{place} has an empty cell; write 0 there.")
    # Digits may be run together, but not in a table, where 11 is more likely a slip than two entries.
    if len(found) <= 2 or not re.search("[,;]", line.text):
        digits = "".join(found)
        if not digits.strip("01") and (len(found) <= 2 or min(map(len, found)) > 1):
            found = list(digits)
    if len(found) > MAX_SIDE:
        raise InputError(f"{place} has {len(found)} entries, but {LIMITS}.")
    if any(len(cell) > 1 and cell.isdecimal() for cell in found):
        wrong = next(cell for cell in found if len(cell) > 1 and cell.isdecimal())
        raise InputError(f"{place} holds {wrong[:40]!r}; only 0 and 1 are allowed.")
    return [bit(cell, place) for cell in found]


def _has_two_halves(line: Line) -> bool:
    """Whether the row is two runs of digits of equal length, such as ``1111 0000``."""
    found = cells(line.text)
    return len(found) == 2 and len(found[0]) == len(found[1]) > 1 and "".join(found).isdecimal()


def _has_middle_bar(block: list[Line], name: str) -> bool:
    if not all(line.text.count("|") == 1 for line in block):
        return False
    for line in block:
        left, right = (len(_bits(Line(line.number, half), name)) for half in line.text.split("|"))
        if left != right:
            raise InputError(f"{name}, line {line.number} has {left} entries before its | and {right} after.")
    return True
