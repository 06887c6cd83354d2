"""The service over ZeroMQ: replies, limits, stats and its life cycle."""

import signal
import socket as sockets
import stat
import urllib.request

import msgpack
import pytest
import soak
import zmq
from prometheus_client.parser import text_string_to_metric_families
from services import ANY_PORT, Service, connected, eventually, new_shm, noisy_stream, run, send_all, shm_file

from decoder_rt import Client, Decoder, InputError, NoReplyError, RefusedError
from decoder_rt._cli import main
from decoder_rt._service.zeromq import MAX_PART_BYTES, MAX_PIPELINED
from decoder_rt.timing import zeromq_echo

HELLO = msgpack.packb([0, 0, 0])
MALFORMED = Decoder("steane").exchange(b"")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    ipc = f"ipc://{tmp_path_factory.mktemp('ipc')}/socket"
    with Service("--code", "steane", "--bind", ANY_PORT, "--bind", ipc, "--bind", new_shm()) as running:
        yield running


@pytest.fixture(scope="module")
def stream():
    return noisy_stream(shots=4)


@pytest.mark.parametrize("transport", range(3), ids=["tcp", "ipc", "shm"])
def test_replies_are_those_in_process(service, stream, transport):
    decoder = Decoder("steane")
    odd = [HELLO, b"", b"\x91" * 200, b"\xc1", msgpack.packb([9, 1, 2, 3]), msgpack.packb([99, 1, 2])]
    odd += [msgpack.packb([2, 5, 6, 3, bytes(size), b""]) for size in (45, 46, 47, 48, 247, 248, 2_000_000)]
    with Client(service.endpoints[transport], timeout=20) as client:
        for position, (request, reply) in enumerate(stream):
            assert client.exchange(request) == reply == client.exchange(request) == decoder.exchange(request)
            if position < len(odd):
                assert client.exchange(odd[position]) == decoder.exchange(odd[position])


@pytest.mark.parametrize("correlate", [0, 1])
def test_req_clients(service, stream, correlate):
    with connected(service.endpoint, zmq.REQ, req_correlate=correlate) as socket:
        for request, reply in stream:
            socket.send(request)
            assert socket.recv() == reply


@pytest.mark.parametrize(
    ("parts", "envelope"),
    [
        ([HELLO, HELLO], []),
        ([b"", HELLO, HELLO], [b""]),
        ([HELLO, b""], [HELLO, b""]),
        ([b"hop"] * 8 + [b"", HELLO], []),
        ([b"hop"] * 7 + [b""] + [HELLO] * 50, [b"hop"] * 7 + [b""]),
        ([bytes(300), b"", HELLO], []),
    ],
)
def test_odd_multipart_messages_are_refused(service, parts, envelope):
    with connected(service.endpoint) as socket:
        socket.send_multipart(parts)
        assert socket.recv_multipart() == [*envelope, MALFORMED]
        socket.send(HELLO)
        assert msgpack.unpackb(socket.recv())[0] == 0


def test_a_frame_past_the_hard_limit_ends_only_its_connection(service):
    with connected(service.endpoint) as socket, socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
        socket.send(bytes(MAX_PART_BYTES + 1))
        assert monitor.poll(20_000)
        socket.disable_monitor()
    with Client(service.endpoint) as client:
        assert client.info["n"] == 7


def test_pipelining_to_the_limit_loses_nothing_and_a_deaf_client_is_counted(service):
    """Replies to hello are long, so that the system's buffers hide little."""
    ipc = service.endpoints[1]
    with connected(ipc, rcvhwm=1, sndhwm=0) as slow, Client(ipc, timeout=20) as observer:
        before = observer.stats()
        sent = received = 0
        for burst in (MAX_PIPELINED, 240, MAX_PIPELINED, 700, MAX_PIPELINED):
            while sent - received < MAX_PIPELINED:
                slow.send(msgpack.packb([0, 0, sent]))
                sent += 1
            goal = before["answered"]["hello"] + sent
            eventually(lambda goal=goal: observer.stats()["answered"]["hello"] == goal)
            for _ in range(burst):
                assert msgpack.unpackb(slow.recv())[2] == received
                received += 1
        assert observer.stats()["dropped_replies"] == before["dropped_replies"]

        for _ in range(4000):
            slow.send(HELLO)
        eventually(lambda: observer.stats()["answered"]["hello"] == goal + 4000)
        dropped = observer.stats()["dropped_replies"] - before["dropped_replies"]
        assert dropped > 0
        for _ in range(4000 - dropped):
            slow.recv()
        assert not slow.poll(50)
    eventually(lambda: "does not read its replies" in service.log)  # It is logged after the loop's turn.


def test_stats_count_what_was_sent(service, stream, capsys):
    with Client(service.endpoints[2], timeout=20) as client:
        before = client.stats()
        send_all(client, [*stream, stream[-1]])
        client.exchange(bytes(300))
    status, after, _ = run(capsys, "stats", "--connect", service.endpoint, "--timeout", 20)
    frames = [(msgpack.unpackb(request), msgpack.unpackb(reply)) for request, reply in stream]
    rounds = [reply for request, reply in frames if request[0] == 2]
    paths = [reply[10] if reply[0] == 2 else 7 for reply in rounds]
    paths += [reply[6] for _, reply in frames if reply[0] == 3]
    assert status == 0
    assert after["answered"]["round"] - before["answered"]["round"] == len(rounds)
    assert after["repeats"] - before["repeats"] == 1
    assert after["refused"]["too_large"] - before["refused"]["too_large"] == 1
    for number, (path, histogram) in enumerate(after["latency_ns"].items()):
        assert histogram["count"] - before["latency_ns"][path]["count"] == paths.count(number)
        assert sum(count for _, count in histogram["buckets"]) == histogram["count"]
        most = sum(bound * count for bound, count in histogram["buckets"])
        assert 0.8 * most <= histogram["sum"] <= most
    assert main(["stats", "--connect", service.endpoint]) == 0
    assert "continue" in capsys.readouterr().out


def test_prometheus(service, stream):
    arguments = ["--connect", service.endpoint, "--timeout", 20, "--prometheus", 0]
    with Client(service.endpoint) as client, Service(*arguments, command="stats") as exporter:
        send_all(client, stream)
        assert exporter.endpoint.startswith("http://127.0.0.1:")
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(exporter.endpoint) as page:
            families = list(text_string_to_metric_families(page.read().decode()))
        stats = client.stats()
        assert exporter.stop() == 0
    values = {(s.name, *sorted(s.labels.values())): s.value for family in families for s in family.samples}
    assert values["decoder_rt_up",] == 1
    assert values["decoder_rt_backlog_most_layers",] == stats["backlog"]["most_layers"] > 0
    assert values["decoder_rt_backlog_stalls_total",] == stats["backlog"]["stalls"]
    assert values["decoder_rt_answered_total", "round"] == stats["answered"]["round"]
    assert (
        values["decoder_rt_latency_seconds_bucket", "+Inf", "continue"]
        == stats["latency_ns"]["continue"]["count"]
    )


def test_endpoints_are_private_and_never_taken_over(service, capsys):
    tcp, ipc, shm = service.endpoints
    for path in (shm_file(shm), shm_file(shm).parent / ipc.removeprefix("ipc://")):
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
    for endpoint in (tcp, ipc, shm):
        status, _, error = run(capsys, "serve", "--code", "steane", "--bind", endpoint)
        assert status == 2
        assert f"Cannot bind {endpoint}" in error
        with Client(endpoint) as client:
            assert client.info["n"] == 7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bind", "http://127.0.0.1:1"], "An endpoint is"),
        (["--bind", "tcp://127.0.0.1:70000"], "at most 65535"),
        (["--bind", "shm://a/b"], "1 to 64 letters"),
        (["--bind", "shm://a", "--bind", "shm://b"], "one shared-memory endpoint"),
        (["--bind", "ipc://missing/socket"], "No such file"),
        (["--bind", "ipc://" + "x" * 200], "bytes long"),
        (["--bind", "ipc://notes"], "not a socket"),
        (["--bind", ANY_PORT, "--pin-core", "100000"], "refused to pin"),
        (["--bind", ANY_PORT, "--pin-core", "-1"], "refused to pin"),
    ],
)
def test_refusals_at_the_start_leave_nothing_behind(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes").write_text("keep")
    status, _, error = run(capsys, "serve", "--code", "steane", "--record", "run.rec", *arguments)
    assert status == 2
    assert message in error
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("notes", "keep")]


def test_lost_distance_needs_consent(tmp_path, capsys):
    (tmp_path / "bare.stim").write_text(
        "".join(
            f"R{basis} 7\n"
            + "".join(f"CX 7 {qubit}\n" if basis == "X" else f"CX {qubit} 7\n" for qubit in check)
            + f"M{basis} 7\n"
            for basis in "XZ"
            for check in ([3, 4, 5, 6], [1, 2, 5, 6], [0, 2, 4, 6])
        )
    )
    status, _, error = run(capsys, "serve", "--extraction", tmp_path / "bare.stim", "--bind", ANY_PORT)
    assert status == 2
    assert "only t = 0 is guaranteed" in error


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_clean_end(tmp_path, number):
    path, shm = tmp_path / "socket", new_shm()
    with sockets.socket(sockets.AF_UNIX) as stale:
        stale.bind(str(path))
    with Service("--code", "steane", "--as-published", "--bind", f"ipc://{path}", "--bind", shm) as service:
        with connected(service.endpoint, rcvhwm=1) as deaf, Client(service.endpoint) as client:
            for _ in range(500):
                deaf.send(HELLO)
            eventually(lambda: client.stats()["answered"]["hello"] == 500)
            service.process.send_signal(number)
            assert service.process.wait(20) == 0
        assert service.process.stdout.read() == ""
        assert "published protocol can fail" in service.log
    assert not path.exists()
    assert not shm_file(shm).exists()
    with pytest.raises(NoReplyError), Client(service.endpoint, timeout=0.01) as client:
        client.open()


def test_idle_blocks_are_reclaimed_on_the_record(tmp_path, capsys):
    path = tmp_path / "run.rec"
    arguments = ["--code", "steane", "--bind", ANY_PORT, "--max-blocks", 1, "--reclaim-after", 0.3]
    with Service(*arguments, "--record", path) as service, Client(service.endpoint) as client:
        abandoned = client.open()
        eventually(lambda: client.stats()["reclaimed_blocks"] == 1)
        with pytest.raises(RefusedError, match="unknown_block"):
            abandoned.round(b"\0", b"\0")
        client.open().close()
        assert "Guaranteed: t = 1" in service.log
    status, result, _ = run(capsys, "replay", path)
    assert (status, result["records"]) == (0, 4)


def test_short_soak():
    with Service("--code", soak.CODE, "--bind", ANY_PORT) as service:
        result = soak.soak(service, 60_000, 300)
    assert soak.passed(result, 60_000), result


def test_the_echo_returns_frames_and_stays_private():
    with zeromq_echo(ANY_PORT) as endpoint, connected(endpoint) as socket:
        socket.send_multipart([b"tag", b"", b"frame"])
        assert socket.recv_multipart() == [b"tag", b"", b"frame"]
    with pytest.raises(InputError, match="An echo binds"), zeromq_echo(new_shm()):
        pass
