"""Reads shots from a file or a pipe, in memory that does not grow with their number."""

import io
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import stim

from ..._base.errors import InputError
from .layout import SHOTS_IN_A_GROUP, Layout, Rows
from .records import Records

MAX_SHOT_BITS = 1 << 26

_CHUNK_BYTES = 1 << 18
_BATCH_BYTES = 1 << 20
_MOST_SHOTS_IN_A_BATCH = 4096  # Enough to hide the cost of a call to Stim, and few enough to show progress.
_CHARACTERS_QUOTED = 40


class ShotReader:
    """Get one from `open_shots`. Any trouble is an `InputError`."""

    def __init__(
        self, file: io.BufferedIOBase, name: str, file_format: str, layout: Layout, scratch: Path
    ) -> None:
        self.name, self.layout = name, layout
        self.shots_read = 0
        self._file, self._format, self._scratch = file, file_format, scratch
        self._records = Records(name, file_format, layout)
        status = os.fstat(file.fileno())
        self.size = status.st_size - file.tell() if stat.S_ISREG(status.st_mode) else None
        if self.size is not None:
            self._records.check_size(self.size)
        self._batch_shots = min(max(_BATCH_BYTES // layout.row_bytes, 1), _MOST_SHOTS_IN_A_BATCH)
        records = (
            max(self._batch_shots // SHOTS_IN_A_GROUP, 1) if file_format == "ptb64" else self._batch_shots
        )
        self._pieces = self._records.cut(iter(self._read_chunk, b""), records)
        self._waiting = np.empty((0, layout.row_bytes), np.uint8)

    @property
    def bytes_read(self) -> int:
        """Those before the latest batch."""
        return self._records.bytes_cut

    def read_some(self, most: int | None = None) -> Rows:
        """Waits for one shot, and gives it with others that have arrived. Empty only at the end."""
        while not len(self._waiting) and (piece := next(self._pieces, None)):
            self._waiting = self._parse(piece)
        count = most or self._batch_shots
        rows, self._waiting = self._waiting[:count], self._waiting[count:]
        self.shots_read += len(rows)
        return rows

    def read(self, count: int) -> Rows:
        """Fewer only at the end."""
        parts = [self._waiting[:0]]
        while count and len(rows := self.read_some(count)):
            parts.append(rows)
            count -= len(rows)
        return np.concatenate(parts)

    def _read_chunk(self) -> bytes:
        try:
            return self._file.read1(_CHUNK_BYTES)
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror}.") from error

    def _parse(self, piece: bytes) -> Rows:
        if self._format == "b8":
            return self._check_padding(np.frombuffer(piece, np.uint8).reshape(-1, self.layout.row_bytes))
        if (rows := self._parse_with_stim(piece)) is not None:
            return rows
        place, record = next(
            found for found in self._records.one_by_one(piece) if self._parse_with_stim(found[1]) is None
        )
        if self._format == "r8":
            raise InputError(f"{place} runs past its end. {self._records.expectation()}")
        line = record.rstrip(b"\r\n").decode(errors="replace")
        quoted = ascii(line[:_CHARACTERS_QUOTED]) + "..." * (len(line) > _CHARACTERS_QUOTED)
        raise InputError(f"{place} is {quoted}, of length {len(line):,}. {self._records.expectation()}")

    def _parse_with_stim(self, piece: bytes) -> Rows | None:
        """None if it is not valid."""
        try:
            self._scratch.unlink(missing_ok=True)  # Some file systems write a truncated file out at once.
            self._scratch.write_bytes(piece)
        except OSError as error:
            raise InputError(f"Cannot write the temporary file {self._scratch}: {error.strerror}.") from error
        try:
            rows: Rows = stim.read_shot_data_file(
                path=str(self._scratch),
                format=self._format,
                bit_packed=True,
                num_measurements=self.layout.measurements + self.layout.sweep_bits,
                num_detectors=self.layout.detectors,
                num_observables=self.layout.observables,
            )
        except (ValueError, RuntimeError):
            return None
        return rows

    def _check_padding(self, rows: Rows) -> Rows:
        """Stim ignores these bits, but they are often the only sign that a file holds something else."""
        used = self.layout.bits % 8
        if used and (stray := rows[:, -1] >> used).any():
            raise InputError(
                f"{self.name}, shot {self.shots_read + stray.nonzero()[0][0]:,} has a bit set beyond its "
                f"{self.layout}. The file may have observables appended, be in another format than b8, "
                "or be of another experiment."
            )
        return rows


@contextmanager
def open_shots(path: str, file_format: str, layout: Layout) -> Iterator[ShotReader]:
    """The path "-" is standard input. A shot must have at least one bit."""
    if layout.bits > MAX_SHOT_BITS:
        raise InputError(f"A shot has {layout}, and the limit for a file is {MAX_SHOT_BITS:,} bits a shot.")
    name = "Standard input" if path == "-" else path
    with ExitStack() as stack:
        try:
            file = stack.enter_context(
                open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-")
            )
        except OSError as error:
            raise InputError(f"Cannot read {name}: {error.strerror}.") from error
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="decoder-rt-"))
        except OSError as error:
            raise InputError(f"Cannot make a temporary folder: {error.strerror}.") from error
        yield ShotReader(file, name, file_format, layout, Path(folder, "piece"))
