"""The client against a mock service that misbehaves."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
import zmq
from services import ROOT, new_shm

from decoder_rt import Client, Decoder, DecoderError, InputError, NoReplyError


@pytest.fixture
def mock():
    with zmq.Context.instance().socket(zmq.ROUTER) as socket:
        socket.linger, socket.rcvtimeo = 0, 20_000
        socket.bind("tcp://127.0.0.1:*")
        yield socket


def endpoint_of(mock):
    return mock.last_endpoint.decode()


def test_a_late_reply_is_not_taken_for_a_later_one(mock):
    def answer_late():
        first = mock.recv_multipart()
        while (latest := mock.recv_multipart())[1] == b"one":
            mock.send_multipart(first)
            mock.send_multipart(latest)
        mock.send_multipart(first)
        mock.send_multipart(latest)

    with ThreadPoolExecutor() as pool, Client(endpoint_of(mock), timeout=0.3, retries=50) as client:
        served = pool.submit(answer_late)
        assert client.exchange(b"one") == b"one"
        assert client.exchange(b"two") == b"two"
        served.result()


def test_a_reply_to_an_interrupted_call_is_not_taken(mock):
    interrupted = threading.Event()

    def interrupt_then_answer():
        first = mock.recv_multipart()
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        interrupted.wait(20)
        mock.send_multipart(first)
        mock.send_multipart(mock.recv_multipart())

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ThreadPoolExecutor() as pool, Client(endpoint_of(mock), timeout=5, retries=0) as client:
        served = pool.submit(interrupt_then_answer)
        with pytest.raises(KeyboardInterrupt):
            client.exchange(b"one")
        interrupted.set()
        assert client.exchange(b"two") == b"two"
        served.result()
    signal.signal(signal.SIGINT, before)


def test_silence_ends_in_no_reply(mock):
    for endpoint in (endpoint_of(mock), new_shm()):
        client = Client(endpoint, timeout=0.02, retries=2)
        with client, pytest.raises(NoReplyError, match="attempts: 3"):
            client.stats()
        with pytest.raises(DecoderError, match="closed"):
            client.stats()


@pytest.mark.parametrize(
    ("reply", "message"),
    [(msgpack.packb([0, 0, 0, 0]), "version 0"), (b"\xc1", "not as a decoder-rt"), (b"\x01", "not as a")],
)
def test_hello_is_checked(mock, reply, message):
    with ThreadPoolExecutor() as pool, Client(endpoint_of(mock), timeout=20) as client:
        pool.submit(lambda: mock.send_multipart([mock.recv_multipart()[0], reply]))
        with pytest.raises(DecoderError, match=message):
            client.open()


def test_a_later_protocol_is_accepted(mock):
    hello = msgpack.unpackb(Decoder("steane").exchange(msgpack.packb([0, 0, 0])))
    later = msgpack.packb([*hello[:3], 2, *hello[4:], "more"])
    with ThreadPoolExecutor() as pool, Client(endpoint_of(mock), timeout=20) as client:
        pool.submit(lambda: mock.send_multipart([mock.recv_multipart()[0], later]))
        assert (client.info["protocol_version"], client.info["n"]) == (2, 7)


def test_an_unsent_request_does_not_hold_up_the_exit(tmp_path):
    program = f"import decoder_rt; c = decoder_rt.Client('ipc://{tmp_path}/none', timeout=0.01); c.stats()"
    ended = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, timeout=60)
    assert b"NoReplyError" in ended.stderr


@pytest.mark.parametrize(
    ("endpoint", "options"),
    [
        ("127.0.0.1:5555", {}),
        ("tcp://127.0.0.1:*", {}),
        ("tcp://127.0.0.1", {}),
        ("shm://", {}),
        ("shm://a", {"timeout": 0}),
        ("shm://a", {"timeout": float("nan")}),
        ("shm://a", {"retries": -1}),
        ("shm://a", {"server_key": "service.key"}),
    ],
)
def test_bad_arguments(endpoint, options):
    with pytest.raises(InputError):
        Client(endpoint, **options)
