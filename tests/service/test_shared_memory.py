"""Shared memory: the C client, a client written from the specification, deaths and a corrupt region."""

import errno
import fcntl
import mmap
import os
import random
import resource
import struct
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgpack
import pytest
from services import Service, eventually, new_shm, noisy_stream, send_all, shm_file

from decoder_rt import Client, Decoder, NoReplyError
from decoder_rt._engine import ffi, lib

LONG_NS = 20 * 10**9
HELLO = msgpack.packb([0, 0, 0])


@pytest.fixture(scope="module")
def service():
    with Service("--code", "steane", "--bind", new_shm()) as running:
        yield running


@contextmanager
def c_client(endpoint):
    made = ffi.new("drt_shm_client **")
    if error := lib.drt_shm_client_connect(endpoint.removeprefix("shm://").encode(), LONG_NS, made):
        raise OSError(error, os.strerror(error))
    try:
        yield made[0]
    finally:
        lib.drt_shm_client_close(made[0])


def call(function, *arguments, timeout_ns=LONG_NS):
    """The reply, or the errno value."""
    reply, size = ffi.new("uint8_t **"), ffi.new("size_t *")
    return function(*arguments, reply, size, timeout_ns) or ffi.buffer(reply[0], size[0])[:]


def test_a_client_that_does_not_read_waits_alone_and_loses_nothing(service):
    decoder = Decoder("steane")
    frames = [msgpack.packb([0 if number % 50 == 0 else 7, 1, number]) for number in range(4000)]
    with c_client(service.endpoint) as client, Client(service.endpoint, timeout=20) as other:
        sent = 0
        while not (error := lib.drt_shm_client_send(client, frames[sent], len(frames[sent]), 50_000_000)):
            sent += 1
        assert error == errno.ETIMEDOUT
        assert sent >= 1000
        send_all(other, noisy_stream(shots=1))
        for frame in frames[:sent]:
            assert call(lib.drt_shm_client_receive, client) == decoder.exchange(frame)
        assert call(lib.drt_shm_client_receive, client, timeout_ns=0) == errno.ETIMEDOUT


def test_exchange_skips_the_replies_to_earlier_requests(service):
    frame = msgpack.packb([7, 1, 2])
    with c_client(service.endpoint) as client:
        for _ in range(3):
            assert lib.drt_shm_client_send(client, HELLO, len(HELLO), 0) == 0
        assert msgpack.unpackb(call(lib.drt_shm_client_exchange, client, frame, len(frame))) == [4, 1, 2]


def test_channels_run_out_and_come_back(service):
    with Client(service.endpoint, timeout=20) as observer:
        with ExitStack() as stack:
            observer.stats()
            for _ in range(31):
                stack.enter_context(c_client(service.endpoint))
            assert observer.stats()["shm_clients"] == 32
            with pytest.raises(OSError, match=os.strerror(errno.EBUSY)):
                stack.enter_context(c_client(service.endpoint))
        eventually(lambda: observer.stats()["shm_clients"] == 1)


def test_a_client_written_from_the_specification(service):
    channel = 20
    requests = 384 + 131328 * channel
    replies = requests + 65664
    with open(shm_file(service.endpoint), "r+b") as file, mmap.mmap(file.fileno(), 0) as region:
        assert region[:12] == b"DRTSHM\r\n\1\0\0\0"
        fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", fcntl.F_WRLCK, 0, 1 + channel, 1, 0))
        words, heads = memoryview(region).cast("I"), memoryview(region).cast("Q")
        words[32 + channel] = 777
        eventually(lambda: words[64 + channel] == 777)
        cells = [(HELLO[:1], 1, 1), (HELLO[1:], 3, 0), (HELLO, 200, 0)]
        for number, (data, size, more) in enumerate(cells):
            at = requests + 128 + 64 * number
            region[at + 8 : at + 8 + len(data)] = data
            heads[at // 8] = number + 1 | size << 32 | more << 40
        frames, number = [b""], 0
        while len(frames) < 3:
            at, number = replies + 128 + 64 * number, number + 1
            eventually(lambda at=at, number=number: words[at // 4] == number)
            frames[-1] += region[at + 8 : at + 8 + region[at + 4]]
            frames += [] if region[at + 5] else [b""]
        assert words[requests // 4] == 3
        words.release()
        heads.release()
    assert frames[:2] == [Decoder("steane").exchange(frame) for frame in (HELLO, b"")]


def test_a_corrupt_region_harms_no_block(service):
    stream, rng = noisy_stream(shots=1), random.Random(1)
    with Client(service.endpoint, timeout=0.2, retries=100) as client:
        send_all(client, stream[:20])
        with open(shm_file(service.endpoint), "r+b") as file, mmap.mmap(file.fileno(), 0) as region:
            for _ in range(3):
                region[:] = rng.randbytes(len(region))
                time.sleep(0.01)
                for ring in range(384, len(region), 131328):
                    for number in range(100):
                        head = struct.pack("<IBB2x", number + 1, rng.randrange(80), rng.randrange(2))
                        region[ring + 128 + 64 * number : ring + 192 + 64 * number] = head + rng.randbytes(56)
                time.sleep(0.01)
    with Client(service.endpoint, timeout=0.2, retries=100) as client:
        send_all(client, stream[20:])
        assert client.stats()["refused"]["malformed"] > 100


def test_the_death_of_the_service_is_noticed_and_its_name_reused():
    endpoint, core = new_shm(), max(os.sched_getaffinity(0))
    with Client(endpoint, timeout=0.1) as client:
        with Service("--code", "steane", "--bind", endpoint) as first, c_client(endpoint) as waiting:
            client.open()
            first.kill()
            assert call(lib.drt_shm_client_receive, waiting, timeout_ns=2**64 - 1) == errno.ECONNRESET
        with pytest.raises(NoReplyError, match="No service has this name"):
            client.stats()
        with Service("--code", "steane", "--bind", endpoint, "--pin-core", core, "--spin", 0.001) as second:
            eventually(lambda: _answers(client))
            assert client.stats()["open_blocks"] == 0
            threads = Path(f"/proc/{second.process.pid}/task").iterdir()
            assert {core} in [os.sched_getaffinity(int(thread.name)) for thread in threads]


def _answers(client):
    try:
        return client.stats()
    except NoReplyError:
        return None


def test_a_refusal_to_lock_memory_is_reported():
    capabilities = int(Path("/proc/self/status").read_text().split("CapEff:")[1].split()[0], 16)
    if capabilities >> 14 & 1:
        pytest.skip("needs a user without CAP_IPC_LOCK, whose locked memory can be limited")
    arguments = ["--code", "steane", "--bind", new_shm(), "--lock-memory"]
    with Service(
        *arguments, wait=False, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_MEMLOCK, (0, 0))
    ) as service:
        assert service.process.wait(60) == 2
        assert "refused to lock" in service.log
