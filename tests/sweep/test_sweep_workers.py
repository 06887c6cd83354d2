"""Sweeps in real processes: our own, sinter's and Dask's."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import sinter
from sinter._command._main import main as sinter_main
from sweeps import grid

from simulator_bridge._cli import main
from simulator_bridge._sweep.sampler import MemorySampler, task_of

ROOT = Path(__file__).parents[2]
GRID = "--code steane color:5 -p 4e-3 8e-3 --no-history --sampler circuit faults"
SWEEP = ["sweep", *GRID.split(), "--shots=5000", "--max-errors=100", "--seed=5"]


def counts(*paths):
    return {
        s.strong_id: (s.shots, s.errors, s.custom_counts) for s in sinter.read_stats_from_csv_files(*paths)
    }


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "a.csv"
    assert main([*SWEEP, "--workers=2", f"--output={path}"]) == 0
    return path


@contextlib.contextmanager
def started(*arguments, **options):
    command = [sys.executable, "-m", *map(str, arguments)]
    options["env"] = os.environ | {"PYTHONPATH": str(ROOT)} | options.get("env", {})
    with subprocess.Popen(command, start_new_session=True, text=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_finished_sweep_takes_no_more_shots(swept, capsys):
    before = swept.read_bytes()
    assert main([*SWEEP, f"--output={swept}", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert swept.read_bytes() == before
    assert {p["strong_id"]: p["errors"] for p in result["points"]} == {
        k: v[1] for k, v in counts(swept).items()
    }
    assert len(result["points"]) == 8
    assert all(point["shots"] == 5000 or point["errors"] >= 100 for point in result["points"])


def test_sinter_combines_and_plots_the_file(swept, tmp_path, capsys):
    sinter_main(command_line_args=["combine", str(swept)])
    combined = tmp_path / "combined.csv"
    combined.write_text(capsys.readouterr().out)
    assert counts(combined) == counts(swept)
    assert main([*SWEEP, f"--output={combined}", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["new_shots"] == 0
    axes = ["--x_func", "m.p", "--group_func", "(m.code, m.sampler)"]
    sinter_main(command_line_args=["plot", "--in", str(swept), *axes, "--out", str(tmp_path / "a.png")])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_sinter_itself_can_drive_the_sampler(tmp_path):
    (point,), images = grid("--code steane -p 0.02")
    images[point.image_key].save(tmp_path / "image")
    samplers = {point.decoder: MemorySampler({point.image_key: tmp_path / "image"})}
    (stats,) = sinter.collect(num_workers=1, tasks=[task_of(point)], custom_decoders=samplers, max_shots=1000)
    assert (stats.strong_id, stats.shots) == (point.strong_id, 1000)
    assert stats.errors > 0


@pytest.mark.parametrize(
    ("ending", "status", "message"), [("Ctrl-C", 130, "interrupted"), ("worker", 2, "A worker died")]
)
def test_an_ended_sweep_keeps_its_shots_and_leaves_nothing_behind(tmp_path, ending, status, message):
    path, scratch = tmp_path / "a.csv", tmp_path / "scratch"
    scratch.mkdir()
    options = ["--code=steane", "--shots=1e15", "--workers=1", f"--output={path}"]
    with started(
        "simulator_bridge", "sweep", *options, stderr=subprocess.PIPE, env={"TMPDIR": str(scratch)}
    ) as run:
        wait_until(lambda: path.exists() and path.stat().st_size)
        (worker,) = (p for p in psutil.Process(run.pid).children() if "spawn_main" in " ".join(p.cmdline()))
        if ending == "Ctrl-C":
            os.killpg(run.pid, signal.SIGINT)
        else:
            worker.kill()
        errors = run.communicate(timeout=120)[1]
        assert not worker.is_running()
    assert run.returncode == status
    assert message in errors
    assert "Traceback" not in errors
    assert len(counts(path)) == 1
    assert not list(scratch.iterdir())


def test_a_dask_cluster_gives_the_same_counts_without_our_cache(swept, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the package dask[distributed]")
    remote = tmp_path / "remote"
    remote.mkdir()
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        processes=True,
        env={"DECODER_RT_CACHE": str(remote / "cache"), "PYTHONPATH": str(ROOT)},
        local_directory=str(remote),
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        **loopback,
    ) as cluster:
        assert (
            main([*SWEEP, f"--scheduler={cluster.scheduler_address}", f"--output={tmp_path / 'a.csv'}"]) == 0
        )
    assert counts(tmp_path / "a.csv") == counts(swept)
    assert not (remote / "cache").exists()


def test_without_dask_the_message_names_the_cure(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*SWEEP, "--scheduler=tcp://127.0.0.1:0", f"--output={tmp_path / 'a.csv'}"]) == 2
    assert "pip install 'decoder-rt[dask]'" in capsys.readouterr().err
