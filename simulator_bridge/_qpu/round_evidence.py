"""Draws the faults of a round that come with evidence. Both QPUs use it, and Stim draws the rest."""

import logging
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from decoder_rt import Checks, Extraction, InputError, Noise, Stage

from .evidence import Evidence, Known, plain_noise, soft_results
from .steps import is_operation

X_ERROR, Z_ERROR, WRONG_RESULT = range(3)
_NO_SITE = -1
_UNIFORM = (0.25,) * 4
_MOST_HERALDS = 32  # DRT_MAX_HERALDS
_PRINTED_PRECISION = 1e-5  # A service describes its noisy circuits in Stim's text, which has six digits.

_log = logging.getLogger("decoder_rt")


class Struck(NamedTuple):
    """Errors, each with an entry in all three arrays. A Y error is an X_ERROR and a Z_ERROR."""

    shots: NDArray[np.intp]
    sites: NDArray[np.intp]
    kinds: NDArray[np.intp]


class HeraldedChannel(NamedTuple):
    """With probability `rate` its sites are heralded, and each gets I, X, Y or Z with these `chances`."""

    sites: tuple[int, ...]
    rate: float
    chances: tuple[float, ...]


class _Tables(NamedTuple):
    """Of the stages of one request.

    Attributes:
        rates, sites, below: For each heralded channel its rate, its two sites, and the chances of I, of I
            or X, and of I, X or Y.
        measurements: The site of each measurement.
        results_of_bits: Shape (most results in a bit, bits): the measurements that make up each bit of the
            message. One past the last stands for none.
    """

    rates: NDArray[np.float64]
    sites: NDArray[np.intp]
    below: NDArray[np.float64]
    measurements: NDArray[np.intp]
    results_of_bits: NDArray[np.intp]


class RoundEvidence:
    """Splits the noise of a round into what comes with evidence, which it draws, and the plain rest.

    Attributes:
        plain_extraction, plain_noise: The circuits and the rates from which Stim is to draw the rest.
    """

    def __init__(
        self, extraction: Extraction, noise: Noise, evidence: Evidence, rng: np.random.Generator
    ) -> None:
        if extraction.has_own_noise and (evidence.erasure or evidence.soft):
            raise InputError(
                "This round has its own noise, so the emulator cannot make a share of it erasures or soft "
                "results. Write HERALDED_ERASE into the round, or leave its noise out."
            )
        self.extraction, self.noise, self.evidence, self.rng = extraction, noise, evidence, rng
        self.plain_extraction = replace(extraction, stages=tuple(map(_without_heralded, extraction.stages)))
        self.plain_noise = plain_noise(evidence, noise)
        self._tables = cache(self._make_tables)
        self._has_warned = False

    def draw(self, checks: Checks, shots: int) -> tuple[Struck, Known]:
        """The errors of one round in each of so many shots, and what the decoder is told of them."""
        tables = self._tables(checks)
        struck, heralds = self._draw_heralds(tables, shots)
        doubts = None
        if self.evidence.soft:
            wrong, of_results = soft_results((shots, len(tables.measurements)), self.noise.measure, self.rng)
            rows, results = wrong.nonzero()
            flips = rows, tables.measurements[results], np.full(len(rows), WRONG_RESULT)
            struck = Struck(*map(np.concatenate, zip(struck, flips, strict=True)))
            doubts = _doubts_of_parities(of_results, tables.results_of_bits)
        return struck, Known() if self.evidence.ignored else Known(heralds, doubts)

    def sendable(self, heralds: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Each row's first heralds, as many as a message holds."""
        if heralds.sum(axis=1).max() <= _MOST_HERALDS or self.evidence.ignored:
            return heralds
        if not self._has_warned:
            _log.warning("warning: A message holds %d heralds, and some shots have more.", _MOST_HERALDS)
            self._has_warned = True
        return heralds & (heralds.cumsum(axis=1) <= _MOST_HERALDS)

    def channels(self, checks: Checks) -> list[HeraldedChannel]:
        extraction, rate = self.extraction, self.noise.gate * self.evidence.erasure
        channels = [
            HeraldedChannel(
                (extraction.site_at(stage.checks, herald.after, herald.qubit),),
                sum(herald.probabilities),
                tuple(part / sum(herald.probabilities) for part in herald.probabilities),
            )
            for stage in extraction.stages_for(checks)
            for herald in stage.heralds
            if any(herald.probabilities)
        ]
        for sites in sites_by_operation(extraction, checks) if rate else ():
            name = extraction.site_effects[sites[0]].operation
            if name and stim.gate_data(name).is_unitary:
                channels.append(HeraldedChannel(sites, rate, _UNIFORM))
        return channels

    def _draw_heralds(self, tables: _Tables, shots: int) -> tuple[Struck, NDArray[np.bool_] | None]:
        """Draws at the highest rate, and thins out the other channels, so the work follows the heralds."""
        rng, count, highest = self.rng, shots * len(tables.rates), tables.rates.max(initial=0)
        if not count:
            return Struck(*np.zeros((3, 0), dtype=np.intp)), None
        chosen = rng.choice(count, rng.binomial(count, min(highest, 1)), replace=False)
        rows, channels = np.divmod(chosen, len(tables.rates))
        kept = rng.random(len(rows)) * highest < tables.rates[channels]
        events, places = ((tables.sites[channels] != _NO_SITE) & kept[:, None]).nonzero()
        rows, channels = rows[events], channels[events]
        sites = tables.sites[channels, places]
        paulis = (rng.random((len(rows), 1)) >= tables.below[channels]).sum(axis=1)  # I, X, Y, Z from 0.
        errors, kinds = np.column_stack([(paulis == 1) | (paulis == 2), paulis >= 2]).nonzero()
        heralds = np.zeros((shots, len(self.extraction.sites)), dtype=np.bool_)
        heralds[rows, sites] = True
        if np.bincount(rows, minlength=1).max() > _MOST_HERALDS:
            heralds = self.sendable(heralds)
        return Struck(rows[errors], sites[errors], kinds), heralds if len(rows) else None

    def _make_tables(self, checks: Checks) -> _Tables:
        extraction, channels = self.extraction, self.channels(checks)
        measurements = [
            sites[0]
            for sites in sites_by_operation(extraction, checks)
            if extraction.site_effects[sites[0]].wrong_result
        ]
        results: list[list[int]] = [[] for _ in range(extraction.syndrome_bits + extraction.flag_bits)]
        start = 0
        for stage in extraction.stages_for(checks):
            for offset, bits in ((0, stage.syndrome), (extraction.syndrome_bits, stage.flags)):
                for bit, parity in bits.items():
                    results[offset + bit] = [start + result for result in parity.measurements]
            start += stage.circuit.num_measurements
        most = max(map(len, results))
        return _Tables(
            np.array([channel.rate for channel in channels]),
            np.array([(*channel.sites, _NO_SITE)[:2] for channel in channels], dtype=np.intp),
            np.array([np.cumsum(channel.chances[:3]) for channel in channels]),
            np.array(measurements, dtype=np.intp),
            np.array([own + [start] * (most - len(own)) for own in results], dtype=np.intp).T,
        )


def sites_by_operation(extraction: Extraction, checks: Checks) -> list[tuple[int, ...]]:
    """The site numbers of each operation of these stages. A qubit that enters a stage stands alone."""
    sites = extraction.sites
    numbers = (number for number, site in enumerate(sites) if checks in (Checks.BOTH, site.checks))
    return [
        tuple(group) for _, group in groupby(numbers, lambda n: sites[n][:2] if sites[n].after else sites[n])
    ]


def _doubts_of_parities(
    of_results: NDArray[np.float64], results_of_bits: NDArray[np.intp]
) -> NDArray[np.float64]:
    """A bit is wrong if an odd number of its results are."""
    padded = np.pad(of_results, [(0, 0), (0, 1)])
    doubts = padded.take(results_of_bits[0], axis=1)
    for results in results_of_bits[1:]:
        doubts += (1 - 2 * doubts) * padded.take(results, axis=1)
    return np.asarray(np.minimum(doubts, 0.5))


def _without_heralded(stage: Stage) -> Stage:
    """In `Stage.noisy_circuit` each herald's noise stands as a PAULI_CHANNEL_1. This takes those out."""
    if not stage.heralds or stage.noisy_circuit is None:
        return stage
    waiting, after, circuit = list(reversed(stage.heralds)), 0, stim.Circuit()
    for instruction in stage.noisy_circuit.flattened():
        if instruction.name != "PAULI_CHANNEL_1":
            after += len(instruction.target_groups()) if is_operation(instruction) else 0
            circuit.append(instruction)
            continue
        rates = instruction.gate_args_copy()
        for target in instruction.targets_copy():
            if (
                waiting
                and waiting[-1][:2] == (target.value, after)
                and np.allclose(waiting[-1].probabilities[1:], rates, rtol=_PRINTED_PRECISION, atol=0)
            ):
                waiting.pop()
            else:
                circuit.append(instruction.name, [target], rates)
    if waiting:
        raise InputError(f"The round's noise has no channel for its herald on qubit {waiting[-1].qubit}.")
    return replace(stage, noisy_circuit=circuit, heralds=())
