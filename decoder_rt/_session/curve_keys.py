"""CURVE keys, in ZeroMQ's certificate files."""

import os
import re
from pathlib import Path

import zmq

from .._base.errors import InputError
from .._base.text_input import read_text

KeyFile = str | os.PathLike[str]

_KEY_LINE = re.compile(r"""^\s*(public|secret)-key\s*=\s*["']?([^\s"']*)""", re.MULTILINE)


def _read_keys(path: KeyFile) -> dict[str, bytes]:
    keys = {kind: key.encode() for kind, key in _KEY_LINE.findall(read_text(path))}
    for kind, key in keys.items():
        try:
            zmq.curve_public(key)
        except (ValueError, zmq.ZMQError) as error:
            raise InputError(f"The {kind} key in {os.fspath(path)} is not 40 characters of Z85.") from error
    return keys


def read_public_key(path: KeyFile) -> bytes:
    keys = _read_keys(path)
    if "public" not in keys:
        raise InputError(f"{os.fspath(path)} holds no public key. `decoder-rt keys` makes such files.")
    return keys["public"]


def read_key_pair(path: KeyFile) -> tuple[bytes, bytes]:
    """The public key and the secret key."""
    keys = _read_keys(path)
    if "secret" not in keys:
        raise InputError(f"{os.fspath(path)} holds no secret key. That file's name ends in .key_secret.")
    return zmq.curve_public(keys["secret"]), keys["secret"]


def read_public_keys(paths: list[str]) -> set[bytes]:
    """A folder stands for its *.key files."""
    keys = set()
    for path in map(Path, paths):
        files = sorted(path.glob("*.key")) if path.is_dir() else [path]
        if not files:
            raise InputError(f"The folder {path} has no file whose name ends in .key.")
        keys |= set(map(read_public_key, files))
    return keys


def write_key_pair(stem: str) -> tuple[Path, Path]:
    """Makes STEM.key and STEM.key_secret, and never replaces a file."""
    from zmq.auth.certs import create_certificates

    public, secret = Path(f"{stem}.key"), Path(f"{stem}.key_secret")
    made = []
    try:
        for path, mode in ((secret, 0o600), (public, 0o644)):
            path.touch(mode, exist_ok=False)
            made.append(path)
        create_certificates(public.parent, public.name.removesuffix(".key"))
    except OSError as error:
        for own in made:
            own.unlink()
        raise InputError(f"Cannot make {path}: {error.strerror}.") from error
    return public, secret
