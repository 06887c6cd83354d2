"""What every measurement is given."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    """The options of `python -m bench`. `folder` holds the pages that are written, and their plots."""

    scale: float
    p: float | None
    distances: list[int] | None
    release: Path | None
    experiments: Path
    folder: Path

    def scaled(self, count: float) -> int:
        return math.ceil(self.scale * count)

    def among(self, distances: Iterable[int]) -> list[int]:
        return [distance for distance in distances if not self.distances or distance in self.distances]
