"""The paper's memory experiment on either QPU: a perfect start, noisy cycles, and a perfect end."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from decoder_rt import Basis, InputError, Noise, Session

from .._qpu.batch_qpu import CircuitNoise
from .._qpu.tableau_qpu import TableauQpu
from .batch_memory import BatchMemory
from .controller import Controller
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
    tally, progress = Tally(), progress or (lambda fraction: None)
    if qpu == "tableau":
        tableau = TableauQpu(session.extraction, noise, seed=seed)
        while tally.shots < shots:
            with Controller(tableau, session, tally, tracked=tracked) as controller:
                failed = _tableau_shot(tableau, controller, basis, cycles)
            tally.add_shots(1, failed, controller.guessed)
            progress(tally.shots / shots)
        return tally.result()

    rng = np.random.default_rng(seed)
    faults = CircuitNoise(session.extraction, noise, rng)
    with BatchMemory(session, rng, tracked=tracked) as memory:
        while tally.shots < shots:
            size = min(shots - tally.shots, _BLOCKS_AT_A_TIME, session.info["max_blocks"])
            done = memory.run(size, basis, faults, cycles)
            tally.add_shots(size, int(done.failed.sum()), int(memory.guessed.sum()))
            tally.rounds += float(done.rounds.sum())
            tally.cycles += size * cycles
            progress(tally.shots / shots)
    tally.round_trips_ns = memory.round_trips_ns
    return tally.result()


def _tableau_shot(qpu: TableauQpu, controller: Controller, basis: Basis, cycles: int) -> bool:
    """Whether the shot fails. It ends as `BatchMemory.finish` does."""
    qpu.reset()
    qpu.encode(0, basis)
    for _ in range(cycles):
        controller.cycle(0)
    if qpu.extraction.code.is_css:
        return controller.readout(0, basis, noisy=False) != 0
    controller.cycle(0, noisy=False)
    qpu.apply(0, *controller.cycle(0, noisy=False))
    return qpu.measure_logical(0, basis) != 0
