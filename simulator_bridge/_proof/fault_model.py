"""What the prover knows of faults. All of it comes from Stim, and none from the decoder image."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Basis, Checks, Extraction, Fault

from .._base.packed_bits import LinearMap, Packed
from .._qpu.batch_qpu import EffectLayout, Words
from .erasures import Erasures

NO_FAULT = Fault(0, 0, 0, 0, 0)


class FaultModel:
    """The distinct faults of a protocol's rounds, numbered from 1.

    Attributes:
        phases: The checks of a cycle's first rounds, and in a separated order those of its later ones.
        faults: Number 0 is no fault.
        numbers: Those of the faults of each phase.
        measured: The mask of the syndrome bits that each phase gives.
        effects: One packed row for each of `faults`.
        sides: The X and the Z errors of a CSS code, or all the errors of another.
        counts_times: Whether the guarantee rests on what a fault shows in the syndrome of its own round.
    """

    def __init__(self, extraction: Extraction, order: str, *, counts_times: bool = False) -> None:
        self.counts_times = counts_times
        self.extraction, self.layout = extraction, EffectLayout(extraction)
        self.phases = [Checks.BOTH] if order == "joint" else [Checks[name] for name in order.upper()]
        self.faults = [NO_FAULT]
        self.numbers: list[NDArray[np.intp]] = []
        for checks in self.phases:
            start = len(self.faults)
            self.faults += extraction.faults(checks)
            self.numbers.append(np.arange(start, len(self.faults)))
        self.measured = [
            _mask(bit for stage in extraction.stages_for(checks) for bit in stage.syndrome)
            for checks in self.phases
        ]
        self.effects = self.layout.pack(self.faults)
        code = extraction.code
        watched = np.vstack([code.checks, code.logicals[code.k :], code.logicals[: code.k]])
        self._error_of = LinearMap(np.roll(watched, code.n, axis=1).T)
        bases: list[Basis | None] = ["Z", "X"] if code.is_css else [None]
        self.sides = [Side(self, basis) for basis in bases]

    @cached_property
    def erasures(self) -> Erasures:
        return Erasures(self.extraction, self.phases)

    def is_silent(self, fault: Fault) -> bool:
        """Whether the error that it leaves may stand as a cycle's input, with its own round unseen."""
        return not fault.flags and not (self.counts_times and fault.syndrome)

    def errors_of(self, paulis: NDArray[np.generic]) -> Words:
        """The syndrome and class of each row of 2n bits."""
        packed: Packed = np.packbits(paulis.astype(bool), axis=1, bitorder="little")
        errors, error = self._error_of(packed), self.layout.error
        return np.pad(errors, [(0, 0), (0, error.stop - error.start - errors.shape[1])])


class Side:
    """The errors that flip a readout in one basis, or with `basis` None all errors.

    A column is an integer: the syndrome that a fault leaves, then its flags, and then its logical class.

    Args:
        silent_only: Count only the faults that `FaultModel.is_silent` passes.

    Attributes:
        name: The type of these errors, as in `Image.guarantee`.
        mask: The bits of each field of a `Fault` that belong to this side.
        words: The same as a packed effect.
        key_mask: The syndrome and the flags in a column.
    """

    def __init__(self, model: FaultModel, basis: Basis | None, *, silent_only: bool = False) -> None:
        extraction, code = model.extraction, model.extraction.code
        self.model, self.basis, self._silent_only = model, basis, silent_only
        self.name = {"Z": "X", "X": "Z", None: "XZ"}[basis]
        stage = extraction.stages[0]
        self._flag_shift = extraction.syndrome_bits
        self._class_shift = self._flag_shift + extraction.flag_bits
        spans = [
            range(extraction.syndrome_bits),
            range(extraction.flag_bits - stage.random_flags),
            range(2 * code.k),
        ]
        if basis == "Z":
            spans = [spans[0][len(code.hx) :], spans[1][: extraction.x_flags], spans[2][: code.k]]
        elif basis == "X":
            spans = [spans[0][: len(code.hx)], spans[1][extraction.x_flags :], spans[2][code.k :]]
        checks, flags, classes = map(_mask, spans)
        self._classes, ancillas = classes, (1 << len(stage.unreset)) - 1 << 2 * code.k
        self.mask = Fault(checks, flags, checks, classes if basis else classes | ancillas, 0)
        self.words: Words = model.layout.pack([self.mask])[0]
        self.key_mask = (1 << self._class_shift) - 1
        self._flags = spans[1]
        self._is_sum = cache(self._search_sum)

    def share(self, fault: Fault) -> Fault:
        """The fault without what it does to the other side."""
        mask = self.mask
        return Fault(
            fault.syndrome & mask.syndrome,
            fault.flags & mask.flags,
            fault.left_syndrome & mask.left_syndrome,
            fault.left_logical & mask.left_logical,
            0,
        )

    def column(self, fault: Fault) -> int:
        own = self.share(fault)
        return (
            own.left_syndrome
            | own.flags << self._flag_shift
            | (own.left_logical & self._classes) << self._class_shift
        )

    def column_of_words(self, error: Words, flags: Words | None = None) -> int:
        logical, syndrome = divmod(as_int(error), 1 << self._flag_shift)
        return self.column(Fault(0, 0 if flags is None else as_int(flags), syndrome, logical, 0))

    def without_flags(self, column: int) -> int:
        return column & ~(self.mask.flags << self._flag_shift)

    @cached_property
    def columns(self) -> list[int]:
        """The distinct ones but zero."""
        lone_flags = (1 << self._flag_shift + flag for flag in self._flags)
        faults = [
            f for f in self.model.faults if not self._silent_only or self.model.is_silent(self.share(f))
        ]
        return sorted({*map(self._whole_column, faults), *lone_flags} - {0})

    def _whole_column(self, fault: Fault) -> int:
        """With what the fault does in the next round, through an ancilla that is never reset."""
        column, tracking = self.column(fault), self.model.extraction.tracking
        for ancilla, effect in enumerate(tracking.by_ancilla if tracking else ()):
            if fault.left_logical >> 2 * self.model.extraction.code.k + ancilla & 1:
                column ^= self.column(effect)
        return column

    def is_within(self, column: int, faults: int, *, any_class: bool) -> bool:
        """Whether so many faults can leave this error with these flags. Exact, and slow for many faults."""
        mask = self.key_mask if any_class else -1
        return self._is_sum(column & mask, faults, mask)

    def _search_sum(self, rest: int, faults: int, mask: int) -> bool:
        if not rest or rest.bit_count() > faults * self._heaviest:
            return not rest
        choices = self._by_bit[rest & -rest]
        if faults == 1:
            return any(column & mask == rest for column in choices)
        return any(self._is_sum(rest ^ column & mask, faults - 1, mask) for column in choices)

    @cached_property
    def _heaviest(self) -> int:
        return max(column.bit_count() for column in self.columns)

    @cached_property
    def _by_bit(self) -> dict[int, list[int]]:
        holders = defaultdict(list)
        for column in self.columns:
            for bit in range(column.bit_length()):
                if column >> bit & 1:
                    holders[1 << bit].append(column)
        return holders


def as_int(words: Words) -> int:
    return int.from_bytes(words.tobytes(), "little")


def numbered(values: Iterable[object]) -> NDArray[np.int64]:
    """Gives equal values equal numbers, from 0 up."""
    known: dict[object, int] = {}
    return np.array([known.setdefault(value, len(known)) for value in values], dtype=np.int64)


def _mask(bits: Iterable[int]) -> int:
    return sum(1 << bit for bit in bits)
