"""Splits a round into decoding problems, and gives each its fault check matrix."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .._base import gf2
from .._base.errors import InputError
from .._circuits.extraction import MAX_BITS, Extraction
from .._circuits.fault_effects import Fault
from .._circuits.stage import Checks
from .._circuits.tracking import next_round_of
from .._codes.logicals import swap_halves

MAX_CLASS_BITS = 32  # DRT_MAX_CLASS_BITS


class Column(NamedTuple):
    """A column of the fault check matrix H_f. The key is the syndrome, followed by the flags."""

    key: int
    logical_class: int


@dataclass(frozen=True, eq=False)
class Side:
    """The X errors or the Z errors of a CSS code, or all the errors of another code.

    Attributes:
        name: "X", "Z" or "XZ".
        checks: The syndrome bits of a message that see these errors.
        flags: The flag bits that warn of them.
        classes: The bits of `Fault.left_logical` that they flip.
    """

    extraction: Extraction
    name: str
    checks: range
    flags: range
    classes: range

    @property
    def key_bits(self) -> int:
        return len(self.checks) + len(self.flags)

    def key(self, syndrome: int, flags: int) -> int:
        """This side's share of a message."""
        return gf2.field(syndrome, self.checks) | gf2.field(flags, self.flags) << len(self.checks)

    def column_of_fault(self, fault: Fault) -> Column:
        return Column(self.key(fault.left_syndrome, fault.flags), gf2.field(fault.left_logical, self.classes))

    def whole_column(self, fault: Fault) -> Column:
        """With what the fault does in the next round, through an ancilla that is never reset."""
        own = self.column_of_fault(fault)
        later = self.column_of_fault(next_round_of(fault, self.extraction.tracking, self.extraction.code.k))
        return Column(own.key ^ later.key, own.logical_class ^ later.logical_class)

    def column_of_error(self, pauli: int, flags: int = 0) -> Column:
        """The column of a data error, given as n X bits and then n Z bits."""
        checks, logicals = self._detecting_rows
        return Column(self.key(gf2.apply(checks, pauli), flags), gf2.apply(logicals, pauli))

    @cached_property
    def data_columns(self) -> dict[str, Column]:
        """The errors on one data qubit, by name."""
        n = self.extraction.code.n
        patterns = {"X": 1, "Y": 1 | 1 << n, "Z": 1 << n}
        return {
            f"{kind} on data qubit {qubit}": self.column_of_error(patterns[kind] << qubit)
            for qubit in range(n)
            for kind in (patterns if self.name == "XZ" else self.name)
        }

    @cached_property
    def matrix(self) -> list[Column]:
        """H_f, repeats and all: data errors, flag errors, and then gate faults."""
        order = self.extraction.gate_order
        columns = list(self.data_columns.values())
        columns += [self.column_of_error(0, 1 << flag) for flag in self.flags]
        if order is None or self.name == "XZ":
            return columns + list(map(self.whole_column, self.extraction.faults(Checks.BOTH)))
        return columns + [column for check in self.flags for column in self.hook_columns(check, order[check])]

    @cached_property
    def columns(self) -> list[Column]:
        """The distinct columns, with the zero column first."""
        return distinct(self.matrix)

    def hook_columns(self, check: int, qubits: tuple[int, ...]) -> list[Column]:
        """An error on a one-flag circuit's syndrome qubit, just before each of its w + 2 gates.

        It spreads through every later gate: the paper's propagator matrix times its aggregator matrix.
        """
        shift = self.extraction.code.n if self.name == "Z" else 0
        gates = [(1 << qubit + shift, 0) for qubit in qubits]
        flag_gate = (0, 1 << check)
        error = flags = 0
        columns = []
        for data, flag in reversed([gates[0], flag_gate, *gates[1:-1], flag_gate, *gates[1:][-1:]]):
            error, flags = error ^ data, flags ^ flag
            columns.append(self.column_of_error(error, flags))
        return columns[::-1]

    @cached_property
    def recoveries(self) -> list[int]:
        """The canonical recovery of each syndrome bit, and then the logical operator of each class bit."""
        code = self.extraction.code
        canonical, logicals = gf2.to_ints(code.canonical_recoveries), gf2.to_ints(code.logicals)
        return [canonical[check] for check in self.checks] + [logicals[bit] for bit in self.classes]

    @cached_property
    def _detecting_rows(self) -> tuple[list[int], list[int]]:
        code = self.extraction.code
        checks, logicals = gf2.to_ints(code.checks), gf2.to_ints(code.logicals)
        partners = [logicals[(bit + code.k) % (2 * code.k)] for bit in self.classes]
        return [swap_halves(row, code.n) for row in checks], [swap_halves(row, code.n) for row in partners]


def distinct(columns: list[Column]) -> list[Column]:
    """Without repeats, and with the zero column first."""
    return sorted({Column(0, 0), *columns})


def sides_of(extraction: Extraction) -> list[Side]:
    code, checks = extraction.code, extraction.syndrome_bits
    flags = extraction.flag_bits - extraction.stages[0].random_flags
    if code.is_css:
        x_checks, x_flags = len(code.hx), extraction.x_flags
        sides = [
            Side(extraction, "X", range(x_checks, checks), range(x_flags), range(code.k)),
            Side(extraction, "Z", range(x_checks), range(x_flags, flags), range(code.k, 2 * code.k)),
        ]
    else:
        sides = [Side(extraction, "XZ", range(checks), range(flags), range(2 * code.k))]
    for side in sides:
        if len(side.classes) > MAX_CLASS_BITS or side.key_bits + len(side.classes) > MAX_BITS:
            raise InputError(
                f"The {side.name} errors of {code.name} have {len(side.classes)} logical bits and "
                f"{side.key_bits} syndrome and flag bits. "
                f"The limits are {MAX_CLASS_BITS}, and {MAX_BITS} in all."
            )
    return sides
