"""The reference of every public Python name, from its signature and its docstring."""

import enum
import inspect
import re
import textwrap
import typing
from functools import cached_property

from markdown_text import escaped, link, page, table
from signatures import constructor_signature, function_signature, property_signature
from surface import HANDED_OUT, MODULES

INTRODUCTION = """# Python reference

This page is generated from the docstrings by `make reference`. For a first look, read
[the guide](../python.md). "The paper" is Pato, Tansuwannont, Huang and Brown, "Optimization tools for
distance-preserving flag fault-tolerant error correction"."""

# Only a class or a function can have a docstring.
VALUES = {
    "Basis": "The basis of a preparation or of a readout.",
    "__version__": "The release, as text.",
}
_SECTION = re.compile(r"(Args|Attributes|Returns|Raises):\n(.*)", re.DOTALL)


def python_page():
    paragraphs = [INTRODUCTION]
    for module in MODULES:
        names = {name: f"{module.__name__}.{name}" for name in sorted(module.__all__, key=str.lower)}
        index = [
            [link(f"`{name}`", heading), _summary(name, getattr(module, name))]
            for name, heading in names.items()
        ]
        paragraphs += [f"## {module.__name__}", *_docstring(module), table(["name", "what it is"], index)]
        for name, heading in names.items():
            paragraphs += ["### " + heading.replace("__", r"\_\_"), *_entry(name, getattr(module, name))]
    return page(paragraphs)


def members_of(kind):
    """The public methods and properties, as functions, but for those that a base class explains."""
    for name, member in vars(kind).items():
        if isinstance(member, property | cached_property):
            function, is_property = member.fget if isinstance(member, property) else member.func, True
        else:
            function, is_property = getattr(member, "__func__", member), False
        is_inherited = any(hasattr(base, name) for base in kind.__bases__) and not function.__doc__
        if inspect.isfunction(function) and not name.startswith("_") and not is_inherited:
            yield name, function, is_property


def _summary(name, value):
    text = VALUES.get(name) or " ".join(inspect.getdoc(value).split("\n\n")[0].split())
    return escaped(re.split(r"(?<=\.) (?=[A-Z`])", text)[0])


def _entry(name, value):
    if inspect.isclass(value):
        yield from _class(value)
    elif inspect.isfunction(value):
        yield _code(function_signature(name, value))
        yield from _docstring(value)
    else:
        choices = " or ".join(f"`{choice!r}`" for choice in typing.get_args(value))
        yield VALUES[name] + (f" It is {choices}." if choices else "")


def _class(kind):
    if issubclass(kind, enum.Enum):
        yield _code("\n".join(f"{kind.__name__}.{member.name} = {member.value}" for member in kind))
    elif kind.__name__ not in HANDED_OUT and (not issubclass(kind, Exception) or "__init__" in vars(kind)):
        yield _code(constructor_signature(kind))
    yield from _docstring(kind)
    if bases := list(_bases(kind)):
        yield f"Derives from {' and '.join(bases)}."
    for name, function, is_property in members_of(kind):
        signature = property_signature if is_property else function_signature
        yield f"#### {kind.__name__}.{name}"
        yield _code(signature(f"{kind.__name__}.{name}", function))
        yield from _docstring(function)


def _bases(kind):
    homes = {name: module.__name__ for module in MODULES for name in module.__all__}
    for base in kind.__bases__:
        name = base.__name__
        if name in homes:
            yield link(f"`{name}`", f"{homes[name]}.{name}")
        elif name.startswith("_"):
            yield from _bases(base)
        elif name not in ("object", "ABC"):
            yield f"`{name}`"


def _docstring(value):
    for paragraph in inspect.cleandoc(value.__doc__ or "").split("\n\n"):
        if section := _SECTION.fullmatch(paragraph):
            yield f"{'Arguments' if section[1] == 'Args' else section[1]}:"
            yield "\n".join(map(_item, re.split(r"\n(?! )", textwrap.dedent(section[2]))))
        elif paragraph.startswith("    "):
            yield _code(textwrap.dedent(paragraph))
        else:
            yield escaped(paragraph)


def _item(text):
    names, meaning = re.fullmatch(r"(?:(\w+(?:, \w+)*): )?(.*)", " ".join(text.split())).groups()
    label = ", ".join(f"`{name}`" for name in names.split(", ")) + ": " if names else ""
    return f"- {label}{escaped(meaning)}"


def _code(text):
    """Not marked "python", since the manual's tests run those examples."""
    return f"```py\n{text}\n```"
