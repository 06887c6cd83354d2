"""Pauli strings, to and from text. As an integer, a Pauli operator is n X bits and then n Z bits."""

import re
from collections.abc import Sequence

import stim

from .._base import gf2
from .._base.errors import InputError
from .matrix_input import LIMITS, MAX_SIDE, require_size

_DENSE = re.compile(r"[IXYZ_]+", re.IGNORECASE)
_SPARSE = re.compile(r"[IXYZ][0-9]{1,9}(?:[ *]+[IXYZ][0-9]{1,9})*", re.IGNORECASE)


def parse_paulis(
    texts: Sequence[stim.PauliString | str], places: Sequence[str], n: int | None = None
) -> list[stim.PauliString]:
    """Strings of one length, from ``-XZ_zi`` or ``X0*Z3`` forms. `places` names each one for messages.

    With `n` None, the strings themselves give the number of qubits.
    """
    if len(texts) > MAX_SIDE:
        raise InputError(f"{places[MAX_SIDE]}: there are too many operators; {LIMITS}.")
    parsed = [_parse(text, place) for text, place in zip(texts, places, strict=True)]
    if n is None and parsed:
        n = next((len(pauli) for pauli, is_dense in parsed if is_dense), None)
        if n is None and not any(len(pauli) and pauli[0] for pauli, _ in parsed):
            raise InputError(f"{places[0]}: no operator acts on qubit 0. Qubits must be numbered from 0.")
    if n is None:
        n = max((len(pauli) for pauli, _ in parsed), default=0)
    for (pauli, is_dense), place in zip(parsed, places, strict=True):
        if len(pauli) > n or (is_dense and len(pauli) < n):
            raise InputError(f"{place}: the operator has length {len(pauli)}, but the code has {n} qubits.")
    return [pauli + stim.PauliString(n - len(pauli)) for pauli, _ in parsed]


def is_pauli_text(text: str) -> bool:
    """Whether `text` has the form of a Pauli string, whatever its sign."""
    body = text.lstrip("+- ")
    return bool(_DENSE.fullmatch(body) or _SPARSE.fullmatch(body))


def to_row(pauli: stim.PauliString) -> int:
    """The operator as an integer, without its sign."""
    x, z = (int.from_bytes(part.tobytes(), "little") for part in pauli.to_numpy(bit_packed=True))
    return x | z << len(pauli)


def from_row(row: int, n: int) -> stim.PauliString:
    bits = gf2.to_matrix([row], 2 * n)[0].astype(bool)
    return stim.PauliString.from_numpy(xs=bits[:n], zs=bits[n:])


def factors(row: int, n: int) -> dict[int, str]:
    """Each factor, such as ``"X3"``, by its qubit, ascending."""
    kinds = ((qubit, (row >> qubit & 1) + 2 * (row >> n + qubit & 1)) for qubit in range(n))
    return {qubit: f"{'_XZY'[kind]}{qubit}" for qubit, kind in kinds if kind}


def describe(row: int, n: int) -> str:
    """The operator in the form ``X0*Z3``."""
    return "*".join(factors(row, n).values())


def first_contradiction(paulis: Sequence[stim.PauliString]) -> int | None:
    """The first of these commuting operators that is minus a product of earlier ones."""
    span = gf2.Echelon()
    for index, pauli in enumerate(paulis):
        remainder, source = span.split(to_row(pauli))
        span.add(to_row(pauli))
        if not remainder:
            product = pauli.copy()
            for earlier in gf2.ones(source):
                product *= paulis[earlier]
            if product.sign != 1:
                return index
    return None


def _parse(text: stim.PauliString | str, place: str) -> tuple[stim.PauliString, bool]:
    """The operator, and whether its form gives the number of qubits."""
    if isinstance(text, stim.PauliString):
        require_size(f"{place}: the operator", "qubits", len(text))
        if text.sign.imag:
            raise InputError(f"{place}: {text} has an imaginary sign, so it cannot be measured.")
        return text, True
    if not isinstance(text, str):
        raise InputError(f"{place}: a Pauli string is needed, not a value of type {type(text).__name__}.")
    text = text.strip()
    sign = -1 if text.startswith("-") else 1
    body = text[1:].lstrip() if text.startswith(("+", "-")) else text
    if len(body) > 16 * MAX_SIDE:
        raise InputError(f"{place}: the operator is too long; {LIMITS}.")
    # A small i is the identity among small letters, and the imaginary unit before capitals.
    if body.startswith("i") and body[1:].isupper() and is_pauli_text(body[1:].lstrip("* ")):
        raise InputError(f"{place}: {text} has an imaginary sign, so it cannot be measured.")
    if _DENSE.fullmatch(body) and body.isascii():
        require_size(f"{place}: the operator", "qubits", len(body))
        return sign * stim.PauliString(body.upper()), True
    if not (_SPARSE.fullmatch(body) and body.isascii()):
        raise InputError(f"{place}: {text[:60]!r} is not a Pauli string such as XZZX_ or X0*Z1*Z2*X3.")
    terms = body.upper().replace("*", " ").split()
    letters = {int(term[1:]): term[0] for term in terms}
    if len(letters) < len(terms):
        raise InputError(f"{place}: {text[:60]!r} names a qubit twice.")
    require_size(f"{place}: the operator", "qubits", max(letters) + 1)
    return sign * stim.PauliString("".join(letters.get(q, "_") for q in range(max(letters) + 1))), False
