"""Turns a TOML file into command-line arguments. Its keys are the names of a command's options."""

import argparse
import difflib
import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .errors import InputError
from .text_input import read_text


def arguments_from_file(path: str, parser: argparse.ArgumentParser, given: Sequence[str]) -> list[str]:
    """The file's options, less those that are among the `given` arguments."""
    try:
        table = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    actions = {
        name.lstrip("-"): (name, action)
        for action in parser._actions
        for name in action.option_strings
        if action.dest not in ("help", "settings")
    }
    overridden = {word.partition("=")[0] if word.startswith("--") else word[:2] for word in given}
    arguments = []
    keys: dict[argparse.Action, str] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            raise InputError(
                f"{path}: settings stand at the top of the file, not in a table such as [{key}]."
            )
        if key.replace("_", "-") not in actions:
            hint = "".join(
                f" Did you mean {close}?" for close in difflib.get_close_matches(key.lower(), actions, 1)
            )
            raise InputError(f"{path}: {parser.prog} has no setting {key!r}.{hint}")
        name, action = actions[key.replace("_", "-")]
        if keys.setdefault(action, key) != key:
            raise InputError(f"{path}: {keys[action]} and {key} are the same setting, so give only one.")
        words = _words(Path(path), key, name, action, value)
        if overridden.isdisjoint(action.option_strings):
            arguments += words
    return arguments


def _words(path: Path, key: str, name: str, action: argparse.Action, value: Any) -> list[str]:
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{path}: {key} must be true or false, not {value!r}.")
        if not value and isinstance(action, argparse.BooleanOptionalAction):
            return [opposite for opposite in action.option_strings if opposite != name]
        return [name] if value else []
    repeats = isinstance(action, argparse._AppendAction)
    items = value if isinstance(value, list) and (repeats or action.nargs) else [value]
    if not items:
        raise InputError(f"{path}: {key} is an empty list. Give it a value, or leave it out.")
    texts = [_text(path, key, action, item) for item in items]
    return [name, *texts] if action.nargs and not repeats else [f"{name}={text}" for text in texts]


def _text(path: Path, key: str, action: argparse.Action, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{path}: {key} must be one number or string, not {value!r}.")
    text = str(value)
    if not text:
        raise InputError(f"{path}: {key} is empty. Give it a value, or leave it out.")
    if min(text) < " ":
        raise InputError(
            f"{path}: {key} holds a control character: {value!r}. Put text that has backslashes "
            "in single quotes."
        )
    try:
        parsed = action.type(text) if callable(action.type) else text
    except (ValueError, argparse.ArgumentTypeError) as error:
        raise InputError(f"{path}: {key} cannot be {value!r}: {error}.") from error
    if action.choices is not None and parsed not in action.choices:
        raise InputError(
            f"{path}: {key} must be one of {', '.join(map(str, action.choices))}, not {value!r}."
        )
    beside = path.parent / os.path.expanduser(text)
    if action.metavar == "FILE" or (action.metavar == "NAME|FILE" and os.path.isfile(beside)):
        return str(beside)
    return text
