"""The fault check matrix, against the paper's numbers, its Steane example, and Stim."""

import random

import fault_models
import numpy as np
import pytest
from fault_models import as_int, extraction_of

from decoder_rt import Code, Extraction, Image, load_code
from decoder_rt._model.fault_check_matrix import sides_of

STEANE = np.array([[0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0, 1]])
STEANE_INVERSE = np.array([[0, 0, 1], [0, 1, 0], [0, 0, 0], [1, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0]])
STEANE_CLASSES = np.array([0, 0, 1, 0, 1, 1, 0])


@pytest.mark.parametrize(("d", "columns", "unique"), [(3, 28, 20), (5, 88, 62), (7, 181, 128), (9, 307, 218)])
def test_the_colour_codes_have_the_papers_columns(d, columns, unique):
    for side in sides_of(extraction_of(f"color:{d}")):
        assert (len(side.matrix), len(side.columns)) == (columns, unique)


def assert_stim_agrees(extraction):
    for ours, stims in zip(sides_of(extraction), fault_models.sides_of(extraction), strict=True):
        assert ours.columns == stims.columns


@pytest.mark.parametrize("name", ["color:7", "color:9", "golay", "dependent"])
def test_the_columns_are_those_that_stim_derives(name):
    assert_stim_agrees(extraction_of(name))


@pytest.mark.parametrize("name", ["steane", "color:5", "shor", "tetrahedral", "surface:4", "hamming"])
@pytest.mark.parametrize(("seed", "interleaved"), [(1, False), (2, False), (3, True)])
def test_stim_agrees_for_any_gate_order(name, seed, interleaved):
    extraction, generator = extraction_of(name), random.Random(seed)
    order = [generator.sample(qubits, len(qubits)) for qubits in extraction.gate_order]
    assert_stim_agrees(Extraction.one_flag(extraction.code, gate_order=order, interleaved=interleaved))


def test_stim_agrees_for_checks_of_weight_one_and_three():
    code = Code.css([[1, 1, 1, 0, 0], [0, 0, 0, 0, 1]], [[1, 1, 0, 0, 0], [0, 1, 1, 1, 0]])
    assert_stim_agrees(Extraction.one_flag(code))


def test_the_steane_code_has_the_papers_right_inverse():
    code = load_code("steane")
    assert np.array_equal(code.hx, STEANE)
    assert np.array_equal(code.canonical_recoveries[:3, 7:].T, STEANE_INVERSE)
    assert np.array_equal(code.canonical_recoveries[3:, :7].T, STEANE_INVERSE)


def test_the_steane_code_has_the_papers_data_and_flag_columns():
    data = [(as_int(syndrome), bit) for syndrome, bit in zip(STEANE.T, STEANE_CLASSES, strict=True)]
    for side in sides_of(extraction_of("steane")):
        assert side.matrix[:10] == [*data, (8, 0), (16, 0), (32, 0)]


def test_the_steane_code_has_the_papers_gate_columns():
    propagator = np.zeros((10, 6), dtype=int)
    propagator[[3, 7, 5, 4, 7, 6], range(6)] = 1  # P_i for the gate order 4, 6, 5, 7.
    errors, flags = np.split(propagator @ np.tril(np.ones((6, 6), dtype=int)) % 2, [7])
    keys = np.vstack([STEANE @ errors % 2, flags])
    classes = (errors + STEANE_INVERSE @ STEANE @ errors).sum(axis=0) % 2
    order = [[3, 5, 4, 6], [1, 2, 5, 6], [0, 2, 4, 6]] * 2
    for side in sides_of(Extraction.one_flag(load_code("steane"), gate_order=order)):
        assert side.matrix[10:16] == list(zip(map(as_int, keys.T), classes, strict=True))


@pytest.mark.parametrize("name", ["shor", "tetrahedral", "surface:4", "five-qubit", "two-flags", "no-flags"])
def test_the_effective_distance_of_each_side_is_that_of_brute_force(name):
    expected = {side.name: side.distance for side in fault_models.sides_of(extraction_of(name))}
    assert Image.build(extraction_of(name), cache=False).effective_distance == expected
