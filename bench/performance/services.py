"""Services over shared memory, and streams of messages to play to them."""

import secrets
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from decoder_rt import Decoder, Noise, Settings
from decoder_rt.timing import Timer
from simulator_bridge._latency.measurement import Track
from simulator_bridge._latency.stream import Message, sample_stream

CODE, P = "color:9", 1e-3
_REST_SECONDS = 0.11  # After which a service has stopped polling.


@contextmanager
def service(python: list[str], *options: str) -> Iterator[Timer]:
    endpoint = f"shm://bench-{secrets.token_hex(6)}"
    command = [*python, "-m", "decoder_rt", "serve", f"--code={CODE}", f"-p={P}", f"--bind={endpoint}"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE) as process:
        try:
            if not process.stdout.readline().startswith(b"ready"):
                raise SystemExit("The service did not start, as it says above.")
            with Timer(endpoint) as timer:
                yield timer
        finally:
            process.terminate()


def stream_of(cycles: int, messages: int, blocks: int = 1) -> list[Message]:
    """Its blocks are tracked, so it suits every decoder with the default stop rule."""
    shape = {"cycles": cycles, "messages": messages, "blocks": blocks, "basis": "Z", "tracked": True}
    return sample_stream(Decoder(CODE, Settings(history=False)), Noise.uniform(P), seed=1, **shape)


def play(
    timer: Timer, stream: list[Message], period_ns: int | None = None, *, is_echo: bool = False
) -> np.ndarray:
    """The seconds of each message: from when it was due, or without a period from when it was sent."""
    due = period_ns * np.arange(1, len(stream) + 1) if period_ns else None
    track = Track(timer, due, rest=_REST_SECONDS)
    replies = track.play([message.request for message in stream])
    if not is_echo and [reply[1] for reply in replies] != [message.reply[1] for message in stream]:
        raise RuntimeError("A service gave another kind of reply than the stream was made with.")
    return 1e-6 * track.latency_us()
