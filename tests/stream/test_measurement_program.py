"""The core makes the same detectors of raw measurements as Stim does."""

import random

import numpy as np
import pytest
import stim
from stream_experiments import color, generated, in_pieces, nested, surface

from decoder_rt import InputError, StreamDecoder
from decoder_rt._engine import ffi, lib
from decoder_rt._experiment.measurement_program import MeasurementProgram

FEEDBACK = """
    RX 0
    REPEAT 51 {
        M !0
        CX rec[-1] 1
        CZ 2 sweep[1]
        XCZ 1 sweep[0]
        MPP Z0*Z1
        MPAD 1
        DETECTOR rec[-1] rec[-2] rec[-2] rec[-2]
        R 1
        H 0
    }
    MX 2
"""
PERIOD_SIX = """
    X 0 3
    CY sweep[70] 1
    REPEAT 100 {
        SWAP 0 1 1 2 3 4
        MZZ 0 3
        DETECTOR rec[-1]
        OBSERVABLE_INCLUDE(1) rec[-1]
    }
"""
NO_MEASUREMENT_IN_A_LOOP = """
    DETECTOR
    X 0
    M 0
    REPEAT 700 {
        DETECTOR rec[-1]
    }
    REPEAT 1001 {
        X 0
        OBSERVABLE_INCLUDE(0) rec[-1]
    }
    M 0
    DETECTOR rec[-1]
"""
RANDOM_PARTS_OF_AN_OBSERVABLE = """
    REPEAT 40 {
        RX 0
        M 0
        OBSERVABLE_INCLUDE(0) rec[-1]
        X 0
        M 0
        DETECTOR rec[-1] rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]
    }
"""
CIRCUITS = {
    "surface": surface(12),
    "color": color(),
    "color with a long loop": generated("color_code:memory_xyz", 3, 50),
    "nested": nested(),
    "nested, with even counts": nested(8, 30),
    "feedback": stim.Circuit(FEEDBACK),
    "period six": stim.Circuit(PERIOD_SIX),
    "no measurement in a loop": stim.Circuit(NO_MEASUREMENT_IN_A_LOOP),
    "random parts of an observable": stim.Circuit(RANDOM_PARTS_OF_AN_OBSERVABLE),
}


def reader_of(bits):
    data = ffi.from_buffer("uint8_t[]", np.packbits(bits, bitorder="little").tobytes())
    return ffi.new("drt_bit_reader *", [data, 0, len(bits)]), data


def converted(program, sweep_bits, measurements, rng):
    storage = ffi.new("uint64_t[]", lib.drt_converter_bytes(program.native) // 8 + 1)
    converter, out = ffi.cast("drt_converter *", storage), ffi.new("uint8_t[]", 2)
    lib.drt_converter_start(program.native, converter)
    reader, _data = reader_of(sweep_bits)
    lib.drt_converter_add_sweep_bits(program.native, converter, reader[0])
    detectors = []
    for piece in in_pieces(measurements, rng, 40):
        (reader, _data), count = reader_of(piece), 16
        while count == 16:
            count = lib.drt_convert(program.native, converter, reader, out, 16)
            detectors += [bool(out[i // 8] >> i % 8 & 1) for i in range(count)]
    return detectors


def random_shots(circuit, rng, shots=4):
    """Any bits at all, with the detectors and the flipped observables that Stim makes of them."""
    sweep_bits = rng.random((shots, circuit.num_sweep_bits)) < 0.5
    measurements = rng.random((shots, circuit.num_measurements)) < 0.5
    by_stim = circuit.compile_m2d_converter().convert(
        measurements=measurements, sweep_bits=sweep_bits, separate_observables=True
    )
    return zip(sweep_bits, measurements, *by_stim, strict=True)


def hold_to_stim(circuit):
    program, rng = MeasurementProgram(circuit, "It"), np.random.default_rng(1)
    for sweep_bits, measurements, detectors, _ in random_shots(circuit, rng):
        assert converted(program, sweep_bits, measurements, rng) == detectors.tolist(), circuit


@pytest.mark.parametrize("name", CIRCUITS)
def test_detectors_are_stims(name):
    hold_to_stim(CIRCUITS[name])


@pytest.mark.parametrize("name", CIRCUITS)
def test_values_differ_from_the_expected_where_stim_sees_a_flip_that_the_decoder_does_not(name):
    stream = StreamDecoder(CIRCUITS[name], effort=1).open_stream()
    for sweep_bits, measurements, _, flips in random_shots(CIRCUITS[name], np.random.default_rng(2)):
        stream.send_sweep_bits(sweep_bits)
        stream.send_measurements(measurements)
        result = stream.observables()
        assert (result.values ^ result.expected).tolist() == (flips ^ result.flips).tolist()


def random_classical_text(rng, depth):
    """Every result is determined, so any of them make a detector."""
    lines = []
    for _ in range(rng.randint(1, 5)):
        a, b = rng.sample(range(3), 2)
        back = rng.randint(1, 3)
        choices = [
            f"X {a}",
            f"CX {a} {b}",
            f"CX sweep[{a}] {b}",
            f"CX rec[-{back}] {a}",
            f"M {a} !{b}",
            f"MR {a}",
        ]
        choices += [f"M {a}\nDETECTOR rec[-1] rec[-{back + 1}]", f"DETECTOR rec[-{back}]"]
        if depth and rng.random() < 0.4:
            choices = [f"REPEAT {rng.randint(1, 12)} {{\n{random_classical_text(rng, depth - 1)}\n}}"]
        lines.append(rng.choice(choices))
    return "\n".join(lines)


def test_random_nested_loops_give_stims_detectors():
    rng = random.Random(1)
    for _ in range(60):
        hold_to_stim(stim.Circuit(f"M 0 1 2\n{random_classical_text(rng, 2)}"))


def test_the_program_does_not_grow_with_the_rounds():
    for make in (surface, lambda rounds: nested(rounds, rounds)):
        short, long = (MeasurementProgram(make(rounds), "It").native for rounds in (100, 10**8))
        assert short.step_count == long.step_count < 150
        assert lib.drt_converter_bytes(short) == lib.drt_converter_bytes(long)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("M 0\nREPEAT 70000 {\nM 0\n}\nDETECTOR rec[-70001]", "70,001 measurements in one look back"),
        ("M 20000\nDETECTOR rec[-1]", "20,001 qubits"),
        ("CX sweep[5000] 0\nM 0\nDETECTOR rec[-1]", "5,001 sweep bits"),
        ("DETECTOR", "measures nothing"),
        ("M 0\nREPEAT 3000000 {\nDETECTOR rec[-1]\n}", "even with its loops folded"),
    ],
)
def test_a_circuit_past_a_limit_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        MeasurementProgram(stim.Circuit(text), "It")


def test_a_loop_that_takes_too_long_to_repeat_is_refused(monkeypatch):
    monkeypatch.setattr("decoder_rt._experiment.measurement_program.MAX_PASSES_RUN", 5)
    with pytest.raises(InputError, match="do not repeat themselves within 5 passes"):
        MeasurementProgram(CIRCUITS["period six"], "It")
