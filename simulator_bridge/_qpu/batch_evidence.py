"""Heralded faults and soft results for the batch QPU."""

from functools import cache

import numpy as np

from decoder_rt import Checks, Extraction, Fault

from .batch_qpu import EffectLayout, Words
from .evidence import Known
from .round_evidence import RoundEvidence

_NOTHING = Fault(0, 0, 0, 0, 0)


def errors_at_sites(extraction: Extraction, checks: Checks) -> list[list[Fault]]:
    """What an X error, a Z error and a wrong result at each site do to a request for these checks.

    In a joint round, what the first half leaves on the data shows in the second.
    """
    last = extraction.stages_for(checks)[-1]
    measured_last = sum(1 << bit for bit in last.syndrome)
    errors = []
    for site, (_, x, z, wrong_result) in zip(extraction.sites, extraction.site_effects, strict=True):
        shown = 0 if site.checks == last.checks else measured_last
        errors.append(
            [
                fault._replace(syndrome=fault.syndrome ^ fault.left_syndrome & shown)
                for fault in (x, z, wrong_result or _NOTHING)
            ]
        )
    return errors


class BatchEvidence:
    """Gives what a `FaultSource` gives, for the faults that come with evidence, and that evidence."""

    def __init__(self, rounds: RoundEvidence) -> None:
        self._rounds, self._layout = rounds, EffectLayout(rounds.extraction)
        self._effects = cache(self._pack_effects)

    def __call__(self, checks: Checks, shots: int) -> tuple[Words, Known]:
        struck, known = self._rounds.draw(checks, shots)
        effects = np.zeros((shots, self._layout.words), dtype=np.uint64)
        np.bitwise_xor.at(effects, struck.shots, self._effects(checks)[struck.sites, struck.kinds])
        return effects, known

    def _pack_effects(self, checks: Checks) -> Words:
        """Shape (sites, kinds of error, words)."""
        errors = errors_at_sites(self._rounds.extraction, checks)
        return self._layout.pack([fault for own in errors for fault in own]).reshape(len(errors), 3, -1)
