"""Measures parts of docs/performance.md anew. Each table lies between a named pair of comments there."""

import argparse
import importlib
import os
import platform
import re
import subprocess
from pathlib import Path

from decoder_rt._engine import lib
from decoder_rt._image.settings import CHOICES

from .evidence import evidence_part
from .performance.stopwatch import ROOT
from .release import release_part

PARTS = {
    "engine": "performance.engine_part",
    "history": "performance.history_part",
    "transport": "performance.transport_part",
    "release": "release.release_part",
    "peer": "peers.peer_part",
    "experiment": "experiments.experiment_part",
    "evidence": "evidence.evidence_part",
}
PAGE = ROOT / "docs" / "performance.md"


def hardware() -> str:
    facts = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    machine = "a virtual machine" if "hypervisor" in facts.get("flags", "") else "a machine"
    family = f" (family {facts['cpu family']}, model {facts['model']})" if "cpu family" in facts else ""
    compiler = subprocess.run(
        ["cc", "--version"], check=True, capture_output=True, text=True
    ).stdout.splitlines()[0]
    model = facts.get("model name", platform.machine())
    return (
        f"Measured on {machine} with {os.cpu_count()} cores, {model}{family},\n"
        f"whose best trellis kernel is `{CHOICES['kernel'][lib.drt_trellis_best_kernel()]}`. "
        f"Python {platform.python_version()}; {compiler}."
    )


def fill_in(sections: dict[str, str], path: Path = PAGE) -> None:
    page = path.read_text(encoding="utf-8")
    for name, text in sections.items():
        before, start, rest = page.partition(f"<!-- {name} -->\n")
        if not start:
            raise SystemExit(f"{path} has no place for {name!r}.")
        page = f"{before}{start}{text}\n{rest[rest.index('<!-- end -->') :]}"
    path.write_text(page, encoding="utf-8")


def measure_evidence(options: argparse.Namespace) -> None:
    for sections, page in evidence_part.measure(options):
        print("\n\n".join(f"{name}:\n{text}" for name, text in sections.items()), flush=True)
        if options.scale == 1:
            fill_in(sections, page)
            print(f"That is written to {page}.")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    evidence_part.add_options(parser)
    group = parser.add_argument_group("the part `experiment`")
    group.add_argument(
        "--experiments",
        type=Path,
        default=ROOT.parent / "shared" / "experiments",
        metavar="FOLDER",
        help="the public circuits and hardware shots (default: ../shared/experiments)",
    )
    release_part.add_options(parser)
    parser.add_argument(
        "--scale",
        type=float,
        default=1,
        help="for the parts with options, a multiple of the shots: a trial, which only prints its tables",
    )
    options = parser.parse_args()
    if not 0 < options.scale <= (1 if "experiment" in options.parts else 1000):
        parser.error(f"--scale must be above 0 and at most 1000, or 1 for `experiment`, not {options.scale}")
    return options


if __name__ == "__main__":
    options = parse_options()
    for part in options.parts:
        if part == "evidence":
            measure_evidence(options)
            continue
        measure = importlib.import_module(f"bench.{PARTS[part]}").measure
        if part == "release":
            sections = measure(options) | {"release hardware": hardware()}
            if options.scale != 1 or options.p or options.distances or options.trial:
                print("\n\n".join(f"{name}:\n{text}" for name, text in sections.items()))
                continue
        elif part != "experiment":
            sections = measure() | {"transport hardware" if part == "transport" else "hardware": hardware()}
        else:
            sections = measure(options.experiments, options.scale) | {"experiment hardware": hardware()}
            if options.scale < 1:
                print("\n\n".join(f"{name}:\n{text}" for name, text in sections.items()))
                continue
        fill_in(sections)
        print(f"The {part} part of {PAGE} is written.")
