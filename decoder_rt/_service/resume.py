"""Where a service's recording starts: in a new file, or at the end of an old one."""

import logging
import os
import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from .._base.errors import DecoderError, InputError
from .._recording.files import closed_segments
from .._recording.segment import Segment, pack_header
from .checkpoint import Checkpoint
from .segment_files import SegmentFiles, write_at

_log = logging.getLogger("decoder_rt")


class Tail(NamedTuple):
    """A locked recording, with the cursor of its newest segment at the end."""

    files: SegmentFiles
    segment: Segment


@contextmanager
def start(name: str, subject: dict[str, Any], engine: Any) -> Iterator[Tail]:
    """Makes a new recording, and removes it again if the service fails before it has recorded anything."""
    header = pack_header(subject, engine, secrets.randbits(64), 0, has_start=False)
    with closing(SegmentFiles(name, create=True)) as files:
        if files.size:
            raise InputError(
                f"{name} exists, and a recording is never overwritten. Choose another name, or use --resume."
            )
        try:
            _write_first_segment(files, header)
            yield Tail(files, Segment(files.file, name))
        except DecoderError:
            if files.size <= len(header) and files.is_in_place():
                os.unlink(files.path)
            raise


def _write_first_segment(files: SegmentFiles, header: bytes) -> None:
    try:
        if earlier := list(closed_segments(files.path).values()):
            raise InputError(
                f"{files.name} is missing or empty, but earlier segments of it are there. To go on from the "
                f"last of them, rename {earlier[-1]} to {files.name}. To start afresh, move them all away."
            )
        with files.draft() as draft:
            write_at(draft, header, 0)
            files.publish(draft, keep_as=None)
            files.take_over(draft)
    except OSError as error:
        raise InputError(f"Cannot write {files.name}: {error.strerror}.") from error


def restore(tail: Tail, engine: Any) -> None:
    """Brings the engine and the cursor to the end of the recording, and changes no file."""
    files, segment = tail
    if not segment.is_exact_for(engine):
        _log.warning(
            "%s is from another revision of the decoder, or another image. Its recorded replies stand, "
            "and those from now on may differ from what that one would have given.",
            segment.name,
        )
    if not Checkpoint(files).restore(segment, engine):
        segment.load_states(engine)
    if not all(difference.followed for difference in segment.replay(engine)):
        raise InputError(
            f"Cannot resume {segment.name}: the record that ends at byte {segment.offset} now gets "
            "another reply. Use the release and the image that wrote it; `decoder-rt replay` shows more."
        )
    _log.info(
        "Resumed %s at byte %d. Records replayed: %d.", segment.name, segment.offset, segment.records_read
    )
