"""Cuts a circuit in time: one round out of an experiment, and a round into parts that can run alone.

The cuts are chosen by the circuit's shape alone. `Flows` then proves that what was cut out is a round.
"""

import logging
from collections import Counter, defaultdict

from ..._base.errors import InputError
from .operations import Operation

_log = logging.getLogger("decoder_rt")
_Operations = list[Operation]


def data_qubits(operations: _Operations, name: str) -> list[int]:
    """The qubits that are never measured, or else those that are measured once while the rest recur."""
    used = {qubit for operation in operations if not operation.is_noise for qubit in operation.qubits}
    measured = Counter(operation.qubits[0] for operation in operations if operation.measures)
    reset = {operation.qubits[0] for operation in operations if operation.resets}
    if not measured:
        raise InputError(f"{name} measures nothing.")
    unmeasured = used - measured.keys()
    once = {qubit for qubit, count in measured.items() if count == 1}
    if len(once) == len(used):
        once = used - reset
    if data := unmeasured - reset or unmeasured or once:
        return sorted(data)
    raise InputError(
        f"It is not clear which qubits of {name} are the data, because all are reset and measured alike. "
        "Give the code too, or remove the data's preparation and readout."
    )


def one_round(operations: _Operations, n: int, name: str) -> _Operations:
    """A round that leaves the data qubits 0 to n-1 alone, and resets each ancilla before it uses it."""
    landmarks = [i for i, op in enumerate(operations) if op.entangles or (op.measures and op.qubits[0] >= n)]
    if not any(operations[index].measures for index in landmarks):
        raise InputError(
            f"{name} measures no ancilla. The data are qubits 0 to {n - 1}, and ancillas follow."
        )
    period = _period([operations[index][:2] for index in landmarks])
    if period < len(landmarks):
        first_end, second_end = landmarks[period - 1] + 1, landmarks[2 * period - 1] + 1
        cut = _cut_after(operations, first_end)
        found = operations[cut:second_end] + operations[first_end:cut]
        _log.warning(
            "%s repeats a round %d times; the second is taken as the round.", name, len(landmarks) // period
        )
    else:
        found = _without_data_ends(operations, landmarks[-1], n)
        if len(found) < len(operations):
            _log.warning("%s prepares or reads out the data; the round is taken without that.", name)
    for operation in found:
        if (operation.measures or operation.resets) and operation.qubits[0] < n:
            raise InputError(
                f"{name} {'measures' if operation.measures else 'resets'} qubit {operation.qubits[0]} during "
                f"the round, but qubits 0 to {n - 1} are the data."
            )
    # An ancilla may be reset at the end of a round, for the next one.
    found, resets, stuck = _hand_over(found, _unprepared(found, n))
    if stuck:
        raise InputError(
            f"{name} uses qubit {min(stuck)} without resetting it, so its state is unknown. "
            f"Qubits 0 to {n - 1} are the data, and every other qubit needs a reset in each round."
        )
    return resets + found


def cuts(operations: _Operations) -> list[int]:
    """For each measurement, the position at which a part that ends with it would end."""
    return [_cut_after(operations, i + 1) for i, operation in enumerate(operations) if operation.measures]


def split(operations: _Operations, cut: int, n: int) -> tuple[_Operations, _Operations] | None:
    """Two parts that each reset their own ancillas, or None if an ancilla carries a state across the cut."""
    first, resets, stuck = _hand_over(operations[:cut], _unprepared(operations[cut:], n))
    return None if stuck else (first, resets + operations[cut:])


def _period(items: list[tuple[str, tuple[int, ...]]]) -> int:
    lengths = (length for length in range(1, len(items) + 1) if len(items) % length == 0)
    return next(length for length in lengths if items[length:] == items[:-length])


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


def _without_data_ends(operations: _Operations, last: int, n: int) -> _Operations:
    """Drops the data's preparation and readout, each only if every data qubit has one."""
    dropped: set[int] = set()
    prepared: set[int] = set()
    entangled: set[int] = set()
    for index, operation in enumerate(operations):
        if operation.name == "TICK" and len(prepared) == n:
            break
        if operation.entangles:
            entangled.update(operation.qubits)
        elif len(operation.qubits) == 1 and (qubit := operation.qubits[0]) < n and qubit not in entangled:
            dropped.add(index)
            if operation.resets:
                prepared.add(qubit)
    if len(prepared) < n:
        dropped.clear()
    final_gate = {qubit: i for i, op in enumerate(operations) if op.entangles for qubit in op.qubits}
    readout = {
        index: op.qubits[0]
        for index, op in enumerate(operations)
        if op.measures and op.qubits[0] < n and index > final_gate.get(op.qubits[0], -1)
    }
    if len(set(readout.values())) == n:
        dropped.update(readout)
        dropped.update(
            i for i in range(last + 1, len(operations)) if min(operations[i].qubits, default=n) < n
        )
    return [operation for index, operation in enumerate(operations) if index not in dropped]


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
