"""The table, MIM and the trellis, against brute force and against each other."""

import logging
import random

import numpy as np
import pytest
from fault_models import direct_sum, extraction_of, image_of, sides_of

from decoder_rt import Checks, DecodePath, Decoder, Extraction, Image, InputError, Settings, load_code
from decoder_rt._cli import table as table_command
from decoder_rt._engine import lib
from decoder_rt._image.settings import CHOICES
from decoder_rt._model.fault_check_matrix import Column
from decoder_rt._model.trellis import build_trellis

KERNELS = [
    name for number, name in enumerate(CHOICES["kernel"]) if number and lib.drt_trellis_find_kernel(number)
]


def bit_rows(values, bits):
    return np.array([[value >> bit & 1 for bit in range(bits)] for value in values], dtype=np.uint8)


def packed(rows):
    return np.packbits(rows, axis=1, bitorder="little")


def decode(image, side, keys, **choices):
    """The readout of a block for each row of key bits. The last half of a quiet cycle raises the flags."""
    code, extraction = side.extraction.code, side.extraction
    order, basis = ("zx", "Z") if side.name == "X" else ("xz", "X")
    settings = Settings(history=False, order=order, max_blocks=len(keys), **choices)
    batch = Decoder(image, settings).open_batch(len(keys))
    quiet = packed(np.zeros((len(keys), extraction.syndrome_bits), dtype=np.uint8))
    flags = np.zeros((len(keys), extraction.flag_bits), dtype=np.uint8)
    for checks in map(Checks.__getitem__, order.upper()):
        waiting = np.arange(len(keys))
        flags[:, side.flags] = keys[:, len(side.checks) :] * (checks.name == side.name)
        while len(waiting):
            replies = batch.round(waiting, checks, quiet[waiting], packed(flags[waiting]))
            waiting, flags[:] = waiting[replies["checks"] == checks], 0
    recoveries = np.split(code.canonical_recoveries[side.checks], 2, axis=1)[side.name == "Z"]
    return batch.readout(basis, packed(keys[:, : len(side.checks)] @ recoveries % 2))


def every_key(side):
    return (np.arange(1 << side.key_bits)[:, None] >> np.arange(side.key_bits) & 1).astype(np.uint8)


def sample(side, fault_counts, each, seed=1):
    """The keys and classes of random faults, and how many faults each has."""
    generator, counts = np.random.default_rng(seed), np.repeat(fault_counts, each)
    keys, classes = zip(*side.columns[1:], strict=True)
    chosen = np.array([generator.permutation(len(keys)) < count for count in counts], dtype=np.uint8)
    class_bits = chosen @ bit_rows(classes, len(side.classes)) % 2
    return (
        chosen @ bit_rows(keys, side.key_bits) % 2,
        class_bits @ (1 << np.arange(len(side.classes))),
        counts,
    )


def same_answers(first, second):
    return all(np.array_equal(first[name], second[name]) for name in first.dtype.names)


@pytest.mark.parametrize("name", ["steane", "color:5", "tetrahedral", "surface:4", "two-steanes", "hamming"])
def test_exact_matches_brute_force_on_every_key(name):
    image = image_of(name)
    # The colour code's two sides share their tables, and it has 2^18 keys.
    for side in sides_of(extraction_of(name))[name == "color:5" :]:
        parts = np.array_split(every_key(side), 1 + (side.key_bits > 14) * 15)
        found = np.concatenate([decode(image, side, keys) for keys in parts])
        lightest, runner_up = np.sort(side.weights, axis=1)[:, :2].T
        gap, by_trellis = runner_up - lightest, found["path"] == DecodePath.TRELLIS
        assert np.array_equal(found["weights"][:, 0], lightest)
        assert np.array_equal(found["logical"], side.weights.argmin(axis=1))
        assert np.array_equal(found["guess"], gap == 0)
        assert np.array_equal(by_trellis, lightest > image.t)
        assert np.array_equal(found["confidence"][by_trellis], gap[by_trellis])
        assert np.all((found["confidence"] <= gap) & ((found["confidence"] > 0) == (gap > 0)))


@pytest.mark.parametrize(
    ("space", "radius", "reach"), [("table", None, 2), ("mim", 1, 3), ("mim", None, 4), ("exact", 1, 3)]
)
def test_each_decoder_finds_the_lightest_faults_within_its_reach_and_guesses_beyond(space, radius, reach):
    side = sides_of(extraction_of("color:5"))[0]
    keys, _, _ = sample(side, range(9), 100)
    weights = side.weights[keys @ (1 << np.arange(side.key_bits))]
    found = decode(image_of("color:5", space), side, keys, space=space, radius=radius)
    near = weights.min(axis=1) <= reach
    assert 0 < near.sum() < len(keys)
    assert np.array_equal(found["weights"][near, 0], weights.min(axis=1)[near])
    assert np.array_equal(weights[np.arange(len(keys)), found["logical"]][near], weights.min(axis=1)[near])
    assert np.array_equal(found["path"] == DecodePath.CANONICAL, ~near)
    assert np.all(found["guess"][~near])
    assert not np.any(found["logical"][~near])


def test_mim_gives_up_at_its_work_limit_and_says_so():
    side, image = sides_of(extraction_of("color:5"))[0], image_of("color:5", "mim")
    keys, _, _ = sample(side, range(7), 100)
    free = decode(image, side, keys, space="mim")
    # One probe for each column finds every key of weight t + 1, and no other.
    limited = decode(image, side, keys, space="mim", mim_limit=len(side.columns) - 1)
    within = (free["weights"][:, 0] <= 3) & ~free["guess"]
    assert np.any(free["weights"][:, 0] == 4)
    assert same_answers(limited[within], free[within])
    assert np.all(limited["guess"][~within] & (limited["path"][~within] == DecodePath.CANONICAL))


@pytest.mark.parametrize(
    ("d", "papers_entries"),
    [(3, 20), (5, 1_587), (7, 262_500), pytest.param(9, 67_166_572, marks=pytest.mark.long)],
)
def test_the_full_table_has_the_papers_size_and_agrees_with_mim_and_exact(d, papers_entries):
    extraction, t = extraction_of(f"color:{d}"), d // 2
    image, side = Image.build(extraction, space="table", cache=False), sides_of(extraction)[0]
    counts = table_command._describe(image)
    assert counts["entries"] == pytest.approx(papers_entries, rel=0.04)
    assert counts["combinations"] == {3: 20, 5: 1_953, 7: 349_632, 9: 93_263_997}[d]
    assert d < 9 or counts["bytes"] <= 7 * counts["entries"]

    keys, classes, faults = sample(side, range(min(2 * t, 7) + 1), 25)
    exact = decode(image_of(f"color:{d}"), side, keys)
    table, mim = (decode(image, side, keys, space=space) for space in ("table", "mim"))
    assert np.all(exact["weights"][:, 0] <= faults)
    assert np.array_equal(mim["weights"], exact["weights"])
    assert np.array_equal(mim["logical"][~exact["guess"]], exact["logical"][~exact["guess"]])
    assert np.array_equal(table["guess"], exact["weights"][:, 0] > t)
    assert np.array_equal(table["weights"][~table["guess"]], exact["weights"][~table["guess"]])
    for found in (exact, table, mim):
        assert np.array_equal(found["logical"][faults <= t], classes[faults <= t])


@pytest.mark.parametrize(
    ("name", "each"), [("color:5", 40), ("hamming", 20), ("color:7", 20), ("color:9", 4)]
)
def test_every_kernel_gives_the_same_answers(name, each):
    side = sides_of(extraction_of(name))[1]
    keys, _, _ = sample(side, range(2, 16), each)
    best = decode(image_of(name), side, keys)
    assert np.mean(best["path"] == DecodePath.TRELLIS) > 0.5
    assert "portable" in KERNELS
    for kernel in KERNELS:
        assert same_answers(decode(image_of(name), side, keys, kernel=kernel), best), kernel


def test_a_kernel_that_the_cpu_lacks_is_refused():
    missing = next(name for name in CHOICES["kernel"][1:] if name not in KERNELS)
    with pytest.raises(InputError, match="CPU lacks"):
        Decoder("steane", Settings(kernel=missing))


def test_distance_11_corrects_five_faults_on_91_qubits():
    image = image_of("color:11")
    assert (image.t, image.extraction.code.n) == (5, 91)
    for side in sides_of(extraction_of("color:11")):
        keys, classes, faults = sample(side, range(6), 20)
        found = decode(image, side, keys)
        assert np.array_equal(found["logical"], classes)
        assert np.all(found["weights"][:, 0] <= faults)


@pytest.mark.parametrize("history", [False, True])
def test_a_recovery_is_right_for_every_one_of_91_qubits(history):
    code = extraction_of("color:11").code
    decoder = Decoder(image_of("color:11"), Settings(history=history, max_blocks=1))
    for qubit in range(code.n):
        error = np.zeros(2 * code.n, dtype=np.uint8)
        error[[qubit, 2 * code.n - 1 - qubit]] = 1
        block, syndrome = decoder.open(), np.roll(code.checks, code.n, axis=1) @ error % 2
        while not (stop := block.round(syndrome, [0] * 90)):
            pass
        masks = np.frombuffer(stop.x + stop.z, dtype=np.uint8).reshape(2, -1)
        left = error ^ np.unpackbits(masks, axis=1, count=code.n, bitorder="little").ravel()
        assert not np.any(np.vstack([code.checks, code.logicals]) @ np.roll(left, code.n) % 2)
        block.close()


def test_a_code_with_too_many_classes_for_the_trellis_falls_to_mim_and_says_so(caplog):
    extraction = Extraction.one_flag(direct_sum(*[load_code("steane")] * 13))
    with caplog.at_level(logging.WARNING, "decoder_rt"):
        image = Image.build(extraction)
    assert "too wide, so the table and MIM decode it" in caplog.text
    side = sides_of(extraction)[0]
    keys, classes, faults = sample(side, [1, 2], 100)
    found = decode(image, side, keys)
    assert np.array_equal(found["logical"][faults == 1], classes[faults == 1])
    assert set(found["path"]) == {DecodePath.TABLE, DecodePath.MIM}
    with pytest.raises(InputError, match="another space decoder"):
        Decoder(image, Settings(space="exact"))


def test_a_matrix_with_too_many_states_has_no_trellis():
    generator = random.Random(1)
    columns = [Column(generator.getrandbits(40), generator.getrandbits(1)) for _ in range(80)]
    assert build_trellis(columns, 40, 1, effort=0.1) is None
