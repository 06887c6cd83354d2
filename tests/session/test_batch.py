"""`Batch`, beside blocks that are driven one at a time."""

import numpy as np
import pytest
from fault_models import image_of

from decoder_rt import Checks, Decoder, InputError, RefusedError, Settings
from decoder_rt._session import batch as batch_module

SIZE = 12
QUIET = np.zeros((2, 3), dtype=np.uint8)

VIEWS = {
    "contiguous": lambda rows: rows,
    "every other row": lambda rows: np.repeat(rows, 2, axis=0)[::2],
    "column-major": np.asfortranarray,
    "backwards": lambda rows: rows[::-1].copy()[::-1],
}


def decoder_for(max_blocks):
    return Decoder(image_of("color:5"), Settings(max_blocks=max_blocks))


@pytest.mark.parametrize("tracked", [False, True])
@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_a_batch_answers_as_single_blocks_do_whatever_the_strides(view, tracked):
    generator, decoder = np.random.default_rng(1), decoder_for(2 * SIZE)

    def random_rows(count, bits):
        return np.packbits(generator.random((count, bits)) < 0.04, axis=1, bitorder="little")

    batch = decoder.open_batch(SIZE, tracked=tracked)
    blocks = [decoder.open(tracked=tracked) for _ in range(SIZE)]
    for target in (batch, *blocks):
        target.prepare("Z")
    for _ in range(2):
        waiting = generator.permutation(SIZE)
        while len(waiting):
            syndromes, flags = random_rows(len(waiting), 18), random_rows(len(waiting), 18)
            replies = batch.round(view(waiting), Checks.BOTH, view(syndromes), view(flags))
            for number, syndrome, raised, reply in zip(waiting, syndromes, flags, replies, strict=True):
                stop = blocks[number].round(syndrome.tobytes(), raised.tobytes())
                assert reply["stop"] == (stop is not None)
                assert not stop or stop == (
                    *(reply[name].tobytes() for name in "xz"),
                    *(tuple(reply[name]) for name in ("accepted_rounds", "weights")),
                    *(reply[name] for name in ("path", "guess")),
                )
            waiting = waiting[~replies["stop"]]
    data = random_rows(SIZE, 19)
    for block, row, reply in zip(blocks, data, batch.readout("Z", view(data)), strict=True):
        expected = reply["logical"], reply["confidence"], reply["weights"][0], reply["path"], reply["guess"]
        assert block.readout("Z", row.tobytes()) == expected


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("tracked", [False, True])
def test_gates_on_batches_act_as_on_single_blocks(tracked, history, monkeypatch):
    monkeypatch.setattr(batch_module, "_SLICE_NS", 0)
    generator, size = np.random.default_rng(2), 20
    decoder = Decoder(image_of("color:5"), Settings(max_blocks=4 * size, history=history))
    batches = [decoder.open_batch(size, tracked=tracked) for _ in range(2)]
    singles = [[decoder.open(tracked=tracked) for _ in range(size)] for _ in range(2)]

    def random_rows(count, bits):
        return np.packbits(generator.random((count, bits)) < 0.03, axis=1, bitorder="little")

    def cycle(batch, blocks):
        waiting, syndromes = np.arange(size), random_rows(size, 18)
        while len(waiting):
            flags = random_rows(len(waiting), 18)
            replies = batch.round(waiting, Checks.BOTH, syndromes[waiting], flags)
            for number, raised, reply in zip(waiting, flags, replies, strict=True):
                stop = blocks[number].round(syndromes[number].tobytes(), raised.tobytes())
                assert reply["stop"] == (stop is not None)
                assert not stop or stop[:2] == (reply["x"].tobytes(), reply["z"].tobytes())
            waiting = waiting[~replies["stop"]]

    for step, gate in enumerate(["X", "H", "CNOT", "S", "Y", "CNOT", "S_DAG", "Z", "H"]):
        own, other = step % 2, 1 - step % 2
        if gate == "CNOT":
            batches[own].cnot(batches[other])
            for control, target in zip(singles[own], singles[other], strict=True):
                control.cnot(target)
        else:
            for target in (batches[own], *singles[own]):
                target.gate(gate)
        for batch, blocks in zip(batches, singles, strict=True):
            cycle(batch, blocks)


def test_gates_that_cannot_be_are_refused_and_change_nothing():
    decoder = decoder_for(7)
    batch, target = decoder.open_batch(2), decoder.open_batch(2)
    for bad, message in [
        (decoder.open(), "must be a Batch"),
        (decoder.open_batch(1), "not of 2 and 1"),
        (decoder_for(2).open_batch(2), "same Decoder"),
    ]:
        with pytest.raises(InputError, match=message):
            batch.cnot(bad)
    with pytest.raises(InputError, match="one of X, Y, Z, H, S, S_DAG"):
        batch.gate("T")
    with pytest.raises(RefusedError, match="bad_value"):
        batch.cnot(batch)
    target.round([1], Checks.BOTH, QUIET[:1], QUIET[:1])
    with pytest.raises(RefusedError, match="wrong_phase") as refusal:
        batch.cnot(target)
    assert refusal.value.__notes__ == ["The refused row is 1, for block 1."]
    assert not batch.readout("Z", QUIET)["logical"].any()
    assert not target.round([0, 1], Checks.BOTH, QUIET, QUIET)["stop"].any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 2], Checks.BOTH, QUIET, QUIET), "numbers below 2"),
        (([-1, 0], Checks.BOTH, QUIET, QUIET), "numbers below 2"),
        (([0, 2**32], Checks.BOTH, QUIET, QUIET), "numbers below 2"),
        (([[0, 1]], Checks.BOTH, QUIET, QUIET), "numbers below 2"),
        (([True, True], Checks.BOTH, QUIET, QUIET), "flatnonzero"),
        (([0.5, 1.5], Checks.BOTH, QUIET, QUIET), "whole numbers"),
        (([0, 1], "X", QUIET, QUIET), "Checks.X"),
        (([0, 1], 2**32 + 3, QUIET, QUIET), "Checks.X"),
        (([0], Checks.BOTH, QUIET, QUIET), r"syndromes must be packed as uint8 of shape \(1, 3\)"),
        (([0, 1], Checks.BOTH, QUIET, np.zeros((2, 17), np.uint8)), "flags must be packed"),
        (([0, 1], Checks.BOTH, QUIET.astype(bool), QUIET), "not bool"),
        (([0, 1], Checks.BOTH, QUIET.astype(np.int16), QUIET), "not int16"),
    ],
)
def test_bad_arrays_are_refused_before_any_row_is_carried_out(arguments, message):
    batch = decoder_for(2).open_batch(2)
    with pytest.raises(InputError, match=message):
        batch.round(*arguments)
    assert not batch.readout("Z", QUIET)["logical"].any()


def test_a_refused_row_is_named_and_only_the_rows_before_it_count():
    batch, padded = decoder_for(2).open_batch(2), QUIET.copy()
    padded[1, 2] = 0x80
    with pytest.raises(RefusedError, match="stray_bits") as refusal:
        batch.round([1, 0], Checks.BOTH, padded, QUIET)
    assert refusal.value.__notes__ == ["The refused row is 1, for block 0."]
    batch.round([0, 1], Checks.BOTH, QUIET, QUIET)
    assert batch.round([0, 1], Checks.BOTH, QUIET, QUIET)["stop"].tolist() == [False, True]


def test_a_batch_that_does_not_fit_leaves_no_block_open():
    decoder = decoder_for(4)
    decoder.open()
    with pytest.raises(RefusedError, match="too_many_blocks"):
        decoder.open_batch(4)
    assert len(decoder.open_batch(3)) == 3


@pytest.mark.parametrize("size", [0, 5, 1.5, 2**32 + 1])
def test_a_bad_size_is_refused(size):
    with pytest.raises(InputError, match="from 1 to max_blocks = 4"):
        decoder_for(4).open_batch(size)


def test_reset_ends_a_cycle_and_close_frees_the_blocks():
    decoder = decoder_for(2)
    batch = decoder.open_batch(2)
    assert len(batch.round([], Checks.BOTH, QUIET[:0], QUIET[:0])) == 0
    batch.round([0, 1], Checks.BOTH, QUIET, QUIET)
    batch.reset()
    batch.readout("Z", QUIET)
    batch.close()
    with pytest.raises(RefusedError, match="unknown_block"):
        batch.prepare("Z")
    assert len(decoder.open_batch(2)) == 2


def test_a_batch_comes_up_for_signals_and_goes_on_where_it_was(monkeypatch):
    data = np.packbits(np.random.default_rng(1).integers(2, size=(48, 19)), axis=1, bitorder="little")
    expected = decoder_for(48).open_batch(48).readout("Z", data)
    batch, first_rows, lib = decoder_for(48).open_batch(48), [], batch_module.lib

    class Watched:
        def __getattr__(self, name):
            return getattr(lib, name)

        def drt_execute_batch(self, *arguments):
            first_rows.append(arguments[-2])
            return lib.drt_execute_batch(*arguments)

    monkeypatch.setattr(batch_module, "lib", Watched())
    monkeypatch.setattr(batch_module, "_SLICE_NS", 0)
    found = batch.readout("Z", data)
    assert first_rows == [0, 16, 32]
    assert all(np.array_equal(found[name], expected[name]) for name in ("logical", "confidence", "weights"))
