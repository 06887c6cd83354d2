"""Many shots of a logical circuit at once, each with one fault.

One faultless shot runs on the tableau QPU. A Pauli fault changes that shot only by a Pauli error on the data
and by flipped results, so each of the others is kept as that difference, and has decoder blocks of its own.
"""

import itertools

import numpy as np
import stim

from simulator_bridge import PauliFault
from simulator_bridge._experiments.cycle import run_cycle


def effects_of(faults, step, data):
    """A row for each fault: the X and then the Z errors left on `data` qubits, and then the flipped results.

    The faults are in the order of their places in the step.
    """
    frames = stim.FlipSimulator(
        batch_size=len(faults), disable_stabilizer_randomization=True, num_qubits=data
    )
    wrong = np.zeros((sum(gate.num_measurements for gate in step.operations), len(faults)), dtype=bool)
    by_place = {
        after: list(group) for after, group in itertools.groupby(enumerate(faults), lambda f: f[1].after)
    }
    for after, operation in enumerate([stim.Circuit(), *step.operations]):
        frames.do(operation)
        for shot, fault in by_place.get(after, []):
            pauli = stim.PauliString(fault.pauli)
            for qubit in pauli.pauli_indices():
                frames.set_pauli_flip(pauli[qubit], qubit_index=qubit, instance_index=shot)
            if fault.flip:
                wrong[frames.num_measurements - 1, shot] = True
    xs, zs, results, _, _ = frames.to_numpy(output_xs=True, output_zs=True, output_measure_flips=True)
    survives = not step.name.startswith("readout")
    return np.vstack([xs[:data] & survives, zs[:data] & survives, results ^ wrong]).T


_INPUT_EFFECTS = {}


def input_effects(code, step):
    """Those of an X error on each data qubit before the step, and then those of a Z error."""
    key, data = (code.name, step.name), code.n * len(step.blocks)
    if key not in _INPUT_EFFECTS:
        inputs = [PauliFault(0, 0, f"{kind}{qubit}") for kind in "XZ" for qubit in range(data)]
        _INPUT_EFFECTS[key] = effects_of(inputs, step, data).astype(
            np.float32
        )  # Which numpy multiplies fastest.
    return _INPUT_EFFECTS[key]


class SingleFaultShots:
    """Stands in for the `Controller` of a `CircuitRun`, whose QPU must have been reset.

    Args:
        faults: For each shot, the number of its step in the faultless shot, and its row from `effects_of`.

    Attributes:
        deviates: For each shot, whether a decoded result has differed from that of the faultless shot. From
            then on, its feed-forward is not its own.
    """

    def __init__(self, qpu, decoder, faults, *, tracked):
        self._qpu, self._code, self._tracked = qpu, qpu.extraction.code, tracked
        self._size = 1 + len(faults)  # Row 0 is the faultless shot.
        self._batches = [decoder.open_batch(self._size, tracked=tracked) for _ in range(qpu.blocks)]
        self._errors = np.zeros((self._size, 2, qpu.blocks, self._code.n), dtype=bool)
        self._faults = {}
        for row, (step, effect) in enumerate(faults, 1):
            self._faults.setdefault(step, {})[row] = effect
        self.deviates = np.zeros(len(faults), dtype=bool)

    def close(self):
        for batch in self._batches:
            batch.close()

    def cycle(self, index):
        qpu, message, stages = self._qpu, None, None

        def measure(round_, rows):
            nonlocal message, stages
            # Once the faultless shot has stopped, further rounds would only repeat its last.
            is_new = 0 in rows
            if is_new:
                message, stages = qpu.round(index, round_.checks), qpu.extraction.stages_for(round_.checks)
            bits = [np.tile(_unpacked(part), (len(rows), 1)) for part in message]
            for number, stage in enumerate(stages, len(qpu.steps) - len(stages)):
                flips = self._follow(number, rows, with_faults=is_new)
                for own, parities in zip(bits, (stage.syndrome, stage.flags), strict=True):
                    for position, parity in parities.items():
                        for measurement in parity.measurements:
                            own[:, position] ^= flips[:, measurement]
            return tuple(np.packbits(own, axis=1, bitorder="little") for own in bits)

        done = run_cycle(self._batches[index], self._code.n, measure)
        self._recover(index, done.x, done.z)

    def settle(self, index):
        stops = self._batches[index].settle()
        self._recover(index, stops["x"], stops["z"])

    def prepare(self, index, basis):
        self._qpu.prepare(index, basis)
        self._follow_last_step()
        self._batches[index].prepare(basis)

    def gate(self, index, gate, logical_qubits=None):
        self._qpu.gate(index, gate, logical_qubits=logical_qubits)
        self._follow_last_step()
        if logical_qubits != 0:
            self._batches[index].gate(gate)

    def cnot(self, control, target):
        self._qpu.cnot(control, target)
        self._follow_last_step()
        self._batches[control].cnot(self._batches[target])

    def readout(self, index, basis):
        data = _unpacked(self._qpu.readout(index, basis))[: self._code.n] ^ self._follow_last_step()
        results = self._batches[index].readout(basis, np.packbits(data, axis=1, bitorder="little"))["logical"]
        self.deviates |= results[1:] != results[0]
        return int(results[0])

    def _follow_last_step(self):
        return self._follow(len(self._qpu.steps) - 1, np.arange(self._size))

    def _follow(self, number, rows, *, with_faults=True):
        """Takes these rows through a step of the faultless shot. Returns the flips of their results."""
        step, blocks = self._qpu.steps[number], list(self._qpu.steps[number].blocks)
        before = self._errors[:, :, blocks].reshape(self._size, -1)
        after = ((before @ input_effects(self._code, step)).astype(np.int32) & 1).astype(bool)
        if with_faults and (faults := self._faults.get(number)):
            after[list(faults)] ^= np.array(list(faults.values()))
        errors, flips = np.split(after[rows], [before.shape[1]], axis=1)
        before[rows] = errors
        self._errors[:, :, blocks] = before.reshape(self._size, 2, len(blocks), -1)
        return flips

    def _recover(self, index, x, z):
        if not self._tracked:
            self._qpu.apply(index, x[0].tobytes(), z[0].tobytes())
            masks = np.stack([x ^ x[0], z ^ z[0]], axis=1)
            self._errors[:, :, index] ^= np.unpackbits(masks, 2, self._code.n, "little").view(bool)


def _unpacked(data):
    return np.unpackbits(np.frombuffer(data, dtype=np.uint8), bitorder="little").view(bool)
