"""Sweeps that a spreadsheet has saved."""

import csv
import io

import pytest
import sinter
from habits import INPUTS

from decoder_rt import InputError
from simulator_bridge._sweep.csv_file import open_sweep, read_sweeps

QUOTED = INPUTS / "sweep_quoted.csv"
ROWS = list(csv.reader(QUOTED.read_text().splitlines()))


def saved(tmp_path, rows, delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    (tmp_path / "saved.csv").write_bytes(text.getvalue().encode(encoding))
    return tmp_path / "saved.csv"


def test_it_is_read_as_sinter_reads_it(tmp_path):
    expected = sinter.read_stats_from_csv_files(QUOTED)
    assert [stats.errors for stats in expected] == [6, 70]
    moved = [["note" if row is ROWS[0] else "café", *row[::-1]] for row in ROWS]
    with_commas = [[*row[:3], row[3].replace(".", ","), *row[4:]] for row in ROWS]
    for arguments in (
        (ROWS,),
        ([*ROWS, [""] * 8],),
        (moved, ",", "cp1252"),
        (moved, "\t", "utf-16"),
        ([["My sweep"], [], *with_commas], ";", "utf-8-sig"),
    ):
        assert list(read_sweeps([saved(tmp_path, *arguments)]).values()) == expected
    assert list(read_sweeps([QUOTED]).values()) == expected


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([row[1:] for row in ROWS], "line 1 must name the column shots"),
        ([[*row, row[1]] for row in ROWS], "line 1 must name the column errors once"),
        ([ROWS[0], ["1.23E+07", *ROWS[1][1:]]], "line 2.*not a whole number"),
        ([ROWS[0], ["2.000", *ROWS[1][1:]]], "line 2.*not a whole number"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_sweeps([saved(tmp_path, rows, ";")])


def test_no_row_is_added_under_moved_columns(tmp_path):
    with (
        pytest.raises(InputError, match="write to a new file"),
        open_sweep(saved(tmp_path, [r[::-1] for r in ROWS])),
    ):
        pass
