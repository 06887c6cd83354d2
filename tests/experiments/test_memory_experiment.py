from pathlib import Path

import numpy as np
import pytest
import stim
from scipy import stats

from decoder_rt import Decoder, Extraction, InputError, Noise, Settings
from simulator_bridge import run_memory
from simulator_bridge._experiments.batch_memory import BatchMemory
from simulator_bridge._qpu.batch_qpu import CircuitNoise

TWO_FLAGS = Path(__file__).parents[2] / "examples" / "steane_two_flags.stim"
TABLEAU_SHOTS = 2000


def own_noise():
    text = Extraction.from_stim(TWO_FLAGS).to_stim(noise=Noise(gate=0.01, measure=0.02, idle=0.001))
    return Extraction.from_stim(stim.Circuit(text))


def disagreement(decoder, noise, tableau, *, basis, cycles, tracked):
    """The standard errors between a tableau run and 5 times as many batch shots: in errors, and rounds."""
    rng = np.random.default_rng(2)
    faults = CircuitNoise(decoder.extraction, noise, rng)
    with BatchMemory(decoder, rng, tracked=tracked) as memory:
        runs = [memory.run(tableau.shots, basis, faults, cycles) for _ in range(5)]
    failed = np.concatenate([run.failed for run in runs])
    rounds = np.concatenate([run.rounds for run in runs]) / cycles
    return [
        abs(mean - values.mean()) / (values.std() * np.sqrt(1.2 / tableau.shots))
        for mean, values in ((tableau.error_rate, failed), (tableau.mean_rounds, rounds))
    ]


@pytest.mark.parametrize(
    ("source", "settings", "basis", "cycles", "tracked"),
    [
        (lambda: "color:5", Settings(order="zx", history=False), "X", 1, False),
        (lambda: "five-qubit", Settings(history_limit=100), "Z", 2, True),
        (own_noise, Settings(), "Z", 1, False),
    ],
    ids=["css", "five-qubit", "user circuit"],
)
def test_the_two_qpus_agree(source, settings, basis, cycles, tracked):
    decoder, shape = Decoder(source(), settings), {"basis": basis, "cycles": cycles, "tracked": tracked}
    tableau = run_memory(decoder, Noise.uniform(0.01), shots=TABLEAU_SHOTS, qpu="tableau", seed=1, **shape)
    assert max(disagreement(decoder, Noise.uniform(0.01), tableau, **shape)) < 4
    # The same comparison notices a batch QPU with too little noise.
    if decoder.extraction.has_own_noise:
        decoder = Decoder(Extraction.from_stim(TWO_FLAGS), settings)
    assert min(disagreement(decoder, Noise.uniform(0.007), tableau, **shape)) > 4


@pytest.mark.parametrize("qpu", ["batch", "tableau"])
@pytest.mark.parametrize(("code", "rounds"), [("color:5", 3), ("five-qubit", 2), ("surface:3", 2)])
def test_without_noise_a_cycle_is_t_plus_1_rounds_and_nothing_fails(qpu, code, rounds):
    decoder = Decoder(code, Settings(max_blocks=3))
    for basis in "XZ":
        result = run_memory(decoder, Noise(), shots=10, basis=basis, cycles=3, qpu=qpu)
        assert (result.shots, result.errors, result.guesses, result.mean_rounds) == (10, 0, 0, rounds)


def test_the_interval_is_scipys_exact_one():
    for p in (0, 0.01):
        result = run_memory(Decoder("steane"), Noise.uniform(p), shots=500, seed=1)
        assert result.interval == pytest.approx(stats.binomtest(result.errors, 500).proportion_ci())


@pytest.mark.parametrize("qpu", ["batch", "tableau"])
def test_guesses_are_counted_and_stay_among_the_shots(qpu):
    decoder = Decoder("color:5", Settings(space="table", history=False))
    result = run_memory(decoder, Noise.uniform(0.01), shots=100, qpu=qpu, seed=1)
    assert result.shots == 100
    assert 20 < result.guesses < 100


@pytest.mark.parametrize(
    "bad", [{"shots": 0}, {"shots": 1.5}, {"cycles": 0}, {"seed": -1}, {"basis": "Y"}, {"qpu": "real"}]
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError, match=f"(?i){next(iter(bad))}"):
        run_memory(Decoder("steane"), Noise(), **{"shots": 1} | bad)
