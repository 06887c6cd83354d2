"""Cuts a circuit in time, by its shape alone. `Flows` then proves that what was cut out is a round."""

from collections import defaultdict

from ..._base.errors import InputError
from ..stage import UnresetAncilla
from .operations import USE_EXPERIMENT, Operation

_Operations = list[Operation]


def landmarks(operations: _Operations, n: int) -> list[int]:
    """The positions of what gives a round its shape: two-qubit gates, and measurements of ancillas."""
    return [i for i, op in enumerate(operations) if op.entangles or (op.measures and op.qubits[0] >= n)]


def shape(operations: _Operations, n: int) -> list[tuple[str, tuple[int, ...]]]:
    return [operations[index][:2] for index in landmarks(operations, n)]


def period(operations: _Operations, n: int) -> int:
    """The landmarks of the shortest part that the whole repeats."""
    items = shape(operations, n)
    lengths = (length for length in range(1, len(items) + 1) if len(items) % length == 0)
    return next((length for length in lengths if items[length:] == items[:-length]), 0)


def second_period(operations: _Operations, n: int, *, from_last_gate: bool = False) -> _Operations:
    """It ends as the first period does, since the last one's end may belong to the readout.

    That end is what follows the last measurement, or with `from_last_gate` the last two-qubit gate.
    """
    marks, length = landmarks(operations, n), period(operations, n)
    cut, last = _cut_after(operations, marks[length - 1] + 1), length - 1
    while from_last_gate and last and not operations[marks[last]].entangles:
        last -= 1
    first_end, second_end = marks[last] + 1, marks[last + length] + 1
    return operations[cut:second_end] + operations[first_end:cut]


def self_contained(
    operations: _Operations, n: int, name: str
) -> tuple[_Operations, tuple[UnresetAncilla, ...]]:
    """The round with each ancilla's preparation at its start, and the ancillas that have none."""
    for operation in operations:
        if (operation.measures or operation.resets) and operation.qubits[0] < n:
            raise InputError(
                f"{name} {'measures' if operation.measures else 'resets'} qubit {operation.qubits[0]} during "
                f"the round, but qubits 0 to {n - 1} are the data. If the checks move from round to round, "
                f"as in a mid-out circuit, this is no repeated round. {USE_EXPERIMENT}"
            )
    # An ancilla may be reset at the end of a round, for the next one.
    operations, resets, never_reset = _hand_over(operations, _unprepared(operations, n))
    measurements = [operation for operation in operations if operation.measures]
    last_result = {operation.qubits[0]: index for index, operation in enumerate(measurements)}
    unreset = []
    to_the_start: list[int] = []  # Positions in `operations`.
    for qubit in sorted(never_reset):
        own = [index for index, operation in enumerate(operations) if qubit in operation.qubits]
        end = max(index for index in own if operations[index].measures or operations[index].entangles)
        if not operations[end].measures:
            raise InputError(
                f"{name} uses qubit {qubit} without resetting it, and does not end by measuring it, so its "
                f"state is unknown. Qubits 0 to {n - 1} are the data. If the checks move from round to "
                f"round, as in a mid-out circuit, this is no repeated round. {USE_EXPERIMENT}"
            )
        unreset.append(UnresetAncilla(qubit, operations[end].name[1:] or "Z", last_result[qubit]))
        # The gates that follow its result prepare it for the next round.
        tail = [index for index in own if index > end and len(operations[index].qubits) == 1]
        first_gate = next((index for index in tail if not operations[index].is_noise), len(operations))
        to_the_start += [index for index in tail if index >= first_gate and not operations[index].paulis]
    staying = sorted(set(range(len(operations))).difference(to_the_start))
    return resets + [operations[index] for index in to_the_start + staying], tuple(unreset)


def quiet_cuts(operations: _Operations, n: int) -> list[int]:
    """The positions after a measurement at which every ancilla that was used has been measured."""
    found, in_use = [], set[int]()
    for index in landmarks(operations, n):
        operation = operations[index]
        if operation.entangles:
            in_use.update(qubit for qubit in operation.qubits if qubit >= n)
        elif in_use:
            in_use.discard(operation.qubits[0])
            if not in_use:
                found.append(_cut_after(operations, index + 1))
    return found


def cuts(operations: _Operations) -> list[int]:
    """For each measurement, the position at which a part that ends with it would end."""
    return [_cut_after(operations, i + 1) for i, operation in enumerate(operations) if operation.measures]


def split(operations: _Operations, cut: int, n: int) -> tuple[_Operations, _Operations] | None:
    """Two parts that each reset their own ancillas, or None if an ancilla carries a state across the cut."""
    first, resets, carrying = _hand_over(operations[:cut], _unprepared(operations[cut:], n))
    return None if carrying else (first, resets + operations[cut:])


def _cut_after(operations: _Operations, start: int) -> int:
    """Before the next two-qubit gate or measurement: at the first reset, or else after the first TICK."""
    ticks = []
    for index in range(start, len(operations)):
        operation = operations[index]
        if operation.entangles or operation.measures:
            break
        if operation.resets:
            return index
        if operation.name == "TICK":
            ticks.append(index + 1)
    return ticks[0] if ticks else start


def without_data_ends(operations: _Operations, n: int) -> _Operations:
    """Drops the data's preparation and readout, each only if every data qubit has one."""
    dropped = _data_preparation(operations, n) | _data_readout(operations, n)
    return [operation for index, operation in enumerate(operations) if index not in dropped]


def _data_preparation(operations: _Operations, n: int) -> set[int]:
    """The positions of what acts on a data qubit alone before its first two-qubit gate, if all are reset."""
    positions: set[int] = set()
    prepared: set[int] = set()
    entangled: set[int] = set()
    for index, operation in enumerate(operations):
        if operation.name == "TICK" and len(prepared) == n:
            break
        if operation.entangles:
            entangled.update(operation.qubits)
        elif len(operation.qubits) == 1 and (qubit := operation.qubits[0]) < n and qubit not in entangled:
            positions.add(index)
            if operation.resets:
                prepared.add(qubit)
    return positions if len(prepared) == n else set()


def _data_readout(operations: _Operations, n: int) -> set[int]:
    """The positions of the data's final measurements, and of all that acts on it after the last landmark."""
    final_gate = {qubit: i for i, op in enumerate(operations) if op.entangles for qubit in op.qubits}
    readout = {
        index: op.qubits[0]
        for index, op in enumerate(operations)
        if op.measures and op.qubits[0] < n and index > final_gate.get(op.qubits[0], -1)
    }
    if len(set(readout.values())) < n:
        return set()
    afterwards = range(landmarks(operations, n)[-1] + 1, len(operations))
    return {*readout, *(index for index in afterwards if any(q < n for q in operations[index].qubits))}


def _unprepared(operations: _Operations, n: int) -> set[int]:
    """The ancillas whose state at the start matters."""
    known = set(range(n))
    unprepared: set[int] = set()
    for operation in operations:
        if operation.entangles or operation.measures:
            unprepared.update(qubit for qubit in operation.qubits if qubit not in known)
        if operation.resets:
            known.update(operation.qubits)
    return unprepared


def _hand_over(operations: _Operations, qubits: set[int]) -> tuple[_Operations, _Operations, set[int]]:
    """Takes out the last reset of each qubit, with the one-qubit gates and noise after it.

    Returns what remains, what was taken, and the qubits that do not end in that way.
    """
    tails: dict[int, list[int]] = defaultdict(list)
    for index, operation in enumerate(operations):
        for qubit in qubits.intersection(operation.qubits):
            if operation.resets:
                tails[qubit] = [index]
            elif operation.measures or len(operation.qubits) > 1 or operation.paulis:
                tails[qubit] = []
            elif tails[qubit]:
                tails[qubit].append(index)
    moved = {index for tail in tails.values() for index in tail}
    remaining, taken = [], []
    for index, operation in enumerate(operations):
        if index not in moved:
            remaining.append(operation)
        elif operation.measures:
            remaining.append(operation._replace(name=operation.name.replace("R", "")))
            taken.append(Operation(operation.name.removeprefix("M"), operation.qubits))
        else:
            taken.append(operation)
    return remaining, taken, {qubit for qubit in qubits if not tails[qubit]}
