"""Decides which combinations of faults to run, and keeps the tally."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Decoder, Image, InputError, Settings

from .enumeration import Enumeration, reached_slots
from .erasure_enumeration import erasure_pairs, single_erasures
from .fault_model import Side
from .scenario import Scenario, Scenarios
from .search import Search
from .trials import BATCH_SIZE, MOST_ROUNDS, Outcome, Planner, Runner, Trials

MOST_EXHAUSTIVE = 2
DEFAULT_SEARCHES = 500_000
_SEARCH_BATCH = 1024
_QUICK_SEARCHES = 50_000  # Too few to need a progress bar.
_SEARCHES_PER_HEAVY_INPUT = 50
_SEARCHES_PER_SETTLE = 10

ProgressBar = Callable[[str], Callable[[float], None]]


@dataclass
class Tally:
    """Of one part of a proof. A combination that breaks several conditions is one failure."""

    combinations: int = 0
    failures: int = 0
    correctness_failures: int = 0
    recovery_failures: int = 0
    settle_failures: int = 0


@dataclass
class Proof:
    """What was tried, and what failed.

    Attributes:
        exhaustive_faults: Every combination of up to this many faults was tried.
        parts: "exhaustive", "search", "heavy_inputs", "settle", "exhaustive_erasures" and "erasure_search",
            as far as they ran.
        scenarios: The first failure of "correctness", of "recovery" and of "settle".
        t: The guarantee of the sides that were tried.
        exhaustive_erasures: Every combination of up to this many erasures, and no other fault, was tried.
        most_erasures: How many the guarantee covers. 0 if none were tried.
    """

    exhaustive_faults: int
    parts: dict[str, Tally] = field(default_factory=dict)
    scenarios: dict[str, Scenario] = field(default_factory=dict)
    t: int = 0
    exhaustive_erasures: int = 0
    most_erasures: int = 0


class _Shot(NamedTuple):
    """The noisy cycles of a trial, and those that a settle follows, counted from 0."""

    cycles: int
    settles: tuple[int, ...] = ()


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
        self._settings, self._info = settings, self._runner.decoder.info

    def prove(
        self,
        *,
        basis: str | None = None,
        cycles: int = 2,
        exhaustive: int | None = None,
        searches: int = DEFAULT_SEARCHES,
        merge: bool = True,
        settle: bool = False,
        erasures: bool = False,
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
            settle: Put settles into every trial, and not only into a part of their own.
            erasures: Also try e erasures with s other faults, for e + 2s up to 2t.
            progress_bar: Gives the function that shows the progress of a long part.
        """
        sides = [side for side in self._model.sides if basis is None or side.basis in (basis, None)]
        # A side without checks, as a repetition code has, is tried only if it is asked for.
        sides = [side for side in sides if side.mask.syndrome] or sides
        t = min(self._runner.guarantee[side.name] for side in sides)
        if exhaustive is None:
            exhaustive = t if t <= MOST_EXHAUSTIVE else 1
        self._proof = Proof(min(exhaustive, t), t=t)
        if erasures and not self._info["takes_evidence"]:
            raise InputError("Erasures need a decoder that keeps a history, with an image of this release.")
        is_fixed = self._settings.time == "fixed"
        promises_settle = self._settings.keeps_history and self._info["takes_settle"] and not is_fixed
        if settle and not promises_settle:
            raise InputError(
                "A settle has a guarantee to check only with history, a stop rule and no timed guard."
            )
        plain = [_Shot(count) for count in range(1, cycles + 1)]
        # After the last cycle alone, and after every one.
        settled = [_Shot(count, (count - 1,)) for count, _ in plain]
        settled += [_Shot(count, tuple(range(count))) for count, _ in plain[1:]]
        shots, depth = settled if settle else plain, self._proof.exhaustive_faults
        self._enumerate("exhaustive", depth, sides, shots, merge, progress_bar("Trying every pair"))
        aims = [(side, Search(side, t, self._rng)) for side in sides]
        if depth < t:
            self._search("search", aims, shots, searches, progress_bar("Searching"))
        if not is_fixed:
            heavy_inputs = searches // _SEARCHES_PER_HEAVY_INPUT
            self._search("heavy_inputs", aims, shots, heavy_inputs, progress_bar("Trying heavy input errors"))
        if promises_settle and not settle:
            self._enumerate("settle", min(t, 1), sides, settled, merge, progress_bar("Trying settles"))
            if t > 1:
                self._search(
                    "settle", aims, settled, searches // _SEARCHES_PER_SETTLE, progress_bar("Trying settles")
                )
        if erasures and t:
            self._proof.most_erasures = 2 * t // self._model.erasures.half_faults
            self._proof.exhaustive_erasures = self._proof.most_erasures if t == 1 else 1
            self._enumerate_erasures(sides, plain, progress_bar("Trying every erasure"))
            if t > 1:
                self._search("erasure_search", aims, plain, searches, progress_bar("Searching with erasures"))
        return self._proof

    def replay(self, text: str) -> Replay:
        scenario = self._scenarios.parse(text)
        side = next(side for side in self._model.sides if side.basis == scenario.basis)
        trial = self._scenarios.trial(scenario, side, self._runner.guarantee[side.name])
        settles = tuple(cycle - 1 for cycle in scenario.settles)
        outcome = self._runner.run(trial, side, scenario.cycles, settles=settles)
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
            bool(outcome.covered[0]),
            outcome.rounds.reshape(-1, 2)[:, : len(self._model.phases)].tolist(),
        )

    def _enumerate(
        self,
        part: str,
        depth: int,
        sides: list[Side],
        shots: list[_Shot],
        merge: bool,
        progress: Callable[[float], None],
    ) -> None:
        with_pairs = []
        for side in sides:
            every = Enumeration(side, merge=merge, rng=self._rng if self._settings.keeps_history else None)
            for shot in shots:
                slots = reached_slots(self._run_all(part, [Trials.blank(self._model, 1, 0)], side, shot))
                self._run_all(part, (every.inputs(faults + 1) for faults in range(depth)), side, shot)
                if depth:
                    singles = every.singles(slots)
                    rounds = self._run_all(part, [singles], side, shot)
                    if depth == 2:
                        self._run_all(part, every.inputs_with_singles(slots), side, shot)
                        with_pairs.append((every, singles, rounds, side, shot))
        total = sum(every.count_pairs(singles, rounds) for every, singles, rounds, *_ in with_pairs)
        done = 0
        for every, singles, rounds, side, shot in with_pairs:
            for trials in every.pairs(singles, rounds):
                self._run_all(part, [trials], side, shot)
                done += len(trials)
                progress(done / total)

    def _enumerate_erasures(
        self, sides: list[Side], shots: list[_Shot], progress: Callable[[float], None]
    ) -> None:
        model, part, with_pairs = self._model, "exhaustive_erasures", []
        for side, shot in product(sides, shots):
            faultless = self._runner.run(Trials.blank(model, 1, 0), side, shot.cycles)
            singles = single_erasures(model, reached_slots(faultless.rounds))
            rounds = self._run_all(part, [singles], side, shot)
            if self._proof.exhaustive_erasures == 2:
                with_pairs.append((singles, rounds, side, shot))
        total = sum(
            sum(map(len, erasure_pairs(model, singles, rounds))) for singles, rounds, *_ in with_pairs
        )
        done = 0
        for singles, rounds, side, shot in with_pairs:
            for trials in erasure_pairs(model, singles, rounds):
                self._run_all(part, [trials], side, shot)
                done += len(trials)
                progress(done / total)

    def _search(
        self,
        part: str,
        aims: list[tuple[Side, Search]],
        shots: list[_Shot],
        count: int,
        progress: Callable[[float], None],
    ) -> None:
        settings, t = list(product(aims, shots)), self._proof.t
        share, done = -(-count // len(settings)), 0
        for (side, aim), shot in settings:
            for start in range(0, share, _SEARCH_BATCH):
                size = min(_SEARCH_BATCH, share - start)
                trials, planner = aim.draw(
                    size,
                    shot.cycles * len(self._model.phases) * (self._info.get("rounds") or t + 1),
                    heavy_inputs=part == "heavy_inputs",
                    half_faults=2 * t if part == "erasure_search" else 0,
                )
                self._run(part, trials, side, shot, planner)
                done += size
                if count > _QUICK_SEARCHES:
                    progress(done / share / len(settings))

    def _run_all(self, part: str, groups: Iterable[Trials], side: Side, shot: _Shot) -> NDArray[np.uint8]:
        """Returns the rounds of each trial."""
        rounds = [np.zeros((0, 2 * shot.cycles), dtype=np.uint8)]
        for trials in groups:
            for start in range(0, len(trials), BATCH_SIZE):
                rounds.append(self._run(part, trials[start : start + BATCH_SIZE], side, shot).rounds)
        return np.concatenate(rounds)

    def _run(
        self, part: str, trials: Trials, side: Side, shot: _Shot, planner: Planner | None = None
    ) -> Outcome:
        outcome = self._runner.run(trials, side, shot.cycles, planner, shot.settles)
        tally = self._proof.parts.setdefault(part, Tally())
        tally.combinations += len(trials)
        tally.failures += int((outcome.incorrect | outcome.unrecovered | outcome.unsettled).sum())
        tally.correctness_failures += int(outcome.incorrect.sum())
        tally.recovery_failures += int(outcome.unrecovered.sum())
        tally.settle_failures += int(outcome.unsettled.sum())
        for condition, failed in _conditions(outcome).items():
            if condition not in self._proof.scenarios and failed.any():
                first = trials[np.flatnonzero(failed)[:1]]
                self._proof.scenarios[condition] = self._scenarios.describe(first, side, *shot)
        return outcome


def _conditions(outcome: Outcome) -> dict[str, NDArray[np.bool_]]:
    return {"correctness": outcome.incorrect, "recovery": outcome.unrecovered, "settle": outcome.unsettled}
