"""`ExperimentDecoder`, with the arrays and files that people give it."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import stim

from decoder_rt import ExperimentDecoder, InputError

CIRCUIT = stim.Circuit.generated(
    "repetition_code:memory", distance=4, rounds=4, after_clifford_depolarization=0.05
)
SHOTS = CIRCUIT.compile_detector_sampler(seed=1).sample(200)
PACKED = np.packbits(SHOTS, axis=1, bitorder="little")


@pytest.fixture(scope="module")
def decoder():
    return ExperimentDecoder(CIRCUIT)


@pytest.fixture(scope="module")
def expected(decoder):
    observables = decoder.decode_batch(SHOTS).observables
    assert observables.dtype == bool and observables.shape == (200, 1) and 0 < observables.sum() < 200
    return observables


@pytest.mark.parametrize(
    "form",
    [
        lambda shots: shots.astype(np.uint8),
        lambda shots: shots.astype(np.int16),
        lambda shots: shots.tolist(),
        np.asfortranarray,
        lambda shots: np.repeat(shots, 2, axis=1)[:, ::2],
    ],
)
def test_any_kind_of_array_gives_the_same(decoder, expected, form):
    assert (decoder.decode_batch(form(SHOTS)).observables == expected).all()
    packed = decoder.decode_batch(form(PACKED), bit_packed=True).observables
    assert packed.dtype == np.uint8 and (packed == expected).all()


def test_a_shot_alone_decodes_as_in_a_batch_whatever_came_before(decoder, expected):
    assert [decoder.decode(shot).observables[0] for shot in SHOTS[::-1]] == expected[::-1, 0].tolist()


def test_a_prediction_compares_as_its_observables(decoder, expected):
    assert not (decoder.decode_batch(SHOTS) != expected).any()
    assert decoder.decode_batch(SHOTS[:0]).observables.shape == (0, 1)


def test_files_models_pickles_and_threads_give_the_same(decoder, expected, tmp_path):
    (tmp_path / "circuit").write_text(str(CIRCUIT).replace("\n", "\r\n"), encoding="utf-16")
    CIRCUIT.detector_error_model().to_file(tmp_path / "model.txt")
    others = [ExperimentDecoder(tmp_path / "circuit"), ExperimentDecoder(str(tmp_path / "model.txt"))]
    with ThreadPoolExecutor(4) as pool:
        decoders = [*others, pickle.loads(pickle.dumps(decoder)), *[decoder] * 4]
        for prediction in pool.map(lambda one: one.decode_batch(SHOTS), decoders):
            assert (prediction.observables == expected).all()


def test_an_unexplained_shot_raises_unless_that_is_allowed():
    decoder = ExperimentDecoder(stim.DetectorErrorModel("error(0.1) D0 D1 L0"))
    with pytest.raises(InputError, match="explain shot 1"):
        decoder.decode_batch([[1, 1], [1, 0]])
    assert decoder.decode_batch([[1, 1], [1, 0]], allow_unexplained=True).unexplained.tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("shots", "bit_packed", "message"),
    [
        (PACKED, False, r"shape \(shots, 15\), not \(200, 2\).*bit_packed=True"),
        (SHOTS, True, "bit_packed=False"),
        (SHOTS[0], False, "shape"),
        (SHOTS * 2, False, "the value 2"),
        (SHOTS * 0.5, False, "not float64"),
        (PACKED | 128, True, "beyond the experiment's 15 detectors"),
        ([[0], [0, 1]], False, "not an array"),
    ],
)
def test_a_wrong_array_is_refused_with_the_cause(decoder, shots, bit_packed, message):
    with pytest.raises(InputError, match=message):
        decoder.decode_batch(shots, bit_packed=bit_packed)


@pytest.mark.parametrize("effort", [0, 6, 2.0, True])
def test_a_wrong_effort_is_refused(effort):
    with pytest.raises(InputError, match="from 1 to 5"):
        ExperimentDecoder(CIRCUIT, effort=effort)
