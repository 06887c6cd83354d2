"""What `make reproduce` samples, and the paper's figures that it is held against."""

from collections.abc import Iterator
from typing import NamedTuple

DISTANCES = (3, 5, 7, 9)
TIMES = ("shor", "one-tailed", "two-tailed")
ORDERS = ("joint", "xz", "zx")
BASES = ("Z", "X")
USUAL_P = 1e-3

# History is measured over many cycles, since a perfect start and a perfect readout flatter a single one.
MANY_CYCLES = 10
# At the usual p, history makes too few errors to count at d = 7 and 9. The plot has every d at this one.
COUNTABLE_P = 2e-3
HEADLINE_P = {3: USUAL_P, 5: USUAL_P, 7: COUNTABLE_P, 9: COUNTABLE_P}
_HEADLINE_SHOTS = {3: 1e5, 5: 1e5, 7: 6e4, 9: 1e5}
# By order and basis, and then by distances: rates either side of history's pseudothreshold. Joint rounds
# treat the two bases alike, and XZ is the mirror image of ZX.
HISTORY_CURVES = {
    ("joint", "Z"): {(3, 5): (1e-3, 2e-3, 3e-3, 4.2e-3), (7, 9): (4.2e-3, 5.6e-3)},
    ("zx", "Z"): {(3, 5): (7e-4, 2e-3, 3e-3, 4.2e-3), (7, 9): (3e-3, 4.2e-3, 5.6e-3, 8e-3, 1.1e-2)},
    ("zx", "X"): {(3, 5): (7e-4, 1.4e-3, 2e-3, 3e-3), (7, 9): (1.4e-3, 2e-3, 3e-3)},
}
_ERRORS_AT_THE_PSEUDOTHRESHOLD = 45


class Protocol(NamedTuple):
    """One of the paper's protocols. The space decoder "exact" is cut off at weight 2t, in place of MIM."""

    time: str
    order: str
    space: str

    @property
    def options(self) -> str:
        radius = " --radius t" if self.space == "exact" else ""
        return f"--as-published --time {self.time} --order {self.order} --space {self.space}{radius}"

    def __str__(self) -> str:
        order = self.order if self.order == "joint" else self.order.upper()
        return f"{self.time.replace('shor', 'Shor')}, {order}, {'table' if self.space == 'table' else 'MIM'}"


PLAIN = Protocol("shor", "joint", "table")
JOINT = Protocol("two-tailed", "joint", "exact")
BEST = Protocol("two-tailed", "zx", "exact")

# At d=9 in the Z basis, with the paper's own uncertainty.
PAPER_PSEUDOTHRESHOLDS = {
    PLAIN: (1.34e-4, 0.01e-4),
    Protocol("shor", "joint", "exact"): (2.79e-4, 0.01e-4),
    Protocol("one-tailed", "joint", "table"): (2.11e-4, 0.05e-4),
    Protocol("one-tailed", "joint", "exact"): (3.91e-4, 0.26e-4),
    Protocol("two-tailed", "joint", "table"): (3.38e-4, 0.17e-4),
    JOINT: (6.30e-4, 0.45e-4),
    Protocol("two-tailed", "xz", "exact"): (6.09e-4, 0.47e-4),
    BEST: (14.3e-4, 0.7e-4),
}
PAPER_EFFECTIVE_THRESHOLDS = {PLAIN: 4.5e-5, BEST: 1.5e-3}
IDLE_RATIOS = (0, 0.1, 0.2, 0.5, 1)
# Readings of the appendix, each with rates either side of its pseudothreshold, with and without idling.
IDLE_READINGS = {
    ("steane", "interleaved", JOINT): ("2e-5 4e-5", "3.2e-4 6.4e-4"),
    ("steane", "interleaved", JOINT._replace(time="shor")): ("1.6e-5 4e-5", "3.2e-4 6.4e-4"),
    ("steane", "interleaved", BEST): ("3e-5 6e-5", "6.4e-4 1.28e-3"),
    ("color:3", "interleaved", JOINT): ("2e-5 5e-5", "3.2e-4 8e-4"),
    ("steane", "sequential", JOINT): ("3e-6 8e-6", "3.2e-4 6.4e-4"),
}
REPAIR_CYCLES = (1, 10)
REPAIR_P = {"shor": 6e-4, "one-tailed": 8e-4, "two-tailed": 1e-3}


class Sweep(NamedTuple):
    """Options of `decoder-rt-sim sweep`. Sweeps that share a point add to it, up to the larger limits."""

    options: str
    max_shots: float
    max_errors: int
    sampler: str = "faults"


def _codes(*distances: int) -> str:
    return "--code " + " ".join(f"color:{d}" for d in distances or DISTANCES)


def _paper() -> Iterator[Sweep]:
    for protocol in PAPER_PSEUDOTHRESHOLDS:
        for basis in BASES:
            # Changing the basis is the same as exchanging the two halves.
            order = {"xz": "zx", "zx": "xz"}.get(protocol.order, "joint") if basis == "X" else protocol.order
            near = PAPER_PSEUDOTHRESHOLDS[protocol._replace(order=order)][0]
            rates = " ".join(f"{near * factor:.3g}" for factor in (0.85, 1, 1.2))
            yield Sweep(f"{_codes(9)} {protocol.options} --basis {basis} -p {rates}", 225 / near, 200)

    yield Sweep(f"{_codes()} {PLAIN.options} -p 2e-4 4e-4 1e-3 2e-3", 1e7, 300)
    yield Sweep(f"{_codes(3, 5)} {PLAIN.options} -p 4e-5 7e-5 1e-4", 1e8, 200)
    yield Sweep(f"{_codes(7, 9)} {PLAIN.options} -p 4e-5 7e-5 1e-4", 1e8, 80)
    yield Sweep(f"{_codes()} {BEST.options} -p 1e-3 1.43e-3 2e-3 2.8e-3", 1e6, 500)
    yield Sweep(f"{_codes()} {BEST.options} -p 5e-4 7e-4", 3e6, 100)
    yield Sweep(f"{_codes(3, 5, 7)} {BEST.options} -p 2e-4 3e-4", 1e7, 100)

    every_order = "--as-published --radius t --order joint xz zx --basis Z X"
    yield Sweep(f"{_codes()} {every_order} -p 1e-3 2e-3 4e-3 6e-3", 2.5e5, 400)
    yield Sweep(f"{_codes(3, 5, 7)} {every_order} -p 4e-4 7e-4 1.43e-3", 5e5, 150)
    yield Sweep(f"{_codes(3, 5, 7)} {BEST.options} -p 4e-4", 5e6, 100)
    yield Sweep(f"{_codes()} {every_order} --time shor one-tailed -p 1e-3", 1e5, 200)

    cycles = " ".join(map(str, REPAIR_CYCLES))
    both_modes = f"{_codes(9)} --mode as-published repaired --radius t --basis Z X --cycles {cycles}"
    for time, p in REPAIR_P.items():
        yield Sweep(f"{both_modes} --time {time} -p {p}", 1e6, 1000 if time == JOINT.time else 500)

    yield Sweep(f"{_codes(7, 9)} {JOINT.options} -p 1e-3", 1e6, 500, sampler="circuit")
    yield Sweep(f"{_codes(7)} {JOINT._replace(space='mim').options} -p 1e-3", 1e6, 400)
    yield Sweep(f"{_codes(9)} {JOINT._replace(space='mim').options} -p 1e-3", 2e4, 60)

    ratios = " ".join(map(str, IDLE_RATIOS))
    yield Sweep(
        f"--code steane --interleaved {JOINT.options} --idle-ratio {ratios} -p 1e-5:1.28e-3:8", 3e7, 300
    )
    for (code, circuits, protocol), (with_idle, without_idle) in IDLE_READINGS.items():
        reading = f"--code {code} {'--interleaved' * (circuits == 'interleaved')} {protocol.options}"
        yield Sweep(f"{reading} --idle-ratio 1 -p {with_idle}", 3e8, 2000)
        yield Sweep(f"{reading} --idle-ratio 0 -p {without_idle}", 3e8, 2000)


def _paper_cycles() -> Iterator[Sweep]:
    every_protocol = (
        f"--as-published --radius t --time {' '.join(TIMES)} --order {' '.join(ORDERS)} --basis Z X"
    )
    for p, distances in (
        (USUAL_P, [d for d in DISTANCES if HEADLINE_P[d] == USUAL_P]),
        (COUNTABLE_P, DISTANCES),
    ):
        yield Sweep(f"{_codes(*distances)} {every_protocol} --cycles {MANY_CYCLES} -p {p}", 1e5, 300)


def _history() -> Iterator[Sweep]:
    """A shot near the threshold takes tens of milliseconds at d=9, so each point gets only what it needs."""
    history = f"--history --cycles {MANY_CYCLES}"
    for d, shots in _HEADLINE_SHOTS.items():
        rates = " ".join(map(str, sorted({HEADLINE_P[d], COUNTABLE_P})))
        yield Sweep(f"{_codes(d)} {history} --basis Z X -p {rates}", shots, 200 if d == 3 else 80)
    for (order, basis), rates_by_distances in HISTORY_CURVES.items():
        for distances, rates in rates_by_distances.items():
            errors = _ERRORS_AT_THE_PSEUDOTHRESHOLD * (4 if max(distances) < 7 else 1)
            for p in rates:
                options = f"{_codes(*distances)} {history} --order {order} --basis {basis} -p {p}"
                yield Sweep(options, errors / (MANY_CYCLES * 2 * p / 3), errors)


PARTS = {"paper": list(_paper()), "paper-cycles": list(_paper_cycles()), "history": list(_history())}
