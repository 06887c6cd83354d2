"""What `plot` reads from made-up curves whose answers are known."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
import sinter
from sweeps import grid

from simulator_bridge._cli import main
from simulator_bridge._sweep.csv_file import open_sweep
from simulator_bridge._sweep.statistics import Curve, Estimate, Sample, lowest, pseudothreshold, slope

RATES = [2e-4, 4e-4, 8e-4, 1.6e-3, 3.2e-3]
THRESHOLDS = {3: 6e-4, 5: 1e-3, 7: 9e-4}


@pytest.fixture(scope="module")
def point():
    return grid("--code color:3 --as-published")[0][0]


def power_law(point, d, rates=RATES, shots=10**9, rng=None):
    """Samples of slope t + 1 that meet 2p/3 at THRESHOLDS[d]."""
    point = replace(point, code=f"color:{d}", d=d, t=d // 2, fingerprint=str(d))
    samples = []
    for p in rates:
        rate = 2 / 3 * p * (p / THRESHOLDS[d]) ** point.t
        errors = int(rng.binomial(shots, rate)) if rng else round(shots * rate)
        counts = Counter(half_rounds=4 * shots, half_rounds_squared=16 * shots)
        samples.append(Sample(replace(point, p=p), sinter.AnonTaskStats(shots, errors, custom_counts=counts)))
    return Curve(replace(point, p=None), samples)


@pytest.fixture
def sweep(point, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open_sweep("sweep.csv") as file:
        for d in THRESHOLDS:
            for sample in power_law(point, d).samples:
                file.append(*sample)
    return tmp_path / "sweep.csv"


def test_plot_finds_pseudothresholds_slopes_and_crossings(sweep, capsys):
    assert main(["plot", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [c["pseudothreshold"]["value"] for c in result["curves"]] == pytest.approx(
        [6e-4, 1e-3, 9e-4], 1e-3
    )
    assert [c["slope"]["value"] for c in result["curves"]] == pytest.approx([2, 3, 4], 1e-3)
    (family,) = result["families"]
    crossings = [1e-3**2 / 6e-4, 9e-4**3 / 1e-3**2]
    assert [crossing["value"] for crossing in family["crossings"]] == pytest.approx(crossings, 1e-3)
    assert family["effective_threshold"]["value"] == pytest.approx(crossings[1], 1e-3)
    assert sweep.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_nothing_is_extrapolated(sweep, capsys):
    where = ["--where=p=4e-4", "--where=p=8e-4", "--where=code=color:5"]
    assert main(["plot", *where, "--output=a.svg"]) == 0
    assert "above 8.00e-4" in capsys.readouterr().out


def test_a_range_that_misses_the_line_gives_a_bound(point):
    assert pseudothreshold(power_law(point, 3, RATES[2:])) == (None, None, pytest.approx(8e-4))
    assert pseudothreshold(power_law(point, 7, RATES[:2], shots=10)) == (None, None, None)
    assert slope(power_law(point, 7, RATES[:2], shots=10)) is None
    assert lowest([Estimate(2, 1, 3), Estimate(None, 5, None)]) == (2, 1, 3)
    assert lowest([Estimate(2, 1, 3), Estimate(None, None, 1.5)]) == (None, None, 1.5)


def test_intervals_cover_the_truth_about_95_times_in_100(point):
    rng = np.random.default_rng(1)
    curves = [power_law(point, 5, RATES[1:], 10**6, rng) for _ in range(300)]
    for estimates, truth in (map(pseudothreshold, curves), 1e-3), ((slope(c).exponent for c in curves), 3):
        assert 0.91 < np.mean([low < truth < high for _, low, high in estimates]) < 0.99


@pytest.mark.parametrize(("errors", "cycles", "k"), [(0, 1, 1), (7, 1, 1), (200, 10, 1), (200, 5, 3)])
def test_rates_are_those_of_scipy_and_sinter(point, errors, cycles, k):
    sample = Sample(replace(point, cycles=cycles, k=k), sinter.AnonTaskStats(1000, errors))
    of_a_shot = errors / 1000, *scipy.stats.binomtest(errors, 1000).proportion_ci()
    expected = [sinter.shot_error_rate_to_piece_error_rate(x, pieces=cycles, values=k) for x in of_a_shot]
    assert list(sample.rate) == pytest.approx(expected)


def test_the_interval_of_the_mean_rounds_is_the_normal_one(point):
    halves = np.random.default_rng(2).integers(4, 12, 500)
    counts = Counter(half_rounds=int(halves.sum()), half_rounds_squared=int(halves @ halves))
    rounds = Sample(point, sinter.AnonTaskStats(500, custom_counts=counts)).rounds
    expected = scipy.stats.norm.interval(0.95, halves.mean() / 2, scipy.stats.sem(halves / 2))
    assert rounds[1:] == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize(
    ("options", "edit", "message"),
    [
        ("missing.csv", ("", ""), "Cannot read"),
        ("sweep.csv ./sweep.csv", ("", ""), "given twice"),
        ("--output sweep.csv", ("", ""), "must end in"),
        ("--where colour=3", ("", ""), "The keys are"),
        ("--where d=11", ("", ""), "matches --where"),
        ("", ('sweep"":1', 'sweep"":2'), "has format 2"),
        ("", ('cycles"":1', 'cycles"":2'), "has been changed"),
        ("", ('cycles"":1', 'cycles"":[]'), "cannot have cycles"),
    ],
)
def test_bad_input_is_refused(sweep, capsys, options, edit, message):
    sweep.write_text(sweep.read_text().replace(*edit))
    assert main(["plot", *options.split()]) == 2
    assert message in capsys.readouterr().err
    assert not sweep.with_suffix(".png").exists()
