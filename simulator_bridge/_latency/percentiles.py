"""Percentiles of times, with a mark on those that rest on too few samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# By JSON key: the label, and n such that one sample in n lies beyond it.
PERCENTILES = {
    "p50": ("p50", 2),
    "p90": ("p90", 10),
    "p99": ("p99", 100),
    "p999": ("p99.9", 1000),
    "p9999": ("p99.99", 10000),
}
FEWEST_BEYOND = 10
TOO_FEW_NOTE = f"* fewer than {FEWEST_BEYOND} samples lie beyond it"


def summarize(times: NDArray[np.float64]) -> dict[str, Any]:
    """Each percentile is a time that was seen: the lowest with at least that share at or below it."""
    ordered, count = np.sort(times), len(times)
    return {
        "samples": count,
        **{key: float(ordered[count - 1 - count // n]) for key, (_, n) in PERCENTILES.items()},
        "max": float(ordered[-1]),
        "too_few_samples": [key for key, (_, n) in PERCENTILES.items() if count // n < FEWEST_BEYOND],
    }


def figure(summary: dict[str, Any], key: str) -> str:
    value = summary[key]
    digits = 0 if value >= 100 else 1 if value >= 10 else 2
    return f"{value:.{digits}f}{'*' * (key in summary['too_few_samples'])}"


def summary_text(summary: dict[str, Any]) -> str:
    text = ", ".join(f"{PERCENTILES[key][0]} {figure(summary, key)}" for key in ("p50", "p99", "p999"))
    return f"{text}, max {figure(summary, 'max')}" + f" ({TOO_FEW_NOTE})" * ("*" in text)
