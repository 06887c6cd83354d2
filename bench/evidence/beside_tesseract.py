"""Tesseract, given both sides and the same evidence on the same shots. It is in bench/peers/requirements.txt.

Evidence changes its priors, so it is set up anew for each shot, which is slow. So it gets only the hard
shots.
"""

from typing import NamedTuple

import numpy as np
import stim

from decoder_rt import Checks, Fault, Noise
from decoder_rt._base import gf2
from simulator_bridge import Evidence
from simulator_bridge._experiments.cycle import Measured, Round, run_cycle
from simulator_bridge._qpu.batch_evidence import BatchEvidence, errors_at_sites
from simulator_bridge._qpu.batch_qpu import BatchQpu, CircuitNoise
from simulator_bridge._qpu.evidence import Known
from simulator_bridge._qpu.round_evidence import X_ERROR, Z_ERROR, RoundEvidence

from ..pages import Figures
from ..peers.hard_shots import Verdict, compare_on_hard_shots, figures_of, verdict_of
from ..performance.shots import Shots
from ..run import Run
from .memories import BASIS, announce, decoder_for, name_of

# The distance, p, the evidence and the shots. Each has 50 to 100 errors.
_CASES = (
    (5, 8e-3, Evidence(erasure=0.5), 100_000),
    (5, 6e-3, Evidence(soft=True), 80_000),
    (7, 1.2e-2, Evidence(erasure=0.5), 60_000),
    (7, 8e-3, Evidence(soft=True), 70_000),
)
_ROUNDS = 1  # With two, a hard shot at d=7 takes it five seconds.
_BATCH = 2048
_COIN_TOSS = 0.499  # Tesseract's costs must be above zero.
_LEAST_DOUBT = 1e-4  # As decoder-rt is sent.


class _Decoded(NamedTuple):
    """Shots with our answers. `heralds` is packed, and both it and `doubts` are by round."""

    shots: Shots
    heralds: np.ndarray
    doubts: np.ndarray
    replies: np.ndarray


def beside_tesseract(run: Run) -> Figures:
    cases = []
    for distance, p, evidence, count in _CASES:
        if run.among([distance]):
            announce(f"Tesseract at d={distance}, p={p:g}, {evidence}")
            noise = Noise.uniform(p)
            decoded = _decode(distance, noise, evidence, run.scaled(count))
            peer = _Tesseract(decoded, evidence.decoder_noise(noise))
            cells = [name_of(evidence, noise), distance, f"{p:g}"]
            cases.append((cells, compare_on_hard_shots(decoded.replies, peer.verdicts)))
    return figures_of("tesseract-evidence", ["evidence", "d", "p"], cases)


def _decode(distance: int, noise: Noise, evidence: Evidence, count: int) -> _Decoded:
    decoder, rng = (
        decoder_for(distance, noise, evidence, time="fixed", rounds=_ROUNDS),
        np.random.default_rng(1),
    )
    extraction = decoder.extraction
    source = RoundEvidence(extraction, noise, evidence, rng)
    qpu, evident = BatchQpu(extraction, rng), BatchEvidence(source)
    faults = CircuitNoise(extraction, source.plain_noise, rng)
    shape, rounds = (count, _ROUNDS), np.full(count, _ROUNDS)
    bits = extraction.syndrome_bits, extraction.flag_bits, len(extraction.sites)
    syndromes, flags, heralds = (np.zeros((*shape, (size + 7) // 8), dtype=np.uint8) for size in bits)
    doubts, data, replies = np.zeros((*shape, sum(bits[:2])), dtype=np.float32), [], []

    def measure_and_keep(round_: Round, shots: np.ndarray) -> Measured:
        effects, known = evident(round_.checks, len(shots))
        measured = qpu.measure(round_.checks, shots, effects ^ faults(round_.checks, shots))
        keep(start + shots, round_.number, measured, known)
        return Measured(*measured, known)

    def keep(rows: np.ndarray, number: int, measured: tuple[np.ndarray, np.ndarray], known: Known) -> None:
        syndromes[rows, number], flags[rows, number] = measured
        if known.heralds is not None:
            heralds[rows, number] = np.packbits(known.heralds, axis=1)
        if known.doubts is not None:
            doubts[rows, number] = known.doubts

    for start in range(0, count, _BATCH):
        batch = decoder.open_batch(min(_BATCH, count - start), tracked=True)
        qpu.reset(len(batch))
        run_cycle(batch, extraction.code.n, measure_and_keep)
        data.append(qpu.read_data(BASIS))
        replies.append(batch.readout(BASIS, data[-1])[["logical", "error_probability"]])
        batch.close()
    shots = Shots(extraction, noise, BASIS, rounds, syndromes, flags, np.concatenate(data))
    return _Decoded(shots, heralds, doubts, np.concatenate(replies))


class _Tesseract:
    """Its model has the faults that come with no evidence, and those that a shot's evidence points to."""

    def __init__(self, decoded: _Decoded, plain_noise: Noise) -> None:
        self._decoded, self._extraction = decoded, decoded.shots.extraction
        self._at_sites = errors_at_sites(self._extraction, Checks.BOTH)
        faults = self._extraction.faults(Checks.BOTH, plain_noise)
        lines = (line for number in range(_ROUNDS) for line in self._errors(faults, number))
        self._plain_model = stim.DetectorErrorModel("\n".join(lines))

    def verdicts(self, shots: np.ndarray) -> dict[int, Verdict]:
        return {shot: self._verdict(shot) for shot in shots.tolist()}

    def _verdict(self, shot: int) -> Verdict:
        from tesseract_decoder import tesseract

        decoded, checks = self._decoded, self._extraction.syndrome_bits
        lines = []
        for number in range(_ROUNDS):
            faults = [
                self._at_sites[site][kind]._replace(probability=_COIN_TOSS)
                for site in np.flatnonzero(np.unpackbits(decoded.heralds[shot, number]))
                for kind in (X_ERROR, Z_ERROR)
            ]
            # In the one-flag circuits each bit is one result, so a wrong one does nothing else.
            for bit, doubt in enumerate(decoded.doubts[shot, number].tolist()):
                if doubt >= _LEAST_DOUBT:
                    flags, syndrome = divmod(1 << bit, 1 << checks)
                    faults.append(Fault(syndrome, flags, 0, 0, min(doubt, _COIN_TOSS)))
            lines += self._errors(faults, number)
        model = self._plain_model + stim.DetectorErrorModel("\n".join(lines))
        (detectors,), (flipped,) = decoded.shots.detectors(np.array([shot]), "both")
        return verdict_of(tesseract.TesseractConfig(dem=model).compile_decoder(), detectors, flipped)

    def _errors(self, faults: list[Fault], number: int) -> list[str]:
        """For faults in round `number`, with detectors as `Shots.detectors` has them in the X basis."""
        code, checks = self._extraction.code, self._extraction.syndrome_bits
        width, lines = checks + self._extraction.flag_bits, []
        seen_next = (1 << (checks if number < _ROUNDS - 1 else len(code.hx))) - 1
        for fault in faults:
            lit = (
                fault.syndrome
                | fault.flags << checks
                | ((fault.syndrome ^ fault.left_syndrome) & seen_next) << width
            )
            if lit:
                targets = [f"D{number * width + bit}" for bit in gf2.ones(lit)]
                targets += ["L0"] * (fault.left_logical >> code.k & 1)
                lines.append(f"error({fault.probability}) {' '.join(targets)}")
        return lines
