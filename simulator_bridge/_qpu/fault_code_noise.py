"""Samples faults straight from the fault code, each with its true probability."""

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Checks, Extraction, InputError, Noise

from .batch_qpu import EffectLayout, Words

_LEAST_BIAS = 1e-12  # Stands for a probability of exactly one half, whose hazard is infinite.


class FaultCodeNoise:
    """A `FaultSource` whose work grows with the faults that happen, and not with the size of the circuit.

    Each fault strikes a Poisson number of times, with a mean (its hazard) that makes an odd number exactly
    as likely as the fault. So the hazards of a shot's rounds can be laid end to end, and the shot need only
    keep the distance along them to its next strike.
    """

    def __init__(self, extraction: Extraction, noise: Noise, rng: np.random.Generator) -> None:
        self._extraction, self._noise, self._rng = extraction, noise, rng
        self._layout = EffectLayout(extraction)
        self._faults: dict[Checks, tuple[Words, NDArray[np.float64]]] = {}
        self._next_strike = np.zeros(0)

    def __call__(self, checks: Checks, shots: NDArray[np.intp]) -> Words:
        if (new := shots.max(initial=-1) + 1 - len(self._next_strike)) > 0:
            self._next_strike = np.concatenate([self._next_strike, self._rng.exponential(size=new)])
        rows, starts = self._faults_of(checks)
        effects = np.zeros((len(shots), self._layout.words), dtype=np.uint64)
        strikes = self._next_strike[shots]
        struck = np.flatnonzero(strikes < starts[-1])
        while len(struck):
            effects[struck] ^= rows[np.searchsorted(starts, strikes[struck], side="right") - 1]
            strikes[struck] += self._rng.exponential(size=len(struck))
            struck = struck[strikes[struck] < starts[-1]]
        self._next_strike[shots] = strikes - starts[-1]
        return effects

    def hazard(self, checks: Checks) -> float:
        """The mean number of strikes in one round."""
        return float(self._faults_of(checks)[1][-1])

    def strike_within(self, shots: int, hazard: float) -> None:
        """Starts new shots, on the condition that each has a strike in rounds of this total hazard."""
        self._next_strike = -np.log1p(self._rng.random(shots) * np.expm1(-hazard))

    def _faults_of(self, checks: Checks) -> tuple[Words, NDArray[np.float64]]:
        """Each fault's effect, and where its hazard starts. One more start marks the end of the round."""
        if checks not in self._faults:
            faults = self._extraction.faults(checks, self._noise)
            probabilities = np.array([fault.probability for fault in faults])
            if probabilities.max(initial=0) > 0.5:
                raise InputError(
                    f"A fault of this round has probability {probabilities.max():g}, and only those up to "
                    "0.5 can be sampled from the fault code. Sample the circuit instead."
                )
            hazards = -np.log1p(np.maximum(-2 * probabilities, _LEAST_BIAS - 1)) / 2
            self._faults[checks] = self._layout.pack(faults), np.concatenate([[0.0], np.cumsum(hazards)])
        return self._faults[checks]
