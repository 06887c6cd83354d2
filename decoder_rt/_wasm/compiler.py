"""Compiles a module with the C compiler of the `ziglang` package, which needs no system tools."""

import importlib.util
import subprocess
import sys
import tempfile
from pathlib import Path

from .._base.errors import DecoderError, InputError
from .._image.image import Image
from .._image.settings import Settings
from .sources import contents_source, fixed_sources, include_flags

# Over thirty times the peak that `make firmware` measures. The stack lies first in memory, so an overflow
# traps and overwrites nothing.
_STACK_BYTES = 256 * 1024

_FLAGS = [
    "--target=wasm32-freestanding",
    "-mcpu=mvp",  # WebAssembly 1.0. Quantinuum's guide does not say which extensions its machines have.
    "-std=c11",
    "-O2",
    "-DNDEBUG",
    "-s",
    "-Wl,--no-entry",
    f"-Wl,-z,stack-size={_STACK_BYTES}",
]


def require_compiler() -> None:
    if importlib.util.find_spec("ziglang") is None:
        raise InputError(
            "Writing WebAssembly needs the package ziglang. Install decoder-rt with its extra `wasm`, "
            "or run: pip install ziglang"
        )


def compile_module(image: Image, settings: Settings) -> bytes:
    require_compiler()
    with tempfile.TemporaryDirectory(prefix="decoder-rt-wasm-") as folder:
        contents, module = Path(folder, "contents.c"), Path(folder, "module.wasm")
        contents.write_text(contents_source(image, settings))
        command = [sys.executable, "-m", "ziglang", "cc", *_FLAGS, *include_flags()]
        command += [] if settings.lightest_recovery else ["-DDRT_WITHOUT_LIGHTEST_RECOVERY"]
        command += map(str, [*fixed_sources(), contents, "-o", module])
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise DecoderError(
                f"The compiler ended with exit status {done.returncode}:\n{done.stderr.strip()}"
            )
        return module.read_bytes()
