"""Rounds as labs write them: what is read from each, and what is said of those that are no round."""

import os

import pytest
import stim
from habits import INPUTS, MUTUAL_FLAGS, STEANE_FACES, circuit, without_resets
from services import run

from decoder_rt import Checks, Code, Decoder, Extraction, InputError, Noise, load_code

BODY = "R 4 5;H 4;CX 4 0 4 1 4 2 4 3;CX 0 5 1 5 2 5 3 5;H 4;M 4 5;"
BACKWARDS = "R 5 4;H 4;CX 3 5 2 5 1 5 0 5;CX 4 3 4 2 4 1 4 0;H 4;M 5 4;"
Z_ONLY = "R 5;CX 0 5 1 5 2 5 3 5;M 5;"
X_ONLY = "RX 4;CX 4 0 4 1 4 2 4 3;MX 4;"
PREPARE, READ_OUT = "R 0 1 2 3;", "M 0 1 2 3;"
PERFECT = "MPP X0*X1*X2*X3 Z0*Z1*Z2*Z3 X0*X1*X9;"


def effects(extraction):
    return {fault[:4] for fault in extraction.faults(Checks.BOTH)}


@pytest.mark.parametrize(
    "name",
    [
        "bell_pair_byproduct.stim",
        "erasure.stim",
        "hash_in_tag.stim",
        "last_round_differs.stim",
        "long_memory.stim",
        "no_reset.stim",
        "round.qasm",
        "sweep_prep.stim",
    ],
)
def test_rounds_of_the_four_qubit_code(capsys, name):
    _, result, _ = run(capsys, "verify", "--extraction", INPUTS / name)
    assert (result["n"], result["k"], result["distance"]) == (4, 2, {"X": 2, "Z": 2})
    assert result["effective_distance"] == {"X": 1, "Z": 1}
    extraction = Extraction.from_stim(INPUTS / name)
    assert (extraction.syndrome_bits, extraction.flag_bits) == (2, 0)
    assert Decoder(extraction).extraction.stages == extraction.stages  # By way of the reply to hello.


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gauge.stim", "gauge operators"),
        ("xyz_cycle.stim", "change from round to round"),
        ("model.dem", "detector error model"),
    ],
)
def test_what_is_no_repeated_round(capsys, name, cause):
    status, _, message = run(capsys, "verify", "--extraction", INPUTS / name)
    assert status == 2
    assert cause in message
    assert "--experiment" in message


@pytest.mark.parametrize("rounds", [2, 3, 6])
def test_stims_colour_code_changes_its_checks(rounds):
    with pytest.raises(InputError, match="change from round to round"):
        Extraction.from_stim(stim.Circuit.generated("color_code:memory_xyz", distance=3, rounds=rounds))


def test_a_byproduct_is_tracked_with_or_without_its_correction(caplog):
    plain = stim.Circuit.from_file(INPUTS / "bell_pair_byproduct.stim")
    (stage,) = Extraction.from_stim(plain).stages
    ((pauli, when),) = stage.byproducts
    assert (pauli, when.measurements, when.inverted) == ("X2*X3", (1,), False)
    assert plain.has_flow(stim.Flow("Z0*Z2 -> Z0*Z2 xor rec[1]"))
    corrected = Extraction.from_stim(plain + circuit("CX rec[-1] 2 rec[-1] 3"))
    assert corrected.stages == (stage,)
    assert "must not apply them" in caplog.text
    assert "X2*X3 if m[1]" in corrected.to_stim()


def test_a_syndrome_bit_of_an_unreset_ancilla_is_this_result_plus_the_last():
    block = Decoder(Extraction.from_stim(INPUTS / "no_reset.stim")).open(tracked=True)
    results = [0b00, 0b10, 0b00, 0b10, 0b10, 0b11]
    frames = [block.round(bytes([bits]), b"") for bits in results]
    syndromes = [(stop.z[0].bit_count() % 2) | (stop.x[0].bit_count() % 2) << 1 for stop in frames]
    assert syndromes == [now ^ last for now, last in zip(results, [0, *results], strict=False)]


def test_an_unreset_ancilla_that_serves_several_checks_gives_the_same_checks():
    unreset, reset = map(Extraction.from_stim, (without_resets(MUTUAL_FLAGS), MUTUAL_FLAGS))
    assert unreset.code.checks.tolist() == reset.code.checks.tolist()
    assert unreset.stages[0].syndrome[2].measurements == (2, 4)


def test_heralds_are_known_and_are_neither_checks_nor_flags():
    extraction = Extraction.from_stim(INPUTS / "erasure.stim")
    (stage,) = extraction.stages
    assert stage.heralds == tuple((qubit, 2, (0.0025,) * 4) for qubit in range(4))
    assert [stage.syndrome[bit].measurements for bit in (0, 1)] == [(0,), (1,)]
    memory = circuit("MPP X0*X1*X2*X3 Z0*Z1*Z2*Z3") + stim.Circuit.from_file(INPUTS / "erasure.stim")
    memory += circuit("DETECTOR rec[-1] rec[-7]")
    (error,) = memory.detector_error_model(approximate_disjoint_errors=True)
    ours = sum(f.probability for f in extraction.faults(Checks.BOTH, Noise()) if f.syndrome & 0b10)
    assert ours == pytest.approx(error.args_copy()[0], rel=0.03)


@pytest.mark.parametrize(
    "text",
    [
        PREPARE + BODY + READ_OUT,
        PREPARE + BODY.replace("M 4 5", "M 4 0 1 2 3 5"),
        PREPARE + BODY + BACKWARDS + READ_OUT,
        PREPARE + BACKWARDS + BODY * 3 + READ_OUT,
        PREPARE + Z_ONLY + BODY * 3 + Z_ONLY + READ_OUT,
        PREPARE + Z_ONLY + "REPEAT 1000000000000 {;" + BODY + "};" + BACKWARDS + READ_OUT,
        PREPARE + "REPEAT 100000 {;REPEAT 100000 {;" + BODY + "};};" + READ_OUT,
        PREPARE + "CX sweep[0] 0;" + BODY + READ_OUT,
        PERFECT + BODY + PERFECT,
        "H 9;" + PERFECT + "REPEAT 5 {;" + BODY + "};" + PERFECT,
        PREPARE + "H 0;CX 0 1 0 2 0 3;R 6;CX 0 6 1 6;M 6;REPEAT 5 {;" + BODY + "};" + READ_OUT,
        PREPARE + BODY + BODY.replace("M 4 5", "H 0 1 2 3;M 4 5 0 1 2 3"),
    ],
)
@pytest.mark.parametrize("numbers", [range(10), (11, 3, 8, 14, 0, 9, 5, 1, 2, 7)])
def test_the_round_inside_an_experiment(text, numbers):
    def renumbered(text):
        words = text.replace(";", " ; ").replace("*", " * ").split()
        for index, word in enumerate(words):
            if word.lstrip("XZ").isdecimal() and words[index - 1] != "REPEAT":
                words[index] = word[:-1] + str(numbers[int(word[-1])])
        return circuit(" ".join(words))

    assert effects(Extraction.from_stim(renumbered(text))) == effects(Extraction.from_stim(renumbered(BODY)))


def test_a_loop_inside_a_round_is_not_the_round():
    for text in (
        "REPEAT 5 {;" + X_ONLY + "};" + Z_ONLY,
        "REPEAT 2 {;REPEAT 5 {;" + X_ONLY + "};" + Z_ONLY + "}",
    ):
        extraction = Extraction.from_stim(circuit(text))
        assert (extraction.code.k, extraction.flag_bits) == (2, 4)


def test_one_flagged_round_between_preparation_and_readout():
    round_ = stim.Circuit(Extraction.one_flag(load_code("steane"), interleaved=True).to_stim(Checks.Z))
    memory = circuit("R 0 1 2 3 4 5 6") + round_ + circuit("M 0 1 2 3 4 5 6")
    assert effects(Extraction.from_stim(memory)) == effects(Extraction.from_stim(round_))


@pytest.mark.parametrize("task", ["repetition_code:memory", "surface_code:rotated_memory_x"])
def test_stims_memories_give_one_round_whatever_their_length(task):
    memories = [stim.Circuit.generated(task, distance=3, rounds=rounds) for rounds in (1, 2, 10**15)]
    first, *others = (Extraction.from_stim(memory) for memory in memories)
    assert all(effects(other) == effects(first) for other in others)
    assert effects(Extraction.from_stim(memories[2], Code(first.code.checks))) == effects(first)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (X_ONLY + "MPP Z0*Z1*Z2*Z3", "uses MPP in its round"),
        (PREPARE + "REPEAT 3 {;" + X_ONLY + "MPP Z0*Z1*Z2*Z3;};" + READ_OUT, "uses MPP in its round"),
        (X_ONLY + "CX sweep[0] 1;" + Z_ONLY, "uses a sweep bit in its round"),
        ("REPEAT 4 {;CX 0 1 2 3;M 1 3;CX 1 0 3 2;M 0 2;}", "mid-out"),
    ],
)
def test_what_only_an_experiment_may_hold(text, cause):
    with pytest.raises(InputError, match=f"{cause}.*--experiment"):
        Extraction.from_stim(circuit(text))


def test_a_result_that_is_in_no_check_is_sent_as_a_random_flag():
    (stage,) = Extraction.from_stim(without_resets(MUTUAL_FLAGS)).stages
    assert (len(stage.unreset), stage.random_flags) == (2, 0)
    (stage,) = Extraction.from_stim(MUTUAL_FLAGS + circuit(f"RX 9;CX 9 {STEANE_FACES[0][0]};M 9")).stages
    assert (stage.random_flags, stage.flags[0].measurements) == (1, (6,))


@pytest.mark.parametrize("name", [b"caf\xe9", b"two\nlines"])
def test_awkward_file_names(capsys, caplog, tmp_path, name):
    for option, source in (("--extraction", "long_memory.stim"), ("--code", "minus_one.mtx")):
        path = tmp_path / os.fsdecode(name)
        path.write_bytes((INPUTS / source).read_bytes())
        status, result, _ = run(capsys, "table", option, path, "--no-cache")
        assert (status, result["t"]) == (0, 0)
        status, _, error = run(capsys, "table", option, path / "missing")
        assert (status, error.removesuffix("\n").isprintable()) == (2, True)
    assert caplog.messages
    assert all(message.isprintable() for message in caplog.messages)
