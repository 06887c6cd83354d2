"""The engine for streams, in this process."""

import logging
import os
from functools import partial

import msgpack

from .._base.errors import InputError
from .._base.native import pointer
from .._base.wire import is_whole
from .._engine import ffi, lib
from .._experiment.experiment import Experiment, ExperimentSource
from .._experiment.experiment_decoder import DEFAULT_EFFORT, check_effort
from .._experiment.experiment_text import ExperimentText, load_with_text
from .._experiment.fault_graph import FaultGraph
from .._experiment.measurement_program import MeasurementProgram
from .engine_storage import new_engine
from .session import Session

DEFAULT_MAX_STREAMS = 16384


class StreamDecoder(Session):
    """Decodes streams of one experiment in this process. `open_stream` starts one.

    It is what `decoder-rt serve --experiment` runs, so a `Client` of that service has the same methods.

    Args:
        experiment: A `stim.Circuit`, a `stim.DetectorErrorModel` or a file, as for `ExperimentDecoder`. An
            `ExperimentText` is the copy that a recording holds.
        effort: From 1 to 5. More takes longer, and makes fewer errors.
        max_streams: The most that can be open.

    Attributes:
        experiment: The `stim.Circuit` or `stim.DetectorErrorModel` in use.
        effort: As given.
        max_streams: As given.
    """

    def __init__(
        self,
        experiment: ExperimentSource | ExperimentText,
        *,
        effort: int = DEFAULT_EFFORT,
        max_streams: int = DEFAULT_MAX_STREAMS,
    ) -> None:
        super().__init__()
        self.effort = check_effort(effort)
        if not is_whole(max_streams) or not 1 <= max_streams <= lib.DRT_MAX_STATES:
            raise InputError(
                f"The limit on streams must be a whole number from 1 to {lib.DRT_MAX_STATES:,}, "
                f"not {max_streams!r}."
            )
        self.max_streams = int(max_streams)
        loaded, self._text = load_with_text(experiment)
        self.experiment = loaded.model if loaded.circuit is None else loaded.circuit
        graph, program = FaultGraph(loaded), _program_of(loaded)
        program_fields = program.fields if program else {}
        description = msgpack.packb(
            {
                "name": os.path.basename(self._text.name).encode(errors="replace").decode(),
                "fingerprint": self._text.fingerprint,
                "detectors": graph.detectors,
                "observables": graph.observables,
                "measurements": program_fields.get("measurements", 0),
                "sweep_bits": program_fields.get("sweep_bits", 0),
            }
        )
        fields = {
            "graph": graph.native,
            "program": program_fields,
            "observables": graph.observables,
            "fingerprint": int(self._text.fingerprint, 16),
            "description": pointer("uint8_t", description),
            "description_bytes": len(description),
        }
        set_up = partial(
            lib.drt_engine_set_up_streams, ffi.new("drt_experiment *", fields), self.effort, self.max_streams
        )
        self._engine, _ = new_engine(set_up, reads=fields, states=f"{self.max_streams} streams")
        self._reply = ffi.new("uint8_t[]", len(description) + 2 * lib.DRT_MAX_REPLY_BYTES)

    def __repr__(self) -> str:
        return (
            f"<StreamDecoder {self.info['name']}: {self.info['detectors']} detectors, "
            f"{self.info['observables']} observables, effort {self.effort}>"
        )

    def exchange(self, frame: bytes) -> bytes:
        length = lib.drt_engine_handle(self._engine, frame, len(frame), self._reply, len(self._reply))
        reply: bytes = ffi.buffer(self._reply, length)[:]
        return reply

    def close(self) -> None:
        """Nothing needs letting go: the engine's memory is freed with this object."""


def _program_of(experiment: Experiment) -> MeasurementProgram | None:
    """A circuit that is past the limits for raw measurements can still be decoded from its detectors."""
    if experiment.circuit is None:
        return None
    try:
        return MeasurementProgram(experiment.circuit, experiment.name)
    except InputError as error:
        logging.getLogger("decoder_rt").warning("%s Its streams take only detectors.", error)
        return None
