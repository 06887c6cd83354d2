import pytest
from distances import code_distances, effective_distances

from decoder_rt import Extraction, InputError, load_code


@pytest.mark.parametrize(
    ("name", "n", "k", "distances", "weights"),
    [
        ("steane", 7, 1, (3, 3), {4}),
        ("five-qubit", 5, 1, (3,), {4}),
        ("shor", 9, 1, (3, 3), {2, 6}),
        ("hamming", 15, 7, (3, 3), {8}),
        ("tetrahedral", 15, 1, (7, 3), {4, 8}),
        ("golay", 23, 1, (7, 7), {8}),
        ("surface:2", 4, 1, (2, 2), {2, 4}),
        ("surface:3", 9, 1, (3, 3), {2, 4}),
        ("surface:4", 16, 1, (4, 4), {2, 4}),
        ("surface:7", 49, 1, (7, 7), {2, 4}),
        ("color:3", 7, 1, (3, 3), {4}),
        ("color:5", 19, 1, (5, 5), {4, 6}),
        ("color:7", 37, 1, (7, 7), {4, 6}),
        ("color488:3", 7, 1, (3, 3), {4}),
        ("color488:5", 17, 1, (5, 5), {4, 8}),
        ("color488:7", 31, 1, (7, 7), {4, 8}),
    ],
)
def test_parameters(name, n, k, distances, weights):
    code = load_code(name)
    assert (code.name, code.n, code.k, len(code.checks)) == (name, n, k, n - k)
    assert set(code.checks.sum(axis=1)) == weights
    assert code_distances(code) == distances


@pytest.mark.parametrize(
    ("name", "distances"),
    [
        ("five-qubit", (3,)),
        ("shor", (2, 3)),
        ("hamming", (2, 2)),
        ("tetrahedral", (5, 3)),
        ("golay", (5, 5)),
        ("surface:5", (5, 5)),
        ("color488:5", (4, 4)),
    ],
)
def test_effective_distance_in_ascending_order(name, distances):
    assert effective_distances(Extraction.one_flag(load_code(name))) == distances


@pytest.mark.parametrize(("name", "n"), [("color:17", 217), ("color488:21", 241), ("surface:16", 256)])
def test_largest_of_each_family(name, n):
    code = load_code(name)
    assert (code.n, code.k) == (n, 1)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("color:4", "odd distance"),
        ("color488:1", "odd distance"),
        ("surface:1", "at least 2"),
        ("color:19", "271 qubits, but the limit is 256"),
        ("color488:23", "287 qubits"),
        ("surface:17", "289 qubits"),
        ("surface", "needs a distance"),
        ("color:-3", "needs a distance"),
        ("stean", "no file or built-in code named 'stean'.*steane"),
    ],
)
def test_bad_names(name, cause):
    with pytest.raises(InputError, match=cause):
        load_code(name)
