"""The exceptions that decoder-rt raises."""


class DecoderError(Exception):
    """The base of every error that decoder-rt raises on purpose."""


class InputError(DecoderError, ValueError):
    """A code, circuit, file, setting or argument cannot be used. The message names the cause."""


class RefusedError(DecoderError):
    """The engine refused a request, and changed nothing.

    Attributes:
        reason: The error's name in the wire specification, such as ``"wrong_phase"``.
    """

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.args[1]} ({self.reason})"


class NoReplyError(DecoderError, TimeoutError):
    """The service did not answer in time. It is safe to make the same call again."""
