"""The methods of `Batch` over any session, with one message for each block."""

from array import array
from time import perf_counter_ns
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Basis, Block, Checks, Session

from .._base.packed_bits import Packed
from .controller import abandon, open_blocks


class BlockBatch:
    """As `decoder_rt.Batch`, with the reply fields that the memory experiment reads."""

    def __init__(self, session: Session, size: int, tracked: bool, round_trips_ns: "array[int]") -> None:
        self._session, self._round_trips_ns = session, round_trips_ns
        self._blocks: list[Block] = []
        self._mask_bytes = (session.info["n"] + 7) // 8
        open_blocks(session, self._blocks, size, tracked=tracked)
        self.first_checks = self._blocks[0].checks

    def __len__(self) -> int:
        return len(self._blocks)

    def round(
        self, blocks: NDArray[Any], checks: Checks, syndromes: Packed, flags: Packed
    ) -> NDArray[np.void]:
        rows, nothing = [], bytes(self._mask_bytes)
        for number, syndrome, raised in zip(blocks.tolist(), _rows(syndromes), _rows(flags), strict=True):
            block, start = self._blocks[number], perf_counter_ns()
            stop = block.round(syndrome, raised)
            self._round_trips_ns.append(perf_counter_ns() - start)
            recovery = (stop.guess, stop.x, stop.z) if stop else (False, nothing, nothing)
            rows.append((block.checks, stop is not None, *recovery))
        head = [("checks", "u1"), ("stop", "?"), ("guess", "?")]
        replies = np.array(rows, dtype=[*head, *((name, f"V{self._mask_bytes}") for name in "xz")])
        return replies.view([*head, *((name, f"({self._mask_bytes},)u1") for name in "xz")])

    def readout(self, basis: Basis, data: Packed) -> NDArray[np.void]:
        results = [block.readout(basis, bits) for block, bits in zip(self._blocks, _rows(data), strict=True)]
        return np.array(
            [(result.logical, result.confidence, result.guess) for result in results],
            dtype=[("logical", "u4"), ("confidence", "u1"), ("guess", "?")],
        )

    def close(self) -> None:
        while self._blocks:
            self._blocks[-1].close()
            self._blocks.pop()

    def abandon(self) -> None:
        abandon(self._session, self._blocks)
        self._blocks = []


def _rows(packed: Packed) -> list[bytes]:
    return [row.tobytes() for row in packed]
