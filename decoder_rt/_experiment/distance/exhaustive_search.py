"""Drives the search of csrc/host/graph/logical_search.h, which takes faults of any size."""

import numpy as np

from ..._base.native import pointer
from ..._engine import ffi, lib
from .view import View
from .work import Work

MAX_WEIGHT: int = lib.DRT_MAX_LOGICAL_WEIGHT

_STEPS_OF_A_CALL = 200  # What a call from Python costs, in the search's steps.


class ExhaustiveSearch:
    def __init__(self, view: View) -> None:
        from scipy.sparse import csr_array  # slow to import

        self._view = view
        owners = np.repeat(np.arange(len(view.sizes), dtype=np.uint32), view.sizes)
        fault_counts = np.bincount(view.detectors, minlength=view.rows)
        incidence = csr_array(
            (np.ones(len(owners), bool), (owners, view.detectors % lib.DRT_NEAR_SIZE)),
            shape=(len(view.sizes), lib.DRT_NEAR_SIZE),
        )
        self._fields = {
            "detector_starts": pointer("uint32_t", view.starts),
            "detectors": pointer("uint32_t", view.detectors),
            "fault_starts": pointer("uint32_t", np.cumsum(np.append(0, fault_counts)).astype(np.uint32)),
            "faults": pointer("uint32_t", owners[np.argsort(view.detectors, kind="stable")]),
            "largest_fault": int(view.sizes.max(initial=0)),
            "near": pointer("uint8_t", (incidence.T @ incidence).toarray(order="C").view(np.uint8)),
            "lit": pointer("uint8_t", np.zeros(view.rows, np.uint8)),
        }

    def find(self, observable: int, weight: int, work: Work) -> list[int] | None:
        """At most `weight` faults of the view. None if there are no such, or if the work ran out."""
        flips = self._view.flips(observable)
        arrays = {"flips": pointer("uint8_t", flips), "barred": pointer("uint8_t", np.zeros_like(flips))}
        search = ffi.new("drt_logical_search *", self._fields | arrays)
        work.search_steps -= len(flips)
        for first in np.flatnonzero(flips).tolist():
            search.steps_left = work.search_steps - _STEPS_OF_A_CALL
            count = lib.drt_find_logical(search, first, weight)
            work.search_steps = search.steps_left
            if count:
                return list(search.chosen[0:count])
            if work.search_steps < 0:
                break
        return None
