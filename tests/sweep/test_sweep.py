"""Points, their identity, the sampler and the sweep's file, without worker processes."""

import contextlib
import json
import math
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sinter
from sweeps import grid

from decoder_rt import Extraction, InputError, Noise, load_code
from simulator_bridge._cli import main
from simulator_bridge._sweep import collect as collect_module
from simulator_bridge._sweep.collect import Limits, collect
from simulator_bridge._sweep.csv_file import open_sweep, read_sweeps
from simulator_bridge._sweep.sampler import MemorySampler, task_of
from simulator_bridge._sweep.statistics import Sample
from simulator_bridge._sweep.workers import Workers


def ids(*arguments):
    return [point.strong_id for point in grid(*arguments)[0]]


def sampled(options, shots):
    points, images = grid(options)
    for index, point in enumerate(points):
        sampler = MemorySampler(images).compiled_sampler_for_task(task_of(point))
        sampler.seed((index,))
        yield Sample(point, sampler.sample(shots))


def test_the_strong_id_is_pinned_and_is_sinters():
    (point,), _ = grid("--code steane --as-published -p 1e-3")
    assert point.strong_id == task_of(point).strong_id()
    assert point.strong_id == "dfa1456ec02072878a23012716f62871da245d34d4c91a058e9d755b430a8c33"


def test_the_strong_id_changes_with_whatever_changes_the_result(tmp_path):
    order = tmp_path / "order.txt"
    checks = (" ".join(f"{kind}{q}" for q in qubits) for kind in "XZ" for qubits in ("6543", "1256", "0246"))
    order.write_text("\n".join(["decoder-rt gate order 1", *checks]))
    changes = (
        *("", "-p 2e-3", "--basis X", "--cycles 2", "--time shor", "--order zx", "--space mim", "--radius 1"),
        *(
            "--no-history",
            "--as-published",
            "--history-limit 9",
            "--space mim --mim-limit 9",
            "--interleaved",
        ),
        *("--time fixed --rounds 1", "--time fixed --rounds 2", "--answer-first"),
        *("--idle-ratio 0.1", "--gate-ratio 2", "--prepare-ratio 2", "--p-measure 0.01", "--sampler faults"),
    )
    found = [ids("--code steane", change)[0] for change in changes]
    found += ids("--code color:3") + ids("--code steane --gate-order", order)
    assert len(set(found)) == len(found)


def test_the_strong_id_changes_with_nothing_else(tmp_path):
    usual = ids("--code steane")
    assert ids("--code steane --history --space exact -p 0.001 1e-3 --p-idle 0 --gate-ratio 1") == usual
    assert ids("--code steane --space mim") == ids("--code steane --space mim --radius 1")
    assert ids("--code steane --space table mim --mim-limit 5 6")[0] == ids("--code steane --space table")[0]
    assert ids("--code steane --time two-tailed fixed --rounds 1 2")[::3] == usual
    assert ids("--code steane --mode repaired history --answer-first")[:1] == ids(
        "--code steane --no-history"
    )
    np.savetxt(tmp_path / "mine.txt", load_code("steane").hx, fmt="%d")
    assert ids("--hx", tmp_path / "mine.txt", "--hz", tmp_path / "mine.txt") == usual
    grid("--code steane")[1].popitem()[1].save(tmp_path / "saved.drt")
    assert ids("--image", tmp_path / "saved.drt") == usual


def test_noise_follows_p_by_ratio_or_stays_fixed():
    points, _ = grid("--code steane -p 1e-4:1e-2:3 --idle-ratio 0.5 --p-measure 0.02 --gate-ratio 2")
    assert [point.noise for point in points] == [
        Noise(gate=2 * p, prepare=p, measure=0.02, idle=p / 2) for p in (1e-4, 1e-3, 1e-2)
    ]


def test_a_round_with_its_own_noise_takes_no_p(tmp_path):
    path = tmp_path / "round.stim"
    path.write_text(Extraction.one_flag(load_code("steane")).to_stim(noise=Noise.uniform(0.01)))
    (own,) = sampled(f"--extraction {path} --no-history --sampler faults", 20_000)
    (ours,) = sampled("--code steane -p 0.01 --no-history", 20_000)
    assert own.point.p is None
    assert own.stats.errors == pytest.approx(ours.stats.errors, rel=0.15)
    with pytest.raises(InputError, match="has its own noise"):
        grid("-p 1e-3 --extraction", path)


@pytest.mark.parametrize(
    "options",
    [
        "--code color:3 -p 6e-3 --order zx --cycles 2 --idle-ratio 0.1 --basis X",
        "--code color:5 -p 3e-3 --as-published --space table --time shor",
        "--code five-qubit -p 8e-3 --no-history",
    ],
)
def test_both_samplers_give_the_same_rates(options):
    circuit, faults = sampled(f"{options} --sampler circuit faults", 16_000)
    assert circuit.stats.errors > 400
    for a, b in (
        (circuit.stats.errors, faults.stats.errors),
        (circuit.stats.custom_counts["guesses"], faults.stats.custom_counts["guesses"]),
    ):
        assert abs(a - b) <= 4 * math.sqrt(a + b)
    assert abs(circuit.rounds.value - faults.rounds.value) < 3 * (faults.rounds.high - faults.rounds.value)


def test_guesses_count_as_shots():
    (sample,) = sampled("--code color:5 -p 0.01 --no-history --space table", 3000)
    assert (sample.stats.shots, sample.stats.discards) == (3000, 0)
    assert 0 < sample.stats.errors < sample.stats.custom_counts["guesses"] <= 3000


def test_without_noise_a_cycle_takes_t_plus_one_rounds():
    for sample in sampled("--code color:5 -p 0 --cycles 3 --order joint xz --sampler circuit faults", 10):
        assert (sample.stats.errors, *sample.rounds) == (0, 3, 3, 3)


@pytest.fixture
def sweep_into(monkeypatch):
    """Collects made-up counts from workers that finish their newest chunk first. Returns the chunks."""
    points, _ = grid("--code steane -p 1e-3 2e-3")

    def run(path, limits, slots=1, seed=1):
        chunks = {}

        def submit(chunk):
            chunks[future := Future()] = chunk
            return future

        def wait(running, **_):
            future = next(future for future in reversed(chunks) if future in running)
            errors = int(np.random.default_rng(chunks[future].entropy).binomial(chunks[future].shots, 0.01))
            counts = sinter.AnonTaskStats().custom_counts
            counts["half_rounds"] = 4 * chunks[future].shots
            future.set_result(sinter.AnonTaskStats(chunks[future].shots, errors, custom_counts=counts))
            return {future}, running - {future}

        monkeypatch.setattr(collect_module, "wait", wait)
        with open_sweep(str(path)) as file:
            wanting = [point for point in points if not limits.reached_by(file.total(point))]
            collect(wanting, limits, seed, Workers(submit, lambda: slots), file)
        return list(chunks.values())

    return run


def counts(path):
    return {stats.strong_id: (stats.shots, stats.errors) for stats in sinter.read_stats_from_csv_files(path)}


def test_the_counts_depend_on_the_seed_and_not_on_the_workers(tmp_path, sweep_into):
    for name, slots, seed in ("one", 1, 1), ("many", 7, 1), ("other", 1, 2):
        sweep_into(tmp_path / name, Limits(100_000, 300), slots, seed)
    assert counts(tmp_path / "one") == counts(tmp_path / "many") != counts(tmp_path / "other")
    assert all(300 <= errors < 400 for _, errors in counts(tmp_path / "one").values())


def test_a_resumed_sweep_repeats_no_random_numbers(tmp_path, sweep_into):
    chunks = [c for shots in (5000, 5000, 30_001) for c in sweep_into(tmp_path / "a", Limits(shots, None), 3)]
    assert len({chunk.entropy for chunk in chunks}) == len(chunks)
    assert [shots for shots, _ in counts(tmp_path / "a").values()] == [30_001, 30_001]


def test_a_sweep_resumes_wherever_its_file_was_cut(tmp_path, sweep_into):
    path, limits = tmp_path / "a.csv", Limits(2048, None)
    sweep_into(path, limits)
    whole = path.read_bytes()
    header, last_row = whole.index(b"\n"), whole.rindex(b"\n", 0, -1)
    for cut in *range(header + 3), *range(last_row, len(whole)):
        path.write_bytes(whole[:cut])
        sweep_into(path, limits)
        assert path.read_bytes() in (whole, whole[:-1]), cut
    path.write_bytes(whole[:-1])
    sweep_into(path, Limits(2049, None))
    assert [shots for shots, _ in counts(path).values()] == [2049, 2049]


@pytest.mark.parametrize(
    "content",
    [
        b"my notes",
        b"a,b\n1,2",
        b"\x89PNG\xff\n",
        f"{sinter.CSV_HEADER}\nmy notes".encode(),
        f"{sinter.CSV_HEADER}\n1,0\n2,0,0,1.0,x,y,null,\n".encode(),
        f"{sinter.CSV_HEADER}\n1,2,0,1.0,x,y,null,\n".encode(),
    ],
)
def test_a_file_that_is_not_a_sweep_is_left_alone(tmp_path, capsys, content):
    path = tmp_path / "a.csv"
    path.write_bytes(content)
    assert main(["sweep", "--code", "steane", "--output", str(path)]) == 2
    assert "a sweep" in capsys.readouterr().err
    assert path.read_bytes() == content


def test_rows_of_other_tools_are_kept(tmp_path, sweep_into, caplog):
    path, foreign = tmp_path / "a.csv", f"{sinter.CSV_HEADER}\r\n10,1,0,1.0,pymatching,abc,null,\r\n".encode()
    path.write_bytes(foreign)
    sweep_into(path, Limits(10, None))
    assert path.read_bytes().startswith(foreign)
    assert len(read_sweeps([path])) == 2
    assert "1 tasks are not from" in caplog.text


def test_two_sweeps_cannot_write_one_file(tmp_path):
    with open_sweep(str(tmp_path / "a")), pytest.raises(InputError, match="Another sweep is writing"):
        contextlib.ExitStack().enter_context(open_sweep(str(tmp_path / "a")))


def test_a_worker_of_another_revision_refuses():
    (point,), images = grid("--code steane")
    with pytest.raises(InputError, match="another release"):
        MemorySampler(images).compiled_sampler_for_task(task_of(replace(point, revision=0)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Say which code"),
        ("--code steane -p 1e-3 0.7", "must be from 0 to 0.5"),
        ("--code steane five-qubit --order joint xz", "cannot be used"),
        ("--code steane --radius 2", "at most t = 1"),
        ("--code steane --mim-limit 5", "applies to none"),
        ("--code steane --rounds 2", "applies to none"),
        ("--code steane --no-history --answer-first", "applies to none"),
        ("--code steane --time fixed", "needs the number of rounds"),
        ("--code steane --idle-ratio 1 --p-idle 0.1", "not both"),
        ("--code steane --mode history --as-published", "either --mode"),
        ("--code steane -p 1e-4:1e-2:1000 --cycles " + "1 " * 101, "the limit is"),
        ("--code steane --seed -1", "zero or more"),
        ("--code steane --scheduler=", "needs an address"),
        ("--code steane --output missing/a.csv", "Cannot write"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    assert main(["sweep", *options.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(Path().iterdir())


def test_a_settings_file_can_hold_the_grid(tmp_path, sweep_into, capsys):
    sweep_into(tmp_path / "a.csv", Limits(100, None))
    (tmp_path / "s.toml").write_text('code = ["steane"]\np = [1e-3, 2e-3]\nmax-shots = 100\noutput = "a.csv"')
    assert main(["sweep", "--settings", str(tmp_path / "s.toml"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["new_shots"], [point["shots"] for point in result["points"]]) == (0, [100, 100])
