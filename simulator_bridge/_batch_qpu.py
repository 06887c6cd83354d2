"""Many shots of one block at once, for error rates.

Pauli noise is linear. So a shot needs no quantum state, only the syndrome and the logical class of its
running error, and the effect of each round's own noise can be sampled in bulk beforehand.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

from decoder_rt import Basis, Checks, Extraction, Noise

from ._packed import LinearMap, Packed, pack, whole_words

Words = NDArray[np.uint64]

# Given the checks of a round and the shots that run it, the summed effect of each shot's faults: packed rows
# laid out by `EffectLayout`.
FaultSource = Callable[[Checks, NDArray[np.intp]], Words]


class EffectLayout:
    """Where the fields of an effect lie in a row of 64-bit words. `error` is the syndrome and class left."""

    def __init__(self, extraction: Extraction) -> None:
        checks = extraction.syndrome_bits
        self.bits = (checks, extraction.flag_bits, checks + 2 * extraction.code.k)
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

    _STOCK = 1 << 14

    def __init__(self, extraction: Extraction, noise: Noise, rng: np.random.Generator) -> None:
        self._extraction, self._noise, self._rng = extraction, noise, rng
        self._layout = EffectLayout(extraction)
        self._samplers: dict[Checks, Any] = {}
        self._stock = dict.fromkeys(Checks, np.zeros((0, self._layout.words), dtype=np.uint64))

    def __call__(self, checks: Checks, shots: NDArray[np.intp]) -> Words:
        if len(self._stock[checks]) < len(shots):
            if checks not in self._samplers:
                self._samplers[checks] = self._compile(checks)
            fresh = self._samplers[checks].sample(max(len(shots), self._STOCK), bit_packed=True)
            self._stock[checks] = np.concatenate([self._stock[checks], fresh.view(np.uint64)])
        effects, self._stock[checks] = self._stock[checks][: len(shots)], self._stock[checks][len(shots) :]
        return effects

    def _compile(self, checks: Checks) -> Any:
        """Empty detectors pad each field to whole words, so that Stim's output needs no shifting."""
        circuit = self._extraction.effect_circuit(checks, self._noise)
        start = len(circuit) - circuit.num_detectors
        padded = circuit[:start]
        for bits in self._layout.bits:
            padded += circuit[start : start + bits] + stim.Circuit("DETECTOR\n" * (-bits % 64))
            start += bits
        return padded.compile_detector_sampler(seed=int(self._rng.integers(1 << 63)))


class BatchQpu:
    """The running errors of many shots, which start in the code space.

    Attributes:
        errors: Each shot's syndrome and logical class, as in the `error` field of `EffectLayout`.
    """

    def __init__(self, extraction: Extraction, rng: np.random.Generator) -> None:
        code = extraction.code
        self.layout = EffectLayout(extraction)
        self.errors: Words = np.zeros((0, 0), dtype=np.uint64)
        self._code, self._rng = code, rng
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
        syndromes = (errors[:, layout.syndrome] & self._measured[checks]) ^ effects[:, layout.syndrome]
        self.errors[shots] = errors ^ effects[:, layout.error]
        return _bytes(syndromes, layout.bits[0]), _bytes(effects[:, layout.flags], layout.bits[1])

    def apply(self, x: Packed, z: Packed) -> None:
        """Applies a Pauli operator to each shot, without noise."""
        self.errors ^= self._error_of["X"](x) ^ self._error_of["Z"](z)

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

    def _mask(self, bits: list[int]) -> Words:
        return pack(np.isin(np.arange(self.layout.bits[0]), bits), whole_words(self.layout.bits[0])).view(
            np.uint64
        )


def _bytes(words: Words, bits: int) -> Packed:
    return np.ascontiguousarray(words).view(np.uint8)[:, : (bits + 7) // 8]
