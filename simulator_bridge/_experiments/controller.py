"""The controller's part: it runs each operation on the tableau QPU, and reports it to the decoder."""

from time import perf_counter_ns
from typing import Any, Self

from decoder_rt import Basis, Session, Stop

from .._qpu.tableau_evidence import EvidenceQpu
from .._qpu.tableau_qpu import Gate, TableauQpu
from .block_batch import BlockBatch
from .cycle import Round, run_rounds
from .result import Tally


class Controller:
    """One shot. As a context manager, it opens a decoder block for each of the QPU's, and closes them.

    Attributes:
        guessed: Whether any reply was a guess.
        error_probability: The decoder's probability that some readout so far was wrong.
    """

    def __init__(self, qpu: TableauQpu, session: Session, tally: Tally, *, tracked: bool) -> None:
        self.guessed, self.error_probability = False, 0.0
        self._qpu, self._session, self._tally, self._tracked = qpu, session, tally, tracked

    def __enter__(self) -> Self:
        self._batch = BlockBatch(self._session, self._qpu.blocks, self._tracked, self._tally.round_trips_ns)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind:
            self._batch.abandon()
        else:
            self._batch.close()

    def cycle(self, index: int, *, noisy: bool = True) -> tuple[bytes, bytes]:
        """Runs rounds until the decoder says stop. Returns the frame that is left on the data."""
        block = self._batch.blocks[index]
        stop: Stop | None = None

        # Arrays of one row would double the time of a shot on a small code, so this takes bytes.
        def run_round(place: Round) -> bool:
            nonlocal stop
            syndrome, flags = self._qpu.round(index, place.checks, noisy=noisy)
            evidence, start = self._evidence(), perf_counter_ns()
            stop = block.round(syndrome, flags, **evidence)
            self._tally.round_trips_ns.append(perf_counter_ns() - start)
            return stop is None and block.checks == place.checks

        rounds = run_rounds(block.checks, run_round)
        assert stop is not None
        if noisy:
            self._tally.rounds += rounds
            self._tally.cycles += 1
        return self._recover(index, stop)

    def settle(self, index: int) -> tuple[bytes, bytes]:
        """Makes the block's logical decision final. Returns the frame that is left on the data."""
        return self._recover(index, self._batch.blocks[index].settle())

    def prepare(self, index: int, basis: Basis) -> None:
        self._qpu.prepare(index, basis)
        self._batch.blocks[index].prepare(basis)

    def gate(self, index: int, gate: Gate, logical_qubits: int | None = None) -> None:
        self._qpu.gate(index, gate, logical_qubits=logical_qubits)
        if logical_qubits != 0:
            self._batch.blocks[index].gate(gate)

    def cnot(self, control: int, target: int) -> None:
        self._qpu.cnot(control, target)
        self._batch.blocks[control].cnot(self._batch.blocks[target])

    def readout(self, index: int, basis: Basis, *, noisy: bool = True) -> int:
        """The corrected results; bit i is logical qubit i."""
        data = self._qpu.readout(index, basis, noisy=noisy)
        result = self._batch.blocks[index].readout(basis, data, **self._evidence())
        self.guessed |= result.guess
        self.error_probability += (1 - self.error_probability) * result.error_probability
        return result.logical

    def _evidence(self) -> dict[str, Any]:
        """The keywords that go with the QPU's last round or readout."""
        return self._qpu.known.of_shot(0) if isinstance(self._qpu, EvidenceQpu) else {}

    def _recover(self, index: int, stop: Stop) -> tuple[bytes, bytes]:
        self.guessed |= stop.guess
        if self._tracked:
            return stop.x, stop.z
        self._qpu.apply(index, stop.x, stop.z)
        return b"", b""
