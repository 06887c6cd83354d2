"""What the commands around a running service share."""

import argparse
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5555"

_LONGEST_SECONDS = 1e9


def seconds(text: str) -> float:
    if not 0 <= float(text) <= _LONGEST_SECONDS:
        raise argparse.ArgumentTypeError(f"the seconds must be from 0 to {_LONGEST_SECONDS:g}")
    return float(text)


def positive_seconds(text: str) -> float:
    if not 0.001 <= float(text) <= _LONGEST_SECONDS:
        raise argparse.ArgumentTypeError(f"the seconds must be from 0.001 to {_LONGEST_SECONDS:g}")
    return float(text)


@contextmanager
def on_stop_signal(note: Callable[[], object]) -> Iterator[None]:
    """Calls `note` on SIGINT and SIGTERM. It should only set a flag, which a loop with a time-out reads."""
    before = {number: signal.signal(number, lambda *_: note()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
