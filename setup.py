"""Builds the C engine as the private extension decoder_rt._engine, and ships its sources.

All else is in pyproject.toml.
"""

import os
import platform
import re
import shlex
import shutil
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from graphlib import TopologicalSorter
from pathlib import Path

from cffi import FFI
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

if platform.system() == "Windows":
    raise SystemExit(
        "decoder-rt does not build on Windows. Install it inside WSL, the Windows Subsystem for Linux: "
        "run `wsl --install`, open the Linux shell that this adds, and install decoder-rt there."
    )

FOLDERS = ["csrc/include", "csrc/core", "csrc/host"]
BINDING = Path("build/_engine.c")
OBJECTS = "build/objects/extension"  # Where tests/support/mutant.py finds them, also after pip has built.
DECLARATIONS = re.compile(r"/\* cffi: begin \*/(.*?)/\* cffi: end \*/", re.DOTALL)

# `decoder-rt wasm` compiles these on the user's machine.
SHIPPED_FOLDERS = ["csrc/include", "csrc/core", "csrc/wasm"]


def target_machines():
    """A Python for macOS may build for another CPU than its own, or for two in one compiler run."""
    if platform.system() == "Darwin":
        for flags in (
            os.environ.get("ARCHFLAGS"),
            os.environ.get("CFLAGS"),
            sysconfig.get_config_var("CFLAGS"),
        ):
            if machines := re.findall(r"-arch\s+(\S+)", flags or ""):
                return set(machines)
    return {platform.machine()}


def machine_flags():
    """Vector kernels are chosen at run time. POPCNT is all that x86-64 must have, and numpy needs it too."""
    machines = target_machines()
    if "x86_64" not in machines:
        return []
    return ["-mpopcnt"] if len(machines) == 1 else ["-Xarch_x86_64", "-mpopcnt"]


# Python's own flags have -g, which slows the build. -g1 still gives the lines of a backtrace.
FLAGS = ["-std=c11", "-O2", "-g1", "-fvisibility=hidden", *machine_flags()]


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

    def build_extension(self, extension):
        """setuptools compiles one file after another. This gives each core a file, the longest first."""
        compile_in_turn = self.compiler.compile

        def compile_together(sources, **options):
            options["output_dir"] = OBJECTS
            longest_first = sorted(sources, key=os.path.getsize, reverse=True)
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                objects = pool.map(lambda source: compile_in_turn([source], **options), longest_first)
                return sorted(path for paths in objects for path in paths)

        self.compiler.compile = compile_together
        super().build_extension(extension)


class BuildPackages(build_py):
    """Also puts C sources into decoder_rt/_wasm/csrc. An editable install reads those of the checkout."""

    def run(self):
        super().run()
        if not self.editable_mode:
            room = Path(self.build_lib, "decoder_rt", "_wasm")
            shutil.rmtree(
                room / "csrc", ignore_errors=True
            )  # An earlier build's, which may have other files.
            for folder in SHIPPED_FOLDERS:
                shutil.copytree(folder, room / folder)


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
    cmdclass={"build_ext": BuildEngine, "build_py": BuildPackages},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
