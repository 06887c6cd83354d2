"""The methods behind the measured pages."""

import math
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from decoder_rt import Image, Settings

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def _bench_on_the_path(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


def test_each_measurement_is_named_on_its_page():
    from bench.catalogue import MEASUREMENTS

    pages = {name: (ROOT / "docs" / own.page).read_text() for name, own in MEASUREMENTS.items()}
    assert [name for name, page in pages.items() if f"`{name}`" not in page] == []


def test_writers_at_once_lose_no_table(tmp_path):
    from bench.pages import fill_in

    page, names = tmp_path / "page.md", [f"table {number}" for number in range(40)]
    page.write_text("".join(f"<!-- {name} -->\nold\n<!-- end -->\n" for name in names))
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda name: fill_in({name: name.upper()}, page), names))
    assert re.findall("^[^<].*", page.read_text(), re.MULTILINE) == [name.upper() for name in names]


def test_message_medians_drop_interrupts_and_keep_stalls():
    from bench.markdown import of_message_medians

    seconds = np.full((7, 100), 1e-6)
    seconds[range(7), range(7)] = 1e-3
    assert of_message_medians(seconds, 100) == "1 µs ±0%"
    seconds[:, 50] = 2e-5
    assert of_message_medians(seconds, 100) == "20 µs ±0%"


def test_a_slow_peers_errors_are_estimated_from_the_hard_shots():
    """It is as good as we are, but fails on other shots. Without the weights it would seem far better."""
    from bench.peers.hard_shots import Verdict, compare_on_hard_shots

    rng, chances = np.random.default_rng(1), 0.3 * np.exp(-np.arange(40_000) / 4000)
    replies = np.zeros(len(chances), dtype=[("logical", "u4"), ("error_probability", "f8")])
    replies["error_probability"] = chances
    replies["logical"], it_fails = rng.random((2, len(chances))) < chances
    found = compare_on_hard_shots(
        replies, lambda given: {shot: Verdict.WRONG if it_fails[shot] else Verdict.RIGHT for shot in given}
    )
    ratio, error = map(float, found.ratio.split("±"))
    assert abs(ratio - found.our_errors / it_fails.sum()) < 3 * error < 0.25
    assert found.errors_in_those_given < 0.7 * it_fails.sum()


@pytest.mark.parametrize("basis", "ZX")
def test_the_peers_model_is_that_of_our_shots(monkeypatch, basis):
    """Every pair of detectors, and the result, fires as often. Fixed rounds give all shots one model."""
    from bench.performance import shots

    monkeypatch.setattr(shots, "Settings", lambda **_: Settings(time="fixed", rounds=3))
    count = 20_000
    ours = shots.sample_shots(Image.build("color:3"), 5e-3, basis, count, seed=1)
    stims = ours.error_model(3, "both").compile_sampler(seed=1).sample(count)[:2]
    bits = [np.column_stack(each).astype(int) for each in (ours.detectors(np.arange(count), "both"), stims)]
    a, b = (each.T @ each for each in bits)
    assert a.diagonal().min() > 40
    assert (abs(a - b) <= 5 * np.sqrt(a + b)).all()


def test_the_slope_from_counted_faults_is_that_of_a_known_curve():
    """If two faults always fail, the rate is 1 - (1 + h) exp(-h), where h is how many are expected."""
    from bench.reproduce.slopes import slope_at

    struck = np.random.default_rng(1).poisson(2, 3000)
    struck = struck[struck >= 2]
    for h in 1, 0.01:
        exact = h * h / (math.expm1(h) - h)
        assert slope_at(h / 2, struck, np.full(len(struck), 2.0)).value == pytest.approx(exact, abs=0.05)


def test_the_shortest_period_sees_stalls_and_not_interrupts():
    """In a made-up engine a round takes 1 µs, but every fiftieth takes 20. The machine also pauses."""
    from bench.release.player import Player

    rng = np.random.default_rng(1)

    class MadeUp(Player):
        def _replay(self, frames, period_ns):
            answered, now = [], 0
            for number in range(len(frames)):
                work = (20_000 if number % 50 == 25 else 1000) + 50_000 * (rng.random() < 0.002)
                answered.append(now := max(now, number * period_ns) + work)
            return np.array(answered)

    assert 20e-6 <= MadeUp().shortest_period([[b""] * 1000]) <= 22e-6
