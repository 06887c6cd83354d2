"""Puts faults into logical circuits on the tableau QPU. `make circuit-test` runs this file at length."""

import itertools
import math
import random
import sys
from functools import cache
from pathlib import Path

import numpy as np
import stim

from decoder_rt import Decoder, Settings
from simulator_bridge._experiments.logical_circuit import CircuitRun

EXAMPLES = Path(__file__).parents[2] / "examples"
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
def decoder_for(code, order, history, **settings):
    return Decoder(code, Settings(order=order, history=history, max_blocks=8, **settings))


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


_DISTINCT = {}


def distinct_faults(code, step):
    """One single fault for each effect that one can have in a step, and those of them that spread."""
    key = (code.name, step.name)
    if key not in _DISTINCT:
        faults = list(step.single_faults(0))
        frames = stim.FlipSimulator(
            batch_size=len(faults), disable_stabilizer_randomization=True, num_qubits=2 * code.n
        )
        wrong = np.zeros((sum(gate.num_measurements for gate in step.operations), len(faults)), dtype=bool)
        by_place = {
            after: list(group) for after, group in itertools.groupby(enumerate(faults), lambda f: f[1].after)
        }
        for after, operation in enumerate(step.operations, 1):
            frames.do(operation)
            for shot, fault in by_place[after]:
                pauli = stim.PauliString(fault.pauli)
                for qubit in pauli.pauli_indices():
                    frames.set_pauli_flip(pauli[qubit], qubit_index=qubit, instance_index=shot)
                if fault.flip:
                    wrong[frames.num_measurements - 1, shot] = True
        xs, zs, results, _, _ = frames.to_numpy(output_xs=True, output_zs=True, output_measure_flips=True)
        data = 0 if step.name.startswith("readout") else code.n * len(step.blocks)
        effects = np.vstack([xs[:data], zs[:data], results ^ wrong])
        first = np.sort(np.unique(effects, axis=1, return_index=True)[1])
        weights = (xs[:data] | zs[:data]).sum(axis=0)
        _DISTINCT[key] = [faults[i] for i in first], [faults[i] for i in first if weights[i] > 1]
    return _DISTINCT[key]


def single_fault_failures(run, seed=1):
    """Tries every single fault. Returns how many there were, and those that gave a logical error."""
    assert not fails(run, [], seed)
    code = run.qpu.extraction.code
    faults = [
        fault._replace(step=index)
        for index, step in enumerate(run.qpu.steps)
        for fault in distinct_faults(code, step)[0]
    ]
    return len(faults), [fault for fault in faults if fails(run, [fault], seed)]


def pair_failures(run, rng, count):
    """Tries pairs of faults: often hooks, near each other, and also in the rounds that the first causes."""
    code, failures = run.qpu.extraction.code, []

    def pick(start, stop):
        index = rng.randrange(start, min(stop, len(run.qpu.steps)))
        every, hooks = distinct_faults(code, run.qpu.steps[index])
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
