"""`Session` and `Block`, as a Python controller uses them."""

import numpy as np
import pytest

from decoder_rt import Checks, Code, Decoder, InputError, NoReplyError, RefusedError, Settings


class LosesOneReply(Decoder):
    lose_next = False

    def exchange(self, frame):
        reply = super().exchange(frame)
        if self.lose_next:
            self.lose_next = False
            raise NoReplyError("The reply was lost.")
        return reply


def test_a_second_open_of_a_fresh_block_is_refused():
    decoder = Decoder("steane")
    first = decoder.open(block_id=5)
    with pytest.raises(RefusedError, match="block_exists"):
        decoder.open(block_id=5)
    assert first.round(b"\0", b"\0") is None


def test_the_handle_of_a_reclaimed_block_cannot_drive_its_successor():
    decoder = Decoder("steane")
    old = decoder.open(block_id=5)
    decoder.reclaim(5)
    decoder.open(block_id=5)
    with pytest.raises(RefusedError, match="sequence_"):
        old.round(b"\0", b"\0")


@pytest.mark.parametrize("block_id", [None, 5])
def test_an_open_whose_reply_was_lost_can_be_made_again_and_leaks_no_block(block_id):
    decoder = LosesOneReply("steane", Settings(max_blocks=1))
    assert decoder.info["max_blocks"] == 1
    decoder.lose_next = True
    with pytest.raises(NoReplyError):
        decoder.open(block_id=block_id)
    assert decoder.open(block_id=block_id).round(b"\0", b"\0") is None


def test_hello_gives_its_switches_as_booleans():
    info = Decoder("steane").info
    assert info["history"] is True
    assert info["as_published"] is False


def finish_cycle(block, syndrome, flags=b"\0"):
    while not (stop := block.round(syndrome, flags)):
        pass
    return stop


SYNDROME = [0, 0, 0, 1, 1, 0]  # Of an X on qubit 5.


@pytest.mark.parametrize(
    "syndrome",
    [
        SYNDROME,
        b"\x18",
        bytearray(b"\x18"),
        *(np.array(SYNDROME, dtype=kind) for kind in (bool, np.uint8, np.int16, float)),
        np.repeat(SYNDROME, 2)[::2],
        np.array(SYNDROME[::-1])[::-1],
    ],
)
def test_every_form_of_a_bit_vector_means_the_same(syndrome):
    stop = finish_cycle(Decoder("steane").open(), syndrome)
    assert (stop.weights, stop.z) == ((1, 0), b"\0")
    assert stop.x[0] ^ 1 << 5 in (0, 0x78, 0x66, 0x55, 0x1E, 0x2D, 0x33, 0x4B)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda block: block.round([0] * 5, [0] * 6), InputError, r"6 bits.*shape \(5,\)"),
        (lambda block: block.round([0] * 6, [[0] * 6]), InputError, "flag vector must have 6 bits"),
        (lambda block: block.round([[0], [0, 1]], b"\0"), InputError, "one flat sequence"),
        (lambda block: block.round([0, 0, 0, 0, 0, 2], b"\0"), InputError, "only 0 and 1"),
        (lambda block: block.round([0, 0, 0, 0, 0, 256], b"\0"), InputError, "only 0 and 1"),
        (lambda block: block.round(list("000000"), b"\0"), InputError, "only 0 and 1"),
        (lambda block: block.round(bytes(6), b"\0"), RefusedError, "wrong_length"),
        (lambda block: block.round(b"\x40", b"\0"), RefusedError, "stray_bits"),
        (lambda block: block.readout("Z", b"\x80"), RefusedError, "stray_bits"),
        (lambda block: block.readout("Y", b"\0"), InputError, "one of X, Z, not 'Y'"),
        (lambda block: block.prepare(["Z"]), InputError, "one of X, Z"),
        (lambda block: block.gate("T"), InputError, "one of X, Y, Z, H, S, S_DAG, not 'T'"),
        (lambda block: block.cnot(5), InputError, "must be a Block"),
        (lambda block: block.cnot(block), RefusedError, "two different blocks"),
    ],
)
def test_a_bad_call_names_its_cause_and_the_block_goes_on(call, error, message):
    decoder = Decoder("steane")
    block = decoder.open()
    with pytest.raises(error, match=message):
        call(block)
    assert finish_cycle(block, SYNDROME) == finish_cycle(decoder.open(), SYNDROME)


@pytest.mark.parametrize("block_id", [-1, 2**64, 1.5, "1", True])
def test_a_bad_block_number_is_refused(block_id):
    decoder = Decoder("steane")
    with pytest.raises(InputError, match="whole number from 0"):
        decoder.open(block_id=block_id)
    with pytest.raises(InputError, match="whole number from 0"):
        decoder.reclaim(block_id)


def test_a_word_is_not_taken_for_true():
    with pytest.raises(InputError, match="True or False, not 'no'"):
        Decoder("steane").open(tracked="no")


def test_separated_orders_ask_for_one_half_and_then_the_other():
    block, asked = Decoder("steane", Settings(order="zx")).open(), []
    while len(asked) < 5:
        asked.append(block.checks)
        block.round(b"\0", b"\0")
    assert asked == [Checks.Z, Checks.Z, Checks.X, Checks.X, Checks.Z]


def test_a_code_that_is_not_css_has_no_preparation_readout_or_two_qubit_gate():
    decoder = Decoder("five-qubit")
    block, other = decoder.open(), decoder.open()
    block.gate("X")
    for call in (
        lambda: block.prepare("Z"),
        lambda: block.readout("Z", b"\0"),
        lambda: block.gate("H"),
        lambda: block.cnot(other),
    ):
        with pytest.raises(RefusedError) as refusal:
            call()
        assert refusal.value.reason == "unsupported"


@pytest.mark.parametrize("history", [False, True])
def test_each_of_32_logical_qubits_has_its_own_bit(history):
    code = Code.css(np.ones((1, 34)), np.ones((1, 34)))
    decoder = Decoder(code, Settings(history=history, max_blocks=64))
    for index in range(32):
        assert decoder.open().readout("Z", code.logicals[index, :34]).logical == 1 << index
        assert decoder.open().readout("X", code.logicals[32 + index, 34:]).logical == 1 << index


def test_33_logical_qubits_are_refused():
    with pytest.raises(InputError, match="33 logical bits"):
        Decoder(Code.css([[1] * 34 + [0]], [[1] * 34 + [0]]))
