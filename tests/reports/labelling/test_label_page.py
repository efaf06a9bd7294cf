"""`peakbench label`, and its page driven in a browser."""

import numpy as np
import pandas as pd
import pytest
from page_support import drag, pixel, text_of

import peakbench as pb
from peakbench.reports.labelling import folder as folder_module
from peakbench.reports.labelling.folder import read_folder
from peakbench.scenarios.labelled import read_labelled_set
from peakbench.spectra.errors import InputError, InputWarning

X = np.linspace(0, 100, 501)
MARKUP, FORMULA = "<img src=x onerror=alert(1)>.csv", "=1+1, &amp.csv"
METHODS = """
def secret_one(x, y):
    return [30.0, 70.0]

def secret_two(x, y):
    return [30.0]
"""


def write_spectrum(path, *positions):
    y = sum(50 * np.exp(-(((X - position) / 2) ** 2)) for position in positions)
    np.savetxt(path, np.column_stack((X, y + np.random.default_rng(len(path.name)).normal(0, 0.1, len(X)))))


def click(page, x, **options):
    page.mouse.click(*pixel(page, x), **options)


def labels(page):
    return page.evaluate("editor.labels.rows")


def save(page, folder):
    downloads = []
    page.on("download", lambda download: downloads.append(download))
    with page.expect_download(lambda _: len(downloads) == 2):
        page.click("#save")
    for download in downloads:
        download.save_as(folder / download.suggested_filename)


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "set").mkdir()
    return folder


def test_two_spectra_are_labelled_reloaded_saved_and_compared(cli, open_page, folder, tmp_path):
    write_spectrum(folder / MARKUP, 30, 70)
    write_spectrum(folder / FORMULA, 31, 71)
    write_spectrum(folder / "run2.csv")
    write_spectrum(folder / "run10.csv", 50)
    (folder / "notes.txt").write_text("No numbers here.")
    (tmp_path / "m.py").write_text(METHODS)
    methods = [f"{tmp_path / 'm.py'}:{name}" for name in ("secret_one", "secret_two")]
    status, _, messages = cli("label", folder, "--out", tmp_path / "label.html", "--method", *methods)
    assert status == 0 and "notes.txt is left out" in messages
    content = (tmp_path / "label.html").read_text(encoding="utf-8")
    assert "secret_one" not in content and str(tmp_path) not in content

    page = open_page(tmp_path / "label.html")
    assert page.locator("#spectrum option").all_text_contents() == [MARKUP, FORMULA, "run2.csv", "run10.csv"]
    assert page.locator("main img, #layer .dispute").count() == 0 and "notes.txt" in page.text_content("#left-out")
    page.keyboard.press("Enter")
    assert "has no labels" in page.text_content("#status") and not page.is_checked("#done")
    click(page, 30.3)
    assert labels(page) == [{"position": 30}], "a click goes to the top"
    page.keyboard.down("Shift")
    drag(page, 25, 35)
    page.keyboard.up("Shift")
    page.fill("#labels [name=name]", "=first")
    page.fill("#labels [name=amount]", "2.5")
    click(page, 50)
    drag(page, labels(page)[1]["position"], 55)
    assert labels(page)[1]["position"] == pytest.approx(55, abs=0.1)
    page.keyboard.press("f")
    click(page, 10)
    page.keyboard.press("Control+z")
    page.mouse.dblclick(*pixel(page, 15))
    page.keyboard.press("3")
    drag(page, 90, 99)
    page.keyboard.press("s")
    click(page, 70)
    page.keyboard.press("d")
    page.keyboard.press("c")
    assert text_of(page, "#spectrum").startswith(f"{FORMULA} — 3 labels")
    page.keyboard.press("4")
    drag(page, 10, 11)
    click(page, 56, button="right")
    page.keyboard.press("Enter")
    page.keyboard.press("e")

    page.reload()
    assert page.text_content("#progress") == "3 of 4 done. Not saved yet."
    page.close()
    page = open_page(tmp_path / "label.html")
    assert text_of(page, "#spectrum") == "run10.csv", "it opens at the first that is not done"
    page.keyboard.press("ArrowLeft")
    assert page.is_checked("#empty")
    save(page, folder)
    assert "a run leaves them out: run10.csv" in page.text_content("#status")

    first, second, blank = read_labelled_set(folder).entries
    assert (first.file, second.file, blank.file, len(blank.labels)) == (MARKUP, FORMULA, "run2.csv", 0)
    assert list(first.labels.position) == pytest.approx([30, 55, 70], abs=0.1)
    assert (first.labels.start[0], first.labels.end[0]) == pytest.approx((25, 35), abs=0.1)
    assert (list(first.faint), list(first.suggested)) == ([False, True, False], [False, False, True])
    assert first.stretches[0] == pytest.approx((90, 99), abs=0.1) and first.complete
    assert list(second.labels.position) == pytest.approx([31, 71], abs=0.15)
    assert first.labels.names[0] == second.labels.names[0] == "=first"
    assert first.amount[0] == 2.5 and np.isnan(second.amount[0])
    assert "\n=" not in (folder / "truth.csv").read_text() and ",=" not in (folder / "truth.csv").read_text()

    compared = ["--scenario", folder, "--method", "find-peaks", methods[1], "--jobs", 1, "--no-report"]
    assert cli("run", *compared, "--out", tmp_path / "out")[0] == 0
    results = pb.load(tmp_path / "out")
    assert list(results.ranking["recall"]) == pytest.approx([1, 0.5])


def test_it_goes_on_from_the_tables_and_keeps_their_other_columns(cli, open_page, folder):
    for name in ("a.txt", "b.txt", "c.txt"):
        write_spectrum(folder / name, 30, 70)
    (folder / "broken.txt").write_text("It was a spectrum once.")
    truth = 'My peaks\nFile;Position (s);Who;Batch;start\na;30,5;"Ann; B";007;Monday\nbroken.txt;1,5;;;\nb.txt;70;;;\n'
    (folder / "truth.csv").write_text(truth)
    (folder / "spectra.csv").write_text("file,fwhm,Note,complete\na.txt,3.3,-cold,\nb.txt,,,no\n")
    status, _, messages = cli("label", folder, "--no-suggestions")
    assert status == 0 and "1 of them done" in messages and "'own start'" in messages

    page = open_page(folder / "label.html")
    assert text_of(page, "#spectrum") == "b.txt — 1 label"
    page.keyboard.press("p")
    drag(page, 30.5, 29)
    click(page, 70)
    save(page, folder)
    saved = pd.read_csv(folder / "truth.csv", dtype=str).fillna("")
    assert list(saved) == ["File", "Position (s)", "Who", "Batch", "own start"]
    assert list(saved["File"]) == ["a.txt", "a.txt", "b.txt", "broken.txt"]
    assert list(saved["Position (s)"].astype(float)) == pytest.approx([29, 70, 70, 1.5], abs=0.1)
    assert list(saved.iloc[0])[2:] == ["Ann; B", "007", "Monday"]
    index = ["file,fwhm,Note,complete", "a.txt,3.3,'-cold,true", "b.txt,,,false", "broken.txt,,,true"]
    assert (folder / "spectra.csv").read_text().splitlines() == index

    click(page, 50)  # work that is never saved, while the folder's tables move on
    assert cli("label", folder, "--no-suggestions")[0] == 0
    page.reload()
    assert len(labels(page)) == 2 and "unsaved labels of a.txt" in page.text_content("#conflict")
    page.click("#conflict button")
    assert len(labels(page)) == 3
    page.click("#revert")
    assert len(labels(page)) == 2 and page.is_hidden("#conflict")


def test_dips_are_pointed_out_and_a_click_on_a_shoulder_stays_there(cli, open_page, folder):
    x = np.linspace(0, 100, 5001)
    dips = 100 - 80 * np.exp(-(((x - 50) / 5) ** 2)) + np.random.default_rng(0).normal(0, 0.3, len(x))
    for name in ("first.txt", "second.txt"):
        np.savetxt(folder / name, np.column_stack((x, dips)))
    assert cli("label", folder)[0] == 0
    page = open_page(folder / "label.html")
    assert "strongest features point down" in page.text_content("#warnings")
    page.select_option("#polarity", "down")
    page.keyboard.press("s")
    assert page.text_content("#warnings") == "" and "looked the other way" in page.text_content("#disputes")
    click(page, 45)
    click(page, 50.2)
    shoulder, bottom = (row["position"] for row in labels(page))
    assert shoulder == pytest.approx(45, abs=0.1) and bottom == pytest.approx(x[dips.argmin()])
    page.keyboard.press("c")
    save(page, folder)
    assert [entry.polarity for entry in read_labelled_set(folder).entries] == ["down", "down"]


def test_a_full_page_takes_the_spectra_that_are_not_done_and_keeps_the_others_labels(folder, monkeypatch):
    for name in ("a.txt", "b.txt", "c.txt"):
        write_spectrum(folder / name, 30)
    (folder / "truth.csv").write_text("file,position\na.txt,30\n")
    monkeypatch.setattr(folder_module, "MOST_SPECTRA", 1)
    found = read_folder(folder)
    assert [sheet.file for sheet in found.shown] == ["b.txt"] and found.postponed == 2
    assert found.sheets[0].labels.rows == [{"position": 30}]


def test_a_spoilt_cell_loses_no_amounts_and_bounds_need_a_position(folder):
    write_spectrum(folder / "a.txt", 30, 70)
    (folder / "truth.csv").write_text("file,position,amount\na.txt,30,2\na.txt,70,#REF!\n")
    with pytest.warns(InputWarning):
        rows = read_folder(folder).sheets[0].labels.rows
    assert [row["own:own amount"] for row in rows] == ["2", "#REF!"]
    (folder / "truth.csv").write_text("file,position,start,end\na.txt,,25,35\n")
    with pytest.raises(InputError, match="line 2: the peak has no position"):
        read_folder(folder)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "There is no folder"),
        (["set/a.txt"], "give the folder"),
        (["empty"], "holds no spectrum"),
        (["set", "--out", "set/truth.csv"], "must end in .html"),
        (["set", "--out", "set/mine.html"], "would overwrite"),
        (["set", "--method", "find-peaks"], "two methods or more"),
        (["set", "--no-suggestions"], "there is no file 'gone.txt'"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, folder, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    write_spectrum(folder / "a.txt", 30)
    (folder / "truth.csv").write_text("file,position\ngone.txt,30\n")
    (folder / "mine.html").write_text("A page of my own")
    (tmp_path / "empty").mkdir()
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    status, _, messages = cli("label", *words)
    assert status == 2 and message in messages
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
