"""Turns a TOML file into command-line arguments. Its keys are the names of a command's options."""

import argparse
import difflib
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ._errors import InputError
from ._text import read_text


def arguments_from_file(path: str, parser: argparse.ArgumentParser, given: Sequence[str]) -> list[str]:
    """The file's options, less those that are among the `given` arguments."""
    try:
        table = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    actions = {
        action.option_strings[0].lstrip("-"): action
        for action in parser._actions
        if action.option_strings and action.dest not in ("help", "settings")
    }
    overridden = {word.partition("=")[0] if word.startswith("--") else word[:2] for word in given}
    arguments = []
    for key, value in table.items():
        action = actions.get(key.replace("_", "-"))
        if action is None:
            hint = "".join(
                f" Did you mean {close}?" for close in difflib.get_close_matches(key.lower(), actions, 1)
            )
            raise InputError(f"{path}: {parser.prog} has no setting {key!r}.{hint}")
        words = _words(Path(path), key, action, value)
        if overridden.isdisjoint(action.option_strings):
            arguments += words
    return arguments


def _words(path: Path, key: str, action: argparse.Action, value: Any) -> list[str]:
    name = action.option_strings[0]
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{path}: {key} must be true or false, not {value!r}.")
        return [name] if value else list(action.option_strings[1:])
    repeats = isinstance(action, argparse._AppendAction)
    items = value if isinstance(value, list) and (repeats or action.nargs) else [value]
    texts = [_text(path, key, action, item) for item in items]
    return [name, *texts] if action.nargs and not repeats else [f"{name}={text}" for text in texts]


def _text(path: Path, key: str, action: argparse.Action, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{path}: {key} must be one number or string, not {value!r}.")
    text = str(value)
    try:
        parsed = action.type(text) if callable(action.type) else text
    except (ValueError, argparse.ArgumentTypeError) as error:
        raise InputError(f"{path}: {key} cannot be {value!r}: {error}.") from error
    if action.choices is not None and parsed not in action.choices:
        raise InputError(
            f"{path}: {key} must be one of {', '.join(map(str, action.choices))}, not {value!r}."
        )
    beside = path.parent / text
    if action.metavar == "FILE" or (action.metavar == "NAME|FILE" and beside.is_file()):
        return str(beside)
    return text
