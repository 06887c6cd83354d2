"""Oversize input is refused in a process that has too little memory to hold it."""

import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from distances import ROOT

CHILD = """
import json, resource, sys
import scipy.sparse
from decoder_rt import ExperimentDecoder, Extraction, InputError, load_code

with open("/proc/self/statm") as file:
    cap = int(file.read().split()[0]) * resource.getpagesize() + (256 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for source in sys.argv[1:]:
    try:
        readers = {"stim": Extraction.from_stim, "experiment": ExperimentDecoder}
        readers.get(source.rpartition(".")[2], load_code)(source)
        print(json.dumps("accepted"))
    except InputError as error:
        print(json.dumps(str(error)))
"""


def npy_header(shape):
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(buffer, {"descr": "<i8", "fortran_order": False, "shape": shape})
    return buffer.getvalue()


def zipped(content, method=zipfile.ZIP_DEFLATED, declared=None):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        archive.writestr("hx.npy", content)
        if declared:
            archive.infolist()[0].file_size = declared
    return buffer.getvalue()


def oversize_files():
    huge, mtx = 10**9, "%%MatrixMarket matrix coordinate integer general\n"
    sparse = io.BytesIO()
    np.savez(sparse, format="coo", shape=[huge, huge], data=[1], row=[0], col=[0])
    return {
        "shape.npy": (npy_header((huge, huge)), "limits"),
        "shape.npz": (zipped(npy_header((huge, huge))), "limits"),
        "sparse.npz": (sparse.getvalue(), "limits"),
        "bomb.npz": (zipped(bytes(1 << 23)), "limit"),
        "understated.npz": (zipped(bytes(1 << 23), declared=100), "damaged"),
        "bzip.npz": (zipped(bytes(100), zipfile.ZIP_BZIP2), "method"),
        "shape.mtx": (f"{mtx}{huge} {huge} 1\n1 1 1\n", "limits"),
        "entries.mtx": (f"{mtx}3 7 {huge}\n1 1 1\n", "declares"),
        "shape.alist": (f"{huge} {huge}\n1 1\n1\n1\n", "limits"),
        "n.json": (f'{{"n": {huge}, "hx": [[0]], "hz": [[1]]}}', "limit"),
        "index.json": (f'{{"hx": [[0, {huge}]], "hz": [[1]]}}', "limit"),
        "rows.json": ('{"hx": [' + "[]," * 10**6 + "[]]}", "limits"),
        "deep.json": ('{"hx":' + "[" * 10**6, "nested"),
        "deep.txt": ("[" * 10**6 + "1", "brackets"),
        "index.txt": ("X0*X999999999\nZ0*Z1", "limit"),
        "wide.txt": ("X" * 10**6, "limit"),
        "wide.csv": ("1," * 500_000, "limits"),
        "tall.csv": ("1\n" * 2_000_000, "limit"),
        "large.txt": (bytes(5 << 20), "limit"),
        "circuit.experiment": ("H[an open tag", "tag wasn't closed"),
        "model.experiment": ("error[an open tag", "tag wasn't closed"),
        "repeat.stim": (f"REPEAT {huge} {{\nCX 0 1\n}}\nMR 1", "limit"),
        "empty.stim": (f"REPEAT {huge} {{\nREPEAT {huge} {{\n}}\n}}", "limit"),
        "deep.stim": ("REPEAT 1 {\n" * 90_000 + "}\n" * 90_000, "limit"),
        "qubit.stim": ("R 10000000\nCX 0 10000000\nM 10000000", "limit"),
        "targets.stim": ("H" + " 0" * 2_000_000, "limit"),
        "results.stim": ("R 1\nCX 0 1\nM" + " 1" * 50_000, "limit"),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, to read the process's size from /proc")
def test_oversize_input_is_refused_under_a_memory_cap(tmp_path):
    causes = {f"{family}:99999": "limit" for family in ("color", "color488", "surface")}
    for name, (content, cause) in oversize_files().items():
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        causes[str(tmp_path / name)] = cause
    child = subprocess.run([sys.executable, "-c", CHILD, *causes], cwd=ROOT, capture_output=True, text=True)
    assert child.returncode == 0, child.stderr
    for (source, cause), line in zip(causes.items(), child.stdout.splitlines(), strict=True):
        assert cause in json.loads(line).replace(source, ""), source
