"""Runs combinations of faults through the engine, and holds each to the conditions of fault tolerance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Batch, Decoder

from .._experiments.cycle import Measured, Round, closing_cycles, run_cycle
from .._qpu.batch_qpu import BatchQpu, Words
from .._qpu.evidence import Known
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
        erasures: Shaped as `faults`. Where one is not 0, it stands in place of the fault, and is its number
            in the `Erasures`.
    """

    slots: Indices
    faults: Indices
    inputs: Words
    input_faults: Indices
    erasures: Indices

    @classmethod
    def blank(cls, model: FaultModel, count: int, faults: int) -> Trials:
        error = model.layout.error
        return cls(
            np.full((count, faults), NEVER, dtype=np.intp),
            np.zeros((count, faults), dtype=np.intp),
            np.zeros((count, error.stop - error.start), dtype=np.uint64),
            np.zeros(count, dtype=np.intp),
            np.zeros((count, faults), dtype=np.intp),
        )

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, rows: slice | Indices) -> Trials:
        return Trials(
            self.slots[rows],
            self.faults[rows],
            self.inputs[rows],
            self.input_faults[rows],
            self.erasures[rows],
        )


class Outcome(NamedTuple):
    """One entry for each trial.

    Attributes:
        covered: The input and the faults number at most t, with an erasure as half a fault.
        incorrect: It is covered, and yet the logical result is wrong.
        unrecovered: The last cycle has s <= t faults, and its output is not within s faults of a codeword.
        unsettled: It is covered, and yet a settle after a cycle of s faults does not leave the block within s
            faults of the right codeword.
        wrong: The logical result is wrong, which need not be a failure.
        rounds: Shape (trials, 2 * cycles): the length of each phase.
    """

    covered: NDArray[np.bool_]
    incorrect: NDArray[np.bool_]
    unrecovered: NDArray[np.bool_]
    unsettled: NDArray[np.bool_]
    wrong: NDArray[np.bool_]
    rounds: NDArray[np.uint8]


class Runner:
    """Plays the controller, which applies each recovery, for at most BATCH_SIZE trials at a time."""

    def __init__(self, decoder: Decoder, rng: np.random.Generator) -> None:
        image = decoder.image
        self.guarantee = image.guarantee(history=decoder.settings.keeps_history)
        counts_times = max(self.guarantee.values()) > max(image.guarantee(history=False).values())
        self.model = FaultModel(image.extraction, decoder.settings.order, counts_times=counts_times)
        self.decoder = decoder
        self._qpu = BatchQpu(decoder.image.extraction, rng)

    def run(
        self,
        trials: Trials,
        side: Side,
        cycles: int,
        planner: Planner | None = None,
        settles: tuple[int, ...] = (),
    ) -> Outcome:
        """Before each round, `planner` gets its slot and its rows, and may add faults to those trials.

        A settle follows each of the cycles in `settles`, which count from 0.
        """
        batch, lengths, settled = self.decoder.open_batch(len(trials)), [], {}
        try:
            self._qpu.errors = trials.inputs.copy()
            for cycle in range(cycles):
                lengths.append(self._cycle(batch, trials, cycle, planner)[0])
                left = self._qpu.errors.copy()
                if cycle in settles:
                    self._settle(batch)
                    settled[cycle] = self._qpu.errors.copy()
            wrong, weights = self._finish(batch, side)
        finally:
            batch.close()
        t, erasures = self.guarantee[side.name], _count(trials.erasures != 0)
        half_faults = 2 * (trials.input_faults + _count(trials.slots != NEVER) - erasures)
        if erasures.any():
            half_faults += erasures * self.model.erasures.half_faults
        covered = half_faults <= 2 * t
        # Of erasures and of fixed rounds, only correctness is promised.
        recovers = (erasures == 0) & (self.decoder.settings.time != "fixed")
        last_faults = _count(_in_cycle(trials, cycles - 1))
        asked = recovers & (last_faults <= t)
        unrecovered = self._far_from_code_space(trials, side, left, cycles - 1, asked, any_class=True)
        if not self.decoder.settings.keeps_history:
            unrecovered |= asked & (weights > last_faults)
        unsettled = np.zeros(len(trials), dtype=bool)
        for cycle, left in settled.items():
            unsettled |= self._far_from_code_space(
                trials, side, left, cycle, recovers & covered, any_class=False
            )
        return Outcome(covered, wrong & covered, unrecovered, unsettled, wrong, np.hstack(lengths))

    def _cycle(
        self, batch: Batch, trials: Trials, cycle: int, planner: Planner | None = None
    ) -> tuple[NDArray[np.uint8], NDArray[np.intp]]:
        """Returns the length of each phase, and the weight in each stop."""
        model, qpu = self.model, self._qpu

        def measure(round_: Round, rows: Indices) -> Measured:
            slot = slot_of(cycle, round_.phase, round_.number)
            if planner:
                planner(slot, rows)
            effects = np.zeros((len(rows), model.layout.words), dtype=np.uint64)
            for slots, faults in zip(trials.slots.T, trials.faults.T, strict=True):
                if (now := slots[rows] == slot).any():
                    effects ^= model.effects.take(faults[rows] * now, axis=0)
            if not trials.erasures.any():
                return Measured(*qpu.measure(round_.checks, rows, effects))
            heralds = np.zeros((len(rows), len(model.extraction.sites)), dtype=bool)
            for slots, erasures in zip(trials.slots.T, trials.erasures.T, strict=True):
                erased = np.flatnonzero((slots[rows] == slot) & (erasures[rows] != 0))
                effects[erased] ^= model.erasures.effects[erasures[rows[erased]]]
                heralds[erased[:, None], model.erasures.sites[erasures[rows[erased]]]] = True
            return Measured(*qpu.measure(round_.checks, rows, effects), Known(heralds))

        done = run_cycle(batch, model.extraction.code.n, measure)
        qpu.apply(done.x, done.z)
        return done.phase_lengths, _weights(done.weights, done.guess)

    def _settle(self, batch: Batch) -> None:
        stops = batch.settle()
        self._qpu.apply(stops["x"], stops["z"])

    def _finish(self, batch: Batch, side: Side) -> tuple[NDArray[np.bool_], NDArray[np.intp]]:
        """Decodes ideally. Returns which results are wrong, and how many faults the engine found left."""
        if side.basis:
            replies = batch.readout(side.basis, self._qpu.read_data(side.basis))
            return replies["logical"] != 0, _weights(replies["weights"], replies["guess"])
        # Without a transversal readout, noiseless cycles take its place.
        noiseless = Trials.blank(self.model, len(batch), 0)
        weights = self._cycle(batch, noiseless, 0)[1]
        for _ in range(closing_cycles(self.decoder.info) - 1 if self.decoder.settings.keeps_history else 0):
            self._cycle(batch, noiseless, 0)
        if self.decoder.info.get("answer_first"):
            self._settle(batch)
        return np.asarray(self._qpu.data_errors().any(axis=1)), weights

    def _far_from_code_space(
        self,
        trials: Trials,
        side: Side,
        left: Words,
        cycle: int,
        asked: NDArray[np.bool_],
        *,
        any_class: bool,
    ) -> NDArray[np.bool_]:
        """Of the `asked` trials, those whose error `left` is more faults away than `cycle` had.

        It asks nothing of the engine: the carried flags may be those after any round of that cycle. Nearly
        always the error left is that of the last few faults, which is quick to see. The other trials get an
        exact search.
        """
        counted = _in_cycle(trials, cycle)
        allowed = _count(counted)
        layout, width = self.model.layout, trials.slots.shape[1]
        key_words = layout.pack([side.mask._replace(left_logical=0) if any_class else side.mask])[0]
        left, effects = left & key_words[layout.error], self.model.effects & key_words
        # Entry i is for the faults from number i on.
        sums = [np.zeros((len(trials), layout.words), dtype=np.uint64)]
        for index in reversed(range(width)):
            sums.insert(0, sums[0] ^ effects.take(trials.faults[:, index] * counted[:, index], axis=0))
        starts_round = np.ones((width + 1, len(trials)), dtype=bool)
        starts_round[1:width] = (trials.slots[:, 1:] != trials.slots[:, :-1]).T
        far = asked.copy()
        for cut in range(width + 1):
            far &= ~(starts_round[cut] & (_count(sums[cut][:, layout.error] != left) == 0))
        for row in np.flatnonzero(far):
            carried = (sums[cut][row, layout.flags] for cut in range(width + 1) if starts_round[cut, row])
            far[row] = not any(
                side.is_within(side.column_of_words(left[row], flags), int(allowed[row]), any_class=any_class)
                for flags in carried
            )
        return far


def _in_cycle(trials: Trials, cycle: int) -> NDArray[np.bool_]:
    return (trials.slots >= slot_of(cycle, 0, 0)) & (trials.slots < slot_of(cycle + 1, 0, 0))


def _weights(weights: NDArray[np.uint8], guess: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.where(guess, HEAVY, weights[:, 0].astype(np.intp))


def _count(marks: NDArray[np.bool_]) -> Indices:
    """The true entries of each row. For short rows this is much quicker than numpy's sum."""
    return sum(marks.T, np.zeros(len(marks), dtype=np.intp))
