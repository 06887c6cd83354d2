"""What the commands around a running service share."""

import argparse
import re
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5555"

_LONGEST_SECONDS = 1e9
_UNITS = {"": 1, "K": 1 << 10, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40}


def seconds(text: str) -> float:
    if not 0 <= float(text) <= _LONGEST_SECONDS:
        raise argparse.ArgumentTypeError(f"the seconds must be from 0 to {_LONGEST_SECONDS:g}")
    return float(text)


def positive_seconds(text: str) -> float:
    if not 0.001 <= float(text) <= _LONGEST_SECONDS:
        raise argparse.ArgumentTypeError(f"the seconds must be from 0.001 to {_LONGEST_SECONDS:g}")
    return float(text)


def byte_count(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,18})([KMGT]?)", text.upper())
    if not match or int(match[1]) * _UNITS[match[2]] < _UNITS["K"]:
        raise argparse.ArgumentTypeError(
            "a size is 1K or more: a whole number, and then K, M, G, T or nothing"
        )
    return int(match[1]) * _UNITS[match[2]]


@contextmanager
def on_stop_signal(note: Callable[[], object]) -> Iterator[None]:
    """Calls `note` on SIGINT and SIGTERM. It should only set a flag, which a loop with a time-out reads."""
    before = {number: signal.signal(number, lambda *_: note()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
