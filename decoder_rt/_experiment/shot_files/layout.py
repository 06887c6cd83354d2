"""What one shot of a file holds."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
SHOTS_IN_A_GROUP = 64  # ptb64 stores so many shots together.
LONGEST_RUN = 255  # In r8, this byte stands for so many zeros with no one after them.

Rows: TypeAlias = NDArray[np.uint8]  # A row for each shot, with bit i in bit i % 8 of byte i // 8.


@dataclass(frozen=True)
class Layout:
    """The bits of a shot, in this order. As in Stim, sweep bits are stored like measurements."""

    measurements: int = 0
    sweep_bits: int = 0
    detectors: int = 0
    observables: int = 0

    @property
    def bits(self) -> int:
        return self.measurements + self.sweep_bits + self.detectors + self.observables

    @property
    def row_bytes(self) -> int:
        return (self.bits + 7) // 8

    def __str__(self) -> str:
        return " and ".join(
            f"{count:,} {name.replace('_', ' ').removesuffix('s' if count == 1 else '')}"
            for name, count in vars(self).items()
            if count
        )


def unpack(rows: Rows, bits: int) -> NDArray[np.uint8]:
    return np.unpackbits(rows, axis=1, count=bits, bitorder="little")


def pack(bits: NDArray[np.uint8]) -> Rows:
    return np.packbits(bits, axis=1, bitorder="little")
