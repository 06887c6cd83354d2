"""Samples a whole physical experiment with Stim, and streams its shots to a decoder round by round."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import accumulate, groupby, pairwise
from time import perf_counter_ns
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import stim
from numpy.typing import NDArray

from decoder_rt import DecoderError, InputError, Session, Stream

from .experiment_evidence import SoftReadouts
from .result import Result, Tally, require_count

Content = Literal["measurements", "detectors"]
Experiment: TypeAlias = stim.Circuit | stim.DetectorErrorModel

_MAX_SHOT_BITS = 1 << 25
_BATCH_BITS = 1 << 22
_MOST_SHOTS_IN_A_BATCH = 1024
_COORDINATES_AT_A_TIME = 1 << 16


class Shot(NamedTuple):
    bits: NDArray[np.bool_]
    true_flips: NDArray[np.bool_]
    doubts: NDArray[np.float64] | None = None


class ShotSource:
    """Endless shots of an experiment, with every sweep bit 0.

    Args:
        experiment: A circuit or an error model.
        content: What to send. By default measurements, where they show every observable.
        piece_bits: The bits of a piece. By default a piece is a round.
        seed: The same one gives the same shots.
        soft: Draw Gaussian readouts in place of the circuit's flipped results.
        sends_doubts: Send the doubts of those.
    """

    def __init__(
        self,
        experiment: Experiment,
        *,
        content: Content | None,
        piece_bits: int | None,
        seed: int,
        soft: bool = False,
        sends_doubts: bool = True,
    ) -> None:
        require_count("number of bits in a piece", piece_bits, 1)
        require_count("seed", seed, 0)
        is_circuit = isinstance(experiment, stim.Circuit)
        has_measurements = (
            is_circuit and experiment.num_measurements and not _has_pauli_observable(experiment)
        )
        if content == "measurements" and not has_measurements:
            raise InputError(
                "Raw measurements need a circuit whose observables are all made of measurements."
            )
        self.content: Content = content or ("measurements" if has_measurements else "detectors")
        self._is_raw = self.content == "measurements"
        total = experiment.num_measurements if self._is_raw else experiment.num_detectors
        most = require_small_shot(experiment)
        if soft and not self._is_raw:
            raise InputError("Soft results go only with raw measurements.")
        self._sends_doubts = sends_doubts
        if piece_bits:
            ends = [*range(piece_bits, total, piece_bits), total]
        else:
            rounds = _circuit_rounds(experiment, self._is_raw) if is_circuit else _model_rounds(experiment)
            ends = list(accumulate(filter(None, rounds)))
        self._pieces = list(pairwise([0, *ends]))
        self.pieces_in_a_shot = len(ends)
        self._sweep_bits = np.zeros(experiment.num_sweep_bits if self._is_raw else 0, np.bool_)
        batch = min(max(1, _BATCH_BITS // most), _MOST_SHOTS_IN_A_BATCH)
        # Stim takes 64 bits of seed.
        stim_seed = int(np.random.default_rng(seed).integers(1 << 63))
        if soft:
            self._shots = _sample_soft(experiment, SoftReadouts(experiment), batch, stim_seed)
        else:
            self._shots = _sample(experiment, self._is_raw, batch, stim_seed)

    def send_shot(
        self, stream: Stream, note_ns: Callable[[int], object] = lambda _: None
    ) -> NDArray[np.bool_]:
        """Sends all the bits of the next shot, notes the time of each piece, and returns the true flips."""
        shot = next(self._shots)
        stream.send_sweep_bits(self._sweep_bits)
        send = stream.send_measurements if self._is_raw else stream.send_detectors
        for start, end in self._pieces:
            piece = np.packbits(shot.bits[start:end], bitorder="little").tobytes()
            sent_ns = perf_counter_ns()
            if shot.doubts is not None and self._sends_doubts:
                stream.send_measurements(piece, end - start, doubts=shot.doubts[start:end])
            else:
                send(piece, end - start)
            note_ns(perf_counter_ns() - sent_ns)
        return shot.true_flips


def require_small_shot(experiment: Experiment) -> int:
    """Returns its detectors or its measurements, whichever are more."""
    is_circuit = isinstance(experiment, stim.Circuit)
    most: int = max(experiment.num_detectors, experiment.num_measurements if is_circuit else 0)
    if most > _MAX_SHOT_BITS:
        raise InputError(f"A shot has {most:,} bits, and the emulator's limit is {_MAX_SHOT_BITS:,}.")
    return most


def run_streamed(
    session: Session,
    source: ShotSource,
    *,
    shots: int,
    keep_shots: bool = False,
    progress: Callable[[float], None] | None = None,
) -> tuple[Result, int]:
    """Also returns the shots that ran out of work. The result's guesses are those that nothing explains."""
    require_count("number of shots", shots, 1)
    tally, out_of_work, stream = Tally(keep_shots=keep_shots), 0, session.open_stream()
    try:
        for done in range(1, shots + 1):
            true_flips = source.send_shot(stream, tally.round_trips_ns.append)
            answer = stream.observables()
            tally.add_shots(
                (answer.flips != true_flips).any(), answer.outcome == "unexplained", answer.error_probability
            )
            out_of_work += answer.outcome == "out_of_work"
            if progress:
                progress(done / shots)
    finally:
        with suppress(DecoderError):
            session.reclaim(stream.id)
    return tally.result(), out_of_work


def _sample(experiment: Experiment, is_raw: bool, batch: int, seed: int) -> Iterator[Shot]:
    if is_raw:
        sampler, converter = experiment.compile_sampler(seed=seed), experiment.compile_m2d_converter()
        while True:
            measurements = sampler.sample(batch)
            _, flips = converter.convert(measurements=measurements, separate_observables=True)
            yield from map(Shot, measurements, flips)
    elif isinstance(experiment, stim.Circuit):
        sampler = experiment.compile_detector_sampler(seed=seed)
        while True:
            yield from map(Shot, *sampler.sample(batch, separate_observables=True))
    else:
        sampler = experiment.compile_sampler(seed=seed)
        while True:
            yield from map(Shot, *sampler.sample(batch)[:2])


def _sample_soft(circuit: stim.Circuit, readouts: SoftReadouts, batch: int, seed: int) -> Iterator[Shot]:
    sampler, converter = readouts.sharp_circuit.compile_sampler(seed=seed), circuit.compile_m2d_converter()
    rng = np.random.default_rng(seed)
    while True:
        measurements = sampler.sample(batch)
        doubts = readouts.blur(measurements, rng)
        _, flips = converter.convert(measurements=measurements, separate_observables=True)
        yield from map(Shot, measurements, flips, doubts)


def _has_pauli_observable(circuit: stim.Circuit) -> bool:
    return any(
        _has_pauli_observable(item.body_copy())
        if isinstance(item, stim.CircuitRepeatBlock)
        else item.name == "OBSERVABLE_INCLUDE"
        and not all(target.is_measurement_record_target for target in item.targets_copy())
        for item in circuit
    )


def _runs(circuit: stim.Circuit) -> list[tuple[int, int]]:
    """Each run of measurements as (count, 0), and of detectors as (0, count), with the loops written out."""
    runs: list[tuple[int, int]] = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = _runs(item.body_copy())
            runs += body * item.repeat_count if body else []
        elif item.num_measurements:
            runs.append((item.num_measurements, 0))
        elif item.name == "DETECTOR":
            runs.append((0, 1 + (runs.pop()[1] if runs and runs[-1][1] else 0)))
    return runs


def _circuit_rounds(circuit: stim.Circuit, is_raw: bool) -> Iterator[int]:
    """A round is some measurements, and the detectors that follow them."""
    for is_measuring, runs in groupby(_runs(circuit), key=lambda run: run[0] > 0):
        if is_measuring == is_raw:
            yield sum(map(sum, runs))


def _model_rounds(model: stim.DetectorErrorModel) -> Iterator[int]:
    """A round is a run of detectors with the same last coordinate, which by custom is the time."""

    def times() -> Iterator[list[float]]:
        total = model.num_detectors
        for start in range(0, total, _COORDINATES_AT_A_TIME):
            chosen = range(start, min(start + _COORDINATES_AT_A_TIME, total))
            coordinates = model.get_detector_coordinates(chosen)
            yield from (coordinates[detector][-1:] for detector in chosen)

    return (sum(1 for _ in run) for _, run in groupby(times()))
