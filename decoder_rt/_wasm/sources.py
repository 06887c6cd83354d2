"""The C sources of a module: the engine, its integer calls, and a file with the image and the settings."""

from dataclasses import replace
from pathlib import Path

from .._base.errors import InputError
from .._base.native import require_ok
from .._engine import ffi, lib
from .._image.image import Image
from .._image.settings import Settings, native_settings

# Ten times what Quantinuum takes. A compiler needs gigabytes for an array that is much longer.
MAX_IMAGE_BYTES = 60_000_000


def source_folder() -> Path:
    """A wheel has the C sources in this room, where setup.py puts them. A checkout has them at its top."""
    room = Path(__file__).parent
    for folder in (room / "csrc", room.parents[1] / "csrc"):
        if (folder / "wasm" / "module.c").is_file():
            return folder
    raise InputError(f"The engine's C sources are missing from {room}. Install decoder-rt again.")


def fixed_sources() -> list[Path]:
    """The files that every module is compiled from."""
    folder = source_folder()
    return sorted([*folder.glob("core/**/*.c"), *folder.glob("wasm/*.c")])


def include_flags() -> list[str]:
    return [f"-I{source_folder() / name}" for name in ("include", "core", "wasm")]


def contents_source(image: Image, settings: Settings) -> str:
    """Defines what csrc/wasm/contents.h declares."""
    image_bytes = len(image._data)
    if image_bytes > MAX_IMAGE_BYTES:
        raise InputError(f"An image of {image_bytes:,} bytes is too large for a module. Use --space exact.")
    if settings.kernel not in ("best", "portable"):
        raise InputError(f"WebAssembly has only the portable kernel, not {settings.kernel}.")
    native = native_settings(replace(settings, kernel="portable"), has_trellis=image._has_trellis)
    # This machine's pointers are no smaller than WebAssembly's, so its engine's size is enough there.
    storage_bytes = ffi.new("size_t *")
    status = lib.drt_engine_size(image._bytes, image_bytes, native, storage_bytes)
    require_ok(status, "These settings cannot be used")
    fields = (f".{name} = {int(getattr(native, name))}u" for name, _ in ffi.typeof("drt_settings").fields)
    words = ",\n".join(map(hex, image._data.cast("Q")))
    return f"""#include "contents.h"
const drt_settings drt_wasm_settings = {{{", ".join(fields)}}};
_Alignas(8) const uint64_t drt_wasm_image[] = {{{words}}};
const size_t drt_wasm_image_bytes = {image_bytes};
uint8_t drt_wasm_storage[{storage_bytes[0]}];
const size_t drt_wasm_storage_bytes = sizeof drt_wasm_storage;
drt_wasm_block drt_wasm_blocks[{settings.max_blocks}];
"""
