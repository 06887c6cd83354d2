"""The tables on whole experiments. The peers come from bench/peers/requirements.txt alone."""

import time
from pathlib import Path

from ..markdown import duration, rate, table, times
from .cases import (
    HARDWARE_DECODERS,
    PUBLISHED_HARDWARE_ERRORS,
    PUBLISHED_TESSERACT_RATES,
    Case,
    cases_in,
    generated_cases,
)
from .comparison import Result, compare
from .effort import efforts
from .long_runs import long_runs
from .timing import median_time


def measure(folder: Path, scale: float) -> dict[str, str]:
    # First, since it also imports what a decoder needs, which would count towards the next set-up.
    sections = {"experiment long runs": long_runs(scale)}
    generated = _compare_all(generated_cases(), scale)
    sections["generated experiments"] = f"{_ours(generated)}\n\n{_peers(generated)}"
    if not (cases := cases_in(folder)):
        print(f"Skipped the public experiments, whose tables stay as they are: there are none in {folder}.")
        return sections
    results = _compare_all(cases, scale)
    return sections | {
        "public experiments": _ours(results),
        "public experiments beside peers": _peers(results),
        "published hardware errors": _beside_published_counts(results),
        "published tesseract rates": _beside_published_rates(results),
        "effort": efforts(cases, scale),
    }


def _compare_all(cases: list[Case], scale: float) -> list[Result]:
    results = []
    for case in cases:
        print(f"{time.strftime('%X')} {case.name}", flush=True)
        results.append(compare(case, scale))
    return results


def _ours(results: list[Result]) -> str:
    head = [
        "experiment",
        "detectors",
        "faults",
        "set-up",
        "shots",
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
                rate(result.errors, result.shots),
                f"{result.out_of_work:,}",
                median_time(result.seconds, result.shots_timed),
            ]
        )
    return table(head, rows)


def _peers(results: list[Result]) -> str:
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
            "" if index else result.case.name,
            peer.name,
            *(f"{count:,}" for count in (peer.shots, peer.our_errors, peer.errors, peer.shots_timed)),
            median_time(peer.our_seconds, peer.shots_timed),
            median_time(peer.seconds, peer.shots_timed),
            times(peer.time_ratio),
        ]
        for result in results
        for index, peer in enumerate(result.peers)
    ]
    return table(head, rows)


def _beside_published_counts(results: list[Result]) -> str:
    rows = [
        [result.case.name, f"{result.shots:,}", *(f"{count:,}" for count in [result.errors, *published])]
        for result in results
        if (published := PUBLISHED_HARDWARE_ERRORS.get(result.case.name))
    ]
    return table(["run", "shots", "decoder-rt", *HARDWARE_DECODERS], rows)


def _beside_published_rates(results: list[Result]) -> str:
    rows = []
    for result in results:
        if published := PUBLISHED_TESSERACT_RATES.get(result.case.name):
            ratio, error = (count / result.shots / published for count in (result.errors, result.errors**0.5))
            theirs = f"{published:.2e}".replace("e-0", "e-")
            rows.append(
                [result.case.name, rate(result.errors, result.shots), theirs, f"{ratio:.2f} ± {error:.2f}"]
            )
    return table(["circuit", "our errors a shot", "Tesseract's", "ours / its"], rows)
