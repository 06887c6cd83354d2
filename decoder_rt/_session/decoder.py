"""The engine in this process."""

from __future__ import annotations

import logging
import os
import secrets
from functools import partial

from .._base.errors import InputError
from .._base.wire import is_whole
from .._circuits.extraction import Extraction
from .._codes.code import Code
from .._engine import ffi, lib
from .._image.image import Image
from .._image.settings import Settings, native_settings
from .batch import Batch
from .engine_storage import new_engine
from .session import Session


class Decoder(Session):
    """The engine in this process, with the methods of `Client`.

    Args:
        source: A decoder image, or what `Image.build` makes one from.
        settings: How to decode.

    Attributes:
        image: The decoder image in use.
        settings: The settings in use.
    """

    def __init__(
        self, source: Image | Extraction | Code | str | os.PathLike[str], settings: Settings | None = None
    ) -> None:
        super().__init__()
        if not isinstance(settings, Settings | None):
            raise InputError(f"The settings must be a Settings, not {settings!r}.")
        self.settings = settings or Settings()
        self.image = source if isinstance(source, Image) else Image.build(source, space=self.settings.space)
        if self.image is not source and self.image._loses_distance(history=self.settings.keeps_history):
            logging.getLogger("decoder_rt").warning(
                "The circuits of %s lose distance, so only t = %d faults are guaranteed.",
                self.image.extraction.code.name,
                min(self.image.guarantee(history=self.settings.keeps_history).values()),
            )
        if (self.settings.radius or 0) > (space_t := self.image._header.t):
            raise InputError(f"The radius must be at most t = {space_t}, not {self.settings.radius}.")
        header = self.image._header
        native = native_settings(self.settings, has_trellis=self.image._has_trellis)
        self._engine, self._storage = new_engine(
            partial(lib.drt_engine_set_up, header, native),
            reads=self.image,
            states=f"{self.settings.max_blocks} blocks",
        )
        self._reply = ffi.new("uint8_t[]", header.description.count + 2 * lib.DRT_MAX_REPLY_BYTES)
        self._reply_bytes = ffi.buffer(self._reply)

    def exchange(self, frame: bytes) -> bytes:
        length = lib.drt_engine_handle(self._engine, frame, len(frame), self._reply, len(self._reply))
        reply: bytes = self._reply_bytes[:length]
        return reply

    def open_batch(self, size: int, *, tracked: bool = False) -> Batch:
        """Opens `size` blocks that are driven together from arrays."""
        if not is_whole(size) or not 1 <= size <= self.settings.max_blocks:
            raise InputError(
                f"A batch has from 1 to max_blocks = {self.settings.max_blocks} blocks, not {size!r}."
            )
        return Batch(self._engine, self, secrets.randbits(63), size, tracked)

    def close(self) -> None:
        """Nothing needs letting go: the engine's memory is freed with this object."""
