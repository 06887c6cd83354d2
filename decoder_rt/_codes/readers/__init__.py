"""Readers of the files in which people keep codes. Each checks a size before it allocates."""

import re

from ..._base.errors import InputError
from ..._base.text_input import decode_text, printable, read_bytes
from .alist import is_alist, read_alist
from .contents import Contents
from .json_file import read_json
from .lines import cells, content_lines
from .matrix_market import read_matrix_market
from .numpy_file import read_npy, read_npz
from .rows import read_rows

__all__ = ["Contents", "cells", "content_lines", "read_contents"]

_NOT_READ = {
    b"\x80": "a Python pickle, which is never loaded because it could run code",
    b"\x1f\x8b": "compressed with gzip",
    b"MATLAB ": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
}
_YAML_LIST = re.compile(r"^[\w ]{1,40}:[ \t]*\n[ \t]*- ", re.MULTILINE)
_YAML_ROW = re.compile(r"^[ \t]*- [-\[]", re.MULTILINE)


def read_contents(path: str) -> Contents:
    """What a file holds. Its format is told from its content."""
    content, path = read_bytes(path), printable(path)
    if content.startswith(b"\x93NUMPY"):
        return read_npy(content, path)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_npz(content, path)
    for mark, what in _NOT_READ.items():
        if content.startswith(mark):
            raise InputError(f"{path} is {what}. Save the checks as .npy, .npz, JSON or plain text.")
    if path.lower().endswith((".stim", ".qasm")):
        raise InputError(f"{path} is a circuit, not a code. Give it to --extraction or Extraction.from_stim.")
    if path.lower().endswith(".dem"):
        raise InputError(f"{path} is a detector error model, not a code. Give it to --experiment.")
    text = decode_text(content, path)
    if banner := re.search(r"^[ \t]*%%?MatrixMarket\b.*", text, re.IGNORECASE | re.MULTILINE):
        return read_matrix_market(text, banner, path)
    if start := re.search(r"^[ \t]*\{", text, re.MULTILINE):
        return read_json(text, start.start(), path)
    if _YAML_LIST.search(text) and (path.lower().endswith((".yaml", ".yml")) or _YAML_ROW.search(text)):
        raise InputError(f"{path} is YAML, which is not read. Save the checks as JSON, .npy or plain text.")
    lines = content_lines(text, path)
    if path.lower().endswith(".alist") or is_alist(lines):
        return read_alist(lines, path)
    return read_rows(text, path)
