"""Distances by brute force, for the tests of codes and circuits."""

import numpy as np
import pytest
from fault_models import ROOT, as_int

from decoder_rt import Checks

SHARED_CODES = ROOT.parent / "shared" / "codes"
needs_shared = pytest.mark.skipif(
    not SHARED_CODES.is_dir(), reason="needs the public code files in ../shared/codes"
)


def lightest_logical(columns):
    """The fewest (key, logical) columns whose keys cancel and whose logicals do not."""
    columns = set(columns)
    known, frontier = {0: 0}, {0: 0}
    for radius in range(5):
        sums = [(key ^ k, logical ^ c) for key, logical in frontier.items() for k, c in columns]
        if any(known.get(key, logical) != logical for key, logical in sums):
            return 2 * radius + 1
        frontier = {}
        for key, logical in sums:
            if key not in known and frontier.setdefault(key, logical) != logical:
                return 2 * radius + 2
        known |= frontier
    raise AssertionError("The distance is above 10.")


def anticommutation(left, right):
    return np.asarray(left, dtype=int) @ np.roll(right, right.shape[1] // 2, axis=1).T % 2


def code_distances(code):
    """Against X errors and against Z errors, or against all errors if the code is not CSS."""
    x, z = np.split(np.eye(2 * code.n, dtype=int), 2)
    return tuple(
        lightest_logical(
            zip(
                map(as_int, anticommutation(errors, code.checks)),
                map(as_int, anticommutation(errors, code.logicals)),
                strict=True,
            )
        )
        for errors in ((x, z) if code.is_css else (np.vstack([x, z, x + z]),))
    )


def effective_distances(extraction):
    """The same for the faults of a round, where each type of error has only its own flags."""
    code, faults = extraction.code, extraction.faults(Checks.BOTH)
    masks = [(-1, -1, -1)]
    if code.is_css:
        x_checks, x_flags, x_logicals = (
            (1 << size) - 1 for size in (len(code.hx), extraction.x_flags, code.k)
        )
        masks = [(~x_checks, x_flags, x_logicals), (x_checks, ~x_flags, ~x_logicals)]
    return tuple(
        lightest_logical(
            (f.left_syndrome & checks | (f.flags & flags) << len(code.checks), f.left_logical & logicals)
            for f in faults
        )
        for checks, flags, logicals in masks
    )
