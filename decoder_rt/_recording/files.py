"""The files of a recording: FILE is its newest segment, and FILE.segment-N are the closed ones."""

import fcntl
import os
import re
import stat

from .._base.errors import InputError

_CLOSED_SUFFIX = r"\.segment-([0-9]{6,})"


def closed_segment_path(path: str, number: int) -> str:
    return f"{path}.segment-{number:06d}"


def closed_segments(path: str) -> dict[int, str]:
    """Their paths by number, oldest first. Raises OSError if the folder cannot be listed."""
    folder, name = os.path.split(path)
    pattern = re.compile(re.escape(name) + _CLOSED_SUFFIX)
    matches = filter(None, map(pattern.fullmatch, os.listdir(folder)))
    return dict(sorted((int(match[1]), os.path.join(folder, match[0])) for match in matches))


def is_part_of(path: str, recording: str) -> bool:
    """Whether the path names any segment of the recording."""
    pattern = re.escape(os.path.realpath(recording)) + f"(?:{_CLOSED_SUFFIX})?"
    return bool(re.fullmatch(pattern, os.path.realpath(path)))


def open_regular_file(path: str, flags: int) -> int:
    try:
        file = os.open(path, flags | os.O_NONBLOCK, 0o666)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from error
    if not stat.S_ISREG(os.fstat(file).st_mode):
        os.close(file)
        raise InputError(f"{path} is not a regular file.")
    return file


def try_lock(file: int, kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_named(file: int, path: str) -> bool:
    """Whether the path still leads to this open file."""
    try:
        return os.path.samestat(os.stat(path), os.fstat(file))
    except OSError:
        return False
