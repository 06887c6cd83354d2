"""A real-time decoder for flag fault-tolerant quantum error correction."""

from ._code import Code
from ._effects import Fault
from ._errors import DecoderError, InputError, NoReplyError, RefusedError
from ._extraction import Extraction
from ._load_code import load_code
from ._noise import Noise
from ._stage import Checks, Parity, Stage

__all__ = [
    "Checks",
    "Code",
    "DecoderError",
    "Extraction",
    "Fault",
    "InputError",
    "NoReplyError",
    "Noise",
    "Parity",
    "RefusedError",
    "Stage",
    "load_code",
]
