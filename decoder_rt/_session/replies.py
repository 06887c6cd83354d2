"""What the decoder answers."""

import math
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np
import stim
from numpy.typing import NDArray

from .._base.errors import InputError
from .bit_vectors import unpacked


class DecodePath(IntEnum):
    """The method that decided a reply. One that took several paths names the highest.

    The values are those on the wire.

    Attributes:
        NONE: There was nothing to decode.
        TABLE: The lookup table.
        TRELLIS: The trellis.
        MIM: The meet-in-the-middle search.
        HISTORY: The search of the history.
        FALLBACK: That search reached its limit, and the space decoder took over.
        CANONICAL: No faults were found that explain the syndrome.
    """

    NONE = 0
    TABLE = 1
    TRELLIS = 2
    MIM = 3
    HISTORY = 4
    FALLBACK = 5
    CANONICAL = 6


class _StopFields(NamedTuple):
    x: bytes
    z: bytes
    accepted_rounds: tuple[int, int]
    weights: tuple[int, int]
    path: DecodePath
    guess: bool


class Stop(_StopFields):
    """The end of a cycle, or the answer to a settle. As a tuple it has the first six attributes.

    Attributes:
        x: The qubits that need an X, as `bytes` with qubit i in bit i % 8 of byte i // 8. For a tracked
            block, this and `z` are the whole Pauli frame, and are not to be applied.
        z: The qubits that need a Z.
        accepted_rounds: The round that was trusted for X errors and for Z errors, counted from 1.
        weights: The faults found among X errors and among Z errors.
        path: What decided.
        guess: Whether the logical part of the recovery is no better than a guess.
        num_qubits: The block's data qubits. None in a stop that no block gave, unless it is passed.
    """

    num_qubits: int | None = None

    def __new__(
        cls,
        x: bytes,
        z: bytes,
        accepted_rounds: tuple[int, int],
        weights: tuple[int, int],
        path: DecodePath,
        guess: bool,
        *,
        num_qubits: int | None = None,
    ) -> Self:
        stop = tuple.__new__(cls, (x, z, accepted_rounds, weights, path, guess))
        stop.num_qubits = num_qubits
        return stop

    def to_numpy(self, *, bit_packed: bool = False) -> tuple[NDArray[Any], NDArray[Any]]:
        """The recovery's X part and Z part, as `stim.PauliString.to_numpy` gives them.

        Each is a new bool array of shape (num_qubits,). With `bit_packed` it has the bytes of `x` or `z`
        instead, as uint8 of shape ((num_qubits + 7) // 8,).
        """
        if bit_packed:
            return np.frombuffer(self.x, np.uint8).copy(), np.frombuffer(self.z, np.uint8).copy()
        if self.num_qubits is None:
            raise InputError("This stop did not come from a block, so it needs Stop(..., num_qubits=n).")
        return unpacked(self.x, self.num_qubits), unpacked(self.z, self.num_qubits)

    def to_pauli_string(self) -> stim.PauliString:
        """The recovery on the data qubits, with the sign +. A qubit in both `x` and `z` has a Y."""
        xs, zs = self.to_numpy()
        return stim.PauliString.from_numpy(xs=xs, zs=zs)


class _ReadoutFields(NamedTuple):
    logical: int
    confidence: int
    weight: int
    path: DecodePath
    guess: bool


class Readout(_ReadoutFields):
    """A block's decoded logical measurement. As a tuple it has the first five attributes.

    Attributes:
        logical: An integer whose bit i is the result of logical qubit i.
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

    def __repr__(self) -> str:
        return f"{super().__repr__().removesuffix(')')}, error_probability={self.error_probability!r})"
