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

from .performance.stopwatch import ROOT

PARTS = {
    "engine": "performance.engine_part",
    "history": "performance.history_part",
    "transport": "performance.transport_part",
    "peer": "peers.peer_part",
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


def fill_in(sections: dict[str, str]) -> None:
    page = PAGE.read_text(encoding="utf-8")
    for name, text in sections.items():
        before, start, rest = page.partition(f"<!-- {name} -->\n")
        if not start:
            raise SystemExit(f"{PAGE} has no place for {name!r}.")
        page = f"{before}{start}{text}\n{rest[rest.index('<!-- end -->') :]}"
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    for part in parser.parse_args().parts:
        fill_in(importlib.import_module(f"bench.{PARTS[part]}").measure() | {"hardware": hardware()})
        print(f"The {part} part of {PAGE} is written.")
