"""The gain from evidence in streams, by `decoder-rt-sim run --experiment` on Stim's d=5 surface code."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import stim

from ..experiments.cases import surface_code
from ..markdown import sheet_link
from ..pages import Figures, Sheet
from ..run import Run

_DISTANCE, _ROUNDS, _SHOTS = 5, 5, 10_000


def stream_evidence(run: Run) -> Figures:
    noisy_readouts = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=_DISTANCE,
        rounds=_ROUNDS,
        after_clifford_depolarization=3e-3,
        before_measure_flip_probability=3e-2,
    )
    erased = _with_erasures(surface_code(_DISTANCE, _ROUNDS, 1e-3), 0.01)
    cases = {
        "soft results; gates at 0.003 and readouts at 0.03": (noisy_readouts, ["--soft"]),
        "all four rates 0.001; HERALDED_ERASE(0.01) on each qubit after each CNOT": (erased, []),
    }
    shots = run.scaled(_SHOTS)
    rows = [
        [
            name,
            shots,
            _errors(circuit, shots, *options, "--ignore-evidence"),
            _errors(circuit, shots, *options),
        ]
        for name, (circuit, options) in cases.items()
    ]
    return {
        "stream-evidence": sheet_link("the same for streams", "evidence-in-streams") + ".",
        "evidence-in-streams": Sheet(["noise", "shots", "errors, evidence ignored", "errors, used"], rows),
    }


def _with_erasures(circuit: stim.Circuit, p: float) -> stim.Circuit:
    """Each herald is a detector. It is also a measurement, so later references to results must move."""
    result, places = stim.Circuit(), []
    for operation in circuit.flattened():
        targets = [
            stim.target_rec(places[target.value] - result.num_measurements)
            if target.is_measurement_record_target
            else target
            for target in operation.targets_copy()
        ]
        before = result.num_measurements
        result.append(operation.name, targets, operation.gate_args_copy())
        places += range(before, result.num_measurements)
        if operation.name == "CX":
            result.append("HERALDED_ERASE", targets, p)
            for back in range(-len(targets), 0):
                result.append("DETECTOR", [stim.target_rec(back)])
    return result


def _errors(circuit: stim.Circuit, shots: int, *options: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        circuit.to_file(path := Path(folder, "experiment.stim"))
        command = [
            sys.executable,
            "-m",
            "simulator_bridge",
            "run",
            f"--experiment={path}",
            f"--shots={shots}",
        ]
        command += ["--transport=inproc", "--seed=1", "--json", *options]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["errors"]
