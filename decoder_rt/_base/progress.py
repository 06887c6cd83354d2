"""The progress of a long job, on standard error."""

import sys
from time import monotonic

_TERMINAL_SECONDS = 0.2  # Often enough to look alive, and seldom enough to be read.
_LOG_SECONDS = 10.0  # Keeps the log of an hour's job to a few hundred lines.
_ERASE_REST_OF_LINE = "\033[K"


class Progress:
    """Shows a count: in place on a terminal, and else as a line for each quarter and every ten seconds.

    Args:
        label: What is being done, such as "Decoding".
        total: The count at the end, or None if that is not known.
        unit: What is counted, such as "shots". With a total and no unit, only the percentage is shown.
    """

    def __init__(self, label: str, *, total: int | None = None, unit: str = "") -> None:
        self._label, self._total, self._unit = label, total, unit
        self._on_terminal = sys.stderr.isatty()
        self._shown_at = monotonic()
        self._quarter = 0
        self._ended = False

    def __repr__(self) -> str:
        return f"Progress({self._label!r}, total={self._total!r}, unit={self._unit!r})"

    def show(self, count: int, note: str = "", *, last: bool = False) -> None:
        """May be called as often as is handy. The display ends at the total, or with `last`."""
        percent = None if self._total is None else 100 * count // self._total if self._total else 100
        last = last or percent == 100
        quarter, now = (percent or 0) // 25, monotonic()
        if last:
            is_due = not self._ended
        else:
            wait = _TERMINAL_SECONDS if self._on_terminal else _LOG_SECONDS
            is_due = quarter != self._quarter or now - self._shown_at >= wait
        if is_due:
            self._quarter, self._shown_at, self._ended = quarter, now, last
            line = f"{self._label}: {self._amount(count, percent)}" + (f"; {note}" if note else "")
            if self._on_terminal:
                line += _ERASE_REST_OF_LINE
            print(line, end="\r" if self._on_terminal and not last else "\n", file=sys.stderr, flush=True)

    def _amount(self, count: int, percent: int | None) -> str:
        if percent is None:
            return f"{count:,} {self._unit}".rstrip()
        return f"{percent}%" + (f", {count:,} of {self._total:,} {self._unit}" if self._unit else "")
