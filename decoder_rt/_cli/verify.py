"""Check that the circuits keep the code's distance, or search for a gate order that does."""

import argparse
import os
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._circuits.extraction import Extraction
from .._circuits.gate_order_file import write_gate_order
from .._circuits.stage import Checks
from .._model.circuit_distance import side_distance, whole_distance
from .._model.distance import Distance
from .._model.fault_check_matrix import Column, Side, sides_of
from .._model.fault_code_analysis import FaultCodes
from .._model.gate_order_search import DEFAULT_STEPS, search_gate_order
from .._model.guarantee import guarantee_of, protected_sides
from ..command_line import add_code_options, extraction_from, progress_bar, report, text_table
from .verify_experiment import add_experiment_option, verify_experiment

_TRELLIS_EFFORT = 0.1
_EXIT_STATUS = (
    "1 if the least distance of a side in space and time is below the code's distance. So tetrahedral "
    "passes, which falls from 7 to 5 against X errors but keeps 3 against Z errors."
)
_JSON_KEYS = (
    "n, k, t and loses_distance hold for the default settings; t_by_side and t_without_history give t in "
    "detail. distance and effective_distance are by side: X and Z, or XZ for a code that is not CSS. "
    "lower_bounds lists, for each of the two, the sides whose figure is only a bound. circuit_distance is "
    "by all detectors together, and is a lower bound unless circuit_distance_is_exact. "
    "circuit_distance_by_side is by each side's own detectors. counterexamples names the faults by side, "
    "with checks counted from 0. With --search all is for the order found, which is gate_order, but for "
    "effective_distance_before."
)
_EXPERIMENT_JSON_KEYS = (
    "circuit_distance is a proven lower bound, circuit_distance_at_most the size of the smallest logical "
    "error found (or null), and circuit_distance_is_exact whether they agree. logical_error has its faults, "
    "each as its targets. It is null if none was found, or only with long loops cut short."
)


def add_options(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    add_experiment_option(parser)
    group = parser.add_argument_group(
        "search", "X and Z checks on the same qubits get the same order, as H and S need."
    )
    group.add_argument("--search", metavar="FILE", help="look for a better gate order, and write the best")
    group.add_argument(
        "--steps", type=int, metavar="N", help=f"about how many orders to try (default: {DEFAULT_STEPS})"
    )
    group.add_argument("--seed", type=int, metavar="N", help="the seed of the search (default: 0)")
    parser.add_argument_group("exit status", _EXIT_STATUS)
    parser.add_argument_group("the keys of --json", _JSON_KEYS)
    parser.add_argument_group("the keys of --json, with --experiment", _EXPERIMENT_JSON_KEYS)


def run(options: argparse.Namespace) -> int:
    if options.experiment is not None:
        return verify_experiment(options)
    extraction = extraction_from(options)
    _check_search_options(options, extraction)
    result, heading = _verify(extraction), ""
    if options.search:
        before = result["effective_distance"]
        order = search_gate_order(
            extraction,
            # An order that is not known to lose distance is aimed at no more than it has.
            result["distance"]
            | {name: before[name] for name in result["lower_bounds"]["effective_distance"]},
            steps=options.steps or DEFAULT_STEPS,
            seed=options.seed or 0,
            progress=progress_bar("Searching"),
        )
        write_gate_order(options.search, extraction.code, order)
        extraction = Extraction.one_flag(extraction.code, gate_order=order, interleaved=options.interleaved)
        result = _verify(extraction) | {"gate_order": order, "effective_distance_before": before}
        heading = (
            f"The effective distance was {min(before.values())}. "
            f"With the best order found, which is now in {options.search}:\n\n"
        )
    report(options, result, heading + _as_text(extraction, result, searched=bool(options.search)))
    return int(result["loses_distance"])


def _check_search_options(options: argparse.Namespace, extraction: Extraction) -> None:
    if options.search is None:
        if options.steps is not None or options.seed is not None:
            raise InputError("--steps and --seed apply only to --search.")
        return
    if extraction.gate_order is None:
        raise InputError("--search orders the gates of the one-flag circuits, not those of your own round.")
    if options.steps is not None and options.steps < 1:
        raise InputError(f"--steps must be at least 1, not {options.steps}.")
    output = Path(options.search)
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"--search needs a file in a folder that exists, not {options.search!r}.")
    for name in ("code", "hx", "hz", "image", "settings"):
        source = getattr(options, name)
        if source and os.path.exists(source) and output.exists() and output.samefile(source):
            raise InputError(f"--search would overwrite {source}, which --{name} reads. Name another file.")


def _verify(extraction: Extraction) -> dict[str, Any]:
    codes = FaultCodes(extraction, progress_bar("Building a table"), effort=_TRELLIS_EFFORT)
    plain = {side.name: codes.of_data(side).distance for side in codes.sides}
    effective = {side.name: codes.of_circuit(side).distance for side in codes.sides}
    in_time = {side: side_distance(codes, side) for side in codes.sides}
    whole, guarantee = whole_distance(codes, list(in_time.values())), guarantee_of(codes, in_time)
    protected = protected_sides(codes)
    distance = min(plain[side.name].value for side in protected)
    return {
        "n": extraction.code.n,
        "k": extraction.code.k,
        "distance": {name: own.value for name, own in plain.items()},
        "effective_distance": {name: own.value for name, own in effective.items()},
        "lower_bounds": {"distance": _only_bounded(plain), "effective_distance": _only_bounded(effective)},
        "circuit_distance": whole.value,
        "circuit_distance_is_exact": whole.is_exact,
        "circuit_distance_by_side": {side.name: own.value for side, own in in_time.items()},
        "t": min(guarantee.with_history(codes.sides).values()),
        "t_by_side": guarantee.with_history(codes.sides),
        "t_without_history": guarantee.t,
        "loses_distance": any(
            effective[side.name].witness and in_time[side].value < distance for side in protected
        ),
        "counterexamples": {
            side.name: _fault_names(side, own.witness)
            for side in codes.sides
            if (own := effective[side.name]).witness and own.value < plain[side.name].value
        },
    }


def _only_bounded(distances: dict[str, Distance]) -> list[str]:
    return [name for name, distance in distances.items() if not distance.witness]


def _fault_names(side: Side, columns: list[Column]) -> list[str]:
    """The simplest fault that gives each column: an error on the data, a wrong result, or a gate's fault."""
    names = {side.column_of_error(0, 1 << flag): f"a wrong value of flag {flag}" for flag in side.flags}
    sites = side.extraction.fault_sites(Checks.BOTH)
    sites.sort(key=lambda site: (len(site.pauli.split("*")), bool(site.pauli), "Y" in site.pauli))
    names |= {side.whole_column(site.effect): site.name for site in reversed(sites)}
    names |= {column: name for name, column in reversed(side.data_columns.items())}
    return [names[column] for column in columns]


def _as_text(extraction: Extraction, result: dict[str, Any], *, searched: bool) -> str:
    def figure(key: str, name: str) -> str:
        return "at least " * (name in result["lower_bounds"][key]) + str(result[key][name])

    lines = [f"{extraction.code.name}: n = {result['n']}, k = {result['k']}, t = {result['t']}"]
    rows = [
        ["all" if name == "XZ" else name, figure("distance", name), figure("effective_distance", name)]
        for name in result["distance"]
    ]
    lines.append(text_table(rows, header=["errors", "distance", "effective distance"], numbers=True))
    bound = "at least " * (not result["circuit_distance_is_exact"])
    lines.append(f"In space and time, the circuit distance is {bound}{result['circuit_distance']}.")
    if len({*result["t_by_side"].values(), result["t_without_history"]}) > 1:
        by_side = ", and ".join(f"{t} against {name} errors" for name, t in result["t_by_side"].items())
        lines.append(f"With history, t is {by_side}. Without, it is {result['t_without_history']}.")
    for name, faults in result["counterexamples"].items():
        kind = "logical" if name == "XZ" else f"logical {name}"
        lines.append(f"\nThese faults make a {kind} error, and leave no syndrome and no flag:")
        lines += [f"  {fault}" for fault in faults]
        if result["circuit_distance_by_side"][name] > len(faults):
            lines.append("They show in the syndromes of their own rounds, which only history keeps.")
    protected = [side.name for side in sides_of(extraction) if side.checks]
    distance = min(result["distance"][name] for name in protected)
    effective = min(result["circuit_distance_by_side"][name] for name in protected)
    if result["loses_distance"]:
        verdict = f"The circuits lose distance: {effective}, where the code has {distance}."
        if extraction.gate_order and not searched:
            verdict += " --search FILE looks for a better gate order."
    elif any(result["lower_bounds"].values()):
        verdict = "The code is too large for exact figures. No loss was found, and t holds."
    else:
        verdict = f"The circuits keep the code's distance, {distance}."
        if len(protected) < len(result["distance"]):
            verdict += f" It has checks for {protected[0]} errors only."
        if distance < 3:
            verdict += (
                "\nThat is too low to correct a fault. If you expected more, check n and k: one wrong gate "
                "can leave a check unmeasured."
            )
    return "\n".join([*lines, "", verdict])
