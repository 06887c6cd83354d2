"""Streams are recorded, saved, resumed and replayed, also by a decoder with another search."""

import shutil

import msgpack
import numpy as np
import pytest
from recordings import record_in_segments, recording_server, resumed, saved_states
from services import ANY_PORT, ROOT, Service, run, send_all
from stream_experiments import nested, noisy_exchanges, raw_shots, surface

from decoder_rt import Client, StreamDecoder
from decoder_rt._engine import ffi, lib
from decoder_rt._experiment import fault_graph
from decoder_rt._recording.recording import Recording
from decoder_rt._recording.subject import RecordedExperiment

SAMPLE = ROOT / "tests" / "released" / "streams" / "repetition-mid-shot.rec"
PIECE, OBSERVABLES, MEASUREMENTS = 11, 12, 1


@pytest.fixture(autouse=True)
def without_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda file: None)


def use_windows(monkeypatch, spans_ahead):
    """Stands for a later search. So many spans that a window holds the whole shot are allowed."""
    outline = fault_graph._outline

    def with_other_windows(*arguments):
        fields = outline(*arguments)
        stride = spans_ahead * fields["span"] + 1
        return fields | {"stride": stride, "window": min(fields["span"] + 2 * stride, fields["detectors"])}

    monkeypatch.setattr(fault_graph, "_outline", with_other_windows)


def test_each_segment_resumes_alone_and_gives_the_same_replies(tmp_path, capsys):
    circuit, path = nested(), tmp_path / "run.rec"
    exchanges = noisy_exchanges(circuit, shots=2, with_doubts=True)
    cuts = range(1, len(exchanges), 9)
    paths = record_in_segments(path, StreamDecoder(circuit), exchanges, cuts)
    decoder = StreamDecoder(circuit)
    for cut, segment in zip(cuts, paths, strict=False):
        resumed(shutil.copy(segment, tmp_path / "copy.rec"), decoder)
        send_all(decoder, exchanges[cut - 1 :])
    states = [state for segment in paths for state in saved_states(segment)]
    assert any(state[7] and state[8] and state[12] and state[16] and state[17] for state in states)
    status, result, _ = run(capsys, "replay", path)
    assert (status, result["records"], result["differences"]) == (0, len(exchanges), 0)


@pytest.mark.parametrize(
    ("circuit", "spans_ahead"), [(surface(40, p=0.0005), 3), (nested(), 7), (nested(), 1000)], ids=range(3)
)
def test_a_search_with_other_windows_goes_on_from_a_saved_stream(tmp_path, monkeypatch, circuit, spans_ahead):
    """Each stream is saved at another place in its shot."""
    sweep_bits, measurements, _, true_flips = raw_shots(circuit, 30)
    cuts = np.linspace(0, circuit.num_measurements, 30).astype(int)
    decoder, path = StreamDecoder(circuit), tmp_path / "run.rec"
    with recording_server(path, decoder) as (server, writer):
        decoder.exchange = server.exchange
        streams = [decoder.open_stream() for _ in cuts]
        for shot, stream in enumerate(streams):
            stream.send_sweep_bits(sweep_bits[shot])
            stream.send_measurements(measurements[shot, : cuts[shot]])
        writer.change_segment()
    whole = StreamDecoder(circuit).open_stream()
    use_windows(monkeypatch, spans_ahead)
    decoder.exchange = resumed(path, StreamDecoder(circuit))[0].exchange
    same_flips = 0
    for shot, stream in enumerate(streams):
        stream.send_measurements(measurements[shot, cuts[shot] :])
        whole.send_sweep_bits(sweep_bits[shot])
        whole.send_measurements(measurements[shot])
        result = stream.observables()
        assert result.outcome == "decoded"
        assert (result.values ^ result.expected).tolist() == (result.flips ^ true_flips[shot]).tolist()
        same_flips += (result.flips == whole.observables().flips).all()
    assert same_flips >= 26, "Other windows may settle a few close calls otherwise."


def test_a_stream_far_into_a_long_loop_loads_without_running_through_it():
    decoder = StreamDecoder(surface(10**11))
    detectors, measurements = decoder.info["detectors"], decoder.info["measurements"]
    # All but the last round of 8 measurements and the 9 of the data, which make 8 and 4 detectors.
    frames = [msgpack.packb([PIECE, 1, 5, MEASUREMENTS, 0, b""]), msgpack.packb([7, 1, 5, measurements - 17])]
    saved = [
        1,
        1,
        5,
        *frames,
        0,
        b"\1",
        detectors - 12,
        0,
        b"",
        0,
        b"",
        measurements - 17,
        bytes(3),
        b"\0",
        b"\0",
    ]
    stable = ffi.from_buffer("uint8_t[]", msgpack.packb(saved))
    assert not lib.drt_engine_load_state(decoder._engine, ffi.new("drt_saved_state *", [stable, len(stable)]))
    decoder.exchange(msgpack.packb([PIECE, 1, 6, MEASUREMENTS, 17, bytes(3)]))
    assert msgpack.unpackb(decoder.exchange(msgpack.packb([OBSERVABLES, 1, 7])))[3:7] == [
        0,
        b"\1",
        b"\1",
        b"\0",
    ]


@pytest.fixture
def noisy_recording(tmp_path):
    """So noisy that another search concludes otherwise. It ends with the observables of an open stream."""
    circuit = tmp_path / "noisy.stim"
    surface(16, p=0.04).to_file(circuit)
    exchanges = noisy_exchanges(circuit, shots=8)[:-2]
    record_in_segments(tmp_path / "run.rec", StreamDecoder(circuit), exchanges)
    return tmp_path / "run.rec", circuit, exchanges


def test_another_searchs_conclusions_are_findings_and_stand_for_a_repeat(
    noisy_recording, monkeypatch, capsys
):
    path, circuit, exchanges = noisy_recording
    use_windows(monkeypatch, 1)
    status, result, _ = run(capsys, "replay", path)
    assert status == 0
    assert result["findings"] == result["differences"] > 0
    decoder = StreamDecoder(circuit)
    with Recording(path) as recording:
        for difference in recording.replay(decoder._engine):
            assert decoder.exchange(difference.request) == difference.recorded
    send_all(resumed(path, decoder)[0], exchanges[-2:])


def test_another_search_may_not_have_measured_otherwise():
    decoder = StreamDecoder(ROOT / "protocol" / "repetition.stim")
    stream = decoder.open_stream(stream_id=1)
    stream.send_sweep_bits([0])
    stream.send_measurements([0] * 7)
    request = msgpack.packb([OBSERVABLES, 1, stream._sequence])
    own = decoder.exchange(request)
    for flips, values, is_followed in [(b"\1", b"\0", False), (b"\0", b"\1", False), (b"\1", b"\1", True)]:
        recorded = msgpack.packb([*msgpack.unpackb(own)[:4], flips, values, b"\0"])
        assert lib.drt_engine_follow(decoder._engine, own, len(own), recorded, len(recorded)) == is_followed
        assert decoder.exchange(request) == (recorded if is_followed else own)


def test_replay_at_another_effort_lists_every_shot(noisy_recording, tmp_path, capsys):
    status, result, _ = run(
        capsys, "replay", noisy_recording[0], "--effort", 1, "--results", tmp_path / "out.csv"
    )
    rows = [row.split(",") for row in (tmp_path / "out.csv").read_text().splitlines()[1:]]
    assert (status, result["changed_settings"], result["results"], len(rows)) == (0, ["effort"], 16, 16)
    assert result["results_differing"] == sum(row[3] != row[4] for row in rows) > 0


@pytest.mark.parametrize(
    ("sample", "arguments", "cause"),
    [
        (SAMPLE, ["--effort", 1], "recorded with effort = 3"),
        (SAMPLE, ["--experiment", ROOT / "protocol" / "repetition.stim"], "another experiment"),
        (SAMPLE, ["--code", "steane"], "--code cannot be used"),
        (ROOT / "tests/released/1.0/color-5-history.rec", ["--effort", 2], "holds blocks"),
    ],
)
def test_a_resume_with_other_options_is_refused(tmp_path, capsys, sample, arguments, cause):
    path = shutil.copy(sample, tmp_path / "run.rec")
    status, _, error = run(capsys, "serve", "--resume", path, *arguments, "--bind", ANY_PORT)
    assert (status, path.read_bytes()) == (2, sample.read_bytes())
    assert cause in error


def test_the_stored_stream_resumes_and_ends_its_shot(tmp_path, capsys):
    """It prepared logical 1. Qubit 0 flipped in round 20, and 150 of 200 rounds have been sent."""
    path = shutil.copy(SAMPLE, tmp_path)
    with Recording(path) as recording:
        assert "REPEAT 199" in RecordedExperiment(recording.newest).text.text
    with (
        Service("--resume", path, "--bind", ANY_PORT) as service,
        Client(service.endpoint, timeout=20) as client,
    ):
        bits = np.packbits([1, 0] * 50 + [0, 1, 1], bitorder="little").tobytes()
        client.exchange(msgpack.packb([PIECE, 1, 152, MEASUREMENTS, 103, bits]))
        assert msgpack.unpackb(client.exchange(msgpack.packb([OBSERVABLES, 1, 153])))[3:7] == [
            0,
            *[b"\1"] * 3,
        ]
    assert run(capsys, "replay", path)[0] == 0
