"""Numbers the places of a round that a herald can name, and asks Stim what an error at each one does."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import stim

from .._codes.code import Code
from .fault_effects import Fault, effect_circuit, fault_of
from .fault_locations import operations_of
from .noise import Noise
from .stage import Checks, Stage

_ANY_RATE = 1e-3


class Site(NamedTuple):
    """A qubit at one moment of a round. A herald names one by its index in `Extraction.sites`.

    Attributes:
        checks: Those of the stage that it is in.
        after: How many of the stage's single gates, resets and measurements come before it. The last of
            those acts on the qubit. With 0, it is the qubit as it enters the stage.
        qubit: The qubit.
    """

    checks: Checks
    after: int
    qubit: int


class SiteEffects(NamedTuple):
    """What each error at a `Site` does. The probabilities mean nothing.

    Attributes:
        operation: Stim's name of the operation that the site follows. Empty at the start of a stage.
        x: An X error on the qubit.
        z: A Z error.
        wrong_result: A wrong result of the operation, or None if it measures nothing.
    """

    operation: str
    x: Fault
    z: Fault
    wrong_result: Fault | None


def sites_of(stages: Sequence[Stage], n: int) -> tuple[Site, ...]:
    """Each qubit of each operation of each stage, and then each qubit as it enters each stage."""
    after_operations, entering = [], []
    for stage in stages:
        own = [
            Site(stage.checks, after, qubit)
            for after, operation in enumerate(operations_of(stage), 1)
            for qubit in operation.qubits
        ]
        after_operations += own
        entering += [Site(stage.checks, 0, q) for q in sorted({*range(n), *(site.qubit for site in own)})]
    return (*after_operations, *entering)


def site_effects(
    code: Code, stages: Sequence[Stage], flag_bits: int, sites: Sequence[Site]
) -> tuple[SiteEffects, ...]:
    """In the order of `sites`. Each effect is that within the site's own stage."""
    effects = {}
    for stage in stages:
        entering = [site.qubit for site in sites if site.checks == stage.checks and not site.after]
        steps = [("", tuple(entering)), *operations_of(stage)]
        tagged = replace(stage, noisy_circuit=stim.Circuit("\n".join(_with_tagged_errors(steps))))
        lit = _detectors_by_tag(effect_circuit(code, [tagged], flag_bits, Noise()))
        for after, (gate, qubits) in enumerate(steps):
            for qubit in qubits:
                x, z, wrong_result = (
                    fault_of(lit[f"{error} {after} {qubit}"], len(code.checks), flag_bits, 0)
                    for error in "XZM"
                )
                effects[Site(stage.checks, after, qubit)] = SiteEffects(
                    gate, x, z, wrong_result if _measures(gate) else None
                )
    return tuple(effects[site] for site in sites)


def _measures(gate: str) -> bool:
    return bool(gate) and stim.gate_data(gate).produces_measurements


def _with_tagged_errors(steps: Sequence[tuple[str, tuple[int, ...]]]) -> Iterator[str]:
    """Stim merges errors of equal effect only if their tags are equal, so each of these stays apart."""
    for after, (gate, qubits) in enumerate(steps):
        if gate:
            noise = f"[M {after} {qubits[0]}]({_ANY_RATE})" * _measures(gate)
            yield f"{gate}{noise} {' '.join(map(str, qubits))}"
        for qubit in qubits:
            yield from (f"{error}_ERROR[{error} {after} {qubit}]({_ANY_RATE}) {qubit}" for error in "XZ")


def _detectors_by_tag(circuit: stim.Circuit) -> dict[str, int]:
    """An error that does nothing is not in Stim's model, and so gives 0."""
    lit: dict[str, int] = defaultdict(int)
    for line in str(circuit.detector_error_model(flatten_loops=True)).splitlines():
        if line.startswith("error["):
            tag, _, rest = line.removeprefix("error[").partition("]")
            lit[tag] = sum(1 << int(target[1:]) for target in rest.split()[1:])
    return lit
