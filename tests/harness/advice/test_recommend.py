"""`recommend` from end to end, with few methods and small rounds."""

import json
import os
import shutil
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakbench as pb
from peakbench import recommending
from peakbench.harness.advice import candidates, design, selection
from peakbench.harness.advice.limits import Check, Limits, PairLimit
from peakbench.harness.advice.needs import Effort
from peakbench.harness.execution.batch import BatchRunner
from peakbench.methods.recipe import read_recipe
from peakbench.scenarios.catalogue import load_scenario
from peakbench.scenarios.scene import Scene

SMALL = Effort(screening=2, thresholds=2, finalists=2, final=10, copies=3, areas=6, limits=10, map_cell=1)
TRUE = pb.Instrument(3.0, 0.5, 0.05)
RELEASED = Path(__file__).parents[2] / "stored" / "release-0.1" / "advice"
pytestmark = pytest.mark.filterwarnings("ignore::peakbench.spectra.errors.InputWarning")  # workers would hide them
SHEET = 'fwhm = 8\nshape = "gaussian"\nnoise_sd = 1\nheights = [40]\nspacings = [6]\nx_range = [0, 160]\nstep = 1'
MINE = """
def broken(x, y):
    raise RuntimeError("<b>no</b> licence")

def tallest(x, y):
    return [x[y.argmax()]]
"""


class InProcess:
    """An executor and its pool in one, which saves the start of a worker."""

    def __init__(self):
        self.bench = BatchRunner(self)

    def write(self, *status):
        pass

    def run(self, batch, patience):
        return list(self.bench.run(batch))

    def map(self, job, items):
        return ((index, job(self, item)) for index, item in enumerate(items))


def small(patch, *rivals, **effort):
    patch.setattr(recommending, "EFFORT", replace(SMALL, rivals=rivals, **effort))
    patch.setattr(recommending, "open_executor", lambda *_: nullcontext(InProcess()))


def true_scene(rng):
    x = np.linspace(100, 300, 401)
    position = 108 + np.cumsum(rng.uniform(2, 24, 8)) * 0.95
    peaks = pb.Peaks(position, np.exp(rng.uniform(np.log(4), np.log(40), 8)), 3 * rng.uniform(0.95, 1.05, 8))
    return Scene(x, peaks, TRUE, baseline=20 + 0.02 * x)


def spectra(count=3, seed=0):
    rng = np.random.default_rng(seed)
    return [true_scene(rng).record(rng) for _ in range(count)]


def saved(spectrum, path):
    np.savetxt(path, np.column_stack((spectrum.x, spectrum.y)))
    return path


@pytest.fixture(scope="module")
def answered(tmp_path_factory):
    out = tmp_path_factory.mktemp("advice") / "out"
    with pytest.MonkeyPatch.context() as patch:
        small(patch, "find-peaks", "li", areas=Effort.areas)
        return pb.recommend(spectra(), out), out


def test_recipe_delivers_what_was_forecast(answered):
    advice, out = answered
    rng, expected = np.random.default_rng(99), advice.expected
    scenes = [true_scene(rng) for _ in range(20)]
    found = [pb.detect(one.record(rng), recipe=out / "recipe.toml") for one in scenes]
    scores = [pb.score(peaks, one.truth) for peaks, one in zip(found, scenes, strict=True)]
    f1 = np.array([score.f1 for score in scores])
    area_errors = [
        abs(peaks.area[hit] / one.truth.area[true] - 1)
        for peaks, one, score in zip(found, scenes, scores, strict=True)
        for true, hit in score.pairs
    ]
    assert 1 / 1.5 < expected["area_error"] / np.median(area_errors) < 1.5
    assert f1.mean() == pytest.approx(expected["f1"], abs=0.04)
    assert np.mean((expected["f1_lo"] <= f1) & (f1 <= expected["f1_hi"])) >= 0.8
    assert 0.2 < expected["closest_pair"] / TRUE.fwhm < 1.3
    assert 1.5 * TRUE.noise_sd < expected["weakest_peak"] < 8 * TRUE.noise_sd


def test_folder_and_notebook_have_the_answer(answered):
    advice, out = answered
    ranking, page = pd.read_csv(out / "ranking.csv"), (out / "report.html").read_text(encoding="utf-8")
    assert {"pursuit", "find-peaks", "li"} <= set(ranking["method"])
    assert ranking["method"][ranking["recommended"]].tolist() == [advice.method] == ["pursuit"]
    assert json.loads((out / "answer.json").read_text())["expected"]["f1"] == pytest.approx(advice.expected["f1"])
    assert advice.warnings == [] and len(str(advice).splitlines()) <= 21  # a screen of 24, with the command's own 3
    for html in (page, advice._repr_html_()):
        assert html.index("Use pursuit") < html.index("Closest pair") < html.index("<img")


def test_study_repeats_the_final(answered, tmp_path):
    advice, out = answered
    summary = pb.run(shutil.copytree(out, tmp_path / "moved") / "study.toml", jobs=1).summary
    f1, finalists = summary.groupby(["scenario", "method"])["f1"].mean(), advice.ranking.query("finalist")
    for test, column in (("twin", "f1"), ("copies", "injection_f1")):
        again = [f1[test, name] for name in finalists["method"]]
        assert again == pytest.approx(finalists[column].tolist())


def test_a_slow_clock_changes_nothing(answered, monkeypatch):
    small(monkeypatch, "find-peaks", "li", areas=Effort.areas)
    for clock in (time.perf_counter, time.monotonic):
        monkeypatch.setattr(time, clock.__name__, lambda clock=clock: 1000 * clock())
    again, first = pb.recommend(spectra(), timeout=1e9), answered[0]
    assert again.expected["runtime_ms"] != first.expected["runtime_ms"] and again.recipe == first.recipe
    pd.testing.assert_frame_equal(*(one.ranking.drop(columns="runtime_ms") for one in (again, first)))


def test_an_input_in_the_folder_is_not_overwritten(answered):
    with pytest.raises(pb.InputError, match="would overwrite"):
        pb.recommend(out=answered[1], instrument=answered[1] / "instrument.toml")


def test_released_recipe_and_study_still_work():
    spectrum = pb.read(RELEASED / "spectra.csv", x="x", y="y")
    found = pb.detect(spectrum, recipe=RELEASED / "recipe.toml").position
    assert found == pytest.approx([111.99, 131.01, 136.01, 160.0, 185.13, 213.99, 236.01], abs=0.05)
    summary = pb.run(RELEASED / "study.toml", methods=["find-peaks"], jobs=1).summary.set_index("scenario")["f1"]
    stored = pd.read_csv(RELEASED / "ranking.csv").set_index("method").loc["find-peaks"]
    assert summary[["twin", "injection"]].tolist() == pytest.approx(stored[["f1", "injection_f1"]].tolist(), abs=0.02)
    files = {
        name: str(RELEASED / file) for name, file in (("instrument", "instrument.toml"), ("spectra", "spectra.csv"))
    }
    scene = load_scenario("peakbench.harness.advice.arena:as_recorded").scene(np.random.default_rng(), files)
    assert scene.recorded.tolist() == spectrum.y.tolist()


def test_spec_sheet_with_needs_out_of_reach_into_a_released_folder(cli, tmp_path, monkeypatch):
    small(monkeypatch)
    (sheet := tmp_path / "sheet.toml").write_text(
        'fwhm = 4\nfwhm_tolerance = 0\nshape = "gaussian"\nnoise_sd = 0.1\nheights = [0.6]\nx_range = [0, 160]\n'
        'step = 0.5\nx_unit = "<i>nm$"\npolarity = "down"\nbaseline = 100'
    )
    out = shutil.copytree(RELEASED, tmp_path / "out")
    for name in ("report.html", "notes.txt", "recipe.toml"):
        (out / name).write_text("mine")
    os.utime(out / "recipe.toml", (2**31, 2**31))  # edited after the report was written
    needs = ("--weakest-peak", 0.05, "--max-false", 0.5)
    status, text, _ = cli("recommend", "--instrument", sheet, "--out", out, *needs)
    text = " ".join(text.split())
    assert status == 0
    assert text.startswith("No method meets all your needs.") and "No spectra were given" in text
    assert "Not met Finding peaks of height 0.05" in text and "times the SNR, as from averaging" in text
    assert "Met At most 0.5 false peaks" in text
    assert not (out / "spectra.csv").exists()
    assert (out / "notes.txt").read_text() == (out / "recipe.edited.toml").read_text() == "mine"
    assert "<i>" not in (out / "report.html").read_text(encoding="utf-8")
    x = np.arange(0, 160, 0.5)
    dip = pb.Spectrum(x, 100 - 2 * np.exp(-(((x - 70) / 2.4) ** 2)) + np.random.default_rng(0).normal(0, 0.1, len(x)))
    assert pb.detect(dip, recipe=out / "recipe.toml").position == pytest.approx([70], abs=0.3)


def test_own_methods_a_time_limit_and_a_range(cli, tmp_path, monkeypatch):
    small(monkeypatch, "peakutils", "cwt")
    monkeypatch.setattr(candidates, "is_available", lambda method: method.name != "peakutils")
    # A clock by which only a method that reports one peak is quick.
    monkeypatch.setattr(selection, "median_ms", lambda records: 1.0 if len(records[0].position) == 1 else 50.0)
    (mine := tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "bad.py").write_text("import no_such_package")
    methods = [f"{mine}:broken", f"{mine}:tallest", f"{tmp_path / 'bad.py'}:find"]
    options = ("--out", out := tmp_path / "out", "--format", "json", "--max-ms", 30, "--range", 100, 250)
    status, text, remarks = cli("recommend", saved(*spectra(1), tmp_path / "one.txt"), *options, "--method", *methods)
    rows, remarks = {row["method"]: row for row in json.loads(text)}, " ".join(remarks.split())
    assert status == 1
    for said in ("<b>no</b> licence", "no_such_package"):
        assert said in remarks
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "pip install peakutils" in page and "cwt: too slow" in page and "<b>no</b>" not in page
    assert set(rows) == {"pursuit", "mine.py:tallest", "mine.py:tallest (prepared)"}
    assert rows["pursuit"]["unmet"] == ["max_ms"] and "does not meet your need for time" in remarks
    assert "Warning It misses" in remarks and "peakbench label" in remarks
    recipe = read_recipe(out / "recipe.toml")
    assert recipe.method.endswith("mine.py:tallest") and recipe.x_range == (100, 250)
    assert pd.read_csv(out / "spectra.csv")["x"].max() == 250


def tall_only(x, y):
    from scipy.signal import find_peaks

    return x[find_peaks(y, prominence=20)[0]]


def test_labels_have_the_last_word(tmp_path, monkeypatch):
    """Three replicates and two other samples, whose owner counts only the tall peaks."""
    small(monkeypatch)
    rng, x, rows = np.random.default_rng(0), np.linspace(100, 220, 241), []
    for number, shift in enumerate((0, 0, 0, 5, 11)):
        peaks = pb.Peaks(np.arange(110, 205, 18) + shift, [50, 8, 60, 9, 40, 7], 3.0)
        saved(Scene(x, peaks, TRUE, baseline=20).record(rng), tmp_path / f"{number}.txt")
        rows += [f"{number}.txt,{position}" for position in peaks.position[::2]]
    (tmp_path / "truth.csv").write_text("\n".join(["file,position", *rows]))
    (tmp_path / "spectra.csv").write_text("file,group\n0.txt,a\n1.txt,a\n2.txt,a\n3.txt,b\n4.txt,c")
    advice = pb.recommend(tmp_path, methods=tall_only)
    ranking, text = advice.ranking.set_index("method"), " ".join(str(advice).split())
    assert advice.method.startswith("tall_only") and ranking["gain"][advice.method] < -0.1
    assert advice.expected["f1"] == 1 and ranking["labelled_f1"]["pursuit"] == pytest.approx(2 / 3, abs=0.03)
    assert "Your labels chose it" in text and "3 of your spectra have the same peaks" in text
    with pytest.raises(pb.InputError, match="Give it alone"):
        pb.recommend([tmp_path, tmp_path / "0.txt"])


def labelled_folder(folder, header, rows_of):
    """Four spectra of the same three peaks, in amounts of 1 to 4."""
    rng, x, rows = np.random.default_rng(0), np.linspace(100, 220, 241), [f"file,{header}"]
    for amount in (1, 2, 3, 4):
        peaks = pb.Peaks([120.3, 160.1, 195.7], amount * np.array([30, 50, 20]), 3.0)
        scene = Scene(x, peaks, TRUE, baseline=20)
        spectrum = scene.record(rng)
        saved(spectrum, folder / f"{amount}.txt")
        rows += [f"{amount}.txt,{row}" for row in rows_of(spectrum, scene.truth, amount)]
    (folder / "truth.csv").write_text("\n".join(rows))
    return folder


def test_labelled_areas_set_the_forecast_and_a_dilution_counts_as_replicates(tmp_path, monkeypatch):
    small(monkeypatch)

    def rows_of(spectrum, truth, amount):
        return [f"{position},{area / 1.25}" for position, area in zip(truth.position, truth.area, strict=True)]

    advice = pb.recommend(labelled_folder(tmp_path, "position,area", rows_of), area_error=0.5)
    text = " ".join(str(advice).split())
    assert advice.expected["area_error"] == pytest.approx(0.25, abs=0.03)
    assert "Met Areas within 50%" in text and "of your labels" in text and advice.warnings == []
    assert "100% of the peaks come back" in text and "Their areas scatter by" in text and "--series" in text


def test_labels_that_are_our_own_output_get_a_warning(tmp_path, monkeypatch):
    small(monkeypatch)
    advice = pb.recommend(labelled_folder(tmp_path, "position", lambda spectrum, *_: pb.detect(spectrum).position))
    assert "seem to be the output of pursuit" in advice.warnings[0]


def succeeds(need, wanted, ratio, method, settings, *, narrower=1, quieter=1, denser=1, calibrated=False):
    """On spectra of the changed instrument that are made here, and not by its twin."""
    rng, x = np.random.default_rng(5), np.linspace(0, 160, round(160 * denser) + 1)
    fwhm, spread = 8 / narrower, 0 if calibrated else 0.1
    instrument = pb.Instrument(fwhm, 1 / quieter, fwhm_tolerance=2 * spread, shape="gaussian")
    outcomes = []
    for _ in range(100):
        middle, width = rng.uniform(70, 90), fwhm * rng.uniform(1 - spread, 1 + spread)
        if need == "closest_pair":
            peaks = pb.Peaks([middle, middle + wanted], rng.permutation([40, 40 / ratio]), width)
        else:
            peaks = pb.Peaks([middle], wanted if need == "weakest_peak" else 40, width)
        scene = Scene(x, peaks, instrument)
        found = pb.detect(scene.record(rng), method, instrument=instrument, **settings)
        score = pb.score(found, scene.truth)
        if need == "area_error":
            outcomes += [abs(found.area[hit] / scene.truth.area[true] - 1) <= wanted for true, hit in score.pairs]
        else:
            outcomes.append(score.resolved if need == "closest_pair" else not score.misses)
    return np.mean(outcomes) >= (0.5 if need == "area_error" else 0.9)


@pytest.mark.parametrize(
    ("need", "wanted", "ratio", "kinds"),
    [
        ("closest_pair", 3.0, 1, {"calibrated", "narrower"}),
        ("closest_pair", 4.0, 2, {"narrower"}),
        ("weakest_peak", 1.5, 1, {"quieter", "denser"}),
        ("area_error", 0.008, 1, {"quieter"}),
    ],
)
def test_each_proposed_change_meets_the_need(need, wanted, ratio, kinds, tmp_path, monkeypatch):
    small(monkeypatch, limits=Effort.limits, areas=10, thresholds=1, final=2)
    # The limits and the map would only cost time here.
    monkeypatch.setattr(Limits, "closest_pair", lambda _: PairLimit())
    monkeypatch.setattr(Limits, "weakest_peak", lambda _: np.nan)
    monkeypatch.setattr(design, "map_need", lambda *_: None)
    (sheet := tmp_path / "sheet.toml").write_text(SHEET)
    advice = pb.recommend(instrument=sheet, pair_ratio=ratio, **{need: wanted})
    assert advice.unmet == [need] and not succeeds(need, wanted, ratio, advice.recipe.method, advice.settings)
    unchanged = design.Change()
    assert kinds <= {kind for kind in kinds for change in advice.changes if change[kind] != getattr(unchanged, kind)}
    for change in advice.changes:
        assert succeeds(wanted=wanted, ratio=ratio, **change), change


def test_a_pair_is_quoted_for_a_spec_sheet_along_with_any_splitting(tmp_path, monkeypatch):
    small(monkeypatch, limits=20, final=2, areas=1)
    monkeypatch.setattr(Limits, "keeps_whole", lambda _, most: Check(0.08, met=most >= 0.08))
    (sheet := tmp_path / "sheet.toml").write_text(SHEET)
    advice = pb.recommend(instrument=sheet)
    text = " ".join(str(advice).split())
    assert 3 < advice.expected["closest_pair"] < 8 and "It splits 8% of single peaks" in text
    assert "calibrating it resolves pairs" in text and "peakbench inspect" in text


def test_an_error_of_area_that_the_twins_do_not_show_is_not_promised_away(tmp_path, monkeypatch):
    small(monkeypatch, final=2, limits=1)

    def rows_of(spectrum, truth, amount):
        return [f"{position},{area / 1.25}" for position, area in zip(truth.position, truth.area, strict=True)]

    advice = pb.recommend(labelled_folder(tmp_path, "position,area", rows_of), area_error=0.05)
    assert advice.unmet == ["area_error"] and advice.changes == []
    assert "which less noise would not mend" in " ".join(str(advice).split())


def test_bands_that_point_the_other_way_get_a_warning(monkeypatch):
    small(monkeypatch, final=2, limits=1, areas=1)
    (upright,) = spectra(1)
    dips = pb.Spectrum(upright.x, -upright.y)
    assert "strongest features point down" in pb.recommend(dips, fwhm=3).warnings[0]
    assert pb.recommend(dips, polarity="down").warnings == []
