import random

import numpy as np
import pytest
import stim
from distances import anticommutation
from scipy import sparse

from decoder_rt import Code, InputError, load_code

STEANE = load_code("steane").hx


def pauli(row):
    xs, zs = np.split(row.astype(bool), 2)
    return stim.PauliString.from_numpy(xs=xs, zs=zs)


def random_code(seed):
    """Scrambled Z checks: by CX alone for an even seed, which gives a CSS code, with one dependent row."""
    rng = random.Random(seed)
    n = rng.randrange(4, 80)
    tableau = stim.Tableau(n)
    for _ in range(6 * n):
        gate = rng.choice(["CX", "CZ", "YCX"] if seed % 2 else ["CX"])
        tableau.append(stim.Tableau.from_named_gate(gate), rng.sample(range(n), 2))
    checks = [(tableau.x_output if q % 2 else tableau.z_output)(q) for q in range(rng.randrange(3, n))]
    for check in checks:
        check.sign = 1
    count = len(checks)
    if (checks[0] * checks[2]).sign == 1:
        checks.insert(rng.randrange(3, count + 1), checks[0] * checks[2])
    return Code.from_paulis(checks), n - count


def assert_consistent(code):
    assert not anticommutation(code.checks, code.logicals).any()
    pairing = np.roll(np.eye(2 * code.k), code.k, axis=1)
    assert np.array_equal(anticommutation(code.logicals, code.logicals), pairing)
    errors = np.eye(2 * code.n, dtype=int)
    syndromes = anticommutation(errors, code.checks)
    recoveries = syndromes @ code.canonical_recoveries % 2
    assert np.array_equal(anticommutation(recoveries, code.checks), syndromes)
    assert not anticommutation(recoveries, code.logicals).any()
    if code.is_css:
        assert not code.logicals[: code.k, code.n :].any()
        assert not code.logicals[code.k :, : code.n].any()


@pytest.mark.parametrize("seed", range(20))
def test_logicals_and_recoveries_of_random_codes(seed):
    code, k = random_code(seed)
    assert (code.k, code.is_css) == (k, seed % 2 == 0)
    assert_consistent(code)


def random_self_orthogonal(seed):
    rng = np.random.default_rng(seed)
    n, rows = rng.integers(7, 14), []
    while len(rows) < 3:
        row = rng.integers(2, size=n)
        if row.any() and not (np.array([*rows, row]) @ row % 2).any():
            rows.append(row)
    return Code.css(rows, rows)


def test_s_dagger_qubits_give_a_logical_s():
    codes = [load_code(name) for name in ("steane", "color:5", "color488:5", "hamming", "golay")]
    codes += [code for code in map(random_self_orthogonal, range(40)) if code.s_dagger_qubits is not None]
    assert len(codes) > 30
    for code in codes:
        assert_consistent(code)
        gates = stim.Tableau(code.n)
        for qubit in range(code.n):
            gates.append(
                stim.Tableau.from_named_gate("S_DAG" if qubit in code.s_dagger_qubits else "S"), [qubit]
            )
        for row in code.checks[: len(code.hx)]:
            assert gates(pauli(row)) == pauli(row) * pauli(np.roll(row, code.n))
        for x, z in zip(code.logicals[: code.k], code.logicals[code.k :], strict=True):
            assert gates(pauli(x)) == 1j * pauli(x) * pauli(z)


def test_codes_without_a_transversal_s():
    codes = [load_code("shor"), load_code("five-qubit"), Code.from_paulis(["XXXX", "ZZZZ"])]
    assert [code.s_dagger_qubits for code in codes] == [None] * 3


@pytest.mark.parametrize(
    "convert",
    [
        lambda h: h.astype(bool),
        lambda h: h.astype(">i2"),
        lambda h: h.astype(float),
        lambda h: h.tolist(),
        np.asfortranarray,
        lambda h: np.repeat(h, 2, axis=1)[:, ::2],
        lambda h: h[::-1].copy()[::-1],
        sparse.csr_matrix,
        sparse.coo_array,
    ],
)
def test_kinds_of_matrix(convert):
    shor = load_code("shor")
    code = Code.css(convert(shor.hx), convert(shor.hz))
    assert np.array_equal(code.hx, shor.hx)
    assert np.array_equal(code.hz, shor.hz)


def test_given_logicals_keep_their_meaning():
    code = Code.from_paulis(["XXXX", "ZZZZ"], logicals=["XX__", "X_X_", "_Z_Z", "__ZZ"])
    given = Code.from_paulis(["XX__", "X_X_"]).checks
    assert anticommutation(given, code.logicals).tolist() == [[0, 0, 1, 0], [0, 0, 0, 1]]
    assert_consistent(code)


def test_forms_of_pauli_string():
    code = Code.from_paulis(["+xzzx_", "ixzzx", "X0*X2*Z3*Z4", stim.PauliString("ZX_XZ")])
    assert np.array_equal(code.checks, load_code("five-qubit").checks)


def test_minus_signs_are_reported_with_the_operator_that_mends_them(caplog):
    signed = ["-ZZZZ", "XXXX", "XX__", "-X_X_", "_Z_Z", "__ZZ"]
    code = Code.from_paulis(signed[:2], logicals=signed[2:])
    assert code.hx.tolist() == code.hz.tolist() == [[1, 1, 1, 1]]
    assert "invert the syndrome bits [1]" in caplog.text
    assert "readout" in caplog.text
    shift = stim.PauliString(caplog.records[0].args[1])
    assert [not shift.commutes(stim.PauliString(row)) for row in signed] == [row[0] == "-" for row in signed]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (
            lambda: Code.css([[1, 1, 0]], [[1, 1, 0], [0, 1, 1]]),
            r"X check 1\) and row 3 \(Z check 2\) do not",
        ),
        (lambda: Code.css([[1, 2]], [[1, 1]]), "Row 1 of hx holds 2"),
        (lambda: Code.css([[1, 1], [1]], [[1, 1]]), "differ in length"),
        (lambda: Code.css([1, 1], [[1, 1]]), "must be a matrix"),
        (lambda: Code.css([["1", "1"]], [[1, 1]]), "its type is"),
        (lambda: Code.css(STEANE, STEANE[:, 1:]), "7 columns, but hz has 6"),
        (lambda: Code.css([[1, 1]], [[1, 1]]), "no logical qubit"),
        (lambda: Code.css([[0, 0, 0]], [[1, 1, 0]]), "row 1 acts on no qubit"),
        (lambda: Code.css(sparse.coo_array((10**9, 10**9)), STEANE), "the limits are"),
        (lambda: Code.css(np.tile(STEANE, (50, 1)), np.tile(STEANE, (50, 1))), "300 checks"),
        (lambda: Code.css(STEANE, STEANE, lx=np.ones((1, 7))), "both lx and lz"),
        (lambda: Code.css(STEANE, STEANE, lx=STEANE[:1], lz=np.ones((1, 7))), "must anticommute"),
        (lambda: Code.css(STEANE, STEANE, lx=np.eye(1, 7), lz=np.ones((1, 7))), "does not commute with the"),
        (lambda: Code.css(STEANE, STEANE, lx=STEANE, lz=STEANE), "needs 1 X and 1 Z logicals"),
        (lambda: Code.from_paulis(["XXX", "+iZZ_"]), "row 2.*imaginary"),
        (lambda: Code.from_paulis([1j * stim.PauliString("XX")]), "imaginary"),
        (lambda: Code.from_paulis(["XXXX", "ZZ"]), "row 2.*length 2"),
        (lambda: Code.from_paulis(["XQ"]), "not a Pauli string"),
        (lambda: Code.from_paulis(["X0*Z0"]), "names a qubit twice"),
        (lambda: Code.from_paulis(["X1*X2"]), "numbered from 0"),
        (lambda: Code.from_paulis("XXXX"), "a list"),
        (lambda: Code.from_paulis([]), "no checks"),
        (lambda: Code.from_paulis(["XX_", "ZZ_", "-YY_"]), "row 3 is minus a product"),
        (lambda: Code.from_paulis(["ZZ_", "_ZZ", "-Z_Z"]), "sign of row 3 contradicts"),
        (lambda: load_code("five-qubit").hx, "not a CSS code"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
