"""What a block's history gains from both sides' evidence, and what it must not lose."""

from itertools import combinations, product

import numpy as np
import pytest
from fault_models import image_of
from services import ROOT

from decoder_rt import Decoder, Image


def result_after(decoder, x_errors, z_errors, basis="Z"):
    """Of a block that gets these errors between two faultless cycles."""
    code = decoder.extraction.code
    x, z = (np.isin(range(code.n), qubits).astype(np.uint8) for qubits in (x_errors, z_errors))
    syndrome = np.concatenate([code.hx @ z % 2, code.hz @ x % 2])
    block = decoder.open(tracked=True)
    for bits in (0 * syndrome, syndrome):
        while not block.round(bits, [0] * decoder.info["flag_bits"]):
            pass
    result = block.readout(basis, x if basis == "Z" else z)
    block.close()
    return result


def lightest_logical(code):
    """The qubits of one, by brute force."""
    logical = code.logicals[code.k, code.n :]
    for weight in range(1, code.n + 1):
        for qubits in combinations(range(code.n), weight):
            if not (code.hz[:, qubits].sum(axis=1) % 2).any() and logical[list(qubits)].sum() % 2:
                return qubits
    raise AssertionError


def test_an_x_error_and_a_z_error_are_both_corrected():
    """One Y error and one X error would look the same, and are as few. But each side has its own t."""
    decoder = Decoder(image_of("steane"))
    for x, z, basis in product(range(7), range(7), "ZX"):
        assert result_after(decoder, [x], [z], basis).logical == 0, (x, z)


def test_the_z_errors_tell_which_x_errors_happened():
    """Four of a logical's seven qubits look like the other three. One more error keeps the guard out."""
    decoder = Decoder(image_of("color:7"))
    code = decoder.extraction.code
    support = np.flatnonzero(code.logicals[0, : code.n])
    assert len(support) == 7
    halves = list(combinations(support, 4))
    assert 0 not in support
    alone = sum(result_after(decoder, [*half, 0], []).logical for half in halves)
    told = sum(result_after(decoder, [*half, 0], half[1:]).logical for half in halves)
    assert alone > 0.8 * len(halves) and told < 0.5 * len(halves), (alone, told)


def test_an_image_of_version_1_still_corrects_each_side():
    decoder = Decoder(Image.load(ROOT / "tests" / "released" / "1.0" / "steane-exact.drt"))
    assert [result_after(decoder, [qubit], [qubit]).logical for qubit in range(7)] == [0] * 7


@pytest.mark.parametrize("name", ["steane", "color:5"])
def test_an_erased_logical_is_a_coin_toss_though_nothing_is_lit(name):
    decoder = Decoder(image_of(name))
    code = decoder.extraction.code
    qubits = lightest_logical(code)
    whole, short = (decoder.open().readout("Z", [0] * code.n, heralds=lost) for lost in (qubits, qubits[:-2]))
    assert whole.error_probability > 0.2 and whole.confidence == 0
    assert short.error_probability < 1e-3 and short.logical == 0
