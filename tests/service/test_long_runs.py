"""What a month in service brings: full disks, rotated files, tight limits and restarts."""

import errno
import fcntl
import os
import resource
import shutil
import socket
import tracemalloc
from contextlib import ExitStack
from pathlib import Path

import msgpack
import pytest
from services import (
    ANY_PORT,
    ROOT,
    Service,
    connected,
    eventually,
    new_shm,
    noisy_stream,
    run,
    send_all,
    shm_file,
)

from decoder_rt import Client, Image, RefusedError, command_line
from decoder_rt._cli import verify


@pytest.fixture(scope="module")
def stream():
    return noisy_stream(shots=4)


def supervised(path, *arguments, **popen):
    return Service(
        "--code", "steane", "--record", path, "--resume", path, "--bind", ANY_PORT, *arguments, **popen
    )


def test_segments_keep_to_the_cap_and_each_resumes_alone(tmp_path, stream, capsys):
    path, cap = tmp_path / "run.rec", 200 << 10

    def closed():
        return sorted(tmp_path.glob("run.rec.segment-0*"))

    with supervised(path, "--segment-bytes", "20K", "--keep-bytes", "200K") as service:
        with Client(service.endpoint, timeout=20) as client:
            send_all(client, stream[:30])
            for number in range(6):
                send_all(client, (stream[30:] + stream[:30]) * 4)
                eventually(lambda number=number: closed() and int(closed()[-1].name[-6:]) >= number)
        assert service.stop() == 0
    assert closed()[0].name != "run.rec.segment-000000"
    assert cap / 2 < sum(file.stat().st_size for file in closed()) <= cap
    status, whole, _ = run(capsys, "replay", path)
    parts = [run(capsys, "replay", shutil.copy(file, tmp_path / "copy"))[1] for file in [*closed(), path]]
    assert (status, whole["gaps"], whole["segments"]) == (0, 0, len(parts))
    assert (whole["records"], 0) == tuple(
        sum(part[key] for part in parts) for key in ("records", "differences")
    )
    path.unlink()
    assert (
        "earlier segments"
        in run(capsys, "serve", "--code", "steane", "--bind", ANY_PORT, "--record", path)[2]
    )
    with (
        Service("--resume", tmp_path / "copy", "--bind", ANY_PORT) as service,
        Client(service.endpoint) as client,
    ):
        send_all(client, stream[29:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--keep-bytes", "1G"], "give --record"),
        (["--record=a", "--keep-bytes=1M", "--segment-bytes=1M"], "twice"),
    ],
)
def test_sizes_that_make_no_sense_are_refused(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, _, error = run(capsys, "serve", "--code", "steane", "--bind", "ipc://missing/socket", *arguments)
    assert (status, message in error) == (2, True)


def test_a_live_recording_is_not_read_whole(tmp_path, capsys):
    path = shutil.copy(ROOT / "tests/released/1.0/color-5-history.rec", tmp_path)
    run(capsys, "replay", path)
    os.truncate(path, 64 << 20)
    with open(path, "rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        tracemalloc.start()
        try:
            assert run(capsys, "replay", path)[1]["records"] == 119
            assert tracemalloc.get_traced_memory()[1] < 16 << 20
        finally:
            tracemalloc.stop()


def rotate_by_renaming(path):
    path.rename(f"{path}.1")
    path.touch()


@pytest.mark.parametrize(
    "mishaps",
    [
        [Path.unlink, rotate_by_renaming],
        [lambda path: os.truncate(path, 0), lambda path: os.truncate(path, 9000)],
    ],
    ids=["removed", "truncated"],
)
def test_a_lost_recording_is_noticed_and_no_block_is_lost(tmp_path, stream, mishaps, capsys):
    path = tmp_path / "run.rec"
    with supervised(path) as service, Client(service.endpoint, timeout=20, retries=0) as client:
        for losses, mishap in enumerate(mishaps, 1):
            send_all(client, stream[40 * losses - 40 : 40 * losses - 20])
            mishap(path)
            send_all(client, stream[40 * losses - 20 : 40 * losses])
            wanted = {"losses": losses, "errno": 0}.items()
            eventually(lambda wanted=wanted: client.stats()["recording"].items() >= wanted)
        send_all(client, stream[80:100])
        assert "by another program" in service.log
        service.kill()
    status, result, _ = run(capsys, "replay", shutil.copy(path, tmp_path / "copy"))
    assert (status, result["records"] >= 20) == (0, True)


def test_changes_are_refused_while_another_file_has_the_name(tmp_path, stream):
    path = tmp_path / "run.rec"
    with supervised(path) as service, Client(service.endpoint, timeout=20) as client:
        send_all(client, stream[:20])
        (tmp_path / "notes").write_text("keep")
        (tmp_path / "notes").rename(path)
        eventually(lambda: client.stats()["recording"]["errno"] == errno.EEXIST)
        assert msgpack.unpackb(client.exchange(stream[20][0]))[3] == 15
        assert (client.stats()["recording"]["synced_bytes"], path.read_text()) == (0, "keep")
        path.unlink()
        eventually(lambda: not client.stats()["recording"]["errno"])
        send_all(client, stream[19:])


def test_an_empty_recording_does_not_block_a_restart(tmp_path, stream, capsys):
    path = tmp_path / "run.rec"
    path.touch()
    with supervised(path) as service, Client(service.endpoint, timeout=20) as client:
        send_all(client, stream[:10])
    assert run(capsys, "replay", path)[1]["records"] == 10


def test_a_checkpoint_needs_no_more_memory(tmp_path):
    """The blocks take about 40 MB."""
    path, blocks, burst = tmp_path / "run.rec", 16_000, 500
    with supervised(path) as service, connected(service.endpoint) as dealer:
        pages = int(Path(f"/proc/{service.process.pid}/statm").read_text().split()[0])
        limit = pages * resource.getpagesize() + (16 << 20)
        resource.prlimit(service.process.pid, resource.RLIMIT_AS, (limit, limit))
        for first in range(0, blocks, burst):
            for block in range(first, first + burst):
                dealer.send(msgpack.packb([1, block, 0, 0]))
            assert {msgpack.unpackb(dealer.recv())[0] for _ in range(burst)} == {1}
        assert service.stop() == 0, service.log
    assert Path(f"{path}.checkpoint").stat().st_size > 16 << 20


def test_idle_connections_leave_descriptors_for_the_recording(tmp_path, stream):
    path, checkpoint, limit = tmp_path / "run.rec", tmp_path / "run.rec.checkpoint", 64
    arguments = ["--bind", f"ipc://{tmp_path}/socket", "--sync-every", 0.01]
    with supervised(path, *arguments) as service, Client(service.endpoint, timeout=20, retries=0) as client:
        resource.prlimit(service.process.pid, resource.RLIMIT_NOFILE, (limit, limit))
        client.stats()
        with ExitStack() as stack:
            for _ in range(limit):
                stack.enter_context(socket.socket(socket.AF_UNIX)).connect(f"{tmp_path}/socket")
            eventually(lambda: client.stats()["refused_connections"] > 0)
            port = int(service.endpoint.rpartition(":")[2])
            # One or two may get a descriptor that a checkpoint has just given back.
            tcp = [stack.enter_context(socket.create_connection(("127.0.0.1", port), 20)) for _ in range(8)]
            assert b"" in [connection.recv(1) for connection in tcp]
            checkpoint.unlink(missing_ok=True)
            send_all(client, stream)
            eventually(checkpoint.exists)
        for endpoint in service.endpoints:
            with Client(endpoint, timeout=20) as later:
                assert later.info["n"] == 7
        assert service.stop() == 0
        assert "Refused a connection" in service.log
        assert "Cannot" not in service.log


def test_the_default_image_and_the_exact_one_are_cached_as_one(tmp_path, monkeypatch):
    """A recording names the space decoder that the default stood for."""
    monkeypatch.setenv("DECODER_RT_CACHE", str(tmp_path))
    Image.build("steane")
    monkeypatch.setattr("decoder_rt._image.image.build_image", lambda *_: pytest.fail("It was built again."))
    assert Image.build("steane", space="exact").t == 1


def test_a_client_cannot_open_blocks_on_other_circuits_after_a_restart(tmp_path):
    endpoint = f"ipc://{tmp_path}/socket"
    with Client(endpoint, timeout=20) as client:
        with Service("--code", "steane", "--bind", endpoint):
            client.open()
        with Service("--code", "steane", "--interleaved", "--bind", endpoint), Client(endpoint) as fresh:
            with pytest.raises(RefusedError, match="wrong_fingerprint"):
                client.open()
            fresh.open()
            assert fresh.stats()["open_blocks"] == 1


def test_the_service_outlives_its_image_file_and_reports_a_removed_endpoint(tmp_path, stream):
    image, shm = tmp_path / "steane.drt", new_shm()
    Image.build("steane").save(image)
    with Service("--image", image, "--bind", shm) as service, Client(shm, timeout=5, retries=0) as client:
        image.write_bytes(b"")
        send_all(client, stream)
        shm_file(shm).unlink()
        eventually(lambda: "no new client can reach" in service.log)


def test_out_of_memory_is_named(monkeypatch, capsys):
    def exhaust(options):
        raise MemoryError

    monkeypatch.setattr(verify, "run", exhaust)
    assert command_line.run_program("program", "", {"verify": verify}, ["verify"]) == 2
    assert "too little memory" in capsys.readouterr().err
