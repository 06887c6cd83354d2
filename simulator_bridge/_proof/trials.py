"""Runs combinations of faults through the engine, and holds each to the two conditions of fault tolerance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Batch, Decoder

from .._base.packed_bits import Packed
from .._experiments.cycle import Round, run_cycle
from .._qpu.batch_qpu import BatchQpu, Words
from .fault_model import FaultModel, Side

# A slot is a round that a shot may or may not reach. Slots ascend with time.
MOST_ROUNDS = 64
NEVER = 1 << 30
HEAVY = 1 << 10  # As a number of input faults: more than any t.
BATCH_SIZE = 4096

Indices = NDArray[np.intp]
Planner = Callable[[int, Indices], None]


def slot_of(cycle: int, phase: int, round_: int) -> int:
    return (2 * cycle + phase) * MOST_ROUNDS + round_


def parts_of(slot: int) -> tuple[int, int, int]:
    """The cycle, the phase and the round, each from 0."""
    return slot // MOST_ROUNDS // 2, slot // MOST_ROUNDS % 2, slot % MOST_ROUNDS


@dataclass(frozen=True)
class Trials:
    """One combination of faults in each row.

    Attributes:
        slots: The slot of each fault, ascending, and then NEVER.
        faults: Their numbers in the `FaultModel`.
        inputs: The syndrome and class of the input error.
        input_faults: How many faults can leave that error without a flag, or HEAVY.
    """

    slots: Indices
    faults: Indices
    inputs: Words
    input_faults: Indices

    @classmethod
    def blank(cls, model: FaultModel, count: int, faults: int) -> Trials:
        error = model.layout.error
        return cls(
            np.full((count, faults), NEVER, dtype=np.intp),
            np.zeros((count, faults), dtype=np.intp),
            np.zeros((count, error.stop - error.start), dtype=np.uint64),
            np.zeros(count, dtype=np.intp),
        )

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, rows: slice | Indices) -> Trials:
        return Trials(self.slots[rows], self.faults[rows], self.inputs[rows], self.input_faults[rows])


class Outcome(NamedTuple):
    """One entry for each trial.

    Attributes:
        incorrect: The input and the faults number at most t, and yet the logical result is wrong.
        unrecovered: The last cycle has s <= t faults, and its output is not within s faults of a codeword.
        wrong: The logical result is wrong, which need not be a failure.
        rounds: Shape (trials, 2 * cycles): the length of each phase.
    """

    incorrect: NDArray[np.bool_]
    unrecovered: NDArray[np.bool_]
    wrong: NDArray[np.bool_]
    rounds: NDArray[np.uint8]


class Runner:
    """Plays the controller, which applies each recovery, for at most BATCH_SIZE trials at a time."""

    def __init__(self, decoder: Decoder, rng: np.random.Generator) -> None:
        image = decoder.image
        self.guarantee = image.guarantee(history=decoder.settings.keeps_history)
        counts_times = max(self.guarantee.values()) > max(image.guarantee(history=False).values())
        self.model = FaultModel(image.extraction, decoder.settings.order, counts_times=counts_times)
        self._decoder = decoder
        self._qpu = BatchQpu(decoder.image.extraction, rng)

    def run(self, trials: Trials, side: Side, cycles: int, planner: Planner | None = None) -> Outcome:
        """Before each round, `planner` gets its slot and its rows, and may add faults to those trials."""
        batch = self._decoder.open_batch(len(trials))
        try:
            self._qpu.errors = trials.inputs.copy()
            rounds = np.hstack([self._cycle(batch, trials, cycle, planner)[0] for cycle in range(cycles)])
            left = self._qpu.errors.copy()
            wrong, weights = self._finish(batch, side)
        finally:
            batch.close()
        present = trials.slots != NEVER
        in_last_cycle = present & (trials.slots >= slot_of(cycles - 1, 0, 0))
        last_faults = _count(in_last_cycle)
        unrecovered = self._far_from_code_space(trials, side, left, in_last_cycle, last_faults)
        if not self._decoder.settings.keeps_history:
            unrecovered |= weights > last_faults
        t = self.guarantee[side.name]
        covered = trials.input_faults + _count(present) <= t
        return Outcome(wrong & covered, unrecovered & (last_faults <= t), wrong, rounds)

    def _cycle(
        self, batch: Batch, trials: Trials, cycle: int, planner: Planner | None = None
    ) -> tuple[NDArray[np.uint8], NDArray[np.intp]]:
        """Returns the length of each phase, and the weight in each stop."""
        model, qpu = self.model, self._qpu

        def measure(round_: Round, rows: Indices) -> tuple[Packed, Packed]:
            slot = slot_of(cycle, round_.phase, round_.number)
            if planner:
                planner(slot, np.sort(rows))
            effects = np.zeros((len(rows), model.layout.words), dtype=np.uint64)
            for slots, faults in zip(trials.slots.T, trials.faults.T, strict=True):
                if (now := slots[rows] == slot).any():
                    effects ^= model.effects.take(faults[rows] * now, axis=0)
            return qpu.measure(round_.checks, rows, effects)

        done = run_cycle(batch, model.extraction.code.n, measure)
        qpu.apply(done.x, done.z)
        return done.phase_lengths, _weights(done.weights, done.guess)

    def _finish(self, batch: Batch, side: Side) -> tuple[NDArray[np.bool_], NDArray[np.intp]]:
        """Decodes ideally. Returns which results are wrong, and how many faults the engine found left."""
        if side.basis:
            replies = batch.readout(side.basis, self._qpu.read_data(side.basis))
            return replies["logical"] != 0, _weights(replies["weights"], replies["guess"])
        # Without a transversal readout, noiseless cycles take its place. The history needs two to settle.
        noiseless = Trials.blank(self.model, len(batch), 0)
        weights = self._cycle(batch, noiseless, 0)[1]
        if self._decoder.settings.keeps_history:
            self._cycle(batch, noiseless, 0)
        return np.asarray(self._qpu.data_errors().any(axis=1)), weights

    def _far_from_code_space(
        self, trials: Trials, side: Side, left: Words, counted: NDArray[np.bool_], allowed: Indices
    ) -> NDArray[np.bool_]:
        """Asks nothing of the engine: the carried flags may be those after any round of the last cycle.

        Nearly always the error left is that of the last few faults, which is quick to see. The other trials
        get an exact search.
        """
        layout, width = self.model.layout, trials.slots.shape[1]
        key_words = layout.pack([side.mask._replace(left_logical=0)])[0]
        left, effects = left & key_words[layout.error], self.model.effects & key_words
        # Entry i is for the faults from number i on.
        sums = [np.zeros((len(trials), layout.words), dtype=np.uint64)]
        for index in reversed(range(width)):
            sums.insert(0, sums[0] ^ effects.take(trials.faults[:, index] * counted[:, index], axis=0))
        starts_round = np.ones((width + 1, len(trials)), dtype=bool)
        starts_round[1:width] = (trials.slots[:, 1:] != trials.slots[:, :-1]).T
        far = np.ones(len(trials), dtype=bool)
        for cut in range(width + 1):
            far &= ~(starts_round[cut] & (_count(sums[cut][:, layout.error] != left) == 0))
        for row in np.flatnonzero(far & (allowed <= self.guarantee[side.name])):
            carried = (sums[cut][row, layout.flags] for cut in range(width + 1) if starts_round[cut, row])
            far[row] = not any(
                side.is_within(side.column_of_words(left[row], flags), int(allowed[row]), any_class=True)
                for flags in carried
            )
        return far


def _weights(weights: NDArray[np.uint8], guess: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.where(guess, HEAVY, weights[:, 0].astype(np.intp))


def _count(marks: NDArray[np.bool_]) -> Indices:
    """The true entries of each row. For short rows this is much quicker than numpy's sum."""
    return sum(marks.T, np.zeros(len(marks), dtype=np.intp))
