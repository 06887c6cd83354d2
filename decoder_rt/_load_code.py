"""Turns what a user typed after --code into a code."""

from ._code import Code
from ._errors import InputError
from ._families import color, steane


def load_code(source: str) -> Code:
    """A built-in code by name, such as ``"color:9"`` or ``"steane"``."""
    family, _, distance = source.partition(":")
    if family == "color" and distance.isdecimal():
        return color(int(distance))
    if source == "steane":
        return steane()
    raise InputError(f"No code is named {source!r}. Try color:D or steane.")
