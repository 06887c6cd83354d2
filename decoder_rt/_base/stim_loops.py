"""The size of a Stim circuit with loops, found without unrolling them."""

import stim

from .errors import InputError


def unrolls_within(circuit: stim.Circuit, *, targets: int, nesting: int, name: str = "The circuit") -> bool:
    """Whether a circuit has at most this many targets once its loops are unrolled.

    A Pauli product counts as one target, and so does an instruction or a loop's body that has none.

    Raises:
        InputError: Its loops are nested more than `nesting` deep. The message starts with `name`.
    """

    def count(part: stim.Circuit, budget: int, depth: int) -> int:
        """Exact up to `budget`. It stops as soon as it is past that."""
        if depth > nesting:
            raise InputError(f"{name} nests its loops deeper than the limit of {nesting}.")
        if len(part) > budget:
            return len(part)
        total = 0
        for item in part:
            if isinstance(item, stim.CircuitRepeatBlock):
                body = count(item.body_copy(), (budget - total) // item.repeat_count, depth + 1)
                total += item.repeat_count * max(body, 1)
            else:
                # A space comes before each target. The text is much smaller than a list of the targets.
                untagged = str(item).partition("]")[2] if item.tag else str(item)
                total += max(untagged.rpartition(")")[2].count(" "), 1)
            if total > budget:
                break
        return total

    return count(circuit, targets, 0) <= targets
