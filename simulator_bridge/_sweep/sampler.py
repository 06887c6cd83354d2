"""The memory experiment behind sinter's `Sampler` interface."""

import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from decoder_rt import Basis, Checks, Decoder, Image, InputError

from .._experiments.batch_memory import BatchMemory
from .._qpu.batch_qpu import CircuitNoise, FaultSource, Words
from .._qpu.fault_code_noise import FaultCodeNoise
from .point import BATCH_SHOTS, REVISIONS, Point


def task_of(point: Point) -> sinter.Task:
    """An adaptive protocol is no one circuit, so the metadata alone says what to sample."""
    return sinter.Task(
        circuit=stim.Circuit(),
        detector_error_model=stim.DetectorErrorModel(),
        decoder=point.decoder,
        json_metadata=point.metadata,
    )


class MemorySampler(sinter.Sampler):  # type: ignore[misc]
    """Samples the tasks of `task_of`, given their images, or files of them, by `Point.image_key`."""

    def __init__(self, images: Mapping[tuple[str, bool], Image | Path]) -> None:
        self._images = images

    def compiled_sampler_for_task(self, task: sinter.Task) -> "CompiledMemorySampler":
        point = Point.from_metadata(task.json_metadata)
        if point.revision != REVISIONS[point.mode]:
            raise InputError("A worker has another release of decoder-rt, whose decoder gives other answers.")
        image = self._images[point.image_key]
        return CompiledMemorySampler(point, image if isinstance(image, Image) else Image.load(image))


class CompiledMemorySampler(sinter.CompiledSampler):  # type: ignore[misc]
    """Takes exactly the shots that it is asked for, and discards none. Unseeded until `seed` is called."""

    def __init__(self, point: Point, image: Image) -> None:
        self._point, self._extraction = point, image.extraction
        self._basis: Basis = "X" if point.basis == "X" else "Z"
        self._rng = np.random.default_rng()
        self._memory = BatchMemory(Decoder(image, point.settings), self._rng)
        self._circuit = CircuitNoise(self._extraction, point.noise, self._rng)
        self._fault_code = FaultCodeNoise(self._extraction, point.noise, self._rng)
        self._faultless_hazard = 0.0
        if point.sampler == "faults":
            self._faultless = self._run(1, self._add_up_hazard)

    def seed(self, entropy: tuple[int, ...]) -> None:
        """Makes what follows depend on `entropy` alone."""
        self._rng.bit_generator.state = np.random.default_rng(entropy).bit_generator.state
        self._circuit = CircuitNoise(self._extraction, self._point.noise, self._rng)

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.thread_time()
        counts: Counter[str] = Counter()
        to_run = suggested_shots
        if self._point.sampler == "faults":
            # Shots with no fault are all alike, so they are counted and not run.
            to_run = int(self._rng.binomial(suggested_shots, -np.expm1(-self._faultless_hazard)))
            counts.update({key: value * (suggested_shots - to_run) for key, value in self._faultless.items()})
        for done in range(0, to_run, BATCH_SHOTS):
            shots = min(BATCH_SHOTS, to_run - done)
            if self._point.sampler == "faults":
                self._fault_code.strike_within(shots, self._faultless_hazard)
                counts.update(self._run(shots, self._fault_code))
            else:
                counts.update(self._run(shots, self._circuit))
        errors = counts.pop("errors")
        return sinter.AnonTaskStats(
            shots=suggested_shots, errors=errors, seconds=time.thread_time() - start, custom_counts=+counts
        )

    def _run(self, shots: int, faults: FaultSource) -> dict[str, int]:
        result = self._memory.run(shots, self._basis, faults, self._point.cycles)
        half_rounds = np.rint(2 * result.rounds).astype(np.int64)
        return {
            "errors": int(result.failed.sum()),
            "guesses": int(self._memory.guessed.sum()),
            "half_rounds": int(half_rounds.sum()),
            "half_rounds_squared": int(half_rounds @ half_rounds),
        }

    def _add_up_hazard(self, checks: Checks, shots: NDArray[np.intp]) -> Words:
        self._faultless_hazard += self._fault_code.hazard(checks)
        return np.zeros((len(shots), self._memory.qpu.layout.words), dtype=np.uint64)
