"""What a recording is of: the keys of its header that say how to make its engine."""

from dataclasses import asdict, replace
from typing import Any

from .._base.errors import InputError
from .._circuits.noise import Noise
from .._engine import lib
from .._experiment.experiment_text import ExperimentText
from .._image.image import Image
from .._image.settings import Settings
from .._session.decoder import Decoder
from .._session.stream_decoder import StreamDecoder
from .segment import Segment

# Written only where they are in use, so that release 1.0 reads every other header.
_LATER_SETTINGS = ("rounds", "answer_first", "lightest_recovery")


def recorded_settings(settings: Settings, image: Image) -> Settings:
    """With the defaults filled in, and without the kernel, which changes no answer."""
    space = settings.space or ("exact" if image._has_trellis else "mim")
    return replace(settings, space=space, history=settings.keeps_history, kernel="best")


def subject_of(decoder: Decoder | StreamDecoder) -> dict[str, Any]:
    if isinstance(decoder, StreamDecoder):
        return {
            "protocol_version": lib.DRT_PROTOCOL_VERSION,
            "settings": {"effort": decoder.effort, "max_streams": decoder.max_streams},
            "experiment": {"name": decoder.info["name"], "text": decoder._text.text},
        }
    settings = asdict(recorded_settings(decoder.settings, decoder.image))
    return {
        "protocol_version": lib.DRT_PROTOCOL_VERSION,
        "settings": {name: value for name, value in settings.items() if value or name not in _LATER_SETTINGS},
        "description": decoder.image._description,
    }


class RecordedCode:
    """The subject of a recording of blocks.

    Attributes:
        name: The recording's.
        settings: Those of the service that wrote it.
        description: The code and its circuits.
    """

    def __init__(self, segment: Segment) -> None:
        self.name, subject = segment.name, segment.subject
        if not subject:
            raise InputError(f"{self.name} is not a decoder-rt recording, but may be the checkpoint of one.")
        try:
            self.settings = Settings(**subject["settings"] | {"noise": Noise(**subject["settings"]["noise"])})
            self.description: dict[str, Any] = subject["description"]
            self.fingerprint = self.description["fingerprint"]
            version = subject["protocol_version"]
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"The header of {self.name} is not valid: {error!r}") from error
        _check_version(version, self.name)


class RecordedExperiment:
    """The subject of a recording of streams.

    Attributes:
        name: The recording's.
        settings: The keywords of the `StreamDecoder` that wrote it.
        text: The experiment.
    """

    def __init__(self, segment: Segment) -> None:
        self.name, subject = segment.name, segment.subject
        try:
            self.settings: dict[str, int] = {
                key: subject["settings"][key] for key in ("effort", "max_streams")
            }
            self.text = ExperimentText(subject["experiment"]["name"], subject["experiment"]["text"])
            version = subject["protocol_version"]
        except (LookupError, TypeError) as error:
            raise InputError(f"The header of {self.name} is not valid: {error!r}") from error
        if not all(isinstance(field, str) for field in self.text):
            raise InputError(f"The header of {self.name} is not valid: its experiment is not text.")
        _check_version(version, self.name)


def _check_version(version: object, name: str) -> None:
    if version != lib.DRT_PROTOCOL_VERSION:
        raise InputError(f"{name} holds frames of protocol version {version}, which this release lacks.")
