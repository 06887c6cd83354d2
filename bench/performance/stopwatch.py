"""The engine's own time for recorded shots, measured in C."""

import ctypes
import os
import subprocess
from functools import cache
from pathlib import Path

import numpy as np

from decoder_rt import Checks, Decoder
from decoder_rt._base.wire import BASES
from decoder_rt._engine import ffi, lib
from decoder_rt._session.batch import _reply_dtype

from ..pages import ROOT
from .shots import Shots

_CHUNK = 1000  # Shots. Their requests stay in the cache, as a controller's would.

_FIELDS = {
    "kind": "<u4",
    "option": "<u4",
    "block": "<u8",
    "sequence": "<u8",
    "bits": "(32,)u1",
    "flags": "(32,)u1",
}
REQUEST = np.dtype(
    {
        "names": list(_FIELDS),
        "formats": list(_FIELDS.values()),
        "offsets": [ffi.offsetof("drt_request", name) for name in _FIELDS],
        "itemsize": ffi.sizeof("drt_request"),
    }
)


@cache
def compiled(source: str) -> ctypes.CDLL:
    """A C or C++ file of this folder, as a library."""
    library = ROOT / "build" / "bench" / f"{source}.so"
    library.parent.mkdir(parents=True, exist_ok=True)
    compiler = os.environ.get("CC", "cc") if source.endswith(".c") else os.environ.get("CXX", "c++")
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    flags += [f"-I{ROOT}/csrc/{folder}" for folder in ("include", "core", "host")]
    own_copy = library.with_suffix(f".{os.getpid()}")  # Another process may be loading the library.
    subprocess.run([compiler, *flags, Path(__file__).with_name(source), "-o", own_copy], check=True)
    own_copy.replace(library)
    return ctypes.CDLL(str(library))


def time_groups(decoder: Decoder, requests: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The seconds that each group of requests takes, and its last reply."""
    ends = np.ascontiguousarray(ends, dtype=np.int64)
    replies = np.ones(len(ends) * ffi.sizeof("drt_reply") // 8, dtype=np.uint64)
    nanoseconds = np.ones(len(ends), dtype=np.int64)
    native = [
        int(ffi.cast("uintptr_t", at)) for at in (ffi.addressof(lib, "drt_engine_execute"), decoder._engine)
    ]
    arguments = [
        *native,
        requests.ctypes.data,
        ends.ctypes.data,
        len(ends),
        replies.ctypes.data,
        nanoseconds.ctypes.data,
    ]
    if compiled("stopwatch.c").time_groups(*map(ctypes.c_size_t, arguments)):
        raise RuntimeError("The engine refused a recorded request.")
    return nanoseconds * 1e-9, replies.view(_reply_dtype(32))


def requests_of(shots: Shots, part: slice) -> np.ndarray:
    """For each shot in turn: open a tracked block, the rounds, the readout, and close."""
    rounds = shots.rounds[part].astype(int)
    starts = np.cumsum(rounds + 3) - (rounds + 3)
    requests = np.zeros((rounds + 3).sum(), dtype=REQUEST)
    requests["sequence"] = np.arange(len(requests)) - np.repeat(starts, rounds + 3)
    requests["kind"], requests["option"] = lib.DRT_REQUEST_ROUND, Checks.BOTH
    shot, number = np.nonzero(np.arange(shots.syndromes.shape[1]) < rounds[:, None])
    for name, rows in (("bits", shots.syndromes[part]), ("flags", shots.flags[part])):
        requests[name][starts[shot] + 1 + number, : rows.shape[2]] = rows[shot, number]
    readouts = starts + rounds + 1
    requests["bits"][readouts, : shots.data.shape[1]] = shots.data[part]
    requests["kind"][starts], requests["option"][starts] = lib.DRT_REQUEST_OPEN, lib.DRT_TRACKED
    requests["kind"][readouts], requests["option"][readouts] = lib.DRT_REQUEST_READOUT, BASES[shots.basis]
    requests["kind"][readouts + 1] = lib.DRT_REQUEST_CLOSE
    return requests


def time_shots(decoder: Decoder, shots: Shots) -> tuple[np.ndarray, np.ndarray]:
    """For each shot, the seconds from its first round to its result, and that result's reply."""
    seconds, replies = [], []
    for start in range(0, len(shots), _CHUNK):
        requests = requests_of(shots, slice(start, start + _CHUNK))
        marks = np.isin(requests["kind"], [lib.DRT_REQUEST_OPEN, lib.DRT_REQUEST_READOUT])
        times, last = time_groups(decoder, requests, np.append(np.flatnonzero(marks) + 1, len(requests)))
        seconds.append(times[1::2])
        replies.append(
            last[["logical", "confidence", "path"]][1::2].astype(
                [("logical", "u4"), ("confidence", "u1"), ("path", "u1")]
            )
        )
    return np.concatenate(seconds), np.concatenate(replies)


def time_messages(decoder: Decoder, shots: Shots, repeats: int) -> np.ndarray:
    """The seconds of each round and readout, with a row for each repeat."""
    parts = []
    for start in range(0, len(shots), _CHUNK):
        requests = requests_of(shots, slice(start, start + _CHUNK))
        ends = np.arange(1, len(requests) + 1)
        seconds = np.array([time_groups(decoder, requests, ends)[0] for _ in range(repeats)])
        parts.append(seconds[:, _is_round_or_readout(requests)])
    return np.hstack(parts)


def time_with_idle_work(decoder: Decoder, shots: Shots, repeats: int) -> tuple[np.ndarray, np.ndarray]:
    """As `time_messages`, and the same for the work that each leaves, which is all done before the next."""
    native = [
        ffi.addressof(lib, "drt_engine_execute"),
        ffi.addressof(lib, "drt_engine_work"),
        decoder._engine,
    ]
    addresses, parts = [int(ffi.cast("uintptr_t", at)) for at in native], []
    for start in range(0, len(shots), _CHUNK):
        requests = requests_of(shots, slice(start, start + _CHUNK))
        nanoseconds = np.ones((repeats, 2, len(requests)), dtype=np.int64)
        for replies, work in nanoseconds:
            arguments = [
                *addresses,
                requests.ctypes.data,
                len(requests),
                replies.ctypes.data,
                work.ctypes.data,
            ]
            if compiled("stopwatch.c").time_with_idle_work(*map(ctypes.c_size_t, arguments)):
                raise RuntimeError("The engine refused a recorded request.")
        parts.append(nanoseconds[:, :, _is_round_or_readout(requests)])
    seconds = 1e-9 * np.concatenate(parts, axis=2)
    return seconds[:, 0], seconds[:, 1]


def _is_round_or_readout(requests: np.ndarray) -> np.ndarray:
    return np.isin(requests["kind"], [lib.DRT_REQUEST_ROUND, lib.DRT_REQUEST_READOUT])
