"""Builds a copy of the project with a bug planted in the engine, to show that a check can fail."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def build_mutant(folder, source, old, new):
    """Builds in `folder`, with the one `old` in `source` (such as "csrc/core/block/gates.c") made `new`."""
    for name in ("csrc", "decoder_rt", "simulator_bridge", "examples", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    _replace(folder / source, old, new)
    _replace(folder / "setup.py", '"-O2"', '"-O0", "-g0"')
    built = run_python(folder, "setup.py", "--quiet", "build_ext", "--inplace")
    assert built.returncode == 0, built.stderr


def run_python(folder, *arguments):
    """Runs Python on the mutant, as in ``run_python(folder, "-m", "simulator_bridge", "prove", ...)``."""
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )


def _replace(path, old, new):
    text = path.read_text()
    assert text.count(old) == 1, f"{path.name} must hold {old!r} exactly once for this mutation."
    path.write_text(text.replace(old, new))
