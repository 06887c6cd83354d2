"""Linear algebra over GF(2). A vector is a Python integer whose bit i is entry i."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.uint8]


def to_ints(matrix: Matrix) -> list[int]:
    """The rows of a 0/1 matrix."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(matrix, axis=1, bitorder="little")]


def to_matrix(rows: Sequence[int], width: int) -> Matrix:
    """A read-only 0/1 matrix with these rows."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), dtype=np.uint8)
    matrix = np.unpackbits(packed.reshape(len(rows), size), axis=1, count=width, bitorder="little")
    matrix.flags.writeable = False
    return matrix


def ones(vector: int) -> Iterator[int]:
    """The positions of the set bits, ascending."""
    while vector:
        yield lowest(vector)
        vector &= vector - 1


def lowest(vector: int) -> int:
    """The position of the lowest set bit."""
    return (vector & -vector).bit_length() - 1


def field(vector: int, span: range) -> int:
    """The bits in `span`, moved down to bit 0."""
    return (vector >> span.start) & ((1 << len(span)) - 1)


def dot(left: int, right: int) -> int:
    return (left & right).bit_count() & 1


def apply(rows: Iterable[int], vector: int) -> int:
    """The product of a matrix and a column vector."""
    return sum(dot(row, vector) << index for index, row in enumerate(rows))


def combine(rows: Sequence[int], choice: int) -> int:
    """The sum of the rows that `choice` selects."""
    total = 0
    for index in ones(choice):
        total ^= rows[index]
    return total


class Echelon:
    """The reduced row echelon form of the rows added so far, with the lowest bits as pivots.

    Attributes:
        rows: Each reduced row, by its pivot.
        sources: Which of the added rows sum to each reduced row, by its pivot.
    """

    def __init__(self, rows: Iterable[int] = ()) -> None:
        self.rows: dict[int, int] = {}
        self.sources: dict[int, int] = {}
        self._added = 0
        for row in rows:
            self.add(row)

    def __len__(self) -> int:
        return len(self.rows)

    def split(self, vector: int) -> tuple[int, int]:
        """The remainder of `vector`, zero on every pivot, and the added rows that make up the rest."""
        source = 0
        for pivot, row in self.rows.items():
            if vector >> pivot & 1:
                vector ^= row
                source ^= self.sources[pivot]
        return vector, source

    def reduce(self, vector: int) -> int:
        return self.split(vector)[0]

    def add(self, row: int) -> bool:
        """Adds a row, and tells whether it was independent of the earlier ones."""
        row, source = self.split(row)
        source |= 1 << self._added
        self._added += 1
        if not row:
            return False
        new_pivot = lowest(row)
        for pivot in self.rows:
            if self.rows[pivot] >> new_pivot & 1:
                self.rows[pivot] ^= row
                self.sources[pivot] ^= source
        self.rows[new_pivot] = row
        self.sources[new_pivot] = source
        return True

    def solve(self, target: int) -> int:
        """A vector, zero off the pivots, whose product with independent added row i is bit i of `target`."""
        return sum(dot(source, target) << pivot for pivot, source in self.sources.items())

    def kernel(self, width: int) -> list[int]:
        """A basis of the vectors that are orthogonal to every row."""
        return [
            1 << free | sum((row >> free & 1) << pivot for pivot, row in self.rows.items())
            for free in range(width)
            if free not in self.rows
        ]
