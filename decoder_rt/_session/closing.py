"""Closing a block or a stream at the end of a `with` statement."""

from collections.abc import Callable

from .._base.errors import DecoderError, RefusedError
from .._engine import lib


def close_after(error: BaseException | None, send: Callable[[int], object]) -> None:
    """`error` is what the statement's body raised, and `send` sends a request of the given kind."""
    try:
        _close_or_reclaim(send)
    except DecoderError as failure:
        if error is None:
            raise
        # A service that has gone fails both the body and the close. The first failure says more.
        error.add_note(f"Closing failed too: {failure}")


def _close_or_reclaim(send: Callable[[int], object]) -> None:
    try:
        send(lib.DRT_REQUEST_CLOSE)
    except RefusedError as refusal:
        if refusal.reason != "sequence_conflict":
            raise
        # The last request was carried out, but a time-out or Ctrl-C kept its reply from us.
        send(lib.DRT_REQUEST_RECLAIM)
