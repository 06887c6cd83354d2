"""The experiments that are measured, and their shots.

The public files are not part of the project:

- `sycamore_*/` holds `circuit_noisy.stim`, `detection_events.b8` and `obs_flips_actual.01`, from Google
  Quantum AI's data for "Suppressing quantum errors by scaling a surface code logical qubit" (Zenodo 6804040,
  CC BY 4.0). "Fitted" decodes the odd shots with `pij_from_even_for_odd.dem`, fitted to the even ones.
- `superdense_*.stim` and `midout_d7.stim` (colour codes), `transversal_cnot_d5.stim` (two surface codes) and
  `bicycle_72_12_6.stim` (twelve observables) are from `testdata` of quantumlib/tesseract-decoder, commit
  6a260b0. They have d rounds of SI1000 noise at p = 1e-3.
- `heavy_hex_d5.stim` has gauge operators with flags, at p = 1e-3, and is from Strilanc/heavy-hex-demo.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import stim

Batch = tuple[np.ndarray, np.ndarray]  # Detection events and actual flips, bit-packed.

# Errors of the predictions that come with Google's data (Zenodo 6804040), in 50,000 shots.
HARDWARE_DECODERS = ["matching", "correlated matching", "belief matching", "tensor network"]
PUBLISHED_HARDWARE_ERRORS = {
    "sycamore_d5_r5": [7412, 6504, 5652, 5392],
    "sycamore_d3_r25": [22159, 21259, 20796, 20652],
    "sycamore_d5_r25": [22551, 21283, 20074, 19775],
}
# From benchmarking/sparsify_errors/aggregated_results.jsonl in quantumlib/tesseract-decoder, commit 6a260b0,
# with a beam of 20 and 21 detector orders.
PUBLISHED_TESSERACT_RATES = {
    "superdense_d5": 1.82e-3,
    "superdense_d7": 3.56e-4,
    "superdense_d9": 5.89e-5,
    "bicycle_72_12_6": 4.86e-4,
}

_SHOTS_IN_A_BATCH = 10_000


@dataclass(frozen=True)
class Case:
    name: str
    experiment: stim.Circuit | stim.DetectorErrorModel
    recorded: Batch | None = None  # Without them, shots are sampled from the circuit.

    def model(self, *, decomposed: bool = False) -> stim.DetectorErrorModel:
        if isinstance(self.experiment, stim.DetectorErrorModel):
            return self.experiment
        return self.experiment.detector_error_model(
            decompose_errors=decomposed, approximate_disjoint_errors=True
        )

    def batches(self, scale: float) -> Iterator[Batch]:
        """The same on every call. Sampled ones never end."""
        if self.recorded:
            events, actual = self.recorded
            count = scaled(len(events), scale)
            return iter([(events[:count], actual[:count])])
        sampler, size = self.experiment.compile_detector_sampler(seed=1), scaled(_SHOTS_IN_A_BATCH, scale)
        return (sampler.sample(size, separate_observables=True, bit_packed=True) for _ in itertools.count())


def scaled(count: int, scale: float) -> int:
    return max(round(count * scale), 1)


def surface_code(distance: int, rounds: int, p: float) -> stim.Circuit:
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        after_reset_flip_probability=p,
        before_measure_flip_probability=p,
        before_round_data_depolarization=p,
    )


def generated_cases() -> list[Case]:
    return [Case(f"surface_d{distance}", surface_code(distance, distance, 5e-3)) for distance in (5, 9)]


def cases_in(folder: Path) -> list[Case]:
    """Each circuit in the folder, and each folder of hardware shots within it."""
    cases = []
    for path in sorted(folder.glob("*/circuit_noisy.stim")):
        circuit, run = stim.Circuit.from_file(path), path.parent
        events = stim.read_shot_data_file(
            path=run / "detection_events.b8",
            format="b8",
            num_detectors=circuit.num_detectors,
            bit_packed=True,
        )
        actual = stim.read_shot_data_file(
            path=run / "obs_flips_actual.01", format="01", num_observables=1, bit_packed=True
        )
        cases.append(Case(run.name, circuit, (events, actual)))
        if (fitted := run / "pij_from_even_for_odd.dem").exists():
            odd = events[1::2].copy(), actual[1::2].copy()
            cases.append(Case(f"{run.name}, fitted", stim.DetectorErrorModel.from_file(fitted), odd))
    return cases + [Case(path.stem, stim.Circuit.from_file(path)) for path in sorted(folder.glob("*.stim"))]
