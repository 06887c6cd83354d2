"""A stabilizer code: its checks, logical operators and canonical recoveries."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import stim

from .._base import gf2
from .._base.errors import InputError
from .._base.gf2 import Echelon, Matrix
from . import pauli_text
from .logicals import check_logicals, find_logicals, swap_halves
from .matrix_input import binary_matrix, require_size, stack_css

_log = logging.getLogger("decoder_rt")


class Code:
    """A stabilizer code on `n` qubits with `k` logical qubits.

    A Pauli operator is a row of 2n bits: its X part, then its Z part. Every check has the sign +1.
    Check i gives syndrome bit i. In a CSS code the X checks come first. Checks may be dependent.
    The limits are 256 qubits and 256 checks.

    Args:
        checks: One Pauli row of 0 and 1 for each check, as a list, an array or a SciPy sparse matrix.
        logicals: The rows X_1..X_k, Z_1..Z_k. They are computed when left out.
        name: A label for messages.

    Attributes:
        n: The number of data qubits.
        k: The number of logical qubits.
        name: The label.
        checks: uint8 of shape (checks, 2n), read-only.
        logicals: uint8 of shape (2k, 2n), read-only. Each is multiplied by the checks that make it
            commute with every canonical recovery.
        is_css: Whether every check is all X or all Z.
    """

    def __init__(self, checks: Any, *, logicals: Any = None, name: str = "code") -> None:
        matrix = binary_matrix(checks, f"the check matrix of {name}")
        if not matrix.size or matrix.shape[1] % 2:
            raise InputError(
                f"The checks of {name} need 2n columns and a row, but have shape {matrix.shape}."
            )
        self.name = name
        self.n: int = matrix.shape[1] // 2
        require_size(name, "qubits", self.n)
        require_size(name, "checks", len(matrix))
        rows = gf2.to_ints(matrix)
        self._require_commuting(rows)
        self.is_css = all(self._is_x(row) or self._is_z(row) for row in rows)
        if self.is_css:
            rows.sort(key=self._is_z)
        elif (
            bad := pauli_text.first_contradiction([pauli_text.from_row(row, self.n) for row in rows])
        ) is not None:
            raise InputError(
                f"In {name}, row {bad + 1} is minus a product of earlier rows, so the checks cannot all "
                "have the sign +. Leave that row out."
            )
        self.checks = gf2.to_matrix(rows, 2 * self.n)
        self._rows = rows
        self._x_checks = sum(map(self._is_x, rows))
        # Row i of this form gives syndrome bit i of an error by a plain dot product.
        self._detectors = Echelon(swap_halves(row, self.n) for row in rows)
        self.k = self.n - len(self._detectors)
        if not self.k:
            raise InputError(f"The checks of {name} fix all {self.n} qubits, and leave no logical qubit.")
        if logicals is None:
            found = find_logicals(rows, self.n, self.is_css)
        else:
            given = binary_matrix(logicals, f"the logical matrix of {name}")
            found = check_logicals(given, rows, self.n, self.k, self.is_css, name)
        self._logicals = [
            swap_halves(self._detectors.reduce(swap_halves(row, self.n)), self.n) for row in found
        ]
        self.logicals = gf2.to_matrix(self._logicals, 2 * self.n)

    @classmethod
    def css(cls, hx: Any, hz: Any, *, lx: Any = None, lz: Any = None, name: str = "code") -> Code:
        """A CSS code from dense or sparse check matrices of shape (checks, n), and optional logicals."""
        if (lx is None) != (lz is None):
            raise InputError("Give both lx and lz, or neither.")
        logicals = None if lx is None else stack_css(lx, lz, "lx", "lz")
        return cls(stack_css(hx, hz, "hx", "hz"), logicals=logicals, name=name)

    @classmethod
    def from_paulis(
        cls,
        checks: Sequence[stim.PauliString | str],
        *,
        logicals: Sequence[stim.PauliString | str] | None = None,
        name: str = "code",
    ) -> Code:
        """A code from Pauli strings such as ``"XZZX_"`` or ``"X0*Z1*Z2*X3"``, in either case.

        The logicals are X_1..X_k, Z_1..Z_k. An imaginary sign is refused. The code is taken with + signs:
        a minus sign logs a warning that says which bits the controller must invert.
        """
        if isinstance(checks, str | stim.PauliString) or isinstance(logicals, str | stim.PauliString):
            raise InputError("Give a list of Pauli strings, not a single one.")
        checks, given = list(checks), [] if logicals is None else list(logicals)
        if not checks:
            raise InputError(f"{name} has no checks.")
        places = [f"{name}, row {row + 1}" for row in range(len(checks))]
        places += [f"{name}, logical {row + 1}" for row in range(len(given))]
        paulis = pauli_text.parse_paulis(checks + given, places)
        matrix = gf2.to_matrix([pauli_text.to_row(pauli) for pauli in paulis], 2 * len(paulis[0]))
        code = cls(
            matrix[: len(checks)], logicals=None if logicals is None else matrix[len(checks) :], name=name
        )
        if any(pauli.sign != 1 for pauli in paulis):
            code._report_signs(paulis[: len(checks)], paulis[len(checks) :])
        return code

    @property
    def hx(self) -> Matrix:
        """The X checks of a CSS code, shape (checks, n)."""
        self._require_css()
        return self.checks[: self._x_checks, : self.n]

    @property
    def hz(self) -> Matrix:
        """The Z checks of a CSS code, shape (checks, n)."""
        self._require_css()
        return self.checks[self._x_checks :, self.n :]

    @cached_property
    def canonical_recoveries(self) -> Matrix:
        """Shape (checks, 2n): the paper's right inverse H^-1, transposed.

        The rows that a syndrome selects sum to a Pauli operator that has that syndrome and commutes with
        `logicals`. The row of a check that depends on earlier ones is zero.
        """
        rows = [self._detectors.solve(1 << check) for check in range(len(self._rows))]
        return gf2.to_matrix(rows, 2 * self.n)

    @cached_property
    def s_dagger_qubits(self) -> tuple[int, ...] | None:
        """The qubits that take S-dagger, while the rest take S, in a logical S on every logical qubit.

        None if the code has no transversal H and S.
        """
        x_rows = self._rows[: self._x_checks] + self._logicals[: self.k]
        z_rows = self._rows[self._x_checks :] + self._logicals[self.k :]
        if not self.is_css or [row << self.n for row in x_rows] != z_rows:
            return None
        # On each row, the S count minus the S-dagger count must be 0 (a check) or 1 (a logical) modulo 4.
        target = sum((row.bit_count() >> 1 & 1) << index for index, row in enumerate(x_rows))
        return tuple(gf2.ones(Echelon(x_rows).solve(target)))

    def __repr__(self) -> str:
        return f"<Code {self.name} [[{self.n},{self.k}]]>"

    def _is_x(self, row: int) -> bool:
        return not row >> self.n

    def _is_z(self, row: int) -> bool:
        return gf2.lowest(row) >= self.n

    def _report_signs(self, checks: list[stim.PauliString], logicals: list[stim.PauliString]) -> None:
        if (bad := pauli_text.first_contradiction(checks)) is not None:
            raise InputError(
                f"In {self.name}, the sign of row {bad + 1} contradicts the earlier rows whose product it is."
            )
        if self.is_css:
            checks = sorted(checks, key=lambda pauli: self._is_z(pauli_text.to_row(pauli)))
        signed = checks + (logicals or [pauli_text.from_row(row, self.n) for row in self._logicals])
        minus = sum((pauli.sign != 1) << index for index, pauli in enumerate(signed))
        shift = Echelon(swap_halves(pauli_text.to_row(pauli), self.n) for pauli in signed).solve(minus)
        bits = [bit for bit, pauli in enumerate(checks) if pauli.sign != 1]
        _log.warning(
            "%s has minus signs, but the code is taken with + signs; the two differ by the operator %s. "
            "A controller that keeps the minus signs must %sinvert each data bit of a readout whose "
            "measurement anticommutes with that operator.",
            self.name,
            pauli_text.describe(shift, self.n),
            f"invert the syndrome bits {bits} in every round, and " if bits else "",
        )

    def _require_css(self) -> None:
        if not self.is_css:
            raise InputError(f"{self.name} is not a CSS code, so it has no separate X and Z checks.")

    def _require_commuting(self, rows: list[int]) -> None:
        def label(index: int) -> str:
            for kind, is_kind in (("X", self._is_x), ("Z", self._is_z)):
                if is_kind(rows[index]):
                    return f"row {index + 1} ({kind} check {sum(map(is_kind, rows[: index + 1]))})"
            return f"row {index + 1}"

        for index, row in enumerate(rows):
            if not row:
                raise InputError(f"In {self.name}, row {index + 1} acts on no qubit.")
            clashes = gf2.apply(rows[:index], swap_halves(row, self.n))
            if clashes:
                first = label(gf2.lowest(clashes))
                raise InputError(f"In {self.name}, {first} and {label(index)} do not commute.")
