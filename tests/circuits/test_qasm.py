"""OpenQASM 2 and 3 as a source of rounds."""

import random
import sys

import pytest
import stim
from habits import INPUTS, random_round

from decoder_rt import Checks, Extraction, InputError, Stage, load_code
from decoder_rt._circuits.qasm import read_qasm

QASM_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[3];\n'
QASM_3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\nbit[3] c;\n'


def effects(extraction):
    return {fault[:4] for fault in extraction.faults(Checks.BOTH)}


def sources():
    yield Extraction.one_flag(load_code("five-qubit"))
    for name in ("mutual_flags", "bell_pair_byproduct", "no_reset"):
        yield Extraction.from_stim(INPUTS / f"{name}.stim")
    for seed in range(2):
        yield Extraction.from_stim(random_round(random.Random(seed))[0])


def test_an_export_reads_back_with_the_same_faults(tmp_path):
    for ours in sources():
        (tmp_path / "round").write_text(ours.to_qasm())
        theirs = Extraction.from_stim(tmp_path / "round", ours.code)
        assert effects(theirs) == effects(ours)
        assert theirs.tracking == ours.tracking


def test_every_stim_gate_comes_back_as_itself():
    gates = [gate for gate in stim.gate_data().values() if gate.is_unitary and not gate.takes_pauli_targets]
    every_gate = stim.Circuit("\n".join(f"{gate.name} 0{' 1' * gate.is_two_qubit_gate}" for gate in gates))
    stage = Stage(Checks.BOTH, every_gate, {}, {})
    assert read_qasm(Extraction(load_code("steane"), (stage,), 0).to_qasm(), "export") == every_gate


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (QASM_2 + "h q;\nbarrier q[0],q[1];\nmeasure q[2] -> c[0];", "H 0 1 2;TICK;M 2"),
        (QASM_2 + "opaque sleep(t) a;\nu3(0.5*pi,0.0*pi,1.0*pi) q[0];\nu2(0,pi) q[1];", "H 0 1"),
        (
            QASM_2 + "rz(1.570796) q[0];\nsx q[0];\nsxdg q[1];\nu1(-pi/2) q[2];",
            "S 0;SQRT_X 0;SQRT_X_DAG 1;S_DAG 2",
        ),
        (
            QASM_2 + "U1q(0.5*pi,0.5*pi) q[0];\nRZZ(0.5*pi) q[0],q[1];\nZZ q[1],q[2];",
            "SQRT_Y 0;SQRT_ZZ 0 1 1 2",
        ),
        (QASM_2 + "gate two a,b,t { cx a,t; cx b,t; }\ntwo q[2],q[1],q[0];", "CX 2 0 1 0"),
        (QASM_2 + "gate half(x) a { rz(x/2) a; t a; }\nhalf(pi/2) q[1];", "S 1"),
        (
            QASM_3 + "reset q[0:1];\nc[0] = measure q[-1];\nc = measure q;\nbit b = measure q[0];",
            "R 0 1;M 2 0 1 2 0",
        ),
        (
            QASM_3 + "inv @ s q[0];\nctrl @ y q[1], q[0];\npow(2) @ t q[2];\ndelay[5ns] q;",
            "S_DAG 0;CY 1 0;S 2",
        ),
        (QASM_3 + "const int n = 1;\nfor int i in [0:n] { cx q[i], q[2]; }", "CX 0 2 1 2"),
        (QASM_3 + "for int _ in [1:1000000] { c[0] = measure q[0]; }", "REPEAT 1000000 {;M 0;}"),
        ("OPENQASM 3;\nbit c;\ncx $5, $2;\nc = measure $2;", "CX 5 2;M 2"),
    ],
)
def test_what_qiskit_and_pytket_write(text, expected):
    assert read_qasm(text, "file") == stim.Circuit(expected.replace(";", "\n"))


def test_a_two_qubit_gate_that_stim_does_not_name_stays_one_place_for_a_fault():
    text = "gate zx(a) c,t { h t; cx c,t; rz(a) t; cx c,t; h t; }\n"
    text += "gate ecr c,t { zx(pi/4) c,t; x c; zx(-pi/4) c,t; }\n"
    found = read_qasm(QASM_2 + text + "ecr q[0],q[1];", "file")
    assert found.to_tableau() == stim.Circuit("H 1\nSQRT_ZZ 0 1\nH 1\nX 0").to_tableau()
    assert sum(len(gate.targets_copy()) for gate in found if stim.gate_data(gate.name).is_two_qubit_gate) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (QASM_2 + "t q[0];", "t is not a Clifford gate"),
        (QASM_2 + "rz(0.01) q[0];", "rz is not a Clifford gate"),
        (QASM_2 + "ccx q[0],q[1],q[2];", "ccx is not a Clifford gate"),
        (QASM_2 + "if(c==1) x q[0];", "branch"),
        (QASM_3 + "if (c[0]) { x q[0]; }", "branch"),
        (QASM_3 + "while (c[0]) { x q[0]; }", "branch"),
        (QASM_3 + "foo q[0];", "foo is not known"),
        (QASM_3 + "h q[3];", "outside q"),
        (QASM_3 + "h r[0];", "r is not a declared"),
        (QASM_3 + "cx q[0], q[0];", "twice"),
        (QASM_3 + "cx q[0];", "does not act on 1"),
        (QASM_3 + "rz(theta) q[0];", "fixed number"),
        (QASM_3 + "rz(1/0) q[0];", "fixed number"),
        (QASM_3 + "qubit[99999999999] r;", "limit"),
        (QASM_3 + "h q[0] q[1];", "not valid OpenQASM"),
        (QASM_3 + "h ? q;", "not valid OpenQASM"),
    ],
)
def test_a_refusal_names_its_line(text, cause):
    with pytest.raises(InputError, match=f"file, line 5.*{cause}"):
        read_qasm(text, "file")


def test_without_the_parser_the_message_names_the_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "decoder_rt._circuits.qasm.program", raising=False)
    monkeypatch.setitem(sys.modules, "openqasm3", None)
    with pytest.raises(InputError, match=r"decoder-rt\[qasm\]"):
        Extraction.from_stim(INPUTS / "round.qasm")
