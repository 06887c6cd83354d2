"""What Python makes of heralds and doubts, and of a service that knows neither."""

import math
import pickle
import struct

import msgpack
import numpy as np
import pytest
from fault_models import image_of

from decoder_rt import DecodePath, Decoder, InputError, Readout, RefusedError, Settings
from decoder_rt._engine import ffi, lib
from decoder_rt._session.session import Session

SITES = 400
OF_RELEASE_1 = {"max_blocks": 1, "history": True}
OF_TODAY = OF_RELEASE_1 | {"takes_settle": True, "takes_evidence": True, "herald_sites": SITES}


class Scripted(Session):
    """Keeps the last request, and gives the replies of release 1.0. Its vectors all have `bits` bits."""

    def __init__(self, settings=OF_TODAY, bits=8):
        super().__init__()
        self.hello = [1, bits, 1, bits, bits, settings, {"name": "scripted"}]
        self.zeros = bytes(bits // 8)
        self.block = self.open()

    def exchange(self, frame):
        self.frame, (kind, *numbers) = frame, msgpack.unpackb(frame)[:3]
        reply_kind, *fields = {0: [0, *self.hello], 6: [3, b"\1", 2, 0, 0, False]}.get(kind, [1, 3])
        return msgpack.packb([reply_kind, *numbers, *fields])

    def close(self):
        pass

    def fields_of_round(self, **evidence):
        self.block.round(self.zeros, self.zeros, **evidence)
        return msgpack.unpackb(self.frame)[6:]


def doubts_in(field):
    return list(struct.iter_unpack("<HB", field))


def sureness(probability):
    return round(8 * math.log2((1 - probability) / probability))


@pytest.mark.parametrize(
    "evidence",
    [{}, {"heralds": None}, {"heralds": np.zeros(SITES, bool)}, {"doubts": {}}, {"doubts": [9e-5] * 16}],
)
def test_no_evidence_adds_no_byte(evidence):
    assert Scripted().fields_of_round(**evidence) == []


@pytest.mark.parametrize(
    "heralds",
    [
        (5, 300),
        [300, 5],
        {5, 300},
        range(5, 301, 295),
        np.array([5, 7, 300], np.uint16)[::2],
        np.isin(np.arange(SITES), [5, 300]),
        np.isin(np.arange(2 * SITES), [10, 600])[::2],
        [site in (5, 300) for site in range(SITES)],
    ],
)
def test_heralds_of_every_form(heralds):
    assert Scripted().fields_of_round(heralds=heralds) == [b"\x05\x00\x2c\x01"]


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64, ">f8", np.longdouble])
def test_doubts_of_every_form(dtype):
    wide = np.zeros((16, 3), dtype)
    wide[[2, 15], 1] = 0.2, 0.5
    for doubts in (wide[:, 1], wide[:, 1].tolist(), {15: 0.5, np.int8(2): wide[2, 1]}):
        assert Scripted().fields_of_round(doubts=doubts) == [b"", b"\x02\x00\x10\x0f\x00\x00"]


def test_a_readout_counts_data_qubits():
    session = Scripted()
    session.block.readout("Z", b"\0", heralds=[7], doubts={1: 0.1})
    assert msgpack.unpackb(session.frame)[5:] == [b"\x07\x00", b"\x01\x00\x19"]
    with pytest.raises(InputError, match="data qubit by a whole number below 8, not 8"):
        session.block.readout("Z", b"\0", heralds=[8])


@pytest.mark.parametrize(("bits", "heralds", "room"), [(8, 0, 48), (72, 32, 48), (80, 32, 47), (256, 32, 33)])
def test_the_most_doubtful_are_kept_and_fit_a_frame_with_the_longest_numbers(bits, heralds, room):
    session, generator = Scripted(bits=bits), np.random.default_rng(bits)
    session.block.id = session.block._sequence = 2**63
    for _ in range(50):
        probabilities = 0.5 * 10 ** generator.uniform(-5, 0, 2 * bits)
        listed = sorted((sureness(p), bit) for bit, p in enumerate(probabilities) if p >= 1e-4)
        sent = session.fields_of_round(heralds=range(heralds), doubts=probabilities)[1]
        assert doubts_in(sent) == sorted((bit, value) for value, bit in listed[:room])
        assert len(session.frame) <= 256


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ({"heralds": range(33)}, "33 heralds, and at most 32"),
        ({"heralds": [SITES]}, "site by a whole number below 400, not 400"),
        ({"heralds": [-1]}, "not -1"),
        ({"heralds": [1.0]}, "not 1.0"),
        ({"heralds": 3}, "one flat list"),
        ({"heralds": b"\1"}, "one flat list"),
        ({"heralds": np.zeros((1, SITES), bool)}, "one flat list"),
        ({"heralds": np.zeros(SITES, np.uint8)}, "give it the dtype bool"),
        ({"heralds": [True]}, r"shape \(400,\), with an entry for each site"),
        ({"doubts": {16: 0.1}}, "below 16, not 16"),
        ({"doubts": {3: 0.6}}, r"doubts\[3\] is 0.6"),
        ({"doubts": {3: -1e-9}}, r"doubts\[3\] is -1e-09"),
        ({"doubts": {3: math.nan}}, r"doubts\[3\] is nan"),
        ({"doubts": {3: "0.1"}}, "must be probabilities"),
        ({"doubts": np.zeros(16, bool)}, "not of dtype bool"),
        ({"doubts": np.zeros(8)}, r"shape \(16,\)"),
    ],
)
def test_bad_evidence_is_named_and_nothing_is_sent(evidence, message):
    session = Scripted()
    before = session.frame
    with pytest.raises(InputError, match=message):
        session.fields_of_round(**evidence)
    assert session.frame == before


def test_a_service_of_release_1_gives_no_probability_and_is_asked_for_nothing_new():
    block = Scripted(OF_RELEASE_1).block
    for call in (block.settle, lambda: block.round(b"\0", b"\0", heralds=[1])):
        with pytest.raises(RefusedError, match=r"of release 1\.0.*unsupported"):
            call()
    result = block.readout("Z", b"\0")
    assert result.logical == 1
    assert math.isnan(result.error_probability)


def test_the_c_client_reads_a_result_with_and_without_its_probability():
    reply = ffi.new("drt_reply *")
    for later, expected in (([], lib.DRT_NO_PROBABILITY), ([0], 0), ([123_456, "more"], 123_456)):
        frame = msgpack.packb([3, 7, 8, b"\1", 2, 0, 0, False, *later])
        assert lib.drt_decode_reply(frame, len(frame), reply) == lib.DRT_OK
        assert (reply.logical, reply.error_ppb) == (1, expected)


def test_without_history_even_slight_doubts_are_refused():
    decoder = Decoder(image_of("steane"), Settings(history=False))
    with pytest.raises(RefusedError, match="keeps no history"):
        decoder.open().readout("Z", b"\0", doubts=np.zeros(7))
    with pytest.raises(RefusedError, match="keeps no history"):
        decoder.open_batch(1).readout("Z", np.zeros((1, 1), np.uint8), heralds=np.zeros((1, 7), bool))


def test_a_readout_is_still_a_tuple_of_five():
    fields = (1, 3, 0, DecodePath.NONE, False)
    result = pickle.loads(pickle.dumps(Readout(*fields, error_probability=0.25)))
    assert (result, result.error_probability) == (fields, 0.25)
    assert result == Readout(*fields)
    assert repr(result._replace(logical=0)).startswith("Readout(logical=0, confidence=3")
    assert math.isnan(Readout(*fields).error_probability)
