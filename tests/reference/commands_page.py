"""The reference of the commands.

It reads the parsers and not their --help, whose layout depends on the terminal and on the version of Python.
"""

import argparse

from markdown_text import escaped, link, page, table
from surface import PROGRAMS, command_parsers

from decoder_rt.command_line import add_code_options, add_decoder_options

INTRODUCTION = """# Command reference

This page is generated from the commands' own options by `make reference`. Each command also takes `--help`.
The exit status is 2 for bad input, and 130 after Ctrl-C."""


def commands_page():
    parsers = {
        f"{program} {command}": parser
        for program in PROGRAMS
        for command, parser in command_parsers(program).items()
    }
    shared = _shared_groups()
    index = [[link(f"`{name}`", name), _prose(parser.description)] for name, parser in parsers.items()]
    paragraphs = [INTRODUCTION, table(["command", "job"], index)]
    for name, parser in parsers.items():
        paragraphs += _command(name, parser, shared)
    paragraphs.append("## Shared options")
    for title, text in shared.items():
        paragraphs += [f"### {title.capitalize()}", text]
    return page(paragraphs)


def _shared_groups():
    parser = argparse.ArgumentParser(add_help=False)
    add_code_options(parser)
    add_decoder_options(parser)
    return _groups(parser)


def _command(name, parser, shared):
    groups = _groups(parser)
    linked = [title for title, text in groups.items() if shared.get(title) == text]
    positionals = [_spelling(action) for action in parser._actions if not action.option_strings]
    yield f"## {name}"
    yield _prose(parser.description)
    yield "    " + " ".join([name, *positionals, "[options]"])
    if linked:
        yield f"It takes these shared options: {', '.join(link(title, title) for title in linked)}."
    for title, text in groups.items():
        if title not in linked:
            yield f"**{title[0].upper()}{title[1:]}**"
            yield text
    yield _prose(parser.epilog)


def _groups(parser):
    """The text of each group that has any, by its title."""
    groups = {}
    for group in parser._action_groups:
        rows = [
            [f"`{_spelling(action)}`", _meaning(action)]
            for action in group._group_actions
            if not isinstance(action, argparse._HelpAction)
        ]
        parts = [_prose(group.description), table(["option", "meaning"], rows) if rows else ""]
        if any(parts):
            groups[group.title] = page(parts).rstrip()
    return groups


def _spelling(action):
    """Such as "--time {shor,fixed}" or "-p P [P ...]"."""
    value = action.metavar or action.dest.upper()
    if action.choices and not action.metavar:
        value = "{" + ",".join(map(str, action.choices)) + "}"
    if isinstance(value, tuple):
        values = " ".join(value)
    elif isinstance(action.nargs, int):
        values = " ".join([value] * action.nargs)
    else:
        values = {None: value, "?": f"[{value}]", "*": f"[{value} ...]", "+": f"{value} [{value} ...]"}[
            action.nargs
        ]
    return f"{', '.join(action.option_strings)} {values}".strip()


def _meaning(action):
    required = " (required)" if action.required and action.option_strings else ""
    return _prose((action.help or "") % vars(action)) + required


def _prose(text):
    return escaped(" ".join((text or "").split()))
