"""Round trips over shared memory in an open loop. One client plays the same messages to every service.

A machine's interrupts hold up other messages in each repeat, but a stall of the decoder holds up the same
ones every time. So each message's median over the repeats leaves the first out, and keeps the second in.
"""

import math
import secrets
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from decoder_rt import Decoder, Noise, Settings
from decoder_rt.timing import Timer
from simulator_bridge._latency.echo import local_echo
from simulator_bridge._latency.measurement import Track, by_kind
from simulator_bridge._latency.stream import Message, sample_stream

from ..markdown import duration, table, times, with_spread

_CODE, _P, _PERIOD_NS = "color:9", 1e-3, 10_000
_REPEATS = 15
# The cycles of a shot, and the messages in all. Only short shots have enough readouts for a p99.
_LONG_SHOTS, _SHORT_SHOTS = (1000, 30_000), (10, 70_000)
_LEVELS = [50, 99]
_REST_SECONDS = 0.11  # After which a service has stopped polling.
_ECHO = "bare echo"


@contextmanager
def _service(python: list[str], *options: str) -> Iterator[Timer]:
    endpoint = f"shm://bench-{secrets.token_hex(6)}"
    command = [*python, "-m", "decoder_rt", "serve", f"--code={_CODE}", f"-p={_P}", f"--bind={endpoint}"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE) as process:
        try:
            if not process.stdout.readline().startswith(b"ready"):
                raise SystemExit("The service did not start, as it says above.")
            with Timer(endpoint) as timer:
                yield timer
        finally:
            process.terminate()


def _seconds(timer: Timer, stream: list[Message], is_echo: bool) -> np.ndarray:
    """For each message, from when it was due."""
    track = Track(timer, _PERIOD_NS * np.arange(1, len(stream) + 1), rest=_REST_SECONDS)
    replies = track.play([message.request for message in stream])
    if not is_echo and [reply[1] for reply in replies] != [message.reply[1] for message in stream]:
        raise RuntimeError("A service gave another kind of reply than the stream was made with.")
    return 1e-6 * track.latency_us()


def _stream(cycles: int, messages: int, scale: float) -> list[Message]:
    shape = {"blocks": 1, "basis": "Z", "tracked": True, "messages": math.ceil(scale * messages)}
    decoder = Decoder(_CODE, Settings(history=False))
    return sample_stream(decoder, Noise.uniform(_P), seed=1, cycles=cycles, **shape)


def _raw(seconds: np.ndarray, level: float) -> tuple[float, str]:
    """The median of the repeats' percentiles, and its text. `seconds` has a row for each repeat."""
    percentiles = np.percentile(seconds, level, axis=1)
    return np.median(percentiles), with_spread(percentiles)


def _of_medians(seconds: np.ndarray, level: float) -> tuple[float, str]:
    """The percentile of the messages' medians. Its spread is that between the odd and the even repeats."""
    whole, odd, even = (
        np.percentile(np.median(repeats, axis=0), level) for repeats in (seconds, seconds[1::2], seconds[::2])
    )
    return whole, f"{duration(whole)} ± {abs(odd - even) / 2 / whole:.0%}"


def round_trips_table(old_python: list[str], scale: float) -> str:
    long, short = _stream(*_LONG_SHOTS, scale), _stream(*_SHORT_SHOTS, scale)
    is_round, is_readout = by_kind(long)["all"] & ~by_kind(long)["result"], by_kind(short)["result"]
    with ExitStack() as stack:
        targets = {
            _ECHO: local_echo("shm", 5.0),
            "release 1.0": _service(old_python),
            "today": _service([sys.executable]),
            "`--answer-first`": _service([sys.executable], "--answer-first"),
        }
        timers = {name: stack.enter_context(target) for name, target in targets.items()}
        rounds, readouts = ({name: [] for name in timers} for _ in range(2))
        for _ in range(_REPEATS):
            for name, timer in timers.items():
                rounds[name].append(_seconds(timer, long, name == _ECHO)[is_round])
                readouts[name].append(_seconds(timer, short, name == _ECHO)[is_readout])
    rows = []
    for heading, figure in ("raw", _raw), ("message medians", _of_medians):
        echo_p99, _ = figure(np.array(rounds[_ECHO]), 99)
        for name in timers:
            (_, p50), (seconds, p99) = (figure(np.array(rounds[name]), level) for level in _LEVELS)
            cells = [figure(np.array(readouts[name]), level)[1] for level in _LEVELS]
            rows.append([heading if name == _ECHO else "", name, p50, p99, times(seconds / echo_p99), *cells])
    head = ["times", "service", "round p50", "round p99", "p99 / echo's", "readout p50", "readout p99"]
    return table(head, rows)
