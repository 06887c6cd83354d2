"""The loop of a cycle: measure and report, until the decoder says stop. Every experiment runs this one."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Batch, Checks

from .._base.packed_bits import Packed
from .._qpu.evidence import Known
from .block_batch import BlockBatch

# The checks of each phase, by those of the first.
_PHASES = {Checks.BOTH: (Checks.BOTH,), Checks.X: (Checks.X, Checks.Z), Checks.Z: (Checks.Z, Checks.X)}


class Round(NamedTuple):
    """A place in a cycle.

    Attributes:
        checks: What the round measures.
        phase: 1 in the second half of a separated cycle, and else 0.
        number: The rounds of this phase before it.
    """

    checks: Checks
    phase: int
    number: int


class Measured(NamedTuple):
    """A round's messages, with a row for each block."""

    syndromes: Packed
    flags: Packed
    known: Known = Known()


# Runs a round on the blocks with these numbers.
Measure = Callable[[Round, NDArray[np.intp]], Measured | tuple[Packed, Packed]]


class Cycle(NamedTuple):
    """How a cycle went. Each array has a row for each block of the batch.

    Attributes:
        phase_lengths: Shape (blocks, 2): the requests of each phase.
        rounds: The same in all, with a half round as 0.5.
        x, z, weights, guess: Those of each block's stop.
    """

    phase_lengths: NDArray[np.uint8]
    rounds: NDArray[np.float64]
    x: Packed
    z: Packed
    weights: NDArray[np.uint8]
    guess: NDArray[np.bool_]


def run_rounds(first: Checks, run_round: Callable[[Round], bool]) -> float:
    """Goes through a cycle's phases. `run_round` runs one round, and returns whether its phase goes on.

    Returns the number of rounds, with a half round as 0.5.
    """
    phases, requests = _PHASES[first], 0
    for phase, checks in enumerate(phases):
        number = 0
        while run_round(Round(checks, phase, number)):
            number += 1
        requests += number + 1
    return requests / len(phases)


def closing_cycles(info: Mapping[str, Any]) -> int:
    """The noiseless cycles that end a shot of a code that has no readout. `info` is the session's.

    The history needs two to end its episode. Fixed cycles may be so short that it takes more: 2t quiet
    rounds with unreset ancillas, after the two that a fault can still light.
    """
    return max(2, -(-2 * (info["t"] + 1) // info["rounds"])) if info.get("rounds") else 2


def run_cycle(batch: Batch | BlockBatch, qubits: int, measure: Measure) -> Cycle:
    """Runs a cycle on all of a batch's blocks. It applies no recovery.

    The blocks go in step. In a separated cycle, all finish the first phase before any starts the second, and
    they start it in the order in which they finished. Seeded results depend on that order.
    """
    size, first = len(batch), batch.first_checks
    lengths, weights = np.zeros((2, size, 2), dtype=np.uint8)
    x, z = np.zeros((2, size, (qubits + 7) // 8), dtype=np.uint8)
    guess = np.zeros(size, dtype=np.bool_)
    phases, running = _PHASES[first], np.arange(size)
    finished: list[NDArray[np.intp]] = []

    def run_round(place: Round) -> bool:
        nonlocal running
        is_last = place.checks == phases[-1]
        syndromes, flags, (heralds, doubts) = Measured(*measure(place, running))
        replies = batch.round(running, place.checks, syndromes, flags, heralds=heralds, doubts=doubts)
        ends = replies["stop"] if is_last else replies["checks"] != int(place.checks)
        rows = ends.nonzero()[0]
        if len(rows):
            ended, running = running[rows], running[~ends]
            finished.append(ended)
            lengths[ended, place.phase] = place.number + 1
            if is_last:
                x[ended], z[ended] = replies["x"][rows], replies["z"][rows]
                weights[ended], guess[ended] = replies["weights"][rows], replies["guess"][rows]
        if len(running):
            return True
        running = np.concatenate(finished)
        finished.clear()
        return False

    if size:
        run_rounds(first, run_round)
    rounds = np.add(lengths[:, 0], lengths[:, 1], dtype=np.float64) / len(phases)
    return Cycle(lengths, rounds, x, z, weights, guess)
