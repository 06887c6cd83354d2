"""Reads an experiment: a Stim circuit with detectors, or a detector error model."""

import os
import re
from dataclasses import dataclass
from typing import TypeAlias

import stim

from .._base.errors import InputError
from .._base.text_input import read_text

MAX_FILE_BYTES = 256 << 20
MAX_DETECTORS = 1 << 40  # With every loop written out.
MAX_OBSERVABLES = 256
MAX_QUBITS = 1 << 20
MAX_LOOP_DEPTH = 8

ExperimentSource: TypeAlias = stim.Circuit | stim.DetectorErrorModel | str | os.PathLike[str]

# Both languages have `detector` and `repeat`, in any case. These three are the error model's alone.
_MODEL_INSTRUCTION = re.compile(
    r"^\s*(error|shift_detectors|logical_observable)\b", re.MULTILINE | re.IGNORECASE
)
_MODEL_DETECTOR = re.compile(r"^\s*detector\b[^#\n]*\sD\d", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Experiment:
    """A circuit and its error model, or a model alone. `name` stands for it in messages."""

    name: str
    model: stim.DetectorErrorModel
    circuit: stim.Circuit | None


def load_experiment(source: ExperimentSource) -> Experiment:
    """From one of Stim's objects, or from the path of a file."""
    if isinstance(source, stim.Circuit):
        return _from_circuit(source, "The circuit")
    if isinstance(source, stim.DetectorErrorModel):
        _check_size(source, "The error model")
        return Experiment("The error model", source, None)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "An experiment is a stim.Circuit, a stim.DetectorErrorModel or the path of a file, "
            f"not a {type(source).__name__}."
        )
    return parse_experiment(read_text(source, MAX_FILE_BYTES), os.fspath(source))


def parse_experiment(text: str, name: str) -> Experiment:
    """The text itself, not a file's ending, says whether it is a circuit or a model."""
    is_model = bool(_MODEL_INSTRUCTION.search(text) or _MODEL_DETECTOR.search(text))
    _check_depth(text, name)
    text += "\n"  # If a text ends inside a tag, Stim reads on until the memory is full.
    try:
        parsed = stim.DetectorErrorModel(text) if is_model else stim.Circuit(text)
    except (ValueError, IndexError) as error:
        kind = "detector error model" if is_model else "circuit"
        raise InputError(f"{name} is not a Stim {kind}: {error}") from error
    if not is_model:
        return _from_circuit(parsed, name)
    _check_size(parsed, name)
    return Experiment(name, parsed, None)


def _check_depth(text: str, name: str) -> None:
    """Before Stim reads the text, since its parser recurses."""
    depth = 0
    for brace in re.findall(r"#.*|\[[^\]\n]*\]|([{}])", text) if "{" in text else []:
        depth += {"{": 1, "}": -1, "": 0}[brace]
        if depth > MAX_LOOP_DEPTH:
            raise InputError(f"{name} nests its loops more than {MAX_LOOP_DEPTH} deep, which is the limit.")


def _check_size(experiment: stim.Circuit | stim.DetectorErrorModel, name: str) -> None:
    if not experiment.num_detectors:
        raise InputError(f"{name} has no detectors, so there is nothing to decode.")
    sizes = [
        ("detectors", experiment.num_detectors, MAX_DETECTORS),
        ("observables", experiment.num_observables, MAX_OBSERVABLES),
        ("qubits", experiment.num_qubits if isinstance(experiment, stim.Circuit) else 0, MAX_QUBITS),
    ]
    for what, size, limit in sizes:
        if size > limit:
            raise InputError(f"{name} has {size:,} {what}, and the limit is {limit:,}.")


def _from_circuit(circuit: stim.Circuit, name: str) -> Experiment:
    _check_size(circuit, name)
    if " rec[-0]" in str(circuit):  # Stim parses it, and only some of its tools refuse it.
        raise InputError(f"{name} names rec[-0], which is no measurement. The latest one is rec[-1].")
    try:
        # The pieces only help to find the sides. Faults that Stim cannot take apart stay whole.
        model = circuit.detector_error_model(
            decompose_errors=True, ignore_decomposition_failures=True, approximate_disjoint_errors=True
        )
    except (ValueError, IndexError) as error:
        raise InputError(f"{name} has no error model. Stim says: {error}") from error
    return Experiment(name, model, circuit.copy())
