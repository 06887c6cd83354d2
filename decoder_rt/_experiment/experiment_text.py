"""An experiment as its author wrote it, which is what a recording keeps and a fingerprint identifies."""

import hashlib
import os
from typing import NamedTuple

from .._base.text_input import read_text
from .experiment import MAX_FILE_BYTES, Experiment, ExperimentSource, load_experiment, parse_experiment


class ExperimentText(NamedTuple):
    """Stim's own printing would not do, since it rounds probabilities and may change with its version."""

    name: str
    text: str

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "ExperimentText":
        return cls(os.fspath(path), read_text(path, MAX_FILE_BYTES))

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]


def load_with_text(source: ExperimentSource | ExperimentText) -> tuple[Experiment, ExperimentText]:
    if isinstance(source, str | os.PathLike):
        source = ExperimentText.read(source)
    if isinstance(source, ExperimentText):
        return parse_experiment(source.text, source.name), source
    experiment = load_experiment(source)
    return experiment, ExperimentText(experiment.name.lower(), str(source))
