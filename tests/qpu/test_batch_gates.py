"""The batch QPU's preparations and gates, beside the tableau QPU's."""

import numpy as np
import pytest
from fault_models import image_of

from decoder_rt import Checks, Decoder, Extraction, InputError, Noise, Session, Settings, load_code
from simulator_bridge import TableauQpu
from simulator_bridge._base.packed_bits import pack
from simulator_bridge._experiments.batch_memory import BatchMemory
from simulator_bridge._qpu.batch_qpu import BatchQpu, CircuitNoise

PERFECT = Noise()


def batch_qpus(extraction, shots):
    rng = np.random.default_rng(1)
    qpus = [BatchQpu(extraction, rng) for _ in range(2)]
    for qpu in qpus:
        qpu.reset(shots)
    return qpus


def syndromes_of(qpu):
    shots = len(qpu.errors)
    return qpu.measure(Checks.BOTH, np.arange(shots), np.zeros((shots, qpu.layout.words), np.uint64))[0]


def logical_results(code, basis, data):
    rows = code.logicals[code.k :, code.n :] if basis == "Z" else code.logicals[: code.k, : code.n]
    bits = np.unpackbits(np.frombuffer(data, np.uint8), count=code.n, bitorder="little")
    return (rows @ bits % 2).tolist()


def run_on_tableau(qpu, gates):
    for gate in gates:
        qpu.cnot(0, 1) if gate == "CNOT" else qpu.gate(0, gate)


@pytest.mark.parametrize("basis", ["X", "Z"])
@pytest.mark.parametrize(
    ("name", "gates"),
    [
        *(("color:5", [gate]) for gate in ("H", "S", "S_DAG", "CNOT", "X", "Y", "Z")),
        ("hamming", ["S", "CNOT", "H"]),
        ("shor", ["CNOT"]),
    ],
)
def test_gates_move_errors_as_in_a_real_state(name, gates, basis):
    """The tableau first undoes the gates, so that without an error every result would be 0."""
    extraction, shots = Extraction.one_flag(load_code(name)), 8
    code, batches = extraction.code, batch_qpus(extraction, shots)
    errors = pack(np.random.default_rng(2).integers(2, size=(2, 2, shots, code.n)))
    for qpu, (x, z) in zip(batches, errors, strict=True):
        qpu.apply(x, z)
    for gate in gates:
        batches[0].cnot(batches[1], PERFECT) if gate == "CNOT" else batches[0].gate(gate, PERFECT)
    syndromes, data = [syndromes_of(qpu) for qpu in batches], [qpu.read_data(basis) for qpu in batches]

    tableau = TableauQpu(extraction, blocks=2, seed=1)
    for shot in range(shots):
        tableau.reset()
        for block in range(2):
            tableau.encode(block, basis)
        run_on_tableau(tableau, [{"S": "S_DAG", "S_DAG": "S"}.get(gate, gate) for gate in reversed(gates)])
        for block in range(2):
            tableau.apply(block, *(mask[shot].tobytes() for mask in errors[block]))
        run_on_tableau(tableau, gates)
        for block in range(2):
            assert tableau.round(block, Checks.BOTH)[0] == syndromes[block][shot].tobytes()
            expected = logical_results(code, basis, tableau.readout(block, basis))
            assert logical_results(code, basis, data[block][shot].tobytes()) == expected


@pytest.mark.parametrize("operation", ["prepare X", "prepare Z", "H", "X", "Y", "CNOT"])
def test_noise_lights_each_check_as_often_as_on_the_tableau(operation):
    extraction, noise, shots = Extraction.one_flag(load_code("steane")), Noise(gate=0.2, prepare=0.05), 600
    batches = batch_qpus(extraction, 20 * shots)
    tableau, from_tableau = TableauQpu(extraction, noise, blocks=2, seed=1), []
    preparation = operation.removeprefix("prepare ") if operation.startswith("prepare") else None
    if preparation:
        batches[0].prepare(preparation, noise)
    elif operation == "CNOT":
        batches[0].cnot(batches[1], noise)
    else:
        batches[0].gate(operation, noise)
    for _ in range(shots):
        tableau.reset()
        for block in range(2):
            tableau.encode(block, "Z")
        tableau.prepare(0, preparation) if preparation else run_on_tableau(tableau, [operation])
        from_tableau.append([tableau.round(block, Checks.BOTH, noisy=False)[0][0] for block in range(2)])
    expected, found = (
        np.unpackbits(rows, axis=1).mean(axis=0)
        for rows in (np.array(from_tableau, np.uint8), np.hstack([syndromes_of(qpu) for qpu in batches]))
    )
    assert found.max() > 0.1
    assert np.all(np.abs(expected - found) <= 4 * np.sqrt(found * (1 - found) / shots))


def test_a_gate_that_the_code_lacks_is_refused():
    shor, five = (batch_qpus(Extraction.one_flag(load_code(name)), 1) for name in ("shor", "five-qubit"))
    with pytest.raises(InputError, match="no transversal H"):
        shor[0].gate("H", PERFECT)
    with pytest.raises(InputError, match="must be one of"):
        shor[0].gate("T", PERFECT)
    for control, target in ((shor[0], shor[0]), five):
        with pytest.raises(InputError, match="two different blocks of a CSS code"):
            control.cnot(target, PERFECT)


class ByFrames(Session):
    """A decoder that offers no batches, so that its blocks are driven one at a time."""

    def __init__(self, decoder):
        super().__init__()
        self._decoder = decoder

    def exchange(self, frame):
        return self._decoder.exchange(frame)

    def close(self):
        self._decoder.close()


def bell_pair_flips(session, tracked):
    rng, noise = np.random.default_rng(1), Noise.uniform(2e-3)
    faults = CircuitNoise(session.extraction, noise, rng)
    with BatchMemory(session, rng, tracked=tracked) as a, BatchMemory(session, rng, tracked=tracked) as b:
        for memory in (a, b):
            memory.start(500)
            memory.prepare("Z", noise)
            memory.cycle(faults)
        a.gate("H", noise)
        a.cnot(b, noise)
        b.gate("S", noise)
        for memory in (a, b):
            memory.cycle(faults)
        return a.finish("Z")[0] ^ b.finish("Z")[0]


@pytest.mark.parametrize("order", ["joint", "xz"])
@pytest.mark.parametrize("tracked", [False, True])
def test_a_bell_pair_survives_and_fails_in_the_same_shots_as_with_single_blocks(tracked, order):
    decoder = Decoder(image_of("steane"), Settings(order=order))
    flips = bell_pair_flips(decoder, tracked)
    assert 0 < flips.sum() < 50
    assert np.array_equal(flips, bell_pair_flips(ByFrames(decoder), tracked))
