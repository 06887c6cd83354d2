"""Writes predicted observables in Stim's formats, to a file or a pipe."""

import os
import sys
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from ..._base.atomic_write import write_atomically
from ..._base.errors import InputError
from .layout import LONGEST_RUN, SHOTS_IN_A_GROUP, Rows, pack, unpack

STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1")


def write_observables(path: str, file_format: str, observables: int, batches: Iterable[Rows]) -> None:
    """A regular file is replaced only once all is written. A pipe gets each batch as it comes."""
    if file_format == "ptb64":
        batches = _in_whole_groups(batches)
    write_chunks(path, (_encode(rows, file_format, observables) for rows in batches))


def write_chunks(path: str, chunks: Iterable[bytes]) -> None:
    try:
        if path in STANDARD_OUTPUT:
            _write_each(sys.stdout.buffer, chunks)
        elif os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:
                _write_each(file, chunks)
        else:
            write_atomically(path, chunks)
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "standard output" if path == "-" else path
        raise InputError(f"Cannot write {name}: {error.strerror}.") from error


def _write_each(file: BinaryIO, chunks: Iterable[bytes]) -> None:
    for chunk in chunks:
        file.write(chunk)
        file.flush()


def _in_whole_groups(batches: Iterable[Rows]) -> Iterator[Rows]:
    rest: list[Rows] = []
    shots = 0
    for batch in batches:
        shots += len(batch)
        rows = np.concatenate([*rest, batch])
        whole = len(rows) - len(rows) % SHOTS_IN_A_GROUP
        rest = [rows[whole:]]
        if whole:
            yield rows[:whole]
    if shots % SHOTS_IN_A_GROUP:
        raise InputError(
            f"The format ptb64 holds a multiple of {SHOTS_IN_A_GROUP} shots, and there are {shots:,}. "
            "Write the predictions in another format."
        )


def _encode(rows: Rows, file_format: str, observables: int) -> bytes:
    if file_format == "b8":
        return rows.tobytes()
    bits = unpack(rows, observables)
    if file_format == "01":
        return np.pad(bits + ord("0"), [(0, 0), (0, 1)], constant_values=ord("\n")).tobytes()
    if file_format == "ptb64":
        groups = bits.reshape(-1, SHOTS_IN_A_GROUP, observables)
        return pack(groups.transpose(0, 2, 1).reshape(-1, SHOTS_IN_A_GROUP)).tobytes()
    # Few predictions differ, so each is spelled out only once.
    distinct, which = np.unique(bits, axis=0, return_inverse=True)
    records = [_sparse_record(np.flatnonzero(shot).tolist(), file_format, observables) for shot in distinct]
    return b"".join([records[index] for index in which.ravel().tolist()])


def _sparse_record(flipped: list[int], file_format: str, observables: int) -> bytes:
    if file_format == "hits":
        return f"{','.join(map(str, flipped))}\n".encode()
    if file_format == "dets":
        return f"shot{''.join(f' L{index}' for index in flipped)}\n".encode()
    runs = []
    for previous, one in zip([-1, *flipped], [*flipped, observables], strict=True):
        full_runs, zeros = divmod(one - previous - 1, LONGEST_RUN)
        runs += [LONGEST_RUN] * full_runs + [zeros]
    return bytes(runs)
