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
BINDING = Path("build/_engine.c")
DECLARATIONS = re.compile(r"/\* cffi: begin \*/(.*?)/\* cffi: end \*/", re.DOTALL)

# Vector kernels are chosen at run time. POPCNT is all that x86-64 must have, and numpy needs it too.
FLAGS = ["-std=c11", "-O2", "-fvisibility=hidden", *(["-mpopcnt"] if platform.machine() == "x86_64" else [])]


def files_in(folder, pattern):
    """Those in the folder itself, and in its rooms."""
    return sorted([*Path(folder).glob(pattern), *Path(folder).glob(f"*/{pattern}")])


# By the name that an #include gives, such as space/table.h.
HEADERS = {
    path.relative_to(folder).as_posix(): path for folder in FOLDERS for path in files_in(folder, "*.h")
}


def in_include_order(headers):
    """The name of each header, after those that it includes."""
    includes = {name: re.findall(r'#include "(.+)"', header.read_text()) for name, header in headers.items()}
    return list(TopologicalSorter(includes).static_order())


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
        parts = {name: DECLARATIONS.findall(HEADERS[name].read_text()) for name in in_include_order(HEADERS)}
        bound = [name for name in parts if parts[name]]
        ffi.cdef("".join(part for name in bound for part in parts[name]))
        ffi.set_source("decoder_rt._engine", "".join(f'#include "{name}"\n' for name in bound))
        BINDING.parent.mkdir(exist_ok=True)
        ffi.emit_c_code(str(BINDING))
        self.extensions[0].sources = sorted({*self.extensions[0].sources, str(BINDING)})
        super().run()


setup(
    ext_modules=[
        Extension(
            "decoder_rt._engine",
            sources=[str(source) for folder in FOLDERS for source in files_in(folder, "*.c")],
            depends=[str(header) for header in HEADERS.values()],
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
