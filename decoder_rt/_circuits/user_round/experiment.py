"""Finds the round inside a circuit, which may be a whole experiment with a preparation and a readout.

Take "R 0 1 2, REPEAT 9 { CX 0 2 1 2, MR 2 }, M 0 1". The loop never measures qubits 0 and 1, so they are the
data. Its gates and ancilla results repeat nine times, and the second repeat is cut out, since the first and
the last can be mixed up with the ends. All of this is guessed from the circuit's shape, so each guess is only
a candidate until `Flows` has proved that it is a round.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import stim

from ..._base import gf2
from ..._base.errors import InputError
from .cutting import landmarks, period, quiet_cuts, second_period, shape, without_data_ends
from .data_qubits import data_first, data_qubits, guesses_for_one_round
from .flows import Flows
from .operations import Operation, can_unroll, require_no_foreign, unroll

_Operations = list[Operation]
_COPIES_KEPT = 3  # Of a long loop's body: one that has a round before it and a round after it.
_ROUNDS_COMPARED = 5  # Of unlike rounds: enough for those in the middle to outnumber the two ends.


class Candidate(NamedTuple):
    """What may be the round. The data are qubits 0 to n-1, and `remarks` tell the user what was cut."""

    operations: _Operations
    n: int
    remarks: list[str]


class _Circuit(NamedTuple):
    """A circuit with its long loops cut short.

    Attributes:
        short: With a few copies of each loop that measures.
        body: That of the loop with the most results, or empty.
        skipped: How many results were cut out.
        full: With every copy, or None if that is too long.
    """

    short: _Operations
    body: _Operations
    skipped: int
    full: _Operations | None


def candidates(source: stim.Circuit, n: int | None, name: str) -> Iterator[Candidate]:
    """The likeliest first. `n` is the number of data qubits, if a code says so."""
    short, body, skipped = _shortened(source, name)
    circuit = _Circuit(short, body, skipped, unroll(source, name) if can_unroll(source) else None)
    if not any(operation.measures or operation.entangles for operation in short):
        require_no_foreign(short, name)
    if n is not None:
        yield from _with_data(circuit, set(range(n)), name)
    elif not any(operation.measures for operation in short):
        require_no_foreign(short, name)
        raise InputError(f"{name} measures nothing.")
    found = data_qubits(short, body)
    for data in [found] if found else _without_flags(short, guesses_for_one_round(short, name), name):
        if n is None or (len(data) == n and max(data) >= n):
            yield from _with_data(circuit, data, name)
    raise InputError(f"It is not clear which qubits of {name} are the data. Give the code too.")


def _shortened(circuit: stim.Circuit, name: str) -> tuple[_Operations, _Operations, int]:
    """The first three fields of a `_Circuit`."""
    short, main_body = stim.Circuit(), stim.Circuit()
    skipped = most_results = 0
    for item in circuit:
        if not isinstance(item, stim.CircuitRepeatBlock) or not item.num_measurements:
            short.append(item)
            continue
        body, count = item.body_copy(), item.repeat_count
        while not can_unroll(body * _COPIES_KEPT) and (inner := _longest_loop(body)):
            body, count = inner.body_copy(), count * inner.repeat_count
        results = sum(operation.measures for operation in unroll(body, name))
        short += body * min(count, _COPIES_KEPT)
        skipped += results * max(count - _COPIES_KEPT, 0)
        if results * count > most_results:
            main_body, most_results = body, results * count
    return unroll(short, name), unroll(main_body, name), skipped


def _longest_loop(circuit: stim.Circuit) -> stim.CircuitRepeatBlock | None:
    loops = [item for item in circuit if isinstance(item, stim.CircuitRepeatBlock) and item.num_measurements]
    return max(loops, key=lambda loop: loop.num_measurements, default=None)


def _without_flags(operations: _Operations, guesses: list[set[int]], name: str) -> Iterator[set[int]]:
    """A flag can pass for a data qubit by its gates, but no check acts on it."""
    every_qubit = {qubit for operation in operations for qubit in operation.qubits}
    for guess in guesses:
        support = 0
        for operator in _measured(data_first(operations, guess, every_qubit), len(guess), name):
            support |= operator | operator >> len(guess)
        if data := {qubit for bit, qubit in enumerate(sorted(guess)) if support >> bit & 1}:
            yield data


def _with_data(circuit: _Circuit, data: set[int], name: str) -> Iterator[Candidate]:
    n, remarks = len(data), []
    if max(data) >= n:
        remarks.append(
            f"The qubits of {name} are renumbered: the data qubits {sorted(data)} become 0 to {n - 1}, "
            "and the others follow in order."
        )
    every_qubit = {qubit for operation in circuit.short for qubit in operation.qubits}
    short, body = (data_first(part, data, every_qubit) for part in (circuit.short, circuit.body))
    full = circuit.full and data_first(circuit.full, data, every_qubit)
    for operations, cut in _rounds(_Circuit(short, body, circuit.skipped, full), n, name):
        yield Candidate(operations, n, [*remarks, f"{name} {cut}"] if cut else remarks)


def _rounds(circuit: _Circuit, n: int, name: str) -> Iterator[tuple[_Operations, str]]:
    """Each way to cut the round out, with a remark on it."""
    short, body, skipped, full = circuit
    if not _results(short, n):
        require_no_foreign(short, name)
        raise InputError(
            f"{name} measures no ancilla. The data are qubits 0 to {n - 1}, and ancillas follow."
        )
    whole, skipped = (full, 0) if full else (short, skipped)
    marks, length = landmarks(whole, n), period(whole, n)
    repeats_exactly = length < len(marks)
    if repeats_exactly:
        found = second_period(whole, n)
        count = len(marks) // length + skipped // _results(found, n)
        remark = f"repeats a round {count} times; the second is taken as the round."
        yield found, remark
        # The readout may turn the data before the last round's ancillas are measured.
        yield second_period(whole, n, from_last_gate=True), remark
    elif _results(body, n) and (not full or _measures_all(body, short, n, name)):
        yield second_period(body * 2, n), "has a loop, whose body is taken as the round."
    else:
        core = without_data_ends(whole, n)
        core = _without_foreign_ends(core, len(core) < len(whole))
        if len(core) == len(whole):
            yield core, ""
        elif len(rounds := _unlike_rounds(core, n, name)) > 1:
            yield from _most_usual_first(rounds, n)
        else:
            yield core, "prepares or reads out the data; the round is taken without that."


def _results(operations: _Operations, n: int) -> int:
    return sum(operation.measures and operation.qubits[0] >= n for operation in operations)


def _measured(operations: _Operations, n: int, name: str) -> list[int]:
    """The operators that the ancillas measure, were the data never reset or measured."""
    kept = [op for op in operations if not (op.measures or op.resets) or op.qubits[0] >= n]
    return Flows(kept, n, name).operators


def _measures_all(body: _Operations, whole: _Operations, n: int, name: str) -> bool:
    """Whether a loop repeats the round, and not a part of it such as one check."""
    outside = set(shape(whole, n)) - set(shape(body, n))
    encodes = any(len(qubits) == 2 and max(qubits) < n for _, qubits in outside)
    if not outside or encodes:
        return True
    return _rank(_measured(body, n, name)) >= _rank(_measured(whole, n, name))


def _rank(operators: Iterable[int]) -> int:
    return len(gf2.Echelon(operators))


def _without_foreign_ends(operations: _Operations, is_experiment: bool) -> _Operations:
    """Drops sweep bits before the first gate, and in an experiment any MPP before it or after the last."""
    gates = [index for index, operation in enumerate(operations) if operation.entangles] or [0]
    foreign = [index for index, operation in enumerate(operations) if operation.name == "FOREIGN"]
    before, after = {i for i in foreign if i < gates[0]}, {i for i in foreign if i > gates[-1]}
    if not is_experiment and not (before and after):
        before, after = {index for index in before if operations[index].source == "a sweep bit"}, set()
    return [operation for index, operation in enumerate(operations) if index not in before | after]


def _unlike_rounds(operations: _Operations, n: int, name: str) -> list[_Operations]:
    """The first few rounds of an experiment whose rounds differ.

    A round ends once it has measured all that the experiment does, and would next measure nothing new.
    """
    ends = quiet_cuts(operations, n)
    if len(ends) < 2:
        return [operations]
    ends[-1] = len(operations)
    full_rank = _rank(_measured(operations, n, name))
    rounds = []
    start = end = 0  # The round so far.
    seen: set[int] = set()  # The operators that it measures.
    for next_end in ends:
        operators = set(_measured(operations[start:next_end], n, name))
        if _rank(seen) == full_rank and len(operators) <= len(seen):
            rounds.append(operations[start:end])
            if len(rounds) == _ROUNDS_COMPARED:
                return rounds
            start, operators = end, set(_measured(operations[end:next_end], n, name))
        end, seen = next_end, operators
    if _rank(seen) == full_rank:
        return [*rounds, operations[start:]]
    if len(rounds) == 1 and 2 * _rank(seen) >= full_rank:
        # The rest is a last round that leaves out up to half of the checks, which the readout does not need.
        # The whole round stands for both, so that the caller sees that there were several.
        return [rounds[0], rounds[0]]
    return rounds


def _most_usual_first(rounds: list[_Operations], n: int) -> Iterator[tuple[_Operations, str]]:
    """Of equals, one in the middle comes first: it is furthest from the preparation and the readout."""
    counts = Counter(tuple(shape(operations, n)) for operations in rounds)
    order = [*range(1, len(rounds) - 1), 0, len(rounds) - 1]
    for index in sorted(order, key=lambda index: -counts[tuple(shape(rounds[index], n))]):
        yield rounds[index], f"has rounds that differ; round {index + 1} is taken as the round."
