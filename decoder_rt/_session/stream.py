"""The client's end of a stream."""

from collections.abc import Callable, Mapping
from types import TracebackType
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, RefusedError
from .._base.wire import PARTS_PER_BILLION, is_whole
from .._engine import lib
from .bit_vectors import Bits, bytes_for, packed, unpacked
from .closing import close_after
from .evidence import Doubts, Heralds, piece_evidence, piece_probabilities

Outcome = Literal["decoded", "out_of_work", "unexplained"]

_OUTCOMES: tuple[Outcome, ...] = ("decoded", "out_of_work", "unexplained")
_HELLO_KEYS = {
    lib.DRT_DETECTORS: "detectors",
    lib.DRT_MEASUREMENTS: "measurements",
    lib.DRT_SWEEP_BITS: "sweep_bits",
}


class Observables(NamedTuple):
    """The end of a shot. Each array has a bool for each observable.

    Attributes:
        flips: Which of them the likeliest faults flipped. This is what `ExperimentDecoder` predicts.
        values: The parity of each one's measurements, corrected by `flips`. None for a shot of detectors.
        expected: What `values` would be without noise, given the sweep bits. None for a shot of detectors.
        outcome: "decoded"; "out_of_work" if the faults found explain the shot, but may be far from the
            likeliest; or "unexplained" if no faults of the model do, so that `flips` is a guess.
        error_probability: The probability that any of `flips` is wrong. It is at most 0.5, and just that
            unless the outcome is "decoded".
    """

    flips: NDArray[np.bool_]
    values: NDArray[np.bool_] | None
    expected: NDArray[np.bool_] | None
    outcome: Outcome
    error_probability: float


class Stream:
    """Shot after shot of one experiment. `Session.open_stream` makes it.

    A shot is either its detectors, or its sweep bits and then its raw measurements. Send them in Stim's
    order, in pieces of any size. A piece is a list or an array with a 0 or 1 for each bit. With its `count`
    it may also be packed, as for a `Block`. A `with` statement closes the stream at the end.

    After `NoReplyError`, or a refusal with the reason "recording_failed", make the same call again. It goes
    on where it stopped. A call that is refused for another reason has changed nothing, unless a doubt was
    refused after earlier messages of its piece had been taken. Then send the same bits without that doubt.

    Attributes:
        id: The stream's number.
    """

    def __init__(
        self,
        request: Callable[[list[Any]], list[Any]],
        info: Mapping[str, Any],
        stream_id: int,
        sequence: int,
    ) -> None:
        self.id = stream_id
        self._request, self._info, self._sequence = request, info, sequence
        self._sent = dict.fromkeys(_HELLO_KEYS, 0)  # In this shot, by content.
        # A piece that needs several messages, while only some have been taken, and the bits in those.
        self._unfinished: tuple[int, bytes, int] | None = None
        self._done = 0
        self._closed = False

    def __repr__(self) -> str:
        sent = [f"{count:,} {_in_words(content)}" for content, count in self._sent.items() if count]
        state = f"{' and '.join(sent)} sent" if sent else "between shots"
        return f"<Stream {self.id} of {self._info['name']}: {'closed' if self._closed else state}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if not self._closed:
            close_after(error, self._close)

    def send_detectors(self, bits: Bits, count: int | None = None) -> None:
        """Sends the shot's next detection events."""
        self._send_piece(lib.DRT_DETECTORS, bits, count)

    def send_sweep_bits(self, bits: Bits, count: int | None = None) -> None:
        """If the circuit has sweep bits, all of them must come before a shot's first measurement."""
        self._send_piece(lib.DRT_SWEEP_BITS, bits, count)

    def send_measurements(
        self, bits: Bits, count: int | None = None, *, heralds: Heralds = (), doubts: Doubts | None = None
    ) -> None:
        """Sends the shot's next raw results, each as it most likely is.

        Args:
            bits: The results.
            count: How many there are. Packed bits need it.
            heralds: Those whose qubit was lost or leaked, so that they say nothing. They count from 0 in
                this piece.
            doubts: The probability that each is wrong, from 0 to 0.5, on top of the circuit's own noise: an
                array with one for each, or a mapping from some of their numbers in this piece.
        """
        try:
            self._send_piece(lib.DRT_MEASUREMENTS, bits, count, heralds, doubts)
        except RefusedError as error:
            if error.reason != "unsupported":
                raise
            raise RefusedError(
                error.reason,
                f"No fault of {self._info['name']} flips just one of the doubtful measurements, so that "
                "doubt cannot be weighed. Give each such measurement some noise, however little, as in "
                "M(1e-9). Nor can a result be doubted that lights a herald of the circuit.",
            ) from error

    def observables(self) -> Observables:
        """Ends a shot that has all its bits. The stream is then ready for the next."""
        reply = self._send(lib.DRT_REQUEST_OBSERVABLES)
        is_raw = self._sent[lib.DRT_MEASUREMENTS] > 0
        self._sent = dict.fromkeys(_HELLO_KEYS, 0)
        values, expected = map(self._unpacked, reply[5:7]) if is_raw else (None, None)
        outcome, probability = _OUTCOMES[reply[3]], reply[7] / PARTS_PER_BILLION
        return Observables(self._unpacked(reply[4]), values, expected, outcome, probability)

    def close(self) -> None:
        """Frees the stream in the engine, and gives up any shot that has begun."""
        self._close(lib.DRT_REQUEST_CLOSE)

    def _close(self, kind: int) -> None:
        self._send(kind)
        self._closed = True

    def _send_piece(
        self,
        content: int,
        bits: Bits,
        count: int | None,
        heralds: Heralds = None,
        doubts: Doubts | None = None,
    ) -> None:
        data, count = _packed_piece(bits, count, _in_words(content))
        probabilities = piece_probabilities(count, heralds, doubts)
        if self._unfinished is None:
            self._require_room(content, count)
            self._done = 0
        elif self._unfinished != (content, data, count):
            raise InputError(
                "The last piece was sent only in part. Make that call again, or close the stream."
            )
        most_bits = self._info["max_piece_bits"] // 8 * 8  # Each message starts at a whole byte.
        while self._done < count:
            if probabilities is None:
                size, evidence = min(count - self._done, most_bits), list[bytes]()
            else:
                size, evidence = piece_evidence(probabilities[self._done :])
            part = data[self._done // 8 : (self._done + size + 7) // 8]
            self._sent[content] = self._send(lib.DRT_REQUEST_PIECE, content, size, part, *evidence)[3]
            self._done += size
            self._unfinished = (content, data, count) if self._done < count else None

    def _require_room(self, content: int, count: int) -> None:
        """The engine would only refuse the last message of a long piece, after it had taken the others."""
        total, sent = self._info[_HELLO_KEYS[content]], self._sent[content]
        if total and count > total - sent:
            raise InputError(
                f"A shot of {self._info['name']} takes {total:,} {_in_words(content)}, and has {sent:,} "
                f"so far, so {count:,} more are too many."
            )

    def _send(self, kind: int, *fields: object) -> list[Any]:
        reply = self._request([kind, self.id, self._sequence, *fields])
        self._sequence += 1
        return reply

    def _unpacked(self, bits: bytes) -> NDArray[np.bool_]:
        return unpacked(bits, self._info["observables"])


def _in_words(content: int) -> str:
    return _HELLO_KEYS[content].replace("_", " ")


def _packed_piece(bits: Bits, count: int | None, what: str) -> tuple[bytes, int]:
    if count is None:
        count = _count_of(bits, what)
    elif not is_whole(count) or count < 0:
        raise InputError(f"The count of {what} must be a whole number, 0 or more, not {count!r}.")
    count = int(count)
    data = packed(bits, count, what)
    if len(data) != bytes_for(count):
        raise InputError(f"{count:,} {what} take {bytes_for(count):,} bytes, not {len(data):,}.")
    if count % 8 and data[-1] >> count % 8:
        raise InputError(f"The last byte has a bit set beyond the {count:,} {what}.")
    return data, count


def _count_of(bits: Bits, what: str) -> int:
    """A piece has no fixed length, so only its count can say that it is packed.

    A packed array of bytes that are all 0 or 1 passes here for fewer bits. Its shot then stays incomplete,
    so the engine refuses to end it.
    """
    is_packed_array = isinstance(bits, np.ndarray) and bits.dtype == np.uint8 and (bits > 1).any()
    if isinstance(bits, bytes | bytearray) or is_packed_array:
        raise InputError(f"Packed {what} need their count, since the last byte may be partly padding.")
    try:
        return len(bits)
    except TypeError as error:
        raise InputError(f"The {what} must be a sequence of bits, or bytes, not {bits!r}.") from error
