"""Cuts a stream of bytes into whole records, so that Stim, which reads only whole files, can parse a few.

A record is one shot, or in ptb64 a group of 64.
"""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..._base.errors import InputError
from .layout import LONGEST_RUN, SHOTS_IN_A_GROUP, Layout

TEXT_FORMATS = ("01", "hits", "dets")

_START_OF_TEXT = re.compile(rb"[01]{8,}\r?\n|shot[ \r\n]")
_LINE_SLACK = 1024  # For "shot", the line's end and any indentation.


class Records:
    """The records of one file. `name` stands for it in messages."""

    def __init__(self, name: str, file_format: str, layout: Layout) -> None:
        self._name, self._format, self._layout = name, file_format, layout
        self._fixed_bytes = {"b8": layout.row_bytes, "ptb64": layout.bits * SHOTS_IN_A_GROUP // 8}.get(
            file_format
        )
        self._longest = layout.bits * len(f" D{layout.bits}") + _LINE_SLACK
        self.bytes_cut = 0
        self.records_cut = 0

    def check_size(self, size: int) -> None:
        """Of the whole file. It tells something only where all records are equally long."""
        if not self._fixed_bytes or size % self._fixed_bytes == 0:
            return
        unit = "a shot" if self._format == "b8" else f"a group of {SHOTS_IN_A_GROUP} shots"
        below = size - size % self._fixed_bytes
        raise InputError(
            f"{self._name} has {size:,} bytes. In the format {self._format}, {unit} of {self._layout} takes "
            f"{self._fixed_bytes:,} bytes, so the size must be a multiple of that, such as "
            f"{below or 2 * self._fixed_bytes:,} or {below + self._fixed_bytes:,}. "
            "The file may be cut short, or hold other bits than these."
        )

    def cut(self, chunks: Iterator[bytes], most: int) -> Iterator[bytes]:
        """Gives up to `most` records at a time, as soon as they are whole."""
        rest = b""
        for chunk in _as_ascii(chunks) if self._format in TEXT_FORMATS else self._as_binary(chunks):
            data, start = rest + chunk, 0
            ends = self._ends(data)
            for first in range(0, len(ends), most):
                some = ends[first : first + most]
                end = int(some[-1])
                yield data[start:end]
                self.bytes_cut += end - start
                self.records_cut += len(some)
                start = end
            rest = data[start:]
            if not self._fixed_bytes and len(rest) > self._longest:
                raise InputError(
                    f"{self._place()} is too long. {self.expectation()} "
                    "Is the file in another format, such as b8?"
                )
        self.check_size(self.bytes_cut + len(rest))
        if rest and self._format == "01":  # Its length shows whether the last line is whole.
            yield rest + b"\n"
        elif rest:
            raise InputError(f"{self._place()} is cut short by the end of the file. {self.expectation()}")

    def one_by_one(self, piece: bytes) -> Iterator[tuple[str, bytes]]:
        """The records of the piece that `cut` just gave, each after its place in the file."""
        start = 0
        for index, end in enumerate(self._ends(piece).tolist()):
            yield self._place(index), piece[start:end]
            start = end

    def expectation(self) -> str:
        bits = self._layout.bits
        shape = {
            "01": f"a line of {bits:,} characters, each 0 or 1",
            "r8": f"runs that add up to {bits:,} bits",
            "hits": f"a line of numbers below {bits:,}, with commas between them and a newline at the end",
            "dets": "a line of the word 'shot' and the bits that are set, with a newline at the end",
        }.get(self._format, f"{bits:,} bits")
        return f"In the format {self._format}, a shot of {self._layout} is {shape}."

    def _place(self, later: int = 0) -> str:
        number = self.records_cut + later
        return (
            f"{self._name}, line {number + 1:,}"
            if self._format in TEXT_FORMATS
            else f"{self._name}, shot {number:,}"
        )

    def _ends(self, data: bytes) -> np.ndarray:
        """Where each whole record ends."""
        if self._fixed_bytes:
            return np.arange(self._fixed_bytes, len(data) + 1, self._fixed_bytes)
        values = np.frombuffer(data, np.uint8)
        if self._format in TEXT_FORMATS:
            return np.flatnonzero(values == ord("\n")) + 1
        # Each byte of r8 is a run of zeros and then a one. A shot ends with a one just past its last bit.
        has_one = values != LONGEST_RUN
        bits_so_far = np.cumsum(values.astype(np.int64) + has_one)
        return np.flatnonzero(has_one & (bits_so_far % (self._layout.bits + 1) == 0)) + 1

    def _as_binary(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Text would often pass for valid shots."""
        first = next(chunks, b"")
        if _START_OF_TEXT.match(first):
            actual = "dets" if first.startswith(b"shot") else "01"
            raise InputError(f"{self._name} is text in the format {actual}, not {self._format}.")
        return chain([first], chunks)


def _as_ascii(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Windows editors and shells add a byte-order mark, and may write UTF-16."""
    first = next(chunks, b"")
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return map(str.encode, codecs.iterdecode(chain([first], chunks), "utf-16", "replace"))
    return chain([first.removeprefix(codecs.BOM_UTF8)], chunks)
