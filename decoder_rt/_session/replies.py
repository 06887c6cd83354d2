"""What the decoder answers."""

from enum import IntEnum
from typing import NamedTuple


class DecodePath(IntEnum):
    """What decided. A reply that took several paths names the highest. The values are those on the wire."""

    NONE = 0
    TABLE = 1
    TRELLIS = 2
    MIM = 3
    HISTORY = 4
    FALLBACK = 5
    CANONICAL = 6


class Stop(NamedTuple):
    """The end of a cycle.

    Attributes:
        x: The qubits that need an X, packed little-endian. For a block that tracks its frame, this and `z`
            are the whole frame, and are not to be applied.
        z: The qubits that need a Z.
        accepted_rounds: The round that was trusted for X errors and for Z errors, counted from 1.
        weights: The faults found among X errors and among Z errors.
        path: What decided.
        guess: Whether the logical part of the recovery is no better than a guess.
    """

    x: bytes
    z: bytes
    accepted_rounds: tuple[int, int]
    weights: tuple[int, int]
    path: DecodePath
    guess: bool


class Readout(NamedTuple):
    """A block's corrected logical measurement.

    Attributes:
        logical: Bit i is the result of logical qubit i.
        confidence: How many more faults another result would need. 0 is a tie; post-select on it.
        weight: The faults found since the last stop.
        path: What decided.
        guess: Whether the result is no better than a guess.
    """

    logical: int
    confidence: int
    weight: int
    path: DecodePath
    guess: bool
