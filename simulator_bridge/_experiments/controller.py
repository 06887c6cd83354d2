"""The controller's part: it runs each operation on the tableau QPU, and reports it to the decoder."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Basis, Session

from .._base.packed_bits import Packed
from .._qpu.tableau_qpu import Gate, TableauQpu
from .block_batch import BlockBatch
from .cycle import Round, run_cycle
from .result import Tally


class Controller:
    """One shot. As a context manager, it opens a decoder block for each of the QPU's, and closes them.

    Attributes:
        guessed: Whether any reply was a guess.
    """

    def __init__(self, qpu: TableauQpu, session: Session, tally: Tally, *, tracked: bool) -> None:
        self.guessed = False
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

        def measure(round_: Round, _: NDArray[np.intp]) -> tuple[Packed, Packed]:
            syndrome, flags = self._qpu.round(index, round_.checks, noisy=noisy)
            return np.frombuffer(syndrome, np.uint8)[None], np.frombuffer(flags, np.uint8)[None]

        cycle = run_cycle(self._batch, self._qpu.extraction.code.n, measure, np.array([index]))
        if noisy:
            self._tally.rounds += float(cycle.rounds[index])
            self._tally.cycles += 1
        self.guessed |= bool(cycle.guess[index])
        recovery = cycle.x[index].tobytes(), cycle.z[index].tobytes()
        if self._tracked:
            return recovery
        self._qpu.apply(index, *recovery)
        return b"", b""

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
        result = self._batch.blocks[index].readout(basis, self._qpu.readout(index, basis, noisy=noisy))
        self.guessed |= result.guess
        return result.logical
