"""The progress display and the text table."""

import sys

import pytest

from decoder_rt._base import progress as progress_module
from decoder_rt.command_line import Progress, progress_bar, text_table


@pytest.fixture
def clock(monkeypatch):
    seconds = [0.0]
    monkeypatch.setattr(progress_module, "monotonic", lambda: seconds[0])
    return seconds


def test_a_log_gets_a_line_for_each_quarter_and_the_end_once(clock, capsys):
    progress = Progress("Decoding", total=2000, unit="shots")
    for count in [*range(0, 2001, 100), 2000]:
        progress.show(count)
    assert capsys.readouterr().err.splitlines() == [
        "Decoding: 25%, 500 of 2,000 shots",
        "Decoding: 50%, 1,000 of 2,000 shots",
        "Decoding: 75%, 1,500 of 2,000 shots",
        "Decoding: 100%, 2,000 of 2,000 shots",
    ]


def test_without_a_total_a_log_gets_a_line_every_ten_seconds(clock, capsys):
    progress = Progress("Decoding", unit="shots")
    for second in range(25):
        clock[0] = second
        progress.show(100 * second)
    progress.show(2500, "3 errors", last=True)
    assert capsys.readouterr().err.splitlines() == [
        "Decoding: 1,000 shots",
        "Decoding: 2,000 shots",
        "Decoding: 2,500 shots; 3 errors",
    ]


def test_a_terminal_gets_one_line_that_is_written_over(clock, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    show = progress_bar("Building")
    for clock[0], fraction in [(0.1, 0.01), (0.3, 0.02), (0.4, 0.03), (0.41, 1.0)]:
        show(fraction)
    assert capsys.readouterr().err == "Building: 2%\033[K\rBuilding: 100%\033[K\n"


def test_a_bar_can_serve_one_job_after_another(clock, capsys):
    show = progress_bar("Building")
    for fraction in (1.0, 0.5, 1.0):
        show(fraction)
    assert capsys.readouterr().err == "Building: 100%\nBuilding: 50%\nBuilding: 100%\n"


def test_a_job_with_nothing_to_do_is_done(capsys):
    Progress("Decoding", total=0, unit="shots").show(0)
    assert capsys.readouterr().err == "Decoding: 100%, 0 of 0 shots\n"


def test_a_table_lines_up_and_leaves_out_an_empty_column():
    rows = [["a", "", "1"], ["long", "", "1,000"]]
    assert text_table(rows, header=["name", "unused", "n"]) == "name  n\na     1\nlong  1,000"
    assert text_table(rows, numbers=True) == "a         1\nlong  1,000"
