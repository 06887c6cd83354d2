"""`Extraction.memory_experiment`, as Stim judges it."""

import random

import numpy as np
import pytest
import stim
from fault_models import extraction_of
from habits import INPUTS, MUTUAL_FLAGS, random_round, superdense_steane, without_resets

from decoder_rt import Code, ExperimentDecoder, Extraction, InputError, Noise, load_code

NOISE = Noise.uniform(1e-3)


def own(round_):
    return lambda: Extraction.from_stim(round_)


# Each with its distance under circuit faults.
ROUNDS = {
    "steane": (lambda: extraction_of("steane"), 3),
    "interleaved": (lambda: Extraction.one_flag(load_code("steane"), interleaved=True), 3),
    "not CSS": (lambda: extraction_of("five-qubit"), 3),
    "two flags": (lambda: extraction_of("two-flags"), 3),
    "mutual flags": (own(MUTUAL_FLAGS), 3),
    "mutual flags without resets": (own(without_resets(MUTUAL_FLAGS)), 3),
    "byproducts": (own(INPUTS / "bell_pair_byproduct.stim"), 2),
    "no resets": (own(INPUTS / "no_reset.stim"), 1),
    "stim's surface code": (
        own(stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3)),
        3,
    ),
}


def stims_distance(circuit):
    errors = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=99,
        dont_explore_edges_increasing_symptom_degree=False,
        canonicalize_circuit_errors=True,
    )
    return len(errors)


def assert_every_fixed_parity_is_declared(circuit):
    circuit.detector_error_model()  # Raises if a detector or an observable is random.
    declared = circuit.num_detectors + circuit.num_observables
    assert circuit.count_determined_measurements(unknown_input=True) == declared
    # They are independent too, if random results light them in every combination.
    results = np.eye(circuit.num_measurements, dtype=bool)
    converter = circuit.compile_m2d_converter(skip_reference_sample=True)
    assert rank(converter.convert(measurements=results, append_observables=True)) == declared


def rank(matrix):
    pivots = {}
    for row in np.packbits(matrix, axis=1):
        value = int.from_bytes(row.tobytes())
        while value.bit_length() in pivots:
            value ^= pivots[value.bit_length()]
        if value:
            pivots[value.bit_length()] = value
    return len(pivots)


@pytest.mark.parametrize("basis", ["X", "Z"])
@pytest.mark.parametrize("name", ROUNDS)
def test_the_detectors_are_complete_and_keep_the_distance(name, basis):
    make, distance = ROUNDS[name]
    extraction = make()
    for rounds in (1, 2, 3, 6):
        circuit = extraction.memory_experiment(NOISE, rounds=rounds, basis=basis)
        assert circuit.num_observables == extraction.code.k
        assert_every_fixed_parity_is_declared(circuit)
    assert stims_distance(extraction.memory_experiment(NOISE, rounds=2, basis=basis)) == distance


def test_rounds_with_the_habits_of_labs():
    generator, tracked = random.Random(1), 0
    for _ in range(30):
        round_, checks = random_round(generator)
        extraction = Extraction.from_stim(round_, Code.from_paulis(checks))
        tracked += extraction.tracking is not None
        circuit = extraction.memory_experiment(NOISE, rounds=5, basis=generator.choice("XZ"))
        assert_every_fixed_parity_is_declared(circuit)
    assert tracked >= 10


@pytest.mark.parametrize(("basis", "distance"), [("Z", 3), ("X", 1)])
def test_the_bases_are_not_swapped(basis, distance):
    repetition = Extraction.from_stim(stim.Circuit("R 3 4\nCX 0 3 1 4 1 3 2 4\nM 3 4"))
    assert stims_distance(repetition.memory_experiment(NOISE, rounds=3, basis=basis)) == distance


def test_without_its_flags_the_steane_round_loses_distance():
    circuit = extraction_of("steane").memory_experiment(NOISE, rounds=2).flattened()
    coordinates = sorted(map(tuple, circuit.get_detector_coordinates().values()))
    first, second, readout = range(3, 12), range(12), range(3, 6)
    assert coordinates == sorted(
        (bit, at) for at, bits in enumerate([first, second, readout]) for bit in bits
    )
    unflagged = stim.Circuit()
    for instruction in circuit:
        if instruction.name != "DETECTOR" or instruction.gate_args_copy()[0] < 6:
            unflagged.append(instruction)
    assert stims_distance(unflagged) == 2


@pytest.mark.parametrize("extraction", [extraction_of("color:5"), Extraction.from_stim(superdense_steane())])
def test_our_own_decoder_takes_it(extraction):
    circuit = extraction.memory_experiment(NOISE, rounds=3)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(4000, separate_observables=True)
    errors = np.count_nonzero(ExperimentDecoder(circuit).decode_batch(events).observables != flips)
    assert errors < np.count_nonzero(flips) / 4


def test_a_long_experiment_stays_folded_and_gives_its_round_back():
    extraction = extraction_of("steane")
    short, long = (extraction.memory_experiment(NOISE, rounds=rounds) for rounds in (4, 10**12))
    assert len(long) == len(short)
    assert long.num_measurements == 12 * 10**12 + 7
    again = Extraction.from_stim(short)
    assert (again.code.checks.tolist(), again.flag_bits) == (extraction.code.checks.tolist(), 6)


def test_a_rounds_own_noise_leaves_only_the_ends_to_the_rates():
    round_ = stim.Circuit("R 3 4\nCX 0 3 1 4 1 3 2 4\nM(0.125) 3 4")
    circuit = Extraction.from_stim(round_).memory_experiment(
        Noise(gate=0.5, prepare=0.25, measure=0.375), rounds=1
    )
    rates = [
        (step.name, *step.gate_args_copy()) for step in circuit if stim.gate_data(step.name).is_noisy_gate
    ]
    assert rates == [("X_ERROR", 0.25), ("M", 0.125), ("M", 0.375)]


@pytest.mark.parametrize(
    ("noise", "options", "message"),
    [
        (1e-3, {"rounds": 3}, "Noise.uniform"),
        (NOISE, {"rounds": 0}, "from 1 to"),
        (NOISE, {"rounds": 2**64}, "from 1 to"),
        (NOISE, {"rounds": 2.0}, "whole number"),
        (NOISE, {"rounds": 3, "basis": "Y"}, "one of X, Z"),
    ],
)
def test_bad_arguments_are_named(noise, options, message):
    with pytest.raises(InputError, match=message):
        extraction_of("steane").memory_experiment(noise, **options)
