"""Names every place in a round where a fault can be, and asks Stim what each fault does."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import stim

from .._codes.code import Code
from .fault_effects import Fault, effect_circuit, fault_of
from .noise import Noise
from .stage import Checks, Stage

_ANY_RATE = 1e-3


class FaultSite(NamedTuple):
    """One fault at one place of a round.

    Attributes:
        name: Such as "X3*X7 after XCX 3 7 in check 0". No two faults of a round have the same.
        stage: The `checks` of the stage that it is in.
        after: How many of the stage's single gates, resets and measurements come before it.
        pauli: The error, such as "X3*X7". Empty if the fault is a wrong result of the last of those.
        effect: What it does. The probability means nothing.
    """

    name: str
    stage: Checks
    after: int
    pauli: str
    effect: Fault


class _Operation(NamedTuple):
    gate: str
    qubits: tuple[int, ...]

    def __str__(self) -> str:
        return " ".join(map(str, (self.gate, *self.qubits)))


def fault_sites(
    code: Code, stages: Sequence[Stage], flag_bits: int, *, flags_follow_checks: bool
) -> list[FaultSite]:
    """In order of time. A fault that does nothing is left out."""
    operations = [operations_of(stage) for stage in stages]
    places = [_places(stage, own, flags_follow_checks) for stage, own in zip(stages, operations, strict=True)]
    tagged = [
        replace(stage, noisy_circuit=_with_tagged_noise(code, index, operations[index]))
        for index, stage in enumerate(stages)
    ]
    circuit = effect_circuit(code, tagged, flag_bits, Noise())
    sites = []
    for error in circuit.explain_detector_error_model_errors():
        lit = sum(1 << term.dem_target.val for term in error.dem_error_terms)
        effect = fault_of(lit, len(code.checks), flag_bits, _ANY_RATE)
        for location in error.circuit_error_locations:
            index, after = map(int, location.noise_tag.split())
            targets = [factor.gate_target for factor in location.flipped_pauli_product]
            pauli = "*".join(f"{target.pauli_type}{target.value}" for target in targets)
            what = f"{pauli} {'after' if after else 'before'}" if pauli else "wrong result of"
            sites.append(
                FaultSite(f"{what} {places[index][after]}", stages[index].checks, after, pauli, effect)
            )
    return sorted(sites, key=lambda site: (site.stage, site.after, len(site.pauli), site.pauli))


def operations_of(stage: Stage) -> list[_Operation]:
    """Each single gate, reset and measurement, in order."""
    return [
        _Operation(gate.name, tuple(target.value for target in group))
        for instruction in stage.circuit.flattened()
        if (gate := stim.gate_data(instruction.name)).is_unitary
        or gate.is_reset
        or gate.produces_measurements
        for group in instruction.target_groups()
    ]


def _with_tagged_noise(code: Code, index: int, operations: list[_Operation]) -> stim.Circuit:
    """Each channel's tag gives its stage, and the number of operations before it."""
    lines = [f"DEPOLARIZE1[{index} 0]({_ANY_RATE}) {' '.join(map(str, range(code.n)))}"]
    for after, (gate, qubits) in enumerate(operations, 1):
        noise, targets = f"[{index} {after}]({_ANY_RATE})", " ".join(map(str, qubits))
        lines.append(f"{gate}{noise * stim.gate_data(gate).produces_measurements} {targets}")
        lines.append(f"DEPOLARIZE{len(qubits)}{noise} {targets}")
    return stim.Circuit("\n".join(lines))


def _places(stage: Stage, operations: list[_Operation], flags_follow_checks: bool) -> list[str]:
    """The start of the stage, and then each operation with the check or flag that its ancillas serve."""
    whole = "the round" if stage.checks == Checks.BOTH else f"the {stage.checks.name} half"
    served: dict[int, tuple[str, int]] = {}
    for kind, bits in (("check" if flags_follow_checks else "flag", stage.flags), ("check", stage.syndrome)):
        for bit, parity in sorted(bits.items(), reverse=True):
            served |= dict.fromkeys(parity.measurements, (kind, bit))
    measurement = stage.circuit.num_measurements
    next_result: dict[int, int] = {}
    owners = []
    for gate, qubits in reversed(operations):
        if stim.gate_data(gate).produces_measurements:
            measurement -= 1
            next_result[qubits[0]] = measurement
        bits_served = [served[result] for q in qubits if (result := next_result.get(q, -1)) in served]
        owners.append("{} {}".format(*min(bits_served)) if bits_served else whole)
    labelled = list(zip(operations, reversed(owners), strict=True))
    totals, seen = Counter(labelled), Counter[tuple[_Operation, str]]()
    places = [whole]
    for label in labelled:
        seen[label] += 1
        which = f" ({seen[label]} of {totals[label]})" * (totals[label] > 1)
        places.append(f"{label[0]}{which} in {label[1]}")
    return places
