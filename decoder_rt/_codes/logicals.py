"""Finds and checks logical operators. A Pauli operator is an integer: n X bits, then n Z bits."""

from collections.abc import Callable

from .._base import gf2
from .._base.errors import InputError
from .._base.gf2 import Echelon, Matrix
from .pauli_text import describe


def swap_halves(pauli: int, n: int) -> int:
    """Exchanges the X and Z parts, which turns the symplectic product into a dot product."""
    return pauli >> n | (pauli & ((1 << n) - 1)) << n


def find_logicals(checks: list[int], n: int, is_css: bool) -> list[int]:
    """X_1..X_k, Z_1..Z_k. Where the code allows it, X_i and Z_i have the same support."""
    span = Echelon(checks)
    commuting = Echelon(swap_halves(check, n) for check in checks).kernel(2 * n)
    candidates = [pauli for pauli in commuting if span.add(pauli)]
    if is_css:
        candidates.sort(key=lambda pauli: pauli >> n != 0)
        if not any(map(Echelon(checks).reduce, (swap_halves(check, n) for check in checks))):
            supports = _orthonormal(candidates[: len(candidates) // 2])
            if supports:
                return supports + [support << n for support in supports]
    pairs = _pair_up(candidates, lambda left, right: gf2.dot(left, swap_halves(right, n)))
    return [x for x, _ in pairs] + [z for _, z in pairs]


def check_logicals(
    matrix: Matrix, checks: list[int], n: int, k: int, is_css: bool, code_name: str
) -> list[int]:
    """The rows of `matrix`, once they are known to be X_1..X_k, Z_1..Z_k."""
    if matrix.shape != (2 * k, 2 * n):
        raise InputError(
            f"{code_name} needs {k} X and {k} Z logicals on {n} qubits, "
            f"but {len(matrix)} on {matrix.shape[1] // 2} qubits are given."
        )
    logicals = gf2.to_ints(matrix)
    for index, logical in enumerate(logicals):
        kind = "XZ"[index // k]
        name = f"In {code_name}, logical {kind} {index % k + 1}"
        dual = swap_halves(logical, n)
        if clashes := gf2.apply(checks, dual):
            raise InputError(
                f"{name} does not commute with the check {describe(checks[gf2.lowest(clashes)], n)}."
            )
        if gf2.apply(logicals, dual) != 1 << (index + k) % (2 * k):
            raise InputError(
                f"{name} must anticommute with its partner, and commute with the other logicals."
            )
        if is_css and (logical if kind == "X" else dual) >> n:
            raise InputError(f"{name} of a CSS code must consist of {kind} alone.")
    return logicals


def _pair_up(vectors: list[int], product: Callable[[int, int], int]) -> list[tuple[int, int]]:
    """Symplectic Gram-Schmidt."""
    pairs = []
    while vectors:
        first, *rest = vectors
        second = rest.pop(next(index for index, other in enumerate(rest) if product(first, other)))
        vectors = [other ^ first * product(other, second) ^ second * product(other, first) for other in rest]
        pairs.append((first, second))
    return pairs


def _orthonormal(vectors: list[int]) -> list[int]:
    """An orthonormal basis of the span, or nothing if every vector in it has even weight."""
    basis: list[int] = []
    while odd := next((vector for vector in vectors if vector.bit_count() & 1), 0):
        vectors = [vector ^ odd * gf2.dot(vector, odd) for vector in vectors if vector != odd]
        basis.append(odd)
    if basis:
        for first, second in _pair_up(vectors, gf2.dot):
            odd = basis.pop()
            basis += [odd ^ first, odd ^ second, odd ^ first ^ second]
    return basis
