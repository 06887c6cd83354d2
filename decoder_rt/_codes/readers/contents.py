"""What a reader finds in a file, and the names by which files call their parts."""

import re
from dataclasses import dataclass, field

import stim

from ..._base.errors import InputError
from ..._base.gf2 import Matrix

_CHECKS = "(?:checks?|stabili[sz]ers?|generators?)"
_ROLES = {
    "hx": f"hx|x{_CHECKS}|{_CHECKS}x",
    "hz": f"hz|z{_CHECKS}|{_CHECKS}z",
    "lx": "lx|xlogicals?|logicals?x",
    "lz": "lz|zlogicals?|logicals?z",
    "checks": _CHECKS,
    "symplectic": "symplectic",
    "logicals": "logicals?|logicaloperators?",
}


def role_of(label: str) -> str | None:
    """The role that a label such as ``H_X`` or ``Z stabilizers`` means."""
    if len(label) > 40:
        return None
    word = re.sub(r"[\s_-]", "", label.lower())
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, word)), None)


@dataclass
class Contents:
    """Either matrices or Pauli strings.

    Attributes:
        matrices: By role: ``hx``, ``hz``, ``lx`` and ``lz`` with n columns, or ``symplectic`` and
            ``logicals`` with 2n.
        unnamed: The matrices whose role the file does not give, in order.
        checks: Pauli strings.
        logicals: Pauli strings, X_1..X_k and then Z_1..Z_k.
        stated: The values of ``n`` and ``k`` that the file claims.
        has_two_halves: Whether a space splits each row of an unnamed matrix in the middle.
    """

    matrices: dict[str, Matrix] = field(default_factory=dict)
    unnamed: list[Matrix] = field(default_factory=list)
    checks: list[stim.PauliString] = field(default_factory=list)
    logicals: list[stim.PauliString] = field(default_factory=list)
    stated: dict[str, int] = field(default_factory=dict)
    has_two_halves: bool = False

    def add_matrix(self, role: str | None, matrix: Matrix, name: str) -> None:
        if role is None or role == "checks":
            self.unnamed.append(matrix)
        elif role in self.matrices:
            raise InputError(f"{name} gives {role} twice.")
        else:
            self.matrices[role] = matrix

    def add_paulis(self, roles: list[str | None], paulis: list[stim.PauliString]) -> None:
        pairs = list(zip(roles, paulis, strict=True))
        self.checks += [pauli for role, pauli in pairs if role not in ("logicals", "lx", "lz")]
        for wanted in ("logicals", "lx", "lz"):
            self.logicals += [pauli for role, pauli in pairs if role == wanted]
