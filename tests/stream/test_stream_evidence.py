"""Heralds and doubts in streams, against exact likelihoods from Stim's model of each shot's own noise."""

import numpy as np
import pytest
import stim
from stream_experiments import nested, noisy_results, raw_shots, surface

from decoder_rt import ExperimentDecoder, InputError, RefusedError, StreamDecoder


def repetition(rates, bits=3):
    """Two rounds of a repetition code, and its readout. Each measurement has its own flip rate."""
    rate, lines, checks = iter(rates), [], bits - 1
    for done in range(2):
        lines += [f"X_ERROR(0.03) {bit}" for bit in range(bits)]
        lines += [f"MZZ({next(rate)}) {check} {check + 1}" for check in range(checks)]
        for back in range(checks, 0, -1):
            lines += [f"DETECTOR rec[-{back}]" + f" rec[-{back + checks}]" * done]
    lines += [f"M({next(rate)}) {bit}" for bit in range(bits)]
    lines += [f"DETECTOR rec[-{back + 1}] rec[-{back}] rec[-{back + bits}]" for back in range(checks, 0, -1)]
    return stim.Circuit("\n".join([*lines, f"OBSERVABLE_INCLUDE(0) rec[-{bits}]"]))


def chance_of_a_flip(circuit, events):
    """Over every set of faults. The observable is bit 0 of an index."""
    table = np.zeros(2 << circuit.num_detectors)
    table[0] = 1
    for error in circuit.detector_error_model().flattened():
        if error.type == "error":
            mask = sum(2 << t.val if t.is_relative_detector_id() else 1 for t in error.targets_copy())
            [p] = error.args_copy()
            table = (1 - p) * table + p * table[np.arange(len(table)) ^ mask]
    index = int(events @ (2 << np.arange(len(events))))
    return table[index + 1] / (table[index] + table[index + 1])


def decoded(stream, results, doubts, cuts=(), sweep_bits=()):
    stream.send_sweep_bits(sweep_bits)
    for bits, part in zip(np.split(results, cuts), np.split(doubts, cuts), strict=True):
        stream.send_measurements(bits, doubts=part)
    answer = stream.observables()
    return answer.flips.tolist(), answer.error_probability


def test_doubts_give_the_answer_and_the_probability_of_exact_likelihoods():
    rng, base = np.random.default_rng(1), repetition([1e-5] * 10, 4)
    stream, converter = StreamDecoder(base).open_stream(), base.compile_m2d_converter()
    changed, ours, exact = 0, [], []
    for _ in range(150):
        doubts, results = rng.choice([1e-3, 0.02, 0.1, 0.3], 10), rng.random(10) < 0.3
        events = converter.convert(measurements=results[None], append_observables=False)[0]
        flipped = chance_of_a_flip(repetition(doubts, 4), events)
        [flip], probability = decoded(stream, results, doubts, [2, 4])
        changed += [flip] != decoded(stream, results, 0 * doubts)[0]
        ours.append(probability)
        exact.append(1 - flipped if flip else flipped)
    assert changed > 10
    assert np.sum(exact) < 1.05 * np.minimum(exact, 1 - np.array(exact)).sum()
    assert np.median(np.abs(np.log(np.divide(ours, exact)))) < 0.2


def test_a_herald_is_a_doubt_of_one_half():
    """Two data qubits read 1. If both were lost, the third is right."""
    stream, answers = StreamDecoder(repetition([0.01] * 7)).open_stream(), []
    for evidence in (
        {},
        {"heralds": [4, 5]},
        {"doubts": {4: 0.5, 5: 0.5}},
        {"heralds": [4, 5], "doubts": {4: 0.01}},
    ):
        stream.send_measurements([0, 0, 0, 0, 1, 1, 0], **evidence)
        answer = stream.observables()
        answers.append((answer.values.tolist(), answer.error_probability))
    assert (answers[0][0], answers[1][0]) == ([True], [False])
    assert answers[1] == answers[2] == answers[3]


@pytest.mark.parametrize("circuit", [surface(90, p=0.002), nested(3, 31)], ids=["surface", "nested"])
def test_the_pieces_do_not_matter_and_each_doubt_finds_its_round(circuit):
    rng, stream = np.random.default_rng(1), StreamDecoder(circuit).open_stream()
    sweep_bits, measurements, _, _ = raw_shots(circuit, 12)
    converter, noisy, errors = circuit.compile_m2d_converter(), noisy_results(circuit), np.zeros(2)
    for sweep, results in zip(sweep_bits, measurements, strict=True):
        lost = noisy & (rng.random(len(results)) < 0.3)
        lost[-9:] = False
        results ^= lost & (rng.random(len(results)) < 0.5)
        doubts = np.where(lost, 0.5, 1e-3 * noisy)
        whole = decoded(stream, results, doubts, [], sweep)
        assert whole == decoded(stream, results, doubts, np.sort(rng.integers(len(results), size=60)), sweep)
        flips = converter.convert(
            measurements=results[None], sweep_bits=sweep[None], separate_observables=True
        )[1]
        without = decoded(stream, results, 0 * doubts, [], sweep)
        errors += [answer[0] != flips[0].tolist() for answer in (whole, without)]
    assert errors[0] < errors[1], errors


def test_a_full_list_keeps_the_most_doubtful_whatever_the_pieces():
    """2,100 bits, of which only the last two are in the check that matters."""
    checks = "".join(f"DETECTOR rec[-{back}] rec[-{back + 1}]\n" for back in range(4, 2100))
    checks += "DETECTOR rec[-4] rec[-2100]\n"
    checks += "DETECTOR rec[-3] rec[-2]\nDETECTOR rec[-2] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    circuit = stim.Circuit(f"M(1e-3) {'0 ' * 2098}\nM(2e-3) 0\nM(1e-3) 0\n{checks}")
    decoder = StreamDecoder(circuit)
    assert decoder.info["doubts_kept"] == 2048
    stream, results = decoder.open_stream(), np.arange(2100) >= 2098
    for others, is_kept in (0.1, True), (0.4, False):
        doubts = np.where(results, 0.3, others) * (np.arange(2100) != 2097)
        answer = decoded(stream, results, doubts)
        assert answer == decoded(stream, results, doubts, range(7, 2100, 7))
        assert answer[0] == [is_kept]


def test_a_result_that_lights_both_sides_makes_a_fault_of_each_cheaper():
    """Two repetition codes, and a noisy result that stands in for the first two bits of both."""
    lines = ["X_ERROR(0.01) 0 1 2 3 4 5", "M 0 1 2 3 4 5", "M(1e-9) 6"]
    for first, observable in (7, 0), (4, 1):
        lines += [
            f"DETECTOR rec[-{first}] rec[-{first - 1}] rec[-1]",
            f"DETECTOR rec[-{first - 1}] rec[-{first - 2}]",
        ]
        lines += [f"OBSERVABLE_INCLUDE({observable}) rec[-{first}]"]
    stream = StreamDecoder(stim.Circuit("\n".join(lines))).open_stream()
    results = np.arange(7) == 6
    assert decoded(stream, results, 0.0 * results)[0] == [True, True]
    assert decoded(stream, results, 0.2 * results)[0] == [False, False]


def test_a_doubt_that_no_detector_can_check_goes_into_the_probability():
    circuit = stim.Circuit("M(0.01) 0\nDETECTOR rec[-1]\nM 1 2\nOBSERVABLE_INCLUDE(0) rec[-1]")
    stream = StreamDecoder(circuit).open_stream()
    assert decoded(stream, np.zeros(3, bool), np.array([0, 0.4, 0.2]))[1] == pytest.approx(0.2, rel=0.05)


def test_heralds_of_the_circuit_work_as_raw_measurements():
    """Two of three bits read 1. If both were erased, the third is right."""
    circuit = stim.Circuit("""
        X_ERROR(0.01) 0 1 2
        HERALDED_ERASE(0.05) 0 1 2
        DETECTOR rec[-3]
        DETECTOR rec[-2]
        DETECTOR rec[-1]
        M 0 1 2
        DETECTOR rec[-3] rec[-2]
        DETECTOR rec[-2] rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-3]
    """)
    stream = StreamDecoder(circuit).open_stream()
    for erased, value in (0, True), (1, False):
        stream.send_measurements([erased, erased, 0, 1, 1, 0])
        answer, prediction = (
            stream.observables(),
            ExperimentDecoder(circuit).decode([erased, erased, 0, 0, 1]),
        )
        assert (answer.values.tolist(), answer.error_probability) == ([value], prediction.error_probability)
    with pytest.raises(RefusedError, match="lights a herald of the circuit"):
        stream.send_measurements([0], doubts=[0.1])


def test_bad_evidence_is_refused_and_changes_nothing():
    stream = StreamDecoder(repetition([0, *[0.01] * 6])).open_stream()
    with pytest.raises(RefusedError, match=r"M\(1e-9\)"):
        stream.send_measurements([1, 0], doubts=[0.1, 0.1])
    for evidence, cause in [
        ({"doubts": [0.1]}, "shape"),
        ({"doubts": {2: 0.1}}, "below 2"),
        ({"doubts": [0, 0.6]}, "from 0 to 0.5"),
        ({"heralds": [-1]}, "below 2"),
    ]:
        with pytest.raises(InputError, match=cause):
            stream.send_measurements([1, 0], **evidence)
    stream.send_measurements([0] * 7)
    assert not stream.observables().flips.any()
