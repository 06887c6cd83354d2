"""Decodes shots of any Stim experiment, in this process."""

import threading
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.errors import InputError
from .._base.native import BITS_BYTES, pointer
from .._base.wire import PARTS_PER_BILLION
from .._engine import ffi, lib
from .experiment import ExperimentSource, load_experiment
from .fault_graph import FaultGraph

DEFAULT_EFFORT: int = lib.DRT_DEFAULT_EFFORT
EFFORTS = range(lib.DRT_LEAST_EFFORT, lib.DRT_MOST_EFFORT + 1)

# Python sees Ctrl-C only between native calls, so a batch goes in slices of about this long.
_SLICE_SECONDS = 0.02
_MOST_SHOTS_IN_A_SLICE = 1024


@dataclass(frozen=True, eq=False)
class Prediction:
    """What the decoder makes of one shot, or of a batch, in which each field has a row for each shot.

    As an array, it is its `observables`.

    Attributes:
        observables: Which observables the likeliest faults flipped: bools, or bytes if the input was packed.
        out_of_work: The search reached its limit. The faults that were used do explain the detectors, but
            may be far from the likeliest.
        unexplained: No faults of the model light these detectors, so `observables` is a guess. Always false
            without `allow_unexplained`.
        error_probability: The probability that any of the observables is wrong, if the shot's noise is that
            of the model. It is at most 0.5, and just that for a shot that is out of work or unexplained.
    """

    observables: NDArray[Any]
    out_of_work: NDArray[np.bool_]
    unexplained: NDArray[np.bool_]
    error_probability: NDArray[np.float64]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.observables, dtype=dtype, copy=copy)


class ExperimentDecoder:
    """Predicts an experiment's observables from its detection events.

    Threads may share one, but then take turns.

    Args:
        experiment: A `stim.Circuit` with detectors and noise, a `stim.DetectorErrorModel`, or the path of a
            file with either.
        effort: From 1 to 5. More takes longer, and makes fewer errors.

    Attributes:
        num_detectors: The bits of a shot.
        num_observables: The bits of a prediction.
        effort: As given.
    """

    def __init__(self, experiment: ExperimentSource, *, effort: int = DEFAULT_EFFORT) -> None:
        self.effort = check_effort(effort)
        self._experiment = load_experiment(experiment)
        self._graph = FaultGraph(self._experiment)
        self.num_detectors = self._graph.detectors
        self.num_observables = self._graph.observables
        self._storage = np.empty(lib.drt_graph_search_bytes(self._graph.native), np.uint8)
        self._search = lib.drt_graph_search_init(
            self._graph.native, self.effort, ffi.from_buffer(self._storage)
        )
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return (
            f"<ExperimentDecoder: {self.num_detectors} detectors, {self.num_observables} observables, "
            f"effort {self.effort}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), effort=self.effort), (self._experiment.circuit or self._experiment.model,)

    def decode(
        self, shot: ArrayLike, *, bit_packed: bool = False, allow_unexplained: bool = False
    ) -> Prediction:
        """As `decode_batch`, for one shot with one dimension."""
        array = _as_array(shot)
        if array.ndim != 1:
            raise InputError(
                f"A shot has one dimension, not the shape {array.shape}. For many, use decode_batch."
            )
        batch = self.decode_batch(array[None], bit_packed=bit_packed, allow_unexplained=allow_unexplained)
        return Prediction(
            batch.observables[0], batch.out_of_work[0], batch.unexplained[0], batch.error_probability[0]
        )

    def decode_batch(
        self, shots: ArrayLike, *, bit_packed: bool = False, allow_unexplained: bool = False
    ) -> Prediction:
        """Decodes a row of detection events for each shot, as Stim's detector sampler gives them.

        Args:
            shots: Shape (shots, num_detectors), of bools or of the integers 0 and 1.
            bit_packed: The rows are bytes instead, with detector i in bit i % 8 of byte i // 8. The
                observables are then packed in the same way.
            allow_unexplained: Mark the shots that no faults explain, and do not raise.

        Raises:
            InputError: The array does not fit the experiment, or no faults explain a shot.
        """
        rows = _packed_rows(_as_array(shots), self.num_detectors, bit_packed)
        flips, outcomes, errors_ppb = self._decode_rows(rows)
        unexplained = outcomes == lib.DRT_OUTCOME_UNEXPLAINED
        if not allow_unexplained and unexplained.any():
            raise InputError(
                f"No faults of the error model explain shot {unexplained.argmax()} ({unexplained.sum():,} of "
                f"{len(rows):,} shots in all). The model may be of another experiment, or lack some noise. "
                "To mark such shots and go on, pass allow_unexplained=True."
            )
        if bit_packed:
            observables = flips[:, : (self.num_observables + 7) // 8].copy()
        else:
            observables = np.unpackbits(flips, axis=1, count=self.num_observables, bitorder="little").view(
                bool
            )
        return Prediction(
            observables, outcomes == lib.DRT_OUTCOME_OUT_OF_WORK, unexplained, errors_ppb / PARTS_PER_BILLION
        )

    def _decode_rows(
        self, rows: NDArray[np.uint8]
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8], NDArray[np.uint32]]:
        flips = np.empty((len(rows), BITS_BYTES // 8), np.uint64).view(np.uint8)
        outcomes = np.empty(len(rows), np.uint8)
        errors_ppb = np.empty(len(rows), np.uint32)
        done, step = 0, 1
        while done < len(rows):
            part, started = slice(done, done + step), time.monotonic()
            with self._lock:
                had_memory = lib.drt_decode_shots(
                    self._search,
                    pointer("uint8_t", rows[part]),
                    len(rows[part]),
                    pointer("drt_bits", flips[part]),
                    pointer("uint8_t", outcomes[part]),
                    pointer("uint32_t", errors_ppb[part]),
                )
            if not had_memory:
                raise MemoryError("There is not enough memory to decode a shot.")
            done += step
            is_short = time.monotonic() - started < _SLICE_SECONDS
            step = min(2 * step, _MOST_SHOTS_IN_A_SLICE) if is_short else max(step // 2, 1)
        return flips, outcomes, errors_ppb


def check_effort(effort: int) -> int:
    if isinstance(effort, bool) or not isinstance(effort, int | np.integer) or effort not in EFFORTS:
        raise InputError(
            f"The effort must be a whole number from {EFFORTS[0]} to {EFFORTS[-1]}, not {effort!r}."
        )
    return int(effort)


def _as_array(shots: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(shots)
    except ValueError as error:
        raise InputError(f"The detection events are not an array: {error}") from error
    if array.dtype.kind not in "biu":
        raise InputError(f"Detection events are bools or integers, not {array.dtype}.")
    return array


def _packed_rows(shots: NDArray[Any], detectors: int, bit_packed: bool) -> NDArray[np.uint8]:
    row_bytes = (detectors + 7) // 8
    width = row_bytes if bit_packed else detectors
    if shots.ndim != 2 or shots.shape[1] != width:
        hint = ""
        if shots.ndim == 2 and shots.shape[1] in (row_bytes, detectors):
            hint = f" They may need bit_packed={not bit_packed}."
        raise InputError(
            f"The experiment has {detectors} detectors, so the shots must have the shape (shots, {width}), "
            f"not {shots.shape}.{hint}"
        )
    if bit_packed and shots.dtype == np.bool_:
        raise InputError("Bit-packed shots are bytes, not bools.")
    largest = 255 if bit_packed else 1
    if shots.dtype != np.bool_ and shots.size and not 0 <= shots.min() <= shots.max() <= largest:
        wrong = shots.min() if shots.min() < 0 else shots.max()
        raise InputError(f"The shots hold the value {wrong}, and each must be from 0 to {largest}.")
    if not bit_packed:
        return np.ascontiguousarray(np.packbits(shots, axis=1, bitorder="little"))
    rows = np.ascontiguousarray(shots, dtype=np.uint8)
    if detectors % 8 and (stray := rows[:, -1] >> detectors % 8).any():
        raise InputError(
            f"Shot {stray.nonzero()[0][0]} has a bit set beyond the experiment's {detectors} detectors. "
            "The shots may have observables appended, or be packed with the highest bit first."
        )
    return rows
