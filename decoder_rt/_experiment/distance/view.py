"""The faults of a model as some of its detectors see them.

A logical error lights no detector, so it is still one if some detectors are ignored. The distance of a view
is therefore a lower bound. For one side of a CSS code it is usually the distance itself, and far easier to
find.
"""

from collections.abc import Callable, Iterable
from functools import cached_property, reduce
from itertools import chain
from operator import or_

import numpy as np
from numpy.typing import NDArray

from ..experiment import MAX_OBSERVABLES
from ..short_model import Effect


class View:
    """Faults that look alike in the view become one, and are numbered.

    Attributes:
        originals: For each fault, one of the model's that looks like it: the one with the fewest detectors.
        is_whole: For each fault, whether the view sees all the detectors of that original.
        detectors: Those of each fault in turn. Fault f has `sizes[f]` of them, from `starts[f]` on.
        blind_to: A bit for each observable that some fault flips without lighting a detector of the view.
    """

    def __init__(
        self, faults: Iterable[Effect], rows: int, sees: Callable[[int], bool] | None = None
    ) -> None:
        seen: dict[Effect, Effect] = {}
        for fault in sorted(faults, key=lambda fault: len(fault.detectors)):
            part = Effect(tuple(filter(sees, fault.detectors)), fault.observables) if sees else fault
            seen.setdefault(part, fault)
        self.rows = rows
        self.blind_to = reduce(or_, (part.observables for part in seen if not part.detectors), 0)
        parts = [part for part in seen if part.detectors]
        self.originals = [seen[part] for part in parts]
        self.is_whole = np.array([part == seen[part] for part in parts], bool)
        self.sizes = np.array([len(part.detectors) for part in parts], np.int64)
        self.starts = np.cumsum(np.append(0, self.sizes)).astype(np.uint32)
        self.detectors = np.fromiter(chain.from_iterable(part.detectors for part in parts), np.uint32)

    def flips(self, observable: int) -> NDArray[np.uint8]:
        """For each fault, 1 if it flips the observable."""
        return (self._observable_bytes[:, observable // 8] >> observable % 8 & 1).astype(np.uint8)

    @cached_property
    def _observable_bytes(self) -> NDArray[np.uint8]:
        size = MAX_OBSERVABLES // 8
        joined = b"".join(fault.observables.to_bytes(size, "little") for fault in self.originals)
        return np.frombuffer(joined, np.uint8).reshape(-1, size)
