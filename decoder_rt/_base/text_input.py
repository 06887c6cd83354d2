"""Reads a user's file: the one place that limits its size and decodes its text."""

import codecs
import os

from .errors import InputError

MAX_FILE_BYTES = 4 << 20
_PIECE_BYTES = 1 << 20

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_PLAIN = str.maketrans(
    {"\r": "\n", "\ufeff": None, "\u200b": None, "\u00a0": " ", "\u202f": " ", "\u2212": "-"}
)


def printable(text: str) -> str:
    """On one line and valid as UTF-8, as a file's name may not be. What cannot be printed is escaped."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes. Any trouble is an `InputError`."""
    content = bytearray()
    try:
        with open(path, "rb") as file:
            # In pieces, since one read would first take memory for the whole limit.
            while len(content) <= limit and (piece := file.read(_PIECE_BYTES)):
                content += piece
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(path)}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{os.fspath(path)!r} is not a file name.") from error
    if len(content) > limit:
        raise InputError(f"{os.fspath(path)} is larger than the limit of {limit >> 20} MiB.")
    return bytes(content)


def read_text(path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file, as `decode_text` gives it. Any trouble is an `InputError`."""
    return decode_text(read_bytes(path, limit), os.fspath(path))


def decode_text(content: bytes, name: str) -> str:
    """Decodes UTF-8, UTF-16 or UTF-32.

    Every line ends in a line feed alone. Byte-order marks and a closing Ctrl-Z are dropped, and no-break
    spaces and typographic minus signs become their ASCII forms.
    """
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding).count("\n") + 1
        raise InputError(
            f"{name}, line {line}: the byte {content[error.start]:#04x} is not valid {encoding.upper()}. "
            "If this is a text file, save it as UTF-8."
        ) from error
    if "\0" in text:
        raise InputError(f"{name} is not a text file: it holds zero bytes.")
    return text.replace("\r\n", "\n").translate(_PLAIN).removesuffix("\x1a")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero half of each ASCII character.
    first, second = content[0:64:2], content[1:64:2]
    if second.count(0) > len(second) / 2 and 0 not in first:
        return "utf-16-le"
    if first.count(0) > len(first) / 2 and 0 not in second:
        return "utf-16-be"
    return "utf-8"
