"""The options of `serve` and `replay` for streams, and the decoder that they describe."""

import argparse

from .._base.errors import InputError
from .._experiment.experiment_decoder import DEFAULT_EFFORT, EFFORTS
from .._experiment.experiment_text import ExperimentText
from .._recording.subject import RecordedExperiment
from .._session.stream_decoder import StreamDecoder
from ..command_line import decoder_arguments


def add_stream_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("streams of a whole experiment, in place of a code").add_argument
    add("--experiment", metavar="FILE", help="a Stim circuit with detectors and noise, or an error model")
    add(
        "--effort",
        type=int,
        metavar="N",
        help=f"from {EFFORTS[0]} to {EFFORTS[-1]}: more is slower and more accurate "
        f"(default: {DEFAULT_EFFORT})",
    )


def refuse_stream_options(options: argparse.Namespace, reason: str) -> None:
    if options.experiment or options.effort is not None:
        raise InputError(
            f"{'--experiment' if options.experiment else '--effort'} is for streams, and {reason}."
        )


def stream_decoder_from(options: argparse.Namespace) -> StreamDecoder:
    return StreamDecoder(options.experiment, **_given_settings(options))


def stream_settings_over(
    recorded: RecordedExperiment, options: argparse.Namespace
) -> tuple[dict[str, int], list[str]]:
    """The keywords of the recorded decoder under the given options, and the names of those that changed.

    Any --experiment must be the recorded one.
    """
    given = _given_settings(options)
    if options.experiment and ExperimentText.read(options.experiment).text != recorded.text.text:
        raise InputError(f"{recorded.name} was recorded with another experiment than {options.experiment}.")
    return recorded.settings | given, [name for name in given if given[name] != recorded.settings[name]]


def _given_settings(options: argparse.Namespace) -> dict[str, int]:
    names = [word.partition("=")[0] for word in decoder_arguments(options)]
    names += ["--allow-distance-loss"] if getattr(options, "allow_distance_loss", False) else []
    if unused := [name for name in names if name != "--max-blocks"]:
        raise InputError(f"{', '.join(unused)} cannot be used with the streams of an experiment.")
    given = {"effort": options.effort, "max_streams": options.max_blocks}
    return {name: value for name, value in given.items() if value is not None}
