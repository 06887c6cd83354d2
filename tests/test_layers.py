"""Imports go one way."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

from services import ROOT

# Each package's rooms and top-level modules, from the bottom up. Each may import only those before it.
ORDER = {
    "decoder_rt": [
        "_version",
        "_engine",
        "_old_paths",
        "_base",
        "_codes",
        "_circuits",
        "_model",
        "_experiment",
        "_image",
        "_session",
        "_recording",
        "_service",
        "_wasm",
        "timing",
        "command_line",
        "_cli",
        "__init__",
        "__main__",
    ],
    "simulator_bridge": [
        "_old_paths",
        "_base",
        "_qpu",
        "_experiments",
        "_latency",
        "_proof",
        "_sweep",
        "_cli",
        "__init__",
        "__main__",
    ],
}

# The other rooms that each room of the core may include. "." is the engine, at the top of the folder.
CORE = ROOT / "csrc" / "core"
CORE_MAY_USE = {
    "base": set(),
    "wire": {"base"},
    "space": {"base"},
    "search": {"base"},
    "stream": {"base", "wire", "search"},
    "guard": {"base", "space"},
    "history": {"base", "space", "guard", "search"},
    "block": {"base", "space", "guard", "search", "history"},
    ".": {"base", "wire", "space", "guard", "search", "history", "block", "stream"},
}
OUTSIDE_HEADERS = {"decoder_rt.h", "immintrin.h", "arm_neon.h", "simde/x86/avx512.h"}


def imports_of(path):
    """Each imported name, in full."""
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) + 1 - node.level]] if node.level else []
            yield from (".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names)


def modules():
    paths = [*ROOT.glob("decoder_rt/**/*.py"), *ROOT.glob("simulator_bridge/**/*.py")]
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in paths
    }


def test_the_emulator_uses_only_the_public_decoder_and_the_decoder_no_emulator():
    for module, path in modules().items():
        barred = r"simulator_bridge" if module.startswith("decoder_rt") else r"decoder_rt.*\._(?!_)"
        assert [name for name in imports_of(path) if re.match(barred, name)] == [], module


def test_no_modules_import_each_other():
    known = modules()
    graph = {
        module: {name if name in known else name.rpartition(".")[0] for name in imports_of(path)}
        for module, path in known.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(known)


def room_of(name):
    """The room or top-level module of a dotted name."""
    return [*name.split("."), "__init__"][1]


def test_every_room_is_listed_and_imports_only_those_below_it():
    for module, path in modules().items():
        package = module.partition(".")[0]
        order = ORDER[package]
        assert room_of(module) in order, f"Give the room of {module} its place in ORDER."
        allowed = order[: order.index(room_of(module)) + 1]
        own = [name for name in imports_of(path) if name.partition(".")[0] == package]
        assert [name for name in own if room_of(name) not in allowed] == [], module


def test_every_room_says_its_job_and_its_files_have_plain_names():
    for package in ORDER:
        for path in ROOT.glob(f"{package}/*/**/*.py"):
            assert not re.match(r"_(?!_)", path.name), path
            assert ast.get_docstring(ast.parse(path.with_name("__init__.py").read_text())), path.parent


def test_the_core_includes_only_its_own_lower_rooms():
    list(TopologicalSorter(CORE_MAY_USE).static_order())  # Raises on a cycle.
    files = {path.relative_to(CORE) for path in CORE.glob("**/*.[ch]")}
    for file in files:
        room = str(file.parent)
        assert room in CORE_MAY_USE, f"Give the room of {file} its line in CORE_MAY_USE."
        for name in set(re.findall(r'#include [<"](.+)[>"]', (CORE / file).read_text())) - OUTSIDE_HEADERS:
            assert Path(name) in files, f"{file} includes {name}, which is no path from the top of the core."
            assert str(Path(name).parent) in {room, *CORE_MAY_USE[room]}, f"{file} may not include {name}."


def test_the_architecture_page_names_every_room():
    page = (ROOT / "docs" / "architecture.md").read_text()
    patterns = [f"{package}/*/__init__.py" for package in ORDER] + ["csrc/core/*/*.[ch]"]
    rooms = {path.parent.relative_to(ROOT) for pattern in patterns for path in ROOT.glob(pattern)}
    assert sorted(room for room in rooms if f"| `{room}/` |" not in page) == []
