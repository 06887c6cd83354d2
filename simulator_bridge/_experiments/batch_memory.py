"""The controller's part on the batch QPU: it runs each operation on many shots, and reports it."""

from array import array
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Basis, Batch, Checks, Decoder, InputError, Noise, Session

from .._base.packed_bits import Packed
from .._qpu.batch_evidence import BatchEvidence
from .._qpu.batch_qpu import BatchQpu, FaultSource, Words
from .._qpu.tableau_qpu import Gate
from .block_batch import BlockBatch
from .cycle import Measured, Round, closing_cycles, run_cycle


class Shots(NamedTuple):
    """One value for each shot. A half round counts as 0.5; the confidence is 0 for a code that is not CSS."""

    failed: NDArray[np.bool_]
    rounds: NDArray[np.float64]
    confidence: NDArray[np.uint8]


class BatchMemory:
    """One block in each of many shots. Recoveries are applied, unless the decoder tracks the frame.

    `run` is the paper's memory experiment: a perfect start, noisy cycles, and a perfect end. Any other
    experiment goes from `start` to `finish`, with preparations, gates and cycles between.

    As a context manager, it closes its blocks at the end.

    Attributes:
        guessed: For each shot since `start`, whether any reply was a guess.
        error_probabilities: For each shot after `finish`, the decoder's own. NaN if it gives none.
        round_trips_ns: The time of each round's message. A `Decoder` is driven from arrays, and has none.
    """

    def __init__(self, decoder: Session, rng: np.random.Generator, *, tracked: bool = False) -> None:
        self.extraction = decoder.extraction
        self.qpu = BatchQpu(self.extraction, rng)
        self.guessed = np.zeros(0, dtype=np.bool_)
        self.error_probabilities = np.zeros(0)
        self.round_trips_ns = array("q")
        self._decoder, self._tracked = decoder, tracked
        self._batch: Batch | BlockBatch | None = None
        self._last_recovery = (np.zeros((0, 0), dtype=np.uint8),) * 2

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind and isinstance(self._batch, BlockBatch):
            self._batch.abandon()
        elif self._batch is not None:
            self._batch.close()
        self._batch = None

    def run(
        self,
        shots: int,
        basis: Basis,
        faults: FaultSource,
        cycles: int = 1,
        evidence: BatchEvidence | None = None,
    ) -> Shots:
        self.start(shots)
        rounds = sum((self.cycle(faults, evidence) for _ in range(cycles)), np.zeros(shots))
        failed, confidence = self.finish(basis)
        return Shots(failed, rounds, confidence)

    def start(self, shots: int) -> None:
        if self._batch is not None:
            self._batch.close()
        if isinstance(self._decoder, Decoder):
            self._batch = self._decoder.open_batch(shots, tracked=self._tracked)
        else:
            self._batch = BlockBatch(self._decoder, shots, self._tracked, self.round_trips_ns)
        self.guessed = np.zeros(shots, dtype=np.bool_)
        self.qpu.reset(shots)

    def cycle(self, faults: FaultSource, evidence: BatchEvidence | None = None) -> NDArray[np.float64]:
        """Runs each shot until its decoder says stop, and returns the rounds that each took."""
        assert self._batch is not None

        def measure(round_: Round, shots: NDArray[np.intp]) -> Measured:
            effects = faults(round_.checks, shots)
            if evidence is None:
                return Measured(*self.qpu.measure(round_.checks, shots, effects))
            evident, known = evidence(round_.checks, len(shots))
            return Measured(*self.qpu.measure(round_.checks, shots, effects ^ evident), known)

        cycle = run_cycle(self._batch, self.extraction.code.n, measure)
        self._recover(cycle.x, cycle.z, cycle.guess)
        return cycle.rounds

    def prepare(self, basis: Basis, noise: Noise) -> None:
        assert self._batch is not None
        self._batch.prepare(basis)
        self.qpu.prepare(basis, noise)

    def gate(self, gate: Gate, noise: Noise) -> None:
        assert self._batch is not None
        self._batch.gate(gate)
        self.qpu.gate(gate, noise)

    def cnot(self, target: Self, noise: Noise) -> None:
        """From each shot to the same shot of `target`."""
        if target._decoder is not self._decoder:
            raise InputError("A CNOT needs two blocks of the same decoder.")
        assert self._batch is not None and target._batch is not None
        self._batch.cnot(target._batch)  # type: ignore[arg-type]  # One decoder gives one kind of batch.
        self.qpu.cnot(target.qpu, noise)

    def finish(self, basis: Basis) -> tuple[NDArray[np.bool_], NDArray[np.uint8]]:
        """Which shots fail, and the decoder's confidence in each."""
        assert self._batch is not None
        if self.extraction.code.is_css:
            replies = self._batch.readout(basis, self.qpu.read_data(basis))
            self.guessed |= replies["guess"]
            self.error_probabilities = replies["error_probability"]
            return replies["logical"] != 0, replies["confidence"]
        # Without a transversal readout, noiseless cycles take its place.
        for _ in range(closing_cycles(self._decoder.info)):
            self.cycle(self._no_faults)
        if self._decoder.info.get("answer_first"):
            stops = self._batch.settle()
            self._recover(stops["x"], stops["z"], stops["guess"])
        self.error_probabilities = np.full(len(self._batch), np.nan)
        if self._tracked:
            self.qpu.apply(*self._last_recovery)
        return self.qpu.logical_flips(basis), np.zeros(len(self._batch), dtype=np.uint8)

    def _recover(self, x: Packed, z: Packed, guess: NDArray[np.bool_]) -> None:
        self.guessed |= guess
        self._last_recovery = x, z
        if not self._tracked:
            self.qpu.apply(x, z)

    def _no_faults(self, checks: Checks, shots: NDArray[np.intp]) -> Words:
        return np.zeros((len(shots), self.qpu.layout.words), dtype=np.uint64)
