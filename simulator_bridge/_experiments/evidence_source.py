"""Decides whether a run draws evidence, and whether its decoder can be told."""

import logging
from dataclasses import replace

import numpy as np

from decoder_rt import InputError, Noise, Session

from .._qpu.evidence import Evidence, has_own_heralds
from .._qpu.round_evidence import RoundEvidence
from .._qpu.tableau_evidence import EvidenceQpu
from .._qpu.tableau_qpu import TableauQpu

_log = logging.getLogger("decoder_rt")
_EVIDENCE_STREAM = 1  # Keeps its random numbers apart from the others of the same seed.


def round_evidence(
    session: Session, noise: Noise, evidence: Evidence | None, seed: int | None
) -> RoundEvidence | None:
    """None if none of the noise comes with evidence."""
    evidence = Evidence() if evidence is None else evidence
    if not isinstance(evidence, Evidence):
        raise InputError(f"The evidence must be an Evidence, such as Evidence(soft=True), not {evidence!r}.")
    is_asked_for = evidence.erasure or evidence.soft
    if not is_asked_for and not has_own_heralds(session.extraction):
        if evidence.ignored:
            raise InputError("There is no evidence to ignore: no erasures, soft results or heralded noise.")
        return None
    if not evidence.ignored and not session.info.get("takes_evidence"):
        cause = "is of release 1.0, or has an image of it" if session.info["history"] else "keeps no history"
        if is_asked_for:
            raise InputError(f"The decoder {cause}, so it takes no evidence. To run it, ignore the evidence.")
        _log.warning("warning: The decoder %s, so the heralds of this round are not sent.", cause)
        evidence = replace(evidence, ignored=True)
    rng = np.random.default_rng(None if seed is None else [seed, _EVIDENCE_STREAM])
    return RoundEvidence(session.extraction, noise, evidence, rng)


def tableau_qpu(
    session: Session, noise: Noise | None, evidence: Evidence | None, *, blocks: int = 1, seed: int | None
) -> TableauQpu:
    if noise is not None and (rounds := round_evidence(session, noise, evidence, seed)):
        return EvidenceQpu(rounds, blocks=blocks, seed=seed)
    return TableauQpu(session.extraction, noise, blocks=blocks, seed=seed)
