"""Recordings that release 1.0 wrote, under today's decoder."""

import json
import shutil

import msgpack
from recordings import become_another_revision, recording_server
from services import ANY_PORT, ROOT, Service, noisy_stream, run, send_all

from decoder_rt import Client, Decoder, Noise, Settings
from decoder_rt._base import gf2
from decoder_rt._recording.recording import Recording
from decoder_rt._recording.subject import subject_of

RELEASED = ROOT / "tests" / "released"
# Twelve blocks at p=4e-3, each cut after three cycles and one more round. Their recoveries were applied, and
# in four of them one was logically wrong. A line of the second file says what a block's data would show next,
# without more noise.
CUT, DATA = (RELEASED / "cut-1.0" / f"color-5-applied.{kind}" for kind in ("rec", "jsonl"))
ROUND, READOUT, MEASURE, STOP, RESULT = 2, 6, 1, 2, 3


def finish_and_read_out(client, checks, block, sequence, basis, syndrome, data):
    reply = [MEASURE]
    while reply[0] == MEASURE:
        request = [ROUND, block, sequence, 3, syndrome.to_bytes(3, "little"), bytes(3)]
        reply, sequence = msgpack.unpackb(client.exchange(msgpack.packb(request))), sequence + 1
    x, z = (int.from_bytes(mask, "little") for mask in reply[4:6])
    fixed = sum(((row & (z | x << 19)).bit_count() & 1) << index for index, row in enumerate(checks))
    assert (reply[0], fixed) == (STOP, syndrome)
    corrected = (data ^ (x if basis == "Z" else z)).to_bytes(3, "little")
    request = [READOUT, block, sequence, 2 if basis == "Z" else 1, corrected]
    return msgpack.unpackb(client.exchange(msgpack.packb(request)))


def test_a_history_cut_in_mid_cycle_resumes_and_reads_out(tmp_path, capsys):
    path, blocks = shutil.copy(CUT, tmp_path), list(map(json.loads, DATA.read_text().splitlines()))
    status, before, _ = run(capsys, "replay", path)
    assert (status, before["differences"]) == (0, before["findings"])
    with Recording(path) as recording:
        last = {msgpack.unpackb(request)[1]: (request, reply) for request, reply in recording.records()}
    with Service("--resume", path, "--bind", ANY_PORT) as service, Client(service.endpoint) as client:
        send_all(client, last.values())
        checks = gf2.to_ints(client.extraction.code.checks)
        results = [finish_and_read_out(client, checks, **block) for block in blocks]
        assert "another revision" in service.log
    assert [(result[0], result[3]) for result in results] == [(RESULT, b"\0")] * 12
    status, after, _ = run(capsys, "replay", path)
    assert (status, after["segments"], after["findings"]) == (0, 2, before["findings"])
    assert after["records"] >= before["records"] + 2 * 12


def test_a_header_names_the_later_settings_only_if_they_are_in_use():
    with Recording(RELEASED / "1.0" / "color-5-history.rec") as recording:
        released = set(recording.newest.subject["settings"])
    assert set(subject_of(Decoder("steane"))["settings"]) == released
    used = subject_of(Decoder("steane", Settings(time="fixed", rounds=2, answer_first=True)))["settings"]
    assert {name: used[name] for name in set(used) - released} == {"rounds": 2, "answer_first": True}


def test_without_history_another_revision_must_conclude_the_same(tmp_path, monkeypatch, capsys):
    """History's replies, under a header that says there was none."""
    decoder = Decoder("steane")
    decoder.settings = Settings(history=False)
    with recording_server(tmp_path / "run.rec", decoder) as (server, _):
        send_all(server, noisy_stream(shots=2, p=0.02))
    become_another_revision(monkeypatch)
    status, result, _ = run(capsys, "replay", tmp_path / "run.rec")
    assert status == 1
    assert result["differences"] > result["findings"]


def test_without_history_another_revision_may_give_another_probability(tmp_path, monkeypatch, capsys):
    """Other noise rates stand for the other revision."""
    settings = Settings(history=False, noise=Noise.uniform(0.02))
    decoder = Decoder("steane", settings)
    decoder.settings = Settings(history=False)
    with recording_server(tmp_path / "run.rec", decoder) as (server, _):
        send_all(server, noisy_stream(settings=settings, shots=1, p=0.02))
    assert run(capsys, "replay", tmp_path / "run.rec")[0] == 1
    become_another_revision(monkeypatch)
    status, result, _ = run(capsys, "replay", tmp_path / "run.rec")
    assert status == 0
    assert result["differences"] == result["findings"] > 0
