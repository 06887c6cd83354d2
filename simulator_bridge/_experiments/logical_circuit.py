"""Runs a logical Clifford circuit on the tableau QPU, with a code block for each of its qubits."""

from collections.abc import Callable
from typing import cast

import stim

from decoder_rt import Basis, InputError, Noise, Session

from .._qpu.evidence import Evidence
from .._qpu.tableau_qpu import Gate
from .controller import Controller
from .evidence_source import tableau_qpu
from .logical_program import SETTLE, LogicalProgram
from .noiseless_reference import Reference
from .result import Result, Tally, require_count

_BASES: dict[str, Basis] = {"R": "Z", "RX": "X", "M": "Z", "MX": "X"}


def run_circuit(
    session: Session,
    circuit: stim.Circuit,
    noise: Noise,
    *,
    shots: int,
    cycles: int = 1,
    tracked: bool = False,
    evidence: Evidence | None = None,
    keep_shots: bool = False,
    seed: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Counts the shots whose decoded results could not have come from the noiseless circuit.

    Preparations, gates, rounds and readouts are all noisy. With k logical qubits in a block, a shot is k
    copies of the circuit side by side, and is an error if any of them is.

    Args:
        session: A `Decoder` or a `Client`, for a CSS code.
        circuit: Clifford gates, resets, measurements and feed-forward, without noise. ``I[settle]`` settles
            a block.
        noise: The QPU's noise. A round that has its own uses that.
        shots: How many times to run the circuit.
        cycles: The cycles on each block after each of its operations. A preparation always gets one, and
            so does the gate ``I``. A CNOT waits for more of them if the decoder needs that.
        tracked: Let the decoder track the Pauli frame, and apply no recovery.
        evidence: The erasures and soft results of the QPU. Give the decoder `Evidence.decoder_noise`.
        keep_shots: Keep each shot's outcome and error probability, as `Result.post_select` needs.
        seed: An equal seed gives an equal result over every transport.
        progress: Called with the fraction done.
    """
    require_count("number of shots", shots, 1)
    require_count("number of cycles", cycles, 0)
    require_count("seed", seed, 0)
    if not isinstance(circuit, stim.Circuit):
        raise InputError(f"The circuit must be a stim.Circuit, not {type(circuit).__name__}.")
    run = CircuitRun(
        session,
        circuit,
        noise,
        cycles=cycles,
        tracked=tracked,
        evidence=evidence,
        keep_shots=keep_shots,
        seed=seed,
    )
    for done in range(1, shots + 1):
        run.qpu.reset()
        run.shot()
        if progress:
            progress(done / shots)
    return run.tally.result()


def _cycles_before_cnot(session: Session) -> int:
    """Those that the engine wants after a preparation: t + 1 if it has a timed guard for several faults."""
    info = session.info
    if not info["history"] or "history_t" not in info or info["t"] < 2:
        return 1
    history_raises_t = 2 * info["t"] + 1 > min(info["effective_distance"].values())
    return int(info["t"]) + 1 if history_raises_t or session.extraction.stages[0].unreset else 1


class CircuitRun:
    """A circuit, with the QPU that runs it and the count of its shots."""

    def __init__(
        self,
        session: Session,
        circuit: stim.Circuit,
        noise: Noise | None,
        *,
        cycles: int = 1,
        tracked: bool = False,
        evidence: Evidence | None = None,
        keep_shots: bool = False,
        seed: int | None = None,
    ) -> None:
        self._session, self._cycles, self._tracked = session, cycles, tracked
        self._cycles_before_cnot = _cycles_before_cnot(session)
        self._copies = session.extraction.code.k
        self._program = LogicalProgram(circuit, session.extraction.code)
        self._reference = Reference(self._program)
        self.qpu = tableau_qpu(session, noise, evidence, blocks=self._program.blocks, seed=seed)
        self.tally = Tally(keep_shots=keep_shots)

    def shot(self) -> bool:
        """Runs the circuit on the QPU, which must have been reset. Returns whether that is an error."""
        with Controller(self.qpu, self._session, self.tally, tracked=self._tracked) as controller:
            results = self._execute(controller)
        failed = not all(
            self._reference.allows(bool(result >> copy & 1) for result in results)
            for copy in range(self._copies)
        )
        self.tally.add_shots(failed, controller.guessed, controller.error_probability)
        return failed

    def _execute(self, controller: Controller) -> list[int]:
        """The recorded results. Bit i of each belongs to copy i."""
        results: list[int] = []
        every_copy = (1 << self._copies) - 1
        # The blocks that hold no encoded state, with the basis state that each stands for.
        unprepared: dict[int, tuple[Basis, int]] = dict.fromkeys(range(self._program.blocks), ("Z", 0))
        cycles_run = [0] * self._program.blocks  # Since each block's preparation.
        for name, blocks, inverted, condition in self._program.operations:
            if name in ("R", "RX"):
                unprepared[blocks[0]] = (_BASES[name], 0)
            for block in blocks:
                if block in unprepared:
                    self._prepare(controller, block, *unprepared.pop(block))
                    cycles_run[block] = max(self._cycles, 1)
            if name == "MPAD":
                results.append(every_copy * inverted)
            elif name in ("M", "MX"):
                result = controller.readout(blocks[0], _BASES[name])
                unprepared[blocks[0]] = (_BASES[name], result)
                results.append(result ^ every_copy * inverted)
            elif name == SETTLE:
                controller.settle(blocks[0])
            elif name not in ("R", "RX"):
                if name == "CX":
                    for block in blocks:
                        while cycles_run[block] < self._cycles_before_cnot:
                            controller.cycle(block)
                            cycles_run[block] += 1
                    controller.cnot(*blocks)
                elif name != "I":
                    controller.gate(blocks[0], cast(Gate, name), condition and results[condition])
                for block in blocks * max(self._cycles, name == "I"):
                    controller.cycle(block)
                    cycles_run[block] += 1
        return results

    def _prepare(self, controller: Controller, block: int, basis: Basis, ones: int) -> None:
        controller.prepare(block, basis)
        for _ in range(max(self._cycles, 1)):
            controller.cycle(block)
        if ones:
            controller.gate(block, "X" if basis == "Z" else "Z", ones)
