"""Recording, replay and resume."""

import errno
import random
import resource
import shutil
import struct

import msgpack
import pytest
from crashes import crash_test
from recordings import recording_server, resumed
from services import ANY_PORT, Service, eventually, noisy_stream, run, send_all

from decoder_rt import Client, Decoder, InputError, RefusedError, Settings
from decoder_rt._engine import lib
from decoder_rt._recording.recording import Recording
from decoder_rt._recording.redecode import redecode
from decoder_rt._recording.segment import pack_header
from decoder_rt._recording.subject import subject_of


@pytest.fixture(scope="module")
def stream():
    return noisy_stream(shots=4)


def written_by_the_format(stream, header=None):
    """The file, and where each record starts."""
    data = bytearray(header or new_header(Decoder("steane")))
    identity, starts = int.from_bytes(data[16:24], "little"), []
    for request, reply in stream:
        covered = struct.pack("<HH", len(request), len(reply)) + request + reply
        starts.append(len(data))
        data += covered + struct.pack(
            "<Q", lib.drt_checksum(covered, len(covered), (identity + len(data)) % 2**64)
        )
    return bytes(data), starts


def new_header(decoder):
    return pack_header(subject_of(decoder), decoder._engine, 2**64 - 9, 0, has_start=False)


def record(path, stream):
    with recording_server(path, Decoder("steane")) as (server, _):
        send_all(server, stream)


@pytest.fixture
def read(tmp_path):
    """From the bytes of a file to its records, and whether the last was torn."""

    def read(data):
        (tmp_path / "read.rec").unlink(missing_ok=True)
        (tmp_path / "read.rec").write_bytes(data)
        with Recording(tmp_path / "read.rec") as recording:
            return list(recording.records()), recording.newest.torn

    return read


def test_the_service_writes_the_documented_format_and_only_changes(tmp_path, stream, capsys):
    path = tmp_path / "run.rec"
    with Service("--code", "steane", "--bind", ANY_PORT, "--record", path) as service:
        with Client(service.endpoint) as client:
            for pair in stream:
                send_all(client, [pair, pair])
            client.exchange(b"bad")
            client.exchange(msgpack.packb([0, 0, 0]))
            client.stats()
        assert run(capsys, "replay", path)[1]["records"] == len(stream)
        assert "in use" in run(capsys, "serve", "--resume", path, "--bind", ANY_PORT)[2]
    data = path.read_bytes()
    header = data[: 32 + int.from_bytes(data[12:16], "little")]
    assert data == written_by_the_format(stream, header)[0]
    for arguments, message in [
        (["--code", "steane", "--record", path], "never overwritten"),
        (["--resume", path, "--no-history"], "history = True"),
        (["--resume", path, "--code", "color:5"], "another code"),
        (["--resume", path, "--record", tmp_path / "other"], "cannot name another"),
        (["--resume", tmp_path / "absent"], "No such file"),
        (["--resume", f"{path}.checkpoint"], "not a decoder-rt recording"),
    ]:
        status, _, error = run(capsys, "serve", "--bind", ANY_PORT, *arguments)
        assert (status, message in error) == (2, True), error
    assert path.read_bytes() == data


def test_replay_reports_a_difference_and_resume_refuses_it(tmp_path, stream, capsys):
    forged = list(stream)
    forged[7] = stream[7][0], stream[8][1]
    path = tmp_path / "run.rec"
    path.write_bytes(written_by_the_format(forged)[0])
    status, result, _ = run(capsys, "replay", path)
    assert (status, result["differences"], result["records"]) == (1, 1, len(stream))
    assert result["first_differences"][0]["replayed"] == stream[7][1].hex()
    with pytest.raises(InputError, match="another reply"):
        resumed(path)


def test_a_cut_anywhere_in_the_last_record_drops_only_that(stream, read):
    data, starts = written_by_the_format(stream[:30])
    for end in range(starts[-1], len(data.rstrip(b"\0"))):
        for reserved in (0, 3, 5000):
            assert read(data[:end] + bytes(reserved)) == (stream[:29], end > starts[-1])


def test_damage_before_the_last_record_is_an_error(stream, read):
    data, starts = written_by_the_format(stream[:60])
    rng = random.Random(1)
    for _ in range(600):
        damaged, at = bytearray(data), rng.randrange(rng.choice([0, starts[0], starts[-3]]), starts[-1])
        size = min(rng.choice([1, 8, 600]), starts[-1] - at)
        damaged[at : at + size] = rng.choice([bytes(size), rng.randbytes(size)])
        if damaged != data:
            with pytest.raises(InputError, match=r"damaged|not a decoder-rt"):
                read(damaged)
    lost_byte = data[: starts[-2] + 9] + data[starts[-2] + 10 :]
    lost_record = data[: starts[-4]] + data[starts[-3] :]
    far_hole = data + bytes(1 << 20) + b"more"
    for damaged, start in ((lost_byte, starts[-2]), (lost_record, starts[-4]), (far_hole, len(data))):
        with pytest.raises(InputError, match=f"damaged at byte {start}"):
            read(damaged)


def test_a_later_version_is_named(read):
    header = bytearray(new_header(Decoder("steane"))[:-8])
    header[8] = lib.DRT_RECORDING_VERSION + 1
    with pytest.raises(InputError, match="later version"):
        read(header + struct.pack("<Q", lib.drt_checksum(bytes(header), len(header), 0)))


def test_resume_cuts_a_torn_record_and_goes_on(tmp_path, stream):
    data, starts = written_by_the_format(stream)
    path = tmp_path / "run.rec"
    path.write_bytes(data[: starts[50] + 9] + bytes(1000))
    with Service("--resume", path, "--bind", ANY_PORT) as service, Client(service.endpoint) as client:
        send_all(client, stream[49:])
        assert "torn" in service.log
    assert path.read_bytes() == data


def test_a_checkpoint_is_only_a_cache(tmp_path, stream, caplog):
    path, checkpoint = tmp_path / "run.rec", tmp_path / "run.rec.checkpoint"
    record(path, stream[:50])
    record(tmp_path / "other", stream[:50])
    good = checkpoint.read_bytes()

    def check(records, logged, next_request=50):
        caplog.clear()
        decoder, replayed = resumed(path)
        assert replayed == records
        assert logged in caplog.text
        send_all(decoder, stream[next_request - 1 :])

    check(0, "")
    for damaged in (b"", good[:-40], good[:-100] + bytes([good[-100] ^ 1]) + good[-99:]):
        checkpoint.write_bytes(damaged)
        check(50, "is damaged")
    shutil.copy(tmp_path / "other.checkpoint", checkpoint)
    check(50, "another build or recording")
    checkpoint.unlink()
    check(50, "cannot be read")
    checkpoint.write_bytes(good)
    path.write_bytes(path.read_bytes()[:-20])
    check(49, "ahead of the recording", 49)


def test_records_cross_windows(tmp_path, stream, read):
    record(tmp_path / "run.rec", stream * 100)
    assert (tmp_path / "run.rec").stat().st_size > 2 << 18
    assert read((tmp_path / "run.rec").read_bytes()) == (stream * 100, False)


def test_a_full_disk_refuses_changes_until_there_is_room(tmp_path, capsys):
    path, reference = tmp_path / "run.rec", Decoder("steane")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    arguments = ["--code", "steane", "--bind", ANY_PORT, "--record", path]
    with (
        Service(
            *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        ) as service,
        Client(service.endpoint) as client,
    ):
        block, twin = client.open(), reference.open()
        syndromes = [bytes([number * number % 64]) for number in range(1000)]
        with pytest.raises(RefusedError, match="recording_failed"):
            for done, syndrome in enumerate(syndromes):  # noqa: B007
                assert block.round(syndrome, b"\0") == twin.round(syndrome, b"\0")
        repeat = [2, block.id, block._sequence - 1, 3, syndromes[done - 1], b"\0"]
        assert msgpack.unpackb(client.exchange(msgpack.packb(repeat)))[0] in (1, 2)
        stats = client.stats()
        assert (stats["recording"]["errno"], stats["refused"]["recording_failed"]) == (errno.EFBIG, 1)
        eventually(lambda: "cannot grow: File too large" in service.log)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limits)
        eventually(lambda: not client.stats()["recording"]["errno"])
        for syndrome in syndromes[done:]:
            assert block.round(syndrome, b"\0") == twin.round(syndrome, b"\0")
    status, result, _ = run(capsys, "replay", path)
    assert (status, result["records"]) == (0, 1001)


def test_kills_at_random_moments_change_no_reply(tmp_path):
    assert crash_test(tmp_path, kills=3, seed=1)["requests"] > 0


@pytest.mark.parametrize("order", ["joint", "zx"])
def test_taking_recoveries_out_changes_no_conclusion(tmp_path, order):
    """Under the recorded settings, the raw stream must lead to the same frames and results."""
    decoder = Decoder("steane", Settings(order=order, history=False))
    stream = noisy_stream(settings=decoder.settings, shots=12, p=0.02)
    (tmp_path / "run.rec").write_bytes(written_by_the_format(stream, new_header(decoder))[0])
    with Recording(tmp_path / "run.rec") as recording:
        outcomes = list(redecode(recording, decoder))
    assert sum(outcome.is_readout for outcome in outcomes) == 48
    assert all(outcome.recorded == outcome.replayed for outcome in outcomes)


def test_replay_under_other_settings_gives_what_that_decoder_would_have(tmp_path, capsys):
    """The same seed gives the same faults, so a live run with the other decoder is the reference."""
    settings = Settings(history=False)
    stream = noisy_stream(shots=12, p=0.02, tracked=True)
    live = [
        msgpack.unpackb(reply) for _, reply in noisy_stream(settings=settings, shots=12, p=0.02, tracked=True)
    ]
    path, results = tmp_path / "run.rec", tmp_path / "results.csv"
    path.write_bytes(written_by_the_format(stream)[0])
    status, result, _ = run(capsys, "replay", path, "--no-history", "--results", results)
    rows = [line.split(",") for line in results.read_text().splitlines()[1:]]
    assert (status, result["changed_settings"]) == (0, ["history"])
    assert [int(row[4]) for row in rows] == [reply[3][0] for reply in live if reply[0] == 3]
    assert 0 < result["results_differing"] == sum(row[3] != row[4] for row in rows)
    for other in (["--time", "shor"], ["--order", "xz"]):
        status, _, error = run(capsys, "replay", path, *other)
        assert (status, "never measured" in error) == (2, True)
