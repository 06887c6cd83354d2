"""What `predict` does with the probabilities of being wrong: it counts the shots that are sure enough."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError


class PostSelection:
    """Memory grows with the shots only if a share of them is to be dropped, by 9 bytes for each."""

    def __init__(self, options: argparse.Namespace) -> None:
        highest, share = options.max_error_probability, options.drop_least_sure
        for name, value in ("max-error-probability", highest), ("drop-least-sure", share):
            if value is not None and not 0 <= value <= 1:
                raise InputError(f"--{name} must be from 0 to 1, not {value!r}.")
        self.is_wanted = highest is not None or share is not None
        self._highest: float = 1.0 if highest is None else highest
        self._share: float = share or 0.0
        self._probabilities, self._failed = bytearray(), bytearray()
        self._kept = {"shots": 0, "errors": 0, "expected_errors": 0.0}

    def add(self, probabilities: NDArray[np.float64], failed: NDArray[np.bool_]) -> None:
        if self._share:
            self._probabilities += probabilities.tobytes()
            self._failed += failed.tobytes()
        else:
            self._count(probabilities, failed)

    def finish(self) -> dict[str, Any]:
        """The options, and the counts of the shots that are kept. Of equally sure shots, the last go."""
        probabilities, failed = np.frombuffer(self._probabilities), np.frombuffer(self._failed, np.bool_)
        surest = np.argsort(probabilities, kind="stable")[: len(failed) - round(self._share * len(failed))]
        self._count(probabilities[surest], failed[surest])
        return {"max_error_probability": self._highest, "drop_least_sure": self._share, **self._kept}

    def _count(self, probabilities: NDArray[np.float64], failed: NDArray[np.bool_]) -> None:
        kept = probabilities <= self._highest
        self._kept["shots"] += int(kept.sum())
        self._kept["errors"] += int(failed[kept].sum())
        self._kept["expected_errors"] += float(probabilities[kept].sum())
