"""examples/quantinuum on the offline pytket-pecos emulator."""

import math
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
import stim
from pecos.noise.error_model import NoErrorModel
from pecos.reps.pyphir.op_types import QOp
from pytket_pecos import Emulator

from decoder_rt import Decoder, Extraction, Noise, Settings, load_code
from simulator_bridge import run_circuit

EXAMPLE = Path(__file__).parents[2] / "examples" / "quantinuum"
sys.path.insert(0, str(EXAMPLE))

from adaptive_memory import memory_circuit  # noqa: E402
from run_steane import ROUND, run_shots, uniform_noise, write_module  # noqa: E402

STEANE = Extraction.from_stim(ROUND)


class InjectedFaults(NoErrorModel):
    """Gives each shot its own faults: a map from the number of an executed gate to what follows it.

    That is a Pauli for each of the gate's qubits, or "flip" for a wrong result.

    Attributes:
        gates: For each shot, the name and qubits of each gate that ran.
    """

    def __init__(self, shots):
        super().__init__()
        self._shots, self.gates = iter(shots), []

    def shot_reinit(self):
        self._faults = next(self._shots)
        self.gates.append([])

    def process(self, qops, call_back=None):
        noisy = []
        for op in qops:
            for index, target in enumerate(op.args):
                qubits = list(target) if isinstance(target, list | tuple) else [target]
                fault = self._faults.get(len(self.gates[-1]), "I" * len(qubits))
                self.gates[-1].append((op.name, qubits))
                returns = [op.returns[index]] if op.returns else None
                metadata = {"bitflips": qubits} if fault == "flip" else {}
                noisy.append(QOp(name=op.name, args=[target], returns=returns, metadata=metadata))
                if fault != "flip":
                    paulis = zip(fault, qubits, strict=True)
                    noisy += [QOp(name=pauli, args=[q], metadata={}) for pauli, q in paulis if pauli != "I"]
        return noisy


def single_faults(gates):
    for number, (name, qubits) in enumerate(gates):
        paulis = ["".join(each) for each in product("IXYZ", repeat=len(qubits))][1:]
        yield from ({number: fault} for fault in paulis + ["flip"] * (name == "Measure"))


@pytest.fixture(scope="module")
def steane_module():
    return write_module(f"--extraction={ROUND}")


def run_with_faults(steane_module, basis, shots):
    """Each register's values, and the gates of each shot, for a memory of two cycles."""
    module, max_rounds = steane_module
    circuit = memory_circuit(STEANE, module, basis=basis, cycles=2, max_rounds=max_rounds)
    faults = InjectedFaults(shots)
    results = run_shots(Emulator(circuit, wasm=module, error_model=faults, seed=1), len(shots))
    return results, faults.gates


@pytest.mark.parametrize("basis", ["X", "Z"])
def test_every_single_fault_is_corrected(steane_module, basis):
    _, (clean,) = run_with_faults(steane_module, basis, [{}])
    faults = list(single_faults(clean))
    results, gates = run_with_faults(steane_module, basis, faults)
    longer = sum(len(shot) > len(clean) for shot in gates)
    print(f"{basis}: {len(faults)} faults, of which {longer} took more rounds")
    assert set(results["status"]) == {0}
    assert [fault for fault, wrong in zip(faults, results["logical"], strict=True) if wrong] == []
    assert 0 < longer < len(faults)


def test_a_shot_that_fails_leaves_nothing_to_the_next(steane_module):
    """Two wrong preparations leave a logical error in the frame, and it must not reach a clean shot."""
    results, gates = run_with_faults(steane_module, "Z", [{}, {0: "X", 1: "X"}] * 10)
    assert results["logical"] == [0, 1] * 10
    assert set(results["status"]) == {0}
    assert {len(shot) for shot in gates[::2]} == {len(gates[0])}


def test_the_error_rate_is_that_of_our_own_emulator():
    p, shots, own_shots = 0.01, 3000, 20_000
    module, max_rounds = write_module(f"--extraction={ROUND}", f"-p={p}")
    circuit = memory_circuit(STEANE, module, basis="Z", cycles=2, max_rounds=max_rounds)
    results = run_shots(Emulator(circuit, wasm=module, error_model=uniform_noise(p), seed=1), shots)
    assert set(results["status"]) == {0}
    errors, noise = sum(results["logical"]), Noise.uniform(p)
    decoder = Decoder(STEANE, Settings(noise=noise))
    own = run_circuit(decoder, stim.Circuit("R 0\nI 0\nM 0"), noise, shots=own_shots, tracked=True, seed=1)
    print(f"PECOS: {errors} errors in {shots} shots. Ours: {own.errors} in {own_shots}.")
    deviation = math.sqrt(own.error_rate * (1 - own.error_rate) * (1 / shots + 1 / own_shots))
    assert abs(errors / shots - own.error_rate) < 3.5 * deviation < own.error_rate / 4


def test_vectors_of_two_words_pass_through_a_circuit():
    module, max_rounds = write_module("--code=color:7")
    extraction = Extraction.one_flag(load_code("color:7"))
    circuit = memory_circuit(extraction, module, basis="Z", cycles=1, max_rounds=max_rounds)
    results = run_shots(Emulator(circuit, wasm=module, error_model=uniform_noise(3e-4), seed=1), 20)
    assert any(results["data1"]) and any(word >> 30 for word in results["data0"])
    assert results["status"] == results["logical"] == [0] * 20


def test_the_example_runs():
    command = [sys.executable, EXAMPLE / "run_steane.py", "-p=1e-6", "--shots=5", "--seed=1"]
    assert subprocess.check_output(command, text=True) == "0 logical errors in 5 shots\n"
