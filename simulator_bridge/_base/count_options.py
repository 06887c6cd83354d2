"""Reads whole numbers on the command line, where people also write them as 1e6."""

import argparse
import contextlib


def whole_number(text: str) -> int:
    """Its range is for the caller to check."""
    with contextlib.suppress(ValueError, OverflowError):
        value = int(text) if text.isdecimal() else float(text)
        if value == int(value):
            return int(value)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")


def count(text: str) -> int:
    """A whole number from 1 to 2^63 - 1."""
    with contextlib.suppress(argparse.ArgumentTypeError):
        if 1 <= (value := whole_number(text)) < 2**63:
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
