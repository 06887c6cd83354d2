"""Keeps old pickles loading. A pickle names the private module in which each of its classes was defined."""

import sys
from importlib import import_module

# Where a release had a class that can be pickled, and where that class is now.
_MOVED = {
    "_result": "_experiments.result",
    "_steps": "_qpu.steps",
}


def register_old_paths() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = import_module(f".{new}", __package__)
