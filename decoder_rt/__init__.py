"""A real-time decoder for flag fault-tolerant quantum error correction."""

from ._batch import Batch
from ._client import Client
from ._code import Code
from ._decoder import Decoder
from ._effects import Fault
from ._errors import DecoderError, InputError, NoReplyError, RefusedError
from ._extraction import Extraction
from ._fault_sites import FaultSite
from ._image import Image
from ._load_code import load_code
from ._noise import Noise
from ._replies import DecodePath, Readout, Stop
from ._session import Basis, Block, Session
from ._settings import Settings
from ._stage import Checks, Parity, Stage
from ._version import __version__

__all__ = [
    "Basis",
    "Batch",
    "Block",
    "Checks",
    "Client",
    "Code",
    "DecodePath",
    "Decoder",
    "DecoderError",
    "Extraction",
    "Fault",
    "FaultSite",
    "Image",
    "InputError",
    "NoReplyError",
    "Noise",
    "Parity",
    "Readout",
    "RefusedError",
    "Session",
    "Settings",
    "Stage",
    "Stop",
    "__version__",
    "load_code",
]
