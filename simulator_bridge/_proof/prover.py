"""Decides which combinations of faults to run, and keeps the tally."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Decoder, Image, InputError, Settings

from .enumeration import Enumeration, reached_slots
from .fault_model import Side
from .scenario import Scenario, Scenarios
from .search import Search
from .trials import BATCH_SIZE, HEAVY, MOST_ROUNDS, Outcome, Planner, Runner, Trials

MOST_EXHAUSTIVE = 2
DEFAULT_SEARCHES = 500_000
_SEARCH_BATCH = 1024
_QUICK_SEARCHES = 50_000  # Too few to need a progress bar.
_SEARCHES_PER_HEAVY_INPUT = 50

ProgressBar = Callable[[str], Callable[[float], None]]


@dataclass
class Tally:
    """Of one part of a proof. A combination that breaks both conditions is one failure."""

    combinations: int = 0
    failures: int = 0
    correctness_failures: int = 0
    recovery_failures: int = 0


@dataclass
class Proof:
    """What was tried, and what failed.

    Attributes:
        exhaustive_faults: Every combination of up to this many faults was tried.
        parts: "exhaustive", "search" and "heavy_inputs", as far as they ran.
        scenarios: The first failure of "correctness", and of "recovery".
        t: The guarantee of the sides that were tried.
    """

    exhaustive_faults: int
    parts: dict[str, Tally] = field(default_factory=dict)
    scenarios: dict[str, Scenario] = field(default_factory=dict)
    t: int = 0


class Replay(NamedTuple):
    """`covered` says whether the input and the faults number at most t, and `rounds` is by cycle."""

    scenario: Scenario
    broken: list[str]
    wrong: bool
    covered: bool
    rounds: list[list[int]]


class Prover:
    """Checks one decoder. Equal seeds give equal proofs."""

    def __init__(self, image: Image, settings: Settings, *, seed: int = 0) -> None:
        self._rng = np.random.default_rng(seed)
        self._runner = Runner(Decoder(image, replace(settings, max_blocks=BATCH_SIZE)), self._rng)
        self._model = self._runner.model
        self._scenarios = Scenarios(self._model)
        self._proof = Proof(0)

    def prove(
        self,
        *,
        basis: str | None = None,
        cycles: int = 2,
        exhaustive: int | None = None,
        searches: int = DEFAULT_SEARCHES,
        merge: bool = True,
        progress_bar: ProgressBar = lambda label: lambda fraction: None,
    ) -> Proof:
        """Tries each number of cycles up to `cycles`.

        Args:
            basis: Only this one, and not both. A code that is not CSS always has all its logicals checked.
            cycles: The most noisy cycles before the readout.
            exhaustive: Try every combination of up to this many faults. By default t, or 1 if t exceeds 2.
            searches: How many combinations to aim at the protocol if `exhaustive` is below t. A fiftieth as
                many are run with heavy input errors in any case.
            merge: As for `Enumeration`.
            progress_bar: Gives the function that shows the progress of a long part.
        """
        sides = [side for side in self._model.sides if basis is None or side.basis in (basis, None)]
        # A side without checks, as a repetition code has, is tried only if it is asked for.
        sides = [side for side in sides if side.mask.syndrome] or sides
        t = min(self._runner.guarantee[side.name] for side in sides)
        if exhaustive is None:
            exhaustive = t if t <= MOST_EXHAUSTIVE else 1
        self._proof = Proof(min(exhaustive, t), t=t)
        lengths = range(1, cycles + 1)
        self._enumerate(sides, lengths, merge, progress_bar("Trying every pair"))
        aims = [(side, Search(side, t, self._rng)) for side in sides]
        if self._proof.exhaustive_faults < t:
            self._search("search", aims, lengths, searches, progress_bar("Searching"))
        heavy_inputs = searches // _SEARCHES_PER_HEAVY_INPUT
        self._search("heavy_inputs", aims, lengths, heavy_inputs, progress_bar("Trying heavy input errors"))
        return self._proof

    def replay(self, text: str) -> Replay:
        scenario = self._scenarios.parse(text)
        side = next(side for side in self._model.sides if side.basis == scenario.basis)
        trial = self._scenarios.trial(scenario, side, self._runner.guarantee[side.name])
        outcome = self._runner.run(trial, side, scenario.cycles)
        for fault in scenario.faults:
            length = outcome.rounds[0, self._scenarios.slot(fault) // MOST_ROUNDS]
            if fault.round > length:
                raise InputError(
                    f"'{fault}' is never reached: with these settings the decoder stops after round {length}."
                )
        return Replay(
            scenario,
            [condition for condition, failed in _conditions(outcome).items() if failed[0]],
            bool(outcome.wrong[0]),
            bool(trial.input_faults[0] != HEAVY),
            outcome.rounds.reshape(-1, 2)[:, : len(self._model.phases)].tolist(),
        )

    def _enumerate(
        self, sides: list[Side], lengths: range, merge: bool, progress: Callable[[float], None]
    ) -> None:
        depth, with_pairs = self._proof.exhaustive_faults, []
        for side in sides:
            every = Enumeration(side, merge=merge)
            for cycles in lengths:
                slots = reached_slots(self._run_all([Trials.blank(self._model, 1, 0)], side, cycles))
                self._run_all((every.inputs(faults + 1) for faults in range(depth)), side, cycles)
                if depth:
                    singles = every.singles(slots)
                    rounds = self._run_all([singles], side, cycles)
                    if depth == 2:
                        self._run_all(every.inputs_with_singles(slots), side, cycles)
                        with_pairs.append((every, singles, rounds, side, cycles))
        total = sum(every.count_pairs(singles, rounds) for every, singles, rounds, *_ in with_pairs)
        done = 0
        for every, singles, rounds, side, cycles in with_pairs:
            for trials in every.pairs(singles, rounds):
                self._run_all([trials], side, cycles)
                done += len(trials)
                progress(done / total)

    def _search(
        self,
        part: str,
        aims: list[tuple[Side, Search]],
        lengths: range,
        count: int,
        progress: Callable[[float], None],
    ) -> None:
        settings = list(product(aims, lengths))
        share, done = -(-count // len(settings)), 0
        for (side, aim), cycles in settings:
            for start in range(0, share, _SEARCH_BATCH):
                size = min(_SEARCH_BATCH, share - start)
                rounds = cycles * len(self._model.phases) * (self._proof.t + 1)
                trials, planner = aim.draw(size, rounds, heavy_inputs=part == "heavy_inputs")
                self._run(part, trials, side, cycles, planner)
                done += size
                if count > _QUICK_SEARCHES:
                    progress(done / share / len(settings))

    def _run_all(self, groups: Iterable[Trials], side: Side, cycles: int) -> NDArray[np.uint8]:
        """Returns the rounds of each trial."""
        rounds = [np.zeros((0, 2 * cycles), dtype=np.uint8)]
        for trials in groups:
            for start in range(0, len(trials), BATCH_SIZE):
                rounds.append(
                    self._run("exhaustive", trials[start : start + BATCH_SIZE], side, cycles).rounds
                )
        return np.concatenate(rounds)

    def _run(
        self, part: str, trials: Trials, side: Side, cycles: int, planner: Planner | None = None
    ) -> Outcome:
        outcome = self._runner.run(trials, side, cycles, planner)
        tally = self._proof.parts.setdefault(part, Tally())
        tally.combinations += len(trials)
        tally.failures += int((outcome.incorrect | outcome.unrecovered).sum())
        tally.correctness_failures += int(outcome.incorrect.sum())
        tally.recovery_failures += int(outcome.unrecovered.sum())
        for condition, failed in _conditions(outcome).items():
            if condition not in self._proof.scenarios and failed.any():
                first = trials[np.flatnonzero(failed)[:1]]
                self._proof.scenarios[condition] = self._scenarios.describe(first, side, cycles)
        return outcome


def _conditions(outcome: Outcome) -> dict[str, NDArray[np.bool_]]:
    return {"correctness": outcome.incorrect, "recovery": outcome.unrecovered}
