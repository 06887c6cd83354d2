"""Keeps old pickles loading. A pickle names the private module in which each of its classes was defined."""

import sys
from importlib import import_module

# Where a release had a class that can be pickled, and where that class is now.
_MOVED = {
    "_code": "_codes.code",
    "_effects": "_circuits.fault_effects",
    "_errors": "_base.errors",
    "_extraction": "_circuits.extraction",
    "_fault_sites": "_circuits.fault_locations",
    "_gf2": "_base.gf2",
    "_noise": "_circuits.noise",
    "_replies": "_session.replies",
    "_settings": "_image.settings",
    "_stage": "_circuits.stage",
}


def register_old_paths() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = import_module(f".{new}", __package__)
