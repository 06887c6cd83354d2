"""The size of a circuit with loops."""

import pytest
import stim

from decoder_rt import InputError, unrolls_within


@pytest.mark.parametrize(
    ("text", "targets"),
    [
        ("H 0 1; TICK; DEPOLARIZE2(0.1) 0 1", 5),
        ("PAULI_CHANNEL_1(0.1, 0.1, 0.1) 0", 1),
        ("H[a tag (with) spaces] 0 1; X_ERROR[b c](0.1) 0", 3),
        ("MPP X0*Z1 Y2", 2),
        ("H 0; REPEAT 3 {; CX 0 1; REPEAT 5 {; M 0; }; }", 22),
        ("REPEAT 1000000000000 {; REPEAT 1000000000000 {; }; }", 10**24),
    ],
)
def test_the_limit_is_exact(text, targets):
    circuit = stim.Circuit(text.replace(";", "\n"))
    assert unrolls_within(circuit, targets=targets, nesting=2)
    assert not unrolls_within(circuit, targets=targets - 1, nesting=2)


def test_loops_that_nest_too_deep_are_refused():
    circuit = stim.Circuit("REPEAT 2 {\n" * 3 + "H 0\n" + "}\n" * 3)
    with pytest.raises(InputError, match="mine nests its loops deeper than the limit of 2"):
        unrolls_within(circuit, targets=100, nesting=2, name="mine")
