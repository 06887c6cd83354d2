"""The engine in this process."""

from __future__ import annotations

import logging
import os
import secrets
from dataclasses import fields, replace
from functools import partial
from typing import Any

import stim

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
    """Decodes blocks of one code in this process. A `Client` of a service has the same methods.

    Args:
        source: What to decode. A code, or a name or file that `load_code` takes, gets the one-flag circuits.
            A `stim.Circuit` is your own round, or a memory experiment to cut one from, as for
            `Extraction.from_stim`. An `Extraction` or an `Image` is used as it is.
        settings: How to decode.
        changes: Any fields of `Settings`, as in ``Decoder("steane", history=False)``. They overrule
            `settings`.

    Attributes:
        image: The decoder image in use.
        settings: The settings in use.
    """

    def __init__(
        self,
        source: Image | Extraction | Code | stim.Circuit | str | os.PathLike[str],
        settings: Settings | None = None,
        **changes: Any,
    ) -> None:
        super().__init__()
        self.settings = _changed(settings, changes)
        if isinstance(source, stim.DetectorErrorModel):
            raise InputError("A Decoder needs a code or a round. Give an error model to ExperimentDecoder.")
        if isinstance(source, stim.Circuit):
            source = Extraction.from_stim(source)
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

    def __repr__(self) -> str:
        code, defaults = self.image.extraction.code, vars(Settings())
        changes = [
            f", {name}={value!r}" for name, value in vars(self.settings).items() if value != defaults[name]
        ]
        return f"<Decoder {code.name} [[{code.n},{code.k}]]{''.join(changes)}>"

    def exchange(self, frame: bytes) -> bytes:
        length = lib.drt_engine_handle(self._engine, frame, len(frame), self._reply, len(self._reply))
        reply: bytes = self._reply_bytes[:length]
        return reply

    def open_batch(self, size: int, *, tracked: bool = False) -> Batch:
        """Opens `size` blocks that are driven together from arrays. `tracked` is as for `Session.open`."""
        if not is_whole(size) or not 1 <= size <= self.settings.max_blocks:
            raise InputError(
                f"A batch has from 1 to max_blocks = {self.settings.max_blocks} blocks, not {size!r}."
            )
        return Batch(self._engine, self, secrets.randbits(63), size, tracked)

    def close(self) -> None:
        """Nothing needs letting go: the engine's memory is freed with this object."""


def _changed(settings: Settings | None, changes: dict[str, Any]) -> Settings:
    if not isinstance(settings, Settings | None):
        raise InputError(f"The settings must be a Settings, not {settings!r}.")
    names = [field.name for field in fields(Settings)]
    for name in changes:
        if name not in names:
            raise InputError(f"There is no setting named {name}. The settings are {', '.join(names)}.")
    settings = settings or Settings()
    return replace(settings, **changes) if changes else settings
