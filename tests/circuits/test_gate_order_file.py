import random

import pytest

from decoder_rt import Code, Extraction, InputError, load_code
from decoder_rt._circuits.gate_order_file import read_gate_order, write_gate_order

CODE = Code.from_paulis(["XXXX", "ZZZZ"])
HEADER = "decoder-rt gate order 1\n"


@pytest.mark.parametrize(
    "code", [load_code("five-qubit"), load_code("color:5"), Code.from_paulis(["YYZ", "YYZ"])]
)
def test_round_trip(tmp_path, code):
    rng = random.Random(1)
    order = tuple(tuple(rng.sample(qubits, len(qubits))) for qubits in Extraction.one_flag(code).gate_order)
    write_gate_order(tmp_path / "order", code, order)
    assert read_gate_order(tmp_path / "order", code) == order
    assert Extraction.one_flag(code, gate_order=str(tmp_path / "order")).gate_order == order


def test_a_file_as_someone_might_type_it(tmp_path):
    text = f"Our order\n{HEADER}\nz3, z1, z2, z0  # by the wiring\nX0*X2*X1*X3"
    (tmp_path / "order").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert read_gate_order(tmp_path / "order", CODE) == ((0, 2, 1, 3), (3, 1, 2, 0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X0 X1 X2 X3", "not a gate-order file"),
        ("decoder-rt gate order 2", "has version 2"),
        (HEADER + "X0 X1 X2 X3", r"no order for the check Z0\*Z1\*Z2\*Z3"),
        (HEADER + "X1 X2 X3 X4", "line 2: 'X1 X2 X3 X4' is not a check"),
        (HEADER + "X0 X1 X2 X3 X3", "line 2.*is not a check"),
        (HEADER + "X0 X1 X2 X3\nX3 X2 X1 X0", "line 3.*already listed"),
    ],
)
def test_refusals(tmp_path, text, cause):
    (tmp_path / "order").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_gate_order(tmp_path / "order", CODE)


def test_a_wrong_order_is_not_written(tmp_path):
    with pytest.raises(InputError, match="check 1"):
        write_gate_order(tmp_path / "order", CODE, [[0, 1, 2, 3], [0, 1, 2]])
    assert not list(tmp_path.iterdir())
