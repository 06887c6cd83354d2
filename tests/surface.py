"""Lists the public surface, one fact a line. `python tests/surface.py` brings the pinned list up to date."""

import argparse
import dataclasses
import enum
import inspect
import re
import typing
from pathlib import Path

import decoder_rt
import decoder_rt._cli
import decoder_rt.command_line
import decoder_rt.timing
import simulator_bridge
import simulator_bridge._cli

ROOT = Path(__file__).parents[1]
PINNED = ROOT / "tests" / "released" / "surface.txt"
MODULES = [decoder_rt, decoder_rt.command_line, decoder_rt.timing, simulator_bridge]
PROGRAMS = {"decoder-rt": decoder_rt._cli.COMMANDS, "decoder-rt-sim": simulator_bridge._cli.COMMANDS}
# Other calls hand these out, so their constructors are private.
HANDED_OUT = {"Batch", "Block", "Extraction", "Image", "Session", "Stream"}
# The special methods that a program can rely on, through `with`, `len` and numpy.
PROTOCOLS = {"__enter__", "__len__", "__array__"}


def command_parsers(program):
    return decoder_rt.command_line._parsers(program, "", PROGRAMS[program])[1]


def parameter_lines(name, function):
    yield f"{name}()"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    for position, parameter in enumerate(parameters):
        place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else position
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}({place}: {parameter.name}{default})"


def class_lines(name, kind):
    # A private base counts as a part of the class.
    parts = [kind, *(base for base in kind.__bases__ if base.__name__.startswith("_"))]
    bases = [base for part in parts for base in part.__bases__ if base not in parts]
    yield f"{name}: class of {', '.join(base.__name__ for base in bases)}"
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in kind)
        return
    if kind.__name__ not in HANDED_OUT and (not issubclass(kind, Exception) or "__init__" in vars(kind)):
        yield from parameter_lines(name, kind)
    documented = re.findall(r"^    (\w+): ", inspect.getdoc(kind).partition("Attributes:")[2], re.MULTILINE)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in {*(member for part in parts for member in vars(part)), *documented, *fields}:
        if not member.startswith("_") or member in PROTOCOLS:
            value = getattr(kind, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield from parameter_lines(f"{name}.{member}", value) if is_method else [f"{name}.{member}"]


def python_lines():
    for module in MODULES:
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            if inspect.isclass(value):
                yield from class_lines(name, value)
            elif inspect.isfunction(value):
                yield from parameter_lines(name, value)
            else:
                yield from (
                    f"{name}: {choice!r}" for choice in typing.get_args(value) or [type(value).__name__]
                )


def command_lines():
    for program in PROGRAMS:
        for command, parser in command_parsers(program).items():
            for action in parser._actions:
                if not isinstance(action, argparse._HelpAction):
                    for flag in action.option_strings or [action.dest.upper()]:
                        values = action.choices or ([""] if action.nargs == 0 else ["VALUE"])
                        yield from (f"{program} {command} {flag} {value}".strip() for value in values)


def header_lines():
    text = re.sub(r"/\*.*?\*/", "", (ROOT / "csrc/include/decoder_rt.h").read_text(), flags=re.DOTALL)
    facts = re.findall(r"#define (DRT_\w+ .*\S)", text) + re.findall(r"DRT_\w+ = \d+", text)
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", text, re.DOTALL):
        facts += [f"{name} {at}: {field}" for at, field in enumerate(body.split(";")[:-1])]
    facts += re.findall(r"^\w[\w *]*\bdrt_\w+\([^;]*\)", text, re.MULTILINE)
    return (f"decoder_rt.h {' '.join(fact.split())}" for fact in facts)


def current():
    return {*python_lines(), *command_lines(), *header_lines()}


def pinned():
    return set(PINNED.read_text().splitlines())


if __name__ == "__main__":
    PINNED.write_text(
        "".join(f"{line}\n" for line in sorted(current() | (pinned() if PINNED.exists() else set())))
    )
