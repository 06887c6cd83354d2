"""Logical error rates across transversal gates, sampled on the batch QPU."""

import numpy as np

from decoder_rt import Decoder, Noise, Settings
from decoder_rt._base.wire import GATES
from decoder_rt._engine import ffi, lib
from simulator_bridge._base.packed_bits import pack
from simulator_bridge._experiments.batch_memory import BatchMemory
from simulator_bridge._qpu.batch_qpu import CircuitNoise

_BATCH = 1024


class _Blocks:
    """One logical qubit in each shot of a batch."""

    def __init__(self, decoder: Decoder, p: float, rng: np.random.Generator) -> None:
        self.memory = BatchMemory(decoder, rng)
        self._faults = CircuitNoise(decoder.extraction, Noise.uniform(p), rng)
        self._decoder, self._p, self._rng = decoder, p, rng
        self._n, self._checks = decoder.extraction.code.n, len(decoder.extraction.code.hx)

    def start(self, basis: str | None = None) -> None:
        """A perfect code state, or a noisy product state, and then a cycle."""
        self.memory.start(_BATCH)
        if basis:
            self.memory._batch.prepare(basis)
            flips, random = self._rng.random((2, _BATCH, self._n)) < [[[self._p]], [[0.5]]]
            self.memory.qpu.apply(*map(pack, (flips, random) if basis == "Z" else (random, flips)))
        self.cycle()

    def cycle(self) -> None:
        self.memory.cycle(self._faults)

    def gate(self, name: str) -> None:
        x, z = self._errors()
        self._set_errors(*((z, x) if name == "H" else (x, z ^ x)), self._paulis(4))
        self.memory._batch._execute(lib.DRT_REQUEST_GATE, GATES[name], np.arange(_BATCH))

    def cnot(self, target: "_Blocks") -> None:
        (control_x, control_z), (target_x, target_z), paulis = (
            self._errors(),
            target._errors(),
            self._paulis(16),
        )
        self._set_errors(control_x, control_z ^ target_z, paulis & 3)
        target._set_errors(target_x ^ control_x, target_z, paulis >> 2)
        batches, reply = (self.memory._batch, target.memory._batch), ffi.new("drt_reply *")
        for shot in range(_BATCH):
            fields = [
                value for batch in batches for value in (batch._first_id + shot, int(batch._sequences[shot]))
            ]
            request = ffi.new("drt_request *", [lib.DRT_REQUEST_CNOT, 0, *fields])
            if lib.drt_engine_execute(self._decoder._engine, request, reply) != lib.DRT_OK:
                raise RuntimeError("The engine refused a CNOT.")
        for batch in batches:
            batch._sequences += 1

    def flipped(self, basis: str) -> np.ndarray:
        return self.memory.finish(basis)[0]

    def _paulis(self, kinds: int) -> np.ndarray:
        """Depolarizing noise on each qubit, or pair of qubits."""
        paulis = np.zeros(_BATCH * self._n, dtype=np.uint8)
        hit = self._rng.choice(len(paulis), self._rng.binomial(len(paulis), self._p), replace=False)
        paulis[hit] = self._rng.integers(1, kinds, len(hit))
        return paulis.reshape(_BATCH, self._n)

    def _errors(self) -> tuple[np.ndarray, np.ndarray]:
        """The syndrome and then the class of the X errors, and the same of the Z errors."""
        bits, r = (
            np.unpackbits(self.memory.qpu.errors.view(np.uint8), axis=1, bitorder="little"),
            self._checks,
        )
        return bits[:, r : 2 * r + 1], bits[:, [*range(r), 2 * r + 1]]

    def _set_errors(self, x: np.ndarray, z: np.ndarray, paulis: np.ndarray) -> None:
        qpu = self.memory.qpu
        bits = np.hstack([z[:, :-1], x, z[:, -1:]])
        qpu.errors = np.ascontiguousarray(pack(bits, 8 * qpu.errors.shape[1])).view(np.uint64)
        qpu.apply(pack(paulis & 1), pack(paulis >> 1))


def _one_block(gate: str | None, a: _Blocks) -> np.ndarray:
    a.start()
    if gate:
        a.gate(gate)
    a.cycle()
    return a.flipped("X")


def _two_blocks(prepared: bool, extra_cycles: int, a: _Blocks, b: _Blocks) -> np.ndarray:
    a.start("X" if prepared else None)
    b.start("Z" if prepared else None)
    for _ in range(extra_cycles):
        a.cycle(), b.cycle()
    a.cnot(b)
    a.cycle(), b.cycle()
    return a.flipped("Z") ^ b.flipped("Z") if prepared else b.flipped("Z")


CIRCUITS = {
    "no gate": lambda a, b: _one_block(None, a),
    "H": lambda a, b: _one_block("H", a),
    "S": lambda a, b: _one_block("S", a),
    "CNOT": lambda a, b: _two_blocks(False, 0, a, b),
    "Bell pair from product states": lambda a, b: _two_blocks(True, 0, a, b),
    "the same, two cycles before the CNOT": lambda a, b: _two_blocks(True, 1, a, b),
}


def count_errors(
    circuit: str, code: str, p: float, history: bool, most_shots: int, most_errors: int
) -> tuple[int, int]:
    """Errors and shots."""
    decoder, rng = Decoder(code, Settings(history=history, noise=Noise.uniform(p))), np.random.default_rng(1)
    blocks = _Blocks(decoder, p, rng), _Blocks(decoder, p, rng)
    errors = shots = 0
    while shots < most_shots and errors < most_errors:
        errors += int(CIRCUITS[circuit](*blocks).sum())
        shots += _BATCH
    return errors, shots
