"""What `run` does with the decoder's probabilities of being wrong: it adds them up, and post-selects."""

import argparse
from typing import Any

from .._base.error_interval import error_interval
from .._experiments.result import Result, require_post_selection


def add_post_selection_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "post-selection, which is reported beside the count of all shots",
        "A shot goes if either option drops it, and of equally sure shots the last go first. A logical "
        "circuit's probability is that any of its readouts is wrong, taken as independent, which is too high "
        "where a wrong result would count as no error. A code that is not CSS has no probability.",
    ).add_argument
    add(
        "--max-error-probability", type=float, metavar="P", help="drop each shot that is likelier to be wrong"
    )
    add("--drop-least-sure", type=float, metavar="SHARE", help="drop this share of the shots: the least sure")


def post_selection_from(options: argparse.Namespace) -> dict[str, float] | None:
    """The arguments of `Result.post_select`, or None if no option asks for it."""
    highest, drop = options.max_error_probability, options.drop_least_sure
    if highest is None and drop is None:
        return None
    selection = {"max_error_probability": 1.0 if highest is None else highest, "drop_least_sure": drop or 0.0}
    require_post_selection(**selection)
    return selection


def sureness_facts(result: Result, selection: dict[str, float] | None) -> dict[str, Any]:
    facts: dict[str, Any] = {"expected_errors": result.expected_errors, "post_selection": None}
    if selection is not None:
        kept = result.post_select(**selection)
        assert result.failed is not None and result.error_probabilities is not None
        shots, errors = int(kept.sum()), int(result.failed[kept].sum())
        facts["post_selection"] = selection | {
            "shots": shots,
            "errors": errors,
            "expected_errors": float(result.error_probabilities[kept].sum()),
            "error_rate": errors / shots if shots else None,
            "interval": error_interval(errors, shots) if shots else None,
        }
    return facts


def sureness_rows(facts: dict[str, Any]) -> dict[str, str]:
    rows = {}
    if facts["expected_errors"] is not None:
        rows["expected errors"] = f"{_count(facts['expected_errors'])}, by the decoder's own probabilities"
    if kept := facts["post_selection"]:
        rows["shots kept"] = f"{kept['shots']:,} ({kept['shots'] / facts['shots']:.2%})"
        rows["errors among them"] = f"{kept['errors']:,}, with {_count(kept['expected_errors'])} expected"
    return rows


def evidence_row(erasure: float, soft: bool, ignored: bool) -> dict[str, str]:
    parts = [f"heralds for {erasure:g} of the gate faults"] * bool(erasure) + ["soft results"] * soft
    parts += ["hidden from the decoder"] * ignored
    return {"evidence": ", ".join(parts)} if parts else {}


def _count(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 100 else f"{expected:.3g}"
