"""The ways in which an operation can be erased: its heralds, and each error that can come with them."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Checks, Extraction, Fault

from .._qpu.batch_evidence import errors_at_sites
from .._qpu.batch_qpu import EffectLayout
from .._qpu.round_evidence import WRONG_RESULT, X_ERROR, Z_ERROR, sites_by_operation

_KINDS = {"I": (), "X": (X_ERROR,), "Y": (X_ERROR, Z_ERROR), "Z": (Z_ERROR,)}


class Erasure(NamedTuple):
    """A herald, together with the error that happens there. With no error it is a false herald.

    Attributes:
        sites: Those of one operation, or one of them.
        place: Such as "CX 5 7".
        error: Such as "X5*Z7", "a wrong result" or "no error".
    """

    sites: tuple[int, ...]
    place: str
    error: str
    effect: Fault

    @property
    def name(self) -> str:
        sites = " ".join(map(str, self.sites))
        return f"herald at site{'s' * (len(self.sites) > 1)} {sites} ({self.place}) with {self.error}"


class Erasures:
    """Those of a protocol's rounds, numbered from 1.

    Attributes:
        all: Number 0 is none.
        numbers: Those of each phase.
        of_whole_operations: The same without those that herald one qubit of two, or repeat an effect.
        effects: One packed row for each of `all`.
        sites: Shape (erasures, 2): the first and the last site of each.
        half_faults: What one counts for. A plain fault counts 2, and t faults 2t.
    """

    def __init__(self, extraction: Extraction, phases: list[Checks]) -> None:
        self.all = [Erasure((0,), "", "", Fault(0, 0, 0, 0, 0))]
        self.numbers: list[NDArray[np.intp]] = []
        self.of_whole_operations: list[NDArray[np.intp]] = []
        for checks in phases:
            start, errors = len(self.all), errors_at_sites(extraction, checks)
            distinct: dict[object, int] = {}
            for sites in sites_by_operation(extraction, checks):
                place = _place(extraction, sites)
                for heralded in dict.fromkeys([sites, sites[:1], sites[-1:]]):
                    for error, effect in _errors(extraction, heralded, errors):
                        if heralded == sites:
                            distinct.setdefault((sites, effect), len(self.all))
                        self.all.append(Erasure(heralded, place, error, effect))
            self.numbers.append(np.arange(start, len(self.all)))
            self.of_whole_operations.append(np.array(list(distinct.values())))
        self.effects = EffectLayout(extraction).pack([erasure.effect for erasure in self.all])
        self.sites = np.array([(erasure.sites[0], erasure.sites[-1]) for erasure in self.all])
        self.half_faults = 2 if extraction.stages[0].unreset else 1


def _place(extraction: Extraction, sites: tuple[int, ...]) -> str:
    qubits = " ".join(str(extraction.sites[site].qubit) for site in sites)
    if operation := extraction.site_effects[sites[0]].operation:
        return f"{operation} {qubits}"
    checks = extraction.sites[sites[0]].checks
    return f"qubit {qubits} before " + ("the round" if checks == Checks.BOTH else f"the {checks.name} half")


def _errors(
    extraction: Extraction, sites: tuple[int, ...], errors: list[list[Fault]]
) -> Iterator[tuple[str, Fault]]:
    """Each Pauli error on these sites, with and without a wrong result if they are a measurement's."""
    measures = extraction.site_effects[sites[0]].wrong_result is not None
    for is_wrong, paulis in product((False, True)[: 1 + measures], product(_KINDS, repeat=len(sites))):
        placed = [(pauli, site) for pauli, site in zip(paulis, sites, strict=True) if pauli != "I"]
        parts = [errors[site][kind] for pauli, site in placed for kind in _KINDS[pauli]]
        parts += [errors[sites[0]][WRONG_RESULT]] * is_wrong
        syndrome = flags = left_syndrome = left_logical = 0
        for part in parts:
            syndrome, flags = syndrome ^ part.syndrome, flags ^ part.flags
            left_syndrome, left_logical = left_syndrome ^ part.left_syndrome, left_logical ^ part.left_logical
        text = "*".join(f"{pauli}{extraction.sites[site].qubit}" for pauli, site in placed)
        name = " and ".join(filter(None, [text, "a wrong result" * is_wrong])) or "no error"
        yield name, Fault(syndrome, flags, left_syndrome, left_logical, 0)
