"""The errors that go when the least sure shots of a long memory are dropped."""

from decoder_rt import Noise

from ..experiments.cases import scaled
from ..markdown import number, table
from .memories import memory

_DISTANCE, _CYCLES, _SHOTS = 7, 100, 15_000
_P = 2e-3  # About 1 shot in 200 fails.


def post_selection(scale: float) -> dict[str, str]:
    result, rows = memory(_DISTANCE, Noise.uniform(_P), _CYCLES, scaled(_SHOTS, scale)), []
    for drop in (0, 0.01, 0.02, 0.05, 0.1, 0.2):
        kept = result.post_select(drop_least_sure=drop)
        errors, expected = result.failed[kept].sum(), result.error_probabilities[kept].sum()
        removed = f"{1 - errors / result.errors:.1%}" if result.errors else "no errors"
        rows.append([f"{drop:.0%}", f"{kept.sum():,}", f"{errors:,}", number(expected), removed])
    head = ["least sure dropped", "shots kept", "errors", "expected", "errors removed"]
    return {
        "post-selection": f"At d = {_DISTANCE} and p = {_P:g}, over {_CYCLES} cycles:\n\n{table(head, rows)}"
    }
