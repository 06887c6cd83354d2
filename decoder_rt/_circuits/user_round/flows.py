"""What a circuit measures and what it preserves, from Stim's stabilizer flows.

A flow says that an operator on the data before the circuit equals one after it, times a parity of
results. As an integer it is the 2n bits of the later operator, the 2n of the earlier, then a bit a result.

For example, "R 2, CX 0 2 1 2, M 2" has the flow Z0*Z1 -> 1 xor m[0]. It has no later operator, so it is a
reading: m[0] measures Z0*Z1. The flow X0*X1 -> X0*X1 says that X0*X1 is preserved. A flow with no operator at
either end is a parity of results that is always the same, and so a flag.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

import stim

from ..._base import gf2
from ..._base.errors import InputError
from ..._base.gf2 import Echelon
from ..._codes import pauli_text
from ..._codes.code import Code
from ..._codes.logicals import swap_halves
from ..._codes.matrix_input import MAX_BITS, require_size
from ..stage import Byproduct, Parity
from .operations import USE_EXPERIMENT, Operation, to_circuit

MAX_MEASUREMENTS = 8 * MAX_BITS
_MOST_LISTED = 6  # Operators in one error message.

_log = logging.getLogger("decoder_rt")


class Message(NamedTuple):
    """Where a stage's bits come from, and what it leaves on the data."""

    syndrome: dict[int, Parity]
    flags: list[Parity]
    byproducts: tuple[Byproduct, ...]
    random_flags: list[Parity]


class Flows:
    """The flows of a circuit that resets every qubit but the data, 0 to n-1, before it uses it.

    Args:
        unreset: Ancillas that are reset only at the start. Each result of one stands here for its change from
            the one before, since that is what a check or a flag gives.
    """

    def __init__(self, operations: list[Operation], n: int, name: str, unreset: Collection[int] = ()) -> None:
        require_size(name, "data qubits", n)
        self._circuit = to_circuit(operations, noisy=False)
        self._n, self._name = n, name
        self._results = self._circuit.num_measurements
        if self._results > MAX_MEASUREMENTS:
            raise InputError(
                f"{name} has {self._results} measurements in a round, but the limit is {MAX_MEASUREMENTS}."
            )
        self._as_results, self._as_changes = _changes(operations, unreset)
        # Resets before and after leave the ancillas no part in any flow but a final Z, which is +1.
        resets = stim.Circuit()
        resets.append("I", range(n))
        resets.append("R", range(n, self._circuit.num_qubits))
        self._flows = Echelon(map(self._to_int, (resets + self._circuit + resets).flow_generators()))
        # Each is an operator that is measured, and the results that give it. A flag has no operator.
        readings = [row >> 2 * n for pivot, row in self._flows.rows.items() if pivot >= 2 * n]
        by_results = Echelon(row >> 2 * n for row in readings)
        operators = [gf2.field(row, range(2 * n)) for row in readings]
        self._readings = [
            (gf2.combine(operators, by_results.split(parity)[1]), parity)
            for parity in _sparse(list(by_results.rows.values()))
        ]
        self._fixed = _sparse([row >> 2 * n for row in readings if not gf2.field(row, range(2 * n))])

    @property
    def operators(self) -> list[int]:
        """The operators that the fewest results give, in order of measurement and with any repeats."""
        return [operator for operator, _ in self._readings if operator]

    def measured_code(self) -> Code:
        """The code whose checks are the `operators`."""
        checks = list(dict.fromkeys(self.operators))
        if not checks:
            raise InputError(f"{self._name} measures no operator on its data qubits.")
        require_size(self._name, "checks", len(checks))
        for check in checks:
            self._sign_parity(f"the check {pauli_text.describe(check, self._n)}", check)
        return Code(gf2.to_matrix(checks, 2 * self._n), name=self._name)

    def message(self, code: Code, bits: range, remembered: list[int]) -> Message:
        """The source of each of these syndrome bits, and the flags, once the code is known to be preserved.

        The flags are the parities that are fixed whatever the data's state, apart from those that only
        restate how dependent checks multiply. The random flags are what else the decoder needs in order to
        know the byproducts and the `remembered` results.
        """
        checks = gf2.to_ints(code.checks)
        unused = list(self._readings)
        syndrome = {}
        for bit in bits:
            # A check with results of its own gets them, even if it is a product of other checks.
            if own := next((reading for reading in unused if reading[0] == checks[bit]), None):
                unused.remove(own)
                syndrome[bit] = own[1]
            elif (parity := self._parity(checks[bit], 0)) is not None:
                syndrome[bit] = _lightest(parity, self._fixed)
            else:
                raise self._not_measured(code, bit)
        self._require_only_checks(code)
        signs = [self._sign_parity(label, row) for label, row in _watched(code)]
        span = Echelon(syndrome.values())
        flags = [parity for parity in self._fixed if span.add(parity)]
        random_flags = [
            parity for parity in [self._as_changes[at] for at in remembered] + signs if span.add(parity)
        ]
        require_size(self._name, "flags", len(flags) + len(random_flags))
        before, results, flipped = self._ideal_run(code)
        results = gf2.apply(self._as_results, results)

        def source(parity: int, expected: int) -> Parity:
            return Parity(self._measurements(parity), bool(gf2.dot(parity, results) ^ expected))

        return Message(
            {bit: source(parity, before >> bit & 1) for bit, parity in syndrome.items()},
            [source(parity, 0) for parity in flags],
            _byproducts(
                code,
                [gf2.combine(self._as_results, sign) for sign in signs],
                flipped ^ gf2.apply(signs, results),
            ),
            [Parity(self._measurements(parity)) for parity in random_flags],
        )

    def report_repeats(self) -> None:
        """Warns if this looks like several rounds, which could not be told apart because they differ."""
        counts = Counter(self.operators)
        if repeated := sum(count > 1 for count in counts.values()):
            _log.warning(
                "%s measures %d of its checks more than once. It is taken as a single round; unless the code "
                "lists a check as often, a disagreement between its results is a flag.",
                self._name,
                repeated,
            )

    def _measurements(self, parity: int) -> tuple[int, ...]:
        return tuple(gf2.ones(gf2.combine(self._as_results, parity)))

    def _to_int(self, flow: stim.Flow) -> int:
        n = self._n
        after, before = (
            pauli_text.to_row(pauli[:n]) if len(pauli) else 0
            for pauli in (flow.output_copy(), flow.input_copy())
        )
        results = 0
        for index in flow.measurements_copy():
            results ^= self._as_changes[index % self._results]
        return after | before << 2 * n | results << 4 * n

    def _parity(self, before: int, after: int) -> int | None:
        """The results that complete a flow between two operators, if there is one."""
        remainder = self._flows.reduce(after | before << 2 * self._n)
        return None if gf2.field(remainder, range(4 * self._n)) else remainder >> 4 * self._n

    def _not_measured(self, code: Code, bit: int) -> InputError:
        measured = [pauli_text.describe(operator, self._n) for operator in self.operators]
        listed = ", ".join(measured[:_MOST_LISTED]) or "nothing on the data"
        if len(measured) > _MOST_LISTED:
            listed += " and more"
        return InputError(
            f"{self._name} does not measure {pauli_text.describe(gf2.to_ints(code.checks)[bit], self._n)}, "
            f"check {bit} of {code.name}. It measures {listed}. If its qubits are in another order, "
            "leave out the code, which is then taken from the circuit."
        )

    def _require_only_checks(self, code: Code) -> None:
        span = Echelon(gf2.to_ints(code.checks))
        for operator, _ in self._readings:
            if span.reduce(operator):
                raise InputError(
                    f"{self._name} measures {pauli_text.describe(operator, self._n)}, which is not a product "
                    f"of the checks of {code.name}, so it destroys the encoded state. If that is a gauge "
                    f"operator, the round is not one of a stabilizer code. {USE_EXPERIMENT}"
                )

    def _sign_parity(self, label: str, row: int) -> int:
        """The results with which the sign of a check or a logical operator changes. No more of it may."""
        parity = self._parity(row, row)
        if parity is not None:
            return _lightest(parity, self._fixed)
        cause = (
            "It measures operators that do not commute, like the gauge operators of a subsystem code"
            if self._measures_gauge_operators()
            else "The checks or the logical operators change from round to round"
        )
        raise InputError(
            f"{self._name} does not preserve {label}. {cause}, so this is no repeated round of one "
            f"stabilizer code. {USE_EXPERIMENT}"
        )

    def _measures_gauge_operators(self) -> bool:
        """Whether some result is random, and the data ends in a state that a measured operator upsets."""
        n = self._n
        before_first = Echelon(
            gf2.field(row, range(2 * n, 4 * n)) | gf2.field(row, range(2 * n)) << 2 * n
            for row in self._flows.rows.values()
        )
        prepared = [row >> 2 * n for pivot, row in before_first.rows.items() if pivot >= 2 * n]
        return len(self._readings) < self._results and any(
            gf2.apply(prepared, swap_halves(operator, n)) for operator in self.operators
        )

    def _ideal_run(self, code: Code) -> tuple[int, int, int]:
        """Flows alone leave signs open, so the circuit is run once without noise.

        Returns the checks before it, its results, and which of the watched operators it flipped.
        """
        checks = stim.Circuit(
            "MPP " + " ".join(pauli_text.describe(row, self._n) for row in gf2.to_ints(code.checks))
        )
        # With a spare qubit for each logical qubit, its X and its Z can be watched at once.
        spare = max(self._n, self._circuit.num_qubits)
        logicals = stim.Circuit(
            "MPP "
            + " ".join(
                f"{pauli_text.describe(row, self._n)}*{'XZ'[index // code.k]}{spare + index % code.k}"
                for index, row in enumerate(gf2.to_ints(code.logicals))
            )
        )
        sample = (logicals + checks + self._circuit + checks + logicals).reference_sample().tolist()
        count, start = len(code.checks), 2 * code.k
        before, after = sample[start : start + count] + sample[:start], sample[-count - start :]
        return (
            _as_int(before),
            _as_int(sample[start + count : -count - start]),
            _as_int(before) ^ _as_int(after),
        )


def _changes(operations: list[Operation], unreset: Collection[int]) -> tuple[list[int], list[int]]:
    """The results that sum to each change, and the changes that sum to each result."""
    as_results: list[int] = []
    as_changes: list[int] = []
    latest: dict[int, int] = {}
    for operation in operations:
        if operation.measures:
            index, before = len(as_results), latest.get(operation.qubits[0])
            as_results.append(1 << index | (0 if before is None else 1 << before))
            as_changes.append(1 << index | (0 if before is None else as_changes[before]))
            if operation.qubits[0] in unreset:
                latest[operation.qubits[0]] = index
        if operation.resets:
            latest.pop(operation.qubits[0], None)
    return as_results, as_changes


def _as_int(bits: list[bool]) -> int:
    return sum(bit << index for index, bit in enumerate(bits))


def _byproducts(code: Code, signs: list[int], fixed: int) -> tuple[Byproduct, ...]:
    """The operators that flip watched operator i with the results `signs[i]`, and by bit i of `fixed`."""
    checks, logicals = gf2.to_ints(code.checks), gf2.to_ints(code.logicals)
    # Each of these flips one watched operator alone, but for the checks that depend on it.
    flippers = gf2.to_ints(code.canonical_recoveries) + logicals[code.k :] + logicals[: code.k]
    by_result: dict[int, int] = defaultdict(int)
    for flipper, parity in zip(flippers, signs, strict=True):
        for result in gf2.ones(parity):
            by_result[result] ^= flipper
    by_pauli: dict[int, list[int]] = defaultdict(list)
    for result, pauli in sorted(by_result.items()):
        by_pauli[pauli].append(result)
    causes = [(gf2.combine(flippers, fixed), Parity((), inverted=True))]
    causes += [(pauli, Parity(tuple(results))) for pauli, results in by_pauli.items()]
    return tuple(
        Byproduct(pauli_text.describe(_lightest(pauli, checks), code.n), when)
        for pauli, when in causes
        if pauli
    )


def _watched(code: Code) -> list[tuple[str, int]]:
    """The checks and then the logical operators, each with a name for messages."""
    return [
        (f"the {kind} {pauli_text.describe(row, code.n)}", row)
        for kind, rows in (("check", code.checks), ("logical operator", code.logicals))
        for row in gf2.to_ints(rows)
    ]


def _lightest(vector: int, others: list[int]) -> int:
    """Adds any of `others` that lowers the weight, until none does."""
    while lighter := [
        vector ^ other for other in others if (vector ^ other).bit_count() < vector.bit_count()
    ]:
        vector = min(lighter, key=int.bit_count)
    return vector


def _sparse(vectors: list[int]) -> list[int]:
    """A light basis of the span, by last result. A single result that is in the span is in the basis."""
    basis = list(Echelon(vectors).rows.values())
    heavy = [index for index, vector in enumerate(basis) if vector.bit_count() > 1]
    improved = True
    while improved:
        improved = False
        for pair in combinations(heavy, 2):
            total = basis[pair[0]] ^ basis[pair[1]]
            heavier = max(pair, key=lambda index: basis[index].bit_count())
            if total.bit_count() < basis[heavier].bit_count():
                basis[heavier], improved = total, True
    return sorted(basis)
