"""Round trips over shared memory in an open loop. One client plays the same frames to every service."""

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

from ..markdown import table, times, with_spread

_CODE, _P, _PERIOD_NS = "color:9", 1e-3, 10_000
_MESSAGES, _REPEATS = 40_000, 7
_LONG_CYCLES, _SHORT_CYCLES = 1000, 10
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


def _percentiles(timer: Timer, stream: list[Message], is_echo: bool) -> list[float]:
    """The median and p99 of the rounds, and then of the readouts, in seconds from when each was due."""
    track = Track(timer, _PERIOD_NS * np.arange(1, len(stream) + 1), rest=_REST_SECONDS)
    replies = track.play([message.request for message in stream])
    if not is_echo and [reply[1] for reply in replies] != [message.reply[1] for message in stream]:
        raise RuntimeError("A service gave another kind of reply than the stream was made with.")
    kinds, seconds = by_kind(stream), 1e-6 * track.latency_us()
    rounds, readouts = seconds[kinds["all"] & ~kinds["result"]], seconds[kinds["result"]]
    return [*np.percentile(rounds, [50, 99]), *np.percentile(readouts, [50, 99])]


def _stream(cycles: int, scale: float) -> list[Message]:
    shape = {"blocks": 1, "basis": "Z", "tracked": True, "messages": math.ceil(scale * _MESSAGES)}
    decoder = Decoder(_CODE, Settings(history=False))
    return sample_stream(decoder, Noise.uniform(_P), seed=1, cycles=cycles, **shape)


def round_trips_table(old_python: list[str], scale: float) -> str:
    """The rounds are those of a long memory. The readouts are those of short shots, which have enough."""
    long, short = _stream(_LONG_CYCLES, scale), _stream(_SHORT_CYCLES, scale)
    with ExitStack() as stack:
        targets = {
            _ECHO: local_echo("shm", 5.0),
            "release 1.0": _service(old_python),
            "today": _service([sys.executable]),
            "`--answer-first`": _service([sys.executable], "--answer-first"),
        }
        timers = {name: stack.enter_context(target) for name, target in targets.items()}
        repeats = [
            [
                _percentiles(timer, long, name == _ECHO)[:2] + _percentiles(timer, short, name == _ECHO)[2:]
                for name, timer in timers.items()
            ]
            for _ in range(_REPEATS)
        ]
    figures = np.transpose(repeats, (1, 2, 0))  # By target, percentile and repeat.
    echo_p99 = np.median(figures[0, 1])
    rows = [
        [name, *map(with_spread, own[:2]), times(np.median(own[1]) / echo_p99), *map(with_spread, own[2:])]
        for name, own in zip(timers, figures, strict=True)
    ]
    return table(["service", "round p50", "round p99", "of the echo's", "readout p50", "readout p99"], rows)
