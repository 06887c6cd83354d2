"""The codes that are built in by name."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations, product

import numpy as np

from .._base.errors import InputError
from .._base.gf2 import Matrix
from .code import Code
from .matrix_input import require_size

_Site = tuple[int, int]


def steane() -> Code:
    """The [[7,1,3]] code, with the paper's check matrix."""
    return Code.css(_binary_columns(3), _binary_columns(3), name="steane")


def color(distance: int) -> Code:
    """The triangular patch of the hexagonal colour code, with qubits and faces in row-major order."""
    _require_odd(distance)
    require_size(f"color:{distance}", "qubits", (3 * distance**2 + 1) // 4)
    sites = [(row, column) for row in range(3 * (distance - 1) // 2 + 1) for column in range(row + 1)]
    steps = ((-1, -1), (-1, 0), (0, -1), (0, 1), (1, 0), (1, 1))
    centres = [site for site in sites if sum(site) % 3 == 2]
    faces = [[(row + down, column + right) for down, right in steps] for row, column in centres]
    checks = _incidence(faces, [site for site in sites if sum(site) % 3 != 2])
    return Code.css(checks, checks, name=f"color:{distance}")


def color488(distance: int) -> Code:
    """The triangular patch of the square-octagon colour code, with qubits and faces in row-major order.

    The plane is a chessboard of 2 by 2 cells. A black cell holds the four qubits of a square, and a white
    cell is the middle of an octagon. The base of the triangle cuts a row of cells in half.
    """
    _require_odd(distance)
    require_size(f"color488:{distance}", "qubits", (distance**2 - 1) // 2 + distance)
    qubits = [
        (row, column)
        for row in range(distance)
        for column in range(row, 2 * distance - max(row, 1))
        if ((row + 1) // 2 + column // 2) % 2 == 0
    ]
    faces = []
    for cell_row, cell_column in product(range(distance // 2 + 1), range(distance)):
        rows, columns = (2 * cell_row - 1, 2 * cell_row), (2 * cell_column, 2 * cell_column + 1)
        face = set(product(rows, columns))
        if (cell_row + cell_column) % 2:
            face = {
                *product(rows, (columns[0] - 1, columns[1] + 1)),
                *product((rows[0] - 1, rows[1] + 1), columns),
            }
            # Each sloping side keeps the cut octagons of one colour.
            if cell_column < cell_row if cell_row % 2 == 0 else cell_column + cell_row >= distance:
                continue
        if len(face.intersection(qubits)) >= 4:
            faces.append(face)
    checks = _incidence(faces, qubits)
    return Code.css(checks, checks, name=f"color488:{distance}")


def surface(distance: int) -> Code:
    """The rotated surface code, with qubits in row-major order. X checks lie along the top and bottom."""
    if distance < 2:
        raise InputError(f"A surface code needs a distance of at least 2, not {distance}.")
    require_size(f"surface:{distance}", "qubits", distance**2)
    inner, outer = range(distance - 1), range(-1, distance)
    hx, hz = (
        _incidence(
            [list(product((r, r + 1), (c, c + 1))) for r, c in corners if (r + c) % 2 == colour],
            list(product(range(distance), range(distance))),
        )
        for colour, corners in enumerate((product(outer, inner), product(inner, outer)))
    )
    return Code.css(hx, hz, name=f"surface:{distance}")


def five_qubit() -> Code:
    """The [[5,1,3]] code: four cyclic shifts of XZZXI."""
    checks = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]
    return Code.from_paulis(checks, logicals=["XXXXX", "ZZZZZ"], name="five-qubit")


def shor() -> Code:
    """The [[9,1,3]] code: three bit-flip codes inside a phase-flip code."""
    repetition = [[1, 1, 0], [0, 1, 1]]
    return Code.css(np.kron(repetition, [1, 1, 1]), np.kron(np.eye(3), repetition), name="shor")


def hamming() -> Code:
    """The [[15,7,3]] code. Column q of its check matrix is q + 1 in binary."""
    return Code.css(_binary_columns(4), _binary_columns(4), name="hamming")


def tetrahedral() -> Code:
    """The [[15,1,3]] Reed-Muller code: an X check on each of 4 cells, and a Z check on each of 10 faces."""
    cells = _binary_columns(4)
    between = [first & second for first, second in combinations(cells, 2)]
    outside = [cells[cell] & (1 - cells[cell - 1]) for cell in range(4)]
    return Code.css(cells, between + outside, name="tetrahedral")


def golay() -> Code:
    """The [[23,1,7]] code: eleven shifts of (1 + x) times the Golay code's generator polynomial."""
    generator = np.zeros(23, dtype=np.uint8)
    generator[[0, 2, 4, 5, 6, 10, 11]] = 1
    checks = [np.roll(generator, shift) ^ np.roll(generator, shift + 1) for shift in range(11)]
    return Code.css(checks, checks, name="golay")


SINGLE_CODES: dict[str, Callable[[], Code]] = {
    "steane": steane,
    "five-qubit": five_qubit,
    "shor": shor,
    "hamming": hamming,
    "tetrahedral": tetrahedral,
    "golay": golay,
}
FAMILIES: dict[str, Callable[[int], Code]] = {"color": color, "color488": color488, "surface": surface}


def _require_odd(distance: int) -> None:
    if distance < 3 or distance % 2 == 0:
        raise InputError(f"A colour code needs an odd distance of at least 3, not {distance}.")


def _binary_columns(bits: int) -> Matrix:
    rows = [[column >> bit & 1 for column in range(1, 1 << bits)] for bit in reversed(range(bits))]
    return np.array(rows, dtype=np.uint8)


def _incidence(faces: Iterable[Collection[_Site]], qubits: Sequence[_Site]) -> Matrix:
    return np.array([[qubit in face for qubit in qubits] for face in faces], dtype=np.uint8)
