"""Builds a copy of the project with a bug planted in the engine, to show that a check can fail."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
OBJECTS = ROOT / "build" / "objects" / "extension"


def build_mutant(folder, source, old, new):
    """Builds in `folder`, with the one `old` in `source` (such as "csrc/core/block/gates.c") made `new`.

    Only that file is compiled. The other objects are those that setup.py left.
    """
    for name in ("decoder_rt", "simulator_bridge", "examples", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so"))
    shutil.copy(ROOT / "pyproject.toml", folder)
    text = (ROOT / source).read_text()
    assert text.count(old) == 1, f"{source} must hold {old!r} exactly once for this mutation."
    (folder / "mutant.c").write_text(text.replace(old, new))

    sources = [
        path.relative_to(ROOT) for room in ("core", "host") for path in (ROOT / "csrc" / room).rglob("*.c")
    ]
    sources.remove(Path(source))
    objects = [OBJECTS / path.with_suffix(".o") for path in (*sources, Path("build/_engine.c"))]
    assert all(path.exists() for path in objects), f"{OBJECTS} lacks objects. Run `make clean ext`."
    command = [*shlex.split(os.environ.get("CC", "cc")), "-std=c11", "-shared", "-fPIC"]
    command += ["-undefined", "dynamic_lookup"] * (sys.platform == "darwin")
    command += [f"-I{ROOT / 'csrc' / room}" for room in ("include", "core", "host")]
    command += ["mutant.c", *objects, "-lm", "-lpthread", *["-lrt"] * (sys.platform == "linux")]
    subprocess.run([*command, "-o", "decoder_rt/_engine.abi3.so"], cwd=folder, check=True)


def run_python(folder, *arguments):
    """Runs Python on the mutant, as in ``run_python(folder, "-m", "simulator_bridge", "prove", ...)``."""
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
