"""Memory shots with adaptive rounds, kept so that several decoders can be given the very same ones."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import stim

from decoder_rt import Basis, Decoder, Extraction, Image, Noise, Settings
from simulator_bridge._experiments.cycle import Round, run_cycle
from simulator_bridge._qpu.batch_qpu import BatchQpu, CircuitNoise

_BATCH = 4096

# Whose detectors a peer gets: the errors that the readout sees, or both kinds at once.
Sides = Literal["own", "both"]


@dataclass(frozen=True)
class Shots:
    """Cycles of joint two-tailed rounds, then a perfect readout. No recovery is applied.

    `syndromes` and `flags` are packed, with shape (shots, most rounds, bytes). Every result should be 0.
    """

    extraction: Extraction
    noise: Noise
    basis: Basis
    rounds: np.ndarray
    syndromes: np.ndarray
    flags: np.ndarray
    data: np.ndarray

    def __len__(self) -> int:
        return len(self.rounds)

    def detectors(self, shots: np.ndarray, sides: Sides = "own") -> tuple[np.ndarray, np.ndarray]:
        """The detectors of `error_model` and the raw logical result, for shots with equally many rounds."""
        extraction, code = self.extraction, self.extraction.code
        rounds = self.rounds[shots[0]]
        checks, flags = _watched(extraction, self.basis, sides)
        syndromes = _unpack(self.syndromes[shots, :rounds], extraction.syndrome_bits)
        changes = syndromes ^ np.pad(syndromes, [(0, 0), (1, 0), (0, 0)])[:, :-1]
        raised = _unpack(self.flags[shots, :rounds], extraction.flag_bits)
        layers = np.concatenate([changes[:, :, checks], raised[:, :, flags]], axis=2).reshape(len(shots), -1)
        final, _ = _watched(extraction, self.basis, "own")
        supports, logical = _readout_supports(extraction, self.basis)
        data = _unpack(self.data[shots], code.n)
        last = (data @ supports[final].T % 2) ^ syndromes[:, -1, final]
        return np.concatenate([layers, last], axis=1).astype(bool), (data @ logical % 2).astype(bool)

    def error_model(self, rounds: int, sides: Sides = "own") -> stim.DetectorErrorModel:
        """Stim's model of that many rounds."""
        extraction, n = self.extraction, self.extraction.code.n
        checks, flags = _watched(extraction, self.basis, sides)
        circuit = stim.Circuit()
        circuit.append("R" + self.basis, range(n))
        for row in extraction.code.checks:
            circuit.append(
                "MPP",
                stim.target_combined_paulis(stim.PauliString.from_numpy(xs=row[:n] > 0, zs=row[n:] > 0)),
            )
        previous = {check: [check] for check in range(extraction.syndrome_bits)}

        def annotate(name: str, records: list[int]) -> None:
            measured = circuit.num_measurements
            circuit.append_from_stim_program_text(
                " ".join([name, *(f"rec[{at - measured}]" for at in records)])
            )

        noisy = [self.noise.add_to(stage.circuit) for stage in extraction.stages]
        for _ in range(rounds):
            syndrome, raised = {}, {}
            for stage, noisy_circuit in zip(extraction.stages, noisy, strict=True):
                start = circuit.num_measurements
                circuit += noisy_circuit
                for found, bits in ((syndrome, stage.syndrome), (raised, stage.flags)):
                    found |= {bit: [start + at for at in parity.measurements] for bit, parity in bits.items()}
            for records in [syndrome[check] + previous[check] for check in checks] + [
                raised[flag] for flag in flags
            ]:
                annotate("DETECTOR", records)
            previous = syndrome
        start = circuit.num_measurements
        circuit.append("M" + self.basis, range(n))
        supports, logical = _readout_supports(extraction, self.basis)
        for check in _watched(extraction, self.basis, "own")[0]:
            annotate("DETECTOR", [*(start + np.flatnonzero(supports[check])), *previous[check]])
        annotate("OBSERVABLE_INCLUDE(0)", list(start + np.flatnonzero(logical)))
        return circuit.detector_error_model()


def sample_shots(image: Image, p: float, basis: Basis, count: int, seed: int, cycles: int = 1) -> Shots:
    extraction, noise, rng = image.extraction, Noise.uniform(p), np.random.default_rng(seed)
    decoder = Decoder(image, Settings(history=False))
    qpu, faults = BatchQpu(extraction, rng), CircuitNoise(extraction, noise, rng)
    most_rounds = cycles * decoder.info["max_rounds"]
    rounds = np.zeros(count, dtype=np.int64)
    syndromes = np.zeros((count, most_rounds, (extraction.syndrome_bits + 7) // 8), dtype=np.uint8)
    flags = np.zeros((count, most_rounds, (extraction.flag_bits + 7) // 8), dtype=np.uint8)
    data = np.zeros((count, (extraction.code.n + 7) // 8), dtype=np.uint8)

    def measure_and_keep(start: int, round_: Round, shots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        measured = qpu.measure(round_.checks, shots, faults(round_.checks, shots))
        rows = start + shots
        syndromes[rows, rounds[rows]], flags[rows, rounds[rows]] = measured
        rounds[rows] += 1
        return measured

    for start in range(0, count, _BATCH):
        batch = decoder.open_batch(min(_BATCH, count - start), tracked=True)
        qpu.reset(len(batch))
        for _ in range(cycles):
            run_cycle(batch, extraction.code.n, partial(measure_and_keep, start))
        data[start : start + len(batch)] = qpu.read_data(basis)
        batch.close()
    return Shots(extraction, noise, basis, rounds, syndromes, flags, data)


def _unpack(packed: np.ndarray, bits: int) -> np.ndarray:
    return np.unpackbits(packed, axis=-1, count=bits, bitorder="little")


def _watched(extraction: Extraction, basis: Basis, sides: Sides) -> tuple[range, range]:
    """The checks and the flags of these sides."""
    checks, flags = range(extraction.syndrome_bits), range(extraction.flag_bits)
    x_checks = len(extraction.code.hx)
    if sides == "both":
        return checks, flags
    if basis == "Z":
        return checks[x_checks:], flags[: extraction.x_flags]
    return checks[:x_checks], flags[extraction.x_flags :]


def _readout_supports(extraction: Extraction, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    code = extraction.code
    half = slice(code.n, None) if basis == "Z" else slice(code.n)
    return code.checks[:, half], code.logicals[code.k if basis == "Z" else 0, half]
