"""A whole recording: its closed segments and then its newest, read in constant memory."""

import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, Self

from .._base.errors import InputError
from .files import closed_segments, open_regular_file, try_lock
from .segment import Difference, Segment

_log = logging.getLogger("decoder_rt")


class Recording:
    """Keeps any service off the files until it is closed. One that a service has is read as far as it goes.

    Attributes:
        newest: The segment at the path itself.
        segments_read: How many have been begun.
        gaps: How often the records did not lead up to the segment after them.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self.segments_read = self.gaps = self._earlier_records = 0
        with ExitStack() as stack:
            file = open_regular_file(self.name, os.O_RDONLY)
            stack.callback(os.close, file)
            growing = not try_lock(file, fcntl.LOCK_SH)
            if growing:
                _log.warning("A service is still writing %s, so it is read as far as it goes now.", self.name)
            self.newest = self._current = Segment(file, self.name, growing=growing)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def records_read(self) -> int:
        return self._earlier_records + self._current.records_read

    def records(self) -> Iterator[tuple[bytes, bytes]]:
        """Each request and its reply."""
        for segment, _ in self.segments():
            yield from segment.records()

    def replay(self, engine: Any) -> Iterator[Difference]:
        """Gives the engine every request, and yields wherever its reply differs."""
        was_exact = True
        for segment, goes_on in self.segments():
            is_exact = segment.is_exact_for(engine)
            if not goes_on or (is_exact and not was_exact):
                segment.load_states(engine)
            else:
                for _ in segment.states():  # Only to find damage.
                    pass
            yield from segment.replay(engine)
            was_exact = is_exact

    def segments(self) -> Iterator[tuple[Segment, bool]]:
        """Each segment, and whether it goes on from the one before. Read all its records before the next."""
        opened = self._open_each()
        segment, goes_on = next(opened), False
        if segment.number:
            _log.info("%s starts with segment %d, from the states saved in it.", self.name, segment.number)
        for following in opened:
            identity, end = following.previous
            is_followed = identity == segment.identity
            if is_followed:
                # After a kill it may still hold a few records that the next has too.
                segment.end = min(segment.end, end)
            yield self._begin(segment), goes_on
            if is_followed and segment.offset != end:
                raise InputError(f"{segment.name} is cut short: its records should go on to byte {end}.")
            if not is_followed:
                self.gaps += 1
                _log.warning(
                    "Records are missing before %s. It starts from its saved states.", following.name
                )
            segment, goes_on = following, is_followed
        yield self._begin(segment), goes_on

    def _begin(self, segment: Segment) -> Segment:
        self._earlier_records, self._current = self.records_read, segment
        self.segments_read += 1
        return segment

    def _closed_paths(self) -> list[str]:
        if not self.newest.number:
            return []
        try:
            paths = closed_segments(os.path.realpath(self.name))
        except OSError as error:
            raise InputError(f"Cannot look for the segments of {self.name}: {error.strerror}.") from error
        return [path for number, path in paths.items() if number < self.newest.number]

    def _open_each(self) -> Iterator[Segment]:
        """Keeps two closed segments open at a time, since each says where the one before it ends."""
        files: list[int] = []
        try:
            for path in self._closed_paths():
                if len(files) == 2:
                    os.close(files.pop(0))
                try:
                    files.append(open_regular_file(path, os.O_RDONLY))
                except InputError:
                    if os.path.lexists(path):
                        raise
                    continue  # A service has just deleted it.
                segment = Segment(files[-1], path)
                if segment.subject != self.newest.subject:
                    raise InputError(f"{path} was recorded with other circuits or settings than {self.name}.")
                yield segment
            yield self.newest
        finally:
            for file in files:
                os.close(file)
