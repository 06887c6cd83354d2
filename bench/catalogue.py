"""Every measurement of `python -m bench`, under the name that stands beside its table in the manual."""

import importlib
from typing import NamedTuple

from .pages import PERFORMANCE, RESULTS, Figures
from .run import Run


class Measurement(NamedTuple):
    """`function` is imported only when it runs, since some need the peers."""

    part: str
    function: str
    is_timed: bool
    page: str = PERFORMANCE

    def measure(self, run: Run) -> Figures:
        module, _, name = self.function.rpartition(".")
        return getattr(importlib.import_module(f"bench.{module}"), name)(run)


TIMED, COUNTED = True, False

MEASUREMENTS = {
    "transports": Measurement("transport", "performance.transports.transports", TIMED),
    "blocks": Measurement("transport", "performance.many_blocks.many_blocks", TIMED),
    "growth": Measurement("engine", "performance.engine_tables.growth", TIMED),
    "kernels": Measurement("engine", "performance.engine_tables.kernels", TIMED),
    "operations": Measurement("engine", "performance.engine_tables.operations", TIMED),
    "firmware": Measurement("firmware", "performance.firmware.firmware", COUNTED),
    "work-limit": Measurement("history", "performance.work_limit.work_limit", TIMED),
    "fixed-rounds": Measurement("history", "release.gate_errors.fixed_rounds", COUNTED),
    "real-time": Measurement("release", "release.round_trips.real_time", TIMED),
    "work": Measurement("release", "release.work.work", TIMED),
    "periods": Measurement("release", "release.work.periods", TIMED),
    "errors": Measurement("release", "release.memory_errors.memory_errors", COUNTED),
    "gates": Measurement("release", "release.gate_errors.gate_errors", COUNTED),
    "peer-times": Measurement("peer", "peers.one_cycle.peer_times", TIMED),
    "peer-errors": Measurement("peer", "peers.one_cycle.peer_errors", COUNTED),
    "tesseract": Measurement("peer", "peers.tesseract_errors.tesseract_errors", COUNTED),
    "tesseract-evidence": Measurement("evidence", "evidence.beside_tesseract.beside_tesseract", COUNTED),
    "evidence-gain": Measurement("evidence", "evidence.gain.gains", COUNTED, RESULTS),
    "stream-evidence": Measurement("evidence", "evidence.streams.stream_evidence", COUNTED, RESULTS),
    "probabilities": Measurement("evidence", "evidence.calibration.probabilities", COUNTED, RESULTS),
    "experiment": Measurement("experiment", "experiments.experiment_part.measure", TIMED),
    "hash-map": Measurement("paper", "performance.engine_tables.hash_map", TIMED),
    "slopes": Measurement("paper", "reproduce.slopes.slopes", COUNTED, RESULTS),
    "phases": Measurement("paper", "reproduce.phases.phases", COUNTED, RESULTS),
}

PARTS = {
    part: [name for name, own in MEASUREMENTS.items() if own.part == part]
    for part in dict.fromkeys(measurement.part for measurement in MEASUREMENTS.values())
}
