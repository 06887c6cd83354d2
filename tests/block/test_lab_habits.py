"""Byproducts, unreset ancillas and the timed guard, on a real stabilizer state and under `prove`."""

import random

import pytest
import stim
from habits import INPUTS, MUTUAL_FLAGS, circuit, random_round, superdense_steane, without_resets
from services import ANY_PORT, Service

from decoder_rt import Client, Decoder, Extraction, Image, Noise, RefusedError, Settings, load_code
from decoder_rt._engine import ffi
from simulator_bridge import TableauQpu, run_memory
from simulator_bridge._experiments.logical_circuit import CircuitRun
from simulator_bridge._proof import Prover

FLAGGED = stim.Circuit(Extraction.one_flag(load_code("steane")).to_stim())
ROUNDS = {
    "mutual": MUTUAL_FLAGS,
    "superdense": superdense_steane(),
    "unreset mutual": without_resets(MUTUAL_FLAGS),
    "unreset flags": without_resets(FLAGGED),
    "echo": circuit("X 0 1 2 3 4 5 6;Z 2") + FLAGGED + circuit("RX 9;CY 9 3;M 9"),
}
MISLEADING = Noise(prepare=0.4)  # Weights under which only the timed guard gets every fault right.


def image_of(round_):
    return Image.build(Extraction.from_stim(round_), space="table")


def shot_fails(decoder, qpu, basis, tracked, faults):
    qpu.reset(faults=faults)
    qpu.encode(0, basis)
    block = decoder.open(tracked=tracked)
    for _ in range(2):
        while not (stop := block.round(*qpu.round(0, block.checks))):
            pass
        if not tracked:
            qpu.apply(0, stop.x, stop.z)
    result = block.readout(basis, qpu.readout(0, basis))
    block.close()
    return bool(result.logical)


def faults_of_a_run(qpu):
    return [fault for index, step in enumerate(qpu.steps) for fault in step.single_faults(index)]


@pytest.mark.parametrize("name", ROUNDS)
def test_no_single_fault_defeats_a_real_state(name):
    decoder, rng = (
        Decoder(image_of(ROUNDS[name]), Settings(space="table", noise=MISLEADING)),
        random.Random(1),
    )
    qpu = TableauQpu(decoder.extraction, seed=1)
    assert decoder.image.t == 1
    assert not shot_fails(decoder, qpu, "Z", False, [])
    for fault in rng.sample(faults_of_a_run(qpu), 60):
        assert not shot_fails(decoder, qpu, rng.choice("XZ"), rng.random() < 0.5, [fault]), fault


def test_random_rounds_give_no_error_without_noise():
    for seed in range(20, 28):
        decoder = Decoder(image_of(random_round(random.Random(seed))[0]), Settings(space="table"))
        for basis, tracked in (("X", False), ("Z", True)):
            options = {"basis": basis, "tracked": tracked, "cycles": 3, "seed": seed}
            result = run_memory(decoder, Noise(), shots=4, qpu="tableau", **options)
            assert (result.errors, result.guesses) == (0, 0), seed


@pytest.mark.parametrize("name", ROUNDS)
def test_prove(name):
    image = image_of(ROUNDS[name])
    for options in ({"noise": MISLEADING, "history_limit": 1}, {"time": "shor"}, {"history": False}):
        proof = Prover(image, Settings(space="table", **options)).prove(searches=10_000)
        assert proof.t == (image.guarantee(history=False)["X"] if "history" in options else 1)
        assert not proof.scenarios


def test_prove_fails_without_the_timed_guard():
    image = Image.build(Extraction.from_stim(MUTUAL_FLAGS), space="table", cache=False)
    for side in ffi.cast("drt_image_extension *", image._header + 1).timed:
        side.starts.count = 0
    proof = Prover(image, Settings(space="table", noise=MISLEADING)).prove(searches=1)
    assert "correctness" in proof.scenarios


@pytest.mark.parametrize("name", ["superdense", "unreset mutual", "echo"])
def test_a_cnot_carries_byproducts_and_episodes(name):
    decoder, rng = (
        Decoder(image_of(ROUNDS[name]), Settings(space="table", noise=MISLEADING)),
        random.Random(2),
    )
    for tracked, basis in ((False, "MX"), (True, "M")):
        bell = circuit(f"RX 0;R 1;I 0 1;CX 0 1;{basis} 0 1")
        run = CircuitRun(decoder, bell, None, tracked=tracked, seed=3)
        assert not run.shot()
        for fault in rng.sample(faults_of_a_run(run.qpu), 20):
            run.qpu.reset(faults=[fault])
            assert not run.shot(), fault


def test_the_timed_guard_rules_out_h_and_s():
    block = Decoder(image_of(ROUNDS["superdense"]), Settings(space="table")).open()
    with pytest.raises(RefusedError, match="unsupported"):
        block.gate("S")


def test_a_repetition_code_is_decoded_with_history():
    decoder = Decoder(Extraction.from_stim(INPUTS / "repetition.stim"))
    assert decoder.info["history"]
    proof = Prover(decoder.image, decoder.settings).prove(searches=10_000)
    assert (proof.t, proof.scenarios) == (1, {})
    kept, lost = (run_memory(decoder, Noise.uniform(0.003), shots=2000, basis=b, seed=1).errors for b in "ZX")
    assert kept < 5 < lost


def test_mutual_flags_over_zeromq():
    with (
        Service("--extraction", INPUTS / "mutual_flags.stim", "--bind", ANY_PORT) as service,
        Client(service.endpoint) as client,
    ):
        local = Decoder(client.extraction)
        for basis, tracked in (("X", False), ("X", True), ("Z", False), ("Z", True)):
            options = {"shots": 25, "basis": basis, "tracked": tracked, "qpu": "tableau", "seed": 1}
            remote, own = (
                run_memory(session, Noise.uniform(0.004), **options) for session in (client, local)
            )
            assert remote.errors == own.errors <= 2
            assert remote.mean_rounds == own.mean_rounds > 2


def test_a_recording_of_release_1_0_keeps_its_t():
    image = image_of(MUTUAL_FLAGS)
    assert image._as_described(image._description, "table") is image
    old = image._as_described({key: None for key in image._description if key != "history_t"}, "table")
    assert (image.t, old.t) == (1, 0)
