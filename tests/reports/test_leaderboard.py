"""The report and the leaderboard of a study like `real`: two tracks, shipped rows and an added one."""

import json
import re

import numpy as np
import pytest

import peakbench as pb
from peakbench.reports import figures, leaderboard, tables, text
from peakbench.reports.study.outline import outline

METHODS = """
import peakbench as pb
from scipy.signal import find_peaks

def maxima(x, y):
    return x[find_peaks(y, prominence=15)[0]]

@pb.method(trained_on="wild")
def pairs(x, y):
    return [*maxima(x, y)[:1], 60.0, 62.8]

def added(x, y):
    return maxima(x, y)[:1]
"""
CREDIT = "Whoever </script> & *measured* it"
PUBLIC = {"public": True, "licence": "MIT", "credit": CREDIT, "caveats": "Few.", "model_labelled": "The crop."}


def write_set(folder, column, value):
    """Twelve spectra, each with a lone peak and a close pair."""
    folder.mkdir()
    x, rng, lines = np.linspace(0, 100, 201), np.random.default_rng(0), (30, 60, 62.8)
    truth, spectra = ["file,position,fwhm"], [f"file,{column}"]
    for number in range(12):
        y = sum(100 * np.exp(-4 * np.log(2) * ((x - at) / 4) ** 2) for at in lines) + rng.normal(0, 1, len(x))
        np.savetxt(folder / f"{number}.csv", np.column_stack((x, y)), delimiter=",")
        truth += [f"{number}.csv,{at},4" for at in lines]
        spectra.append(f"{number}.csv,{value}")
    (folder / "truth.csv").write_text("\n".join(truth))
    (folder / "spectra.csv").write_text("\n".join(spectra))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("public")
    (folder / "mine.py").write_text(METHODS)
    write_set(folder / "sharp", "instrument", "line.toml")
    (folder / "sharp/line.toml").write_text("format = 1\nfwhm = 4\n")
    write_set(folder / "dense", "unscored", "precision")
    study = {
        "tracks": ["no hints", "calibrated"],
        "rank_by": "strict_f1",
        "notes": ["A note of the study."],
        "scenario": [{"name": str(folder / name), "label": name} for name in ("sharp", "dense")],
        "method": [{"name": f"{folder / 'mine.py'}:{name}", "label": name} for name in ("maxima", "pairs", "added")],
    }
    with pytest.warns(UserWarning, match="may be the output of pairs"):
        pb.run(study, folder / "results", jobs=1, report=False)
    # What a run of public sets from shipped results would have written.
    manifest = json.loads((folder / "results/manifest.json").read_text(encoding="utf-8"))
    for label, about in manifest["scenarios"].items():
        name = label.split()[0]
        about |= PUBLIC | {"name": name, "technique": name.upper(), "address": "https://example.org/"}
    for label in ("maxima", "pairs"):
        manifest["methods"][label]["shipped"] = True
    manifest["shipped"] = {key: manifest[key] for key in ("created", "versions", "machine")}
    (folder / "results/manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    return pb.load(folder / "results")


def test_the_tracks_have_sections_and_files_of_their_own(results):
    sections = outline(results)
    assert {"Findings (no hints)", "Findings (calibrated)", "The public sets"} <= {each.heading for each in sections}
    names = []
    for part in (part for section in sections for part in section.parts):
        made = part.make(results)
        shown = made.caption if part.code.startswith("figures.") else made.html()
        assert not re.search(r"\b(nan|NaN|None)\b", shown), part.code
        if not part.code.startswith("text."):
            names.append((part.code[0], made.name))
            assert not part.track or f"Knowledge: {part.track}." in made.caption
    assert len(set(names)) == len(names)


def test_a_set_has_no_vote_on_a_score_that_it_cannot_support(results):
    sets = tables.best_by_score(results.track("no hints")).frame.set_index("Score")["Sets"]
    assert (sets["Strict F1"], sets["Recall of close pairs"]) == (1, 2)


def test_the_report_gives_credit_and_says_who_learned_from_what(results):
    assert all(CREDIT in item and "Model-labelled: The crop." in item for item in text.sets(results).items)
    notes = " ".join(text.notes(results).items)
    assert "A note of the study." in notes and "pairs, from wild" in notes and "only those of added" in notes
    assert "may be the output of pairs" in notes


def test_shipped_times_are_marked_and_never_drawn_beside_others(results):
    track = results.track("no hints")
    times = tables.ranking(track).frame.set_index("Method")["Time (ms)"]
    assert {label for label, time in times.items() if time.endswith("‡")} == {"maxima", "pairs"}
    assert set(figures.pareto(track).data["method"]) == {"maxima", "pairs"}


def test_the_tables_of_the_docs_have_the_results_numbers(results):
    assert re.search(r"\| 1 \| pairs \| \*\*1\.00 .*\| \*\*1\.00\*\* \|", leaderboard.standings(results, "calibrated"))
    assert "| DENSE | no hints | – | pairs, 1.00 |" in leaderboard.by_technique(results)
    assert re.search(r"\| maxima \|.*\| 0% \| 0% \|", leaderboard.readme_table(results))
    assert r"Whoever &lt;/script&gt; &amp; \*measured\* it" in leaderboard.credits(results)


def test_the_explorer_keeps_its_view_in_the_address(results, tmp_path, open_page):
    (path := tmp_path / "leaderboard.html").write_text(leaderboard.explorer_html(results), encoding="utf-8")
    page = open_page(path)
    page.select_option("#technique", "DENSE")
    page.wait_for_function("document.getElementById('about').textContent.includes('no score \"strict_f1\"')")
    page.select_option("#score", "recall")
    page.wait_for_function("location.hash.includes('score=recall')")
    page.reload()
    assert [page.input_value(menu) for menu in ("#technique", "#score")] == ["DENSE", "recall"]
    assert page.locator("#ranking tbody td:nth-child(2)").all_inner_texts() == ["pairs", "maxima", "added"]
    assert CREDIT in page.inner_text("#sets")


def test_the_explorer_fits_a_narrow_screen_with_its_notes(results, tmp_path, open_page):
    (path := tmp_path / "leaderboard.html").write_text(leaderboard.explorer_html(results), encoding="utf-8")
    page = open_page(path)
    page.set_viewport_size({"width": 500, "height": 800})
    assert page.inner_text("#ranking").count("trained on simulated spectra") == 1
    assert page.evaluate("document.getElementById('ranking').getBoundingClientRect().right") <= 500
