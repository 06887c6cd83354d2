"""Any bytes at all get the reply that the specification gives, and a refusal or a repeat changes nothing."""

import random
import struct
from collections import Counter
from itertools import product

import msgpack
import pytest
from fault_models import image_of, pack
from wire_model import (
    CLOSE,
    CLOSED,
    CNOT,
    ERROR,
    ERRORS,
    GATE,
    HELLO,
    MEASURE,
    OPEN,
    PREPARE,
    READOUT,
    RECLAIM,
    ROUND,
    SETTLE,
    WireModel,
    start_of,
)

from decoder_rt import Decoder, Settings
from decoder_rt._engine import ffi, lib

NUMBERS = [0, 1, 300, 2**32, 2**64 - 1]
ODD_VALUES = [
    0,
    1,
    2,
    3,
    7,
    10,
    2**32 + 1,
    2**63,
    2**64 - 1,
    -1,
    1.0,
    True,
    None,
    "\0",
    b"",
    b"\xff",
    [1],
    {},
]


def ask(decoder, *request):
    return msgpack.unpackb(decoder.exchange(msgpack.packb(request)))


def plausible_evidence(generator, sites, bits):
    """Mostly none. Some of the rest is empty, too long, out of order, or of a stage that did not run."""
    fields = []
    for allowed, layout in generator.choice([[], [], [], [(sites, "<H")], [(sites, "<H"), (bits, "<HB")]]):
        numbers = sorted(generator.sample(allowed, min(generator.choice([0, 1, 2, 32, 33]), len(allowed))))
        if generator.random() < 0.2:
            numbers += [generator.randrange(2 * len(allowed) + 1)] * generator.choice([1, 1, 1, 49])
        surenesses = generator.randbytes(len(layout) - 2)
        fields.append(b"".join(struct.pack(layout, number, *surenesses) for number in numbers))
    return fields


def plausible_request(model, generator):
    info, number = model.info, generator.choice(NUMBERS)
    block = model.blocks.get(number)
    if not block:
        fingerprint = generator.choice([[], [0], [1], [int(info["fingerprint"], 16)]])
        return [
            OPEN,
            number,
            generator.choice([0, 126, 2**63 - 1]),
            int(generator.random() < 0.2),
            *fingerprint,
        ]
    start, target = [number, block.sequence + 1], generator.choice(NUMBERS)
    offset = info["x_flags"] * (block.checks == 2)
    syndrome, flags = (pack((generator.random() < 0.3) << offset, info["flag_bits"]) for _ in range(2))
    of_round = plausible_evidence(generator, model.sites[block.checks or 3], model.bits(block.checks or 3))
    data = pack(generator.getrandbits(info["n"]), info["n"])
    of_readout = plausible_evidence(generator, range(info["n"]), range(info["n"]))
    requests = {
        (SETTLE, *start): 2,
        (*block.last[0][:6], *of_round): 1,
        (ROUND, *start, block.checks, syndrome, flags, *of_round): 30 if block.phase == "cycling" else 5,
        (PREPARE, *start, generator.randint(1, 2)): 2,
        (GATE, *start, generator.randint(1, 6)): 3,
        (CNOT, *start, target, model.next_sequence(target)): 5,
        (READOUT, *start, generator.randint(1, 2), data, *of_readout): 2,
        (generator.choice([CLOSE, CLOSE, RECLAIM, HELLO]), *start): 1,
        tuple(block.last[0]): 3,
    }
    return list(generator.choices(list(requests), list(requests.values()))[0])


def mutated(request, generator):
    how, place = generator.randrange(14), generator.randrange(len(request))
    if how == 0:
        request[place] = generator.choice(ODD_VALUES)
    elif how == 1 and isinstance(request[place], int):
        request[place] = min(request[place] + generator.choice([-2, -1, 1]), 2**64 - 1)
    elif how == 2:
        request[place : place + generator.randrange(2)] = generator.sample(ODD_VALUES, generator.randrange(2))
    elif how == 6 and isinstance(request[-1], bytes):
        request[generator.randrange(4, len(request))] = bytes(generator.choice([0, 3, 33]))
    frame = bytearray(msgpack.packb(request))
    place = generator.randrange(len(frame))
    if how == 3:
        frame[place] ^= 1 << generator.randrange(8)
    elif how == 4:
        frame[-1] ^= 1 << generator.randrange(8)
    elif how == 5:
        frame[place:] = generator.randbytes(generator.choice([0, 0, 1, 5, 256 - place, 257 - place, 70_000]))
    return bytes(frame)


@pytest.mark.parametrize(
    ("name", "order", "history"),
    [("steane", "joint", True), ("steane", "zx", False), ("tetrahedral", "xz", True)],
)
def test_mutated_traffic_gets_the_specified_replies_and_refusals_change_no_byte(name, order, history):
    settings = Settings(order=order, history=history, max_blocks=4)
    decoder, undisturbed = (Decoder(image_of(name), settings) for _ in range(2))
    model, generator, seen = WireModel(decoder.info), random.Random(1), Counter()
    storage = ffi.buffer(decoder._storage)
    before = storage[:]
    for _ in range(5000):
        frame = mutated(plausible_request(model, generator), generator)
        expected, reply = model.expect(frame), decoder.exchange(frame)
        if expected is None:
            assert reply == undisturbed.exchange(frame)
            model.carry_out(frame, reply)
            before = storage[:]
            seen[frame[1]] += 1
            seen["evidence"] += frame[1] == ROUND and any(msgpack.unpackb(frame)[6:])
            continue
        assert storage[:] == before, frame.hex()
        if isinstance(expected, bytes):
            assert reply == expected
            seen["repeat"] += 1
        else:
            kind, number, sequence, code, next_sequence, message = msgpack.unpackb(reply)
            assert (kind, ERRORS[code]) == (ERROR, expected), frame.hex()
            assert [number, sequence] == (start_of(frame) or [0, 0, 0])[1:]
            assert next_sequence == (0 if expected == "malformed" else model.next_sequence(number))
            assert message.endswith(".")
            assert len(reply) <= lib.DRT_MAX_REPLY_BYTES
            seen[expected] += 1
    impossible = {"recording_failed", "unsupported"} if name == "steane" and history else {"recording_failed"}
    assert set(seen) >= {*ERRORS.values(), *range(RECLAIM + 1), SETTLE, "repeat"} - impossible
    assert (seen["evidence"] > 20) == history


def encodings(value):
    """Every way in which msgpack can write an unsigned integer or a byte string."""
    if isinstance(value, bytes):
        return [bytes([0xC4 + i]) + len(value).to_bytes(1 << i, "big") + value for i in range(3)]
    ways = [bytes([value])] if value < 128 else []
    for first, signed in ((0xCC, 0), (0xD0, 1)):
        fitting = (i for i in range(4) if value.bit_length() + signed <= 8 << i)
        ways += [bytes([first + i]) + value.to_bytes(1 << i, "big") for i in fitting]
    return ways


@pytest.mark.parametrize("number", [0, 127, 128, 255, 256, 65_535, 65_536, 2**31, 2**32, 2**63, 2**64 - 1])
def test_every_encoding_of_a_request_is_a_repeat_of_it_and_replies_are_shortest(number):
    decoder = Decoder(image_of("steane"), Settings(max_blocks=1))
    ask(decoder, OPEN, number, 0, 0)
    for sequence in (1, 2):
        request = [ROUND, number, sequence, 3, b"\x08", b"\0"]
        reply = decoder.exchange(msgpack.packb(request))
        assert msgpack.unpackb(reply)[:3] == [sequence, number, sequence]
        assert reply == msgpack.packb(msgpack.unpackb(reply))
        shortest = list(map(msgpack.packb, request))
        for header, place in product([b"\x96", b"\xdc\0\6", b"\xdd\0\0\0\6"], range(6)):
            for way in encodings(request[place]):
                frame = b"".join([header, *shortest[:place], way, *shortest[place + 1 :]])
                assert msgpack.unpackb(frame) == request
                assert decoder.exchange(frame) == reply


@pytest.mark.parametrize("first_byte", range(0, 256, 16))
def test_every_msgpack_type_in_every_field_is_judged_as_the_package_reads_it(first_byte):
    decoder = Decoder(image_of("steane"), Settings(max_blocks=1))
    model, parts = WireModel(decoder.info), [b"\x96", b"\2", b"\1", b"\1", b"\3", b"\xc4\1\0", b"\xc4\1\0"]
    for byte, place, length in product(range(first_byte, first_byte + 16), range(7), (0, 1, 2, 4, 8)):
        for filling in (b"\1", b"\xff"):
            frame = b"".join([*parts[:place], bytes([byte]) + filling * length, *parts[place + 1 :]])
            assert ERRORS[msgpack.unpackb(decoder.exchange(frame))[3]] == model.expect(frame), frame.hex()


def test_a_reply_that_does_not_fit_is_cut_short_and_can_be_had_again():
    decoder, frame = Decoder(image_of("steane"), Settings(max_blocks=1)), msgpack.packb([OPEN, 1, 0, 0])
    buffer = ffi.new("uint8_t[]", b"\xee" * 8)
    assert lib.drt_engine_handle(decoder._engine, frame, len(frame), buffer, 2) == 5
    assert ffi.buffer(buffer, 8)[:] == b"\x94\x01" + b"\xee" * 6
    assert decoder.exchange(frame) == msgpack.packb([MEASURE, 1, 0, 3])


def test_the_c_client_writes_what_msgpack_does_and_ignores_extra_fields():
    shape, frame = ffi.new("drt_shape *", (91, 1, 90, 9)), ffi.new("uint8_t[256]")
    fields = {"kind": ROUND, "option": 3, "block": 2**40, "sequence": 200, "bits": [[1, 1]], "flags": [[256]]}
    length = lib.drt_encode_request(shape, ffi.new("drt_request *", fields), frame)
    assert ffi.buffer(frame, length)[:] == msgpack.packb([ROUND, 2**40, 200, 3, pack(2**64 + 1, 90), b"\0\1"])
    longer, reply = msgpack.packb([MEASURE, 7, 8, 2, {"later": [1.5]}]), ffi.new("drt_reply *")
    assert lib.drt_decode_reply(longer, len(longer), reply) == lib.DRT_OK
    assert (reply.kind, reply.block, reply.sequence, reply.checks) == (MEASURE, 7, 8, 2)


@pytest.mark.parametrize("capacity", [1, 2, 7, 64])
def test_the_block_table_keeps_each_block_under_random_opens_and_closes(capacity):
    decoder = Decoder(image_of("steane"), Settings(history=False, max_blocks=capacity))
    generator, sequences = random.Random(capacity), {}
    numbers = [generator.getrandbits(generator.choice([8, 64])) for _ in range(capacity)]
    numbers += [index << 32 | index for index in range(capacity + 1)]  # These all hash alike.
    for _ in range(3000):
        number, first = generator.choice(numbers), generator.getrandbits(32)
        if number not in sequences:
            assert ERRORS[ask(decoder, GATE, number, 1, 1)[3]] == "unknown_block"
            reply = ask(decoder, OPEN, number, first, 0)
            if len(sequences) == capacity:
                assert ERRORS[reply[3]] == "too_many_blocks"
            else:
                assert reply[0] == MEASURE
                sequences[number] = first
        elif generator.random() < 0.6:
            assert ask(decoder, CLOSE, number, sequences.pop(number) + 1)[0] == CLOSED
        else:
            sequences[number] += 1
            assert ask(decoder, GATE, number, sequences[number], 1)[0] == MEASURE
