"""Translates the statements of an OpenQASM program into a Stim circuit."""

import contextlib
import io
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import antlr4  # noqa: F401  Without it, openqasm3 imports but has no parser.
import numpy as np
import openqasm3
import stim
from openqasm3 import ast

from ..._base.errors import InputError
from .gates import Unitary, controlled, library_gate, on_two_qubits, stim_gates

_MAX_QUBITS = 2048
_MAX_STEPS = 200_000  # Statements and gates, with definitions written out.
_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": math.pow,
}
_WITHOUT_EFFECT = (ast.Include, ast.ClassicalDeclaration, ast.Pragma, ast.DelayInstruction, ast.QuantumPhase)
_BRANCHES = (ast.BranchingStatement, ast.WhileLoop, ast.SwitchStatement)
_Values = Mapping[str, float]
_Applied = tuple[Unitary, tuple[int, ...]]


def translate(text: str, name: str) -> stim.Circuit:
    translator = _Translator(name)
    try:
        translator.run(_parse(text, name).statements, _CONSTANTS)
        return stim.Circuit("\n".join(translator.lines))
    except RecursionError as error:
        raise InputError(f"{name} nests its expressions, loops or gates too deeply.") from error


def _parse(text: str, name: str) -> Any:
    # The parser is that of version 3, which reads version 2 but for these two statements.
    text = re.sub(r"\bOPENQASM[ \t]+2(\.0)?[ \t]*;|\bopaque\b[^;\n]{0,200};", "", text)
    complaints = io.StringIO()
    try:
        with contextlib.redirect_stderr(complaints):
            return openqasm3.parse(text)
    except (openqasm3.parser.QASM3ParsingError, AttributeError, ValueError) as error:
        raise InputError(f"{name}{_bad_line(error, complaints.getvalue())} is not valid OpenQASM.") from error


def _bad_line(error: Exception, complaints: str) -> str:
    """The parser names the line in its complaints, in its error, or only in the cause of that error."""
    if found := re.search(r"(?:line |L)(\d+):", f"{complaints} {error}"):
        return f", line {found[1]}"
    causes = error.__cause__.args if error.__cause__ else ()
    token = getattr(causes[0], "offendingToken", None) if causes else None
    return f", line {token.line}" if token else ""


def _is_among(operand: Any, names: Mapping[str, int]) -> bool:
    """An operand with an index, such as a[0], is not."""
    return isinstance(operand, ast.Identifier) and operand.name in names


def _does_nothing(statement: Any) -> bool:
    """In a gate's definition. A phase with a modifier may be a controlled one, which is a gate."""
    is_global_phase = isinstance(statement, ast.QuantumPhase) and not statement.modifiers
    return is_global_phase or isinstance(statement, ast.QuantumBarrier)


class _Translator:
    """Walks the statements, and gathers the Stim text in `lines`."""

    def __init__(self, name: str) -> None:
        self.lines: list[str] = []
        self._name, self._line, self._steps = name, 0, 0
        self._registers: dict[str, list[int]] = {}
        self._definitions: dict[str, Any] = {}

    def run(self, statements: list[Any], values: _Values) -> None:
        values = dict(values)
        for statement in statements:
            self._line = statement.span.start_line
            self._step()
            if isinstance(statement, ast.ConstantDeclaration):
                values[statement.identifier.name] = self._number(statement.init_expression, values)
            else:
                self._statement(statement, values)

    def _statement(self, statement: Any, values: _Values) -> None:
        measurement = getattr(statement, "measure", None) or getattr(statement, "init_expression", None)
        if isinstance(measurement, ast.QuantumMeasurement):
            self._emit("M", self._qubits(measurement.qubit, values))
        elif isinstance(statement, ast.QuantumReset):
            self._emit("R", self._qubits(statement.qubits, values))
        elif isinstance(statement, ast.QuantumBarrier):
            self.lines.append("TICK")
        elif isinstance(statement, ast.QuantumGate):
            self._gate_statement(statement, values)
        elif isinstance(statement, ast.QubitDeclaration):
            start = sum(map(len, self._registers.values()))
            size = 1 if statement.size is None else self._whole_number(statement.size, values)
            if not 0 <= size <= _MAX_QUBITS - start or statement.qubit.name in self._registers:
                raise self._refusal(
                    f"a register needs a new name, and the limit is {_MAX_QUBITS} qubits in all"
                )
            self._registers[statement.qubit.name] = list(range(start, start + size))
        elif isinstance(statement, ast.QuantumGateDefinition):
            self._definitions[statement.name.name] = statement
        elif isinstance(statement, ast.ForInLoop):
            self._loop(statement, values)
        elif isinstance(statement, ast.Box):
            self.run(statement.body, values)
        elif isinstance(statement, _BRANCHES):
            raise self._refusal(
                "this is a branch, but a round must be a fixed circuit. The decoder says when to measure "
                "again and what to correct, so keep only the gates that always run"
            )
        elif not isinstance(statement, (*_WITHOUT_EFFECT, ast.ClassicalAssignment)):
            raise self._refusal(f"a statement of the kind {type(statement).__name__} is not supported")

    def _loop(self, loop: Any, values: _Values) -> None:
        """A loop that does not use its variable stays folded."""
        indices, variable = self._indices(loop.set_declaration, values), loop.identifier.name
        if f"name={variable!r}" in repr(loop.block):
            for index in indices:
                self.run(loop.block, {**values, variable: index})
        elif indices:
            self.lines.append(f"REPEAT {len(indices)} {{")
            self.run(loop.block, values)
            self.lines.append("}")

    def _gate_statement(self, gate: Any, values: _Values) -> None:
        """A whole register as an operand gives one gate for each of its qubits."""
        operands = [self._qubits(operand, values) for operand in gate.qubits]
        if len(sizes := {len(qubits) for qubits in operands} - {1}) > 1:
            raise self._refusal(f"the registers of {gate.name.name} differ in size")
        for index in range(max(sizes, default=1)):
            qubits = tuple(own[index % len(own)] for own in operands)
            for matrix, targets in self._expand(gate, qubits, values):
                parts = stim_gates(matrix)
                if parts is None:
                    raise self._refusal(
                        f"{gate.name.name} is not a Clifford gate on one or two qubits, so the "
                        "round's faults cannot be followed through it"
                    )
                for name, positions in parts:
                    self._emit(name, [targets[position] for position in positions])

    def _expand(self, gate: Any, qubits: tuple[int, ...], values: _Values) -> list[_Applied]:
        """A gate on one or two qubits stays whole, as one place for a fault. A larger one is written out."""
        self._step()
        name, angles = gate.name.name, [self._number(angle, values) for angle in gate.arguments]
        if len(set(qubits)) != len(qubits):
            raise self._refusal(f"{name} is given a qubit twice")
        controls = sum(
            1 if modifier.argument is None else self._whole_number(modifier.argument, values)
            for modifier in gate.modifiers
            if modifier.modifier.name == "ctrl"
        )
        matrix = None if name in self._definitions else library_gate(name, angles)
        if name in self._definitions:
            if len(qubits) > 2 and not gate.modifiers:
                return self._body(name, qubits, angles)
            if not controls and len(qubits) <= 2:
                matrix = np.eye(2 ** len(qubits), dtype=complex)
                for part, targets in self._body(name, tuple(range(len(qubits))), angles):
                    matrix = (on_two_qubits(part, targets) if len(qubits) == 2 else part) @ matrix
        if matrix is None or not 0 <= controls <= 2:
            raise self._refusal(f"the gate {name} is not known, with these angles and modifiers")
        for modifier in reversed(gate.modifiers):
            matrix = self._modified(matrix, modifier, values)
        if len(matrix) != 2 ** len(qubits):
            raise self._refusal(f"{name} does not act on {len(qubits)} qubits")
        return [(matrix, qubits)]

    def _modified(self, matrix: Unitary, modifier: Any, values: _Values) -> Unitary:
        kind = modifier.modifier.name
        count = 1 if modifier.argument is None else self._whole_number(modifier.argument, values)
        if kind == "ctrl" and count == 1:
            return controlled(matrix)
        if kind in ("inv", "pow"):
            return np.linalg.matrix_power(matrix, -1 if kind == "inv" else count)
        raise self._refusal(f"this use of the modifier {kind} is not supported")

    def _body(self, name: str, qubits: tuple[int, ...], angles: list[float]) -> list[_Applied]:
        definition = self._definitions[name]
        if len(qubits) != len(definition.qubits) or len(angles) != len(definition.arguments):
            raise self._refusal(f"{name} is not defined for {len(qubits)} qubits and {len(angles)} angles")
        places = {own.name: qubit for own, qubit in zip(definition.qubits, qubits, strict=True)}
        values = _CONSTANTS | {
            own.name: angle for own, angle in zip(definition.arguments, angles, strict=True)
        }
        parts = []
        for gate in definition.body:
            if isinstance(gate, ast.QuantumGate) and all(_is_among(each, places) for each in gate.qubits):
                parts += self._expand(gate, tuple(places[operand.name] for operand in gate.qubits), values)
            elif not _does_nothing(gate):
                raise self._refusal(f"the definition of {name} may hold only gates on its own qubits")
        return parts

    def _qubits(self, operand: Any, values: _Values) -> list[int]:
        name = operand.name if isinstance(operand, ast.Identifier) else operand.name.name
        if re.fullmatch(r"\$[0-9]{1,4}", name) and not self._registers:
            return [int(name[1:])]
        if name not in self._registers:
            raise self._refusal(f"{name} is not a declared register of qubits")
        qubits = self._registers[name]
        for subscript in getattr(operand, "indices", ()):
            indices = self._indices(
                subscript[0] if isinstance(subscript, list) else subscript, values, len(qubits)
            )
            if not all(-len(qubits) <= index < len(qubits) for index in indices):
                raise self._refusal(f"an index lies outside {name}, which has {len(qubits)} qubits")
            qubits = [qubits[index] for index in indices]
        return qubits

    def _indices(self, node: Any, values: _Values, size: int = 0) -> list[int] | range:
        if isinstance(node, ast.DiscreteSet):
            return [self._whole_number(value, values) for value in node.values]
        if not isinstance(node, ast.RangeDefinition):
            return [self._whole_number(node, values)]
        start, last, step = (
            default if part is None else self._whole_number(part, values)
            for part, default in ((node.start, 0), (node.end, size - 1), (node.step, 1))
        )
        if not step:
            raise self._refusal("a range cannot have the step 0")
        start, last = (index + size if index < 0 else index for index in (start, last))
        return range(start, last + (1 if step > 0 else -1), step)

    def _whole_number(self, node: Any, values: _Values) -> int:
        number = self._number(node, values)
        if number != int(number) or abs(number) > 2**53:
            raise self._refusal(f"{number:g} is not a whole number of a usable size")
        return int(number)

    def _number(self, node: Any, values: _Values) -> float:
        number = math.nan
        with contextlib.suppress(ArithmeticError):
            if isinstance(node, ast.IntegerLiteral | ast.FloatLiteral):
                number = float(node.value)
            elif isinstance(node, ast.Identifier):
                number = values.get(node.name, math.nan)
            elif isinstance(node, ast.UnaryExpression) and node.op.name == "-":
                number = -self._number(node.expression, values)
            elif isinstance(node, ast.BinaryExpression) and node.op.name in _OPERATORS:
                left, right = self._number(node.lhs, values), self._number(node.rhs, values)
                with contextlib.suppress(ValueError):
                    number = _OPERATORS[node.op.name](left, right)
        if not math.isfinite(number):
            raise self._refusal("an angle, size or index must be a fixed number, or arithmetic on such")
        return number

    def _emit(self, gate: str, qubits: list[int]) -> None:
        self._step(len(qubits))
        self.lines.append(f"{gate} {' '.join(map(str, qubits))}")

    def _step(self, count: int = 1) -> None:
        self._steps += count
        if self._steps > _MAX_STEPS:
            raise self._refusal("the circuit is too long. One round is enough")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._name}, line {self._line}: {cause}.")
