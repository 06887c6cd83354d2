"""The libzmq that pyzmq has loaded, for our C code, which is not linked to any."""

import ctypes
import sys
from typing import Any

import zmq.backend

from .._base.errors import DecoderError
from .._engine import ffi


def libzmq_function(name: str) -> Any:
    """Its address. A look-up in pyzmq's extension also searches the libraries that it was linked to."""
    extension = sys.modules[zmq.backend.Socket.__module__].__file__
    try:
        return ffi.cast("void *", ctypes.cast(ctypes.CDLL(extension)[name], ctypes.c_void_p).value)
    except (AttributeError, OSError) as error:
        raise DecoderError(
            f"This build of pyzmq does not expose {name}. Install its wheel from PyPI."
        ) from error
