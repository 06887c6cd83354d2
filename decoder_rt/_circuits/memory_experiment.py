"""Writes a round's memory experiment as a whole Stim circuit, with the detectors that any decoder needs.

A check's detector compares its result with what the round before left behind. For most rounds that is just
the last result. A byproduct of the last round can have flipped the check since, and an ancilla that is never
reset adds its last result to the new one, so the results that tell of those join the detector too.
"""

from collections.abc import Iterable, Sequence

import stim

from .._base import gf2
from .._base.gf2 import Matrix
from .._codes.code import Code
from .fault_effects import error_of, product_text
from .noise import Noise
from .stage import Parity, Stage
from .tracking import Tracking

# Measurements, counted from the start of the experiment. Their results add up to one bit, so ^ adds two bits.
_Records = frozenset[int]

# A detector reaches back two rounds at most, so every later round is written just as the third is.
_DISTINCT_ROUNDS = 3


def memory_circuit(
    code: Code, stages: Sequence[Stage], tracking: Tracking | None, noise: Noise, rounds: int, basis: str
) -> stim.Circuit:
    writer = _Writer(code, stages, tracking, noise, basis)
    circuit = writer.preparation()
    written = [writer.round() for _ in range(min(rounds, _DISTINCT_ROUNDS))]
    repeats = rounds - len(written) + 1
    while len(written) > 1 and written[-1] == written[-2]:
        written.pop()
        repeats += 1
    for round_ in written[:-1]:
        circuit += round_
    return circuit + written[-1] * repeats + writer.readout()


class _Writer:
    """Writes the parts in order, and follows which results give each check's present value."""

    def __init__(
        self, code: Code, stages: Sequence[Stage], tracking: Tracking | None, noise: Noise, basis: str
    ) -> None:
        self._code, self._stages, self._noise, self._basis = code, stages, noise, basis
        self._ancilla_effects = tracking.by_ancilla if tracking else []
        self._flag_bits = sum(len(stage.flags) for stage in stages)
        self._logicals = code.logicals[: code.k] if basis == "X" else code.logicals[code.k :]
        self._first_logical_bit = code.k if basis == "X" else 0  # As in `Fault.left_logical`.
        self._measurements = 0
        self._check_values: dict[int, _Records] = {}  # A check whose value is still random is not here.
        self._ancilla_states: list[_Records] = [frozenset()] * len(self._ancilla_effects)

    def preparation(self) -> stim.Circuit:
        resets = [f"R{ancilla.basis} {ancilla.qubit}" for ancilla in self._stages[0].unreset]
        circuit = stim.Circuit("\n".join(resets))
        if self._code.is_css:
            self._check_values = dict.fromkeys(self._checks_of_basis(), frozenset())
            return circuit + self._on_all_data("R") + stim.Circuit("TICK")
        measuring, self._check_values, logical_values = self._perfect_measurement()
        return circuit + measuring + self._annotations({}, logical_values) + stim.Circuit("TICK")

    def round(self) -> stim.Circuit:
        checks = len(self._code.checks)
        circuit = stim.Circuit()
        bits: dict[int, _Records] = {}  # The syndrome's, and then the flags that warn of something.
        flips = [frozenset[int]()] * (checks + 2 * self._code.k)  # Of each check, and then of each logical.
        ancilla_states = []
        for stage in self._stages:
            start = self._measurements
            circuit += stage.noisy_circuit or self._noise.add_to(stage.circuit)
            self._measurements += stage.circuit.num_measurements
            for bit, parity in stage.syndrome.items():
                bits[bit] = _records(parity, start)
            for bit, parity in stage.flags.items():
                if bit < self._flag_bits - stage.random_flags:
                    bits[checks + bit] = _records(parity, start)
            for pauli, when in stage.byproducts:
                for operator in gf2.ones(error_of(self._code, pauli)):
                    flips[operator] ^= _records(when, start)
            ancilla_states += [frozenset([start + ancilla.measurement]) for ancilla in stage.unreset]

        for state, effect in zip(self._ancilla_states, self._ancilla_effects, strict=True):
            for bit in gf2.ones(effect.syndrome | effect.flags << checks):
                bits[bit] ^= state
            for operator in gf2.ones(effect.left_syndrome | effect.left_logical << checks):
                flips[operator] ^= state
        self._ancilla_states = ancilla_states

        detectors = {check: bits[check] ^ value for check, value in self._check_values.items()}
        detectors |= {bit: records for bit, records in bits.items() if bit >= checks}
        self._check_values = {check: bits[check] ^ flips[check] for check in range(checks)}
        logical_flips = flips[checks + self._first_logical_bit :][: self._code.k]
        return circuit + self._annotations(detectors, logical_flips) + stim.Circuit("SHIFT_COORDS(0, 1)")

    def readout(self) -> stim.Circuit:
        if self._code.is_css:
            circuit, start = self._on_all_data("M"), self._measurements
            self._measurements += self._code.n
            values = {check: self._read(self._code.checks[check], start) for check in self._checks_of_basis()}
            logical_values = [self._read(row, start) for row in self._logicals]
        else:
            circuit, values, logical_values = self._perfect_measurement()
        detectors = {check: value ^ self._check_values[check] for check, value in values.items()}
        return circuit + self._annotations(detectors, logical_values)

    def _checks_of_basis(self) -> range:
        checks = range(len(self._code.checks))
        return checks[: len(self._code.hx)] if self._basis == "X" else checks[len(self._code.hx) :]

    def _on_all_data(self, operation: str) -> stim.Circuit:
        qubits = " ".join(map(str, range(self._code.n)))
        return self._noise.add_to(stim.Circuit(f"{operation}{self._basis} {qubits}"))

    def _read(self, operator: Matrix, start: int) -> _Records:
        """The value of an operator that is all X or all Z, from a readout in its basis."""
        return frozenset(start + int(column) % self._code.n for column in operator.nonzero()[0])

    def _perfect_measurement(self) -> tuple[stim.Circuit, dict[int, _Records], list[_Records]]:
        """The circuit, the value of each check and that of each logical operator."""
        products = [product_text(row, self._code.n) for row in (*self._code.checks, *self._logicals)]
        values = [frozenset([self._measurements + index]) for index in range(len(products))]
        self._measurements += len(products)
        checks = len(self._code.checks)
        return stim.Circuit("MPP " + " ".join(products)), dict(enumerate(values[:checks])), values[checks:]

    def _annotations(self, detectors: dict[int, _Records], observables: Iterable[_Records]) -> stim.Circuit:
        lines = [f"DETECTOR({bit}, 0) {self._targets(detectors[bit])}" for bit in sorted(detectors)]
        for index, records in enumerate(observables):
            if records:
                lines.append(f"OBSERVABLE_INCLUDE({index}) {self._targets(records)}")
        return stim.Circuit("\n".join(lines))

    def _targets(self, records: _Records) -> str:
        return " ".join(f"rec[{index - self._measurements}]" for index in sorted(records))


def _records(parity: Parity, start: int) -> _Records:
    """A detector ignores `inverted`, since Stim compares it with a noiseless shot."""
    return frozenset(start + measurement for measurement in parity.measurements)
