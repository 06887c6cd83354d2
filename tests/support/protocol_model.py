"""The protocol without history, slowly and plainly, from the paper. It shares no decoding with the engine.

It keeps real Pauli operators, each as one integer with n X bits and then n Z bits.
"""

import re
from functools import cache, reduce
from operator import xor

import numpy as np
from fault_models import as_int, field, sides_of

from decoder_rt import Checks


def fewest_faults(delta):
    """Non-overlapping 11, plus the remaining 1."""
    return delta.count("11") + delta.replace("11", "").count("1")


def most_rounds(rule, t):
    if rule == "shor":
        return (t + 1) ** 2
    if rule == "one-tailed":
        return t * (t + 3) // 2 + 2
    return (t + 3) ** 2 // 4 - 1 if t % 2 else (t + 2) * (t + 4) // 4 - 1


def accepted_run(rule, t, delta, flags):
    """The first and last round of the accepted run, counted from 1, or None to go on."""
    rounds = len(flags)
    if t <= 0:
        return 1, 1
    for zeros in reversed(list(re.finditer("0+", delta))):
        start, end = zeros.span()
        gamma = end - start
        alpha, mu = fewest_faults(delta[: max(start - 1, 0)]), sum(flags[:start])
        beta, nu = fewest_faults(delta[end + 1 :]), sum(flags[end + 1 :])
        omega = sum(max(count - 1, 0) for count in flags[start : end + 1])
        total = gamma if rule == "shor" else max(alpha, mu) + max(beta, nu) + gamma + omega
        if total >= t and (rule == "two-tailed" or end == len(delta)):
            return start + 1, end + 1
    if (rule != "shor" and delta.count("11") >= t) or rounds == most_rounds(rule, t):
        return rounds, rounds
    return None


@cache
class CodeModel:
    def __init__(self, extraction):
        code = self.code = extraction.code
        self.sides = sides_of(extraction)
        self.t = (min(side.distance for side in self.sides) - 1) // 2
        self.faults = {
            checks: extraction.faults(checks)
            for checks in (Checks if len(extraction.stages) == 2 else [Checks.BOTH])
        }
        self.flags_per_fault = max(1, *(fault.flags.bit_count() for fault in self.faults[Checks.BOTH]))
        self.syndrome_mask = {
            checks: sum(1 << bit for stage in extraction.stages_for(checks) for bit in stage.syndrome)
            for checks in self.faults
        }
        self.z_half_flags = sum(
            1 << bit for s in extraction.stages if s.checks == Checks.Z for bit in s.flags
        )
        self.canonical = list(map(as_int, code.canonical_recoveries))
        self.logicals = list(map(as_int, code.logicals))
        self._checks = list(map(as_int, np.roll(code.checks, code.n, axis=1)))
        self._partners = list(map(as_int, np.roll(code.logicals, (code.k, code.n), axis=(0, 1))))

    def syndrome(self, pauli):
        return as_int((pauli & check).bit_count() % 2 for check in self._checks)

    def logical(self, pauli):
        return as_int((pauli & partner).bit_count() % 2 for partner in self._partners)

    def canonical_recovery(self, side, syndrome):
        return reduce(xor, (self.canonical[bit] for bit in side.checks if syndrome >> bit & 1), 0)

    def decode(self, side, syndrome, flags, space):
        """The recovery, its weight, and whether it is a guess."""
        recovery = self.canonical_recovery(side, syndrome)
        disagree = field(self.syndrome(recovery) ^ syndrome, side.checks) != 0
        weights = side.weights[side.key(self.syndrome(recovery), flags)].tolist()
        weight = min(weights)
        if space == "table" and weight > self.t:
            return recovery, 0, True
        for bit, position in enumerate(side.classes):
            recovery ^= self.logicals[position] * (weights.index(weight) >> bit & 1)
        return recovery, weight, disagree or weights.count(weight) > 1


class BlockModel:
    def __init__(self, extraction, settings, tracked):
        self.model, self.settings, self.tracked = CodeModel(extraction), settings, tracked
        self.first_checks = {"joint": Checks.BOTH, "xz": Checks.X, "zx": Checks.Z}[settings.order]
        self.prepare(None)

    def prepare(self, basis):
        self.frame = 0  # Stays 0 if recoveries are applied.
        self.carried = 0  # Flags, as in a message.
        self.random_side = basis  # After a reset in the Z basis, Z errors mean nothing.
        self._start_cycle()

    def _start_cycle(self):
        self.checks, self.budget = self.first_checks, self.model.t
        self.rounds, self.answers = [], {}

    def round(self, syndrome, flags):
        """None, or the recovery with the accepted rounds, the weights and the guess mark."""
        model = self.model
        measured = [side for side in model.sides if self.checks.name != side.name]
        self.rounds.append((syndrome, flags))
        syndromes, raised = zip(*self.rounds, strict=True)
        # With several flags to a fault, a flag that bears on the measured errors breaks a run.
        breaks = [
            model.flags_per_fault > 1 and any(field(f, side.flags) for side in measured) for f in raised
        ]
        delta = "".join(
            "01"[syndromes[i] != syndromes[i + 1] or breaks[i] or breaks[i + 1]]
            for i in range(len(raised) - 1)
        )
        counts = [-(-f.bit_count() // model.flags_per_fault) for f in raised]
        run = accepted_run(self.settings.time, self.budget, delta, counts)
        if run is None:
            return None

        first, last = run
        unused = reduce(xor, raised, self.carried)
        for side in measured:
            syndrome = syndromes[last - 1] ^ model.syndrome(self.frame)
            if side.name == self.random_side:
                answer, self.random_side = (model.canonical_recovery(side, syndrome), 0, False), None
            else:
                answer = model.decode(side, syndrome, self._flags_before(side, last), self.settings.space)
            self.answers[side.name] = (*answer, last)
            used = self._flags_before(side, last if self.settings.as_published else first)
            unused ^= field(used, side.flags) << side.flags.start
        self.carried = unused

        if len(self.answers) < len(model.sides):
            self.budget -= max(fewest_faults(delta), sum(counts))
            self.checks, self.rounds = Checks(Checks.BOTH - self.checks), []
            return None
        recoveries, weights, guesses, accepted = zip(
            *(self.answers[s.name] for s in model.sides), strict=True
        )
        recovery = reduce(xor, recoveries, self.frame)
        self.frame = recovery if self.tracked else 0
        self._start_cycle()
        return recovery, (accepted[0], accepted[-1]), (*weights, 0)[:2], any(guesses)

    def _flags_before(self, side, number):
        """The cumulative flags when the side's syndrome of this round was taken: F_(l,x) or F_(l-1,z)."""
        raised = [flags for _, flags in self.rounds[:number]]
        if side.name == "Z":
            raised[-1] &= ~self.model.z_half_flags
        return reduce(xor, raised, self.carried)

    def readout(self, basis, data):
        """The logical bits, the weight and the guess mark."""
        model = self.model
        side = model.sides[basis == "X"]
        error = (data << model.code.n if basis == "X" else data) ^ self.frame
        recovery, weight, guess = model.decode(side, model.syndrome(error), self.carried, self.settings.space)
        return field(model.logical(error ^ recovery), side.classes), weight, guess

    def gate(self, gate):
        """The paper's table of flag processing, and the same for the frame."""
        x, z, f_x, f_z = self._parts()
        if gate == "H":
            self._set_parts(z, x, f_z, f_x)
        elif gate in ("S", "S_DAG"):
            self._set_parts(x, x ^ z, f_x, f_x ^ f_z)

    def cnot(self, target):
        x1, z1, f_x1, f_z1 = self._parts()
        x2, z2, f_x2, f_z2 = target._parts()
        self._set_parts(x1, z1 ^ z2, f_x1, f_z1 ^ f_z2)
        target._set_parts(x1 ^ x2, z2, f_x1 ^ f_x2, f_z2)

    def _parts(self):
        z, x = divmod(self.frame, 1 << self.model.code.n)
        f_z, f_x = divmod(self.carried, 1 << len(self.model.sides[0].flags))
        return x, z, f_x, f_z

    def _set_parts(self, x, z, f_x, f_z):
        self.frame = x | z << self.model.code.n
        self.carried = f_x | f_z << len(self.model.sides[0].flags)
