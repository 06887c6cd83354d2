"""Figures and tables for the measured pages."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence

import numpy as np


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---", *["---:"] * (len(head) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def sheet_link(text: str, name: str) -> str:
    return f"[{text}](results/tables/{name}.csv)"


def number(value: float) -> str:
    """To three digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"


def duration(seconds: float) -> str:
    unit, scale = next((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= s)
    return f"{number(seconds / (scale or 1e-9))} {unit}"


def times(ratio: float) -> str:
    return f"{number(ratio)}x"


def with_spread(repeats: Sequence[float], form: Callable[[float], str] = duration) -> str:
    """Their median, and half the distance between their quartiles."""
    low, median, high = statistics.quantiles(repeats, method="inclusive")
    return f"{form(median)} ±{(high - low) / 2 / median:.0%}"


def of_message_medians(seconds: np.ndarray, level: float) -> str:
    """A percentile of each message's median time. `seconds` has a row for each repeat of the same messages.

    A machine's interrupts hold up other messages in each repeat, but a stall of the decoder holds up the
    same ones every time. So the medians leave the first out, and keep the second in. The spread is half the
    difference between the figure of the odd repeats alone and that of the even ones.
    """
    whole, odd, even = (
        np.percentile(np.median(repeats, axis=0), level) for repeats in (seconds, seconds[1::2], seconds[::2])
    )
    return f"{duration(whole)} ±{abs(odd - even) / 2 / whole:.0%}"


def gain(before: int, after: int) -> str:
    """The ratio of two counts of errors, with one standard error as if they were independent."""
    if not (before and after):
        return "too few errors"
    return f"{before / after:.2f}x ±{before / after * math.sqrt(1 / before + 1 / after):.2f}"


def rate(errors: float, trials: float) -> str:
    """With the count, which tells how far to trust it."""
    return f"{errors / trials:.1e} ({errors:,.0f})".replace("e-0", "e-") if errors else f"0 in {trials:,.0f}"
