"""Logical errors across gates, and what fixed rounds cost."""

from functools import partial
from typing import Any

import numpy as np

from decoder_rt import Batch, Checks, Decoder, Noise, Settings

from ..markdown import gain, number, rate, table
from ..pages import Figures
from ..performance.gates import BATCH, CIRCUITS, Blocks, blocks_on
from ..run import Run
from .old_release import both_releases
from .player import Call

_CODE, _T = "color:7", 3
_P = 1.5e-3
_SHOTS = {"no gate": 200_000, "S": 150_000, "CNOT": 800_000, "Bell pair": 400_000}

_FIXED_P = 3e-3  # Higher, so that all sixteen rates can be counted in a few minutes.
_FIXED_MOST_SHOTS, _FIXED_MOST_ERRORS = 15_000, 40
_MEMORY_ROUNDS, _CHAIN_GATES = 24, 8


class _Scribe(Decoder):
    """Gives the emulator its stop rule, and notes the calls of its batches."""

    def __init__(self) -> None:
        super().__init__(_CODE, Settings(history=False))
        self.calls: list[Call] = []

    def open_batch(self, size: int, *, tracked: bool = False) -> Any:
        self.calls.append((len(self.calls), "open", (size,)))
        return _NotedBatch(super().open_batch(size, tracked=tracked), self.calls)


class _NotedBatch:
    def __init__(self, batch: Batch, calls: list[Call]) -> None:
        self._batch, self._calls, self._number = batch, calls, calls[-1][0]
        self.first_checks, self.close = batch.first_checks, batch.close
        self.prepare, self.gate, self.readout = (
            partial(self._call, name) for name in ("prepare", "gate", "readout")
        )

    def __len__(self) -> int:
        return len(self._batch)

    def round(
        self, blocks: np.ndarray, checks: Checks, *bits: np.ndarray, **_no_evidence: None
    ) -> np.ndarray:
        return self._call("round", blocks, int(checks), *bits)

    def cnot(self, target: "_NotedBatch") -> None:
        self._calls.append((self._number, "cnot", (target._number,)))
        self._batch.cnot(target._batch)

    def _call(self, method: str, *arguments: Any) -> Any:
        self._calls.append((self._number, method, arguments))
        return getattr(self._batch, method)(*arguments)


def gate_errors(run: Run) -> Figures:
    scribe, p, rows = _Scribe(), run.p or _P, []
    blocks = blocks_on(scribe, Noise.uniform(p), tracked=True)
    with both_releases(run.release) as releases:
        releases.both("set_up", _CODE, p, {})
        for circuit, most_shots in _SHOTS.items():
            errors, shots = np.zeros(3, dtype=int), 0
            while shots < run.scaled(most_shots):
                scribe.calls.clear()
                without_history = CIRCUITS[circuit](*blocks).sum()
                errors += [without_history, *map(_wrong_parities, releases.both("play", scribe.calls))]
                shots += BATCH
            rows.append([circuit, *(rate(count, shots) for count in errors), gain(*errors[1:])])
    return {"gates": table(["circuit", "`--no-history`", "release 1.0", "today", "gain"], rows)}


def _wrong_parities(readouts: list[np.ndarray]) -> int:
    return np.count_nonzero(np.bitwise_xor.reduce([replies["logical"] for replies in readouts]))


def fixed_rounds(run: Run) -> Figures:
    noise, scale, rows = Noise.uniform(run.p or _FIXED_P), run.scale, []
    for rounds in (None, _T + 1, 2, 1):
        settings = Settings(time="fixed" if rounds else "two-tailed", rounds=rounds, noise=noise)
        cycles = _MEMORY_ROUNDS // (rounds or _T + 1)
        errors, shots, cycle_rounds = _count(partial(_memory, cycles), settings, scale)
        cells = [rate(errors, shots * cycles * cycle_rounds)]
        for name in ("CNOT", "Bell pair"):
            cells.append(rate(*_count(CIRCUITS[name], settings, scale)[:2]))
        errors, shots, _ = _count(_chain, settings, scale)
        rows.append(
            [rounds or f"adaptive: {number(cycle_rounds)}", *cells, rate(errors, shots * _CHAIN_GATES)]
        )
    head = ["rounds a cycle", "memory, a round", "CNOT", "Bell pair", "chain, a CNOT"]
    return {"fixed-rounds": table(head, rows)}


def _memory(cycles: int, a: Blocks, _: Blocks) -> np.ndarray:
    a.start()
    for _ in range(cycles - 1):
        a.cycle()
    return a.flipped("Z")


def _chain(a: Blocks, b: Blocks) -> np.ndarray:
    a.start(), b.start()
    for control, target in [(a, b), (b, a)] * (_CHAIN_GATES // 2):
        control.cnot(target)
        a.cycle(), b.cycle()
    return a.flipped("Z") | b.flipped("Z")


def _count(circuit: Any, settings: Settings, scale: float) -> tuple[int, int, float]:
    """The errors, the shots, and the mean rounds of a cycle."""
    blocks, errors, shots = blocks_on(Decoder(_CODE, settings), settings.noise), 0, 0
    while shots < scale * _FIXED_MOST_SHOTS and errors < scale * _FIXED_MOST_ERRORS:
        errors += int(circuit(*blocks).sum())
        shots += BATCH
    return errors, shots, float(np.mean(blocks[0].mean_rounds))
