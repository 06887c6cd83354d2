"""A real-time decoder for flag fault-tolerant quantum error correction."""

from ._base.errors import DecoderError, InputError, NoReplyError, RefusedError
from ._base.stim_loops import unrolls_within
from ._circuits.extraction import Extraction
from ._circuits.fault_effects import Fault
from ._circuits.fault_locations import FaultSite
from ._circuits.herald_sites import Site, SiteEffects
from ._circuits.noise import Noise
from ._circuits.stage import Checks, Parity, Stage
from ._codes.code import Code
from ._codes.load_code import load_code
from ._experiment.experiment_decoder import ExperimentDecoder, Prediction
from ._experiment.sinter_decoders import sinter_decoders
from ._image.image import Image
from ._image.settings import Settings
from ._old_paths import register_old_paths as _register_old_paths
from ._session.batch import Batch
from ._session.client import Client
from ._session.decoder import Decoder
from ._session.replies import DecodePath, Readout, Stop
from ._session.session import Basis, Block, Session
from ._session.stream import Observables, Stream
from ._session.stream_decoder import StreamDecoder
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
    "ExperimentDecoder",
    "Extraction",
    "Fault",
    "FaultSite",
    "Image",
    "InputError",
    "NoReplyError",
    "Noise",
    "Observables",
    "Parity",
    "Prediction",
    "Readout",
    "RefusedError",
    "Session",
    "Settings",
    "Site",
    "SiteEffects",
    "Stage",
    "Stop",
    "Stream",
    "StreamDecoder",
    "__version__",
    "load_code",
    "sinter_decoders",
    "unrolls_within",
]

_register_old_paths()
