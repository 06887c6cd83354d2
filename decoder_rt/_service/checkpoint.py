"""A snapshot of every state, kept beside a recording. It is only a cache, so its format may change freely.

It is a segment with no subject and no records, and then a tag. The tag covers what else gives the states
their meaning: this build, and the recording's last bytes before them.

It is renewed at a sync once the recording has grown by the snapshot's own size, and at a clean end. Records
before it are not read at a resume, though `replay` checks them all. If it cannot be used, a resume logs that
and replays the whole segment.
"""

import hashlib
import logging
import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import _engine
from .._base.errors import InputError
from .._engine import lib
from .._recording.segment import Segment, pack_header, pack_start
from .segment_files import SegmentFiles, draft_file, write_at
from .server import Server

_RECORDING_SAMPLE_BYTES = 4096

_log = logging.getLogger("decoder_rt")


class Checkpoint:
    def __init__(self, files: SegmentFiles) -> None:
        self.path = f"{files.path}.checkpoint"
        self._files = files
        self._build = hashlib.sha256(Path(_engine.__file__).read_bytes()).digest()

    def _tag(self, offset: int) -> bytes:
        sample = min(offset, _RECORDING_SAMPLE_BYTES)
        return hashlib.sha256(self._build + os.pread(self._files.file, sample, offset - sample)).digest()

    def save(self, server: Server, segment_identity: int, sync_recording: Callable[[], object]) -> int:
        """Returns the offset in the recording that it is of. Raises OSError."""
        identity, draft = secrets.randbits(64), f"{self.path}.new"
        header = pack_header({}, server.engine, identity, 0, has_start=True)
        with draft_file(draft, self._files.mode & 0o644) as file:
            snapshot = server.snapshot(file, identity, len(header) + lib.DRT_SEGMENT_START_BYTES)
            start = pack_start(identity, snapshot.states, snapshot.end, (segment_identity, snapshot.recorded))
            write_at(file, header + start, 0)
            write_at(file, self._tag(snapshot.recorded), snapshot.end)
            os.fsync(file)
            sync_recording()  # Or a power cut could leave the checkpoint ahead of it.
            os.replace(draft, self.path)
        return int(snapshot.recorded)

    def discard(self) -> None:
        """One that stays is of another segment, and `restore` sees that."""
        with suppress(OSError):
            os.unlink(self.path)

    def restore(self, segment: Segment, engine: Any) -> bool:
        """Loads its states, and moves the cursor past the records that they cover; or logs why it cannot."""
        try:
            with open(self.path, "rb") as file:
                problem = self._try_restore(Segment(file.fileno(), self.path), segment, engine)
        except OSError as error:
            if isinstance(error, FileNotFoundError) and segment.number:
                return False  # A young segment has none yet.
            problem = f"cannot be read ({error.strerror})"
        except InputError:
            problem = "is damaged, or from another release"
        if problem:
            _log.warning("%s %s, so all of %s is replayed.", self.path, problem, segment.name)
        return not problem

    def _try_restore(self, saved: Segment, segment: Segment, engine: Any) -> str | None:
        identity, offset = saved.previous
        if identity == segment.identity and offset > segment.end:
            return "is ahead of the recording"
        if identity != segment.identity or not saved.is_exact_for(engine):
            return "is from another build or recording"
        tag = self._tag(offset)
        if os.pread(saved.file, len(tag), saved.records_offset) != tag:
            return "is from another build or recording"
        saved.load_states(engine)
        segment.skip_to(offset)
        return None
