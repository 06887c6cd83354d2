"""A snapshot of every block, kept beside a recording. It is only a cache, so its format may change freely.

The file holds the recording's offset, a tag, the snapshot, and a checksum of these. The tag covers all that
gives the snapshot its meaning: this build, the image, and the recording's header and last bytes.
"""

import hashlib
import logging
import os
from contextlib import suppress
from pathlib import Path

from .. import _engine
from .._engine import ffi, lib
from .._recording.recording import Recording, checksum
from .._session.decoder import Decoder

_OFFSET_BYTES, _START_BYTES, _CHECKSUM_BYTES = 8, 40, 8
_RECORDING_SAMPLE_BYTES = 4096

_log = logging.getLogger("decoder_rt")


class Checkpoint:
    def __init__(self, recording_path: str, recording_file: int, header_bytes: int, decoder: Decoder) -> None:
        self.path = Path(f"{recording_path}.checkpoint")
        self._recording_file, self._decoder = recording_file, decoder
        self._origin = hashlib.sha256(Path(_engine.__file__).read_bytes())
        self._origin.update(decoder.image._header.checksum.to_bytes(8, "little"))
        self._origin.update(os.pread(recording_file, header_bytes, 0))

    def _start(self, offset: int) -> bytes:
        tag = self._origin.copy()
        sample = min(offset, _RECORDING_SAMPLE_BYTES)
        tag.update(os.pread(self._recording_file, sample, offset - sample))
        return offset.to_bytes(_OFFSET_BYTES, "little") + tag.digest()

    def save(self, snapshot: memoryview, offset: int) -> None:
        """The recording must be on the disk up to the offset. Raises OSError."""
        start = self._start(offset)
        total = lib.drt_checksum(ffi.from_buffer(snapshot), len(snapshot), checksum(start))
        # One fixed name, so that killed services leave no pile of these.
        draft = Path(f"{self.path}.new")
        try:
            draft.unlink(missing_ok=True)
            with open(draft, "xb") as file:
                os.chmod(draft, os.fstat(self._recording_file).st_mode & 0o644)
                file.writelines([start, snapshot, total.to_bytes(_CHECKSUM_BYTES, "little")])
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
        except OSError:
            with suppress(OSError):
                draft.unlink()
            raise

    def restore(self, recording: Recording) -> None:
        """Opens its blocks, and moves the cursor past the records that they cover; or logs why it cannot."""
        if problem := self._try_restore(recording):
            _log.warning("%s %s, so the whole recording is replayed.", self.path, problem)

    def _try_restore(self, recording: Recording) -> str | None:
        try:
            data = memoryview(self.path.read_bytes())
        except OSError as error:
            return f"cannot be read ({error.strerror})"
        start, snapshot = data[:_START_BYTES], data[_START_BYTES:-_CHECKSUM_BYTES]
        blocks = ffi.from_buffer("uint8_t[]", snapshot)
        total = lib.drt_checksum(blocks, len(blocks), checksum(start))
        if total != int.from_bytes(data[-_CHECKSUM_BYTES:], "little"):
            return "is damaged"
        offset = int.from_bytes(start[:_OFFSET_BYTES], "little")
        if offset > len(recording.data):
            return "is ahead of the recording"
        if start != self._start(offset) or not lib.drt_engine_restore(
            self._decoder._engine, blocks, len(blocks)
        ):
            return "is from another build or recording"
        recording.skip_to(offset)
        return None
