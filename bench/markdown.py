"""Figures and tables for the measured pages."""

import math
import statistics
from collections.abc import Iterable, Sequence


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---", *["---:"] * (len(head) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def number(value: float) -> str:
    """To three digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"


def duration(seconds: float) -> str:
    unit, scale = next((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= s)
    return f"{number(seconds / (scale or 1e-9))} {unit}"


def times(ratio: float) -> str:
    return f"{number(ratio)}x"


def with_spread(seconds: Sequence[float]) -> str:
    """The median of repeats, and half the distance between their quartiles."""
    low, median, high = statistics.quantiles(seconds, method="inclusive")
    return f"{duration(median)} ± {(high - low) / 2 / median:.0%}"


def gain(before: int, after: int) -> str:
    """The ratio of two counts of errors, with one standard error as if they were independent."""
    if not (before and after):
        return "too few errors"
    return f"{before / after:.2f}x ± {before / after * math.sqrt(1 / before + 1 / after):.2f}"


def rate(errors: float, trials: float) -> str:
    """With the count, which tells how far to trust it."""
    return f"{errors / trials:.1e} ({errors:,.0f})".replace("e-0", "e-") if errors else f"0 in {trials:,.0f}"
