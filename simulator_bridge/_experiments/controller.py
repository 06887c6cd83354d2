"""The controller's part: it runs each operation on the tableau QPU, and reports it to the decoder."""

from collections.abc import Iterable
from contextlib import suppress
from time import perf_counter_ns
from typing import Self

from decoder_rt import Basis, Block, Checks, DecoderError, Session

from .._qpu.tableau_qpu import Gate, TableauQpu
from .result import Tally


class Controller:
    """One shot. As a context manager, it opens a decoder block for each of the QPU's, and closes them.

    Attributes:
        guessed: Whether any reply was a guess.
    """

    def __init__(self, qpu: TableauQpu, session: Session, tally: Tally, *, tracked: bool) -> None:
        self.guessed = False
        self._qpu, self._session, self._tally, self._tracked = qpu, session, tally, tracked
        self._blocks: list[Block] = []

    def __enter__(self) -> Self:
        open_blocks(self._session, self._blocks, self._qpu.blocks, tracked=self._tracked)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind:
            abandon(self._session, self._blocks)
        else:
            for block in self._blocks:
                block.close()

    def cycle(self, index: int, *, noisy: bool = True) -> tuple[bytes, bytes]:
        """Runs rounds until the decoder says stop. Returns the frame that is left on the data."""
        block, stop = self._blocks[index], None
        while stop is None:
            self._tally.rounds += noisy * (1 if block.checks == Checks.BOTH else 0.5)
            syndrome, flags = self._qpu.round(index, block.checks, noisy=noisy)
            start = perf_counter_ns()
            stop = block.round(syndrome, flags)
            self._tally.round_trips_ns.append(perf_counter_ns() - start)
        self._tally.cycles += noisy
        self.guessed |= stop.guess
        if self._tracked:
            return stop.x, stop.z
        self._qpu.apply(index, stop.x, stop.z)
        return b"", b""

    def prepare(self, index: int, basis: Basis) -> None:
        self._qpu.prepare(index, basis)
        self._blocks[index].prepare(basis)

    def gate(self, index: int, gate: Gate, logical_qubits: int | None = None) -> None:
        self._qpu.gate(index, gate, logical_qubits=logical_qubits)
        if logical_qubits != 0:
            self._blocks[index].gate(gate)

    def cnot(self, control: int, target: int) -> None:
        self._qpu.cnot(control, target)
        self._blocks[control].cnot(self._blocks[target])

    def readout(self, index: int, basis: Basis, *, noisy: bool = True) -> int:
        """The corrected results; bit i is logical qubit i."""
        result = self._blocks[index].readout(basis, self._qpu.readout(index, basis, noisy=noisy))
        self.guessed |= result.guess
        return result.logical


def open_blocks(session: Session, blocks: list[Block], count: int, *, tracked: bool) -> None:
    """Fills `blocks`. If that fails, none is left open."""
    try:
        for _ in range(count):
            blocks.append(session.open(tracked=tracked))
    except BaseException:
        abandon(session, blocks)
        raise


def abandon(session: Session, blocks: Iterable[Block]) -> None:
    """Frees blocks while another error is on its way up, unless the service has gone."""
    with suppress(DecoderError):
        for block in blocks:
            session.reclaim(block.id)
