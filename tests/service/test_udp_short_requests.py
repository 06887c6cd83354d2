"""Settle and observables are so short that their plain replies can exceed the allowance of a datagram."""

import struct

import msgpack
import pytest
from lossy_relay import address_of, loopback_socket
from services import ROOT, Service

OPEN, SETTLE, OPEN_STREAM, PIECE, OBSERVABLES = 1, 13, 10, 11, 12
STOP, OBSERVABLES_REPLY = 2, 8
MEASUREMENTS, SWEEP_BITS = 1, 2
TOO_LONG = b"\xc1\x02"

SHOT = [[OPEN_STREAM, 7, 0], [PIECE, 7, 1, SWEEP_BITS, 1, b"\1"], [PIECE, 7, 2, MEASUREMENTS, 7, b"\x65"]]
CASES = {
    "settle": (["--code", "color:5"], [[OPEN, 7, 0, 0]], [SETTLE, 7, 1], STOP),
    "observables": (
        ["--experiment", ROOT / "protocol" / "repetition.stim"],
        SHOT,
        [OBSERVABLES, 7, 3],
        OBSERVABLES_REPLY,
    ),
}


@pytest.mark.parametrize(("options", "earlier", "short", "reply_kind"), CASES.values(), ids=CASES)
def test_integers_of_nine_bytes_make_room_for_the_reply(options, earlier, short, reply_kind):
    with Service(*options, "--bind", "udp://127.0.0.1:*", "--spin", 0) as service, loopback_socket() as own:

        def ask(datagram):
            own.sendto(datagram, address_of(service.endpoint))
            return own.recv(65536)

        for request in earlier:
            ask(msgpack.packb(request))
        refusal = ask(msgpack.packb(short))
        reply = ask(b"\x93" + b"".join(struct.pack(">BQ", 0xCF, number) for number in short))
    assert refusal == TOO_LONG + len(reply).to_bytes(4, "big")
    assert msgpack.unpackb(reply)[:3] == [reply_kind, *short[1:]]
