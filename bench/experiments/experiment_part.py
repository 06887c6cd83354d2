"""The tables on whole experiments. The peers come from bench/peers/requirements.txt alone.

Decoders are called from Python on bit-packed batches. A time is the mean for a shot, and the median of three
repeats in which they take turns. Set-up includes making the error model, and is timed once. A shot is an
error if any observable is wrong, and one that ran out of work is counted like all others.
"""

import time

from ..markdown import duration, rate, times
from ..pages import Figures, Sheet
from ..run import Run
from .cases import Case, cases_in, generated_cases
from .comparison import Result, compare
from .effort import efforts
from .excerpts import excerpts
from .long_runs import long_runs
from .timing import median_time


def measure(run: Run) -> Figures:
    if not (cases := cases_in(run.experiments)):
        print(f"The tables on experiments stay as they are: there are no public files in {run.experiments}.")
        return {}
    # First, since it also imports what a decoder needs, which would count towards the next set-up.
    figures = {"long-experiments": long_runs(run.scale)}
    results = _compare_all([*cases, *generated_cases()], run.scale)
    ours, peers = _ours(results), _peers(results)
    figures |= {"all-experiments": ours, "all-peers": peers, "effort": efforts(cases, run.scale)}
    return figures | excerpts(ours, peers)


def _compare_all(cases: list[Case], scale: float) -> list[Result]:
    results = []
    for case in cases:
        print(f"{time.strftime('%X')} {case.name}", flush=True)
        results.append(compare(case, scale))
    return results


def _ours(results: list[Result]) -> Sheet:
    head = [
        "experiment",
        "detectors",
        "faults",
        "set-up",
        "shots",
        "errors",
        "errors a shot",
        "out of work",
        "time a shot",
    ]
    rows = []
    for result in results:
        model = result.case.model()
        rows.append(
            [
                result.case.name,
                f"{model.num_detectors:,}",
                f"{model.num_errors:,}",
                duration(result.set_up_seconds),
                f"{result.shots:,}",
                f"{result.errors:,}",
                rate(result.errors, result.shots),
                f"{result.out_of_work:,}",
                median_time(result.seconds, result.shots_timed),
            ]
        )
    return Sheet(head, rows)


def _peers(results: list[Result]) -> Sheet:
    """A peer gets the first of our shots, as many as it decodes in a few seconds. Both counts are of those.

    A slow one gets so few that its row gives only the order of its time, and nothing of its accuracy. On so
    few shots, much of our own time is the cost of a call from Python.
    """
    head = [
        "experiment",
        "peer",
        "shots",
        "our errors",
        "its errors",
        "shots timed",
        "our time",
        "its time",
        "its / ours",
    ]
    rows = [
        [
            result.case.name,
            peer.name,
            *(f"{count:,}" for count in (peer.shots, peer.our_errors, peer.errors, peer.shots_timed)),
            median_time(peer.our_seconds, peer.shots_timed),
            median_time(peer.seconds, peer.shots_timed),
            times(peer.time_ratio),
        ]
        for result in results
        for peer in result.peers
    ]
    return Sheet(head, rows)
