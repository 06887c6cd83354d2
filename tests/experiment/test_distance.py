"""An experiment's circuit distance, against brute force and Stim."""

import json
import random

import numpy as np
import pytest
import stim
from services import ROOT

from decoder_rt import InputError
from decoder_rt._cli import main
from decoder_rt._experiment.distance import circuit_distance as distance_module
from decoder_rt._experiment.distance.circuit_distance import circuit_distance
from decoder_rt._experiment.distance.work import Work
from decoder_rt._experiment.experiment import load_experiment

SUPERDENSE = ROOT.parent / "shared" / "experiments" / "superdense_d5.stim"


def vector_of(targets, detectors):
    vector = 0
    for word in map(str, targets):
        vector ^= 0 if word == "^" else 1 << int(word[1:]) + (detectors if word[0] == "L" else 0)
    return vector


def vectors_of(model):
    errors = [item for item in model.flattened() if item.type == "error"]
    return [vector_of(error.targets_copy(), model.num_detectors) for error in errors]


def brute_force(model):
    """From the fewest faults for every pattern of detectors and observables. None if there is no distance."""
    patterns = np.arange(1 << model.num_detectors + model.num_observables)
    fewest = np.where(patterns, 99, 0)
    for vector in vectors_of(model):
        fewest = np.minimum(fewest, fewest[patterns ^ vector] + 1)
    distance = fewest[:: 1 << model.num_detectors][1:].min(initial=99)
    return None if distance == 99 else distance


def check_logical_error(model, faults):
    """Each fault is given as its targets."""
    vectors = [vector_of(fault, model.num_detectors) for fault in faults]
    assert set(vectors) <= set(vectors_of(model))
    total = 0
    for vector in vectors:
        total ^= vector
    assert total and total % (1 << model.num_detectors) == 0


def random_targets(rng, detectors, largest, observables):
    lit = [f"D{index}" for index in rng.sample(detectors, rng.randint(1, largest))]
    return " ".join(lit + [f"L{index}" for index in range(observables) if rng.random() < 0.15])


def random_model(rng):
    largest = rng.choice([2, 2, 3, 4])
    if rng.random() < 0.5:
        faults = [random_targets(rng, range(11), largest, 2) for _ in range(rng.randint(10, 17))]
    else:  # Two sides, where a part of a fault need not happen alone.
        first = [random_targets(rng, range(6), largest, 2) for _ in range(9)]
        second = [random_targets(rng, range(6, 11), largest, 1) for _ in range(7)]
        faults = first[2:] + second + [f"{rng.choice(first)} ^ {rng.choice(second)}" for _ in range(5)]
    return stim.DetectorErrorModel("\n".join(f"error(0.01) {fault}" for fault in faults))


def random_folded_model(rng):
    def some(count):
        return "".join(f"error(0.01) {random_targets(rng, range(3), 3, 1)}\n" for _ in range(count))

    ends = [some(rng.randint(0, 2)) for _ in range(2)]
    body = f"error(0.01) D0 D{rng.randint(1, 2)}\n{some(rng.randint(0, 1))}shift_detectors 1\n"
    if rng.random() < 0.3:
        return stim.DetectorErrorModel(f"{ends[0]}repeat 12 {{\nrepeat 2 {{\n{body}}}\n}}\n{ends[1]}")
    return stim.DetectorErrorModel(f"{ends[0]}repeat {rng.randint(15, 30)} {{\n{body}}}\n{ends[1]}")


def brute_force_in_a_band(model):
    """The same for a long model of short faults. Only patterns with no lit detector behind are kept."""
    fewest, detectors = {0: 0}, model.num_detectors
    for vector in sorted(filter(None, vectors_of(model)), key=lambda vector: vector & -vector):
        behind = min(vector & -vector, 1 << detectors) - 1
        fewest = {pattern: count for pattern, count in fewest.items() if not pattern & behind}
        for pattern, count in list(fewest.items()):
            fewest[pattern ^ vector] = min(fewest.get(pattern ^ vector, 99), count + 1)
    return fewest.get(1 << detectors)


@pytest.mark.parametrize(
    ("make", "reference", "count"),
    [(random_model, brute_force, 80), (random_folded_model, brute_force_in_a_band, 120)],
)
def test_random_models(make, reference, count):
    seen, inexact = set(), 0
    for seed in range(count):
        rng = random.Random(seed)
        model = make(rng)
        experiment, expected = load_experiment(model), reference(model)
        seen.add(expected)
        if expected is None:
            with pytest.raises(InputError, match="has no distance"):
                circuit_distance(experiment)
            continue
        found = circuit_distance(experiment)
        assert found.at_least == found.at_most == expected, seed

        # Bounds hold wherever the work runs out.
        found = circuit_distance(
            experiment, Work(rng.randrange(900), rng.randrange(3000), rng.randrange(400))
        )
        assert found.at_least <= expected <= (found.at_most or expected), seed
        inexact += found.at_least != found.at_most
    assert len(seen) >= 6 and inexact >= 5


def test_a_ring_without_a_boundary():
    edges = [f"error(0.1) D{index} D{(index + 1) % 90}" + " L70" * (index == 40) for index in range(90)]
    found = circuit_distance(load_experiment(stim.DetectorErrorModel("\n".join(edges))))
    assert found.at_least == found.at_most == 90


def test_a_logical_error_through_time_is_as_long_as_the_loop(monkeypatch):
    def chain(passes):
        text = f"error(0.1) D0 L0\nrepeat {passes} {{\nerror(0.1) D0 D1\nshift_detectors 1\n}}\nerror(0.1) D0"
        return circuit_distance(load_experiment(stim.DetectorErrorModel(text)))

    monkeypatch.setattr(distance_module, "_MOST_FAULTS_FOR_A_RETRY", 1000)
    assert (chain(200).at_least, chain(200).at_most) == (202, 202)
    endless = chain(10**9)
    assert 200 < endless.at_least < 1000 and endless.at_most is None


@pytest.fixture
def verify(tmp_path, capsys):
    def verify(experiment, *arguments, status=0):
        experiment.to_file(tmp_path / "experiment")
        assert main(["verify", "--experiment", str(tmp_path / "experiment"), *arguments]) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in arguments else out + err

    return verify


def generated(task, distance, rounds):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=1e-3,
        before_measure_flip_probability=1e-3,
    )


@pytest.mark.parametrize(
    ("task", "distance"), [("surface_code:rotated_memory_x", 3), ("color_code:memory_xyz", 5)]
)
def test_stims_circuits(verify, task, distance):
    circuit = generated(task, distance, 3)
    by_stim = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=9,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    result = verify(circuit, "--json")
    assert result["circuit_distance"] == len(result["logical_error"]) == len(by_stim)
    assert result["circuit_distance_is_exact"]
    check_logical_error(circuit.detector_error_model(), map(str.split, result["logical_error"]))


def test_a_million_rounds(verify):
    result = verify(generated("surface_code:rotated_memory_z", 5, 10**6), "--json")
    assert (result["circuit_distance"], result["circuit_distance_at_most"]) == (5, 5)
    assert result["logical_error"] is None


def test_the_text_and_the_refusals(verify, monkeypatch):
    model = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\nerror(0.1) D0\nerror(0.1) D1\nerror(0.1) D2")
    assert "D0 D1 D2 L0" in verify(model) and "The circuit distance is 4." in verify(model)
    assert "--seed does not apply" in verify(model, "--seed", "0", status=2)
    assert "has no distance" in verify(model[:3], status=2)
    monkeypatch.setattr(distance_module, "Work", lambda: Work(search_steps=0))
    assert "at least 2, and at most 4" in verify(model)
    assert not verify(model, "--json")["circuit_distance_is_exact"]


@pytest.mark.skipif(not SUPERDENSE.exists(), reason=f"{SUPERDENSE} is absent")
def test_the_superdense_colour_code(verify):
    result = verify(stim.Circuit.from_file(SUPERDENSE), "--json")
    assert (result["circuit_distance"], result["circuit_distance_at_most"]) == (5, 5)
