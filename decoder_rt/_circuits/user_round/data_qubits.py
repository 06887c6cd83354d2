"""Tells the data qubits of a circuit from its ancillas."""

from collections import Counter, defaultdict

from ..._base.errors import InputError
from .operations import USE_EXPERIMENT, Operation

_Operations = list[Operation]


def data_qubits(operations: _Operations, loop_body: _Operations) -> set[int]:
    """Those that are never measured, or else those that the rounds do not measure. Empty if unclear."""
    used = {qubit for operation in operations if not operation.is_noise for qubit in operation.qubits}
    entangled = _entangled(operations)
    measured = Counter(operation.qubits[0] for operation in operations if operation.measures)
    reset = {operation.qubits[0] for operation in operations if operation.resets}
    if any(operation.name == "FOREIGN" for operation in operations):
        used = entangled  # The others are references, with which a noiseless preparation pairs the data.
    unmeasured = used - measured.keys()
    only_read_out = {qubit for qubit in used if measured[qubit] == 1}
    if only_read_out == used:  # There is one round, so only the resets can tell the ancillas.
        only_read_out = used - reset
    if loop_body:
        # An ancilla that only the preparation uses is measured once too, and the data may be measured twice.
        unmeasured_in_loop = _entangled(loop_body) - {op.qubits[0] for op in loop_body if op.measures}
        only_read_out = unmeasured_in_loop | (only_read_out - entangled)
    surest_first = (unmeasured - reset, unmeasured, only_read_out)
    return next((found for found in surest_first if found & entangled), set())


def guesses_for_one_round(operations: _Operations, name: str) -> list[set[int]]:
    """What may be the data if every qubit is reset and measured once, the likeliest first."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for first, second in (operation.qubits for operation in operations if operation.entangles):
        neighbours[first].add(second)
        neighbours[second].add(first)
    order = [op.qubits[0] for op in operations if op.measures and op.qubits[0] in neighbours]
    if not order or len(order) != len(set(order)):
        raise InputError(
            f"It is not clear which qubits of {name} are the data, because all are measured again and again. "
            f"In a mid-out circuit the checks move from round to round, so it has no repeated round. "
            + USE_EXPERIMENT
        )
    # No gate joins two data qubits. They are mostly read out side by side, or are every other qubit.
    runs = [_run_without_gates(order[start:], neighbours) for start in range(len(order))]
    longest = max(reversed(runs), key=len)
    not_reset_after = {op.qubits[0] for op in operations if op.measures and not op.resets} & neighbours.keys()
    colours = sorted(_two_colours(neighbours), key=len, reverse=True)
    guesses = [not_reset_after, _run_without_gates(order[::-1], neighbours), longest, *colours]
    apart = [guess for guess in guesses if guess and not any(neighbours[qubit] & guess for qubit in guess)]
    return [guess for index, guess in enumerate(apart) if guess not in apart[:index]]


def data_first(operations: _Operations, data: set[int], every_qubit: set[int]) -> _Operations:
    """Renumbers the qubits: the data from 0, and then the others, each in their old order."""
    if data == set(range(len(data))):
        return operations
    numbers = {qubit: number for number, qubit in enumerate(sorted(data) + sorted(every_qubit - data))}
    return [old._replace(qubits=tuple(numbers[qubit] for qubit in old.qubits)) for old in operations]


def _entangled(operations: _Operations) -> set[int]:
    return {qubit for operation in operations if operation.entangles for qubit in operation.qubits}


def _run_without_gates(order: list[int], neighbours: dict[int, set[int]]) -> set[int]:
    run: set[int] = set()
    for qubit in order:
        if neighbours[qubit] & run:
            break
        run.add(qubit)
    return run


def _two_colours(neighbours: dict[int, set[int]]) -> list[set[int]]:
    """The qubits an even and an odd number of gates away from the first."""
    colours: list[set[int]] = [set(), set()]
    front, colour = {min(neighbours)}, 0
    while front:
        colours[colour] |= front
        front = {other for qubit in front for other in neighbours[qubit]} - colours[0] - colours[1]
        colour ^= 1
    return colours
