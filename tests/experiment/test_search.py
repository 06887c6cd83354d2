"""The search, against brute force on small random models and against known error counts."""

import random

import numpy as np
import pytest
import stim

from decoder_rt import ExperimentDecoder


def model_of(faults, detectors, observables=1):
    """From (probability, detector mask, observable mask)."""
    lines = [f"detector D{detectors - 1}", f"logical_observable L{observables - 1}"]
    for probability, lit, flips in faults:
        targets = [f"D{i}" for i in range(detectors) if lit >> i & 1]
        targets += [f"L{i}" for i in range(observables) if flips >> i & 1]
        lines.append(f"error({probability}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


def exact_probabilities(faults, detectors, observables):
    """The chance of each syndrome and class, over every set of faults: [syndrome, class]."""
    table = np.zeros(1 << (detectors + observables))
    table[0] = 1
    for probability, lit, flips in faults:
        table = (1 - probability) * table + probability * table[
            np.arange(len(table)) ^ (lit << observables | flips)
        ]
    return table.reshape(1 << detectors, 1 << observables)


def random_faults(rng, detectors, count, observables, first=0):
    def mask():
        return sum(1 << first + i for i in rng.sample(range(detectors), rng.randint(1, min(4, detectors))))

    return [(10 ** rng.uniform(-3, -1.5), mask(), rng.getrandbits(observables)) for _ in range(count)]


def two_sided_faults(rng, detectors, observables):
    half = detectors // 2
    first = random_faults(rng, half, 2 * half, observables)
    second = random_faults(rng, detectors - half, 2 * half, 0, half)
    pairs = [(rng.choice(first), rng.choice(second)) for _ in range(3 * half)]
    return first + second + [(min(a[0], b[0]) / 2, a[1] | b[1], a[2]) for a, b in pairs]


def decode_every_syndrome(faults, detectors, observables, effort=3):
    decoder = ExperimentDecoder(model_of(faults, detectors, observables), effort=effort)
    shots = np.arange(1 << detectors)[:, None] >> np.arange(detectors) & 1
    prediction = decoder.decode_batch(shots, allow_unexplained=True)
    return prediction, prediction.observables @ (1 << np.arange(observables))


@pytest.mark.parametrize("two_sided", [False, True])
def test_it_fails_hardly_more_often_than_the_best_possible_decoder(two_sided):
    rng = random.Random(1)
    ratios = []
    for _ in range(40):
        detectors, observables = rng.randint(6, 10), rng.randint(1, 3)
        if two_sided:
            faults = two_sided_faults(rng, detectors, observables)
        else:
            faults = random_faults(rng, detectors, 2 * detectors, observables)
        exact = exact_probabilities(faults, detectors, observables)
        _, classes = decode_every_syndrome(faults, detectors, observables)
        ours, best = 1 - exact[np.arange(len(exact)), classes].sum(), 1 - exact.max(axis=1).sum()
        ratios.append(ours / best)
    assert max(ratios) < 1.1
    assert np.mean(ratios) < 1.01


@pytest.mark.parametrize("effort", [1, 2, 3, 4, 5])
def test_a_shot_is_unexplained_exactly_if_no_faults_light_it_and_any_other_gets_a_possible_class(effort):
    rng = random.Random(effort)
    impossible = 0
    for trial in range(30):
        detectors = rng.randint(4, 9)
        if trial % 2:
            faults = rng.sample(two_sided_faults(rng, detectors, 2), detectors + 1)
        else:
            faults = random_faults(rng, detectors, rng.randint(1, detectors + 1), 2)
        exact = exact_probabilities(faults, detectors, 2)
        prediction, classes = decode_every_syndrome(faults, detectors, 2, effort)
        assert (prediction.unexplained == (exact.sum(axis=1) == 0)).all()
        assert ((exact[np.arange(len(exact)), classes] > 0) | prediction.unexplained).all()
        impossible += prediction.unexplained.sum()
    assert impossible > 100


def test_many_ways_to_a_class_outweigh_one_likelier_way_to_another():
    direct = "error(0.0015) D0 D1 L0\n"
    detours = "".join(f"error(0.03) D0 D{i}\nerror(0.03) D{i} D1\n" for i in (2, 3, 4))
    shot = [1, 1, 0, 0, 0]
    one_detour = "".join(detours.splitlines(keepends=True)[:2]) + "detector D4"
    assert ExperimentDecoder(stim.DetectorErrorModel(direct + one_detour)).decode(shot).observables[0]
    assert not ExperimentDecoder(stim.DetectorErrorModel(direct + detours)).decode(shot).observables[0]


def test_when_the_work_runs_out_the_detectors_are_still_explained():
    """Random faults of ten detectors are independent, so there is one explanation, and no search finds it."""
    rng = random.Random(2)
    masks = [sum(1 << i for i in rng.sample(range(150), 10)) for _ in range(120)]
    model = model_of([(0.3, mask, rng.getrandbits(8)) for mask in masks], 150, 8)
    shots, flips, _ = model.compile_sampler(seed=1).sample(3)
    prediction = ExperimentDecoder(model, effort=1).decode_batch(shots)
    assert prediction.out_of_work.all()
    assert (prediction.observables == flips).all()
