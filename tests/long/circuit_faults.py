"""Puts faults into logical circuits on the tableau QPU. `make circuit-test` runs this file at length."""

import itertools
import math
import random
import sys
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import stim
from single_fault_shots import SingleFaultShots, effects_of

from decoder_rt import Decoder, Image, Settings
from simulator_bridge import PauliFault
from simulator_bridge._experiments.logical_circuit import CircuitRun

EXAMPLES = Path(__file__).parents[2] / "examples"
SHOTS_IN_A_BATCH = 1024
MODES = list(
    itertools.product(("joint", "xz", "zx"), (False, True), (False, True))
)  # Order, history, tracked.
# More modes, each with its other settings. Fixed rounds promise nothing without history.
TIMED_MODES = [
    (("joint", True, False), {"answer_first": True}),
    (("zx", True, True), {"answer_first": True, "time": "shor"}),
    (("joint", True, False), {"time": "fixed", "rounds": 1}),
    (("xz", True, True), {"time": "fixed", "rounds": 2, "answer_first": True}),
]

# These run with no cycle after a gate, so each `I` is one.
CIRCUITS = {
    "H": "R 0; H 0; MX 0",
    "H, from plus": "RX 0; H 0; I 0; M 0",
    "S": "RX 0; S 0; I 0; S_DAG 0; MX 0",
    "CNOT, X errors": "R 0 1; CX 0 1; M 0 1",
    "CNOT, Z errors": "RX 0 1; CX 0 1; I 0; MX 0 1",
    "H, CNOT, CNOT": "R 0 1; H 0; CX 0 1; CX 1 0; I 1; M 0; MX 1",
    "both parts of a fault on one side": "RX 0 1; S 0; CX 0 1; H 0; CX 0 1; CX 0 1; H 0; S 0; I 0; MX 0 1",
    "a qubit used after its measurement": "RX 0; M 0; X 0; M 0",
}


@cache
def image_of(code):
    return Image.build(code)


@cache
def decoder_for(code, order, history, **settings):
    return Decoder(image_of(code), Settings(order=order, history=history, max_blocks=8, **settings))


def make_run(code, circuit, mode, cycles=0, **settings):
    order, history, tracked = mode
    if isinstance(circuit, str):
        circuit = stim.Circuit(circuit.replace(";", "\n"))
    decoder = decoder_for(code, order, history, **settings)
    if rounds := settings.get("rounds"):
        # Each of t faults can put off the end of a preparation's episode by t + 1 rounds.
        circuit = with_cycles_after_resets(circuit, math.ceil((decoder.info["t"] + 1) ** 2 / rounds))
    return CircuitRun(decoder, circuit, None, cycles=cycles, tracked=tracked)


def with_cycles_after_resets(circuit, cycles):
    """Fixed rounds cover a gate only once the episode of the preparation has ended."""
    longer = stim.Circuit()
    for instruction in circuit.flattened():
        longer.append(instruction)
        if instruction.name in ("R", "RX"):
            longer.append("I", instruction.targets_copy() * cycles)
    return longer


def fails(run, faults, seed):
    run.qpu.reset(faults=faults, seed=seed)
    return run.shot()


def random_circuit(rng, qubits, gates, idles=False):
    """Random gates, and then a measurement of every stabilizer, so that any logical error shows."""
    bases = rng.choices(["", "X"], k=qubits)
    body = stim.Circuit()
    for _ in range(gates):
        name = rng.choice(["H", "H", "S", "S_DAG", rng.choice("XYZ"), *["CX"] * 3 * (qubits > 1)])
        body.append(name, rng.sample(range(qubits), 1 + (name == "CX")))
        if idles and rng.random() < 0.3:
            body.append("I", [rng.randrange(qubits)])
    circuit = stim.Circuit("\n".join(f"R{basis} {qubit}" for qubit, basis in enumerate(bases)))
    circuit += body + stim.Tableau.from_circuit(body).inverse().to_circuit()
    return circuit + stim.Circuit("\n".join(f"M{basis} {qubit}" for qubit, basis in enumerate(bases)))


class DistinctFaults(NamedTuple):
    """One single fault for each effect that one can have in a step, those that spread, and the effects."""

    every: list[PauliFault]
    hooks: list[PauliFault]
    effects: np.ndarray


_DISTINCT = {}


def distinct_faults(code, step):
    key, data = (code.name, step.name), code.n * len(step.blocks)
    if key not in _DISTINCT:
        faults = list(step.single_faults(0))
        effects = effects_of(faults, step, data) if faults else np.zeros((0, 2 * data), dtype=bool)
        first = np.sort(np.unique(effects, axis=0, return_index=True)[1])
        weights = (effects[:, :data] | effects[:, data : 2 * data]).sum(axis=1)
        hooks = [faults[i] for i in first if weights[i] > 1]
        _DISTINCT[key] = DistinctFaults([faults[i] for i in first], hooks, effects[first])
    return _DISTINCT[key]


def single_faults(run, seed):
    """Each distinct one of the shot with this seed, with its effect."""
    assert not fails(run, [], seed)
    by_step = [distinct_faults(run.qpu.extraction.code, step) for step in run.qpu.steps]
    return [
        (fault._replace(step=index), effect)
        for index, distinct in enumerate(by_step)
        for fault, effect in zip(distinct.every, distinct.effects, strict=True)
    ]


def single_fault_failures(run, seed=1):
    """Tries every single fault. Returns how many there were, and those that gave a logical error.

    They run in batches. A shot whose results are not just those of the faultless one may still be right, if
    the circuit has random results, so it runs again by itself on the tableau QPU.
    """
    faults, suspects = single_faults(run, seed), []
    steps, blocks = run.qpu.steps, (SHOTS_IN_A_BATCH + 1) * run.qpu.blocks
    decoder = Decoder(run._session.image, replace(run._session.settings, max_blocks=blocks))
    for start in range(0, len(faults), SHOTS_IN_A_BATCH):
        batch = faults[start : start + SHOTS_IN_A_BATCH]
        run.qpu.reset(seed=seed)
        placed = [(fault.step, effect) for fault, effect in batch]
        with closing(SingleFaultShots(run.qpu, decoder, placed, tracked=run._tracked)) as shots:
            results = run._execute(shots)
        assert run.qpu.steps == steps
        for copy in range(run.qpu.extraction.code.k):
            assert run._reference.allows(bool(result >> copy & 1) for result in results)
        suspects += [batch[row][0] for row in np.flatnonzero(shots.deviates)]
    return len(faults), [fault for fault in suspects if fails(run, [fault], seed)]


def pair_failures(run, rng, count):
    """Tries pairs of faults: often hooks, near each other, and also in the rounds that the first causes."""
    code, failures = run.qpu.extraction.code, []

    def pick(start, stop):
        index = rng.randrange(start, min(stop, len(run.qpu.steps)))
        every, hooks, _ = distinct_faults(code, run.qpu.steps[index])
        return rng.choice(rng.choice([every, hooks]) or every or [None]), index

    for _ in range(0, count, 10):
        seed = rng.getrandbits(32)
        assert not fails(run, [], seed)
        fault, start = pick(0, sys.maxsize)
        first = [fault._replace(step=start)] if fault else []
        failures += [(first, seed)] * fails(run, first, seed)
        for fault, index in [pick(start, start + rng.choice([3, 12, 1000])) for _ in range(10)]:
            pair = [*first, fault._replace(step=index)] if fault else first
            failures += [(pair, seed)] * fails(run, pair, seed)
    return failures


def main(random_circuits=12, pairs=400):
    rng, total = random.Random(1), 0
    circuits = [(name, text, 0) for name, text in CIRCUITS.items()]
    circuits += [
        (name, stim.Circuit.from_file(EXAMPLES / name), 1)
        for name in ("bell_pair.stim", "teleportation.stim")
    ]
    circuits += [
        (f"random {i}", random_circuit(rng, 1 + i % 4, 8, idles=True), int(i % 5 == 0))
        for i in range(random_circuits)
    ]
    times = itertools.cycle(["two-tailed", "one-tailed", "shor", "two-tailed", "two-tailed"])
    for name, circuit, cycles in circuits:
        singles = 0
        modes = [(mode, {"time": time}) for mode, time in zip(MODES, times, strict=False)] + TIMED_MODES
        for mode, settings in modes:
            count, failures = single_fault_failures(make_run("color:3", circuit, mode, cycles, **settings))
            failures += pair_failures(make_run("color:5", circuit, mode, cycles, **settings), rng, pairs)
            singles, total = singles + count, total + len(failures)
            if failures:
                print(
                    f"FAILED {len(failures)} times: {circuit!r}, {cycles=}, {mode}, {settings}: {failures[0]}"
                )
        print(f"{name}: {singles} single faults at d=3, {pairs * len(modes)} pairs at d=5", flush=True)
    print(f"{total} failures")
    return int(total > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
