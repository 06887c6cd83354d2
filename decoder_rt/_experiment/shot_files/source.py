"""Joins the files of one run into batches of detection events, each with its actual observables if known."""

from collections.abc import Iterator
from dataclasses import dataclass

import stim

from ..._base.errors import InputError
from .layout import Rows, pack, unpack
from .reader import ShotReader


@dataclass(frozen=True)
class ShotSource:
    """The open files.

    Attributes:
        shots: Raw measurements of `circuit`, or detection events with or without observables appended.
        sweep: The sweep bits of the measurements.
        observables: The actual flips. They take the place of any that come with `shots`.
    """

    shots: ShotReader
    sweep: ShotReader | None
    observables: ShotReader | None
    circuit: stim.Circuit | None

    def batches(self) -> Iterator[tuple[Rows, Rows | None]]:
        layout = self.shots.layout
        converter = self.circuit.compile_m2d_converter() if self.circuit and layout.measurements else None
        while len(rows := self.shots.read_some()):
            actual = None
            if converter:
                sweep = self._read_beside(self.sweep, len(rows)) if self.sweep else None
                rows, actual = converter.convert(
                    measurements=rows, sweep_bits=sweep, separate_observables=True, bit_packed=True
                )
            elif layout.observables:
                bits = unpack(rows, layout.bits)
                rows, actual = pack(bits[:, : layout.detectors]), pack(bits[:, layout.detectors :])
            yield rows, self._read_beside(self.observables, len(rows)) if self.observables else actual
        for other in filter(None, [self.sweep, self.observables]):
            if len(other.read(1)):
                raise InputError(
                    f"{self.shots.name} ends after {self.shots.shots_read:,} shots of {layout}, but "
                    f"{other.name} has more. They must have equally many."
                )

    def _read_beside(self, other: ShotReader, count: int) -> Rows:
        rows = other.read(count)
        if len(rows) < count:
            raise InputError(
                f"{other.name} ends after {other.shots_read:,} shots of {other.layout}, but "
                f"{self.shots.name} has at least {self.shots.shots_read:,}. They must have equally many."
            )
        return rows
