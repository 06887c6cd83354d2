import random

import numpy as np
import pytest
import stim
from distances import ROOT, SHARED_CODES, anticommutation, effective_distances, needs_shared

from decoder_rt import Checks, Code, Decoder, Extraction, InputError, Noise, Parity, Settings, load_code
from simulator_bridge import run_memory

TWO_FLAGS = ROOT / "examples" / "steane_two_flags.stim"
FOUR = Code.from_paulis(["XXXX", "ZZZZ"])
X_CHECK = "RX 4;CX 4 0 4 1 4 2 4 3;MX 4;"
Z_CHECK = "R 5;CX 0 5 1 5 2 5 3 5;M 5;"


def circuit(text):
    return stim.Circuit(text.replace(";", "\n"))


def assert_messages_are_right(extraction):
    """On a real state with an error, the stages give that error's syndrome and no flag, round after round."""
    code, rng = extraction.code, np.random.default_rng(0)
    checks = [stim.PauliString.from_numpy(xs=row[: code.n] > 0, zs=row[code.n :] > 0) for row in code.checks]
    for seed in range(5):
        simulator = stim.TableauSimulator(seed=seed)
        state = stim.Tableau.from_stabilizers(checks, allow_redundant=True, allow_underconstrained=True)
        simulator.do_tableau(state, range(code.n))
        error = rng.integers(2, size=2 * code.n)
        simulator.do(stim.PauliString.from_numpy(xs=error[: code.n] > 0, zs=error[code.n :] > 0))
        syndrome = anticommutation([error], code.checks)[0]
        for stage in extraction.stages[::-1] * 2:
            simulator.do(stage.circuit)
            results = simulator.current_measurement_record()[-stage.circuit.num_measurements :]
            for parities, expected in ((stage.syndrome, syndrome), (stage.flags, [0] * extraction.flag_bits)):
                for bit, parity in parities.items():
                    assert (sum(results[i] for i in parity.measurements) + parity.inverted) % 2 == expected[
                        bit
                    ]
    assert sorted(bit for stage in extraction.stages for bit in stage.syndrome) == list(range(len(checks)))


def test_two_flags_a_check():
    extraction = Extraction.from_stim(TWO_FLAGS, load_code("steane"))
    assert [stage.checks for stage in extraction.stages] == [Checks.X, Checks.Z]
    assert (extraction.flag_bits, extraction.x_flags, extraction.has_own_noise) == (12, 6, False)
    assert max(fault.flags.bit_count() for fault in extraction.faults(Checks.BOTH)) == 2
    assert effective_distances(extraction) == (3, 3)
    assert_messages_are_right(extraction)


def test_without_its_flags_the_same_round_loses_distance():
    lines = [line for line in TWO_FLAGS.read_text().splitlines() if not {"8", "9"} & set(line.split())]
    extraction = Extraction.from_stim(stim.Circuit("\n".join(lines)))
    assert (extraction.flag_bits, effective_distances(extraction)) == (0, (2, 2))


def test_z_checks_first_give_one_stage_with_the_x_flags_first():
    x_half, z_half = Extraction.from_stim(TWO_FLAGS).stages
    extraction = Extraction.from_stim(z_half.circuit + x_half.circuit)
    (stage,) = extraction.stages
    assert (stage.checks, extraction.x_flags, stage.flags[0]) == (Checks.BOTH, 6, Parity((10,)))
    assert effective_distances(extraction) == (3, 3)
    assert_messages_are_right(extraction)


@needs_shared
@pytest.mark.parametrize("code", [None, load_code("steane")])
def test_public_memory_experiment(code, caplog):
    extraction = Extraction.from_stim(SHARED_CODES / "challenge_steane_flagged_z.stim", code)
    assert "repeats a round 3 times" in caplog.text
    assert (extraction.code.n, extraction.flag_bits, extraction.x_flags) == (7, 24, 12)
    assert extraction.has_own_noise
    assert effective_distances(extraction) == (3, 3)
    assert_messages_are_right(extraction)


@pytest.mark.parametrize("basis", "xz")
@pytest.mark.parametrize("rounds", [2, 50])
def test_stims_surface_code(basis, rounds, caplog):
    task = f"surface_code:rotated_memory_{basis}"
    memory = stim.Circuit.generated(task, distance=5, rounds=rounds, after_reset_flip_probability=0.125)
    extraction = Extraction.from_stim(memory)
    assert "renumbered" in caplog.text
    assert (extraction.code.n, extraction.code.k, effective_distances(extraction)) == (25, 1, (5, 5))
    assert_messages_are_right(extraction)
    # The noise of the reset that ends each round belongs to the next round's results.
    faults = extraction.faults(Checks.BOTH, Noise.uniform(0.01))
    assert sorted(faults) == [(1 << bit, 0, 0, 0, 0.125) for bit in range(24)]


def test_one_round_between_preparation_and_readout(caplog):
    memory = circuit(f"R 0 1 2 3;H 0 1 2 3;X_ERROR(0.1) 0;TICK;{X_CHECK}{Z_CHECK}H 0 1 2 3;M 0 1 2 3")
    extraction = Extraction.from_stim(memory, FOUR)
    assert "without that" in caplog.text
    assert not extraction.has_own_noise
    assert_messages_are_right(extraction)
    assert Extraction.from_stim(memory).stages == extraction.stages


def test_cat_states_give_parities_and_signs():
    cat = "RX 4;R 5 6;CX 4 5 4 6 5 6;X 6;M !6;CX 4 0 4 1 5 2 5 3;Z 4;MX 4 5;"
    extraction = Extraction.from_stim(circuit(cat + Z_CHECK))
    x_half, _ = extraction.stages
    assert x_half.syndrome == {0: Parity((1, 2), inverted=True)}
    assert x_half.flags == {0: Parity((0,), inverted=True)}
    assert_messages_are_right(extraction)


def test_a_flag_can_be_a_parity_of_random_results():
    flagged = "RX 4 8;R 6;CX 4 0 4 6 4 1 4 2 4 6 4 3 8 6;MX 4;M 6 8;"
    extraction = Extraction.from_stim(circuit(flagged + Z_CHECK), FOUR)
    assert extraction.stages[0].flags == {0: Parity((1, 2))}
    assert_messages_are_right(extraction)


def test_one_ancilla_reset_by_its_measurements():
    extraction = Extraction.from_stim(circuit("H 4;CX 4 0 4 1 4 2 4 3;H 4;MR 4;CX 0 4 1 4 2 4 3 4;MR 4"))
    assert [stage.circuit[0].name for stage in extraction.stages] == ["R", "R"]
    assert_messages_are_right(extraction)


def test_checks_that_are_products_of_what_is_measured():
    steane = load_code("steane")
    rows = np.vstack([steane.hx[0] ^ steane.hx[1], steane.hx[1:], steane.hx[0] ^ steane.hx[2]])
    extraction = Extraction.from_stim(TWO_FLAGS, Code.css(rows, steane.hz))
    assert (extraction.stages[0].syndrome[0], extraction.flag_bits) == (Parity((0, 3)), 12)
    assert_messages_are_right(extraction)


def test_a_repeated_check_gives_a_flag(caplog):
    extraction = Extraction.from_stim(circuit(X_CHECK + Z_CHECK + X_CHECK), FOUR)
    assert extraction.stages[0].flags == {0: Parity((0, 2))}
    assert "more than once" in caplog.text


def test_own_noise_is_kept_apart_and_exactly():
    noisy = f"E(0.123456789) X0 Z1;{X_CHECK}DEPOLARIZE1(0.1) 5 6;{Z_CHECK}".replace("M 5", "M(0.25) 5")
    extraction = Extraction.from_stim(circuit(noisy + "DETECTOR rec[-1]"), FOUR)
    assert [stage.circuit for stage in extraction.stages] == [circuit(X_CHECK), circuit(Z_CHECK)]
    assert extraction.stages[0].noisy_circuit == circuit(f"E(0.123456789) X0 Z1;{X_CHECK}")
    assert extraction.faults(Checks.Z, Noise()) == [(0b10, 0, 0, 0, 0.25)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (X_CHECK, r"does not measure Z0\*Z1\*Z2\*Z3, check 1.*It measures X0\*X1\*X2\*X3"),
        (X_CHECK + Z_CHECK.replace("R 5;", "") + "CX 5 0", "qubit 5 without resetting"),
        (X_CHECK + Z_CHECK + "R 6;CX 0 6 1 6;M 6", r"measures Z0\*Z1, which is not a product"),
        (X_CHECK + Z_CHECK + "SWAP 0 1 1 2", "does not preserve the logical operator"),
        (X_CHECK + Z_CHECK + "S 0", "does not preserve the check X0"),
        (X_CHECK + "M 2;" + Z_CHECK, "measures qubit 2 during the round"),
        ("R 2;" + X_CHECK + Z_CHECK, "resets qubit 2 during the round"),
        ("MPP X0*X1*X2*X3", "uses MPP"),
        ("DEPOLARIZE1(0.9) 0;" + X_CHECK + Z_CHECK, "cannot analyse the noise"),
        ("", "measures no ancilla"),
    ],
)
def test_what_is_not_a_round(text, cause):
    with pytest.raises(InputError, match=cause):
        Extraction.from_stim(circuit(text), FOUR)


def test_files(tmp_path):
    path = tmp_path / "round.stim"
    path.write_bytes(TWO_FLAGS.read_text().replace("\n", " \r\n").encode("utf-16"))
    assert Extraction.from_stim(path).fingerprint == Extraction.from_stim(str(TWO_FLAGS)).fingerprint
    path.write_text("R 1\nTOFFOLI 0 1 2")
    with pytest.raises(InputError, match=r"round\.stim, line 2 is not valid Stim"):
        Extraction.from_stim(path)
    with pytest.raises(InputError, match="taken as a path"):
        Extraction.from_stim("R 1\nM 1")


def test_whatever_is_accepted_after_random_edits_is_a_round():
    rng, accepted = random.Random(3), 0
    for _ in range(100):
        lines = (
            (X_CHECK + Z_CHECK).replace("CX 4 0 4 1", "CX 4 0;CX 4 1;CX").replace("2 5", "2 5;CX").split(";")
        )
        for _ in range(rng.randint(1, 3)):
            gate = rng.choice(["H", "S", "Y", "R", "RY", "M", "MRX", "MY", "CX", "CZ", "SWAP"])
            qubits = rng.sample([0, 4, 5, 6], 2 if stim.gate_data(gate).is_two_qubit_gate else 1)
            lines.insert(rng.randrange(len(lines) + 1), f"{gate} {' '.join(map(str, qubits))}")
        try:
            extraction = Extraction.from_stim(circuit(";".join(lines)), rng.choice([FOUR, None]))
        except InputError:
            continue
        accepted += 1
        if extraction.tracking:
            decoder = Decoder(extraction, Settings(max_blocks=1, history=False))
            result = run_memory(decoder, Noise(), shots=3, cycles=3, qpu="tableau", seed=0)
            assert (result.errors, result.guesses) == (0, 0)
        else:
            assert_messages_are_right(extraction)
        assert extraction.faults(Checks.BOTH)
    assert accepted > 20
