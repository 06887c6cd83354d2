"""A stage: a circuit that measures some of a code's checks, and where its results go in a message."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import stim


class Checks(IntEnum):
    """Which checks a round measures. The values are those on the wire."""

    X = 1
    Z = 2
    BOTH = 3


@dataclass(frozen=True)
class Parity:
    """How to get one syndrome bit or flag from a stage's measurement results.

    Attributes:
        measurements: Take the XOR of these results, which count from 0 in the stage.
        inverted: Whether to invert it then.
    """

    measurements: tuple[int, ...]
    inverted: bool = False


class Byproduct(NamedTuple):
    """A Pauli operator, such as ``"X2*X3"``, that a faultless stage leaves on the data if `when` is 1."""

    pauli: str
    when: Parity


class UnresetAncilla(NamedTuple):
    """An ancilla that starts each round as its last `measurement`, in `basis` X, Y or Z, has left it."""

    qubit: int
    basis: str
    measurement: int


class Herald(NamedTuple):
    """A place where the hardware can tell that a qubit was struck.

    Attributes:
        qubit: The qubit.
        after: How many of the stage's single gates, resets and measurements come before it.
        probabilities: Those of a herald together with no error, and with an X, a Y and a Z error.
    """

    qubit: int
    after: int
    probabilities: tuple[float, ...]


@dataclass(frozen=True)
class Stage:
    """One half of a round, or a whole round that has no halves.

    Attributes:
        checks: What the stage measures.
        circuit: Without noise. Qubits 0 to n-1 are the data; the stage resets the others before use,
            but for those in `unreset`.
        syndrome: The source of each syndrome bit that the stage gives, by its position in the message.
        flags: The same for the flag bits.
        noisy_circuit: The circuit with the noise that its author gave it, if any. Heralded noise is
            there without its heralds, so both circuits have the same results.
        byproducts: What the stage leaves on the data, up to products of checks. The decoder tracks it.
            Each has a `pauli`, such as ``"X2*X3"``, and the `Parity` `when` that says if it is there.
        unreset: The ancillas that are never reset. The decoder remembers their results. Each has a
            `qubit`, a `basis`, and the index of the `measurement` that leaves it in its state.
        random_flags: How many of the last flag bits warn of nothing. They are random results that the
            decoder needs for `byproducts` or `unreset`.
        heralds: The heralds of the author's noise, in order. They are no part of a message. Each has a
            `qubit`, the count of operations that it comes `after`, and the `probabilities` of a herald
            together with no error, and with an X, a Y and a Z error.
    """

    checks: Checks
    circuit: stim.Circuit
    syndrome: Mapping[int, Parity]
    flags: Mapping[int, Parity]
    noisy_circuit: stim.Circuit | None = None
    byproducts: tuple[Byproduct, ...] = ()
    unreset: tuple[UnresetAncilla, ...] = ()
    random_flags: int = 0
    heralds: tuple[Herald, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Stage of checks {self.checks.name}: {len(self.syndrome)} syndrome bits, {len(self.flags)} "
            f"flags, {self.circuit.num_qubits} qubits>"
        )

    @property
    def needs_tracking(self) -> bool:
        """Whether one round's results change the meaning of the next one's."""
        return bool(self.byproducts or self.unreset)
