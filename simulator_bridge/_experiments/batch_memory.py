"""The controller's part on the batch QPU: it runs each operation on many shots, and reports it."""

from array import array
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Basis, Batch, Checks, Decoder, InputError, Noise, Session

from .._base.packed_bits import Packed
from .._qpu.batch_qpu import BatchQpu, FaultSource, Words
from .._qpu.tableau_qpu import Gate
from .block_batch import BlockBatch
from .cycle import Round, run_cycle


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
        round_trips_ns: The time of each round's message. A `Decoder` is driven from arrays, and has none.
    """

    def __init__(self, decoder: Session, rng: np.random.Generator, *, tracked: bool = False) -> None:
        self.extraction = decoder.extraction
        self.qpu = BatchQpu(self.extraction, rng)
        self.guessed = np.zeros(0, dtype=np.bool_)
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

    def run(self, shots: int, basis: Basis, faults: FaultSource, cycles: int = 1) -> Shots:
        self.start(shots)
        rounds = sum((self.cycle(faults) for _ in range(cycles)), np.zeros(shots))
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

    def cycle(self, faults: FaultSource) -> NDArray[np.float64]:
        """Runs each shot until its decoder says stop, and returns the rounds that each took."""
        assert self._batch is not None

        def measure(round_: Round, shots: NDArray[np.intp]) -> tuple[Packed, Packed]:
            return self.qpu.measure(round_.checks, shots, faults(round_.checks, shots))

        cycle = run_cycle(self._batch, self.extraction.code.n, measure)
        self.guessed |= cycle.guess
        self._last_recovery = cycle.x, cycle.z
        if not self._tracked:
            self.qpu.apply(cycle.x, cycle.z)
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
            return replies["logical"] != 0, replies["confidence"]
        # Without a transversal readout, noiseless cycles take its place. The history needs two to settle.
        for _ in range(2):
            self.cycle(self._no_faults)
        if self._tracked:
            self.qpu.apply(*self._last_recovery)
        return self.qpu.logical_flips(basis), np.zeros(len(self._batch), dtype=np.uint8)

    def _no_faults(self, checks: Checks, shots: NDArray[np.intp]) -> Words:
        return np.zeros((len(shots), self.qpu.layout.words), dtype=np.uint64)
