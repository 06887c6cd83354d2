"""What an experiment counts as it goes, and what it returns."""

import math
from array import array
from dataclasses import dataclass, field
from numbers import Real
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoder_rt import InputError

from .._base.error_interval import error_interval


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of an experiment.

    Attributes:
        shots: How many were run. Only `post_select` discards any.
        errors: The shots with a logical error.
        guesses: The shots in which some reply was a guess, right or wrong.
        mean_rounds: Rounds in a noisy cycle. A half round counts as 0.5.
        seconds: The wall time of all the shots.
        round_trips_us: The time of each call of `Block.round`. Empty when the batch QPU drives a `Decoder`.
        expected_errors: The sum of the decoder's own probabilities of being wrong. None if it gives none, as
            for a code that is not CSS.
        failed, error_probabilities: One for each shot if the run had `keep_shots`, and otherwise None.
    """

    shots: int
    errors: int
    guesses: int
    mean_rounds: float
    seconds: float = field(compare=False)
    round_trips_us: NDArray[np.float64] = field(compare=False, repr=False)
    expected_errors: float | None = None
    failed: NDArray[np.bool_] | None = field(default=None, compare=False, repr=False)
    error_probabilities: NDArray[np.float64] | None = field(default=None, compare=False, repr=False)

    @property
    def error_rate(self) -> float:
        """Logical errors a shot."""
        return self.errors / self.shots

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper-Pearson) 95% confidence interval of `error_rate`."""
        return error_interval(self.errors, self.shots)

    def post_select(
        self, *, max_error_probability: float = 1.0, drop_least_sure: float = 0.0
    ) -> NDArray[np.bool_]:
        """Which shots are kept. It looks only at `error_probabilities`.

        Args:
            max_error_probability: A shot that is likelier than this to be wrong is dropped.
            drop_least_sure: This share of all the shots is dropped in any case. Of equally sure ones, the
                last go first.
        """
        require_post_selection(max_error_probability, drop_least_sure)
        if self.error_probabilities is None:
            raise InputError("Post-selection needs each shot's probability, so run with keep_shots=True.")
        if self.expected_errors is None:
            raise InputError("The decoder gave no error probabilities to post-select on.")
        kept = self.error_probabilities <= max_error_probability
        surest_first = np.argsort(self.error_probabilities, kind="stable")
        kept[surest_first[self.shots - round(drop_least_sure * self.shots) :]] = False
        return kept


class Tally:
    """Running totals."""

    def __init__(self, *, keep_shots: bool = False) -> None:
        self.shots = self.errors = self.guesses = self.cycles = 0
        self.rounds = self._expected_errors = 0.0
        self.round_trips_ns = array("q")
        self._keep_shots, self._failed, self._error_probabilities = keep_shots, bytearray(), bytearray()
        self._start = perf_counter()

    def add_shots(self, failed: ArrayLike, guessed: ArrayLike, error_probabilities: ArrayLike) -> None:
        """Each is one value, or an array with one for each shot. NaN stands for no probability."""
        failures, probabilities = np.asarray(failed, np.bool_), np.asarray(error_probabilities, np.float64)
        self.shots += failures.size
        self.errors += int(np.count_nonzero(failures))
        self.guesses += int(np.count_nonzero(guessed))
        self._expected_errors += float(probabilities.sum())
        if self._keep_shots:
            self._failed += failures.tobytes()
            self._error_probabilities += probabilities.tobytes()

    def result(self) -> Result:
        return Result(
            shots=self.shots,
            errors=self.errors,
            guesses=self.guesses,
            mean_rounds=self.rounds / max(self.cycles, 1),
            seconds=perf_counter() - self._start,
            round_trips_us=np.array(self.round_trips_ns) / 1e3,
            expected_errors=None if math.isnan(self._expected_errors) else self._expected_errors,
            failed=np.frombuffer(bytes(self._failed), np.bool_) if self._keep_shots else None,
            error_probabilities=np.frombuffer(bytes(self._error_probabilities)) if self._keep_shots else None,
        )


def require_post_selection(max_error_probability: float, drop_least_sure: float) -> None:
    for name, value in (
        ("highest error probability", max_error_probability),
        ("share to drop", drop_least_sure),
    ):
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value <= 1:
            raise InputError(f"The {name} must be from 0 to 1, not {value!r}.")


def require_count(name: str, value: int | None, lowest: int) -> None:
    """None passes."""
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, int | np.integer) or value < lowest
    ):
        raise InputError(f"The {name} must be a whole number of at least {lowest}, not {value!r}.")
