"""Check that no t faults defeat the whole protocol, on the real engine."""

import argparse
import shlex
from dataclasses import asdict
from typing import Any

from decoder_rt import Image, InputError, Settings
from decoder_rt.command_line import (
    add_code_options,
    add_decoder_options,
    decoder_arguments,
    image_from,
    progress_bar,
    report,
    settings_from,
)

from .._base.count_options import whole_number
from .._proof import DEFAULT_SEARCHES, MOST_EXHAUSTIVE, Proof, Prover, Replay

_LEAST = {"searches": 1, "seed": 0}
_SCOPE = ("basis", "cycles", "exhaustive", "searches", "merge", "settle", "erasures")
_BREACHES = {
    "correctness": "the logical result is wrong",
    "recovery": "the output is more faults from a codeword than its cycle had",
    "settle": "a settle leaves the block more faults from the right codeword than its cycle had",
}
_SCENARIO_SYNTAX = (
    "They are separated by semicolons or new lines. 'basis Z' is the readout of a CSS code. 'cycles 2' sets "
    "the noisy cycles (default: 1). 'input X0*Z3' is an error before the first, and counts as the fewest "
    "faults that can leave it. 'cycle 1 round 3: NAME' is a fault, named as by decoder-rt verify; both "
    "count from 1, and each half of a separated cycle counts its own rounds. 'cycle 1 round 3: herald at "
    "sites 5 6 with X8*Z7' is an erasure, by its numbers in Extraction.sites; its error may also be 'no "
    "error', 'a wrong result' or 'X7 and a wrong result'. 'settle after cycle 1' is a settle, whose "
    "recovery is applied."
)
_JSON_KEYS = (
    "combinations and failures are counted after merging, and a search may repeat a combination. parts has "
    "them for each part. t and t_by_side are the guarantee, and loses_distance says whether the circuits "
    "lower it. method is exhaustive, search or scenario, and speaks of plain faults. exhaustive_faults and "
    "exhaustive_erasures say how far the enumeration went. scenarios has the first failure of correctness, "
    "of recovery and of settle. --scenario adds logical_error and rounds."
)


def add_options(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    add_decoder_options(parser)
    group = parser.add_argument_group("proof")
    group.add_argument("--basis", choices=("Z", "X"), help="only this basis (default: both)")
    group.add_argument("--cycles", type=int, choices=(1, 2), help="the most noisy cycles (default: 2)")
    group.add_argument(
        "--exhaustive",
        type=int,
        choices=range(1, MOST_EXHAUSTIVE + 1),
        help=f"try every combination of so many faults (default: t, or 1 if t exceeds {MOST_EXHAUSTIVE})",
    )
    group.add_argument(
        "--searches",
        type=whole_number,
        metavar="N",
        help=f"how many combinations to aim at the protocol beyond those (default: {DEFAULT_SEARCHES})",
    )
    group.add_argument(
        "--merge",
        action=argparse.BooleanOptionalAction,
        help="run one of the pairs that look alike to a side and to the stop rule (default: yes)",
    )
    group.add_argument(
        "--erasures",
        action=argparse.BooleanOptionalAction,
        help="also try e heralded operations with s other faults, for e + 2s up to 2t (default: no)",
    )
    group.add_argument(
        "--settle",
        action=argparse.BooleanOptionalAction,
        help="put settles into every combination, and not only into a part of their own (default: no)",
    )
    group.add_argument("--seed", type=int, metavar="N", help="the seed of the search (default: 0)")
    group.add_argument("--scenario", metavar="TEXT", help="run just one scenario, as printed for a failure")
    parser.add_argument_group("the items of a scenario", _SCENARIO_SYNTAX)
    parser.add_argument_group("the keys of --json", _JSON_KEYS)


def run(options: argparse.Namespace) -> int:
    for name, least in _LEAST.items():
        if (value := getattr(options, name)) is not None and value < least:
            raise InputError(f"--{name} must be at least {least}, not {value}.")
    if options.max_blocks is not None:
        raise InputError("A proof opens as many blocks as it needs, so --max-blocks does not apply.")
    scope = {name: getattr(options, name) for name in _SCOPE if getattr(options, name) is not None}
    if options.scenario is not None and scope:
        raise InputError(f"--scenario says all that is run, so --{next(iter(scope))} does not apply.")
    settings = settings_from(options)
    image = image_from(options)
    prover = Prover(image, settings, seed=options.seed or 0)
    if options.scenario is None:
        result, lines = _of_proof(prover.prove(**scope, progress_bar=progress_bar), image, options)
    else:
        result, lines = _of_replay(prover.replay(options.scenario), is_fixed=settings.time == "fixed")
    guarantee = image.guarantee(history=settings.keeps_history)
    report(
        options,
        {"t": min(guarantee.values()), "t_by_side": guarantee} | result,
        "\n".join([_heading(image, settings), *lines]),
    )
    return int(bool(result["failures"] or result.get("loses_distance")))


def _heading(image: Image, settings: Settings) -> str:
    mode = "as published" if settings.as_published else "history" if settings.keeps_history else "no history"
    guarantee = image.guarantee(history=settings.keeps_history)
    t = " and ".join(f"{count} against {name} errors" for name, count in guarantee.items())
    if len(set(guarantee.values())) == 1:
        t = str(min(guarantee.values()))
    rule = (
        f"{settings.rounds} fixed round{'s' * (settings.rounds != 1)}" if settings.rounds else settings.time
    )
    mode += ", answer first" * settings.answer_first + ", lightest recovery" * settings.lightest_recovery
    return f"{image.extraction.code.name}, t = {t}: {rule}, {settings.order}, {mode}"


def _of_proof(proof: Proof, image: Image, options: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    depth, complete = proof.exhaustive_faults, proof.exhaustive_faults == proof.t
    needs_history = proof.t < image.t
    result = {
        "combinations": sum(part.combinations for part in proof.parts.values()),
        "failures": sum(part.failures for part in proof.parts.values()),
        "method": "exhaustive" if complete else "search",
        "exhaustive_faults": depth,
        "exhaustive_erasures": proof.exhaustive_erasures,
        "loses_distance": image.loses_distance or needs_history,
        "parts": {name: asdict(part) for name, part in proof.parts.items()},
        "scenarios": {condition: str(scenario) for condition, scenario in proof.scenarios.items()},
    }
    labels = {
        "exhaustive": f"exhaustive, up to {_faults(depth)}",
        "search": f"directed search, up to {_faults(proof.t)}",
        "heavy_inputs": "heavy input errors, sampled",
        "settle": f"settles, {'searched' if proof.t > 1 else 'exhaustive'}",
        "exhaustive_erasures": f"exhaustive, up to {_erasures(proof.exhaustive_erasures)}",
        "erasure_search": f"directed search, up to {_erasures(proof.most_erasures)}",
    }
    lines = [f"{'':<36}{'combinations':>14}{'failures':>10}"]
    lines += [
        f"{labels[name]:<36}{part.combinations:>14,}{part.failures:>10,}"
        for name, part in proof.parts.items()
    ]
    for condition, scenario in sorted(proof.scenarios.items()):
        command = ["decoder-rt-sim", "prove", *decoder_arguments(options), "--scenario", str(scenario)]
        lines += ["", f"The {condition} condition fails: {_BREACHES[condition]}."]
        lines += [*(f"  {item}" for item in scenario.items()), "To run it again:", f"  {shlex.join(command)}"]
    if not result["failures"]:
        lines += ["", f"No combination of up to {_faults(depth)} fails."]
        if not proof.t:
            lines[-1] += " With t = 0 nothing is guaranteed, so that proves nothing."
        if not complete:
            lines[-1] += f" The search found no failure with up to {proof.t}, which is not a proof."
        lines += _caveats(proof, image, options)
    if result["loses_distance"]:
        lines += [
            "",
            f"The circuits lose distance, so t is only {proof.t}. decoder-rt verify shows how.",
        ]
    return result, lines


def _caveats(proof: Proof, image: Image, options: argparse.Namespace) -> list[str]:
    """What a proof without failures shows besides, and what it leaves open."""
    lines, settings = [], settings_from(options)
    merges = options.merge is not False and not image.extraction.stages[0].unreset
    if merges and proof.exhaustive_faults == 2 and settings.keeps_history and image.extraction.code.is_css:
        lines.append(
            "Of the pairs that differ only on the other side, a sample ran. --no-merge runs them all."
        )
    if proof.most_erasures > proof.exhaustive_erasures:
        lines.append("The search found no failure with erasures, which is not a proof.")
    elif proof.most_erasures:
        lines.append(f"No combination of up to {_erasures(proof.most_erasures)} fails.")
    if settings.time == "fixed":
        lines.append("With fixed rounds only correctness is promised, and only that was checked.")
    return lines


def _of_replay(replay: Replay, *, is_fixed: bool) -> tuple[dict[str, Any], list[str]]:
    result = {
        "combinations": 1,
        "failures": int(bool(replay.broken)),
        "method": "scenario",
        "scenarios": dict.fromkeys(replay.broken, str(replay.scenario)),
        "logical_error": replay.wrong,
        "rounds": replay.rounds,
    }
    lines = [f"  {item}" for item in replay.scenario.items()]
    lines.append("Rounds in each cycle: " + ", ".join(" + ".join(map(str, own)) for own in replay.rounds))
    lines += [f"The {condition} condition fails: {_BREACHES[condition]}." for condition in replay.broken]
    if not replay.covered:
        verdict = "wrong" if replay.wrong else "right"
        lines.append(f"The logical result is {verdict}. With more than t faults, nothing is promised of it.")
    elif not replay.broken:
        is_plain = not replay.scenario.settles and " herald at " not in str(replay.scenario) and not is_fixed
        lines.append("Both conditions hold." if is_plain else "All that is promised of it holds.")
    return result, lines


def _faults(count: int) -> str:
    return f"{count} fault{'s' * (count != 1)}"


def _erasures(count: int) -> str:
    return f"{count} erasure{'s' * (count != 1)}"
