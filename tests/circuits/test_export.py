import re

import numpy as np
import pytest
import stim

from decoder_rt import Checks, Code, Extraction, InputError, Noise, Stage, load_code

STEANE = load_code("steane")
REDUNDANT = np.vstack([STEANE.hx, STEANE.hx[0] ^ STEANE.hx[1], STEANE.hx[2]])
CODES = [load_code(name) for name in ("steane", "five-qubit", "shor", "hamming", "surface:4")]
CODES += [Code.css(REDUNDANT, STEANE.hz), Code.from_paulis(["YYZX", "ZZII"])]


def bit_map(text):
    found = re.findall(r"^(?:#|//) (\w+\[\d+\]) = (.*?)(?:  \(.*)?$", text, re.MULTILINE)
    return dict(found)


def run_qasm_as_stim(text):
    """Reads the little of OpenQASM that the export uses."""
    names = {"id": "I", "sdg": "S_DAG", "sx": "SQRT_X", "reset": "R"}
    bodies = dict(re.findall(r"^gate (\w+) .* \{ (.*) \}$", text, re.MULTILINE))
    circuit = stim.Circuit()
    for name, rest in re.findall(r"^(?:m\[\d+\] = )?(\w+) (q\[.*);$", text, re.MULTILINE):
        qubits = dict(zip("ab", map(int, re.findall(r"\d+", rest)), strict=False))
        for statement in bodies.get(name, f"{name} {' '.join(qubits)};").split(";")[:-1]:
            gate, *targets = statement.replace(",", " ").split()
            circuit.append("M" if gate == "measure" else names.get(gate, gate), [qubits[t] for t in targets])
    return circuit


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_the_stim_export_imports_to_the_same_faults(code):
    original = Extraction.one_flag(code)
    again = Extraction.from_stim(stim.Circuit(original.to_stim()), code)
    assert again.fingerprint == original.fingerprint
    assert again.faults(Checks.BOTH) == original.faults(Checks.BOTH)


@pytest.mark.parametrize("interleaved", [False, True])
def test_noise_survives_the_round_trip(interleaved):
    noise = Noise(gate=0.001, prepare=0.002, measure=0.003, idle=0.004)
    original = Extraction.one_flag(load_code("color:5"), interleaved=interleaved)
    again = Extraction.from_stim(stim.Circuit(original.to_stim(noise=noise)), original.code)
    # Imported flags are numbered in the order of measurement, which interleaving changes.
    position = {(s.checks, parity): bit for s in original.stages for bit, parity in s.flags.items()}
    moved = {bit: position[s.checks, parity] for s in again.stages for bit, parity in s.flags.items()}
    for checks in Checks:
        expected = {fault[:4]: fault.probability for fault in original.faults(checks, noise)}
        found = {
            (f.syndrome, sum(1 << moved[bit] for bit in moved if f.flags >> bit & 1), *f[2:4]): f.probability
            for f in again.faults(checks, Noise())
        }
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("checks", Checks)
def test_the_map_gives_the_syndrome_of_a_real_error(checks):
    extraction = Extraction.one_flag(STEANE)
    text = extraction.to_stim(checks)
    sources = bit_map(text)
    assert sources == bit_map(extraction.to_qasm(checks))
    simulator = stim.TableauSimulator()
    for row in STEANE.hx:
        simulator.postselect_observable(stim.PauliString(row.tolist()))
    simulator.do(stim.Circuit("Z 2\nX 5") + stim.Circuit(text))
    results = {f"m[{i}]": int(bit) for i, bit in enumerate(simulator.current_measurement_record())} | {"0": 0}
    x_part, z_part = STEANE.hx[:, 2] * (checks != Checks.Z), STEANE.hz[:, 5] * (checks != Checks.X)
    assert [results[sources[f"syndrome[{bit}]"]] for bit in range(6)] == [*x_part, *z_part]
    assert [results[sources[f"flags[{bit}]"]] for bit in range(6)] == [0] * 6


def test_the_map_shows_parities_and_inversions():
    cat = stim.Circuit("RX 2\nR 3\nCX 2 3 2 0 3 1\nZ 2\nMX 2 3")
    assert bit_map(Extraction.from_stim(cat).to_qasm()) == {"syndrome[0]": "m[0] ^ m[1] ^ 1"}


def test_every_gate_means_the_same_in_qasm():
    for name, gate in stim.gate_data().items():
        is_plain = gate.is_single_qubit_gate or (gate.is_two_qubit_gate and gate.is_unitary)
        if is_plain and gate.flows and (gate.is_unitary or name.startswith(("M", "R"))):
            circuit = stim.Circuit(f"{name} {'!' * gate.produces_measurements}1 0")
            text = Extraction(STEANE, (Stage(Checks.BOTH, circuit, {}, {}),), 0).to_qasm()
            assert run_qasm_as_stim(text).has_all_flows(circuit.flow_generators()), name


def test_qiskit_reads_the_qasm():
    qasm = pytest.importorskip("qiskit_qasm3_import", reason="needs the package qiskit-qasm3-import")
    operations = qasm.parse(Extraction.one_flag(STEANE).to_qasm()).count_ops()
    assert (operations["xcx"], operations["cx"], operations["measure"]) == (12, 24, 12)


def test_a_round_without_halves():
    with pytest.raises(InputError, match="no separate X half"):
        Extraction.one_flag(load_code("five-qubit")).to_qasm(Checks.X)
