"""What a block's history gains from both sides' evidence, and what it must not lose."""

from itertools import combinations, product

import numpy as np
import pytest
from fault_models import image_of
from services import ROOT

from decoder_rt import Decoder, Image, Noise, Settings
from simulator_bridge import run_memory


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
    """On the same shots from Stim, with and without the bits that only Z errors can light."""
    noise, rounds, shots = Noise.uniform(6e-3), 4, 10_000
    decoder = Decoder(image_of("color:5"), Settings(time="fixed", rounds=rounds, noise=noise))
    code = decoder.extraction.code
    measured = (
        decoder.extraction.memory_experiment(noise, rounds=rounds).compile_sampler(seed=1).sample(shots)
    )
    readouts = measured[:, -code.n :]
    # Each check gives its result and then its flag. The X checks come first, and start at random.
    syndromes, flags = np.moveaxis(measured[:, : -code.n].reshape(shots, rounds, -1, 2), -1, 0)
    x_checks = len(code.hx)
    syndromes[:, :, :x_checks] ^= syndromes[:, :1, :x_checks].copy()

    def is_wrong(shot):
        with decoder.open(tracked=True) as block:
            for syndrome, raised in zip(syndromes[shot], flags[shot], strict=True):
                block.round(syndrome, raised)
            return block.readout("Z", readouts[shot]).logical == 1

    wrong_when_told = set(filter(is_wrong, range(shots)))
    syndromes[:, :, :x_checks] = flags[:, :, x_checks:] = False
    wrong_alone = set(filter(is_wrong, range(shots)))
    mended, spoiled = len(wrong_alone - wrong_when_told), len(wrong_when_told - wrong_alone)
    assert mended > 50 and mended > 1.3 * spoiled, (mended, spoiled)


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


def test_a_review_that_runs_out_of_work_keeps_its_quick_answer():
    """About 75 shots fail. Leaving those reviews to the space decoder fails about 200."""
    noise = Noise.uniform(4e-3)
    decoder = Decoder(image_of("color:7"), Settings(noise=noise, history_limit=200))
    assert run_memory(decoder, noise, shots=500, cycles=10, seed=1).errors < 130


def test_a_cycle_of_more_rounds_than_are_held_decodes_as_well_as_short_ones():
    noise = Noise.uniform(3e-3)

    def errors(rounds):
        decoder = Decoder(image_of("color:5"), Settings(time="fixed", rounds=rounds, noise=noise))
        return run_memory(decoder, noise, shots=3000, cycles=64 // rounds, seed=1).errors

    long, short = errors(64), errors(4)
    assert short > 20 and long < 1.7 * short, (long, short)
