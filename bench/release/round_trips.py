"""Round trips over shared memory in an open loop. One client plays the same messages to every service."""

import sys
from contextlib import ExitStack

import numpy as np

from simulator_bridge._latency.echo import local_echo
from simulator_bridge._latency.measurement import by_kind

from ..markdown import of_message_medians, sheet_link, table, times, with_spread
from ..pages import Figures, Sheet
from ..performance.services import play, service, stream_of
from ..run import Run
from .old_release import python_of_release

_PERIOD_NS, _REPEATS = 10_000, 15
# The cycles of a shot, and the messages in all. Only short shots have enough readouts for a p99.
_LONG_SHOTS, _SHORT_SHOTS = (1000, 25_000), (10, 60_000)
_ECHO, _ANSWER_FIRST = "bare echo", "`--answer-first`"


def real_time(run: Run) -> Figures:
    long, short = (
        stream_of(cycles, run.scaled(messages)) for cycles, messages in (_LONG_SHOTS, _SHORT_SHOTS)
    )
    is_round, is_readout = by_kind(long)["all"] & ~by_kind(long)["result"], by_kind(short)["result"]
    with ExitStack() as stack:
        targets = {
            _ECHO: local_echo("shm", 5.0),
            "release 1.0": service(python_of_release(run.release)),
            "today": service([sys.executable]),
            _ANSWER_FIRST: service([sys.executable], "--answer-first"),
        }
        timers = {name: stack.enter_context(target) for name, target in targets.items()}
        rounds, readouts = ({name: [] for name in timers} for _ in range(2))
        for _ in range(_REPEATS):
            for name, timer in timers.items():
                rounds[name].append(play(timer, long, _PERIOD_NS, is_echo=name == _ECHO)[is_round])
                readouts[name].append(play(timer, short, _PERIOD_NS, is_echo=name == _ECHO)[is_readout])
    rows = []
    for name in timers:
        kinds = np.array(rounds[name]), np.array(readouts[name])
        cells = [of_message_medians(seconds, level) for seconds in kinds for level in (50, 99)]
        rows.append([name, *cells, *(_raw(seconds, 99) for seconds in kinds)])
    raw_medians = [[name, *(_raw(np.array(own[name]), 50) for own in (rounds, readouts))] for name in timers]
    both = np.array([rounds[_ANSWER_FIRST], rounds[_ECHO]])
    raw = np.divide(*np.median(np.percentile(both, 99, axis=2), axis=1))
    of_medians = np.divide(*np.percentile(np.median(both, axis=1), 99, axis=1))
    head = [
        "service",
        "round p50",
        "round p99",
        "readout p50",
        "readout p99",
        "raw round p99",
        "raw readout p99",
    ]
    return {
        "real-time": f"{table(head, rows)}\n\nWith {_ANSWER_FIRST}, a round's p99 is {times(of_medians)} the "
        f"echo's, or {times(raw)} raw. {sheet_link('Raw medians', 'real-time-raw')}",
        "real-time-raw": Sheet(["service", "raw round p50", "raw readout p50"], raw_medians),
    }


def _raw(seconds: np.ndarray, level: float) -> str:
    return with_spread(np.percentile(seconds, level, axis=1))
