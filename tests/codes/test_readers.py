import io
import json
import pickle
import random

import numpy as np
import pytest
import scipy.io
from distances import SHARED_CODES, anticommutation, effective_distances, needs_shared
from habits import INPUTS
from scipy import sparse

from decoder_rt import Extraction, InputError, load_code

SHOR, STEANE, FIVE = map(load_code, ("shor", "steane", "five-qubit"))


@pytest.fixture
def file(tmp_path):
    def write(content, name="code"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def saved(save, *args, **options):
    buffer = io.BytesIO()
    save(buffer, *args, **options)
    return buffer.getvalue()


def table(matrix, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in matrix)


def supports(matrix):
    return [row.nonzero()[0].tolist() for row in matrix]


def alist(matrix, pad=False):
    sides = [[[index + 1 for index in row] for row in supports(side)] for side in (matrix, matrix.T)]
    weights = [list(map(len, side)) for side in sides]
    lists = [row + [0] * pad * (max(map(len, side)) - len(row)) for side in sides for row in side]
    return table([matrix.shape, map(max, weights), *weights, *lists])


def paulis(code):
    return ["".join("IXZY"[kind] for kind in row[: code.n] + 2 * row[code.n :]) for row in code.checks]


MATRIX_FORMATS = {
    "npy": lambda h: saved(np.save, h.astype(np.int64)),
    "npy bool": lambda h: saved(np.save, h.astype(bool)),
    "npy fortran": lambda h: saved(np.save, np.asfortranarray(h.astype(">i2"))),
    "npz dense": lambda h: saved(np.savez_compressed, h),
    **{
        f"npz {layout}": lambda h, layout=layout: saved(sparse.save_npz, sparse.coo_array(h).asformat(layout))
        for layout in ("coo", "csr", "csc", "bsr", "dia")
    },
    "npz bool": lambda h: saved(sparse.save_npz, sparse.csr_matrix(h.astype(bool))),
    "mtx": lambda h: saved(scipy.io.mmwrite, sparse.coo_array(h)),
    "mtx pattern": lambda h: saved(scipy.io.mmwrite, sparse.coo_array(h), field="pattern"),
    "mtx array": lambda h: saved(scipy.io.mmwrite, h.astype(float)),
    "alist": alist,
    "alist columns first": lambda h: alist(h.T, pad=True),
    "spaces": table,
    "digits": lambda h: table(h, ""),
    "csv": lambda h: table(h, ","),
    "semicolons": lambda h: table(h, ";"),
    "tabs": lambda h: table(h, "\t"),
    "bars": lambda h: table(h, "|"),
    "headings": lambda h: table([[f"q{q}" for q in range(9)], *h], ","),
    "pandas": lambda h: table([["", *range(9)], *([i, *row] for i, row in enumerate(h))], ","),
    "savetxt": lambda h: saved(np.savetxt, h, header="checks of a code"),
    "printed": str,
    "printed bool": lambda h: str(h.astype(bool)),
    "wrapped": lambda h: np.array2string(h.astype(float), max_line_width=14),
    "repr": lambda h: f"H = np.{h!r}",
    "list": lambda h: json.dumps(h.tolist(), indent=1),
    "matlab": lambda h: "[" + table(h).replace("\n", "; ") + "];",
}
ONE_FILE_FORMATS = {
    "paulis": "\n".join(paulis(SHOR)),
    "z first": "\n".join(paulis(SHOR)[2:] + paulis(SHOR)[:2]),
    "small letters": "\n".join(paulis(SHOR)).lower(),
    "signs": "\n".join(f"+{row}" for row in paulis(SHOR)).replace("I", "_"),
    "letter cells": table(paulis(SHOR), ","),
    "named rows": "\n".join(f"S{i} = {row}" for i, row in enumerate(paulis(SHOR))),
    "python list": repr([f"stim.PauliString('{row}')" for row in paulis(SHOR)]).replace('"', ""),
    "factors": table([f"{p}{q}" for q, p in enumerate(row) if p != "I"] for row in paulis(SHOR)),
    "labels": f"Hz:\n{table(SHOR.hz)}Hx:\n{table(SHOR.hx)}",
    "comment labels": f"# Z checks\n{table(SHOR.hz)}# X checks\n{table(SHOR.hx)}",
    "assignments": f"H_X = {SHOR.hx!r}\nH_Z = {SHOR.hz!r}",
    "two printed": f"{SHOR.hx}\n{SHOR.hz}",
    "bar": "".join(table([row[:9]], "")[:-1] + "|" + table([row[9:]], "") for row in SHOR.checks),
    "block form": saved(np.save, SHOR.checks),
    "npz": saved(np.savez, hz=SHOR.hz, Hx=SHOR.hx, note=np.array({})),
    "json supports": json.dumps({"n": 9, "k": 1, "checks": {"Z": supports(SHOR.hz), "X": supports(SHOR.hx)}}),
    "json rows": json.dumps({"hx": SHOR.hx.tolist(), "hz": supports(SHOR.hz)}, indent=2),
    "json paulis": json.dumps({"stabilizers": paulis(SHOR)}),
}


def variants(content):
    yield content
    if isinstance(content, str):
        yield content.replace("\n", "\r\n").encode("utf-16")
        yield ("\n" + content.replace("\n", " \n\n")).encode("utf-8-sig")
        yield f"```text\n{content}\n```\n"
        yield "Shor's code [[9,1,3]], 2024\n# by X and Z\n" + content + "\n// the end\n"


@pytest.mark.parametrize("form", MATRIX_FORMATS)
def test_two_matrix_files(file, form):
    for x, z in zip(*(variants(MATRIX_FORMATS[form](h)) for h in (SHOR.hx, SHOR.hz)), strict=True):
        assert np.array_equal(load_code(hx=file(x, "x"), hz=str(file(z, "z"))).checks, SHOR.checks)


@pytest.mark.parametrize("form", ONE_FILE_FORMATS)
def test_one_file(file, form):
    for content in variants(ONE_FILE_FORMATS[form]):
        assert np.array_equal(load_code(file(content)).checks, SHOR.checks)


def test_two_pauli_files(file):
    x, z = file("\n".join(paulis(SHOR)[:2]), "x"), file("\n".join(paulis(SHOR)[2:]), "z")
    assert np.array_equal(load_code(hx=x, hz=z).checks, SHOR.checks)
    with pytest.raises(InputError, match="given as hx, but row 1 is not all X"):
        load_code(hx=z, hz=x)


@pytest.mark.parametrize(
    "content",
    [
        "symplectic:\n" + table(FIVE.checks),
        saved(np.savez, symplectic=FIVE.checks),
        saved(scipy.io.mmwrite, sparse.coo_array(FIVE.checks[:, :5] + 1j * FIVE.checks[:, 5:])),
    ],
    ids=["text", "npz", "mtx"],
)
def test_symplectic_matrices(file, content):
    assert np.array_equal(load_code(file(content)).checks, FIVE.checks)


def test_one_matrix_serves_both_types_and_says_so(file, caplog):
    path = file(table(STEANE.hx))
    assert np.array_equal(load_code(hx=path, hz=path).checks, STEANE.checks)
    assert np.array_equal(
        load_code(file(f"{table(STEANE.hx)}\n{table(STEANE.hx)}", "2")).checks, STEANE.checks
    )
    assert not caplog.text
    assert np.array_equal(load_code(path).checks, STEANE.checks)
    assert "both the X and the Z checks. That gives a [[7,1]] code" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "XXXX\nZZZZ\nlogicals:\nXIXI\nXXII\nIIZZ\nIZIZ",
        "XXXX\nZZZZ\nLz: IIZZ, IZIZ\nLx: XIXI, XXII",
        "Hx: 1111\nHz: 1111\nLx:\n1010\n1100\nLz:\n0011\n0101",
        '{"hx": [[0,1,2,3]], "hz": [[0,1,2,3]], "logicals": {"X": [[0,2],[0,1]], "Z": [[2,3],[1,3]]}}',
        '{"checks": ["XXXX", "ZZZZ"], "logicals": ["XIXI", "XXII", "IIZZ", "IZIZ"]}',
    ],
)
def test_given_logicals(file, content):
    given = np.kron(np.eye(2), np.ones((2, 4))) * np.tile(
        [[1, 0, 1, 0], [1, 1, 0, 0], [0, 0, 1, 1], [0, 1, 0, 1]], 2
    )
    pairing = anticommutation(given, load_code(file(content)).logicals)
    assert np.array_equal(pairing, np.roll(np.eye(4), 2, axis=1))


MTX = "%%MatrixMarket matrix coordinate integer general\n"
REFUSALS = [
    ("", "holds no checks"),
    ("Some words\nand more", "neither rows of 0 and 1 nor Pauli"),
    (table(SHOR.hz), "half a code.*rows 1 and 2"),
    (table(FIVE.checks), r"half a code.*X\|Z of a \[\[5,1\]\] code"),
    ("ZZI\nIZZ", "half a code.*X checks are missing"),
    ("1 1 1 1\n1 1 2 0", "line 2 holds '2'"),
    ("1 l 1 1\n1 1 0 0", "line 1 holds 'l'"),
    ("#DIV/0!,1,1,1\n1,1,0,0", "line 1 holds '#DIV/0!'"),
    ("q1,q0,q2,q3\n1,1,1,1", "line 1: the columns must be in the order"),
    ("Steane 1111000\n0110110", "line 1 holds"),
    ("1l11\n1100", "line 1 holds '1l11'"),
    ("1 1 1 1\n1 11 0", "line 2 holds '11'"),
    ("1,1,1,1\n1,,1,0,0", "line 2 has an empty cell"),
    ("1 1 1 1\n\n1 1 0", "line 3 has 3 entries, but line 1 has 4"),
    ("10|010\n01|100", "line 1 has 2 entries before"),
    (str(np.ones((40, 40), dtype=int)), "NumPy left out"),
    ("[[1 1 1 1]\n [1 1 0 0]", "before its last bracket"),
    ("[[1 1 1 1]]\n" * 3, "3 matrices"),
    ("XZZQI\nIXZZX\nXIXZZ", "line 1: 'XZZQI' is not a Pauli"),
    ("XXXX\n-iZZZZ", "line 2.*imaginary"),
    ("XXXX\nZZZ", "line 2.*length 3"),
    ("XXXX ZZZZ", "not a Pauli string"),
    ("XXXX\nZZZI", "row 1 .* and row 2 .* do not commute"),
    (MTX + "1 4 2\n1 1 1", "declares 2 entries, but has 1"),
    (MTX + "1 4 2\n1 1 1\n1 1 1", "line 4 repeats"),
    (MTX + "1 4 1\n0 1 1", "line 3 lies outside"),
    (MTX + "% Field: GF(3)\n1 4 1\n1 1 1", r"over GF\(3\)"),
    (alist(STEANE.hx).replace("4 5 6 7", "3 5 6 7"), "disagree"),
    (alist(STEANE.hx)[:-6], "ends before"),
    (alist(np.triu(np.ones((3, 3), dtype=int))), "square"),
    ('{"hx": [[0, 1]],\n"hz": }', "line 2 is not valid JSON"),
    ('{"hx": [[0, 1]], "hx": [[0, 1]]}', "appears twice"),
    ('{"name": "x"}', "holds no checks"),
    ('{"hx": [[1, 2, 3, 4]], "hz": [[1, 2, 3, 4]]}', "Number the qubits from 0"),
    ('{"n": 4, "hx": [[1, 2, 3, 4]], "hz": [[0, 1]]}', "row 1 of hx lists 4"),
    ('{"hx": [[0, 2, 2]], "hz": [[0, 1]]}', "qubit 2 twice"),
    ('{"k": 1, "checks": ["XXXX", "ZZZZ"]}', "states k = 1, but its checks give k = 2"),
    (saved(np.save, np.array([{}])), "pickled"),
    (saved(np.savez, hx=np.array([{}])), "pickled"),
    (pickle.dumps([[1, 1]]), "pickle"),
    (saved(np.save, STEANE.hx)[:-1], "21 bytes, but has 20"),
    (saved(np.savez, a=STEANE.hx, b=STEANE.hx), "Name the checks hx and hz"),
    (saved(np.savez, format="csr", shape=[1, 4], data=[1], indices=[9], indptr=[0, 1]), "damaged sparse"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_refusals_name_the_file_and_the_cause(file, content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load_code(file(content, "my-file"))
    assert "my-file" in str(caught.value)


def test_bad_arguments(file, tmp_path):
    path = file("Hz:\n" + table(STEANE.hz))
    for arguments, cause in [
        ({}, "Give a code"),
        ({"hx": path}, r"Z checks \(hz\) are missing"),
        ({"source": "steane", "hx": path}, "not both"),
        ({"source": STEANE.hx}, "Code.css"),
        ({"source": tmp_path}, "Is a directory"),
        ({"hx": path, "hz": file(table(STEANE.hx), "x")}, "given as hx, but its matrix is named hz"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_code(**arguments)


@pytest.mark.filterwarnings("ignore")
def test_damaged_files_load_or_raise_an_input_error(file):
    rng = random.Random(7)
    samples = [form(STEANE.hx) for form in MATRIX_FORMATS.values()] + list(ONE_FILE_FORMATS.values())
    refused = 0
    for sample in samples * 20:
        content = bytearray(sample.encode() if isinstance(sample, str) else sample)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.randrange(3)] = rng.choices(
                b'019-.,;|[]{}":#XiZ \n\xff', k=rng.randrange(3)
            )
        try:
            load_code(file(bytes(content)))
        except InputError:
            refused += 1
    assert refused > 10 * len(samples)


@needs_shared
@pytest.mark.parametrize(
    ("name", "n", "k", "distances"),
    [
        ("vecdec_steane.mtx", 7, 1, (3, 3)),
        ("mqt_shor_h?.npy", 9, 1, (2, 3)),
        ("mqt_rotated_surface_d3_h?.npy", 9, 1, (3, 3)),
        ("mqt_rotated_surface_d5_h?.npy", 25, 1, (5, 5)),
        ("mqt_hamming_15_hx.npy", 15, 7, (2, 2)),
        ("mqt_tetrahedral_h?.npy", 15, 1, (5, 3)),
        ("mqt_golay_hx.npy", 23, 1, (5, 5)),
        ("mqt_cc_17_1_5_paulis.txt", 17, 1, (4, 4)),
        ("mqt_cc_19_1_5_printed.txt", 19, 1, (5, 5)),
        ("challenge_16_6_4.json", 16, 6, (2, 2)),
        ("challenge_18_4_4_redundant.json", 18, 4, (4, 4)),
        ("lcs_1_3_h?.alist", 15, 3, (3, 3)),
    ],
)
def test_public_files(name, n, k, distances):
    first, *second = sorted(SHARED_CODES.glob(name))
    code = load_code(hx=first, hz=second[0]) if second else load_code(first)
    assert (code.n, code.k) == (n, k)
    assert effective_distances(Extraction.one_flag(code)) == distances


@needs_shared
def test_public_half_of_a_code():
    with pytest.raises(InputError, match=r"half a code.*other type are missing"):
        load_code(SHARED_CODES / "ldpc_hx_surface_3.npz")


def test_minus_one_is_one_modulo_two():
    assert load_code(INPUTS / "minus_one.mtx").checks.tolist() == [[1] * 4 + [0] * 4, [0] * 4 + [1] * 4]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("space_split.txt", r"two ways.*\[\[8,4\]\].*\[\[4,2\]\]"),
        ("code.yaml", "YAML, which is not read"),
        ("model.dem", "--experiment"),
        ("round.qasm", "--extraction"),
    ],
)
def test_files_that_are_refused_by_name(name, cause):
    with pytest.raises(InputError, match=cause):
        load_code(INPUTS / name)
