"""Linear maps on rows of packed bits."""

import numpy as np
from numpy.typing import NDArray

Packed = NDArray[np.uint8]


def pack(bits: NDArray[np.generic], width: int = 0) -> Packed:
    """Packs the last axis little-endian, and pads it to at least `width` bytes."""
    rows = np.packbits(bits.astype(bool), axis=-1, bitorder="little")
    return np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, max(width - rows.shape[-1], 0))])


def whole_words(bits: int) -> int:
    """The bytes of the fewest 64-bit words that hold this many bits."""
    return (bits + 63) // 64 * 8


def transpose(rows: Packed) -> Packed:
    """Transposes a matrix of packed bits whose number of rows is a multiple of 8."""
    tiles = np.ascontiguousarray(rows.reshape(len(rows) // 8, 8, -1).transpose(0, 2, 1)).view(np.uint64)
    # Each word is a tile of 8 by 8 bits. Swap across its diagonal: single bits, 2 by 2, then 4 by 4.
    for shift, mask in ((7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0)):
        differing = (tiles ^ tiles >> np.uint64(shift)) & np.uint64(mask)
        tiles ^= differing ^ differing << np.uint64(shift)
    return np.ascontiguousarray(tiles.view(np.uint8).reshape(len(tiles), -1).T)


class LinearMap:
    """Multiplies packed rows by a matrix over GF(2), with a table for each byte of the input.

    Args:
        images: Shape (input bits, output bits): what each input bit gives.
    """

    def __init__(self, images: NDArray[np.uint8]) -> None:
        padded = np.pad(np.ascontiguousarray(images), [(0, -len(images) % 8), (0, 0)])
        words = pack(padded, whole_words(images.shape[1])).view(np.uint64).reshape(len(padded) // 8, 8, -1)
        self._tables = np.zeros((len(words), 256, words.shape[2]), dtype=np.uint64)
        for bit in range(8):
            self._tables[:, 1 << bit : 2 << bit] = self._tables[:, : 1 << bit] ^ words[:, bit, None]

    def __call__(self, rows: Packed) -> NDArray[np.uint64]:
        """The outputs, in 64-bit words."""
        total = np.zeros((len(rows), self._tables.shape[2]), dtype=np.uint64)
        for byte, table in enumerate(self._tables):
            total ^= table.take(rows[:, byte], axis=0)
        return total
