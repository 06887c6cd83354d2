"""Decode a file of shots from any Stim experiment, and predict their observables."""

import argparse
import logging
import os
import sys
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from time import monotonic
from typing import IO, Any

import numpy as np

from .._base.errors import InputError
from .._experiment.experiment import Experiment, load_experiment
from .._experiment.experiment_decoder import DEFAULT_EFFORT, EFFORTS, ExperimentDecoder, check_effort
from .._experiment.shot_files.layout import FORMATS, Layout, Rows
from .._experiment.shot_files.reader import ShotReader, open_shots
from .._experiment.shot_files.source import ShotSource
from .._experiment.shot_files.writer import STANDARD_OUTPUT, write_chunks, write_observables
from ..command_line import Progress, report, text_table
from .post_selection import PostSelection

_QUIET_SECONDS = 2.0  # A shorter run shows no progress.
_UNEXPLAINED_LISTED = 100
_COPIED_BYTES = 1 << 20
_COUNTS_SHOWN = ("shots", "errors", "expected_errors", "out_of_work", "unexplained")
_JSON_KEYS = (
    "shots counts all, whatever their outcome. errors counts those with any observable wrong, given "
    "--obs-in, appended observables or raw measurements. expected_errors is the sum of the probabilities of "
    "being wrong. out_of_work and unexplained count those outcomes, and first_unexplained lists the first "
    "100, from 0. post_selection is null, or its two options with the shots, errors and expected_errors of "
    "the shots kept; the files still have every shot. effort is as given."
)

_log = logging.getLogger(__name__)


def add_options(parser: argparse.ArgumentParser) -> None:
    def add(group: argparse._ActionsContainer, name: str, **details: Any) -> None:
        """Also with underscores, as PyMatching and Stim spell it."""
        group.add_argument(*dict.fromkeys([f"--{name}", f"--{name.replace('-', '_')}"]), **details)

    def add_format(group: argparse._ActionsContainer, name: str) -> None:
        add(group, f"{name}-format", choices=FORMATS, default="01", help="(default: 01)")

    group = parser.add_argument_group("decoder")
    group.add_argument(
        "--experiment", "--dem", metavar="FILE", help="a Stim circuit with detectors, or an error model"
    )
    group.add_argument(
        "--effort",
        type=int,
        default=DEFAULT_EFFORT,
        metavar="N",
        help=f"from {EFFORTS[0]}, the quickest, to {EFFORTS[-1]}, the most accurate (default: %(default)s)",
    )
    group.add_argument(
        "--allow-unexplained", action="store_true", help="count the shots that no faults explain, and go on"
    )
    group.add_argument(
        "--enable_correlations", action="store_true", help="PyMatching's option; here they are always used"
    )
    group = parser.add_argument_group("shots")
    group.add_argument(
        "--in", dest="shots", default="-", metavar="FILE", help="detection events (default: standard input)"
    )
    add_format(group, "in")
    add(
        group,
        "in-includes-appended-observables",
        action="store_true",
        help="count errors from the flips that end each shot, such as L0 in the format dets",
    )
    group.add_argument("--measurements", action="store_true", help="--in holds raw measurements instead")
    group.add_argument(
        "--sweep",
        metavar="FILE",
        help="the sweep bits of those measurements (default: all 0, with a warning)",
    )
    add_format(group, "sweep")
    add(group, "obs-in", metavar="FILE", help="the actual flips of the observables, to count errors")
    add_format(group, "obs-in")
    group = parser.add_argument_group("predictions")
    group.add_argument(
        "--out",
        metavar="FILE",
        help="(default: standard output, which sends the counts to standard error; or nowhere with --json)",
    )
    add_format(group, "out")
    group.add_argument(
        "--probabilities-out", metavar="FILE", help="a line for each shot: the probability that it is wrong"
    )
    group = parser.add_argument_group("post-selection, which is reported beside the count of all shots")
    group.add_argument(
        "--max-error-probability", type=float, metavar="P", help="drop each shot that is likelier to be wrong"
    )
    group.add_argument(
        "--drop-least-sure",
        type=float,
        metavar="SHARE",
        help="drop this share of the shots; only this makes memory grow with them, by 9 bytes each",
    )
    parser.add_argument_group("the keys of --json", _JSON_KEYS)


@dataclass
class _Counts:
    """Every shot is in `shots` and, if predicted wrongly, in `errors`, whatever its outcome."""

    shots: int = 0
    errors: int = 0
    expected_errors: float = 0.0
    out_of_work: int = 0
    unexplained: int = 0
    first_unexplained: list[int] = field(default_factory=list)


def run(options: argparse.Namespace) -> int:
    _check_options(options)
    selection = PostSelection(options)
    experiment = load_experiment(options.experiment)
    output = options.out or (None if options.json else "-")
    counts = _Counts()
    with ExitStack() as stack:
        source = _open_source(options, experiment, stack)
        decoder = _decoder_of(experiment, options.effort)
        # The probabilities wait there, so that a run that fails leaves their file unchanged too.
        lines = stack.enter_context(tempfile.TemporaryFile()) if options.probabilities_out else None
        predictions = _predict(decoder, source, counts, selection, lines, options.allow_unexplained)
        if output:
            write_observables(output, options.out_format, decoder.num_observables, predictions)
        else:
            deque(predictions, maxlen=0)
        if lines:
            lines.seek(0)
            write_chunks(options.probabilities_out, iter(partial(lines.read, _COPIED_BYTES), b""))

    result = vars(counts) | {"effort": options.effort}
    result["post_selection"] = selection.finish() if selection.is_wanted else None
    if not (options.obs_in or options.in_includes_appended_observables or options.measurements):
        del result["errors"]
        (result["post_selection"] or {}).pop("errors", None)
    if counts.unexplained:
        _log.warning(
            f"No faults explain {counts.unexplained:,} of the shots, so their predictions are guesses. "
            f"The first is shot {counts.first_unexplained[0]:,}."
        )
    if output in STANDARD_OUTPUT or options.probabilities_out in STANDARD_OUTPUT:
        print(_as_text(result), file=sys.stderr)
    else:
        report(options, result, _as_text(result))
    return 0


def _check_options(options: argparse.Namespace) -> None:
    if not options.experiment:
        raise InputError("Say which experiment the shots are from, as in --experiment circuit.stim.")
    check_effort(options.effort)
    if options.sweep and not options.measurements:
        raise InputError("--sweep applies only to raw measurements, which need --measurements.")
    if options.in_includes_appended_observables and options.measurements:
        raise InputError("Raw measurements have no observables appended: the circuit derives them.")
    outputs = {"out": options.out, "probabilities-out": options.probabilities_out}
    for name, path in outputs.items():
        if options.json and path in STANDARD_OUTPUT:
            raise InputError(f"--json takes standard output, so --{name} must name a file.")
    inputs = {"in": options.shots, "sweep": options.sweep, "obs-in": options.obs_in}
    for name, path in (inputs | outputs).items():
        if path == "":
            raise InputError(f"--{name} needs the name of a file.")
    if len(piped := [f"--{name}" for name, path in inputs.items() if path == "-"]) > 1:
        raise InputError(f"{' and '.join(piped)} cannot share standard input. Name a file.")
    if options.shots == "-" and sys.stdin.isatty():
        raise InputError("Give the shots with --in FILE, or through a pipe.")
    read = inputs | {"experiment": options.experiment, "settings": options.settings}
    for name, path in outputs.items():
        _require_no_overwriting(name, path, read)
    if options.probabilities_out:
        places = [
            "-" if path in STANDARD_OUTPUT else os.path.realpath(path)
            for path in (options.out or "-", options.probabilities_out)
        ]
        if places[0] == places[1]:
            raise InputError("The predictions and --probabilities-out need a file each.")


def _require_no_overwriting(output_name: str, output: str | None, inputs: dict[str, str | None]) -> None:
    if output and output != "-" and os.path.isfile(output):
        for name, path in inputs.items():
            read = "/dev/stdin" if path == "-" else path
            if read and os.path.exists(read) and os.path.samefile(read, output):
                raise InputError(f"--{output_name} would overwrite {output}, which --{name} reads.")


def _open_source(options: argparse.Namespace, experiment: Experiment, stack: ExitStack) -> ShotSource:
    def open_file(path: str, file_format: str, layout: Layout) -> ShotReader:
        return stack.enter_context(open_shots(path, file_format, layout))

    circuit, observables = experiment.circuit, experiment.model.num_observables
    if not observables:
        raise InputError(f"{experiment.name} has no observables, so there is nothing to predict.")
    sweep = actual = None
    if not options.measurements:
        # The format dets labels each bit, and Stim writes the observables into it unasked.
        is_appended = options.in_includes_appended_observables or options.in_format == "dets"
        layout = Layout(detectors=experiment.model.num_detectors, observables=observables * is_appended)
    elif circuit is None:
        raise InputError(
            f"{experiment.name} is an error model, which does not say how measurements make detectors. "
            "Give the circuit, or convert the measurements with `stim m2d`."
        )
    elif not circuit.num_measurements:
        raise InputError(f"{experiment.name} has no measurements.")
    else:
        layout = Layout(measurements=circuit.num_measurements)
        if options.sweep and not circuit.num_sweep_bits:
            raise InputError(f"{experiment.name} has no sweep bits, so --sweep does not apply.")
        if options.sweep:
            sweep = open_file(options.sweep, options.sweep_format, Layout(sweep_bits=circuit.num_sweep_bits))
        elif circuit.num_sweep_bits:
            _log.warning(f"{experiment.name} has sweep bits. Without --sweep, they are all taken to be 0.")
    shots = open_file(options.shots, options.in_format, layout)
    if options.obs_in:
        actual = open_file(options.obs_in, options.obs_in_format, Layout(observables=observables))
    return ShotSource(shots, sweep, actual, circuit)


def _decoder_of(experiment: Experiment, effort: int) -> ExperimentDecoder:
    """Not from the experiment's file, since that may be a pipe, which can be read only once."""
    try:
        return ExperimentDecoder(experiment.circuit or experiment.model, effort=effort)
    except InputError as error:
        raise InputError(f"{experiment.name}: {error}") from error


def _predict(
    decoder: ExperimentDecoder,
    source: ShotSource,
    counts: _Counts,
    selection: PostSelection,
    lines: IO[bytes] | None,
    allow_unexplained: bool,
) -> Iterator[Rows]:
    size = source.shots.size
    progress = Progress("Decoding", total=size) if size else Progress("Decoding", unit="shots")
    started, is_shown = monotonic(), False

    def show(bytes_done: int, *, last: bool) -> None:
        note = f"{counts.shots:,} shots" if size else ""
        progress.show(bytes_done if size else counts.shots, note, last=last)

    for events, actual in source.batches():
        if is_shown := monotonic() - started >= _QUIET_SECONDS:
            show(source.shots.bytes_read, last=False)
        prediction = decoder.decode_batch(events, bit_packed=True, allow_unexplained=True)
        unexplained = (counts.shots + np.flatnonzero(prediction.unexplained)).tolist()
        if unexplained and not allow_unexplained:
            raise InputError(
                f"{source.shots.name}: no faults of the experiment explain shot {unexplained[0]:,}, counting "
                "from 0. The shots may be of another experiment, or the experiment may lack some noise. "
                "To count such shots and go on, add --allow-unexplained."
            )
        counts.shots += len(events)
        counts.out_of_work += int(prediction.out_of_work.sum())
        counts.unexplained += len(unexplained)
        counts.first_unexplained = (counts.first_unexplained + unexplained)[:_UNEXPLAINED_LISTED]
        failed = (prediction.observables != (prediction.observables if actual is None else actual)).any(
            axis=1
        )
        counts.errors += int(failed.sum())
        counts.expected_errors += float(prediction.error_probability.sum())
        selection.add(prediction.error_probability, failed)
        if lines:
            lines.write(b"".join([b"%.9f\n" % value for value in prediction.error_probability.tolist()]))
        yield prediction.observables
    if is_shown:
        show(size or 0, last=True)


def _as_text(result: dict[str, Any]) -> str:
    kept = result["post_selection"] or {}
    counts = [(name, result[name]) for name in _COUNTS_SHOWN if name in result]
    counts += [(f"{name} kept", kept[name]) for name in _COUNTS_SHOWN if name in kept]
    rows = [[name.replace("_", " "), f"{round(count, 2):,}"] for name, count in counts]
    return text_table(rows, numbers=True)
