"""The limit on the work of finding a distance. It counts steps and not time, so results can be repeated."""

from dataclasses import dataclass


@dataclass
class Work:
    """The steps that each method has left. The search gets some twenty seconds, and the others fewer."""

    path_steps: int = 100_000_000  # Edges and nodes visited.
    search_steps: int = 1_000_000_000  # Faults and detectors looked at.
    elimination_steps: int = 4_000_000  # Sums of two vectors, for each 512 bits of them.
