"""Usage: write_experiments.py FOLDER. Writes experiments and their shots for the C tests and fuzz targets.

A fault graph has no file format, so these files hold the very structs that Python hands to C, and serve
only the build that wrote them. experiment_fixture.c reads them.
"""

import struct
import sys
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import stream_experiments

from decoder_rt._engine import ffi
from decoder_rt._experiment import fault_graph
from decoder_rt._experiment.experiment import load_experiment
from decoder_rt._experiment.measurement_program import MeasurementProgram

SHOTS = 8
CIRCUITS = {
    "surface": stream_experiments.surface(p=0.01),
    "color": stream_experiments.color(),
    "nested": stream_experiments.nested(),
}


def number(value: int) -> bytes:
    return struct.pack("<Q", value)


def array(data: bytes) -> bytes:
    return number(len(data)) + data


def with_its_arrays(kind: str, fields: dict[str, Any]) -> bytes:
    """The struct, and then for each of its pointers the offset and the array."""
    pointers = {name: value for name, value in fields.items() if isinstance(value, ffi.CData)}
    parts = [array(ffi.buffer(ffi.new(f"{kind} *", fields))[:]), number(len(pointers))]
    parts += [
        number(ffi.offsetof(kind, name)) + array(ffi.buffer(value)[:]) for name, value in pointers.items()
    ]
    return b"".join(parts)


def contents(circuit: Any) -> bytes:
    with mock.patch.object(fault_graph, "ffi", wraps=ffi) as spy:
        fault_graph.FaultGraph(load_experiment(circuit))
    [fault_list] = [call.args[1] for call in spy.new.call_args_list if call.args[0] == "drt_fault_list *"]
    shots = stream_experiments.raw_shots(circuit, SHOTS)
    return b"".join(
        [
            with_its_arrays("drt_fault_list", fault_list),
            with_its_arrays("drt_measurement_program", MeasurementProgram(circuit, "The circuit").fields),
            number(circuit.num_observables),
            number(SHOTS),
            *(array(np.packbits(bits, axis=1, bitorder="little").tobytes()) for bits in shots),
            array(stream_experiments.noisy_results(circuit).tobytes()),
        ]
    )


if __name__ == "__main__":
    for name, circuit in CIRCUITS.items():
        Path(sys.argv[1], f"{name}.experiment").write_bytes(contents(circuit))
