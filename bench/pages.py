"""Puts measured figures into the manual. Each has its place between `<!-- NAME -->` and `<!-- end -->`."""

import csv
import fcntl
import os
import platform
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from decoder_rt._engine import lib
from decoder_rt._image.settings import CHOICES

ROOT = Path(__file__).parents[1]
DOCS, TRIAL = ROOT / "docs", ROOT / "build" / "trial"
PERFORMANCE, RESULTS = "performance.md", "results.md"


class Sheet(NamedTuple):
    """A table that is too long for a page. It becomes results/tables/NAME.csv."""

    head: Sequence[str]
    rows: Sequence[Sequence[object]]

    def records(self) -> list[dict[str, object]]:
        return [dict(zip(self.head, row, strict=True)) for row in self.rows]


Figures = Mapping[str, str | Sheet]


def publish(figures: Figures, page: Path) -> None:
    """A trial's page starts as a copy of the manual's."""
    sheets = page.parent / "results" / "tables"
    sheets.mkdir(parents=True, exist_ok=True)
    if not page.exists():
        shutil.copy(DOCS / page.name, page)
    for name, sheet in figures.items():
        if isinstance(sheet, Sheet):
            with (sheets / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows([sheet.head, *sheet.rows])
    fill_in({name: text for name, text in figures.items() if isinstance(text, str)}, page)


def fill_in(sections: Mapping[str, str], path: Path) -> None:
    """Several processes may fill in one page at once. They take turns, by a lock on its folder."""
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        page = path.read_text(encoding="utf-8")
        for name, text in sections.items():
            before, start, rest = page.partition(f"<!-- {name} -->\n")
            if not start:
                raise SystemExit(f"{path} has no place for {name!r}.")
            page = f"{before}{start}{text}\n{rest[rest.index('<!-- end -->') :]}"
        unfinished = path.with_suffix(".unfinished")
        unfinished.write_text(page, encoding="utf-8")
        unfinished.replace(path)
    finally:
        os.close(folder)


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
