"""Segments, their saved states, and going on under another revision of the decoder."""

import os
import random
import shutil
import threading
from contextlib import suppress
from dataclasses import replace

import msgpack
import pytest
from habits import REPETITION_5
from recordings import become_another_revision, record_in_segments, recording_server, resumed, saved_states
from services import ANY_PORT, ROOT, Service, noisy_stream, run, send_all

from decoder_rt import Client, Decoder, Extraction, Image, InputError, Noise, RefusedError, Settings
from decoder_rt._engine import ffi, lib
from decoder_rt._recording.recording import Recording
from decoder_rt._recording.redecode import redecode
from decoder_rt._recording.segment import Segment
from simulator_bridge._qpu.tableau_qpu import TableauQpu

SAMPLE = ROOT / "tests" / "released" / "segments" / "color-5-mid-cycle.rec"
STOP, RESULT = 2, 3


@pytest.fixture(scope="module")
def stream():
    return noisy_stream(shots=4, p=0.02)


@pytest.fixture(autouse=True)
def without_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda file: None)


def started_from(path, decoder, *, exact):
    with open(path, "rb") as file:
        segment = Segment(file.fileno(), path)
        segment.revision -= not exact
        segment.load_states(decoder._engine)
    return decoder


@pytest.mark.parametrize(
    ("code", "settings", "exact"),
    [
        ("color:5", Settings(), True),
        ("steane", Settings(order="zx", time="shor"), True),
        ("color:5", Settings(history=False), False),
        ("color:5", Settings(history=False, order="xz"), False),
    ],
)
def test_states_saved_at_any_moment_give_the_same_replies(tmp_path, code, settings, exact):
    """Without a history, the stable part alone is exact but for the probability of a result."""
    settings = replace(settings, max_blocks=2)
    stream = noisy_stream(code, settings, shots=2, p=0.006)
    cuts = range(1, len(stream), len(stream) // 20)
    paths = record_in_segments(tmp_path / "run.rec", Decoder(code, settings), stream, cuts)
    decoder = Decoder(code, settings)
    for cut, path in zip(cuts, paths[1:], strict=True):
        started_from(path, decoder, exact=exact)
        for request, reply in stream[cut - 1 :]:
            own, expected = msgpack.unpackb(decoder.exchange(request)), msgpack.unpackb(reply)
            assert own == expected or (not exact and own[0] == RESULT and own[:-1] == expected[:-1])
    assert any(len(state[-1]) > 1 for path in paths for state in saved_states(path))


@pytest.mark.parametrize("history", [True, False])
def test_saved_states_hold_byproducts_ancillas_and_timed_episodes(tmp_path, capsys, history):
    image = Image.build(Extraction.from_stim(ROOT / "csrc" / "tests" / "tracked_round.stim"))
    settings = Settings(history=history, max_blocks=1)
    decoder, qpu, stream = (
        Decoder(image, settings),
        TableauQpu(image.extraction, Noise.uniform(0.02), seed=1),
        [],
    )
    exchange = decoder.exchange
    decoder.exchange = lambda frame: stream.append((frame, exchange(frame))) or stream[-1][1]
    assert (decoder.info["t"], decoder.info["max_rounds"]) == ((1, 6) if history else (0, 1))
    stream.clear()
    qpu.encode(0, "Z")
    block = decoder.open()
    while len(stream) < 30:
        if stop := block.round(*qpu.round(0, block.checks)):
            qpu.apply(0, stop.x, stop.z)
    cuts = range(1, len(stream), 3)
    paths = record_in_segments(tmp_path / "run.rec", Decoder(image, settings), stream, cuts)
    for cut, path in zip(cuts, paths[1:], strict=True):
        send_all(started_from(path, Decoder(image, settings), exact=history), stream[cut - 1 :])
    assert run(capsys, "replay", tmp_path / "run.rec")[0] == 0
    assert "only under its own" in run(capsys, "replay", tmp_path / "run.rec", "-p", "0.01")[2]
    assert (
        "cannot be switched"
        in run(capsys, "replay", tmp_path / "run.rec", "--no-history" if history else "--history")[2]
    )


@pytest.mark.parametrize("exact", [True, False])
def test_saved_states_hold_the_cycles_that_a_cnot_waits_for(tmp_path, exact):
    image, settings = Image.build(Extraction.from_stim(REPETITION_5)), Settings(max_blocks=2)
    decoder, stream = Decoder(image, settings), []
    exchange = decoder.exchange
    assert decoder.info["t"] == 2
    decoder.exchange = lambda frame: stream.append((frame, exchange(frame))) or stream[-1][1]
    control, target = decoder.open(), decoder.open()
    control.prepare("X")
    for _ in range(3):
        while not control.round([0] * 4, []):
            pass
        with suppress(RefusedError):
            control.cnot(target)
    cuts = range(3, len(stream), 2)
    paths = record_in_segments(tmp_path / "run.rec", Decoder(image, settings), stream, cuts)
    for cut, path in zip(cuts, paths[1:], strict=True):
        send_all(started_from(path, Decoder(image, settings), exact=exact), stream[cut:])


@pytest.mark.parametrize("order", ["joint", "zx"])
def test_a_history_goes_on_from_the_stable_part_and_still_reads_out_correctly(tmp_path, order):
    """Before every request, the block is saved, and loaded again without its history."""
    decoder = Decoder("color:5", Settings(order=order, max_blocks=1))
    qpu, lit = TableauQpu(decoder.extraction, Noise.uniform(1e-3), blocks=1, seed=3), 0
    with (
        recording_server(tmp_path / "run.rec", decoder) as (server, _),
        open(tmp_path / "states", "w+b") as file,
    ):
        decoder.exchange = server.exchange

        def forget_history():
            job = server.snapshot(file.fileno(), 0, 0)
            entry = os.pread(file.fileno(), job.end, 0)
            stable = ffi.from_buffer("uint8_t[]", entry[8 : 8 + int.from_bytes(entry[:4], "little")])
            lib.drt_engine_close_all(server.engine)
            assert not lib.drt_engine_load_state(
                server.engine, ffi.new("drt_saved_state *", [stable, len(stable)])
            )

        for shot in range(40):
            qpu.reset()
            block, basis, tracked = decoder.open(tracked=shot % 4 < 2), "XZ"[shot % 2], shot % 4 < 2
            qpu.prepare(0, basis)
            block.prepare(basis)
            for cycle in range(3):
                stop = None
                while not stop:
                    stop = block.round(*qpu.round(0, block.checks))
                    forget_history()
                lit += cycle > 0 and any(stop.weights)
                if not tracked:
                    qpu.apply(0, stop.x, stop.z)
            assert block.readout(basis, qpu.readout(0, basis)).logical == 0
            block.close()
    assert lit > 20


def test_a_change_of_segment_under_traffic_is_of_one_moment(tmp_path):
    """Each block counts its requests, so the records say what every segment must start with."""
    blocks, done, path = 2000, threading.Event(), tmp_path / "run.rec"

    def traffic():
        rng, sequences = random.Random(1), dict.fromkeys(range(blocks), 0)
        for _ in range(15_000):
            one, other = rng.sample(range(blocks), 2)
            sequences[one] += 1
            if rng.random() < 0.2:
                server.exchange(msgpack.packb([7, one, sequences[one]]))
                server.exchange(msgpack.packb([1, one, sequences[one], 0]))
            else:
                sequences[other] += 1
                server.exchange(msgpack.packb([5, one, sequences[one], other, sequences[other]]))
            if done.is_set():
                break

    with recording_server(path, Decoder("steane")) as (server, writer):
        for block in range(blocks):
            server.exchange(msgpack.packb([1, block, 0, 0]))
        with server.in_background(traffic, done.set):
            for _ in range(4):
                writer.change_segment()
    sequences = {}
    with Recording(path) as recording:
        for segment, _ in recording.segments():
            assert sorted(tuple(state[1:3]) for state in saved_states(segment.name)) == sorted(
                sequences.items()
            )
            for request, _ in segment.records():
                kind, block, sequence, *rest = msgpack.unpackb(request)
                sequences |= {block: sequence} | dict([rest] if kind == 5 else [])
                if kind == 7:
                    del sequences[block]
    assert (recording.segments_read, recording.gaps, server.failure) == (5, 0, None)


def test_replay_names_gaps_damage_and_cuts(tmp_path, stream, capsys):
    path = tmp_path / "run.rec"
    first, second, third, _ = record_in_segments(path, Decoder("steane"), stream, [20, 45, 70])

    def replay(*options):
        status, result, error = run(capsys, "replay", path, *options)
        return error if status else (result["records"], result["segments"], result["gaps"])

    assert replay() == (len(stream), 4, 0)
    assert "recording itself" in replay("--no-history", "--results", first)
    shutil.move(second, tmp_path / "away")
    assert replay() == replay("--no-history") == (len(stream) - 25, 3, 1)
    whole = (tmp_path / third).read_bytes()
    with open(third, "rb") as file:
        at = Segment(file.fileno(), third)._states_offset + 20
    (tmp_path / third).write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
    assert "among its saved states" in replay()
    for end in (at, len(whole) - 3):
        (tmp_path / third).write_bytes(whole[:end])
        assert "is cut short" in replay()


def test_other_settings_can_start_from_saved_states(tmp_path):
    """Under the recorded settings, the raw stream must lead to the same frames and results."""
    settings = Settings(history=False, order="zx")
    stream = noisy_stream(settings=settings, shots=3, p=0.03, tracked=False)
    cuts = range(1, len(stream), 13)
    outcomes = []
    for path in record_in_segments(tmp_path / "run.rec", Decoder("steane", settings), stream, cuts)[:-1]:
        with Recording(path) as recording:
            outcomes += redecode(recording, Decoder("steane", settings))
    assert sum(outcome.is_readout for outcome in outcomes) >= 10
    assert all(outcome.recorded == outcome.replayed for outcome in outcomes)


def test_another_revision_takes_the_recorded_recoveries_as_applied(tmp_path, monkeypatch, capsys):
    """The table alone stands for the old revision. The new one must conclude as from the raw stream."""
    old, new = Settings(history=False), Settings()
    old_stream = noisy_stream(settings=old, shots=12, p=0.02, tracked=False)
    path, decoder = tmp_path / "run.rec", Decoder("steane", old)
    decoder.settings = new  # For the header alone.
    record_in_segments(path, decoder, old_stream, [])
    assert run(capsys, "replay", path)[0] == 1
    become_another_revision(monkeypatch)
    status, result, _ = run(capsys, "replay", path)
    assert (status, result["findings"]) == (0, result["differences"])
    with Recording(path) as recording:
        revised = {
            difference.request: difference for difference in recording.replay(Decoder("steane")._engine)
        }
    own = [msgpack.unpackb(revised[ask].replayed if ask in revised else reply) for ask, reply in old_stream]
    with Recording(path) as recording:
        raw = [outcome for outcome in redecode(recording, Decoder("steane")) if outcome.is_readout]
    assert [reply[3][0] for reply in own if reply[0] == RESULT] == [outcome.replayed for outcome in raw]
    assert any(outcome.recorded != outcome.replayed for outcome in raw)


def test_another_revision_may_not_fix_another_syndrome(tmp_path, stream):
    decoder = Decoder("steane")
    for request, reply in stream:
        own, fields = decoder.exchange(request), msgpack.unpackb(reply)
        if fields[0] == STOP:
            break
    for field, value, follows in [(4, bytes([fields[4][0] ^ 1]), False), (3, 1, False), (8, 99, True)]:
        forged = msgpack.packb([*fields[:field], value, *fields[field + 1 :]])
        assert lib.drt_engine_follow(decoder._engine, own, len(own), forged, len(forged)) == follows
        assert decoder.exchange(request) == (forged if follows else own)


def test_a_resume_under_another_revision_starts_a_new_segment(tmp_path, stream, monkeypatch, capsys):
    path = tmp_path / "run.rec"
    with monkeypatch.context() as patch:
        become_another_revision(patch)
        record_in_segments(path, Decoder("steane"), stream[:50], [45])
    with Service("--resume", path, "--bind", ANY_PORT) as service, Client(service.endpoint) as client:
        send_all(client, stream[49:50])
        assert msgpack.unpackb(client.exchange(stream[50][0]))[:3] == msgpack.unpackb(stream[50][1])[:3]
        assert "another revision" in service.log
    status, result, _ = run(capsys, "replay", path)
    assert (status, result["records"], result["segments"]) == (0, 51, 3)


@pytest.mark.parametrize("is_other_revision", [False, True])
def test_the_stored_segment_resumes_and_reads_out(tmp_path, monkeypatch, is_other_revision):
    """It starts in mid-cycle, after a recovery of X on qubit 0, with X on qubit 1 still to correct."""
    if is_other_revision:
        become_another_revision(monkeypatch)
    decoder, records = resumed(shutil.copy(SAMPLE, tmp_path), Decoder("color:5"))
    [[_, block, sequence, *_, rounds]] = saved_states(SAMPLE)
    assert (records, len(rounds)) == (2, 1)
    with Recording(SAMPLE) as recording:
        *_, (request, reply) = recording.records()
    assert decoder.exchange(request) == reply
    data = int.from_bytes(msgpack.unpackb(reply)[4], "little") ^ 1 << 1 ^ 1 << 5
    result = decoder.exchange(msgpack.packb([6, block, sequence + 3, 2, data.to_bytes(3, "little")]))
    assert msgpack.unpackb(result)[:4] == [RESULT, block, sequence + 3, b"\0"]


def test_a_state_beyond_the_limit_on_blocks_is_named(tmp_path, stream):
    record_in_segments(tmp_path / "run.rec", Decoder("steane"), stream[:20], [10])
    with pytest.raises(InputError, match="more than --max-blocks"):
        resumed(tmp_path / "run.rec", Decoder("steane", Settings(max_blocks=1)))
