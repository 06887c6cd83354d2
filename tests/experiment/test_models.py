"""What an error model may hold: loops, pieces, heralds, likely faults and many observables."""

import random
from itertools import pairwise

import numpy as np
import pytest
import stim

from decoder_rt import ExperimentDecoder, InputError
from decoder_rt._experiment.experiment import load_experiment
from decoder_rt._experiment.fault_graph import FaultGraph
from decoder_rt._experiment.short_model import shorten


def memory(task="surface_code:rotated_memory_x", distance=3, rounds=3, p=5e-3):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def graph_of(source):
    return FaultGraph(load_experiment(source))


def errors(decoder, shots, flips):
    return int((decoder.decode_batch(shots).observables != flips).any(axis=1).sum())


def random_statements(rng, depth):
    lines = []
    for _ in range(rng.randint(2, 4)):
        first = rng.randrange(4)
        targets = {first, first + rng.randrange(4), first + rng.randrange(4)}
        flips = rng.choice(["", " L0", " L1"])
        probability = rng.choice([0.01, 0.02, 0.04, 0.97])
        lines.append(f"error({probability}) {' '.join(f'D{target}' for target in targets)}{flips}")
        if rng.random() < 0.5:
            lines.append(f"shift_detectors {rng.randint(1, 3)}")
        if depth and rng.random() < 0.4:
            lines += [f"repeat {rng.randint(1, 30)} {{", *random_statements(rng, depth - 1), "}"]
    return lines


def written_out(start, end, loops):
    """The row of each detector."""
    if not loops or loops[0].start >= end:
        return list(range(start, end))
    loop, later = loops[0], [other for other in loops if other.start >= loops[0].end]
    body = written_out(loop.start, loop.end, loops[1:])
    return [*range(start, loop.start), *body * (1 + loop.repeats), *written_out(loop.end, end, later)]


def surroundings(short):
    """For each row, whether it is lit as a rule, and its faults as seen from there."""
    seen = [[row in short.presumed_detectors] for row in range(short.rows)]
    for effect, probability in sorted(short.faults.items()):
        for row in effect.detectors:
            seen[row].append((effect.moved(-row), round(probability, 9)))
    return seen


def test_random_nested_loops_give_each_detector_the_faults_that_stim_writes_out():
    rng = random.Random(1)
    nested = 0
    for _ in range(30):
        model = stim.DetectorErrorModel("\n".join(random_statements(rng, 2)))
        short, flat = (shorten(load_experiment(form)) for form in (model, model.flattened()))
        seen = surroundings(short)
        rows = written_out(0, short.rows, short.loops)[: model.num_detectors]
        assert [seen[row] for row in rows] == surroundings(flat)
        assert short.presumed_observables == flat.presumed_observables
        nested += any(inner.end <= outer.end for outer, inner in pairwise(short.loops))
    assert nested > 2


def test_the_search_keeps_its_place_in_nested_loops():
    """Each detector has one fault of its own, so a shot's faults are known, and every place differs."""

    def own_fault(observable):
        return f"error(0.1) D0 L{observable}\nshift_detectors 1\n"

    inner = f"repeat 21 {{\n{own_fault(0)}{own_fault(1)}{own_fault(2)}}}\n"
    model = stim.DetectorErrorModel(
        f"{own_fault(3)}repeat 15 {{\n{inner}{own_fault(4)}{inner}}}\n{own_fault(5)}"
    )
    shots, flips, _ = model.compile_sampler(seed=1).sample(20)
    assert errors(ExperimentDecoder(model), shots, flips) == 0


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_z", "color_code:memory_xyz"])
def test_a_loop_decodes_as_well_as_its_rounds_written_out(task):
    circuit = memory(task, rounds=61, p=2e-3)
    assert shorten(load_experiment(circuit)).rows < circuit.num_detectors * 0.6
    shots, flips = circuit.compile_detector_sampler(seed=1).sample(300, separate_observables=True)
    short, flat = (ExperimentDecoder(form).decode_batch(shots) for form in (circuit, circuit.flattened()))
    assert (short.observables != flat.observables).sum() <= 3
    assert (short.observables != flips).sum() < 0.8 * flips.sum()


def test_a_billion_rounds_take_the_rows_of_a_hundred():
    hundred, billion = (shorten(load_experiment(memory(rounds=rounds))) for rounds in (100, 10**9))
    assert (hundred.rows, hundred.faults) == (billion.rows, billion.faults)


@pytest.mark.parametrize(("distance", "decomposed"), [(3, True), (5, True), (5, False)])
def test_the_sides_of_a_surface_code_are_found(distance, decomposed):
    model = memory(distance=distance, rounds=distance).detector_error_model(decompose_errors=decomposed)
    graph = graph_of(model)
    assert graph.sides == 2
    assert graph.outline["logical_cost"][0] > 0 > graph.outline["logical_cost"][1]


def test_a_repetition_code_has_one_side():
    assert graph_of(memory("repetition_code:memory")).sides == 1


def test_a_seeded_count_of_errors_needs_a_search_that_is_broad_and_correlated():
    """The shots come from numpy, since Stim's seeds hold for one version and instruction set only."""
    model = memory(distance=5, rounds=5, p=8e-3).detector_error_model().flattened()
    faults = [error for error in model if error.type == "error"]
    rng = np.random.default_rng(1)
    bits = np.zeros((4000, model.num_detectors + 1), bool)
    for error in sorted(faults, key=lambda error: str(error.targets_copy())):
        columns = [t.val if t.is_relative_detector_id() else -1 for t in error.targets_copy()]
        bits[np.ix_(rng.random(len(bits)) < error.args_copy()[0], columns)] ^= True
    quick, default = (errors(ExperimentDecoder(model, effort=n), bits[:, :-1], bits[:, -1:]) for n in (1, 3))
    assert default <= 70 < quick  # PyMatching makes 103 errors on these shots, and 100 with correlations.


def with_erasures(circuit, p):
    """Erases the targets of each CX, with a detector on every herald."""
    result, moved, results = stim.Circuit(), [], 0
    for instruction in circuit.flattened():
        targets = instruction.targets_copy()
        if instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            targets = [stim.target_rec(moved[target.value] - results) for target in targets]
        result.append(instruction.name, targets, instruction.gate_args_copy())
        moved += range(results, results + instruction.num_measurements)
        results += instruction.num_measurements
        for target in targets if instruction.name == "CX" else []:
            result.append("HERALDED_ERASE", [target], p)
            result.append("DETECTOR", [stim.target_rec(-1)])
            results += 1
    return result


def test_heralds_are_found_and_make_erasures_far_easier_than_hidden_faults():
    circuit = with_erasures(memory(rounds=20, p=1e-4), 4e-3)
    graph = graph_of(circuit)
    assert (graph.sides, graph.heralds) == (2, str(circuit).count("HERALDED_ERASE"))
    assert graph.outline["window"] < graph.detectors
    hidden = stim.Circuit(str(circuit).replace("DETECTOR rec[-1]\n", ""))
    counts = [
        errors(
            ExperimentDecoder(form),
            *form.compile_detector_sampler(seed=1).sample(1500, separate_observables=True),
        )
        for form in (circuit, hidden)
    ]
    assert counts[0] < counts[1] / 5


@pytest.mark.parametrize("observable", [0, 31, 32, 63, 64, 255])
def test_each_observable_has_its_own_bit(observable):
    model = stim.DetectorErrorModel(f"error(0.1) D0 L{observable}\nerror(0.01) D0\nlogical_observable L255")
    assert ExperimentDecoder(model).decode([1]).observables.nonzero()[0].tolist() == [observable]


@pytest.mark.parametrize(
    ("model", "shot", "flipped"),
    [
        ("error(0.1) D0 D1 D1 L0 L0\nerror(0.01) D0 L0", [1, 0], False),
        ("error(0.1) D0 D1 L0 ^ D1 D2\nerror(0.01) D0 D2", [1, 0, 1], True),
        ("error(0.06) D0 L0\nerror(0.06) D0 L0\nerror(0.1) D0", [1], True),
        ("error(1) D0 L0\nerror(0.1) D0", [0], True),
        ("error(0.9) D0 L0\nerror(0.01) D0", [0], False),
        ("repeat 3 {\nerror(1) L0\n}\nerror(0.1) D0", [0], True),
        ("repeat 1000000000 {\nerror(1e-10) D0 L0\n}\nerror(0.01) D0", [1], True),
        ("error[a tag](0.1) D0 L0\ndetector(1, 2) D0", [1], True),
    ],
)
def test_repeated_targets_cancel_and_probabilities_add_up(model, shot, flipped):
    assert ExperimentDecoder(stim.DetectorErrorModel(model)).decode(shot).observables[0] == flipped


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H 0\nM 0", "no detectors"),
        ("H 0\nM 0\nDETECTOR rec[-1]", "no error model"),
        ("error(0.1) D0 L256", "257 observables, and the limit is 256"),
        ("error(0.1) D1000000000", "more than 1,048,576 detectors"),
        ("error(0.1) D0 D40000", "40,000 apart"),
        ("error(0.1) " + " ".join(f"D{i}" for i in range(65)), "65 detectors, and the limit is 64"),
        ("repeat 2 {\n" * 9 + "error(0.1) D0\n" + "}\n" * 9, "more than 8 deep"),
        ("repeat 100000000000000 {\nerror(0.1) D0\nshift_detectors 1\n}", "detectors, and the limit"),
        ("error(0.1) Q0", "not a Stim detector error model"),
        ("hello", "not a Stim circuit"),
    ],
)
def test_what_cannot_be_decoded_is_refused_with_the_cause(text, message, tmp_path):
    (tmp_path / "experiment").write_text(text)
    with pytest.raises(InputError, match=message):
        ExperimentDecoder(tmp_path / "experiment")
