"""Signatures with their types as the source writes them.

At run time a type prints differently from one version of Python or NumPy to the next.
"""

import ast
import copy
import dataclasses
import enum
import inspect
import sys
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from surface import MODULES

_WIDTH = 100
_OURS = ("decoder_rt", "simulator_bridge")


def function_signature(name, function):
    function = inspect.unwrap(function)
    node = _definition(function)
    returns = f" -> {_type_text(node.returns, function.__module__)}"
    return _laid_out(name, _parameters(function, _argument_types(function)), returns)


def constructor_signature(kind):
    """The types are those of a hand-written constructor, or else of the fields."""
    own = vars(kind).get("__init__") or getattr(vars(kind).get("__new__"), "__func__", None)
    is_generated = dataclasses.is_dataclass(kind) or "_fields" in vars(kind)
    types = _field_types(kind) if is_generated else _argument_types(own)
    return _laid_out(kind.__name__, _parameters(kind, types), "")


def property_signature(name, getter):
    return f"{name}: {_type_text(_definition(getter).returns, getter.__module__)}"


def _parameters(function, types):
    has_star = False
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name in ("self", "cls"):
            continue
        if parameter.kind == parameter.KEYWORD_ONLY and not has_star:
            yield "*"
        has_star |= parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_POSITIONAL)
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        default = "" if parameter.default is parameter.empty else f" = {_default_text(function, parameter)}"
        yield f"{stars}{parameter.name}: {types[parameter.name]}{default}"


def _default_text(function, parameter):
    value = parameter.default
    if dataclasses.is_dataclass(function):
        [field] = [field for field in dataclasses.fields(function) if field.name == parameter.name]
        if field.default_factory is not dataclasses.MISSING:
            value = field.default_factory()
    return f"{type(value).__name__}.{value.name}" if isinstance(value, enum.Enum) else repr(value)


def _laid_out(name, parameters, returns):
    parameters = list(parameters)
    line = f"{name}({', '.join(parameters)}){returns}"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {parameter}," for parameter in parameters), f"){returns}"])


def _argument_types(function):
    arguments = [node for node in ast.walk(_definition(function).args) if isinstance(node, ast.arg)]
    return {
        node.arg: _type_text(node.annotation, function.__module__) for node in arguments if node.annotation
    }


def _field_types(kind):
    fields = [node for node in _definition(kind).body if isinstance(node, ast.AnnAssign)]
    return {node.target.id: _type_text(node.annotation, kind.__module__) for node in fields}


def _definition(value):
    node = _source(value.__module__)
    for name in value.__qualname__.split("."):
        node = [child for child in node.body if getattr(child, "name", None) == name][-1]
    return node


@cache
def _source(module):
    return ast.parse(Path(sys.modules[module].__file__).read_text(encoding="utf-8"))


def _type_text(annotation, module):
    if isinstance(annotation, ast.Constant) and isinstance(annotation.value, str):
        annotation = ast.parse(annotation.value, mode="eval").body
    return ast.unparse(_WithoutAliases(module).visit(copy.deepcopy(annotation)))


class _WithoutAliases(ast.NodeTransformer):
    """Writes out each alias that a reader could not look up."""

    def __init__(self, module):
        self._module = module

    def visit_Name(self, node):
        for statement in _source(self._module).body:
            if _assigned_name(statement) == node.id and not _is_public_alias(node.id, self._module):
                return self.visit(copy.deepcopy(statement.value))
            if isinstance(statement, ast.ImportFrom) and node.id in [alias.name for alias in statement.names]:
                relative = "." * statement.level + (statement.module or "")
                origin = resolve_name(relative, sys.modules[self._module].__package__)
                if origin.startswith(_OURS):
                    return _WithoutAliases(origin).visit(node)
        return node


def _assigned_name(statement):
    if isinstance(statement, ast.Assign):
        return ast.unparse(statement.targets[0])
    return ast.unparse(statement.target) if isinstance(statement, ast.AnnAssign) else None


def _is_public_alias(name, module):
    value = getattr(sys.modules[module], name)
    return any(name in public.__all__ and getattr(public, name) is value for public in MODULES)
