"""Streams Sycamore's raw measurements round by round over ZeroMQ. `make sycamore-stream` runs this.

The predictions must be those of ExperimentDecoder on the detection events that come with the data.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import stim
from services import ANY_PORT, ROOT, Service

from decoder_rt import Client, ExperimentDecoder

FOLDER = ROOT.parent / "shared" / "experiments" / "sycamore_d5_r5"


def check(folder, shots=None):
    path = folder.resolve() / "circuit_noisy.stim"
    circuit = stim.Circuit.from_file(path)

    def read(name, bits):
        file_format = name.partition(".")[2]
        return stim.read_shot_data_file(path=folder / name, format=file_format, num_measurements=bits)[:shots]

    sweep_bits, measurements = (
        read("sweep.b8", circuit.num_sweep_bits),
        read("measurements.b8", circuit.num_measurements),
    )
    ends = np.cumsum([count for instruction in circuit if (count := instruction.num_measurements)])
    results = []
    with (
        Service("--experiment", path, "--bind", ANY_PORT) as service,
        Client(service.endpoint, timeout=20) as client,
    ):
        stream = client.open_stream()
        for own_sweep_bits, own_measurements in zip(sweep_bits, measurements, strict=True):
            stream.send_sweep_bits(own_sweep_bits)
            for one_round in np.split(own_measurements, ends[:-1]):
                stream.send_measurements(one_round)
            results.append(stream.observables())
    flips = np.array([result.flips for result in results])
    failures = np.array([result.values != result.expected for result in results])
    errors = flips != read("obs_flips_actual.01", 1)
    expected = ExperimentDecoder(path).decode_batch(read("detection_events.b8", circuit.num_detectors))
    return {
        "shots": len(results),
        "logical errors": int(errors.sum()),
        "predictions that differ": int((flips != expected.observables).sum()),
        "failures misreported": int((failures != errors).sum()),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=FOLDER, help="that of sycamore_d5_r5")
    parser.add_argument("--shots", type=int, help="default: all")
    options = parser.parse_args()
    if not options.folder.is_dir():
        sys.exit(f"{options.folder} is not a folder. Name that of sycamore_d5_r5.")
    counts = check(options.folder, options.shots)
    for name, count in counts.items():
        print(f"{name:<28}{count:>10,}")
    sys.exit(
        "The stream differs." if counts["predictions that differ"] or counts["failures misreported"] else 0
    )
