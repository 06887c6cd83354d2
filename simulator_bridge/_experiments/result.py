"""What an experiment counts as it goes, and what it returns."""

from array import array
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from decoder_rt import InputError

from .._base.error_interval import error_interval


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of an experiment.

    Attributes:
        shots: How many were run. None is ever discarded.
        errors: The shots with a logical error.
        guesses: The shots in which some reply was a guess, right or wrong.
        mean_rounds: Rounds in a noisy cycle. A half round counts as 0.5.
        seconds: The wall time of all the shots.
        round_trips_us: The time of each call of `Block.round`. Empty when the batch QPU drives a `Decoder`.
    """

    shots: int
    errors: int
    guesses: int
    mean_rounds: float
    seconds: float = field(compare=False)
    round_trips_us: NDArray[np.float64] = field(compare=False, repr=False)

    @property
    def error_rate(self) -> float:
        """Logical errors a shot."""
        return self.errors / self.shots

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper-Pearson) 95% confidence interval of `error_rate`."""
        return error_interval(self.errors, self.shots)


class Tally:
    """Running totals."""

    def __init__(self) -> None:
        self.shots = self.errors = self.guesses = self.cycles = 0
        self.rounds = 0.0
        self.round_trips_ns = array("q")
        self._start = perf_counter()

    def add_shots(self, shots: int, errors: int, guesses: int) -> None:
        self.shots += shots
        self.errors += errors
        self.guesses += guesses

    def result(self) -> Result:
        return Result(
            shots=self.shots,
            errors=self.errors,
            guesses=self.guesses,
            mean_rounds=self.rounds / max(self.cycles, 1),
            seconds=perf_counter() - self._start,
            round_trips_us=np.array(self.round_trips_ns) / 1e3,
        )


def require_count(name: str, value: int | None, lowest: int) -> None:
    """None passes."""
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, int | np.integer) or value < lowest
    ):
        raise InputError(f"The {name} must be a whole number of at least {lowest}, not {value!r}.")
