"""The codes that are built in by name."""

import numpy as np

from ._code import Code
from ._errors import InputError


def steane() -> Code:
    """The [[7,1,3]] code, with the paper's check matrix."""
    checks = [[qubit >> bit & 1 for qubit in range(1, 8)] for bit in (2, 1, 0)]
    return Code.css(checks, checks, name="steane")


def color(distance: int) -> Code:
    """The triangular patch of the hexagonal colour code, with qubits and faces in row-major order."""
    if distance < 3 or distance % 2 == 0:
        raise InputError(f"A colour code needs an odd distance of at least 3, not {distance}.")
    sites = [(row, column) for row in range(3 * (distance - 1) // 2 + 1) for column in range(row + 1)]
    faces = [site for site in sites if sum(site) % 3 == 2]
    qubits = {site: index for index, site in enumerate(site for site in sites if sum(site) % 3 != 2)}
    checks = np.zeros((len(faces), len(qubits)), dtype=np.uint8)
    for face, (row, column) in enumerate(faces):
        for down, right in ((-1, -1), (-1, 0), (0, -1), (0, 1), (1, 0), (1, 1)):
            if (site := (row + down, column + right)) in qubits:
                checks[face, qubits[site]] = 1
    return Code.css(checks, checks, name=f"color:{distance}")
