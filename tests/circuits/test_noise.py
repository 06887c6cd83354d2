import numpy as np
import pytest
import stim

from decoder_rt import InputError, Noise

NOISE = Noise(gate=0.125, prepare=0.25, measure=0.375, idle=0.5)


@pytest.mark.parametrize(
    ("circuit", "noisy"),
    [
        ("R 0;RX 1;RY 2", "R 0;X_ERROR(0.25) 0;RX 1;Z_ERROR(0.25) 1;RY 2;X_ERROR(0.25) 2"),
        ("M !0;MRX 1", "M(0.375) !0;MRX(0.375) 1;Z_ERROR(0.25) 1"),
        ("CX 0 1 2 3 1 2", "CX 0 1 2 3;DEPOLARIZE2(0.125) 0 1 2 3;CX 1 2;DEPOLARIZE2(0.125) 1 2"),
        ("H 1;TICK;TICK", "H 1;DEPOLARIZE1(0.125) 1;DEPOLARIZE1(0.5) 0;TICK;DEPOLARIZE1(0.5) 0 1;TICK"),
        ("REPEAT 2 {;H 0;}", "H 0;DEPOLARIZE1(0.125) 0;H 0;DEPOLARIZE1(0.125) 0"),
        ("MPP X1*!Z2 Y3;TICK", "MPP(0.375) X1*!Z2 Y3;DEPOLARIZE1(0.5) 0;TICK"),
        ("M 0;CX rec[-1] 1", "M(0.375) 0;CX rec[-1] 1;DEPOLARIZE1(0.125) 1"),
        ("M(0.25) 0", "M(0.4375) 0"),
        ("X_ERROR(0.123456789) 0;MPAD 1;DETECTOR(1,2) rec[-1]",) * 2,
    ],
)
def test_add_to(circuit, noisy):
    assert NOISE.add_to(stim.Circuit(circuit.replace(";", "\n"))) == stim.Circuit(noisy.replace(";", "\n"))


def test_no_noise_changes_nothing():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3)
    assert Noise().add_to(circuit) == circuit.flattened()


@pytest.mark.parametrize("rate", [np.float64(0.00123456789), np.float32(0.25)])
def test_numpy_rates_keep_every_digit(rate):
    noisy = Noise.uniform(rate).add_to(stim.Circuit("MR 0"))
    assert [instruction.gate_args_copy() for instruction in noisy] == [[float(rate)]] * 2


@pytest.mark.parametrize("rate", [-0.1, 0.6, float("nan"), True, "0.1", None])
def test_bad_rates(rate):
    with pytest.raises(InputError, match="idle noise rate must be from 0 to"):
        Noise(idle=rate)


def test_a_gate_on_three_qubits_is_refused():
    with pytest.raises(InputError, match="SPP on 3 qubits"):
        NOISE.add_to(stim.Circuit("SPP X0*X1*X2"))
