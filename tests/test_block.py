"""`Session` and `Block`, as a Python controller uses them."""

import pytest

from decoder_rt import Decoder, NoReplyError, RefusedError, Settings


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
