"""The readers of the files that users bring: shots, sweeps, codes, rounds and experiments."""

import io
import json
import tempfile
from pathlib import Path

import numpy as np
import stim

from decoder_rt import Extraction, StreamDecoder, load_code
from decoder_rt._circuits.qasm import read_qasm
from decoder_rt._experiment.shot_files.layout import FORMATS, Layout
from decoder_rt._experiment.shot_files.reader import open_shots
from simulator_bridge._sweep.csv_file import read_sweeps

TESTS = Path(__file__).parents[1]
LAYOUTS = [
    Layout(detectors=1),
    Layout(measurements=9, sweep_bits=2),
    Layout(detectors=14, observables=2),
    Layout(detectors=300),
]
QASM_3 = b"""OPENQASM 3.0;
include "stdgates.inc";
const int n = 2 * 2;
qubit[n] d; qubit[2] a; bit[2] c;
gate fan(t) p, q, r { ctrl @ x p, q; inv @ pow(2) @ rz(t / 2) r; barrier p; gphase(pi); }
gate turn p, q { U(pi/2, 0, -pi) p; cz p, q; }
for int i in [0:1:n - 1] { cx d[i], a[1]; }
for int j in {0, 1} { box { reset a[0:1]; fan(pi) a[0], d[-1], d[2]; } }
turn d[{0, 1}], a; delay[1ns] d; barrier d;
c = measure a;
"""
EXPERIMENTS = [
    b"error(0.1) D0 ^ D1 L0\nrepeat 90 {\n error(0.01) D0 D1\n detector(1) D0\n shift_detectors(1) 1\n}\n",
    b"R 0 1\nCX sweep[0] 0\nHERALDED_ERASE(0.1) 0\nDETECTOR rec[-1]\nE(0.1) X0 X1\nMPP(0.01) Z0*Z1\n"
    b"DETECTOR rec[-1]\nMPAD 1\nM !0\nCX rec[-1] 1\nOBSERVABLE_INCLUDE(0) rec[-1]\n",
]


def _written(folder, name, data):
    (folder / name).unlink(missing_ok=True)  # Some file systems write a truncated file out at once.
    (folder / name).write_bytes(data)
    return str(folder / name)


def _samples(*patterns):
    return [path.read_bytes() for pattern in patterns for path in sorted(TESTS.glob(pattern))]


def _counts_for_stim(layout):
    return {
        "num_measurements": layout.measurements + layout.sweep_bits,
        "num_detectors": layout.detectors,
        "num_observables": layout.observables,
    }


def read_shots(data, folder):
    """The first byte chooses the format and the layout. Stim, given the whole file, must not disagree."""
    layout_number, format_number = divmod(data[0] if data else 0, len(FORMATS))
    layout, file_format = LAYOUTS[layout_number % len(LAYOUTS)], FORMATS[format_number]
    path = _written(folder, "shots", data[1:])
    with open_shots(path, file_format, layout) as reader:
        rows = reader.read(1 << 30)
    assert rows.shape == (reader.shots_read, layout.row_bytes)
    try:
        expected = stim.read_shot_data_file(
            path=path, format=file_format, bit_packed=True, **_counts_for_stim(layout)
        )
    except (ValueError, RuntimeError):
        return  # We also take byte-order marks, and a last line with no end.
    assert np.array_equal(rows, expected)


def shot_seeds():
    with tempfile.NamedTemporaryFile() as file:
        for choice in range(len(LAYOUTS) * len(FORMATS)):
            layout, file_format = LAYOUTS[choice // len(FORMATS)], FORMATS[choice % len(FORMATS)]
            bits = np.random.default_rng(choice).random((64 if file_format == "ptb64" else 3, layout.bits))
            stim.write_shot_data_file(
                data=bits < 0.1, path=file.name, format=file_format, **_counts_for_stim(layout)
            )
            yield bytes([choice]) + Path(file.name).read_bytes()
    yield b"\0" + "1\r\n0\r\n".encode("utf-16")


def read_sweep(data, folder):
    read_sweeps([_written(folder, "sweep.csv", data)])


def sweep_seeds():
    for sample in _samples("released/*/sweep.csv", "inputs/*.csv"):
        yield sample
        yield b"A title\r\n" + sample
        yield sample.decode().encode("utf-16")
    yield b'errors;shots;discards;seconds;decoder;strong_id;json_metadata\n1;2E+03;0.0;0,5;a;b;"{""d"":3}"\n'


def read_code(data, folder):
    load_code(_written(folder, "code", data))


def code_seeds():
    checks = np.ones((1, 4), np.uint8)
    yield from _samples("inputs/*.yaml", "inputs/*.mtx", "inputs/*.txt")
    yield b"XXXX\n-ZZZZ\n"
    yield b"Hx:\n1 1 1 1\nHz:\n1,1,1,1\n"
    yield b"4 1\n1 4\n1 1 1 1\n4\n1\n1\n1\n1\n1 2 3 4\n"
    yield json.dumps({"n": 4, "k": 2, "hx": checks.tolist(), "hz": checks.tolist()}).encode()
    for save in (lambda file: np.save(file, checks), lambda file: np.savez(file, hx=checks, hz=checks)):
        save(file := io.BytesIO())
        yield file.getvalue()


def read_program(data, _):
    read_qasm(data.decode(errors="replace"), "round.qasm")


def read_round(data, folder):
    Extraction.from_stim(_written(folder, "round", data))


def read_experiment(data, folder):
    """As far as its fault graph and its program for raw measurements."""
    StreamDecoder(_written(folder, "experiment", data), max_streams=1)


def experiment_seeds():
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=50, after_clifford_depolarization=0.01
    )
    return [str(circuit).encode(), *EXPERIMENTS, *_samples("inputs/*.dem", "inputs/*.stim")]


TARGETS = {
    "shots": (read_shots, shot_seeds),
    "sweeps": (read_sweep, sweep_seeds),
    "codes": (read_code, code_seeds),
    "qasm": (read_program, lambda: [QASM_3, *QASM_3.splitlines(), *_samples("inputs/*.qasm")]),
    "rounds": (read_round, lambda: _samples("inputs/*.stim")),
    "experiments": (read_experiment, experiment_seeds),
}
