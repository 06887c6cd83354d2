"""Reads and extends a file in sinter's CSV format. Rows with the same strong id add up."""

import contextlib
import csv
import fcntl
import json
import logging
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import sinter

from decoder_rt import InputError

from .point import FORMAT_KEY, Point
from .spreadsheet import COLUMNS, count_in, spreadsheet_rows

Totals = dict[str, sinter.TaskStats]

_log = logging.getLogger("decoder_rt")
_HEADER = f"{sinter.CSV_HEADER}\n".encode()
_START_OF_A_ROW = re.compile(rb" *(\d+(, *(\d+(, *(\d+(, *([\d.]+(,.*)?)?)?)?)?)?)?)?\0*")
_LONGEST_LINE = 1 << 20


class SweepFile:
    """A file that is open for more rows. `open_sweep` makes one."""

    def __init__(self, file: BinaryIO, path: str, totals: Totals, repair: tuple[int, bytes]) -> None:
        self._file, self._path, self._totals = file, path, totals
        self._length, self._missing = repair

    def total(self, point: Point) -> sinter.AnonTaskStats:
        stats = self._totals.get(point.strong_id)
        return sinter.AnonTaskStats() if stats is None else stats.to_anon_stats()

    def append(self, point: Point, stats: sinter.AnonTaskStats) -> None:
        """Writes one row in place of any torn one."""
        row = sinter.TaskStats(
            strong_id=point.strong_id, decoder=point.decoder, json_metadata=point.metadata, **vars(stats)
        )
        data = self._missing + f"{row.to_csv_line()}\n".encode()
        try:
            self._file.truncate(self._length)
            written = 0
            while written < len(data):
                written += os.write(self._file.fileno(), data[written:])
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror}.") from error
        self._length, self._missing = self._length + len(data), b""
        _add(self._totals, row)


@contextlib.contextmanager
def open_sweep(path: str) -> Iterator[SweepFile]:
    """Locks a new or existing sweep. Any other file is refused, and left as it is."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"Cannot write {path}: it is not a regular file.")
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(open(path, "a+b"))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            file.seek(0)
            totals: Totals = {}
            repair = _read(file, path, totals)
        except BlockingIOError as error:
            raise InputError(f"Another sweep is writing {path}. Wait for it, or use another file.") from error
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from error
        yield SweepFile(file, path, totals, repair)


def read_sweeps(paths: Iterable[str | Path]) -> dict[Point, sinter.TaskStats]:
    """The totals of every point in these files."""
    totals: Totals = {}
    seen = set()
    for path in map(str, paths):
        if os.path.realpath(path) in seen:
            raise InputError(f"{path} is given twice, which would count its shots twice.")
        seen.add(os.path.realpath(path))
        try:
            with open(path, "rb") as file:
                if _is_sinters_own(file.peek(_LONGEST_LINE).partition(b"\n")[0]):
                    _read(file, path, totals)
                else:
                    _read_spreadsheet(file, path, totals)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    ours = [stats for stats in totals.values() if _is_ours(stats)]
    if len(ours) < len(totals):
        _log.warning("%d tasks are not from decoder-rt-sim sweep, and are left out.", len(totals) - len(ours))
    points: dict[Point, sinter.TaskStats] = {}
    for stats in ours:
        point = Point.from_metadata(stats.json_metadata)
        if stats.strong_id != point.strong_id:
            raise InputError(f"The metadata of the rows with strong id {stats.strong_id} has been changed.")
        if stats.shots:
            points[point] = stats
    return points


def _is_sinters_own(header: bytes) -> bool:
    """Whether rows as sinter writes them may follow this line, or what was written of it."""
    names = b"".join(header.removeprefix(b"\xef\xbb\xbf").replace(b'"', b"").split())
    return _HEADER.startswith(header) or names == ",".join(COLUMNS).encode()


def _read_spreadsheet(file: BinaryIO, path: str, totals: Totals) -> None:
    for number, cells in spreadsheet_rows(file, path):
        try:
            _add(totals, _stats_of(cells))
        except (ValueError, RecursionError) as error:
            raise _bad_row(path, number, error) from error


def _bad_row(path: str, number: int, error: Exception) -> InputError:
    cause = str(error).splitlines()[0].rstrip(".")
    return InputError(f"{path}, line {number} is not a row of a sweep: {cause}.")


def _read(file: BinaryIO, path: str, totals: Totals) -> tuple[int, bytes]:
    """Adds the rows to `totals`. Returns the length of the sound part, and what must follow it."""
    line = file.readline(_LONGEST_LINE)
    if _HEADER.startswith(line) and line != _HEADER:
        return 0, _HEADER
    if not _is_sinters_own(line):
        raise InputError(
            f"{path} is not a sweep that rows can be added to: its first line is not the header of "
            "sinter's CSV format. If a spreadsheet has changed it, write to a new file, and plot both."
        )
    length, ended = len(line), line.endswith(b"\n")
    for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), start=2):
        try:
            if line.strip(b'," \t\r\n') or not line.endswith(b"\n"):
                _add(totals, _stats_of(next(csv.reader([line.decode()], strict=True))))
        except (ValueError, csv.Error, RecursionError) as error:
            if line.endswith(b"\n") or len(line) == _LONGEST_LINE or not _START_OF_A_ROW.fullmatch(line):
                raise _bad_row(path, number, error) from error
            _log.warning("The last line of %s was cut short, and does not count.", path)
            break
        length, ended = length + len(line), line.endswith(b"\n")
    return length, b"" if ended else b"\n"


def _stats_of(cells: list[str]) -> sinter.TaskStats:
    if len(cells) != 8:
        raise ValueError(f"it has {len(cells)} columns, not 8")
    shots, errors, discards = map(count_in, cells[:3])
    seconds, counts = float(cells[3]), json.loads(cells[7].strip() or "{}")
    if min(errors, discards, shots - errors - discards) < 0 or not 0 <= seconds < math.inf:
        raise ValueError("its counts are impossible")
    if not isinstance(counts, dict) or not all(isinstance(value, int) for value in counts.values()):
        raise ValueError("its custom counts are not whole numbers")
    stats = sinter.TaskStats(
        shots=shots,
        errors=errors,
        discards=discards,
        seconds=seconds,
        decoder=cells[4].strip(),
        strong_id=cells[5].strip(),
        json_metadata=json.loads(cells[6]),
        custom_counts=Counter(counts),
    )
    if _is_ours(stats) and shots and not counts:
        raise ValueError("its custom counts are missing")
    return stats


def _is_ours(stats: sinter.TaskStats) -> bool:
    return isinstance(stats.json_metadata, dict) and FORMAT_KEY in stats.json_metadata


def _add(totals: Totals, row: sinter.TaskStats) -> None:
    totals[row.strong_id] = totals[row.strong_id] + row if row.strong_id in totals else row
