"""The UDP transport, on loopback. The datagrams here are packed by hand, from protocol/udp.md."""

import json
import random
import re
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

import msgpack
import pytest
from lossy_relay import LossyRelay, address_of, loopback_socket
from services import ANY_PORT, ROOT, Service, noisy_stream, run, send_all
from stream_experiments import noisy_exchanges, surface

from decoder_rt import Client, Decoder, InputError, NoReplyError
from decoder_rt._cli import serve
from decoder_rt.timing import Timer, udp_echo
from simulator_bridge._cli import main as emulator

CODE = "color:5"  # Its hello is longer than a datagram.
ANY_UDP_PORT = "udp://127.0.0.1:*"
HEADER = struct.Struct(">BBHIQIII")
HELLO, STATS = msgpack.packb([0, 0, 0]), msgpack.packb([9, 0, 0])
OPEN, CLOSE, CLOSED, ERROR = 1, 7, 4, 6


class Part(NamedTuple):
    number: int
    client: int
    offset: int
    total: int
    checksum: int
    content: bytes


def request(frame, client, number=1, offset=0, padded=0):
    return (HEADER.pack(0xC1, 0, len(frame), number, client, offset, 0, 0) + frame).ljust(padded, b"\0")


def part_of(datagram):
    mark, kind, length, *fields = HEADER.unpack_from(datagram)
    assert (mark, kind, length) == (0xC1, 1, len(datagram) - HEADER.size)
    return Part(*fields, datagram[HEADER.size :])


def packed_part(part):
    return HEADER.pack(0xC1, 1, len(part.content), *part[:5]) + part.content


@pytest.fixture(scope="module")
def service():
    with Service("--code", CODE, "--bind", ANY_UDP_PORT, "--bind", ANY_PORT, "--spin", 0) as running:
        yield running
        assert running.stop() == 0


@pytest.fixture
def ask(service):
    """Gives the answer to a datagram, or None. To tell silence without waiting, it sends a marker after."""
    marker = [2**64 - 1, 0]

    def answer_to(datagram):
        own.sendto(datagram, address_of(service.endpoint))
        own.sendto(msgpack.packb([CLOSE, *marker]), address_of(service.endpoint))
        answers = list(iter(lambda: own.recv(65536), msgpack.packb([CLOSED, *marker])))
        assert len(answers) <= 1
        return answers[0] if answers else None

    with loopback_socket() as own:
        yield answer_to


def test_plain_frames_get_the_engines_replies(ask):
    for frame, reply in noisy_stream(CODE, shots=2):
        assert ask(frame) == ask(frame) == reply


def test_the_client_gets_hello_and_stats_in_parts(service):
    with Client(service.endpoint, timeout=20) as client, Client(service.endpoints[1], timeout=20) as other:
        assert client.exchange(HELLO) == other.exchange(HELLO)
        assert len(client.exchange(HELLO)) > 1232
        before = other.stats()["answered"]["stats"]
        assert client.stats()["answered"]["stats"] == before + 1
        assert other.stats()["answered"]["stats"] == before + 2  # All parts were of one reply.
        assert msgpack.unpackb(client.exchange(b"\x93\0\0\0".ljust(1204)))[3] == 2  # too_large
        with pytest.raises(InputError, match="1,205 bytes does not fit"):
            client.exchange(bytes(1205))


def test_the_worked_examples_of_the_specification(ask):
    lines = re.findall(r"^([<>]) ([0-9a-f. ]+)", (ROOT / "protocol" / "udp.md").read_text(), re.MULTILINE)
    assert len(lines) >= 8
    for (_, sent), (_, expected) in zip(lines[::2], lines[1::2], strict=True):
        assert re.fullmatch(expected.replace(" ", ""), ask(bytes.fromhex(sent)).hex())


def test_no_answer_is_much_larger_than_its_request(ask):
    rng = random.Random(1)
    frames = [HELLO, STATS, b"", b"\x93", *(frame for frame, _ in noisy_stream(CODE, shots=1))]
    frames += [msgpack.packb([kind, 5, 0, *[0] * extra]) for kind in range(14) for extra in (0, 2, 9)]
    frames += [frame[:-1] for frame in frames] + [frame + bytes(300) for frame in frames[:9]]
    datagrams = frames + [
        request(f, rng.getrandbits(64), padded=rng.choice([0, 99, 2000])) for f in frames[:9]
    ]
    datagrams += [request(HELLO, 3, 1, at, padded) for at in (0, 100, 2**32 - 1) for padded in (0, 411, 2000)]
    sizes = [(len(datagram), len(answer)) for datagram in datagrams if (answer := ask(datagram))]
    assert len(sizes) > len(datagrams) / 2 and max(size for _, size in sizes) == 1232
    assert [pair for pair in sizes if pair[1] > max(3 * pair[0], 18)] == []


def test_a_plain_reply_that_does_not_fit(ask):
    hello = Decoder(CODE).exchange(HELLO)
    assert ask(HELLO) == b"\xc1\x02" + len(hello).to_bytes(4, "big")
    assert msgpack.unpackb(ask(msgpack.packb([4, 99, 0, 1]))) == [ERROR, 99, 0, 4, 0, ""]
    long_frame = msgpack.packb([2, 99, 0, 3, bytes(30), b""])
    assert "wrong number of bytes" in msgpack.unpackb(ask(long_frame))[5]


def test_noise_and_replies_get_no_answer(ask):
    error, notice, part = ask(msgpack.packb([4, 99, 0, 1])), ask(HELLO), ask(request(HELLO, 4))
    whole = request(HELLO, 4)
    for datagram in b"", b"hello", b"\x92\0\0\0", error, notice, part, whole[:-1], whole[:27]:
        assert ask(datagram) is None
    assert msgpack.unpackb(ask(msgpack.packb([6, 99, 0, 1])))[3] == 1  # A readout that is malformed.


@pytest.mark.parametrize("first", [1, 2**32 - 1])
def test_a_late_open_does_not_bring_back_a_closed_block(ask, first):
    opening = request(msgpack.packb([OPEN, 77, 0, 0]), first + 10, first)
    closing = request(msgpack.packb([CLOSE, 77, 1]), first + 10, (first + 1) % 2**32)
    assert ask(opening) == ask(opening)
    assert part_of(ask(closing)).content == msgpack.packb([CLOSED, 77, 1])
    assert ask(opening) is None
    assert msgpack.unpackb(ask(msgpack.packb([4, 77, 1, 1])))[3] == 4  # unknown_block


def test_the_latest_64_clients_are_remembered(ask):
    def checksum_after(others):
        for client in others:
            ask(request(HELLO, client))
        return part_of(ask(request(STATS, 1000, offset=50))).checksum

    assert checksum_after([]) == checksum_after(range(2000, 2063)) != checksum_after(range(3000, 3064))


@contextmanager
def mock_service():
    """Gives the socket of a service that a test plays by hand, and a hello on its way there."""
    with (
        loopback_socket() as mock,
        Client("udp://{}:{}".format(*mock.getsockname()), timeout=20, retries=0) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        yield mock, pool.submit(client.exchange, HELLO)


def test_the_client_ignores_foreign_parts_and_starts_again_if_the_reply_changes():
    def asked(number, offset):
        for _ in range(1000):
            datagram, sender = mock.recvfrom(2048)
            fields = HEADER.unpack_from(datagram)
            if (fields[3], fields[5]) == (number, offset):
                return fields[4], sender
        pytest.fail("The client did not ask for that part.")

    with mock_service() as (mock, pending):
        client, sender = asked(1, 0)
        whole = Part(1, client, 0, 3, 0, b"bad")
        wrong = {"number": 2, "client": client ^ 1, "offset": 1, "total": 2, "content": b""}
        for name, value in wrong.items():
            mock.sendto(packed_part(whole._replace(**{name: value})), sender)
        mock.sendto(packed_part(Part(1, client, 0, 4, 111, b"ol")), sender)
        asked(1, 2)
        mock.sendto(packed_part(Part(1, client, 2, 4, 222, b"w!")), sender)
        for offset, content in (0, b"ne"), (2, b"w!"):
            asked(2, offset)
            mock.sendto(packed_part(Part(2, client, offset, 4, 333, content)), sender)
        assert pending.result() == b"new!"


def test_a_bad_network_changes_no_reply(service):
    with LossyRelay(service.endpoint) as relay, Client(relay.endpoint, timeout=20) as client:
        before = client.stats()
        assert client.exchange(HELLO) == Decoder(CODE).exchange(HELLO)
        send_all(client, noisy_stream(CODE, shots=3))
        after = client.stats()
    assert [after[key] for key in ("open_blocks", "refused")] == [before["open_blocks"], before["refused"]]
    assert min(relay.counts[fate] for fate in ("dropped", "repeated", "reordered")) > 30


def test_a_run_through_a_bad_network_has_the_results_of_a_clean_one(service, capsys):
    def results(endpoint):
        assert emulator(f"run --connect {endpoint} -p 0.02 --shots 40 --seed 1 --json".split()) == 0
        facts = json.loads(capsys.readouterr().out)
        return [facts[key] for key in ("errors", "shots", "mean_rounds", "guesses", "transport")]

    with LossyRelay(service.endpoint, seed=2) as relay:
        clean = results(service.endpoint)
        assert results(relay.endpoint) == clean
    assert clean[0] > 0 and clean[-1] == "udp" and relay.counts["dropped"] > 30


def test_it_carries_the_streams_of_an_experiment(tmp_path):
    path = tmp_path / "memory.stim"
    surface(rounds=5).to_file(path)
    exchanges = noisy_exchanges(path, shots=1)
    with Service("--experiment", path, "--bind", ANY_UDP_PORT, "--spin", 0) as service:
        with loopback_socket() as own:
            for frame, reply in exchanges:
                own.sendto(frame, address_of(service.endpoint))
                assert own.recv(2048) == reply
        with LossyRelay(service.endpoint) as relay, Client(relay.endpoint, timeout=20) as client:
            assert client.info["detectors"] == 40
            send_all(client, exchanges)
            assert client.stats()["open_blocks"] == 0


def test_a_client_says_why_no_reply_came_and_goes_on_once_the_service_is_back():
    with loopback_socket() as silent:
        endpoint = "udp://{}:{}".format(*silent.getsockname())
        client = Client(endpoint, timeout=0.02, retries=1)
        with pytest.raises(NoReplyError, match="firewall"):
            client.exchange(HELLO)
    with client, Client(endpoint, timeout=20, retries=0) as patient, ThreadPoolExecutor(1) as pool:
        pending = pool.submit(patient.exchange, STATS)
        with pytest.raises(NoReplyError, match="No service has this port"):
            client.exchange(HELLO)
        with udp_echo(endpoint):
            assert pending.result() == STATS


def test_a_port_is_never_taken_over(service, capsys):
    status, _, error = run(capsys, "serve", "--code", "steane", "--bind", service.endpoint)
    assert status == 2 and "a running program has it" in error


class Reached(Exception):
    """The guard let an endpoint through. Nothing was bound."""


@pytest.fixture
def never_bound(monkeypatch):
    def refuse(*_):
        raise Reached

    monkeypatch.setattr(serve, "bound_port", refuse)
    monkeypatch.setattr("decoder_rt.timing.bound_port", refuse)


@pytest.mark.parametrize("endpoint", ["udp://*:5555", "udp://0.0.0.0:*", "udp://[::]:1", "udp://lab:1"])
def test_beyond_loopback_it_needs_insecure(never_bound, capsys, caplog, endpoint):
    status, _, error = run(capsys, "serve", "--code", "steane", "--bind", endpoint)
    assert status == 2 and "UDP has no authentication" in error and "--insecure" in error
    with pytest.raises(Reached):
        run(capsys, "serve", "--code", "steane", "--bind", endpoint, "--insecure")
    assert "Anyone who reaches" in caplog.text + capsys.readouterr().err
    with pytest.raises(InputError, match="on loopback"), udp_echo(endpoint):
        pass


@pytest.mark.parametrize("endpoint", ["udp://0.0.0.0:*", ANY_UDP_PORT])
def test_keys_do_not_cover_udp(never_bound, capsys, tmp_path, endpoint):
    assert run(capsys, "keys", tmp_path / "a")[0] == 0
    secret, public = tmp_path / "a.key_secret", tmp_path / "a.key"
    curve = ["--secret-key", secret, "--client-key", public]
    status, _, error = run(capsys, "serve", "--code", "steane", "--bind", endpoint, *curve)
    assert status == 2 and "UDP has no authentication" in error
    with pytest.raises(InputError, match="takes no keys"):
        Client("udp://127.0.0.1:1", server_key=public, secret_key=secret)


@pytest.mark.parametrize(
    "rest", ["", ":1", "127.0.0.1", "127.0.0.1:70000", "127.0.0.1:*", "127.0.0.1:0", "::1:1", "[]:1"]
)
def test_a_client_refuses_a_bad_endpoint(rest):
    with pytest.raises(InputError, match=re.escape(f"udp://{rest}")):
        Client(f"udp://{rest}")


def test_the_echo_returns_each_frame():
    frames = [b"", HELLO, bytes(range(256))]
    with udp_echo(ANY_UDP_PORT) as endpoint, Timer(endpoint, timeout=20) as timer:
        assert timer.replay(frames).replies == frames
