"""Logical error rates across transversal gates, sampled on the batch QPU.

Each ends with a perfect readout of the kind of error that the gate adds up. The Bell pair fails if its two
results differ.
"""

import numpy as np

from decoder_rt import Basis, Decoder, Noise
from simulator_bridge._experiments.batch_memory import BatchMemory
from simulator_bridge._qpu.batch_qpu import CircuitNoise

BATCH = 1024


class Blocks:
    """One logical qubit in each shot of a batch. `mean_rounds` has an entry for each cycle so far."""

    def __init__(self, decoder: Decoder, noise: Noise, rng: np.random.Generator, tracked: bool) -> None:
        self._memory, self._noise = BatchMemory(decoder, rng, tracked=tracked), noise
        self._faults = CircuitNoise(decoder.extraction, noise, rng)
        self.mean_rounds: list[float] = []

    def start(self, basis: Basis | None = None) -> None:
        """A perfect code state, or a noisy product state, and then a cycle."""
        self._memory.start(BATCH)
        if basis:
            self._memory.prepare(basis, self._noise)
        self.cycle()

    def cycle(self) -> None:
        self.mean_rounds.append(self._memory.cycle(self._faults).mean())

    def gate(self, name: str) -> None:
        self._memory.gate(name, self._noise)

    def cnot(self, target: "Blocks") -> None:
        self._memory.cnot(target._memory, self._noise)

    def flipped(self, basis: Basis) -> np.ndarray:
        return self._memory.finish(basis)[0]


def blocks_on(decoder: Decoder, noise: Noise, *, tracked: bool = False) -> tuple[Blocks, Blocks]:
    rng = np.random.default_rng(1)
    return Blocks(decoder, noise, rng, tracked), Blocks(decoder, noise, rng, tracked)


def _one_block(gate: str | None, a: Blocks) -> np.ndarray:
    a.start()
    if gate:
        a.gate(gate)
    a.cycle()
    return a.flipped("X")


def _two_blocks(prepared: bool, a: Blocks, b: Blocks) -> np.ndarray:
    a.start("X" if prepared else None)
    b.start("Z" if prepared else None)
    a.cnot(b)
    a.cycle(), b.cycle()
    return a.flipped("Z") ^ b.flipped("Z") if prepared else b.flipped("Z")


CIRCUITS = {
    "no gate": lambda a, b: _one_block(None, a),
    "S": lambda a, b: _one_block("S", a),
    "CNOT": lambda a, b: _two_blocks(False, a, b),
    "Bell pair": lambda a, b: _two_blocks(True, a, b),
}
