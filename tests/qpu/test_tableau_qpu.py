from pathlib import Path

import pytest
import stim

from decoder_rt import Checks, Extraction, InputError, Noise, load_code
from simulator_bridge import PauliFault, TableauQpu

TWO_FLAGS = Path(__file__).parents[2] / "examples" / "steane_two_flags.stim"


def one_flag(name):
    return Extraction.one_flag(load_code(name))


def inverted_steane():
    """Every ancilla is flipped just before it is measured."""
    lines = []
    for instruction in stim.Circuit(one_flag("steane").to_stim()):
        lines += [str(instruction).replace("M", "X")] * (instruction.name == "M") + [str(instruction)]
    extraction = Extraction.from_stim(stim.Circuit("\n".join(lines)), load_code("steane"))
    assert all(parity.inverted for stage in extraction.stages for parity in stage.syndrome.values())
    return extraction


def number(packed):
    return int.from_bytes(packed, "little")


@pytest.mark.parametrize(
    "make",
    [
        lambda: one_flag("steane"),
        lambda: one_flag("five-qubit"),
        lambda: Extraction.from_stim(TWO_FLAGS),
        inverted_steane,
    ],
)
def test_injected_faults_have_the_effects_that_stim_derives(make):
    extraction = make()
    qpu = TableauQpu(extraction, blocks=2, seed=1)

    def effect(faults):
        qpu.reset(faults=faults)
        qpu.encode(1, "Z")
        return tuple(map(number, (*qpu.round(1, Checks.BOTH), qpu.round(1, Checks.BOTH)[0])))

    assert effect([]) == (0, 0, 0)
    steps = qpu.steps[: len(extraction.stages)]
    seen = {effect([fault]) for index, step in enumerate(steps) for fault in step.single_faults(index)}
    derived = {
        (fault.syndrome, fault.flags, fault.left_syndrome)
        for fault in extraction.faults(Checks.BOTH, Noise.uniform(1e-3))
    }
    assert seen | {(0, 0, 0)} == derived | {(0, 0, 0)}


def test_outcomes_are_random_seeded_and_last_through_a_long_shot():
    def syndromes(seed):
        qpu = TableauQpu(one_flag("color:5"), seed=seed)
        qpu.prepare(0, "Z")
        return {qpu.round(0, Checks.BOTH)[0] for _ in range(70)}

    assert len(syndromes(1)) == 1
    assert syndromes(1) == syndromes(1) != syndromes(2)


@pytest.mark.parametrize("name", ["steane", "color:5", "color:7"])
def test_s_is_the_logical_s_and_not_its_inverse(name):
    extraction = one_flag(name)
    code = extraction.code
    x, z = (stim.PauliString.from_numpy(xs=r[: code.n] > 0, zs=r[code.n :] > 0) for r in code.logicals)
    qpu = TableauQpu(extraction, seed=1)
    for gate, sign in (("S", 1), ("S_DAG", -1)):
        qpu.encode(0, "X")
        qpu.gate(0, gate)
        assert not any(map(number, qpu.round(0, Checks.BOTH)))
        assert qpu._simulator.peek_observable_expectation(stim.PauliString(2) + 1j * x * z) == sign


def test_own_noise_replaces_the_model_and_none_turns_it_off():
    noisy = Extraction.from_stim(stim.Circuit(one_flag("steane").to_stim(noise=Noise(measure=0.3))))
    for noise, expected in ((Noise(), True), (None, False)):
        qpu = TableauQpu(noisy, noise, seed=1)
        qpu.encode(0, "Z")
        assert any(number(qpu.round(0, Checks.BOTH)[0]) for _ in range(10)) == expected


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (PauliFault(0, 999, "X0"), "lies outside"),
        (PauliFault(0, 1, flip=True), "follows no measurement"),
        (PauliFault(0, 1, "X9"), "acts outside"),
        (PauliFault(0, 1, "Q1"), "not a Pauli operator"),
        (PauliFault(-1, 0, "X0"), "too late"),
    ],
)
def test_a_fault_that_does_not_fit_is_refused(fault, cause):
    qpu = TableauQpu(one_flag("steane"))
    with pytest.raises(InputError, match=cause):
        qpu.inject([fault])
        qpu.round(0, Checks.X)
