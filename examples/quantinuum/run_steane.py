"""Runs a Steane memory on the offline pytket-pecos emulator, with decoder-rt inside the circuit."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from adaptive_memory import memory_circuit
from pecos.noise.depolarizing_error_model import DepolarizingErrorModel
from pytket.wasm import WasmFileHandler
from pytket_pecos import Emulator

from decoder_rt import Extraction

ROUND = Path(__file__).with_name("steane_round.stim")


def write_module(*options: str) -> tuple[WasmFileHandler, int]:
    """Runs `decoder-rt wasm`. Returns the module, and the most rounds of a cycle."""
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/decoder.wasm"
        command = [sys.executable, "-m", "decoder_rt", "wasm", *options, "--output", path, "--json"]
        facts = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        return WasmFileHandler(path), facts["max_rounds"]


def uniform_noise(p: float) -> DepolarizingErrorModel:
    """decoder-rt's `-p`. PECOS takes a gate's average infidelity, which is less than its fault rate."""
    return DepolarizingErrorModel({"p1": p * 2 / 3, "p2": p * 4 / 5, "p_meas": p, "p_prep": p})


def run_shots(emulator: Emulator, shots: int) -> dict[str, list[int]]:
    """The number that each register holds at the end of each shot.

    `Emulator.run` joins all registers into one row of bits, where some versions of PECOS add sign bits.
    """
    results = emulator.engine.run(emulator.phir, emulator.foreign_object, shots=shots, return_int=True)
    return {register: list(map(int, values)) for register, values in results.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-p", type=float, default=2e-3, help="gate, preparation and measurement noise")
    parser.add_argument("--cycles", type=int, default=2)
    parser.add_argument("--shots", type=int, default=500)
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()

    module, max_rounds = write_module(f"--extraction={ROUND}", f"-p={options.p}")
    extraction = Extraction.from_stim(ROUND)
    circuit = memory_circuit(extraction, module, basis="Z", cycles=options.cycles, max_rounds=max_rounds)
    emulator = Emulator(circuit, wasm=module, error_model=uniform_noise(options.p), seed=options.seed)
    results = run_shots(emulator, options.shots)
    if refusals := set(results["status"]) - {0}:
        sys.exit(f"The decoder refused a call, with the error codes {sorted(refusals)}.")
    print(f"{sum(results['logical'])} logical errors in {options.shots} shots")


if __name__ == "__main__":
    main()
