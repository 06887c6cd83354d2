import random
import re

import pytest
import stim
from circuit_faults import (
    CIRCUITS,
    EXAMPLES,
    MODES,
    fails,
    make_run,
    pair_failures,
    random_circuit,
    single_fault_failures,
    single_faults,
)
from mutant import build_mutant, run_python

from decoder_rt import Decoder, InputError, Noise, load_code
from simulator_bridge import PauliFault, run_circuit
from simulator_bridge._experiments.logical_program import LogicalProgram
from simulator_bridge._experiments.noiseless_reference import Reference

GATES = sorted(
    name for name, gate in stim.gate_data().items() if gate.is_unitary or gate.is_reset or name[0] == "M"
)


def any_circuit(rng, qubits):
    """Any of Stim's gates, with inverted targets and feed-forward, on qubits that may have had no reset."""
    circuit = stim.Circuit()
    for name in [*rng.choices([*GATES, *["feed"] * 8, *["M", "MX"] * 4], k=8), "M"]:
        a, b = rng.sample(qubits, 2)
        sign = "!" * (rng.random() < 0.3)
        if name == "feed":
            result = f"rec[-{rng.randint(1, circuit.num_measurements or 1)}]"
            forms = [f"CX {result} {a}", f"CY {result} {a}", f"CZ {a} {result}", f"XCZ {a} {result}"]
            line = rng.choice(forms) * bool(circuit.num_measurements)
        elif name == "MPAD":
            line = f"MPAD {a % 2}"
        elif stim.gate_data(name).takes_pauli_targets:
            line = f"{name} {sign}{rng.choice('XYZ')}{a}*{rng.choice('XYZ')}{b}"
        else:
            line = f"{name} {sign * (name[0] == 'M')}{a}" + f" {b}" * stim.gate_data(name).is_two_qubit_gate
        circuit += stim.Circuit(line)
    return circuit


def stim_outcomes(circuit):
    return {tuple(row) for row in circuit.compile_sampler(seed=1).sample(4000).tolist()}


def test_the_reference_allows_exactly_what_stim_samples():
    rng, code, forbidden = random.Random(1), load_code("steane"), 0
    entangled_reset = stim.Circuit("H 0\nCX 0 1\nR 0\nM 0 1")
    for circuit in [entangled_reset, *(any_circuit(rng, [0, 2, 5]) for _ in range(100))]:
        reference, count = Reference(LogicalProgram(circuit, code)), circuit.num_measurements
        everything = [tuple(bool(value >> bit & 1) for bit in range(count)) for value in range(1 << count)]
        allowed = set(filter(reference.allows, everything))
        assert allowed == stim_outcomes(circuit), circuit
        forbidden += len(everything) - len(allowed)
    assert forbidden > 100


@pytest.mark.parametrize("mode", MODES)
def test_random_circuits_are_right_without_noise(mode):
    rng = random.Random(str(mode))
    circuits = [random_circuit(rng, qubits, 12) for qubits in (rng.randint(1, 3), 4)]
    for circuit in circuits + [any_circuit(rng, [0, 1, 4, 6][: rng.randint(2, 4)]) for _ in range(4)]:
        run = make_run(rng.choice(["color:3", "color:3", "color:5"]), circuit, mode, cycles=rng.randrange(2))
        assert not any(fails(run, [], seed) for seed in range(3)), circuit


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("H, CNOT, CNOT", ("joint", True, False)),
        ("CNOT, X errors", ("zx", False, True)),
        ("H", ("xz", False, False)),
        ("H", ("zx", True, True)),
        ("S", ("joint", False, False)),
        ("both parts of a fault on one side", ("joint", True, False)),
    ],
)
def test_no_single_fault_breaks_a_circuit_at_distance_3(name, mode):
    count, failures = single_fault_failures(make_run("color:3", CIRCUITS[name], mode))
    assert count > 400
    assert not failures


@pytest.mark.parametrize("mode", [("joint", False, False), ("zx", False, True)])
def test_a_batch_of_single_faults_fails_where_the_tableau_qpu_does(mode):
    """One-flag rounds lose distance on the Hamming code, so some single faults do fail."""
    run = make_run("hamming", "RX 0; S 0; S_DAG 0; H 0; M 0", mode)
    sample = [fault for fault, _ in single_faults(run, 1)][::11]
    failures = [fault for fault in sample if fails(run, [fault], 1)]
    assert 2 < len(failures) < len(sample) / 2
    assert [fault for fault in single_fault_failures(run)[1] if fault in sample] == failures


@pytest.mark.parametrize("mode", MODES)
def test_sampled_pairs_of_faults_break_no_circuit_at_distance_5(mode):
    rng = random.Random(str(mode))
    circuit = random_circuit(rng, 1 + MODES.index(mode) % 4, 6, idles=True)
    assert not pair_failures(make_run("color:5", circuit, mode), rng, 40)


def test_two_faults_do_break_distance_3():
    rng = random.Random(1)
    assert pair_failures(make_run("color:3", CIRCUITS["H"], MODES[0]), rng, 200)


def test_an_engine_that_leaves_flags_behind_fails(tmp_path):
    build_mutant(
        tmp_path, "csrc/core/block/gates.c", "state->flags = bits_xor(state->flags, source->flags);", ""
    )
    name = test_no_single_fault_breaks_a_circuit_at_distance_3.__name__
    test = f"tests/experiments/test_logical_circuits.py::{name}"
    result = run_python(tmp_path, "-m", "pytest", "-q", f"{test}[CNOT, X errors-mode1]")
    assert result.returncode == 1
    assert "assert not [PauliFault(" in result.stdout


def test_feed_forward_follows_the_decoded_result():
    text = (EXAMPLES / "teleportation.stim").read_text()
    decoder = Decoder("steane")
    assert run_circuit(decoder, stim.Circuit(text), Noise(), shots=30, seed=1).errors == 0
    # A logical X on the measured block gives a wrong result, and so a wrong correction.
    run = make_run("steane", stim.Circuit(text), MODES[0], cycles=1)
    fails(run, [], 1)
    step = [step.name for step in run.qpu.steps].index("readout Z")
    assert fails(run, [PauliFault(step, 0, "*".join(f"X{qubit}" for qubit in range(7)))], 1)


def test_each_logical_qubit_of_a_block_runs_its_own_copy():
    circuit = "RX 0; CX 0 1; REPEAT 2 {; M 0; DETECTOR rec[-1]; }; CX rec[-1] 1; M !1"
    run = make_run("hamming", circuit, MODES[1], cycles=1)
    assert not any(fails(run, [], seed) for seed in range(10))
    code, last = run.qpu.extraction.code, len(run.qpu.steps) - 1
    for row in code.logicals[: code.k]:
        assert fails(run, [PauliFault(last, 0, "*".join(f"X{qubit}" for qubit in row.nonzero()[0]))], 9)


@pytest.mark.parametrize(
    "noise", [Noise(gate=0.05), Noise(prepare=0.2), Noise(measure=0.2)], ids=["gate", "prepare", "measure"]
)
def test_each_source_of_noise_causes_errors(noise):
    bell = stim.Circuit.from_file(EXAMPLES / "bell_pair.stim")
    result = run_circuit(Decoder("steane"), bell, noise, shots=50, seed=1)
    assert result.errors > 5
    assert result == run_circuit(Decoder("steane"), bell, noise, shots=50, seed=1)


@pytest.mark.parametrize(
    ("code", "text", "cause"),
    [
        ("steane", "X_ERROR(0.1) 0; M 0", "'X_ERROR(0.1) 0' is noise"),
        ("steane", "M(0.1) 0", "is noise"),
        ("steane", "HERALDED_ERASE(0) 0; M 0", "is noise"),
        ("steane", "CX sweep[0] 0; M 0", "sweep bit"),
        ("steane", "CX rec[-1] 0; M 0", "has not been measured"),
        ("steane", "M 0; CX 0 rec[-1]", "can only be a control"),
        ("steane", "MPP X0*Z0", "cannot run"),
        ("steane", "H 0", "measures no qubit"),
        ("steane", "REPEAT 1000000000 {; M 0; }", "loops are unrolled"),
        ("steane", "M " + " ".join(map(str, range(65))), "uses 65 qubits"),
        ("surface:3", "CZ 3 4; M 3", "'CZ 3 4' needs a transversal H"),
        ("five-qubit", "M 0", "not a CSS code"),
    ],
)
def test_what_cannot_run_is_refused(code, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        LogicalProgram(stim.Circuit(text.replace(";", "\n")), load_code(code))
