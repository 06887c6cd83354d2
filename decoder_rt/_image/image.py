"""The decoder image: building, caching, saving and loading it."""

from __future__ import annotations

import hashlib
import logging
import mmap
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import msgpack

from .._base.atomic_write import write_atomically
from .._base.errors import InputError
from .._base.native import pointer, require_ok
from .._circuits.description import describe, extraction_from
from .._circuits.extraction import Extraction
from .._codes.code import Code
from .._codes.load_code import load_code
from .._engine import ffi, lib
from .._model.guarantee import faults_within
from .._model.lookup_table import Progress, large_buffer
from .builder import build_image
from .settings import Space, require_choice

# Raise this when a change to the builder makes cached images worse than new ones.
_BUILDER_REVISION = 3

_log = logging.getLogger("decoder_rt")


class Image:
    """Everything that the engine knows of a code and its circuits. Get one from `build` or `load`.

    Attributes:
        t: The number of faults that can never cause a logical error, with the default settings.
        distance: The code's distance against "X" and "Z" errors, or against "XZ" if it is not CSS.
        effective_distance: The same under circuit faults. For a code whose trellis is too wide and whose
            tables are too large, both may be lower bounds.
    """

    def __init__(self, data: memoryview, source: str) -> None:
        self._data = data
        self._bytes = pointer("char", data)
        require_ok(lib.drt_image_check(self._bytes, len(data)), source)
        self._header = ffi.cast("drt_image *", self._bytes)
        span = self._header.description
        try:
            self._description: dict[str, Any] = msgpack.unpackb(data[span.offset : span.offset + span.count])
            self.distance: dict[str, int] = dict(self._description["distance"])
            self.effective_distance: dict[str, int] = dict(self._description["effective_distance"])
            self._history_t: dict[str, int] = dict(
                self._description.get("history_t") or self.guarantee(history=False)
            )
            self.t: int = min(self._history_t.values())
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"{source}: The description in the decoder image is not valid.") from error

    def __repr__(self) -> str:
        return f"<Image {self._description.get('name')}: t={self.t}, {len(self._data):,} bytes>"

    @classmethod
    def build(
        cls,
        source: Extraction | Code | str | os.PathLike[str],
        *,
        space: Space | None = None,
        cache: bool = True,
        progress: Progress | None = None,
    ) -> Image:
        """Builds the image for a round of circuits, or for a code, name or file with the paper's circuits.

        Args:
            source: What to decode.
            space: The space decoder to build for. "table" and "mim" share an image. By default "exact",
                unless its trellis is too wide.
            cache: Look in the user's cache first, and keep a new image there. The cache is the folder
                $DECODER_RT_CACHE, or else decoder-rt in $XDG_CACHE_HOME or ~/.cache.
            progress: Called with the fraction done while a large table is built.
        """
        if space is not None:
            require_choice("space", space)
        if isinstance(source, str | os.PathLike):
            source = load_code(source)
        if not isinstance(source, Code | Extraction):
            raise InputError(
                "An image is built from an Extraction, a Code, or a code's name or file, not from a value of "
                f"type {type(source).__name__}. For matrices use Code.css."
            )
        extraction = Extraction.one_flag(source) if isinstance(source, Code) else source
        image = _find_cached(extraction, space) if cache else None
        if image is None:
            image = cls(build_image(extraction, space, progress), extraction.code.name)
            if cache:
                _store_cached(_cache_path(extraction, space), image)
        image.__dict__["extraction"] = extraction
        if space is None and not image._has_trellis:
            _log.warning(
                "The trellis of %s is too wide, so the table and MIM decode it.", extraction.code.name
            )
        return image

    def _as_described(self, description: dict[str, Any], space: Space | None) -> Image:
        """The image of these circuits that a recording with this description was made with.

        Release 1.0 took t from the effective distance alone, and t decides the rounds of a cycle.
        """
        if "history_t" in description or "history_t" not in self._description:
            return self
        return Image(build_image(self.extraction, space, None, counts_times=False), self.extraction.code.name)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Image:
        """Maps a saved image into memory, and checks all of it."""
        try:
            with open(path, "rb") as file:
                empty = not os.fstat(file.fileno()).st_size
                data = bytes(8) if empty else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise InputError(f"{os.fspath(path)} cannot be read: {error.strerror}.") from error
        return cls(memoryview(data), os.fspath(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the file whole or not at all."""
        write_atomically(path, [self._data])

    @cached_property
    def extraction(self) -> Extraction:
        """The code and circuits that the image was built for."""
        return extraction_from(self._description)

    def guarantee(self, *, history: bool = True) -> dict[str, int]:
        """The number of faults that can never cause a logical error, for each type of error.

        With history it comes from the distance in space and time, and without from the effective distance.
        """
        return dict(self._history_t) if history else dict.fromkeys(self.distance, self._header.t)

    @property
    def loses_distance(self) -> bool:
        """Whether the circuits make `t` less than the code could correct, on the sides that have checks."""
        return self._loses_distance(history=True)

    def _loses_distance(self, *, history: bool) -> bool:
        names = [
            name for name, side in zip(self.distance, self._header.sides, strict=False) if side.syndrome_bits
        ]
        guarantee = self.guarantee(history=history)
        allowed = faults_within(min(self.distance[name] for name in names))
        return min(guarantee[name] for name in names) < allowed

    def _in_memory(self) -> Image:
        """An equal image that needs no file. A mapped one faults if another program writes over its file."""
        if not isinstance(self._data.obj, mmap.mmap) or not self._data.readonly:
            return self
        try:
            copy = large_buffer(len(self._data))
        except OSError as error:
            raise MemoryError from error
        copy[:] = self._data
        return Image(copy, "The copy of the decoder image")

    @property
    def _has_trellis(self) -> bool:
        return bool(self._header.sides[0].trellis.slots)


def _cache_path(extraction: Extraction, space: Space | None) -> Path:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    folder = Path(os.environ.get("DECODER_RT_CACHE") or user_cache / "decoder-rt")
    identity = [
        describe(extraction),
        "table" if space in ("table", "mim") else None,
        lib.DRT_IMAGE_VERSION,
        _BUILDER_REVISION,
    ]
    return folder / f"{hashlib.sha256(msgpack.packb(identity)).hexdigest()[:32]}.drt"


def _find_cached(extraction: Extraction, space: Space | None) -> Image | None:
    """The default image is also the one for the space decoder that the default stands for."""
    if space in ("table", "mim") and (image := _load_cached(_cache_path(extraction, space))):
        return image
    image = _load_cached(_cache_path(extraction, None))
    return image if image and (space is None or image._has_trellis == (space == "exact")) else None


def _load_cached(path: Path) -> Image | None:
    try:
        return Image.load(path) if os.path.exists(path) else None
    except InputError as error:
        _log.warning("%s It is built again.", error)
        return None


def _store_cached(path: Path, image: Image) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        image.save(path)
    except (OSError, InputError) as error:
        _log.warning("The decoder image cannot be cached, and will be built again next time: %s", error)
