"""Sampling from the fault code agrees with Stim's sampling of the circuit."""

import numpy as np
import pytest
import stim

from decoder_rt import Checks, Extraction, InputError, Noise, load_code
from simulator_bridge._qpu.batch_qpu import CircuitNoise
from simulator_bridge._qpu.fault_code_noise import FaultCodeNoise

SHOTS = np.arange(30_000)
NOISE = Noise(gate=0.01, prepare=0.03, measure=0.05, idle=0.004)


def worst_disagreement(a, b):
    """In standard deviations, over the frequency of each bit and of each pair's parity."""
    means = []
    used = np.unpackbits(np.bitwise_or.reduce(np.vstack([a, b])).view(np.uint8)).astype(bool)
    for effects in a, b:
        bits = np.unpackbits(effects.view(np.uint8), axis=1)
        signs = np.column_stack([1 - 2 * bits[:, used].astype(np.float32), np.ones(len(bits), np.float32)])
        means.append(signs.T @ signs / len(signs))
    variance = (2 - means[0] ** 2 - means[1] ** 2) / len(a)
    return np.max(np.abs(means[0] - means[1]) / np.sqrt(variance + 1e-12))


@pytest.mark.parametrize(
    ("code", "checks"), [("color:3", Checks.BOTH), ("shor", Checks.X), ("five-qubit", Checks.BOTH)]
)
def test_effects_are_distributed_as_in_stim(code, checks):
    extraction, rng = Extraction.one_flag(load_code(code)), np.random.default_rng(1)
    source = FaultCodeNoise(extraction, NOISE, rng)
    source(checks, SHOTS[::3])
    from_stim = CircuitNoise(extraction, NOISE, rng)(checks, SHOTS)
    assert worst_disagreement(source(checks, SHOTS), from_stim) < 5
    wrong = FaultCodeNoise(extraction, Noise(**vars(NOISE) | {"measure": 0.075}), rng)
    assert worst_disagreement(wrong(checks, SHOTS), from_stim) > 5


def own_noise(probability):
    circuit = stim.Circuit(Extraction.one_flag(load_code("steane")).to_stim())
    return Extraction.from_stim(stim.Circuit(f"X_ERROR({probability}) 0") + circuit, load_code("steane"))


@pytest.mark.parametrize("probability", [0.3, 0.5])
def test_a_likely_fault_has_its_true_probability_in_each_round(probability):
    source = FaultCodeNoise(own_noise(probability), Noise(), np.random.default_rng(2))
    first, second = (source(Checks.BOTH, SHOTS).any(axis=1) for _ in range(2))
    assert first.mean() == pytest.approx(probability, abs=0.012)
    assert (first & second).mean() == pytest.approx(probability**2, abs=0.012)


def test_a_fault_that_is_likelier_than_not_is_refused():
    with pytest.raises(InputError, match="Sample the circuit instead"):
        FaultCodeNoise(own_noise(0.75), Noise(), np.random.default_rng(3))(Checks.BOTH, SHOTS)
