"""The probability of being wrong, against exact sums and against the errors that are seen."""

import random

import numpy as np
import pytest
import stim
from stream_experiments import generated
from test_search import decode_every_syndrome, exact_probabilities, random_faults

from decoder_rt import ExperimentDecoder


def test_it_is_near_the_exact_probability_on_small_models():
    rng, predicted, exact, weights = random.Random(2), [], [], []
    for _ in range(30):
        faults = random_faults(rng, 7, 14, 1)
        table = exact_probabilities(faults, 7, 1)
        prediction, classes = decode_every_syndrome(faults, 7, 1)
        possible = table.sum(axis=1) > 0
        weights += table.sum(axis=1)[possible].tolist()
        exact += table[np.arange(len(table)), 1 - classes][possible].tolist()
        predicted += prediction.error_probability[possible].tolist()
    ours, true = np.array(predicted), np.array(exact) / weights
    assert 0.8 < ours @ weights / (true @ weights) < 1.4
    assert np.median(np.abs(np.log(ours[true > 0.01] / true[true > 0.01]))) < 0.15


@pytest.mark.parametrize(
    ("circuit", "shots"),
    [
        (generated("color_code:memory_xyz", 3, 3, 0.004), 8000),
        (generated("surface_code:rotated_memory_z", 5, 5, 0.009), 5000),
        (generated("surface_code:rotated_memory_x", 3, 80, 0.003), 2000),
    ],
    ids=["color", "surface", "many windows"],
)
def test_sure_and_unsure_shots_fail_as_often_as_predicted(circuit, shots):
    events, actual = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    prediction = ExperimentDecoder(circuit).decode_batch(events)
    failed, probability = (prediction.observables != actual).any(axis=1), prediction.error_probability
    assert failed.sum() > 80
    for chosen in probability < 0.2, probability >= 0.2:
        assert 1 / 1.7 < probability[chosen].sum() / failed[chosen].sum() < 1.7


def test_each_close_call_of_a_long_shot_counts_once_wherever_it_falls():
    """Each round is a tie of 4 to 1 if its detector is lit, and the second detector only joins the rounds."""
    model = stim.DetectorErrorModel(
        "repeat 400 {\nerror(0.04) D0\nerror(0.0103) D0 L0\nerror(1e-6) D0 D1\nshift_detectors 1\n}"
    )
    probability = ExperimentDecoder(model).decode_batch(np.eye(400, 401, dtype=bool)).error_probability
    assert probability == pytest.approx(0.2, rel=0.1)


def test_shots_without_a_rival_are_ordered_by_their_faults():
    """More and more bits at one end of a repetition code have flipped."""
    decoder = ExperimentDecoder(generated("repetition_code:memory", 13, 1, 0.01))
    shots = np.zeros((4, decoder.num_detectors), bool)
    shots[[1, 2, 3], [0, 1, 2]] = True
    probability = decoder.decode_batch(shots).error_probability
    assert (np.diff(probability) > 0).all()
    assert probability[-1] < 1e-3


def test_faults_that_no_detector_sees_count_in_every_pass():
    model = stim.DetectorErrorModel("repeat 1000 {\nerror(0.01) D0\nerror(1e-4) L0\nshift_detectors 1\n}")
    probability = ExperimentDecoder(model).decode(np.zeros(1000, bool)).error_probability
    assert probability == pytest.approx((1 - (1 - 2e-4) ** 1000) / 2)


def test_an_unexplained_shot_is_a_coin_toss():
    decoder = ExperimentDecoder(stim.DetectorErrorModel("error(0.01) D0 D1 L0"))
    sure, unexplained = decoder.decode_batch([[1, 1], [1, 0]], allow_unexplained=True).error_probability
    assert (sure < 0.01, unexplained) == (True, 0.5)
