"""Runs a circuit without noise, to learn what each measurement should give."""

import hashlib
import re

import numpy as np
import stim

_SWEEP_TARGET = re.compile(r"sweep\[(\d+)\]")


class NoiselessRun:
    """One possible run, fed a stretch of the circuit at a time.

    Attributes:
        results: A number for each measurement so far. Its bit 0 is the result when all sweep bits are 0, and
            its bit k + 1 tells whether sweep bit k flips that.
    """

    def __init__(self, qubits: int, sweep_bits: int) -> None:
        self.results: list[int] = []
        self._qubits = qubits
        self._tableau = stim.TableauSimulator(seed=0)
        self._tableau.set_num_qubits(qubits)
        self._flips: stim.FlipSimulator | None = None
        if sweep_bits:
            # Stim's simulators take every sweep bit as 0. So each gets an extra qubit that stands for it,
            # and an instance of the flip simulator in which only that qubit is flipped.
            self._flips = stim.FlipSimulator(
                batch_size=sweep_bits, num_qubits=qubits + sweep_bits, disable_stabilizer_randomization=True
            )
            for bit in range(sweep_bits):
                self._flips.set_pauli_flip("X", qubit_index=qubits + bit, instance_index=bit)

    def do(self, stretch: stim.Circuit) -> None:
        """The stretch has no noise, tags or loops."""
        # With the same seed, random results fall the same way in every pass, so a loop soon repeats itself.
        self._tableau = self._tableau.copy(seed=0)
        self._tableau.do_circuit(stretch)
        first = len(self.results)
        self.results += map(int, self._tableau.current_measurement_record()[first:])
        if self._flips is not None:
            text = _SWEEP_TARGET.sub(lambda target: str(self._qubits + int(target[1])), str(stretch))
            self._flips.do(stim.Circuit(text))
            for index in range(first, len(self.results)):
                flips = self._flips.get_measurement_flips(record_index=index)
                self.results[index] |= int.from_bytes(np.packbits(flips, bitorder="little"), "little") << 1

    def state(self, lookback: int) -> bytes:
        """A digest of all that the rest of the run depends on, if it looks no further back than this."""
        stabilizers = self._tableau.canonical_stabilizers()
        flips = [] if self._flips is None else self._flips.peek_pauli_flips()
        latest = map(hex, self.results[max(len(self.results) - lookback, 0) :])
        return hashlib.sha256(" ".join(map(str, [*stabilizers, *flips, *latest])).encode()).digest()
