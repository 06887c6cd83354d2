import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from zmq.auth.certs import create_certificates

from decoder_rt import Client, Decoder, DecoderError, InputError, Noise
from decoder_rt.timing import Timer, Timing
from simulator_bridge import run_memory
from simulator_bridge._base.local_service import local_service
from simulator_bridge._cli import main
from simulator_bridge._latency.measurement import IDLE_REQUEST, Track
from simulator_bridge._latency.percentiles import summarize
from simulator_bridge._latency.stream import sample_stream

BELL_PAIR = Path(__file__).parents[2] / "examples" / "bell_pair.stim"
DECODER = ["--code", "color:5", "--order", "zx", "--time", "shor", "-p", "0.01"]


@pytest.fixture(scope="module")
def endpoint():
    with local_service(DECODER) as endpoint:
        yield endpoint


@pytest.fixture
def command(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def open_blocks(endpoint):
    with Client(endpoint) as client:
        return client.stats()["open_blocks"]


@pytest.mark.parametrize(
    ("experiment", "transports"),
    [
        (["--shots", 60, "--basis", "X", "--cycles", 2], ["shm", "udp"]),
        (["--shots", 40, "--qpu", "tableau", "--tracked"], []),
        (["--shots", 15, "--circuit", BELL_PAIR], []),
    ],
)
def test_a_seed_gives_the_same_errors_over_every_transport(command, endpoint, experiment, transports):
    places = [[*DECODER, "--transport", name] for name in ("inproc", *transports)]
    runs = [command("run", *experiment, "--seed", 1, *place) for place in places]
    runs.append(command("run", *experiment, "--seed", 1, "--connect", endpoint, "-p", 0.01))
    assert len({(run["shots"], run["errors"], run["mean_rounds"], run["guesses"]) for run in runs}) == 1
    assert 0 < runs[0]["errors"] < runs[0]["shots"]
    assert runs[-1]["round_trip_us"]["samples"] > runs[0]["shots"]
    assert open_blocks(endpoint) == 0


def test_counts_may_have_an_exponent(command):
    place = ["--code", "steane", "--transport", "inproc"]
    assert command("run", *place, "--shots", "1e2")["shots"] == 100
    assert command("latency", *place, "--messages", "1e2")["messages"] >= 100
    for text in "1.5", "inf", "nan", "many":
        with pytest.raises(SystemExit, match="2"):
            main(["run", *place, "--shots", text])


@pytest.mark.parametrize("experiment", [["run", "--shots", 5], ["latency", "--messages", 20]])
def test_noise_options_that_have_no_effect_get_a_warning(command, caplog, tmp_path, experiment):
    path = tmp_path / "round.stim"
    path.write_text(Decoder("steane").extraction.to_stim(noise=Noise.uniform(1e-3)))
    arguments = [*experiment, "--transport", "inproc"]
    command(*arguments, "--extraction", path)
    command(*arguments, "--code", "steane", "-p", 0.01)
    assert "no effect" not in caplog.text
    command(*arguments, "--extraction", path, "--p-idle", 0.01)
    assert "no effect" in caplog.text


def test_prove_refuses_a_limit_on_blocks(capsys):
    assert main(["prove", "--code", "steane", "--max-blocks", "4"]) == 2
    assert "--max-blocks does not apply" in capsys.readouterr().err


def test_run_reaches_a_curve_service(command, tmp_path):
    (server, server_secret), (client, client_secret) = (create_certificates(tmp_path, name) for name in "sc")
    keys = ["--secret-key", server_secret, "--client-key", client]
    with local_service(["--code", "steane", *keys]) as endpoint:
        keys = ["--server-key", server, "--secret-key", client_secret]
        assert command("run", "--connect", endpoint, "--shots", 5, "-p", 0, *keys)["mean_rounds"] == 2


@pytest.mark.parametrize("qpu", ["batch", "tableau"])
def test_an_interrupted_run_leaves_no_block_open(endpoint, qpu):
    class Interrupted(Client):
        calls = 0

        def exchange(self, frame):
            self.calls += 1
            if self.calls == 25:
                raise KeyboardInterrupt
            return super().exchange(frame)

    with Interrupted(endpoint) as client, pytest.raises(KeyboardInterrupt):
        run_memory(client, Noise(), shots=10, cycles=9, qpu=qpu)
    assert open_blocks(endpoint) == 0


def test_a_loss_of_distance_is_run_with_a_warning(capsys, caplog):
    assert main(["run", "--code", "shor", "--shots", "10"]) == 0
    assert "lose distance" in caplog.text
    assert "95% interval" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run --connect {} --code steane", "fingerprint"),
        ("run --connect {} --no-history --time shor", "--time, --no-history cannot be used"),
        ("run --connect {} --transport shm", "leave out --transport"),
        ("run --code steane --server-key a --secret-key b", "only with --connect"),
        ("run --code steane --circuit missing.stim", "missing.stim cannot be read"),
        (f"run --code steane --circuit {__file__}", "is not a Stim circuit"),
        (f"run --code steane --circuit {BELL_PAIR} --qpu batch", "do not apply to a circuit"),
        ("latency --connect {} --blocks 20000 --cycles 1", "holds 16384 blocks"),
        ("latency --code steane --period-us nan", "--period-us must be above 0"),
        ("latency --code steane --plot out.txt", "must end in .png"),
    ],
)
def test_bad_options_are_refused(endpoint, capsys, arguments, cause):
    assert main(arguments.format(endpoint).split()) == 2
    assert cause in capsys.readouterr().err


def test_a_service_that_cannot_start_shows_its_error():
    with (
        pytest.raises(DecoderError, match=r"(?s)did not start.*no-such-code"),
        local_service(["--code=no-such-code"]),
    ):
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, to find the service through /proc")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_service_ends_with_its_parent(number):
    script = (
        "import signal, time; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from simulator_bridge._base.local_service import local_service\n"
        "with local_service(['--code=steane'], 'shm') as name: print(name, flush=True); time.sleep(60)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], cwd=BELL_PAIR.parents[1], **pipes) as parent:
        region = Path(
            "/dev/shm/decoder-rt." + parent.stdout.readline().decode().strip().removeprefix("shm://")
        )
        assert region.exists()
        service = os.pidfd_open(int(Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text()))
        parent.send_signal(number)
    assert select.select([service], [], [], 30)[0]
    os.close(service)
    assert not region.exists()


@pytest.mark.parametrize("transport", ["zmq", "shm", "udp", "inproc", "remote"])
def test_latency_replays_a_stream_and_gets_the_expected_replies(command, endpoint, transport):
    place = (
        ["--connect", endpoint, "-p", 0.01] if transport == "remote" else [*DECODER, "--transport", transport]
    )
    options = "--messages 300 --blocks 3 --cycles 2 --period-us 1 --deadline-us 1e-6"
    facts = command("latency", *place, *options.split())
    counts = {kind: figures["round_trip_us"]["samples"] for kind, figures in facts["replies"].items()}
    assert facts["messages"] == sum(counts.values()) == facts["missed_deadlines"] >= 300
    assert counts["measure"] > counts["stop"] == 2 * counts["result"]
    assert facts["rounds"]["round_trip_us"]["samples"] == counts["measure"] + counts["stop"]
    assert facts["different_replies"] == 0
    for times in (facts["round_trip_us"], facts["echo_us"], facts["decode_us"]):
        assert 0 < times["p50"] <= times["p99"] <= times["p999"] <= times["max"]
    assert open_blocks(endpoint) == 0


def test_latency_plots_and_says_when_a_service_decodes_otherwise(endpoint, tmp_path, capsys, caplog):
    arguments = f"latency --connect {endpoint} -p 0.02 --p-measure 1e-6 --messages 500 --seed 1"
    assert main([*arguments.split(), "--plot", str(tmp_path / "plot.svg")]) == 0
    assert "replies differ" in caplog.text
    assert "fewer than 10 samples" in capsys.readouterr().out
    assert "engine alone" in (tmp_path / "plot.svg").read_text()


def test_an_open_loop_counts_the_wait_and_carries_backlog_across_slices():
    class TakesThreeMicroseconds:
        def replay(self, requests, due_ns=None):
            sent, now = [], 0
            for due in [0] * len(requests) if due_ns is None else due_ns:
                sent.append(max(now, due))
                now = sent[-1] + 3000
            return Timing(np.array(sent), np.array(sent) + 3000, list(requests))

    for period, latencies, last in ((1000, [3, 5, 7, 9, 11, 13], 4), (5000, [3] * 6, 0)):
        track = Track(TakesThreeMicroseconds(), period * np.arange(1, 7))
        for _ in range(3):
            track.play([b"", b""])
        assert track.latency_us().tolist() == latencies
        assert track.backlog()["last"] == last


@pytest.mark.parametrize("in_c", [True, False])
def test_a_timer_keeps_the_replies_and_sends_nothing_early(in_c):
    decoder = Decoder("steane")
    shape = {"blocks": 2, "basis": "Z", "cycles": 2, "tracked": False}
    stream = sample_stream(decoder, Noise.uniform(0.02), messages=50, seed=1, **shape)
    assert stream[0].block == stream[2].block != stream[1].block
    due = 20_000 * np.arange(len(stream))
    timing = Timer(decoder if in_c else decoder.exchange).replay([message.request for message in stream], due)
    assert timing.replies == [message.reply for message in stream]
    assert (timing.sent_ns >= due).all()
    assert (np.diff(np.stack([timing.sent_ns, timing.answered_ns]).T.ravel()) >= 0).all()


def test_a_timer_refuses_what_it_cannot_time():
    timer = Timer(Decoder("steane"))
    with pytest.raises(InputError, match="cannot be timed"):
        timer.replay([b"\x93\x00\x00\x00"])
    with pytest.raises(InputError, match="due times"):
        timer.replay([IDLE_REQUEST], [1, 2])
    with pytest.raises(InputError, match="shm://NAME"):
        Timer("ipc://socket")


def test_percentiles_are_numpys_and_thin_ones_are_marked():
    times = np.random.default_rng(1).exponential(size=1234)
    summary = summarize(times)
    for key, share in {"p50": 0.5, "p90": 0.9, "p99": 0.99, "p999": 0.999, "p9999": 0.9999, "max": 1}.items():
        assert summary[key] == np.quantile(times, share, method="inverted_cdf")
    assert summary["too_few_samples"] == ["p999", "p9999"]
