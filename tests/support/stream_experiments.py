"""Small experiments that between them have all that a stream must handle, and shots of them."""

import msgpack
import numpy as np
import stim

from decoder_rt import StreamDecoder


def generated(task, distance, rounds, p=0.005):
    noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **noise)


def surface(rounds=40, p=0.005):
    """Two sides, and with enough rounds a loop and many windows."""
    return generated("surface_code:rotated_memory_x", 3, rounds, p)


def color():
    """Hyperedges, in one window."""
    return generated("color_code:memory_xyz", 5, 3)


def nested(outer=9, inner=31):
    """A repetition code with sweep bits, heralds, nested loops and a fault that is likelier than not.

    Each round flips a data qubit, so that a detector is inverted and the observable's value alternates.
    """
    return stim.Circuit(f"""
        CX sweep[0] 0 sweep[1] 2 sweep[2] 4
        CX 0 1 2 3 2 1 4 3
        MR 1 3
        MPAD 0
        REPEAT {outer} {{
            REPEAT {inner} {{
                X 0
                X_ERROR(0.02) 0 2 4
                CX 0 1 2 3 2 1 4 3
                MR(0.02) 1 3
                HERALDED_ERASE(0.03) 2
                DETECTOR rec[-3] rec[-6]
                DETECTOR rec[-2] rec[-5]
                DETECTOR rec[-1]
            }}
            CX sweep[1] 4
            X_ERROR(0.9) 4
        }}
        M(0.02) 0 2 4
        DETECTOR rec[-3] rec[-2] rec[-6]
        DETECTOR rec[-2] rec[-1] rec[-5]
        OBSERVABLE_INCLUDE(0) rec[-3]
        OBSERVABLE_INCLUDE(9) rec[-1]
    """)


def raw_shots(circuit, shots, seed=1):
    """The sweep bits, measurements, detectors and true flips of each shot, the last two by Stim."""
    rng = np.random.default_rng(seed)
    sweep_bits = rng.random((shots, circuit.num_sweep_bits)) < 0.5
    rows = []
    for bits in sweep_bits:
        # Stim's sampler takes every sweep bit as 0, so we write their values into the circuit.
        spare = circuit.num_qubits
        text = f"X {' '.join(str(spare + bit) for bit in np.flatnonzero(bits))}\n{circuit}"
        for bit in range(len(bits)):
            text = text.replace(f"sweep[{bit}]", str(spare + bit))
        rows.append(stim.Circuit(text).compile_sampler(seed=int(rng.integers(1 << 62))).sample(1)[0])
    measurements = np.array(rows)
    converted = circuit.compile_m2d_converter().convert(
        measurements=measurements, sweep_bits=sweep_bits, separate_observables=True
    )
    return sweep_bits, measurements, *converted


def noisy_results(circuit):
    """For each measurement, whether it has a flip rate, or a flip just before it."""
    noisy, before = [], None
    for item in circuit.flattened():
        is_noisy = item.gate_args_copy() or before in ("X_ERROR", "Z_ERROR")
        noisy += [bool(is_noisy) and item.name != "HERALDED_ERASE"] * item.num_measurements
        before = item.name
    return np.array(noisy)


def in_pieces(bits, rng, most):
    start = 0
    while start < len(bits):
        size = int(rng.integers(most + 1))
        yield bits[start : start + size]
        start += size


class _Listener(StreamDecoder):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.exchanges = []

    def exchange(self, frame):
        reply = super().exchange(frame)
        if msgpack.unpackb(frame)[0]:
            self.exchanges.append((frame, reply))
        return reply


def noisy_exchanges(experiment, *, shots=4, seed=1, with_doubts=False):
    """Requests and in-process replies of two streams that take turns, and end closed.

    One is sent measurements, and the other detectors.
    """
    decoder, rng = _Listener(experiment), np.random.default_rng(seed)
    raw, plain = decoder.open_stream(), decoder.open_stream()
    for sweep_bits, measurements, detectors, _ in zip(
        *raw_shots(decoder.experiment, shots, seed), strict=True
    ):
        for piece in in_pieces(sweep_bits, rng, 2):
            raw.send_sweep_bits(piece)
        parts = [np.array_split(bits, 23) for bits in (measurements, detectors)]
        may_doubt = iter(np.array_split(noisy_results(decoder.experiment), 23))
        for results, events in zip(*parts, strict=True):
            doubts = rng.random(len(results)) ** 4 / 2 * next(may_doubt)
            raw.send_measurements(results, doubts=doubts if with_doubts else None)
            plain.send_detectors(events)
        raw.observables()
        plain.observables()
    raw.close()
    decoder.reclaim(plain.id)
    return decoder.exchanges
