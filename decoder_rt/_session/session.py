"""The conversation with an engine, whether it runs in this process or in a service."""

from __future__ import annotations

import math
import secrets
from abc import ABC, abstractmethod
from functools import cached_property
from types import TracebackType
from typing import Any, Literal, Self

import msgpack

from .._base.errors import InputError
from .._base.wire import BASES, GATES, PARTS_PER_BILLION, is_whole, number_of, recovery_mode, refusal
from .._circuits.description import extraction_from
from .._circuits.extraction import Extraction
from .._circuits.stage import Checks
from .._engine import lib
from .bit_vectors import Bits, packed
from .closing import close_after
from .evidence import Doubts, Heralds, evidence_fields, require_settle
from .replies import DecodePath, Readout, Stop
from .stream import Stream

Basis = Literal["X", "Z"]
Gate = Literal["X", "Y", "Z", "H", "S", "S_DAG"]

_ROUND, _MEASURE, _ERROR = lib.DRT_REQUEST_ROUND, lib.DRT_REPLY_MEASURE, lib.DRT_REPLY_ERROR
_CHECKS = {int(checks): checks for checks in Checks}
_PATHS = {int(path): path for path in DecodePath}


class Session(ABC):
    """What `Decoder`, `StreamDecoder` and `Client` have in common.

    Use one, with all that it has opened, from one thread at a time. A `with` statement closes it at the end.
    """

    def __init__(self) -> None:
        self._pack = msgpack.Packer().pack
        self._unanswered_opens: dict[tuple[int | None, ...], list[int]] = {}

    @abstractmethod
    def exchange(self, frame: bytes) -> bytes:
        """Sends one request, as the bytes of the wire protocol, and returns those of its reply."""

    @abstractmethod
    def close(self) -> None:
        """Lets go of the session's resources. Blocks in a service stay open."""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()

    @cached_property
    def info(self) -> dict[str, Any]:
        """The reply to hello as one map: the version, sizes, settings, limits, code and circuits.

        The sizes are `n`, `k`, `syndrome_bits` and `flag_bits`. protocol/README.md lists the other entries.
        """
        reply = self._hello()
        names = ("protocol_version", "n", "k", "syndrome_bits", "flag_bits")
        return {**reply[9], **reply[8], **dict(zip(names, reply[3:8], strict=True))}

    @cached_property
    def extraction(self) -> Extraction:
        """The code and the circuits that the engine expects."""
        self._require_blocks()
        return extraction_from(self.info)

    def open(self, *, tracked: bool = False, block_id: int | None = None) -> Block:
        """Opens a block that is in the code space and has no error.

        Args:
            tracked: Let the engine keep the Pauli frame. Apply no recovery then, and send raw syndromes.
            block_id: A number below 2**64 that no open block has. Random by default.
        """
        self._require_blocks()
        sizes = self.info["n"], self.info["syndrome_bits"], self.info["flag_bits"]
        _, number, sequence, checks, *_ = self._open(lib.DRT_REQUEST_OPEN, block_id, recovery_mode(tracked))
        return Block(self, number, sequence + 1, _CHECKS[checks], sizes)

    def open_stream(self, *, stream_id: int | None = None) -> Stream:
        """Opens a stream, in a `StreamDecoder` or a service that was started with --experiment.

        Args:
            stream_id: A number below 2**64 that no open stream has. Random by default.
        """
        if "detectors" not in self.info:
            raise InputError(f"This decoder decodes blocks of {self.info['name']}, and takes no streams.")
        _, number, sequence, *_ = self._open(lib.DRT_REQUEST_OPEN_STREAM, stream_id)
        return Stream(self._request, self.info, number, sequence + 1)

    def reclaim(self, block_id: int) -> None:
        """Closes a block or a stream whatever its state, such as one whose client has vanished."""
        self._request([lib.DRT_REQUEST_RECLAIM, _checked_id(block_id), 0])

    def _require_blocks(self) -> None:
        if "detectors" in self.info:
            raise InputError(
                f"This decoder decodes streams of {self.info['name']}, and has no code or blocks."
            )

    def _open(self, kind: int, given_id: int | None, *fields: int) -> list[Any]:
        # One of the two numbers is random, so that the engine can tell a rival's open from a repeat.
        fresh = (
            [secrets.randbits(63), 0] if given_id is None else [_checked_id(given_id), secrets.randbits(32)]
        )
        call = (given_id, *fields)
        number, sequence = self._unanswered_opens.setdefault(call, fresh)
        reply = self._reply_to([kind, number, sequence, *fields, *self._expectations()])
        del self._unanswered_opens[call]
        if reply[0] == _ERROR:
            raise refusal(reply[3], reply[5])
        return reply

    def _expectations(self) -> list[int]:
        """The last fields of an open. An engine in this process cannot have changed since hello."""
        return []

    def _hello(self) -> list[Any]:
        return self._request([lib.DRT_REQUEST_HELLO, 0, 0])

    def _request(self, request: list[Any]) -> list[Any]:
        reply = self._reply_to(request)
        if reply[0] == _ERROR:
            raise refusal(reply[3], reply[5])
        return reply

    def _reply_to(self, request: list[Any]) -> list[Any]:
        reply: list[Any] = msgpack.unpackb(self.exchange(self._pack(request)))
        return reply


class Block:
    """One code block. `Session.open` makes it.

    A vector of b bits is a list or an array of shape (b,), of bools or of the numbers 0 and 1. Or it is
    packed as Stim packs it, with bit i in bit i % 8 of byte i // 8 and zeros as padding: a uint8 array of
    shape ((b + 7) // 8,), or `bytes`, which is quickest.

    A call that raises `RefusedError` has changed nothing. After `NoReplyError`, make the same call again.
    A `with` statement closes the block at the end, also after an exception.

    Attributes:
        id: The block's number.
        checks: What the next round must measure.
    """

    def __init__(
        self, session: Session, block_id: int, sequence: int, checks: Checks, sizes: tuple[int, int, int]
    ) -> None:
        self.id = block_id
        self.checks = checks
        self._session = session
        self._sequence = sequence
        self._qubits, self._syndrome_bits, self._flag_bits = sizes
        self._closed = False

    def __repr__(self) -> str:
        state = "closed" if self._closed else f"next checks {self.checks.name}"
        return f"<Block {self.id}: {self._qubits} qubits, {state}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if not self._closed:
            close_after(error, self._close)

    def round(
        self, syndrome: Bits, flags: Bits, *, heralds: Heralds = (), doubts: Doubts | None = None
    ) -> Stop | None:
        """Reports a round of `checks`. Returns the recovery if the cycle ends, or None if it goes on.

        Both vectors have their full length, with zeros for a half that was not measured.

        Args:
            syndrome: Bit i is the result of check i of the code. In a CSS code the X checks come first.
            flags: The `Extraction.flag_bits` flags. In the one-flag circuits, bit i belongs to check i.
            heralds: Where a qubit was erased, lost or leaked: positions in `Extraction.sites`, or a bool for
                each site.
            doubts: Each bit's probability of being wrong, from 0 to 0.5: an array for the syndrome's bits and
                then the flags, or a mapping from some of those positions.
        """
        if type(syndrome) is not bytes or type(flags) is not bytes:
            syndrome = packed(syndrome, self._syndrome_bits, "syndrome")
            flags = packed(flags, self._flag_bits, "flag vector")
        request = [_ROUND, self.id, self._sequence, int(self.checks), syndrome, flags]
        if doubts is not None or type(heralds) is not tuple or heralds:
            request += evidence_fields(self._session.info, _ROUND, heralds, doubts)
        reply = self._session._request(request)
        self._sequence += 1
        self.checks = _CHECKS[reply[3]]
        return None if reply[0] == _MEASURE else _stop_from(reply, self._qubits)

    def settle(self) -> Stop:
        """Makes the logical decision final now, between cycles, for a gate that the decoder cannot follow.

        Returns the recovery, which is to be taken as that of a cycle is.
        """
        require_settle(self._session.info)
        return _stop_from(self._send(lib.DRT_REQUEST_SETTLE), self._qubits)

    def prepare(self, basis: Basis) -> None:
        """Reports that every data qubit was reset in this basis. A cycle must follow before any gate."""
        self._send(lib.DRT_REQUEST_PREPARE, number_of(BASES, basis, "basis"))

    def gate(self, gate: Gate) -> None:
        """Reports a transversal gate that the controller applied between cycles."""
        self._send(lib.DRT_REQUEST_GATE, number_of(GATES, gate, "gate"))

    def cnot(self, target: Block) -> None:
        """Reports a transversal CNOT from this block. Both must be tracked, or neither."""
        if not isinstance(target, Block):
            raise InputError(f"The target of a CNOT must be a Block, not {target!r}.")
        self._send(lib.DRT_REQUEST_CNOT, target.id, target._sequence)
        target._sequence += 1

    def readout(
        self, basis: Basis, data: Bits, *, heralds: Heralds = (), doubts: Doubts | None = None
    ) -> Readout:
        """Decodes a measurement of every data qubit. The block can then only be prepared or closed.

        Bit i of `data` is the result of qubit i. `heralds` and `doubts` are as for a round, but both count
        the data qubits.
        """
        bits = packed(data, self._qubits, "data")
        evidence = evidence_fields(self._session.info, lib.DRT_REQUEST_READOUT, heralds, doubts)
        return _readout_from(
            self._send(lib.DRT_REQUEST_READOUT, number_of(BASES, basis, "basis"), bits, *evidence)
        )

    def close(self) -> None:
        """Frees the block in the engine, even in the middle of a cycle."""
        self._close(lib.DRT_REQUEST_CLOSE)

    def _close(self, kind: int) -> None:
        self._send(kind)
        self._closed = True

    def _send(self, kind: int, *fields: object) -> list[Any]:
        reply = self._session._request([kind, self.id, self._sequence, *fields])
        self._sequence += 1
        return reply


def _stop_from(reply: list[Any], qubits: int) -> Stop:
    x, z, x_round, z_round, x_weight, z_weight, path, guess = reply[4:12]
    return Stop(x, z, (x_round, z_round), (x_weight, z_weight), _PATHS[path], guess, num_qubits=qubits)


def _readout_from(reply: list[Any]) -> Readout:
    logical, confidence, weight, path, guess, *later = reply[3:]
    probability = later[0] / PARTS_PER_BILLION if later else math.nan
    return Readout(
        int.from_bytes(logical, "little"),
        confidence,
        weight,
        _PATHS[path],
        guess,
        error_probability=probability,
    )


def _checked_id(block_id: int) -> int:
    if not is_whole(block_id) or not 0 <= block_id < 1 << 64:
        raise InputError(f"A block's number must be a whole number from 0 to 2**64 - 1, not {block_id!r}.")
    return int(block_id)
