"""The flags of `detect` that measure: --sizes, --peaks, --series and --wide."""

import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

import peakbench as pb
from peakbench.spectra.errors import InputWarning

STANDARDS = Path(__file__).parents[2] / "examples" / "standards"
FILES = ("0mM.csv", "1mM.csv", "2mM.csv", "5mM.csv", "10mM.csv")
PICKER = ("--method", "find-peaks")


@pytest.fixture
def detect(cli, tmp_path, monkeypatch):
    shutil.copytree(STANDARDS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status, out, err = cli("detect", "--format", "csv", *words)
        Path("out.csv").write_text(out, encoding="utf-8")
        return status, pd.read_csv(io.StringIO(out)) if out else None, err

    return run


def test_a_folder_of_standards_gives_a_calibration_and_says_each_thing_once(detect):
    status, table, err = detect(*FILES, "--series", "--wide", "area", "--plot", "page.html")
    assert status == 0 and table.file.tolist() == list(FILES) and set(table.unit) == {"mAU × min"}
    for column, response in zip(table.columns[1:4], (6, 3, 1.5), strict=True):
        assert table[column].tolist() == pytest.approx([response * mM for mM in (0, 1, 2, 5, 10)], rel=0.03, abs=0.1)
    assert "all 5 files" in err and "3 of the 20 areas" in err and "1mM.csv" not in err


def test_a_file_that_cannot_be_read_does_not_stop_a_series(detect):
    status, table, err = detect("1mM.csv", "lost.csv", "5mM.csv", "--series", *PICKER)
    assert status == 2 and "lost.csv" in err
    assert list(table)[:3] == ["file", "peak", "position"] and set(table.file) == {"1mM.csv", "5mM.csv"}


@pytest.mark.parametrize("words", [FILES[3:4], FILES[3:], (*FILES[1:], "--series")])
def test_our_table_can_be_given_back(detect, words):
    first = detect(*words, *PICKER, "--sizes", "drop")[1]
    Path("out.csv").rename("list.csv")
    status, again, _ = detect(*words, "--peaks", "list.csv", "--sizes", "drop")
    assert status == 0 and len(again) == len(first)
    assert ((again.area - first.area).abs() < first.area_noise).all()
    # A shift of the bounds by a fraction of a sample (0.02 min) would move area across the drop line.
    assert (again[["start", "end"]] - first[["start", "end"]]).abs().max(axis=None) < 0.002


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("position\n3.6\n36\n", "list.csv, line 3: the position 36 is outside the axis, which runs from 2 to 10 min"),
        ("start,end\n\n4,3\n", "line 3: the start 4 must be below the end 3"),
        ("position,start,end\n5,3,4\n", "line 2: the position 5 is after the end 4"),
        ("name,position\na,3.6\na,6.1\n", "line 3: the name 'a' is listed twice"),
        ("name,position\na,\n", "line 2: a peak needs a position"),
        ("position,start\n3.6,#REF!\n", "Line 2"),
        ("position,fwhm\n3.6,0\n", "line 2: the fwhm must be above 0"),
        ("position\n", "lists no peak"),
    ],
)
def test_a_bad_list_is_refused_with_its_line(detect, table, cause):
    Path("list.csv").write_text(table)
    status, _, err = detect("5mM.csv", "--peaks", "list.csv")
    assert status == 2 and cause in err


@pytest.mark.parametrize(
    ("table", "labels"),
    [
        ("name,position\na,3.6\nb,6.1\nTotal,9.7\n", ["Total"]),
        ("No.;Position;Area\n1;3,6;30\n2;6,1;14\nSumme:;9,7;44\n", ["Summe:"]),
        ("position,area\n3.6,30\n6.1,14\nTotals (n = 2),44\n", ["Totals (n = 2)"]),
        ("position,name\n3.6,CV\n6.1,total protein\n4.85,Mean\n1.77,SD\n", ["Mean", "SD"]),
    ],
)
def test_a_summary_row_is_left_out_with_a_warning(detect, table, labels):
    Path("list.csv").write_text(table)
    status, peaks, err = detect("5mM.csv", "--peaks", "list.csv")
    assert status == 0 and peaks.position.tolist() == pytest.approx([3.6, 6.1], abs=0.1)
    assert err.count("left out") == len(labels)
    for line, label in enumerate(labels, 4):
        assert f"list.csv, line {line}: {label!r} is taken for a summary" in err


def test_a_summary_row_of_a_data_frame_is_left_out_too():
    table = pd.DataFrame({"name": ["a", "b", "Total"], "position": [3.6, 6.1, 9.7]})
    with pytest.warns(InputWarning, match="Row 3 of peaks: 'Total'"):
        assert list(pb.detect(pb.read(STANDARDS / "5mM.csv"), peaks=table).names) == ["a", "b"]


def test_a_row_that_only_may_be_a_summary_is_kept(detect):
    Path("list.csv").write_text("position\n3.6\n6.1\n6.5\n5.4\n")
    _, peaks, err = detect("5mM.csv", "--peaks", "list.csv")
    assert len(peaks) == 4 and "line 5: the position 5.4 is the mean of those above it" in err
    Path("list.csv").write_text("name,start,end\ntotal,3,9.5\n")
    _, peaks, err = detect("5mM.csv", "--peaks", "list.csv")
    assert peaks.name.tolist() == ["total"] and "summary" not in err


def test_a_name_stays_text_and_the_list_is_never_overwritten(detect):
    Path("list.svg").write_text("name,position\n=1+1,3.6\nfile,8.5\n")
    table = detect(*FILES[3:], "--series", "--wide", "height", "--peaks", "list.svg")[1]
    assert list(table) == ["file", "'=1+1", "peak file", "unit"]
    assert "would overwrite" in detect("5mM.csv", "--peaks", "list.svg", "--plot", "list.svg")[2]
    assert "--series" in detect("5mM.csv", "--wide", "area")[2]


def test_tables_carry_their_units(detect, cli):
    assert detect("5mM.csv", *PICKER)[1].iloc[0, -3:].tolist() == ["min", "mAU", "mAU × min"]
    assert "area in mAU × min" in cli("detect", "5mM.csv", *PICKER)[2]


def test_a_methods_notes_are_shown(detect):
    Path("m.py").write_text("import peakbench as pb\ndef find(x, y):\n    return pb.Peaks(3.6, notes=['It tails.'])\n")
    assert "note: 5mM.csv: It tails." in detect("5mM.csv", "--method", "m.py:find")[2]
