"""The pytest-benchmark suite. `per_call` says how many operations one timed call holds."""

import ctypes

import numpy as np
import pytest

from decoder_rt import Checks, Decoder, Extraction, Image, InputError, Noise, Settings, load_code
from decoder_rt._engine import lib
from decoder_rt._model.fault_check_matrix import sides_of
from decoder_rt._model.lookup_table import build_table
from simulator_bridge import run_memory
from simulator_bridge._base.packed_bits import pack

from .stopwatch import REQUEST, compiled, time_groups

DISTANCES = [3, 5, 7, 9, 11, 13]
KERNELS = ["portable", "avx2", "avx512", "neon"]


def colour_side(distance):
    return sides_of(Extraction.one_flag(load_code(f"color:{distance}")))[1]


class SpaceDecodes:
    """Makes one X readout of a batch decode given keys: the last round's Z flags are carried into it."""

    def __init__(self, decoder, syndromes, flags):
        code = decoder.extraction.code
        self.batch, self.t = decoder.open_batch(len(flags)), decoder.image.t
        self.flags = pack(np.hstack([np.zeros_like(flags), flags]))
        self.data = pack(syndromes @ code.canonical_recoveries[: len(code.hx), code.n :] % 2)

    def set_up(self):
        self.batch.reset()
        quiet, blocks = np.zeros_like(self.flags), np.arange(len(self.flags))
        for number in range(self.t + 1):
            self.batch.round(blocks, Checks.BOTH, quiet, self.flags if number == self.t else quiet)

    def decode(self):
        return self.batch.readout("X", self.data)


def keys_of_weight_2t(distance, count):
    """Their syndromes and flags."""
    side, rng = colour_side(distance), np.random.default_rng(1)
    columns = np.array([[key >> bit & 1 for bit in range(side.key_bits)] for key, _ in side.columns[1:]])
    keys = columns[rng.integers(len(columns), size=(40 * count, distance - 1))].sum(axis=1) % 2
    decodes = SpaceDecodes(Decoder(f"color:{distance}", Settings(history=False)), *np.hsplit(keys, 2))
    decodes.set_up()
    return np.hsplit(keys[decodes.decode()["weights"][:, 0] == distance - 1][:count], 2)


def time_space_decoder(benchmark, distance, count, rounds, **settings):
    decoder = Decoder(f"color:{distance}", Settings(history=False, **settings))
    decodes = SpaceDecodes(decoder, *keys_of_weight_2t(distance, count))
    benchmark.extra_info["per_call"] = len(decodes.batch)
    replies = benchmark.pedantic(decodes.decode, setup=decodes.set_up, rounds=rounds)
    assert (replies["weights"][:, 0] == distance - 1).all()


@pytest.mark.parametrize("kernel", KERNELS)
def test_kernel(benchmark, kernel):
    try:
        Decoder("steane", Settings(kernel=kernel))
    except InputError as error:
        pytest.skip(str(error))
    time_space_decoder(benchmark, 9, 32, 100 if kernel == "portable" else 1000, kernel=kernel)


def test_mim(benchmark):
    time_space_decoder(benchmark, 9, 4, 3, space="mim")


@pytest.mark.parametrize("distance", DISTANCES)
def test_trellis(benchmark, distance):
    time_space_decoder(benchmark, distance, 256 if distance < 9 else 32, 30 if distance > 9 else 300)


@pytest.mark.parametrize("history", [False, True])
def test_round_that_continues(benchmark, history):
    """Cycles without a fault at d=9. The stop, every fifth round, is left out of the sum."""
    decoder, blocks, cycles = Decoder("color:9", Settings(history=history)), 32, 200
    requests = np.zeros((2 + 5 * cycles, blocks), dtype=REQUEST)
    requests["block"], requests["sequence"] = np.arange(blocks), np.arange(len(requests))[:, None]
    requests["kind"], requests["option"][1:] = lib.DRT_REQUEST_ROUND, Checks.BOTH
    requests["kind"][0], requests["kind"][-1] = lib.DRT_REQUEST_OPEN, lib.DRT_REQUEST_CLOSE
    ends = blocks * np.arange(1, len(requests) + 1)
    means = []

    def one_pass():
        seconds, replies = time_groups(decoder, requests, ends)
        means.append(float(seconds[1:-1].reshape(cycles, 5)[:, :4].mean() / blocks))
        return replies

    replies = benchmark.pedantic(one_pass, rounds=100)
    benchmark.extra_info["seconds"] = means
    assert replies["accepted_rounds"][5:-1:5].all()


@pytest.mark.parametrize("distance", DISTANCES)
def test_image_build(benchmark, distance):
    image = benchmark.pedantic(Image.build, [f"color:{distance}"], {"cache": False}, rounds=3)
    benchmark.extra_info["bytes"] = len(image._data)
    benchmark.extra_info["slots"] = image._header.sides[0].trellis.slots
    assert image.t == distance // 2


def test_table_build(benchmark):
    table = benchmark.pedantic(build_table, [colour_side(9).columns, 4], rounds=3)
    benchmark.extra_info["entries"] = table.buckets.cast("I")[-1]
    benchmark.extra_info["bytes"] = len(table.columns) + len(table.buckets) + len(table.entries)
    assert not table.conflict


def test_plain_table_build(benchmark):
    keys, classes = zip(*colour_side(9).columns[1:], strict=True)
    arrays = np.array(keys, dtype=np.uint64), np.array(classes, dtype=np.uint8)
    arguments = [ctypes.c_size_t(value) for value in (*(array.ctypes.data for array in arrays), len(keys), 4)]
    benchmark.extra_info["entries"] = benchmark.pedantic(
        compiled("plain_table.cc").build_plain_table, arguments
    )
    assert benchmark.extra_info["entries"]


_QPU_CASES = {
    "batch": ("batch", 20_000, False),
    "lightest": ("batch", 10_000, True),
    "tableau": ("tableau", 150, False),
}


@pytest.mark.parametrize(("qpu", "shots", "lightest"), _QPU_CASES.values(), ids=list(_QPU_CASES))
@pytest.mark.parametrize("history", [False, True])
def test_qpu(benchmark, qpu, shots, lightest, history):
    arguments = Decoder("color:9", Settings(history=history, lightest_recovery=lightest)), Noise.uniform(1e-3)
    benchmark.extra_info["per_call"] = shots
    result = benchmark.pedantic(run_memory, arguments, {"shots": shots, "qpu": qpu, "seed": 1}, rounds=5)
    assert result.shots == shots
