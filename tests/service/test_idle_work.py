"""The search runs while no request waits, and no reply depends on when it ran."""

import msgpack
import numpy as np
import pytest
from services import ANY_PORT, Service, eventually, new_shm, noisy_stream, run, send_all

from decoder_rt import Client, Decoder, Noise, Settings
from decoder_rt._cli import main
from decoder_rt._engine import lib
from decoder_rt.timing import Timer

P = 0.006
SETTINGS = Settings(answer_first=True, noise=Noise.uniform(P), max_blocks=64)


@pytest.fixture(scope="module")
def stream():
    """From an engine that was given no idle time."""
    return noisy_stream("color:5", SETTINGS, shots=3, p=P)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Its loops sleep as soon as they may, and it takes snapshots meanwhile."""
    binds = [f"--bind={endpoint}" for endpoint in (ANY_PORT, new_shm(), "udp://127.0.0.1:*")]
    options = ["--code=color:5", "--answer-first", f"-p={P}", "--max-blocks=64", "--spin=0", *binds]
    options += ["--record", tmp_path_factory.mktemp("idle") / "run.rec", "--segment-bytes=2K"]
    with Service(*options) as running:
        yield running


@pytest.mark.parametrize("transport", range(3), ids=["zeromq", "shm", "udp"])
def test_each_loop_empties_the_backlog_and_changes_no_reply(service, stream, transport):
    with Client(service.endpoints[transport], timeout=20) as client:
        for start in range(0, len(stream), 7):
            send_all(client, stream[start : start + 7])
            eventually(lambda: client.stats()["backlog"]["layers"] == 0)
        assert client.stats()["backlog"]["most_layers"] > 0


def test_the_stats_command_shows_the_backlog(service, capsys):
    assert main(["stats", "--connect", service.endpoint, "--timeout", "20"]) == 0
    assert "backlog: stalls" in capsys.readouterr().out


@pytest.mark.parametrize("gap_ns", [0, 700, 3000, 20_000])
def test_replies_are_the_same_with_any_amount_of_idle_time(stream, gap_ns):
    requests, replies = zip(*stream, strict=True)
    timing = Timer(Decoder("color:5", SETTINGS)).replay(requests, gap_ns * np.arange(len(requests)))
    assert timing.replies == list(replies)


def test_without_idle_time_the_backlog_is_bounded_and_a_timer_works_it_off():
    rng, decoder = np.random.default_rng(1), Decoder("color:5", SETTINGS)
    block, backlogs = decoder.open(tracked=True), []
    for _ in range(2):
        for _ in range(1000):
            block.round(rng.random(18) < 0.03, [0] * 18)
        backlogs.append(lib.drt_engine_backlog(decoder._engine))
    assert 0 < backlogs[0].stalls < backlogs[1].stalls
    assert 0 < backlogs[1].layers <= backlogs[1].most_layers < 2000
    idle_request = msgpack.packb([7, 0, 0])
    eventually(
        lambda: (
            Timer(decoder).replay([idle_request], [10**6])
            and not lib.drt_engine_backlog(decoder._engine).layers
        )
    )


def test_fixed_rounds_and_answering_first_are_recorded_and_resumed(tmp_path, capsys):
    settings = Settings(time="fixed", rounds=2, answer_first=True)
    stream, path = noisy_stream(settings=settings, shots=2), tmp_path / "run.rec"
    (tmp_path / "own.toml").write_text('code = "steane"\ntime = "fixed"\nrounds = 2\nanswer-first = true\n')
    first = ["--settings", tmp_path / "own.toml", "--record", path, "--segment-bytes", "1K"]
    for options, part in ((first, stream[:30]), (["--resume", path], stream[30:])):
        with Service(*options, "--bind", ANY_PORT) as service, Client(service.endpoint, timeout=20) as client:
            told = [client.info[key] for key in ("time", "rounds", "max_rounds", "answer_first")]
            assert told == [3, 2, 2, True]
            send_all(client, part)
    assert run(capsys, "replay", path)[1]["differences"] == 0
    waiting = run(capsys, "replay", path, "--no-answer-first")[1]
    assert (waiting["changed_settings"], waiting["results"], waiting["results_differing"]) == (
        ["answer_first"],
        8,
        0,
    )
    assert run(capsys, "replay", path, "--no-history")[1]["changed_settings"] == ["history", "answer_first"]
    assert "recorded with --time fixed" in run(capsys, "replay", path, "--time=shor")[2]
    assert "recorded with --rounds 2" in run(capsys, "replay", path, "--time=fixed", "--rounds=3")[2]
    assert "answer_first = True" in run(capsys, "serve", "--resume", path, "--no-answer-first")[2]
