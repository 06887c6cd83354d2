"""Reads a sweep as a spreadsheet saves it: with other separators, another encoding, or the columns moved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import BinaryIO

import sinter

from decoder_rt import InputError

COLUMNS: list[str] = [name.strip() for name in sinter.CSV_HEADER.split(",")]

_MOST_TITLE_LINES = 20
_LONGEST_HEADER = 1 << 16


def spreadsheet_rows(file: BinaryIO, path: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number, and its cells in the order of `COLUMNS`. Other columns are passed over."""
    data = file.read()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Our own cells are ASCII, so a note in some code page does no harm.
    text = io.StringIO(data.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace"), newline=None)
    header_line, separator, names = _header(text, path)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if any(map(str.strip, row)):
                by_name = dict(zip(names, row, strict=False))
                if separator != ",":
                    by_name["seconds"] = by_name.get("seconds", "").replace(",", ".")
                yield header_line + reader.line_num, [by_name.get(name, "") for name in COLUMNS]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {header_line + reader.line_num} is not a row of a sweep: {error}."
        ) from error


def count_in(cell: str) -> int:
    """A whole number, also as ``2000.0`` or ``2E+03``. ``2.000`` and ``1.23E+07`` may not be exact."""
    cell = cell.strip()
    if not re.fullmatch(r"-?[0-9]{1,30}(\.0{1,2}|(\.0+)?[eE]\+?[0-9]{1,2})?", cell):
        raise ValueError(f"{cell[:40]!r} is not a whole number, written in full and with no separators")
    return int(Decimal(cell))


def _header(text: io.StringIO, path: str) -> tuple[int, str, list[str]]:
    """Its line number, its separator and its names. `text` is left after it."""
    required = set(COLUMNS) - {"custom_counts"}
    for number, line in enumerate(islice(text, _MOST_TITLE_LINES), 1):
        for separator in ",;\t|":
            cells = next(csv.reader([line[:_LONGEST_HEADER]], delimiter=separator, skipinitialspace=True), [])
            names = [cell.strip().lower() for cell in cells]
            if 2 * len(required.intersection(names)) < len(required):
                continue
            if wrong := [
                name for name in COLUMNS if names.count(name) > 1 or name in required.difference(names)
            ]:
                raise InputError(f"{path}, line {number} must name the column {wrong[0]} once.")
            return number, separator, names
    raise InputError(f"{path} is not a sweep: it does not start with the header of sinter's CSV format.")
