"""What the decoder answers."""

import math
from enum import IntEnum
from typing import NamedTuple, Self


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
    """The end of a cycle, or the answer to a settle.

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


class _ReadoutFields(NamedTuple):
    logical: int
    confidence: int
    weight: int
    path: DecodePath
    guess: bool


class Readout(_ReadoutFields):
    """A block's corrected logical measurement. As a tuple it has the first five attributes.

    Attributes:
        logical: Bit i is the result of logical qubit i.
        confidence: How many more faults another result would need. 0 is a tie.
        weight: The faults found since the last stop.
        path: What decided.
        guess: Whether the result is no better than a guess.
        error_probability: The probability that the result is wrong; post-select on it. NaN if the service is
            of release 1.0.
    """

    error_probability: float = math.nan

    def __new__(
        cls,
        logical: int,
        confidence: int,
        weight: int,
        path: DecodePath,
        guess: bool,
        *,
        error_probability: float = math.nan,
    ) -> Self:
        readout = super().__new__(cls, logical, confidence, weight, path, guess)
        readout.error_probability = error_probability
        return readout
