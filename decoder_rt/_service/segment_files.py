"""A recording's files while a service has them: the lock, the change of segment, and the size cap."""

import errno
import fcntl
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._base.atomic_write import _sync_folder
from .._base.errors import InputError
from .._recording.files import closed_segment_path, closed_segments, is_named, open_regular_file, try_lock


@contextmanager
def draft_file(path: str, mode: int) -> Iterator[int]:
    """A new file, which is removed afterwards unless it has been renamed.

    Drafts have fixed names, so that killed services leave no pile of them.
    """
    Path(path).unlink(missing_ok=True)
    file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
    try:
        os.fchmod(file, mode)
        yield file
    finally:
        os.close(file)
        with suppress(OSError):
            os.unlink(path)


def write_at(file: int, data: bytes, offset: int) -> None:
    done = 0
    while done < len(data):
        done += os.pwrite(file, data[done:], offset + done)


class SegmentFiles:
    """Whatever happens to the process, the path holds an empty file or a segment that resumes alone.

    Attributes:
        name: As the user gave it.
        path: The same without links.
        file: The newest segment, locked. Its number stays the same from segment to segment.
    """

    def __init__(self, name: str, *, create: bool) -> None:
        self.name, self.path = name, os.path.realpath(name)
        self._draft_path = f"{self.path}.segment-new"
        self.file = open_regular_file(name, os.O_RDWR | (os.O_CREAT if create else 0))
        # A service lets go of a segment's lock once the next has taken its name.
        if not try_lock(self.file, fcntl.LOCK_EX) or not self.is_in_place():
            self.close()
            raise InputError(f"{name} is in use by another service, or by a replay.")

    def close(self) -> None:
        os.close(self.file)

    @property
    def size(self) -> int:
        return os.fstat(self.file).st_size

    @property
    def mode(self) -> int:
        return stat.S_IMODE(os.fstat(self.file).st_mode)

    def is_in_place(self) -> bool:
        return is_named(self.file, self.path)

    @contextmanager
    def draft(self) -> Iterator[int]:
        self._require_path()
        with draft_file(self._draft_path, self.mode) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield file

    def publish(self, draft: int, keep_as: int | None) -> None:
        """Gives the path to the draft. The segment that had it is kept under this number, or else dropped."""
        os.fsync(draft)
        self._require_path()
        if keep_as is not None:
            closed = closed_segment_path(self.path, keep_as)
            if not is_named(self.file, closed):  # A kill can leave it with both names.
                try:
                    os.link(self.path, closed)
                except FileExistsError as error:
                    raise OSError(error.errno, f"{closed} is in the way") from error
        os.replace(self._draft_path, self.path)

    def take_over(self, draft: int) -> None:
        """Makes a published draft the newest segment. It needs no free descriptor."""
        os.dup2(draft, self.file, inheritable=False)
        _sync_folder(Path(self.path).parent)

    def _require_path(self) -> None:
        """Another file may be replaced only if it is empty, as logrotate leaves one."""
        with suppress(FileNotFoundError):
            found = os.lstat(self.path)
            if not self.is_in_place() and (found.st_size or not stat.S_ISREG(found.st_mode)):
                raise OSError(errno.EEXIST, "Another file has taken its name")

    def delete_oldest(self, keep_bytes: int, newest_number: int) -> None:
        """Until the closed segments take no more than so many bytes."""
        paths = [path for number, path in closed_segments(self.path).items() if number < newest_number]
        sizes = {}
        for path in paths:
            with suppress(FileNotFoundError):
                sizes[path] = os.stat(path).st_size
        total = sum(sizes.values())
        for path, size in sizes.items():
            if total <= keep_bytes:
                break
            Path(path).unlink(missing_ok=True)
            total -= size
