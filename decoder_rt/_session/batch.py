"""Many blocks driven from arrays, for sampling at the engine's own speed."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.errors import InputError
from .._base.native import pointer
from .._base.wire import BASES, GATES, PARTS_PER_BILLION, number_of, recovery_mode, refusal
from .._circuits.stage import Checks
from .._engine import ffi, lib
from .bit_vectors import bytes_for, packed_rows, unpacked
from .evidence import EvidenceRows, evidence_rows, require_settle
from .session import Basis, Gate, Session

_SLICE_NS = 50_000_000  # Python sees Ctrl-C only between native calls.
_NO_ROWS = (ffi.NULL, 0)


class Batch:
    """Many blocks, numbered from 0 and driven together from arrays. `Decoder.open_batch` makes it.

    Bit vectors are arrays with one row for each block of the call, in any layout in memory. A row is as for a
    `Block`. So for b bits, the shape is (rows, b) with bools or the numbers 0 and 1, or it is
    (rows, (b + 7) // 8) with packed uint8, which is quicker.

    Evidence has one row for each block too, and is not packed. `heralds` has a bool for each of
    `Extraction.sites`. `doubts` has a probability from 0 to 0.5 for each syndrome bit and then for each flag.
    In a readout both have a column for each data qubit.

    Replies are structured arrays of shape (rows,). The field `stop` says whether the cycle has ended, and
    `checks` what the next round must measure. `x` and `z` are packed uint8. They, `accepted_rounds`,
    `weights`, `path` and `guess` are as in a `Stop`. `logical`, `confidence` and `error_probability` are as
    in a `Readout`, whose weight is the first of `weights`. The fields that a reply lacks are zero.

    Bad shapes, dtypes and probabilities are found before any row is carried out. If the engine refuses a row,
    the rows before it have been carried out, and a note on the exception names it. A `with` statement closes
    the batch at the end.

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
        self._dtype = _reply_dtype(bytes_for(self._shape.qubits))
        self.first_checks = Checks(self._open()["checks"][0])

    def __len__(self) -> int:
        return len(self._all)

    def __repr__(self) -> str:
        tracked = "tracked " if self._mode == lib.DRT_TRACKED else ""
        return f"<Batch: {len(self):,} {tracked}blocks of {self._shape.qubits} qubits>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def reset(self) -> None:
        """Makes every block as new."""
        self.close()
        self._open()

    def prepare(self, basis: Basis) -> None:
        """As `Block.prepare`, for every block."""
        self._execute(lib.DRT_REQUEST_PREPARE, number_of(BASES, basis, "basis"), self._all)

    def round(
        self,
        blocks: ArrayLike,
        checks: Checks,
        syndromes: ArrayLike,
        flags: ArrayLike,
        *,
        heralds: ArrayLike | None = (),
        doubts: ArrayLike | None = None,
    ) -> NDArray[np.void]:
        """As `Block.round`, for the blocks with these numbers, which must all be waiting for `checks`.

        Where the X and Z checks are measured apart, group the blocks by the `checks` of their last replies.
        """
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
        syndromes = packed_rows(syndromes, len(numbers), self._shape.checks, "syndromes")
        flags = packed_rows(flags, len(numbers), self._shape.flags, "flags")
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
        data: ArrayLike,
        *,
        heralds: ArrayLike | None = (),
        doubts: ArrayLike | None = None,
    ) -> NDArray[np.void]:
        """As `Block.readout`, for every block."""
        data = packed_rows(data, len(self), self._shape.qubits, "data")
        kind, option = lib.DRT_REQUEST_READOUT, number_of(BASES, basis, "basis")
        evidence = evidence_rows(self._owner.info, kind, len(self), heralds, doubts)
        results = self._execute(kind, option, self._all, data, evidence=evidence)
        results["error_probability"] = _field_of(results, "error_ppb") / PARTS_PER_BILLION
        return results

    def recoveries(self, replies: NDArray[np.void]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The `x` and the `z` of these replies, each unpacked to bools of shape (rows, n)."""
        if not isinstance(replies, np.ndarray | np.void) or replies.dtype != self._dtype:
            raise InputError("The replies must be an array that a round or a settle of this batch returned.")
        return unpacked(replies["x"], self._shape.qubits), unpacked(replies["z"], self._shape.qubits)

    def close(self) -> None:
        """Frees every block in the engine."""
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
        # The engine takes two arrays of rows, each with the bytes of a row. A request may use fewer.
        arrays = [(pointer("uint8_t", rows), rows.shape[1]) for rows in vectors]
        first_rows, second_rows = [*arrays, _NO_ROWS, _NO_ROWS][:2]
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
                *first_rows,
                *second_rows,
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
