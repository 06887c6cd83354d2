"""The emulator's heralded faults and soft results, against their definitions and against Stim."""

import numpy as np
import pytest
import stim
from habits import circuit, superdense_steane

from decoder_rt import Checks, Extraction, InputError, Noise, Site, load_code
from decoder_rt._circuits.description import describe, extraction_from
from simulator_bridge import Evidence
from simulator_bridge._qpu.batch_evidence import BatchEvidence
from simulator_bridge._qpu.batch_qpu import BatchQpu, CircuitNoise
from simulator_bridge._qpu.evidence import soft_results
from simulator_bridge._qpu.round_evidence import RoundEvidence
from simulator_bridge._qpu.tableau_evidence import EvidenceQpu

STEANE = Extraction.one_flag(load_code("steane"))
SHOTS = 40_000


def source(extraction, noise, seed=1, **evidence):
    return RoundEvidence(extraction, noise, Evidence(**evidence), np.random.default_rng(seed))


def batch_round(rounds, shots):
    """The bits of each shot's message, and its evidence."""
    extraction, rng, rows = rounds.extraction, np.random.default_rng(2), np.arange(shots)
    qpu, plain = BatchQpu(extraction, rng), CircuitNoise(rounds.plain_extraction, rounds.plain_noise, rng)
    qpu.reset(shots)
    effects, known = BatchEvidence(rounds)(Checks.BOTH, shots)
    message = qpu.measure(Checks.BOTH, rows, effects ^ plain(Checks.BOTH, rows))
    sizes = extraction.syndrome_bits, extraction.flag_bits
    bits = [
        np.unpackbits(part, axis=1, count=size, bitorder="little")
        for part, size in zip(message, sizes, strict=True)
    ]
    return np.hstack(bits), known


def assert_alike(counts, expected):
    assert (np.abs(counts - expected) <= 5 * np.sqrt(counts + expected)).all()


def test_an_erased_gate_heralds_all_its_qubits_and_gets_any_pauli_alike():
    rounds = source(STEANE, Noise.uniform(0.1), erasure=0.3)
    assert rounds.plain_noise == Noise(gate=0.1 * 0.7, prepare=0.1, measure=0.1)
    struck, known = rounds.draw(Checks.Z, SHOTS)
    is_gate = [
        site.checks == Checks.Z and effects.operation in ("CX", "H")
        for site, effects in zip(STEANE.sites, STEANE.site_effects, strict=True)
    ]
    assert_alike(known.heralds.sum(axis=0), 0.03 * SHOTS * np.array(is_gate))
    assert known.heralds[struck.shots, struck.sites].all() and not known.heralds[:, ~np.array(is_gate)].any()
    paulis = np.zeros(known.heralds.shape, dtype=int)
    np.add.at(paulis, (struck.shots, struck.sites), 1 << struck.kinds)
    firsts = np.flatnonzero(
        [a[:2] == b[:2] and a.after for a, b in zip(STEANE.sites, STEANE.sites[1:], strict=False)]
    )
    assert (known.heralds[:, firsts] == known.heralds[:, firsts + 1]).all()
    pairs = (4 * paulis[:, firsts] + paulis[:, firsts + 1])[known.heralds[:, firsts]]
    assert_alike(np.bincount(pairs), np.full(16, len(pairs) / 16))


@pytest.mark.parametrize("rate", [0.01, 0.2])
def test_soft_results_keep_the_flip_rate_and_their_doubts_are_true(rate):
    wrong, doubts = soft_results((SHOTS, 10), rate, np.random.default_rng(1))
    assert_alike(wrong.sum(), rate * wrong.size)
    bins = np.digitize(doubts.ravel(), [1e-3, 1e-2, 0.05, 0.1, 0.2, 0.3, 0.4])
    assert_alike(np.bincount(bins, wrong.ravel()), np.bincount(bins, doubts.ravel()))


def test_a_bit_of_several_results_is_doubted_as_often_as_it_is_wrong():
    extraction = Extraction.from_stim(circuit("RX 3; R 4 5; CX 3 4; CZ 3 0 4 1; MX 3 4; CX 1 5 2 5; M 5"))
    assert sorted(len(parity.measurements) for parity in extraction.stages[0].syndrome.values()) == [1, 2]
    bits, known = batch_round(source(extraction, Noise(measure=0.15), soft=True), SHOTS)
    for wrong, doubts in zip(bits.T, known.doubts.T, strict=True):
        bins = np.digitize(doubts, [0.03, 0.1, 0.3])
        assert_alike(np.bincount(bins, wrong), np.bincount(bins, doubts))


def test_a_rounds_own_heralds_go_with_its_bits_as_in_stim():
    text = """R 3 4; HERALDED_ERASE(0.2) 0; PAULI_CHANNEL_1(0.1, 0, 0) 1; CX 0 3 1 3
    HERALDED_PAULI_CHANNEL_1(0.05, 0.1234567, 0, 0.02) 1 3; CX 1 4 2 4; M(0.01) 3 4"""
    # As a client has it, with its rates rounded.
    extraction = extraction_from(describe(Extraction.from_stim(circuit(text))))
    bits, known = batch_round(source(extraction, Noise()), SHOTS)
    sites = [
        extraction.site_at(Checks.BOTH, herald.after, herald.qubit) for herald in extraction.stages[0].heralds
    ]
    ours = np.hstack([known.heralds[:, sites], bits])
    stims = circuit(text).compile_sampler(seed=1).sample(SHOTS)
    assert_alike(*(np.bincount(rows @ (1 << np.arange(5)), minlength=32) for rows in (ours, stims)))


@pytest.mark.parametrize("extraction", [STEANE, Extraction.one_flag(load_code("five-qubit"))])
def test_both_qpus_make_the_same_messages_of_the_same_draws(extraction):
    def rounds():
        return source(extraction, Noise(gate=0.05, measure=0.05), erasure=1, soft=True)

    tableau, evident, batch = EvidenceQpu(rounds()), BatchEvidence(rounds()), BatchQpu(extraction, None)
    tableau.encode(0, "Z")
    batch.reset(1)
    seen = set()
    for _ in range(60):
        effects, known = evident(Checks.BOTH, 1)
        message = tuple(part.tobytes() for part in batch.measure(Checks.BOTH, np.arange(1), effects))
        assert tableau.round(0, Checks.BOTH) == message
        assert all(map(np.array_equal, tableau.known, known))
        seen.add(message)
    assert len(seen) > 20


def test_an_erasure_in_a_transversal_gate_is_heralded_with_the_next_message():
    qpu = EvidenceQpu(source(STEANE, Noise(gate=0.2), erasure=1), blocks=2, seed=1)
    hz, errors = STEANE.code.hz, 0
    for _ in range(40):
        qpu.reset()
        qpu.encode(0, "Z")
        qpu.encode(1, "Z")
        qpu.gate(0, "S")
        qpu.cnot(0, 1)
        data = np.unpackbits(np.frombuffer(qpu.readout(1, "Z"), np.uint8), count=7, bitorder="little")
        erased = qpu.known.of_shot(0).get("heralds", [])
        # A check that touches no erased qubit must hold.
        assert not (hz[~hz[:, erased].any(axis=1)] @ data % 2).any()
        errors += (hz @ data % 2).any()
        qpu.round(0, Checks.Z, noisy=False)
        sites = [STEANE.sites[number] for number in qpu.known.of_shot(0).get("heralds", [])]
        assert sites == [Site(Checks.Z, 0, qubit) for qubit in erased]
    assert errors > 10


def test_a_message_gets_no_more_heralds_than_it_holds(caplog):
    _, known = source(STEANE, Noise(gate=0.5), erasure=1).draw(Checks.BOTH, 100)
    assert known.heralds.sum(axis=1).max() == 32 and "holds 32 heralds" in caplog.text


def test_a_round_with_its_own_noise_takes_no_share_of_erasures():
    own = Extraction.from_stim(Noise.uniform(1e-3).add_to(superdense_steane() + stim.Circuit("TICK")))
    with pytest.raises(InputError, match="has its own noise"):
        source(own, Noise.uniform(1e-3), erasure=0.5)
