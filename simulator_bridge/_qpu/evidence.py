"""What the emulated hardware knows beyond its bits: which faults it heralds, and how sure each result is."""

from dataclasses import dataclass, replace
from numbers import Real
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Extraction, InputError, Noise

# A controller lists each bit that is wrong once in 10,000 times or more. The others are wrong about so often.
_UNLISTED_FLIP_RATE = 1e-5


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Which of its noise the QPU knows about. The heralds of a round's own noise need no option.

    Attributes:
        erasure: The share of the gate noise p that is heralded. A gate is erased with probability
            p * erasure: all its qubits are heralded, and each gets I, X, Y or Z at random. It is depolarized,
            with no herald, with probability p * (1 - erasure).
        soft: Each result is read as +1 or -1 plus Gaussian noise, of the width that gives the flip rate of
            the measurement noise. Its sign is the bit, and its size gives the doubt.
        ignored: Draw the same shots, and tell the decoder nothing of this.
    """

    erasure: float = 0.0
    soft: bool = False
    ignored: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.erasure, bool) or not isinstance(self.erasure, Real) or not 0 <= self.erasure <= 1:
            raise InputError(f"The share of erasures must be from 0 to 1, not {self.erasure!r}.")
        if not isinstance(self.soft, bool) or not isinstance(self.ignored, bool):
            raise InputError("The evidence's soft and ignored must be true or false.")

    def decoder_noise(self, noise: Noise) -> Noise:
        """The rates for the decoder's `Settings`: those of the faults that no evidence points to."""
        if self.ignored:
            return noise
        measure = min(noise.measure, _UNLISTED_FLIP_RATE) if self.soft else noise.measure
        return replace(plain_noise(self, noise), measure=measure)


class Known(NamedTuple):
    """The evidence of a round or a readout, with a row for each shot. None if there is none of a kind.

    Attributes:
        heralds: A column for each site, or for each data qubit of a readout.
        doubts: The probability that each bit is wrong.
    """

    heralds: NDArray[np.bool_] | None = None
    doubts: NDArray[np.float64] | None = None

    def of_shot(self, row: int) -> dict[str, Any]:
        """The keywords for `Block.round` or `Block.readout`."""
        keywords: dict[str, Any] = {}
        if self.heralds is not None:
            keywords["heralds"] = np.flatnonzero(self.heralds[row])
        if self.doubts is not None:
            keywords["doubts"] = self.doubts[row]
        return keywords


def plain_noise(evidence: Evidence, noise: Noise) -> Noise:
    """What is left for Stim to draw."""
    return replace(
        noise, gate=noise.gate * (1 - evidence.erasure), measure=0.0 if evidence.soft else noise.measure
    )


def has_own_heralds(extraction: Extraction) -> bool:
    return any(any(herald.probabilities) for stage in extraction.stages for herald in stage.heralds)


def soft_results(
    shape: tuple[int, int], flip_rate: float, rng: np.random.Generator
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Which results are wrong, and the probability of that for each, given what was read.

    The right result is +1, and the noise has the width 1 / `margin`. A reading y then has the odds
    exp(2 |y| margin^2) of the right sign.
    """
    if not flip_rate:
        return np.zeros(shape, dtype=np.bool_), np.zeros(shape)
    margin = -NormalDist().inv_cdf(flip_rate)
    in_widths = margin + rng.standard_normal(shape)
    odds_of_wrong = np.exp(-2 * margin * np.abs(in_widths))
    return in_widths < 0, odds_of_wrong / (1 + odds_of_wrong)
