"""Measures tables of docs/performance.md and docs/results.md anew, and writes each as soon as it is done.

Several of these commands may run at once, but a timed table needs the machine to itself. The parts `peer`
and `experiment`, and `tesseract-evidence`, need the packages of bench/peers/requirements.txt.
"""

import argparse
import time
from pathlib import Path

from .catalogue import MEASUREMENTS, PARTS
from .pages import DOCS, ROOT, TRIAL, hardware, publish
from .run import Run


def _list_of_parts() -> str:
    lines = [
        f"  {part}: " + ", ".join(name + " (timed)" * MEASUREMENTS[name].is_timed for name in names)
        for part, names in PARTS.items()
    ]
    return "\n".join(["parts, and their tables:", *lines])


def _parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description=__doc__,
        epilog=_list_of_parts(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("names", nargs="+", choices=PARTS | MEASUREMENTS, metavar="NAME", help="a table, or a whole part")
    add("--release", type=Path, metavar="FOLDER", help="a build of release 1.0 (default: build it from git)")
    add(
        "--experiments",
        type=Path,
        default=ROOT.parent / "shared" / "experiments",
        metavar="FOLDER",
        help="the public circuits and hardware shots (default: ../shared/experiments)",
    )
    add = parser.add_argument_group(
        "trials, which write to build/trial and leave the manual alone"
    ).add_argument
    add("--trial", action="store_true", help="a trial at full size")
    add("--scale", type=float, default=1, help="a multiple of the shots")
    add("--distances", nargs="+", type=int, metavar="D", help="only these rows, of a table by distance")
    add("-p", type=float, help="in place of a table's own, in those on errors, work and periods")
    add("--keep", action="store_true", help="write to the manual after all, with a note of the scale")
    options = parser.parse_args()
    if not 0 < options.scale <= (1 if "experiment" in options.names else 1000):
        parser.error(f"--scale must be above 0 and at most 1000, or 1 for `experiment`, not {options.scale}")
    if options.keep and (options.trial or options.p or options.distances):
        parser.error("--keep goes only with --scale")
    return options


def _measure(name: str, run: Run) -> None:
    measurement, start = MEASUREMENTS[name], time.monotonic()
    figures = dict(measurement.measure(run))
    texts = {place: text for place, text in figures.items() if isinstance(text, str)}
    print(*texts.values(), sep="\n\n", flush=True)
    if run.scale != 1:
        note = f"\n\nMeasured with `--scale {run.scale:g}`."
        figures |= {place: text + note for place, text in texts.items()}
    if measurement.is_timed:
        figures["experiment hardware" if name == "experiment" else "hardware"] = hardware()
    page = run.folder / measurement.page
    publish(figures, page)
    print(f"`{name}` took {time.monotonic() - start:.0f} s, and is written to {page}.\n", flush=True)


def main() -> None:
    options = _parse_options()
    is_trial = options.trial or options.p or options.distances or (options.scale != 1 and not options.keep)
    folder = TRIAL if is_trial else DOCS
    (folder / "results").mkdir(parents=True, exist_ok=True)
    run = Run(options.scale, options.p, options.distances, options.release, options.experiments, folder)
    for name in dict.fromkeys(name for given in options.names for name in PARTS.get(given, [given])):
        _measure(name, run)


if __name__ == "__main__":
    main()
