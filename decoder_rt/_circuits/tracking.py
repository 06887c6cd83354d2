"""What one round hands on to the next: its byproducts, and the states of ancillas that are never reset.

Both are linear in the bits that the controller sends, so the engine can track them from three tables.
"""

from typing import NamedTuple

import numpy as np
import stim

from .._base import gf2
from .._codes.code import Code
from .fault_effects import Fault, effect_circuit, error_of, fault_of
from .noise import Noise
from .stage import Parity, Stage


class Tracking(NamedTuple):
    """What faultless rounds do to a block, each part in the form of a `Fault`.

    Here bit 2k + i of `left_logical` says that ancilla i of `Stage.unreset` is left in its state 1.

    Attributes:
        always: What every round leaves.
        by_message_bit: What a round also leaves for each 1 that is sent: syndrome bits, and then flags.
        by_ancilla: What an ancilla that starts a round in its state 1 does to that round.
    """

    always: Fault
    by_message_bit: list[Fault]
    by_ancilla: list[Fault]


def tracking_of(code: Code, stage: Stage) -> Tracking:
    """`stage` is the whole round."""
    checks = len(code.checks)
    causes = [(when, error_of(code, pauli)) for pauli, when in stage.byproducts]
    for index, ancilla in enumerate(stage.unreset):
        causes.append((Parity((ancilla.measurement,)), 1 << checks + 2 * code.k + index))

    sent = [bits[bit] for bits in (stage.syndrome, stage.flags) for bit in sorted(bits)]
    span = gf2.Echelon(map(_mask, sent))
    always, by_bit = 0, [0] * len(sent)
    for when, left in causes:
        # The causes sum to parities of the message, so whatever lies outside its span cancels among them.
        bits = list(gf2.ones(span.split(_mask(when))[1]))
        for bit in bits:
            by_bit[bit] ^= left
        if (when.inverted + sum(sent[bit].inverted for bit in bits)) % 2:
            always ^= left

    def leaving(left: int) -> Fault:
        return Fault(0, 0, gf2.field(left, range(checks)), left >> checks, 0)

    return Tracking(leaving(always), list(map(leaving, by_bit)), _ancilla_effects(code, stage))


def next_round_of(fault: Fault, tracking: Tracking | None, k: int) -> Fault:
    """What a fault does one round later, through the ancillas that it leaves in a wrong state."""
    fields = [0, 0, 0, 0]
    for ancilla in gf2.ones(fault.left_logical >> 2 * k):
        assert tracking is not None
        fields = [old ^ new for old, new in zip(fields, tracking.by_ancilla[ancilla][:4], strict=True)]
    syndrome, flags, left_syndrome, left_logical = fields
    return Fault(syndrome, flags, left_syndrome, left_logical, fault.probability)


def _mask(parity: Parity) -> int:
    return sum(1 << measurement for measurement in parity.measurements)


def _ancilla_effects(code: Code, stage: Stage) -> list[Fault]:
    """Runs the round once for each ancilla, with that one flipped at the start."""
    if not stage.unreset:
        return []
    circuit = effect_circuit(code, [stage], len(stage.flags), Noise()).without_noise()
    simulator = stim.FlipSimulator(batch_size=len(stage.unreset), disable_stabilizer_randomization=True)
    for index, ancilla in enumerate(stage.unreset):
        simulator.set_pauli_flip("X", qubit_index=ancilla.qubit, instance_index=index)
    simulator.do(circuit)
    lit = gf2.to_ints(simulator.get_detector_flips().T.astype(np.uint8))
    return [fault_of(detectors, len(code.checks), len(stage.flags), 0) for detectors in lit]
