"""Samples the parts of the results page anew, and then fills in the page and its plots from every part's CSV.

Run it as `make reproduce`. It prints each `decoder-rt-sim sweep` command as it runs it, and passes on any
option that it does not know. An interrupted part carries on from where it was.
"""

import argparse
import contextlib
import io
import math
import shutil
import sys
from pathlib import Path

import sinter

from simulator_bridge._cli import main as simulate
from simulator_bridge._sweep.csv_file import read_sweeps

from ..pages import DOCS, TRIAL
from .plan import PARTS

SEED = 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=list(PARTS), help="none: only the page")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every limit, for a trial")
    parser.add_argument("--folder", type=Path, help="default: docs, or build/trial at another scale")
    options, sweep_options = parser.parse_known_args()
    if not 0 < options.scale < math.inf:
        parser.error(f"The scale must be above zero, not {options.scale}.")
    folder = options.folder or (DOCS if options.scale == 1 else TRIAL)
    (folder / "results").mkdir(parents=True, exist_ok=True)

    for part in PARTS:
        kept, result = (base / "results" / f"{part}.csv" for base in (DOCS, folder))
        if part in options.parts:
            if status := sample(part, options.scale, sweep_options, result):
                return status
        elif kept.exists() and not result.exists():
            shutil.copy(kept, result)

    from .page import write_page

    write_page(folder)
    print(f"The page is {folder / 'results.md'}.")
    return 0


def sample(part: str, scale: float, sweep_options: list[str], result: Path) -> int:
    """Replaces `result` only when the whole part is done. Returns an exit status."""
    unfinished = result.with_suffix(".unfinished")
    for number, sweep in enumerate(PARTS[part], start=1):
        arguments = [
            *sweep.options.split(),
            f"--sampler={sweep.sampler}",
            f"--max-shots={math.ceil(sweep.max_shots * scale)}",
            f"--max-errors={math.ceil(sweep.max_errors * scale)}",
            f"--seed={SEED}",
        ]
        print(f"{part} {number}/{len(PARTS[part])}: decoder-rt-sim sweep", *arguments, file=sys.stderr)
        with contextlib.redirect_stdout(io.StringIO()):
            if status := simulate(["sweep", *arguments, f"--output={unfinished}", *sweep_options]):
                return status
    rows = [stats.to_csv_line() for stats in read_sweeps([unfinished]).values()]
    result.write_text("\n".join([sinter.CSV_HEADER, *rows, ""]))
    unfinished.unlink()
    return 0


if __name__ == "__main__":
    sys.exit(main())
