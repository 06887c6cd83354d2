"""Builds the C engine as the private extension decoder_rt._engine. All else is in pyproject.toml."""

import os
import platform
import re
import shlex
import shutil
import sysconfig
from graphlib import TopologicalSorter
from pathlib import Path

from cffi import FFI
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDERS = ["csrc/include", "csrc/core", "csrc/host"]
HEADERS = [header for folder in FOLDERS for header in sorted(Path(folder).glob("*.h"))]
BINDING = Path("build/_engine.c")
DECLARATIONS = re.compile(r"/\* cffi: begin \*/(.*?)/\* cffi: end \*/", re.DOTALL)

# Vector kernels are chosen at run time. POPCNT is all that x86-64 must have, and numpy needs it too.
FLAGS = ["-std=c11", "-O2", "-fvisibility=hidden", *(["-mpopcnt"] if platform.machine() == "x86_64" else [])]


def in_include_order(headers):
    """Each header after those that it includes."""
    by_name = {header.name: header for header in headers}
    includes = {name: re.findall(r'#include "(.+)"', header.read_text()) for name, header in by_name.items()}
    return [by_name[name] for name in TopologicalSorter(includes).static_order()]


class BuildEngine(build_ext):
    """Writes the cffi binding from the marked parts of the headers, and compiles it with the engine."""

    def run(self):
        compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))[0]
        if not shutil.which(compiler):
            raise SystemExit(
                f"decoder-rt needs a C compiler, and {compiler!r} was not found. Install one "
                "(Debian or Ubuntu: apt-get install build-essential python3-dev), or name yours in CC."
            )
        if not any(Path(folder, "Python.h").exists() for folder in self.include_dirs):
            raise SystemExit(
                "decoder-rt needs Python's C headers, and Python.h was not found. Install them "
                "(Debian or Ubuntu: apt-get install python3-dev)."
            )
        ffi = FFI()
        bound = [header for header in in_include_order(HEADERS) if DECLARATIONS.search(header.read_text())]
        ffi.cdef("".join(part for header in bound for part in DECLARATIONS.findall(header.read_text())))
        ffi.set_source("decoder_rt._engine", "".join(f'#include "{header.name}"\n' for header in bound))
        BINDING.parent.mkdir(exist_ok=True)
        ffi.emit_c_code(str(BINDING))
        self.extensions[0].sources = sorted({*self.extensions[0].sources, str(BINDING)})
        super().run()


setup(
    ext_modules=[
        Extension(
            "decoder_rt._engine",
            sources=[str(source) for folder in FOLDERS for source in sorted(Path(folder).glob("*.c"))],
            depends=[str(header) for header in HEADERS],
            include_dirs=FOLDERS,
            libraries=["m", "pthread", *(["rt"] if platform.system() == "Linux" else [])],
            extra_compile_args=FLAGS,
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
        )
    ],
    cmdclass={"build_ext": BuildEngine},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
