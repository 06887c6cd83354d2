"""The errors that go when the least sure shots of a long memory are dropped."""

import numpy as np

from ..markdown import table

_DROPPED = (0.01, 0.05, 0.2)


def post_selection(failed: np.ndarray, probabilities: np.ndarray) -> str:
    least_sure_first = failed[np.argsort(-probabilities, kind="stable")]
    removed = [least_sure_first[: round(share * len(failed))].sum() for share in _DROPPED]
    cells = [f"{count / failed.sum():.0%} ({count:,})" if failed.any() else "no errors" for count in removed]
    return table(["shots dropped", *(f"{share:.0%}" for share in _DROPPED)], [["errors removed", *cells]])
