"""`make demo` prints what it measures, and its two protocols do meet the same faults."""

import os
import re
import subprocess
import sys

import numpy as np
from services import ROOT

from decoder_rt import Decoder, Noise, Settings
from simulator_bridge import run_memory
from simulator_bridge._qpu.batch_qpu import CircuitNoise


def test_the_demo_prints_error_counts_and_times():
    command = [sys.executable, ROOT / "examples/demo.py", "--code=steane", "--shots=2000", "--messages=200"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    published, ours = map(int, re.findall(r"^  \D+ (\d+)$", done.stdout, re.MULTILINE))
    assert "the same 2,000 shots" in done.stdout
    assert ours < published < 200
    times = re.findall(r"^  (\D+?) +(\d+\.\d+) +(\d+\.\d+)$", done.stdout, re.MULTILINE)
    assert [name for name, _, _ in times] == ["decoder-rt", "a bare echo"]
    assert all(0 < float(median) <= float(tail) for _, median, tail in times)


def test_one_seed_gives_both_protocols_the_same_faults(monkeypatch):
    draw, noise = CircuitNoise.__call__, Noise.uniform(3e-3)

    def faults_met(as_published):
        met = []

        def noting(source, checks, shots):
            effects = draw(source, checks, shots)
            met.append(np.column_stack([shots.astype(np.uint64), effects]))
            return effects

        monkeypatch.setattr(CircuitNoise, "__call__", noting)
        decoder = Decoder("steane", Settings(noise=noise, as_published=as_published))
        run_memory(decoder, noise, shots=500, cycles=5, seed=1)
        return np.concatenate(met)

    ours = faults_met(as_published=False)
    assert ours[:, 1:].any()
    assert np.array_equal(ours, faults_met(as_published=True))
