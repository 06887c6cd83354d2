"""The paper's memory experiment on either QPU: a perfect start, noisy cycles, and a perfect end."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from decoder_rt import Basis, InputError, Noise, Session

from .._qpu.batch_evidence import BatchEvidence
from .._qpu.batch_qpu import CircuitNoise
from .._qpu.evidence import Evidence
from .._qpu.tableau_qpu import TableauQpu
from .batch_memory import BatchMemory
from .controller import Controller
from .cycle import closing_cycles
from .evidence_source import round_evidence, tableau_qpu
from .result import Result, Tally, require_count

# The same over every transport, because it decides which shot gets which random numbers.
_BLOCKS_AT_A_TIME = 2048


def run_memory(
    session: Session,
    noise: Noise,
    *,
    shots: int,
    basis: Basis = "Z",
    cycles: int = 1,
    tracked: bool = False,
    qpu: Literal["batch", "tableau"] = "batch",
    evidence: Evidence | None = None,
    keep_shots: bool = False,
    seed: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Keeps logical 0 (basis Z) or plus (basis X) through noisy cycles, and counts the shots that lose it.

    Args:
        session: A `Decoder` or a `Client`. The QPU runs the circuits that it expects.
        noise: The QPU's noise, unless the circuits have their own.
        shots: How many times to run the experiment.
        basis: The basis of the start and of the end.
        cycles: The noisy cycles of a shot.
        tracked: Let the decoder track the Pauli frame, and apply no recovery.
        qpu: "batch" is for speed, and keeps up to 2,048 blocks open. "tableau" holds a real state.
        evidence: The erasures and soft results of the QPU. Give the decoder `Evidence.decoder_noise`.
        keep_shots: Keep each shot's outcome and error probability, as `Result.post_select` needs.
        seed: An equal seed gives an equal result over every transport.
        progress: Called with the fraction done.
    """
    require_count("number of shots", shots, 1)
    require_count("number of cycles", cycles, 1)
    require_count("seed", seed, 0)
    if basis not in ("X", "Z"):
        raise InputError(f"The basis must be one of X, Z, not {basis!r}.")
    if qpu not in ("batch", "tableau"):
        raise InputError(f"The QPU must be one of batch, tableau, not {qpu!r}.")
    tally, progress = Tally(keep_shots=keep_shots), progress or (lambda fraction: None)
    if qpu == "tableau":
        tableau = tableau_qpu(session, noise, evidence, seed=seed)
        while tally.shots < shots:
            with Controller(tableau, session, tally, tracked=tracked) as controller:
                failed = _tableau_shot(tableau, controller, basis, cycles, session.info)
            has_readout = session.extraction.code.is_css
            tally.add_shots(
                failed, controller.guessed, controller.error_probability if has_readout else np.nan
            )
            progress(tally.shots / shots)
        return tally.result()

    rng = np.random.default_rng(seed)
    if rounds := round_evidence(session, noise, evidence, seed):
        faults, evident = (
            CircuitNoise(rounds.plain_extraction, rounds.plain_noise, rng),
            BatchEvidence(rounds),
        )
    else:
        faults, evident = CircuitNoise(session.extraction, noise, rng), None
    with BatchMemory(session, rng, tracked=tracked) as memory:
        while tally.shots < shots:
            size = min(shots - tally.shots, _BLOCKS_AT_A_TIME, session.info["max_blocks"])
            done = memory.run(size, basis, faults, cycles, evident)
            tally.add_shots(done.failed, memory.guessed, memory.error_probabilities)
            tally.rounds += float(done.rounds.sum())
            tally.cycles += size * cycles
            progress(tally.shots / shots)
    tally.round_trips_ns = memory.round_trips_ns
    return tally.result()


def _tableau_shot(
    qpu: TableauQpu, controller: Controller, basis: Basis, cycles: int, info: Mapping[str, Any]
) -> bool:
    """Whether the shot fails. It ends as `BatchMemory.finish` does."""
    qpu.reset()
    qpu.encode(0, basis)
    for _ in range(cycles):
        controller.cycle(0)
    if qpu.extraction.code.is_css:
        return controller.readout(0, basis, noisy=False) != 0
    for _ in range(closing_cycles(info)):
        frame = controller.cycle(0, noisy=False)
    qpu.apply(0, *(controller.settle(0) if info.get("answer_first") else frame))
    return qpu.measure_logical(0, basis) != 0
