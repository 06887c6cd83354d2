"""Many shots of one block at once, for error rates.

Pauli noise is linear. So a shot needs no quantum state, only the syndrome and the logical class of its
running error, and the effect of each round's own noise can be sampled in bulk beforehand.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, Self

import numpy as np
import stim
from numpy.typing import NDArray

from decoder_rt import Basis, Checks, Extraction, Fault, InputError, Noise

from .._base.packed_bits import LinearMap, Packed, pack, transpose, whole_words
from .tableau_qpu import Gate

Words = NDArray[np.uint64]

# Given the checks of a round and the shots that run it, the summed effect of each shot's faults: packed rows
# laid out by `EffectLayout`.
FaultSource = Callable[[Checks, NDArray[np.intp]], Words]


class EffectLayout:
    """Where the fields of an effect lie in a row of 64-bit words.

    `error` is the syndrome and class left, and then a bit for each ancilla that is never reset.
    """

    def __init__(self, extraction: Extraction) -> None:
        checks = extraction.syndrome_bits
        self.data_bits = checks + 2 * extraction.code.k
        self.bits = (checks, extraction.flag_bits, self.data_bits + len(extraction.stages[0].unreset))
        syndrome, flags, error = (whole_words(bits) // 8 for bits in self.bits)
        self.words = syndrome + flags + error
        self.syndrome = slice(0, syndrome)
        self.flags = slice(syndrome, syndrome + flags)
        self.error = slice(syndrome + flags, self.words)

    def pack(self, faults: list[Any]) -> Words:
        """One row for each `Fault`."""
        rows = [
            fault.syndrome
            | fault.flags << 64 * self.flags.start
            | (fault.left_syndrome | fault.left_logical << self.bits[0]) << 64 * self.error.start
            for fault in faults
        ]
        data = b"".join(row.to_bytes(8 * self.words, "little") for row in rows)
        return np.frombuffer(data, dtype=np.uint64).reshape(len(rows), self.words)


class CircuitNoise:
    """A `FaultSource` that has Stim sample the noisy circuits."""

    _STOCK = 1 << 13

    def __init__(self, extraction: Extraction, noise: Noise, rng: np.random.Generator) -> None:
        self._circuit = cache(lambda checks: extraction.effect_circuit(checks, noise))
        self._simulator = stim.FlipSimulator(batch_size=self._STOCK, seed=int(rng.integers(1 << 63)))
        layout = EffectLayout(extraction)
        fields = zip((layout.syndrome, layout.flags, layout.error), layout.bits, strict=True)
        self._positions = np.concatenate([64 * words.start + np.arange(bits) for words, bits in fields])
        self._by_detector = np.zeros((64 * layout.words, self._STOCK // 8), dtype=np.uint8)
        self._stock = dict.fromkeys(Checks, np.zeros((0, layout.words), dtype=np.uint64))

    def __call__(self, checks: Checks, shots: NDArray[np.intp]) -> Words:
        while len(self._stock[checks]) < len(shots):
            self._stock[checks] = np.concatenate([self._stock[checks], self._sample(checks)])
        effects, self._stock[checks] = self._stock[checks][: len(shots)], self._stock[checks][len(shots) :]
        return effects

    def _sample(self, checks: Checks) -> Words:
        """Stim gives a row for each detector many times quicker than a row for each shot."""
        self._simulator.clear()
        self._simulator.do(self._circuit(checks))
        self._by_detector[self._positions] = self._simulator.get_detector_flips(bit_packed=True)
        return transpose(self._by_detector).view(np.uint64)


class _Handover:
    """What a faultless round leaves for the next: byproducts on the data, and ancillas that are not reset."""

    def __init__(self, extraction: Extraction, layout: EffectLayout, rng: np.random.Generator) -> None:
        tracking, checks, flags = extraction.tracking, extraction.syndrome_bits, extraction.flag_bits
        assert tracking is not None
        self._layout, self._rng = layout, rng
        nothing = Fault(0, 0, 0, 0, 0)
        all_data = nothing._replace(left_syndrome=(1 << layout.data_bits) - 1)
        self.data_mask: Words = layout.pack([all_data])[0, layout.error]
        random_flags = (1 << flags) - (1 << flags - extraction.stages[0].random_flags)
        self._random_mask = layout.pack([nothing._replace(flags=random_flags)])
        self._always = layout.pack([tracking.always])
        self._by_error_bit = self._linear_map([nothing] * layout.data_bits + tracking.by_ancilla)
        self._by_syndrome_bit = self._linear_map(tracking.by_message_bit[:checks])
        self._by_flag = self._linear_map(tracking.by_message_bit[checks:]) if flags else None

    def start_round(self, errors: Words, effects: Words) -> tuple[Words, Words]:
        """Moves the ancillas' states from the errors to the round's effects, and draws its random results."""
        random = self._rng.integers(1 << 64, size=effects.shape, dtype=np.uint64) & self._random_mask
        return errors & self.data_mask, effects ^ self._by_error_bit(errors.view(np.uint8)) ^ random

    def left_by(self, syndromes: Packed, flags: Packed) -> Words:
        left = self._always ^ self._by_syndrome_bit(syndromes)
        return (left ^ self._by_flag(flags) if self._by_flag else left)[:, self._layout.error]

    def _linear_map(self, effects: list[Fault]) -> LinearMap:
        return LinearMap(np.unpackbits(self._layout.pack(effects).view(np.uint8), axis=1, bitorder="little"))


class BatchQpu:
    """The running errors of many shots, which start in the code space.

    It holds no logical state. So a readout gives the flips of the results that a faultless run would have.

    Attributes:
        errors: Each shot's syndrome and logical class, as in the `error` field of `EffectLayout`.
    """

    def __init__(self, extraction: Extraction, rng: np.random.Generator) -> None:
        code = extraction.code
        self.layout = EffectLayout(extraction)
        self.errors: Words = np.zeros((0, 0), dtype=np.uint64)
        self._code, self._rng = code, rng
        self._handover = _Handover(extraction, self.layout, rng) if extraction.tracking else None
        self._measured = {
            checks: self._mask(
                [bit for stage in extraction.stages if checks & stage.checks for bit in stage.syndrome]
            )
            for checks in Checks
        }
        watched = np.vstack([code.checks, code.logicals[code.k :], code.logicals[: code.k]])
        self._error_of = {"X": LinearMap(watched[:, code.n :].T), "Z": LinearMap(watched[:, : code.n].T)}
        paulis = np.vstack([code.canonical_recoveries, code.logicals])
        self._flips_in = {"Z": LinearMap(paulis[:, : code.n]), "X": LinearMap(paulis[:, code.n :])}
        self._codeword_in = {
            "Z": LinearMap(code.checks[:, : code.n]),
            "X": LinearMap(code.checks[:, code.n :]),
        }

    def reset(self, shots: int) -> None:
        self.errors = np.zeros((shots, self.layout.error.stop - self.layout.error.start), dtype=np.uint64)

    def measure(self, checks: Checks, shots: NDArray[np.intp], effects: Words) -> tuple[Packed, Packed]:
        """Runs a round with these faults on some shots, and returns their syndromes and flags."""
        layout, errors = self.layout, self.errors[shots]
        if self._handover:
            errors, effects = self._handover.start_round(errors, effects)
        syndromes = (errors[:, layout.syndrome] & self._measured[checks]) ^ effects[:, layout.syndrome]
        message = _bytes(syndromes, layout.bits[0]), _bytes(effects[:, layout.flags], layout.bits[1])
        if self._handover:
            errors ^= self._handover.left_by(*message)
        self.errors[shots] = errors ^ effects[:, layout.error]
        return message

    def data_errors(self) -> Words:
        """`errors` without the states of the ancillas."""
        return self.errors & self._handover.data_mask if self._handover else self.errors

    def apply(self, x: Packed, z: Packed) -> None:
        """Applies a Pauli operator to each shot, without noise."""
        self.errors ^= self._error_of["X"](x) ^ self._error_of["Z"](z)

    def prepare(self, basis: Basis, noise: Noise) -> None:
        """Resets every data qubit in this basis, which leaves the checks of the other basis random."""
        draws = self._rng.random((2, len(self.errors), self._code.n))
        flips, harmless = pack(draws[0] < noise.prepare), pack(draws[1] < 0.5)
        self.reset(len(self.errors))
        self._set_paulis(*((flips, harmless) if basis == "Z" else (harmless, flips)))

    def gate(self, gate: Gate, noise: Noise) -> None:
        """Applies a gate to every logical qubit, as `TableauQpu.gate` does."""
        code = self._code
        if gate in ("X", "Y", "Z"):
            # It changes no error, and only adds its noise, on the qubits that it acts on.
            rows = {"X": code.logicals[: code.k], "Y": code.logicals, "Z": code.logicals[code.k :]}[gate]
            acts_on = (rows.sum(axis=0) % 2).reshape(2, code.n).any(axis=0)
            self._add_faults(self._depolarizing(1, noise) * acts_on)
            return
        if gate not in ("H", "S", "S_DAG"):
            raise InputError(f"The gate must be one of X, Y, Z, H, S, S_DAG, not {gate!r}.")
        if code.s_dagger_qubits is None:
            raise InputError(f"{code.name} has no transversal {gate}.")
        x, z = self._paulis()
        self._set_paulis(*((z, x) if gate == "H" else (x, z ^ x)))
        self._add_faults(self._depolarizing(1, noise))

    def cnot(self, target: Self, noise: Noise) -> None:
        """Applies a transversal CNOT from each shot to the same shot of another QPU with this code."""
        if target is self or not self._code.is_css:
            raise InputError("A transversal CNOT needs two different blocks of a CSS code.")
        (control_x, control_z), (target_x, target_z) = self._paulis(), target._paulis()
        self._set_paulis(control_x, control_z ^ target_z)
        target._set_paulis(target_x ^ control_x, target_z)
        faults = self._depolarizing(2, noise)
        self._add_faults(faults & 3)
        target._add_faults(faults >> 2)

    def read_data(self, basis: Basis) -> Packed:
        """Measures every data qubit of a CSS code without noise. Error-free, each logical result is 0."""
        choices = self._rng.integers(
            256, size=(len(self.errors), (self.layout.bits[0] + 7) // 8), dtype=np.uint8
        )
        data = self._codeword_in[basis](choices) ^ self._flips_in[basis](self.errors.view(np.uint8))
        return _bytes(data, self._code.n)

    def logical_flips(self, basis: Basis) -> NDArray[np.bool_]:
        """Which shots' errors, if their syndromes are zero, flip a logical result in this basis."""
        start = self.layout.bits[0] + (self._code.k if basis == "X" else 0)
        bits = np.unpackbits(self.errors.view(np.uint8), axis=1, bitorder="little")
        return np.asarray(bits[:, start : start + self._code.k].any(axis=1))

    def _paulis(self) -> tuple[Packed, Packed]:
        """The X part and the Z part of an operator with each shot's syndrome and class."""
        errors, n = self.errors.view(np.uint8), self._code.n
        return _bytes(self._flips_in["Z"](errors), n), _bytes(self._flips_in["X"](errors), n)

    def _set_paulis(self, x: Packed, z: Packed) -> None:
        self.errors = self.errors ^ self.data_errors()
        self.apply(x, z)

    def _depolarizing(self, gate_qubits: int, noise: Noise) -> NDArray[np.uint8]:
        """Shape (shots, n): each physical gate's fault, as an X and a Z bit for each of its qubits."""
        faults = np.zeros(len(self.errors) * self._code.n, dtype=np.uint8)
        struck = self._rng.choice(len(faults), self._rng.binomial(len(faults), noise.gate), replace=False)
        faults[struck] = self._rng.integers(1, 4**gate_qubits, len(struck))
        return faults.reshape(-1, self._code.n)

    def _add_faults(self, faults: NDArray[np.integer[Any]]) -> None:
        self.apply(pack(faults & 1), pack(faults >> 1))

    def _mask(self, bits: list[int]) -> Words:
        return pack(np.isin(np.arange(self.layout.bits[0]), bits), whole_words(self.layout.bits[0])).view(
            np.uint64
        )


def _bytes(words: Words, bits: int) -> Packed:
    return np.ascontiguousarray(words).view(np.uint8)[:, : (bits + 7) // 8]
