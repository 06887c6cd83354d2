"""`decoder-rt predict`, against Stim's own readers and writers."""

import json
import os
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
import stim
from services import ROOT

from decoder_rt import ExperimentDecoder, Prediction
from decoder_rt._cli import main, predict
from decoder_rt._experiment.shot_files import reader
from decoder_rt._experiment.shot_files.layout import Layout
from decoder_rt._experiment.shot_files.writer import write_observables

FORMATS = ["01", "b8", "r8", "ptb64", "hits", "dets"]
each_format = pytest.mark.parametrize("kind", FORMATS)
SYCAMORE = ROOT.parent / "shared" / "experiments" / "sycamore_d5_r5"

# Two repetition codes of three bits: 4 detectors, 2 observables, 6 measurements and 2 sweep bits.
CIRCUIT = stim.Circuit("""
    CX sweep[0] 0 sweep[1] 4
    X 1
    X_ERROR(0.2) 0 1 2 3 4 5
    M 0 1 2 3 4 5
    DETECTOR rec[-6] rec[-5]
    DETECTOR rec[-5] rec[-4]
    DETECTOR rec[-3] rec[-2]
    DETECTOR rec[-2] rec[-1]
    OBSERVABLE_INCLUDE(0) rec[-6]
    OBSERVABLE_INCLUDE(1) rec[-3]
""")
FLIPS = np.random.default_rng(1).random((192, 6)) < 0.2
SWEEP = np.random.default_rng(2).random((192, 2)) < 0.5
MEASUREMENTS = FLIPS ^ (SWEEP @ np.eye(6, dtype=bool)[[0, 4]]) ^ (np.arange(6) == 1)
EVENTS, ACTUAL = FLIPS[:, [0, 1, 3, 4]] ^ FLIPS[:, [1, 2, 4, 5]], FLIPS[:, [0, 3]]
OUTVOTED = FLIPS.reshape(-1, 2, 3).sum(axis=2) >= 2
EXPECTED, ERRORS = ACTUAL ^ OUTVOTED, OUTVOTED.any(axis=1).sum()


def write(path, bits, kind="01", **counts):
    stim.write_shot_data_file(data=bits, path=str(path), format=kind, **counts)


def predictions(kind="01"):
    return stim.read_shot_data_file(path="out", format=kind, num_observables=2).tolist()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("circuit")
    write("events", EVENTS, num_detectors=4)
    write("actual", ACTUAL, num_observables=2)
    (tmp_path / "out").write_text("earlier")
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(arguments):
        assert main(["predict", "--experiment", "circuit", "--out", "out", "--json", *arguments.split()]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def refusal(capsys, folder):
    def refusal(arguments):
        before = {path: path.read_bytes() for path in folder.iterdir()}
        assert main(["predict", "--experiment", "circuit", "--out", "out", *arguments.split()]) == 2
        assert {path: path.read_bytes() for path in folder.iterdir()} == before
        return capsys.readouterr().err

    return refusal


@each_format
def test_detection_events_in_and_predictions_out(run, kind):
    write("events", EVENTS, kind, num_detectors=4)
    write("actual", ACTUAL, kind, num_observables=2)
    result = run(f"--in events --in-format {kind} --obs-in actual --obs-in-format {kind} --out-format {kind}")
    assert predictions(kind) == EXPECTED.tolist()
    assert (result["shots"], result["errors"], result["unexplained"]) == (192, ERRORS, 0)


@each_format
def test_appended_observables_in_pymatchings_spelling(run, kind):
    CIRCUIT.detector_error_model().to_file("model")
    write("events", np.hstack([EVENTS, ACTUAL]), kind, num_detectors=4, num_observables=2)
    result = run(
        f"--dem model --in events --in_format {kind} --out_format b8 --in_includes_appended_observables "
        "--enable_correlations"
    )
    assert (predictions("b8"), result["errors"]) == (EXPECTED.tolist(), ERRORS)


@each_format
def test_raw_measurements_with_sweep_bits(run, kind):
    write("raw", MEASUREMENTS, kind, num_measurements=6)
    write("sweep", SWEEP, kind, num_measurements=2)
    result = run(f"--measurements --in raw --in-format {kind} --sweep sweep --sweep-format {kind}")
    assert (predictions(), result["errors"]) == (EXPECTED.tolist(), ERRORS)


def test_missing_sweep_bits_get_a_warning(run, caplog):
    write("raw", FLIPS ^ (np.arange(6) == 1), num_measurements=6)
    assert run("--measurements --in raw")["errors"] == ERRORS
    assert "Without --sweep" in caplog.text


def test_dets_may_hold_observables_unannounced(run):
    write("events", np.hstack([EVENTS, ACTUAL]), "dets", num_detectors=4, num_observables=2)
    assert "errors" not in run("--in events --in-format dets")
    assert predictions() == EXPECTED.tolist()


@each_format
def test_an_empty_file_has_no_shots(run, folder, kind):
    (folder / "events").write_bytes(b"")
    assert run(f"--in events --in-format {kind} --out-format {kind}")["shots"] == 0
    assert (folder / "out").read_bytes() == b""


@each_format
@pytest.mark.parametrize("bits", [1, 8, 254, 255, 256, 510, 777])
def test_records_that_straddle_chunks_and_batches(kind, bits, folder, monkeypatch):
    monkeypatch.setattr(reader, "_CHUNK_BYTES", 997)
    rng = np.random.default_rng(bits)
    shots = rng.random((128, bits)) < rng.choice([0, 0.002, 0.1], (128, 1))
    shots[5, -1] = True
    write("wide", shots, kind, num_observables=bits)
    with reader.open_shots("wide", kind, Layout(observables=bits)) as file:
        batches = [file.read(50) for _ in range(4)]
    assert [len(rows) for rows in batches] == [50, 50, 28, 0]
    assert np.array_equal(np.concatenate(batches), np.packbits(shots, axis=1, bitorder="little"))
    write_observables("out", kind, bits, batches[:3])
    assert (folder / "out").read_bytes() == (folder / "wide").read_bytes()


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_text_as_windows_saves_it(run, folder, encoding):
    events = folder / "events"
    events.write_bytes("\r\n".join(events.read_text().split()).encode(encoding))
    run("--in events")
    assert predictions() == EXPECTED.tolist()


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        (
            "01",
            b"0000\n" * 5000 + b"01",
            "line 5,001 is '01', of length 2. In the format 01, a shot of 4 det",
        ),
        ("01", b"0000\n00000\n0000\n", "line 2 is '00000', of length 5"),
        ("01", b"00x0\n", "a line of 4 characters, each 0 or 1"),
        ("01", b"\0" * 5000, "line 1 is too long"),
        ("b8", b"\0" * 5000 + b"\x10", "shot 5,000 has a bit set beyond its 4 detectors"),
        ("b8", b"0101010101\n", "is text in the format 01, not b8"),
        (
            "ptb64",
            b"\0" * 70,
            "has 70 bytes. In the format ptb64, a group of 64 shots of 4 detectors takes 32",
        ),
        ("r8", b"\4\4\1", "shot 2 is cut short"),
        ("r8", b"\4\5\3", "shot 1 runs past its end. In the format r8, a shot of 4 detectors is runs that"),
        ("hits", b"1\n4\n", "line 2 is '4'"),
        ("hits", b"1\n2", "line 2 is cut short"),
        ("hits", b"18446744073709551617\n", "numbers below 4"),
        ("dets", b"shot D1\n\nshot M0\n", "line 3 is 'shot M0'"),
        ("dets", b"shot D1\nshot D2", "line 2 is cut short"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_damaged_files(refusal, folder, kind, content, message):
    (folder / "events").write_bytes(content)
    assert message in refusal(f"--in events --in-format {kind}")


@pytest.mark.parametrize("shots", [191, 193])
def test_files_of_unequal_length(refusal, folder, shots):
    (folder / "actual").write_text("00\n" * shots)
    assert f"ends after {min(shots, 192)} shots" in refusal("--in events --obs-in actual")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--in nothing", "Cannot read nothing"),
        ("--in .", "Is a directory"),
        ("--in events --out events", "which --in reads"),
        ("--in events --out circuit", "which --experiment reads"),
        ("--in events --out no/folder", "Cannot write no/folder"),
        ("--in events --out /dev/full", "No space left"),
        ("--in events --out - --json", "--out must name a file"),
        ("--in events --effort 6", "from 1 to 5"),
        ("--in events --sweep actual", "need --measurements"),
        ("--obs-in -", "--in and --obs-in cannot share"),
        ("--in events --measurements --dem model", "is an error model"),
        ("--in events --dem silent", "no observables"),
        ("--in events --dem huge", "the limit for a file is 67,108,864 bits"),
        ("--in short --out-format ptb64", "a multiple of 64 shots, and there are 65"),
    ],
)
def test_refusals(refusal, folder, arguments, message):
    (folder / "model").write_text("error(0.1) D3 L0")
    (folder / "silent").write_text("error(0.1) D3")
    (folder / "huge").write_text("repeat 100000000 {\n error(0.1) D0 L0\n shift_detectors 1\n}")
    (folder / "short").write_text("0000\n" * 65)
    assert message in refusal(arguments)


def test_unexplained_shots_stop_the_run_or_are_counted(run, refusal, folder, caplog):
    (folder / "circuit").write_text("error(0.1) D0 D1 L0")
    (folder / "events").write_text("11\n" * 5000 + "10\n00\n01\n")
    assert "explain shot 5,000" in refusal("--in events")
    result = run("--in events --allow-unexplained")
    assert (result["shots"], result["unexplained"], result["first_unexplained"]) == (5003, 2, [5000, 5002])
    assert len((folder / "out").read_text().split()) == 5003
    assert "guesses" in caplog.text


def test_shots_out_of_work_are_counted_at_the_effort_given(run, monkeypatch):
    class Tired(ExperimentDecoder):
        def decode_batch(self, shots, **options):
            real = super().decode_batch(shots, **options)
            return Prediction(
                real.observables, shots[:, 0] == self.effort, real.unexplained, real.error_probability
            )

    monkeypatch.setattr(predict, "ExperimentDecoder", Tired)
    result = run("--in events --obs-in actual --effort 1")
    assert result["out_of_work"] == (EVENTS == [1, 0, 0, 0]).all(axis=1).sum() > 0
    assert (result["shots"], result["errors"]) == (192, ERRORS)


def test_a_pipe_gets_each_answer_before_the_next_shot_and_then_the_expected_size(folder):
    (folder / "model").write_text("error(0.1) D0 D8 L0")
    command = [sys.executable, "-m", "decoder_rt", "predict", "--dem", "model", "--in_format", "b8"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, env=os.environ | {"PYTHONPATH": str(ROOT)}, **pipes) as child:
        watchdog = threading.Timer(300, child.kill)
        watchdog.start()
        try:
            for shot, answer in (b"\1\1", b"1\n"), (b"\0\0", b"0\n"):
                child.stdin.write(shot)
                assert child.stdout.readline() == answer
            message = child.communicate(b"\1")[1].decode()
        finally:
            watchdog.cancel()
    assert child.returncode == 2
    assert "Standard input has 5 bytes" in message and "takes 2 bytes" in message and "4 or 6" in message


def test_standard_output_holds_only_predictions_and_progress_goes_elsewhere(capfd, monkeypatch):
    monkeypatch.setattr(predict, "_QUIET_SECONDS", 0)
    assert main(["predict", "--experiment", "circuit", "--in", "events", "--obs-in", "actual"]) == 0
    out, err = capfd.readouterr()
    assert out.split() == [f"{first:d}{second:d}" for first, second in EXPECTED.tolist()]
    assert "Decoding: 100%; 192 shots" in err and f"errors {ERRORS}" in " ".join(err.split())


def test_memory_does_not_grow_with_the_shots(run, folder):
    (folder / "circuit").write_text("error(0.1) D0 L0\nerror(0.1) D199")

    def peak(shots):
        (folder / "events").write_bytes((b"0" * 200 + b"\n") * shots)
        tracemalloc.start()
        try:
            assert run("--in events")["shots"] == shots
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    run("--in /dev/null")  # The first run imports what it needs.
    assert peak(60_000) < peak(6000) + 500_000


@pytest.mark.skipif(not SYCAMORE.exists(), reason=f"{SYCAMORE} is absent")
def test_sycamores_raw_measurements_give_what_its_detection_events_give(run, folder):
    shots = 500
    circuit = stim.Circuit.from_file(SYCAMORE / "circuit_noisy.stim")
    circuit.to_file("circuit")
    sizes = {"measurements": circuit.num_measurements, "sweep": 25, "detection_events": 120}
    for name, bits in sizes.items():
        (folder / name).write_bytes((SYCAMORE / f"{name}.b8").read_bytes()[: shots * ((bits + 7) // 8)])
    (folder / "actual").write_bytes((SYCAMORE / "obs_flips_actual.01").read_bytes()[: 2 * shots])
    from_events = run("--in detection_events --in-format b8 --obs-in actual"), (folder / "out").read_text()
    from_raw = run("--measurements --in measurements --in-format b8 --sweep sweep --sweep-format b8")
    assert (from_raw, (folder / "out").read_text()) == from_events


def test_probabilities_are_written_summed_and_post_selected(run, folder):
    """The first detector leaves odds of 3 to 1, and the second of 30 to 1."""
    (folder / "circuit").write_text("error(0.03) D0\nerror(0.01) D0 L0\nerror(0.03) D1\nerror(0.001) D1 L0")
    (folder / "events").write_text("10\n01\n10\n01\n00\n")
    (folder / "actual").write_text("1\n1\n1\n0\n0\n")
    result = run("--in events --obs-in actual --probabilities-out odds --max-error-probability 0.1")
    written = np.loadtxt("odds")
    assert written == pytest.approx([1 / 4, 1 / 31, 1 / 4, 1 / 31, 0], abs=0.01)
    assert (result["errors"], result["expected_errors"]) == (3, pytest.approx(written.sum()))
    kept = {"shots": 3, "errors": 1, "expected_errors": pytest.approx(written[[1, 3, 4]].sum())}
    assert result["post_selection"] == kept | {"max_error_probability": 0.1, "drop_least_sure": 0}
    by_share = run("--in events --obs-in actual --drop-least-sure 0.4")
    assert by_share["post_selection"] == kept | {"max_error_probability": 1, "drop_least_sure": 0.4}
    assert "errors" not in run("--in events --drop-least-sure 1")["post_selection"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--drop-least-sure 5", "from 0 to 1"),
        ("--max-error-probability nan", "from 0 to 1"),
        ("--probabilities-out events", "would overwrite"),
        ("--probabilities-out ./out", "a file each"),
    ],
)
def test_bad_options_for_probabilities_are_refused(refusal, arguments, cause):
    assert cause in refusal(f"--in events {arguments}")
