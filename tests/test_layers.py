"""Imports go one way."""

import ast
import re
from graphlib import TopologicalSorter

from services import ROOT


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


def test_the_core_includes_nothing_but_itself():
    core = list(ROOT.glob("csrc/core/**/*.[ch]"))
    allowed = {str(path.relative_to(ROOT / "csrc/core")) for path in core} | {
        "decoder_rt.h",
        "immintrin.h",
        "arm_neon.h",
        "simde/x86/avx512.h",
    }
    assert {
        name for path in core for name in re.findall(r'#include [<"](.+)[>"]', path.read_text())
    } <= allowed
