"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is ever unpickled."""

import io
import math
import tokenize
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.gf2 import Matrix
from ..._base.text_input import MAX_FILE_BYTES
from ..matrix_input import LIMITS, binary_matrix, require_shape
from .contents import Contents, role_of

_MAX_MEMBERS = 32
_DAMAGE = (ValueError, TypeError, SyntaxError, EOFError, OverflowError, RecursionError, tokenize.TokenError)


def read_npy(content: bytes, name: str) -> Contents:
    return Contents(unnamed=[binary_matrix(_array(content, name), name)])


def read_npz(content: bytes, name: str) -> Contents:
    """One sparse matrix, or dense arrays. Where some have names such as hx, the others are not read."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
            if len(members) > _MAX_MEMBERS:
                raise InputError(f"{name} holds {len(members)} files, but the limit is {_MAX_MEMBERS}.")
            if not all(info.filename.endswith(".npy") for info in members.values()):
                raise InputError(f"{name} is a zip file, but not an .npz file. Save a spreadsheet as CSV.")
            wanted = list(filter(role_of, members)) or list(members)
            arrays = {key: _member(archive, members[key], f"{key} in {name}") for key in wanted}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError, *_DAMAGE) as error:
        raise InputError(f"{name} is a damaged .npz file: {error}.") from error
    if {"format", "shape", "data"} <= arrays.keys():
        return Contents(unnamed=[_sparse(arrays, name)])
    contents = Contents()
    for key, array in arrays.items():
        if len(arrays) > 1 and not role_of(key) and not key.startswith("arr_"):
            raise InputError(f"{name} holds the arrays {', '.join(arrays)}. Name the checks hx and hz.")
        contents.add_matrix(role_of(key), binary_matrix(array, f"{key} in {name}"), name)
    return contents


def _member(archive: zipfile.ZipFile, info: zipfile.ZipInfo, name: str) -> NDArray[Any]:
    if info.file_size > MAX_FILE_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB.")
    # The other methods cannot be unpacked a limited amount at a time.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is compressed by a method that NumPy does not use.")
    with archive.open(info) as file:
        return _array(file.read(MAX_FILE_BYTES), name)


def _array(content: bytes, name: str) -> NDArray[Any]:
    file = io.BytesIO(content)
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, is_fortran, dtype = read_header(file)
    except (MemoryError, *_DAMAGE) as error:
        raise InputError(f"{name} has a damaged .npy header.") from error
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which are never loaded because they could run code. "
            "Save an array of integers, or use scipy.sparse.save_npz for a sparse matrix."
        )
    size = math.prod(shape) * dtype.itemsize
    if size > MAX_FILE_BYTES:
        raise InputError(f"{name} declares the shape {shape}, but {LIMITS}.")
    if len(content) - file.tell() != size:
        raise InputError(
            f"{name} should hold one array of {size} bytes, but has {len(content) - file.tell()}."
        )
    try:
        return np.frombuffer(file.read(), dtype).reshape(shape, order="F" if is_fortran else "C")
    except _DAMAGE as error:
        raise InputError(f"{name} has a damaged .npy header.") from error


def _sparse(arrays: dict[str, NDArray[Any]], name: str) -> Matrix:
    from scipy import sparse  # slow to import

    if arrays["shape"].shape != (2,) or arrays["shape"].dtype.kind not in "iu":
        raise InputError(f"{name} must hold a sparse matrix with two dimensions.")
    shape = tuple(arrays["shape"].tolist())
    require_shape(name, shape)
    try:
        layout = arrays["format"].astype(str).item()
        data = arrays["data"].astype(float, casting="same_kind")
        if layout == "coo":
            where = tuple(arrays["coords"]) if "coords" in arrays else (arrays["row"], arrays["col"])
            matrix = sparse.coo_array((data, where), shape=shape)
        elif layout == "dia":
            matrix = sparse.dia_array((data, arrays["offsets"]), shape=shape)
        else:
            kind = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[layout]
            # SciPy's native code trusts the indices, and its own check skips a matrix that claims no entries.
            if (np.diff(arrays["indptr"].astype(np.int64)) < 0).any():
                raise ValueError("its index pointers decrease")
            matrix = kind((data, arrays["indices"], arrays["indptr"]), shape=shape)
            matrix.check_format(full_check=True)
    except (KeyError, ZeroDivisionError, *_DAMAGE) as error:
        raise InputError(f"{name} holds a damaged sparse matrix: {error}.") from error
    return binary_matrix(matrix, name)
