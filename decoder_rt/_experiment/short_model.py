"""Writes an error model out as one list of faults, with each long loop cut down to a few passes.

Away from its ends, a loop's detectors all look alike from pass to pass. So we keep enough passes at each end
for that to hold, and between them one stretch that the search reads again and again. A detector's number in
this short model is its row.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from .._base.errors import InputError
from .._engine import lib
from .experiment import MAX_LOOP_DEPTH, Experiment

MAX_ROWS = 1 << 20
MAX_FAULTS = 1 << 22

# Some circuits exchange X and Z in every round, so a detector's side repeats only every second pass.
_PASSES_IN_A_STRETCH = 2


class Effect(NamedTuple):
    """What a fault does: its detectors in ascending order, and a bit for each observable that it flips."""

    detectors: tuple[int, ...]
    observables: int

    def __xor__(self, other: "Effect") -> "Effect":
        detectors = tuple(sorted(set(self.detectors).symmetric_difference(other.detectors)))
        return Effect(detectors, self.observables ^ other.observables)

    def moved(self, rows: int) -> "Effect":
        return (
            Effect(tuple([detector + rows for detector in self.detectors]), self.observables)
            if rows
            else self
        )


class Loop(NamedTuple):
    """The rows from `start` up to `end` come `repeats` more times."""

    start: int
    end: int
    repeats: int


@dataclass
class ShortModel:
    """Faults with the same effect are merged.

    A fault that is likelier to happen than not is presumed to happen, and the fault is then that it did not.
    """

    faults: dict[Effect, float] = field(default_factory=dict)  # Each with its probability.
    pieces: set[Effect] = field(default_factory=set)  # Those that the model joins with `^`.
    loops: list[Loop] = field(default_factory=list)  # By their start, outer ones first.
    rows: int = 0
    span: int = 0  # The furthest that a fault reaches beyond its first detector.
    presumed_detectors: set[int] = field(default_factory=set)
    presumed_observables: int = 0
    unseen_probability: float = 0  # That faults which light no detector flip an observable, in a whole shot.


class _Error(NamedTuple):
    probability: float
    effect: Effect
    pieces: list[Effect]
    last_named: int  # The highest detector among its targets, even one that cancels, or -1.


class _Shift(NamedTuple):
    rows: int


class _Declaration(NamedTuple):
    detector: int


class _Repeat(NamedTuple):
    passes: int
    body: "list[_Statement]"


_Statement = _Error | _Shift | _Declaration | _Repeat


def shorten(experiment: Experiment) -> ShortModel:
    statements, span = _parse(experiment)
    writer = _Writer(experiment.name, ShortModel(span=span))
    writer.write(statements)
    writer.model.presumed_observables = _presumed_observables(statements)
    writer.model.unseen_probability = _unseen_probability(statements)
    writer.model.loops.sort(key=lambda loop: (loop.start, -loop.end))
    return writer.model


def either(first: float, second: float) -> float:
    """The probability that exactly one of two independent faults happens."""
    return first + second - 2 * first * second


def _parse(experiment: Experiment) -> tuple[list[_Statement], int]:
    """Reads the text that Stim prints, which is several times quicker than walking its objects."""
    blocks: list[list[_Statement]] = [[]]
    span = 0
    for line in str(experiment.model.without_tags()).splitlines():
        words = line.split()
        if not words:
            continue
        if words[0].startswith("error"):
            error = _parse_error(words)
            detectors = error.effect.detectors
            if len(detectors) > lib.DRT_MAX_FAULT_SIZE:
                raise InputError(
                    f"{experiment.name} has a fault that lights {len(detectors)} detectors, "
                    f"and the limit is {lib.DRT_MAX_FAULT_SIZE}."
                )
            span = max(span, detectors[-1] - detectors[0] if detectors else 0)
            blocks[-1].append(error)
        elif words[0].startswith("shift_detectors"):
            blocks[-1].append(_Shift(int(words[-1])))
        elif words[0].startswith("detector"):
            blocks[-1].append(_Declaration(int(words[-1][1:])))
        elif words[0] == "repeat":
            body: list[_Statement] = []
            blocks[-1].append(_Repeat(int(words[1]), body))
            blocks.append(body)
            if len(blocks) > MAX_LOOP_DEPTH + 1:
                raise InputError(f"{experiment.name} nests its loops more than {MAX_LOOP_DEPTH} deep.")
        elif words[0] == "}":
            blocks.pop()
    return blocks[0], span


def _parse_error(words: list[str]) -> _Error:
    pieces: list[Effect] = []
    detectors: set[int] = set()
    observables, last_named = 0, -1
    for target in [*words[1:], "^"]:
        if target[0] == "D":
            detector = int(target[1:])
            detectors ^= {detector}
            last_named = max(last_named, detector)
        elif target[0] == "L":
            observables ^= 1 << int(target[1:])
        else:
            pieces.append(Effect(tuple(sorted(detectors)), observables))
            detectors, observables = set(), 0
    effect = pieces[0]
    for piece in pieces[1:]:
        effect ^= piece
    return _Error(float(words[0][len("error(") : -1]), effect, pieces if len(pieces) > 1 else [], last_named)


def _presumed_observables(statements: list[_Statement]) -> int:
    observables = 0
    for statement in statements:
        if isinstance(statement, _Error) and statement.probability > 0.5:
            observables ^= statement.effect.observables
        elif isinstance(statement, _Repeat) and statement.passes % 2:
            observables ^= _presumed_observables(statement.body)
    return observables


def _unseen_probability(statements: list[_Statement]) -> float:
    total = 0.0
    for statement in statements:
        if isinstance(statement, _Error) and statement.effect.observables and not statement.effect.detectors:
            total = either(total, min(statement.probability, 1 - statement.probability))
        elif isinstance(statement, _Repeat):
            total = either(total, _odd_times(_unseen_probability(statement.body), statement.passes))
    return total


def _odd_times(probability: float, tries: int) -> float:
    return (1 - (1 - 2 * probability) ** tries) / 2


def _moves_on(statements: list[_Statement]) -> bool:
    return any(
        (isinstance(statement, _Shift) and statement.rows)
        or (isinstance(statement, _Repeat) and statement.passes and _moves_on(statement.body))
        for statement in statements
    )


@dataclass
class _Writer:
    name: str
    model: ShortModel
    offset: int = 0  # The row that the model now calls D0.
    statements_written: int = 0

    def write(self, statements: list[_Statement], times: int = 1) -> None:
        """`times` is for the body of a loop that stays on the same detectors."""
        self.statements_written += len(statements)
        if self.statements_written > MAX_FAULTS:
            self._refuse(f"{MAX_FAULTS:,} faults")
        for statement in statements:
            if isinstance(statement, _Error):
                self._write_error(statement, times)
            elif isinstance(statement, _Shift):
                self.offset += statement.rows
            elif isinstance(statement, _Declaration):
                self._reach(self.offset + statement.detector + 1)
            elif statement.passes and _moves_on(statement.body):
                self._write_loop(statement)
            elif statement.passes:
                self.write(statement.body, times * statement.passes)

    def _write_error(self, error: _Error, times: int) -> None:
        effect, probability = error.effect.moved(self.offset), error.probability
        if error.last_named >= 0:
            self._reach(self.offset + error.last_named + 1)
        if probability > 0.5:
            probability = 1 - probability
            self.model.presumed_detectors ^= set(effect.detectors if times % 2 else ())
        if times > 1:
            probability = _odd_times(probability, times)
        if probability and effect != ((), 0):
            self.model.faults[effect] = either(self.model.faults.get(effect, 0), probability)
            self.model.pieces.update(piece.moved(self.offset) for piece in error.pieces)

    def _write_loop(self, loop: _Repeat) -> None:
        # A row holds its faults' places in the rows that they reach, and likewise for their partners.
        margin = 2 * self.model.span + 1
        self.write(loop.body)
        # No row from here on is touched by what came before the loop, or lacks a fault of an earlier pass.
        alike_from = max(self.model.rows, self.offset)
        left = self._write_passes(loop.body, loop.passes - 1, alike_from + margin)
        start = self.offset
        for _ in range(min(left, _PASSES_IN_A_STRETCH)):
            self.write(loop.body)
            left -= 1
        end = self.offset
        left = self._write_passes(loop.body, left, end + margin)
        repeats, left = divmod(left, _PASSES_IN_A_STRETCH)
        if repeats:
            self.model.loops.append(Loop(start, end, repeats))
            self._reach(end)
        for _ in range(left):
            self.write(loop.body)

    def _write_passes(self, body: list[_Statement], left: int, up_to_row: int) -> int:
        while left and self.offset < up_to_row:
            self.write(body)
            left -= 1
        return left

    def _reach(self, rows: int) -> None:
        self.model.rows = max(self.model.rows, rows)
        if rows > MAX_ROWS:
            self._refuse(f"{MAX_ROWS:,} detectors")

    def _refuse(self, limit: str) -> None:
        raise InputError(
            f"{self.name} has more than {limit}, even with only a few passes of each loop counted. "
            "That is the limit. Write its repeated rounds as a loop."
        )
