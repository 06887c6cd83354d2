"""A stage: a circuit that measures some of a code's checks, and where its results go in a message."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import stim


class Checks(IntEnum):
    """Which checks a round measures. The values are those on the wire."""

    X = 1
    Z = 2
    BOTH = 3


@dataclass(frozen=True)
class Parity:
    """A message bit: the XOR of some of a stage's measurement results, counted from 0, and `inverted`."""

    measurements: tuple[int, ...]
    inverted: bool = False


@dataclass(frozen=True)
class Stage:
    """One half of a round, or a whole round that has no halves.

    Attributes:
        checks: What the stage measures.
        circuit: Without noise. Qubits 0 to n-1 are the data; the stage resets the others before use.
        syndrome: The source of each syndrome bit that the stage gives, by its position in the message.
        flags: The same for the flag bits.
        noisy_circuit: The circuit with the noise that its author gave it, if any.
    """

    checks: Checks
    circuit: stim.Circuit
    syndrome: Mapping[int, Parity]
    flags: Mapping[int, Parity]
    noisy_circuit: stim.Circuit | None = None
