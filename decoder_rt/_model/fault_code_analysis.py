"""What follows from a side's fault check matrix: its trellis and its distances."""

from functools import cached_property

from .._circuits.extraction import Extraction
from .distance import Distance, distance_by_tables, distance_by_trellis
from .fault_check_matrix import Column, Side, distinct, sides_of
from .lookup_table import Progress
from .trellis import Trellis, build_trellis

_MAX_TRELLIS_CLASS_BITS = 12  # The engine looks at every class after a pass.


class FaultCode:
    """The paper's fault code, over distinct columns with the zero column first."""

    def __init__(
        self, columns: list[Column], key_bits: int, class_bits: int, progress: Progress | None, effort: float
    ) -> None:
        self.columns = columns
        self._key_bits = key_bits
        self._class_bits = class_bits
        self._progress = progress
        self._effort = effort

    @cached_property
    def trellis(self) -> Trellis | None:
        """None if it would be too wide."""
        if self._class_bits > _MAX_TRELLIS_CLASS_BITS:
            return None
        return build_trellis(self.columns, self._key_bits, self._class_bits, effort=self._effort)

    @cached_property
    def distance(self) -> Distance:
        if self.trellis is None:
            return distance_by_tables(self.columns, self._progress)
        return distance_by_trellis(self.columns, self.trellis, self._class_bits)


class FaultCodes:
    """The fault codes of a round's sides. Sides with equal columns share one.

    Args:
        effort: How long to look for a quick trellis. Little is enough when it will run only a few times.
    """

    def __init__(
        self, extraction: Extraction, progress: Progress | None = None, *, effort: float = 1
    ) -> None:
        self.sides = sides_of(extraction)
        self._progress = progress
        self._effort = effort
        self._known: dict[tuple[object, ...], FaultCode] = {}

    def of_circuit(self, side: Side) -> FaultCode:
        return self._shared(side, side.columns, self._effort)

    def of_data(self, side: Side) -> FaultCode:
        """With errors on the data alone. Its distance is that of the code."""
        return self._shared(side, distinct(list(side.data_columns.values())), 0.1)

    def _shared(self, side: Side, columns: list[Column], effort: float) -> FaultCode:
        fault_code = FaultCode(columns, side.key_bits, len(side.classes), self._progress, effort)
        return self._known.setdefault((side.key_bits, *columns), fault_code)
