"""The tableau QPU with heralded faults and soft results, in its rounds, gates and readouts."""

import numpy as np

from decoder_rt import Basis, Checks

from .._base.packed_bits import pack
from .evidence import Known, soft_results
from .round_evidence import WRONG_RESULT, RoundEvidence
from .steps import PauliFault
from .tableau_qpu import Gate, TableauQpu


class EvidenceQpu(TableauQpu):
    """A data qubit that a transversal gate erases is heralded with its block's next round or readout.

    Attributes:
        known: The evidence of the last round or readout, in one row.
    """

    def __init__(self, rounds: RoundEvidence, *, blocks: int = 1, seed: int | None = None) -> None:
        self.known = Known()
        self._rounds = rounds
        self._erased = np.zeros((blocks, rounds.extraction.code.n), dtype=np.bool_)
        super().__init__(rounds.plain_extraction, rounds.plain_noise, blocks=blocks, seed=seed)

    def round(self, block: int, checks: Checks, *, noisy: bool = True) -> tuple[bytes, bytes]:
        extraction, known = self._rounds.extraction, Known()
        stages = [stage.checks for stage in extraction.stages_for(checks)]
        if noisy:
            struck, known = self._rounds.draw(checks, 1)
            for number, kind in zip(struck.sites.tolist(), struck.kinds.tolist(), strict=True):
                site = extraction.sites[number]
                pauli = "" if kind == WRONG_RESULT else f"{'XZ'[kind]}{site.qubit}"
                step = len(self.steps) + stages.index(site.checks)
                self.inject([PauliFault(step, site.after, pauli, flip=not pauli)])
        if erased := np.flatnonzero(self._erased[block]).tolist():
            entering = [extraction.site_at(stages[0], 0, qubit) for qubit in erased]
            heralds = np.isin(np.arange(len(extraction.sites)), entering)[None]
            known = known._replace(heralds=heralds if known.heralds is None else heralds | known.heralds)
        self._tell(block, known)
        return super().round(block, checks, noisy=noisy)

    def prepare(self, block: int, basis: Basis) -> None:
        super().prepare(block, basis)
        self._erased[block] = False

    def gate(self, block: int, gate: Gate, *, logical_qubits: int | None = None) -> None:
        super().gate(block, gate, logical_qubits=logical_qubits)
        self._erase([block], [gate.targets_copy()[0].value for gate in self.steps[-1].operations])

    def cnot(self, control: int, target: int) -> None:
        super().cnot(control, target)
        # The error of an earlier erasure spreads to the other block.
        self._erased[[control, target]] = self._erased[control] | self._erased[target]
        self._erase([control, target], list(range(self._code.n)))

    def readout(self, block: int, basis: Basis, *, noisy: bool = True) -> bytes:
        data = np.frombuffer(super().readout(block, basis, noisy=noisy), dtype=np.uint8)
        doubts = None
        if noisy and self._rounds.evidence.soft:
            wrong, doubts = soft_results((1, self._code.n), self._rounds.noise.measure, self._rounds.rng)
            data = data ^ pack(wrong[0])
        self._tell(block, Known(self._erased[[block]] if self._erased[block].any() else None, doubts))
        return data.tobytes()

    def _erase(self, blocks: list[int], qubits: list[int]) -> None:
        """After a transversal gate, which has a physical gate for each of `qubits`."""
        rng, rate = self._rounds.rng, self._rounds.noise.gate * self._rounds.evidence.erasure
        erased = np.zeros(self._code.n, dtype=np.bool_)
        erased[qubits] = rng.random(len(qubits)) < rate
        for block in blocks if erased.any() else ():
            x, z = pack(erased & (rng.random((2, self._code.n)) < 0.5))
            self.apply(block, x.tobytes(), z.tobytes())
            self._erased[block] |= erased

    def _tell(self, block: int, known: Known) -> None:
        if known.heralds is not None:
            known = known._replace(heralds=self._rounds.sendable(known.heralds))
        self.known = Known() if self._rounds.evidence.ignored else known
        self._erased[block] = False
