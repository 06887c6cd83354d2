"""The methods of `Batch` over any session, with one message for each block."""

from array import array
from contextlib import suppress
from functools import cache
from time import perf_counter_ns
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from decoder_rt import Basis, Block, Checks, DecoderError, Session, Stop

from .._base.packed_bits import Packed
from .._qpu.evidence import Known
from .._qpu.tableau_qpu import Gate


class BlockBatch:
    """As `decoder_rt.Batch`, with the reply fields that the experiments read.

    If not all of its blocks can be opened, none is left open. Each round's time goes to `round_trips_ns`.

    Attributes:
        blocks: The blocks, for a request to one alone.
    """

    def __init__(self, session: Session, size: int, tracked: bool, round_trips_ns: "array[int]") -> None:
        self.blocks: list[Block] = []
        self._session, self._round_trips_ns = session, round_trips_ns
        self._mask_bytes = (session.info["n"] + 7) // 8
        try:
            for _ in range(size):
                self.blocks.append(session.open(tracked=tracked))
        except BaseException:
            self.abandon()
            raise
        self.first_checks = self.blocks[0].checks

    def __len__(self) -> int:
        return len(self.blocks)

    def round(
        self,
        blocks: NDArray[Any],
        checks: Checks,
        syndromes: Packed,
        flags: Packed,
        *,
        heralds: NDArray[np.bool_] | None = None,
        doubts: NDArray[np.float64] | None = None,
    ) -> NDArray[np.void]:
        replies, known = [], Known(heralds, doubts)
        messages = zip(blocks.tolist(), _rows(syndromes), _rows(flags), strict=True)
        for row, (number, syndrome, raised) in enumerate(messages):
            block, evidence, start = self.blocks[number], known.of_shot(row), perf_counter_ns()
            stop = block.round(syndrome, raised, **evidence)
            self._round_trips_ns.append(perf_counter_ns() - start)
            replies.append(self._reply(block, stop))
        return np.frombuffer(b"".join(replies), dtype=_round_reply(self._mask_bytes))

    def settle(self) -> NDArray[np.void]:
        replies = [self._reply(block, block.settle()) for block in self.blocks]
        return np.frombuffer(b"".join(replies), dtype=_round_reply(self._mask_bytes))

    def prepare(self, basis: Basis) -> None:
        for block in self.blocks:
            block.prepare(basis)

    def gate(self, gate: Gate) -> None:
        for block in self.blocks:
            block.gate(gate)

    def cnot(self, target: Self) -> None:
        for control, other in zip(self.blocks, target.blocks, strict=True):
            control.cnot(other)

    def readout(self, basis: Basis, data: Packed) -> NDArray[np.void]:
        results = [block.readout(basis, bits) for block, bits in zip(self.blocks, _rows(data), strict=True)]
        return np.array(
            [
                (result.logical, result.confidence, result.guess, result.error_probability)
                for result in results
            ],
            dtype=[("logical", "u4"), ("confidence", "u1"), ("guess", "?"), ("error_probability", "f8")],
        )

    def close(self) -> None:
        while self.blocks:
            self.blocks[-1].close()
            self.blocks.pop()

    def abandon(self) -> None:
        """Frees the blocks while another error is on its way up, unless the service has gone."""
        with suppress(DecoderError):
            for block in self.blocks:
                self._session.reclaim(block.id)
        self.blocks = []

    def _reply(self, block: Block, stop: Stop | None) -> bytes:
        if stop is None:
            return bytes([block.checks]) + bytes(4 + 2 * self._mask_bytes)
        return bytes([block.checks, True, stop.guess, *stop.weights]) + stop.x + stop.z


@cache
def _round_reply(mask_bytes: int) -> np.dtype[np.void]:
    mask = f"({mask_bytes},)u1"
    return np.dtype(
        [("checks", "u1"), ("stop", "?"), ("guess", "?"), ("weights", "(2,)u1"), ("x", mask), ("z", mask)]
    )


def _rows(packed: Packed) -> list[bytes]:
    return [row.tobytes() for row in packed]
