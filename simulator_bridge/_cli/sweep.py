"""Sample logical error rates over a grid of codes, noise rates and decoders, into a CSV file."""

import argparse
import secrets
import signal

from decoder_rt import InputError
from decoder_rt.command_line import report, text_table

from .._base.count_options import count
from .._sweep.grid import add_grid_options, build_grid
from .._sweep.point import labels

_ABOUT_GRID = """It may have 100,000 points. An option that a decoder ignores does not multiply that decoder's
points. The rates of LOW:HIGH:N are rounded to three digits. History weighs faults by each point's noise. A
round with its own noise takes no noise options, and its points have no p. --sampler faults draws each fault
with its true probability, and counts the shots with no fault without running them. Its distribution is that
of --sampler circuit, unless your own noise has channels that Stim can only approximate as independent faults,
such as PAULI_CHANNEL_2. In a --settings file, several values are a list: idle-ratio = [0, 0.1, 1]."""

_ABOUT_SAMPLING = """Shots run in chunks, and Ctrl-C or SIGTERM loses only those in hand. A last line that a
crash cut short is dropped, with a warning. A file that is not in sinter's format, or that another sweep is
writing, is refused, and rows from other tools stay as they are. Each image is built once, and the workers
share a copy in $TMPDIR, which needs room for it."""

_ABOUT_JSON = """output, seed, new_shots and points. A point has strong_id, metadata, shots, errors, guesses,
error_rate and mean_rounds. The last two are for one cycle, and each has value, low and high."""


def add_options(parser: argparse.ArgumentParser) -> None:
    add_grid_options(parser)
    parser.add_argument_group("how the grid is made", _ABOUT_GRID)
    group = parser.add_argument_group("sampling", _ABOUT_SAMPLING)
    group.add_argument(
        "--output", metavar="FILE", default="sweep.csv", help="the file to add to (default: sweep.csv)"
    )
    group.add_argument(
        "--max-shots",
        "--shots",
        type=count,
        default=100_000,
        metavar="N",
        help="the shots of each point, with those that the file has (default: 100000)",
    )
    group.add_argument(
        "--max-errors", type=count, metavar="N", help="end a point after the chunk that reaches N errors"
    )
    group.add_argument(
        "--seed",
        type=int,
        metavar="N",
        help="makes the counts repeatable, for the same releases of decoder-rt, Stim and NumPy on one kind "
        "of CPU; no two chunks of a file share random numbers (default: random)",
    )
    group.add_argument("--workers", type=count, metavar="N", help="processes (default: one for each core)")
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on the Dask cluster with this scheduler; workers may join and leave, and should have one "
        "thread each, since part of the work holds Python's lock",
    )
    parser.add_argument_group("the keys of --json", _ABOUT_JSON)


def run(options: argparse.Namespace) -> int:
    from .._sweep.collect import Limits, collect
    from .._sweep.csv_file import open_sweep
    from .._sweep.statistics import Sample
    from .._sweep.workers import dask_workers, local_workers, usable_cores

    if options.seed is not None and options.seed < 0:
        raise InputError(f"The seed must be zero or more, not {options.seed}.")
    if options.scheduler is not None and not options.scheduler.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    if options.scheduler and options.workers:
        raise InputError("A Dask cluster has its own workers, so --workers does not apply with --scheduler.")
    seed = secrets.randbits(53) if options.seed is None else options.seed
    limits = Limits(options.max_shots, options.max_errors)
    points, images = build_grid(options)

    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with open_sweep(options.output) as file:
            before = sum(file.total(point).shots for point in points)
            if wanting := [point for point in points if not limits.reached_by(file.total(point))]:
                images = {point.image_key: images[point.image_key] for point in wanting}
                with (
                    dask_workers(images, options.scheduler)
                    if options.scheduler
                    else local_workers(images, options.workers or usable_cores())
                ) as workers:
                    collect(wanting, limits, seed, workers, file)
            samples = [Sample(point, file.total(point)) for point in points]
    finally:
        signal.signal(signal.SIGTERM, handler)

    new_shots = sum(sample.stats.shots for sample in samples) - before
    shared, names = labels(points)
    rows = [
        [
            name,
            f"{sample.stats.shots:,}",
            f"{sample.stats.errors:,}",
            str(sample.rate),
            f"{sample.rounds.value:.2f}",
        ]
        for name, sample in zip(names, samples, strict=True)
    ]
    table = text_table(rows, header=["point", "shots", "errors", "error rate of a cycle (95%)", "rounds"])
    summaries = [sample.summary() for sample in samples]
    report(
        options,
        {"output": options.output, "seed": seed, "new_shots": new_shots, "points": summaries},
        f"{shared}\n{table}\n{new_shots:,} new shots are in {options.output}.",
    )
    return 0
