"""Many blocks driven from arrays, for sampling at the engine's own speed."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.errors import InputError
from .._base.native import pointer
from .._base.wire import BASES, GATES, PARTS_PER_BILLION, number_of, recovery_mode, refusal
from .._circuits.stage import Checks
from .._engine import ffi, lib
from .evidence import EvidenceRows, evidence_rows, require_settle
from .session import Basis, Gate, Session

_SLICE_NS = 50_000_000  # Python sees Ctrl-C only between native calls.


class Batch:
    """Blocks numbered from 0 in one `Decoder`. `Decoder.open_batch` makes it.

    Bit vectors are uint8 arrays with one packed row for each block. Replies are structured arrays, with the
    fields `checks` (of the next round), `stop`, `x`, `z`, `accepted_rounds`, `weights`, `path`, `guess`,
    `logical`, `confidence` and `error_probability`; those that a reply lacks are zero. If a row is refused,
    the rows before it have been carried out.

    Evidence has one row for each block too, and is not packed. `heralds` has a bool for each site, and
    `doubts` a probability for each bit. In a readout both have a column for each data qubit.

    Attributes:
        first_checks: What the first round of every cycle measures.
    """

    def __init__(self, engine: Any, owner: Session, first_id: int, size: int, tracked: bool) -> None:
        self._engine, self._owner = engine, owner
        self._shape = lib.drt_engine_shape(engine)
        self._first_id = first_id
        self._mode = recovery_mode(tracked)
        self._all = np.arange(size)
        self._sequences = np.zeros(size, dtype=np.uint64)
        self._dtype = _reply_dtype((self._shape.qubits + 7) // 8)
        self.first_checks = Checks(self._open()["checks"][0])

    def __len__(self) -> int:
        return len(self._all)

    def reset(self) -> None:
        """Makes every block as new."""
        self.close()
        self._open()

    def prepare(self, basis: Basis) -> None:
        """As `Block.prepare`, for every block."""
        self._execute(lib.DRT_REQUEST_PREPARE, number_of(BASES, basis, "basis"), self._all)

    def round(
        self,
        blocks: NDArray[Any],
        checks: Checks,
        syndromes: NDArray[np.uint8],
        flags: NDArray[np.uint8],
        *,
        heralds: ArrayLike | None = (),
        doubts: ArrayLike | None = None,
    ) -> NDArray[np.void]:
        """As `Block.round`, for the blocks with these numbers, which must all be waiting for `checks`."""
        numbers = np.asarray(blocks)
        if numbers.size and numbers.dtype.kind not in "iu":
            raise InputError(
                f"The blocks must be whole numbers, not {numbers.dtype}. For a mask, use numpy.flatnonzero."
            )
        if checks not in (Checks.X, Checks.Z, Checks.BOTH):
            raise InputError(f"The checks must be Checks.X, Checks.Z or Checks.BOTH, not {checks!r}.")
        numbers = np.ascontiguousarray(numbers, dtype=np.int64)
        if numbers.ndim != 1 or (len(numbers) and not 0 <= numbers.min() <= numbers.max() < len(self)):
            raise InputError(f"The blocks must be a list of numbers below {len(self)}.")
        syndromes = _rows(syndromes, len(numbers), self._shape.checks, "syndromes")
        flags = _rows(flags, len(numbers), self._shape.flags, "flags")
        evidence = evidence_rows(self._owner.info, lib.DRT_REQUEST_ROUND, len(numbers), heralds, doubts)
        return self._execute(lib.DRT_REQUEST_ROUND, checks, numbers, syndromes, flags, evidence=evidence)

    def settle(self) -> NDArray[np.void]:
        """As `Block.settle`, for every block."""
        require_settle(self._owner.info)
        return self._execute(lib.DRT_REQUEST_SETTLE, 0, self._all)

    def gate(self, gate: Gate) -> None:
        """As `Block.gate`, for every block."""
        self._execute(lib.DRT_REQUEST_GATE, number_of(GATES, gate, "gate"), self._all)

    def cnot(self, target: Batch) -> None:
        """As `Block.cnot`, from each block to the one with the same number in another batch."""
        if not isinstance(target, Batch):
            raise InputError(f"The target of a batch's CNOT must be a Batch, not {target!r}.")
        if target._owner is not self._owner:
            raise InputError("A CNOT needs two batches of the same Decoder.")
        if len(target) != len(self):
            raise InputError(f"A CNOT needs two batches of one size, not of {len(self)} and {len(target)}.")
        self._execute(lib.DRT_REQUEST_CNOT, 0, self._all, target=target)

    def readout(
        self,
        basis: Basis,
        data: NDArray[np.uint8],
        *,
        heralds: ArrayLike | None = (),
        doubts: ArrayLike | None = None,
    ) -> NDArray[np.void]:
        """As `Block.readout`, for every block."""
        data = _rows(data, len(self), self._shape.qubits, "data")
        kind, option = lib.DRT_REQUEST_READOUT, number_of(BASES, basis, "basis")
        evidence = evidence_rows(self._owner.info, kind, len(self), heralds, doubts)
        results = self._execute(kind, option, self._all, data, evidence=evidence)
        results["error_probability"] = _field_of(results, "error_ppb") / PARTS_PER_BILLION
        return results

    def close(self) -> None:
        self._execute(lib.DRT_REQUEST_RECLAIM, 0, self._all)
        self._sequences[:] = 0

    def _open(self) -> NDArray[np.void]:
        try:
            return self._execute(lib.DRT_REQUEST_OPEN, self._mode, self._all)
        except Exception:
            self.close()
            raise

    def _execute(
        self,
        kind: int,
        option: int,
        blocks: NDArray[Any],
        *vectors: NDArray[np.uint8],
        target: Batch | None = None,
        evidence: EvidenceRows | None = None,
    ) -> NDArray[np.void]:
        buffer = np.empty(len(blocks) * self._dtype.itemsize // 8, dtype=np.uint64)
        replies = pointer("drt_reply", buffer)
        arguments = [part for rows in vectors for part in (pointer("uint8_t", rows), rows.shape[1])]
        request, target_sequences = ffi.new("drt_request *", (kind, int(option))), ffi.NULL
        if target is not None:
            request.target, target_sequences = target._first_id, pointer("uint64_t", target._sequences)
        done = 0
        while done < len(blocks):
            done = lib.drt_execute_batch(
                self._engine,
                request,
                self._first_id,
                pointer("int64_t", blocks),
                pointer("uint64_t", self._sequences),
                target_sequences,
                len(blocks),
                *arguments,
                *[ffi.NULL, 0] * (2 - len(vectors)),
                evidence.native if evidence else ffi.NULL,
                replies,
                done,
                _SLICE_NS,
            )
            if done < len(blocks) and replies[done].status != lib.DRT_OK:
                error = refusal(replies[done].status)
                error.add_note(f"The refused row is {done}, for block {blocks[done]}.")
                raise error
        result = buffer.view(self._dtype)
        result["stop"] = _field_of(result, "kind") == lib.DRT_REPLY_STOP
        return result


def _field_of(replies: NDArray[np.void], name: str) -> NDArray[np.uint32]:
    """A 32-bit field of drt_reply that the array does not show."""
    return replies.view(np.uint32)[ffi.offsetof("drt_reply", name) // 4 :: replies.itemsize // 4]


def _rows(value: NDArray[np.uint8], count: int, bits: int, what: str) -> NDArray[np.uint8]:
    array, shape = np.ascontiguousarray(value), (count, (bits + 7) // 8)
    if array.dtype != np.uint8 or array.shape != shape:
        raise InputError(
            f"The {what} must be packed as uint8 of shape {shape}, not {array.dtype} of {array.shape}."
        )
    return array


def _reply_dtype(mask_bytes: int) -> np.dtype[np.void]:
    """A view of drt_reply. `stop` and `error_probability` lie over fields that only an error uses."""
    fields = {
        "checks": ("checks", "u1"),
        "stop": ("status", "?"),
        "x": ("x", f"({mask_bytes},)u1"),
        "z": ("z", f"({mask_bytes},)u1"),
        "accepted_rounds": ("accepted_round", "(2,)u1"),
        "weights": ("weight", "(2,)u1"),
        "path": ("path", "u1"),
        "guess": ("guess", "?"),
        "logical": ("logical", "<u4"),
        "confidence": ("confidence", "u1"),
        "error_probability": ("expected_sequence", "<f8"),
    }
    return np.dtype(
        {
            "names": list(fields),
            "formats": [kind for _, kind in fields.values()],
            "offsets": [ffi.offsetof("drt_reply", name) for name, _ in fields.values()],
            "itemsize": ffi.sizeof("drt_reply"),
        }
    )
