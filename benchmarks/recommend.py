"""Does `recommend` beat not asking, forecast truly, and warn for a reason? Each part prints Markdown.

    python benchmarks/recommend.py                    all of these, in about half an hour on two cores
    python benchmarks/recommend.py time               three spectra of 5,000 samples
    python benchmarks/recommend.py calibration        what a measured width gains, and how true it is along x
    python benchmarks/recommend.py wild [FIRST STOP]  instruments of `wild`: three spectra shown, and others held out
    python benchmarks/recommend.py cases [CASE ...]   the single cases under PEAKBENCH_REFERENCE_DATA, without labels
    python benchmarks/recommend.py sets [SET ...]     half of each public set, with its labels, against the other half

The last three cut short the search for the closest pair and the weakest peak, which has no part in the recipe, the
forecast or the warnings. `wild` needs many instruments, so only the default method takes part there. Its instruments
0 to 189 were used to choose the forecasts and the warnings, and prove nothing.
"""

import argparse
import os
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from joblib import Parallel, delayed

import peakbench as pb
from peakbench.harness.advice.advise import advise
from peakbench.harness.advice.areas import median_error
from peakbench.harness.advice.comparison import Comparison
from peakbench.harness.advice.labels import by_sample
from peakbench.harness.advice.needs import Effort, Needs
from peakbench.harness.advice.own_spectra import known_median
from peakbench.harness.advice.user_setup import examine
from peakbench.harness.execution.batch import BatchRunner
from peakbench.harness.execution.records import as_lists, make_record
from peakbench.harness.schedule import Watcher
from peakbench.harness.scoring.scores import TOLERANCE, Allowances, score_lists
from peakbench.harness.study.labels import Labels
from peakbench.harness.study.model import Rules
from peakbench.reports.advice.cautions import warnings_of
from peakbench.scenarios import baselines
from peakbench.scenarios.labelled import read_labelled_set
from peakbench.scenarios.public import PUBLIC_SETS
from peakbench.scenarios.scene import Scene
from peakbench.scenarios.wild import draw_scene
from peakbench.spectra.measure.measurement import measure_instrument
from peakbench.spectra.plain_peaks import plain_peaks

EFFORT = Effort(limits=1)
WITH_LABELS = replace(EFFORT, screening=1, thresholds=1, final=4, copies=1)  # the labels decide, and not the twins
SHOWN, HELD_OUT = 3, 5  # spectra of each instrument of `wild`
# The median error of a few areas is itself too rough to judge a forecast by, so further spectra are held out.
ENOUGH_AREAS, MOST_HELD_OUT = 100, 30
GOOD_FORECAST, POOR_RECIPE = 0.04, 0.85  # in F1: the most that a good forecast is off, and where a recipe is bad
AREA_FACTOR = 1.5  # within which a forecast of area_error counts as right


class Outcome(NamedTuple):
    """A piece of advice, and how its recipe and the default did on held-out spectra."""

    name: str
    recipe: str
    sizes: str
    warnings: list[str]
    forecast: float
    area_forecast: float
    area_forecast_without_labels: float
    f1: float = np.nan
    default_f1: float = np.nan
    area_error: float = np.nan
    area_error_on_more: float = np.nan


class InProcess:
    """An executor and its pool in one, so that each question takes one core."""

    def __init__(self):
        self.runner = BatchRunner(self)

    def write(self, *status):
        pass

    def run(self, batch, patience):
        return list(self.runner.run(batch))

    def map(self, job, items):
        return ((index, job(self, item)) for index, item in enumerate(items))


def ask(name, spectra, effort):
    """The advice, and its outcome so far."""
    with tempfile.TemporaryDirectory() as folder:
        advice = advise(Comparison(examine(spectra), Needs(), effort, Rules(), Path(folder), InProcess(), Watcher()))
    recipe = "the default" if advice.chosen is advice.default else f"`{advice.chosen.candidate.label}`"
    areas, warned = advice.areas, list(warnings_of(advice))
    return advice, Outcome(
        name, recipe, areas.rule, warned, advice.forecast.f1, areas.error, areas.error_without_labels
    )


def print_row(*cells):
    texts = ("–" if cell != cell else f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def print_head(*titles):
    print_row(*titles)
    print("|---" * len(titles) + "|")


def print_outcomes(job, items, jobs):
    """Runs `job` on each item. It gives None for an instrument that is refused."""

    def quietly(item):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return job(item)

    print_head(*(name.replace("_", " ").capitalize() for name in Outcome._fields))
    outcomes = []
    for one in filter(None, Parallel(jobs, return_as="generator")(delayed(quietly)(item) for item in items)):
        print_row(*one._replace(warnings=", ".join(one.warnings)))
        outcomes.append(one)
    scored = [one for one in outcomes if not np.isnan(one.f1)]
    print(f"\n- {len(items) - len(outcomes)} of {len(items)} were refused.")
    if scored:
        f1, default = np.mean([(one.f1, one.default_f1) for one in scored], axis=0)
        off = np.array([one.forecast - one.f1 for one in scored])
        good = [one for one in scored if abs(one.forecast - one.f1) <= GOOD_FORECAST]
        print(f"- The mean F1 is {f1:.3f} for the recipes, and {default:.3f} for the default.")
        print(f"- The forecast is off by {np.abs(off).mean():.3f} on average, with a bias of {off.mean():+.3f}.")
        print(f"- {len(good)} of {len(scored)} forecasts are within {GOOD_FORECAST}.")
        print(f"- {sum(bool(one.warnings) for one in good)} of those carry a warning.")
    return outcomes


def print_areas(title, ratios):
    ratios = np.array([ratio for ratio in ratios if not np.isnan(ratio)])
    right = np.sum(np.abs(np.log(ratios)) <= np.log(AREA_FACTOR))
    rough = np.sum(np.abs(np.log(ratios)) <= np.log(2))
    print(
        f"- {title}: {right} of {len(ratios)} forecasts of area_error are within a factor of {AREA_FACTOR}, and "
        f"{rough} within 2. The median one is {known_median(ratios):.2f} times the truth."
    )


def labelled_records(spectra, **options):
    records = []
    for one in spectra:
        found, labels = pb.detect(one.recorded, **options), Labels(one)
        facts = labels.facts | labels.judging(found) | as_lists(found) | {"runtime_ms": np.nan}
        records.append(make_record(facts, TOLERANCE))
    return records


def spectra_by_name(labelled):
    return {Path(entry.file).stem: labelled.labelled(index) for index, entry in enumerate(labelled.entries)}


def set_outcome(name):
    """Every other independent sample is shown."""
    whole = read_labelled_set(PUBLIC_SETS[name].folder)
    units = list(zip(whole.entries, whole.checked_units(), strict=True))
    shown, other = (replace(whole, entries=[one for one, unit in units if unit % 2 == half]) for half in (0, 1))
    advice, outcome = ask(f"`{name}`", shown, WITH_LABELS)
    held_out = [other.labelled(index) for index in range(len(other.entries))]

    def mean_f1(records):
        return float(by_sample(np.array([record.f1 for record in records]), other.checked_units()).mean())

    records = labelled_records(held_out, recipe=advice.recipe)
    if advice.setup.judged_by_labels:
        by_default = records if advice.chosen is advice.default else labelled_records(held_out)
        outcome = outcome._replace(f1=mean_f1(records), default_f1=mean_f1(by_default))
    return outcome if "sizes" in whole.unscored else outcome._replace(area_error=median_error(records))


def sets(names, jobs):
    outcomes = print_outcomes(set_outcome, names or list(PUBLIC_SETS), jobs)
    print_areas("With labelled areas", [one.area_forecast / one.area_error for one in outcomes])
    print_areas("Without them", [one.area_forecast_without_labels / one.area_error for one in outcomes])


def case_outcome(named):
    name, case = named
    advice, outcome = ask(f"`{name}`", [case.recorded], EFFORT)
    f1, default_f1 = (labelled_records([case], recipe=recipe)[0].f1 for recipe in (advice.recipe, None))
    return outcome._replace(f1=f1, default_f1=default_f1)


def cases(names, jobs):
    from real_set import build

    if "PEAKBENCH_REFERENCE_DATA" not in os.environ:
        print("Set PEAKBENCH_REFERENCE_DATA to the folder that holds real/ and real-more/.")
        return
    with tempfile.TemporaryDirectory() as folder:
        build(Path(os.environ["PEAKBENCH_REFERENCE_DATA"]), Path(folder))
        by_name = spectra_by_name(read_labelled_set(folder))
    print_outcomes(case_outcome, [(name, by_name[name]) for name in names or by_name], jobs)


def wild_outcome(seed):
    """Every tenth instrument records its bands as dips, and `recommend` is not told."""

    def draw(number):
        scene = draw_scene(np.random.default_rng(seed), np.random.default_rng([seed, 1 + number]), version=2)
        return scene, pb.Spectrum(scene.x, -scene.recorded if seed % 10 == 9 else scene.recorded)

    try:
        advice, outcome = ask(str(seed), [draw(number)[1] for number in range(SHOWN)], replace(EFFORT, rivals=()))
    except pb.InputError:
        return None
    f1, area_errors = [], []
    while len(f1) < HELD_OUT or (len(area_errors) < ENOUGH_AREAS and len(f1) < MOST_HELD_OUT):
        scene, spectrum = draw(SHOWN + len(f1))
        found, true = pb.detect(spectrum, recipe=advice.recipe), scene.truth
        faint = Allowances(None, scene.faint.position.tolist(), scene.faint.fwhm.tolist())
        score = score_lists(found.position.tolist(), true.position.tolist(), true.fwhm.tolist(), 0.5, allowances=faint)
        f1.append(score.f1)
        area_errors += [abs(found.area[hit] / true.area[index] - 1) for index, hit in score.pairs]
        if len(f1) == HELD_OUT:
            outcome = outcome._replace(f1=np.mean(f1), default_f1=np.mean(f1), area_error=known_median(area_errors))
    return outcome._replace(area_error_on_more=known_median(area_errors))


def wild(bounds, jobs):
    outcomes = print_outcomes(wild_outcome, range(*map(int, bounds or (1000, 1100))), jobs)
    print_areas(f"Against {HELD_OUT} spectra", [one.area_forecast / one.area_error for one in outcomes])
    print_areas(f"Against {ENOUGH_AREAS} areas", [one.area_forecast / one.area_error_on_more for one in outcomes])
    # A warning earns its place if the advice is bad much more often with it than with none.
    by_warning = {}
    for one in outcomes:
        for name in one.warnings or ["none"]:
            by_warning.setdefault(name, []).append(one)
    print()
    print_head("Warning", "Instruments", "With a bad forecast or recipe", "Mean F1")
    for name, own in sorted(by_warning.items()):
        bad = sum(abs(one.forecast - one.f1) > GOOD_FORECAST or one.f1 < POOR_RECIPE for one in own)
        print_row(name, len(own), bad, np.mean([one.f1 for one in own]))


def calibration(_names, _jobs):
    """The IAEA's doublets, with the instrument of its plain spectrum; and widths from four HPLC runs at a time."""
    gamma = spectra_by_name(read_labelled_set(PUBLIC_SETS["gamma-iaea1995"].folder))
    measured = measure_instrument([gamma["STRAIGHT"].recorded]).instrument
    calibrated = replace(measured, fwhm_tolerance=0.0, shape_known=False)
    print_head("Instrument", "Hits", "Lines", "False peaks")
    for name, instrument in {"None": None, "As `inspect` writes it": measured, "Calibrated": calibrated}.items():
        (record,) = labelled_records([gamma["ADD1N1"]], instrument=instrument)
        print_row(name, record.hits, record.hits + record.misses, record.false_peaks)

    hplc = spectra_by_name(read_labelled_set(PUBLIC_SETS["hplc-rid-calibration"].folder))
    print()
    print_head("Runs", "Least width", "Greatest width", "Least over a lone peak's", "Greatest over a lone peak's")
    for series in ("zurich", "stanford", "lactate"):
        runs = [hplc[f"{series}_{amount}mM"] for amount in (10, 5, 3, 1)]
        instrument, first = measure_instrument([run.recorded for run in runs]).instrument, runs[0].spectrum
        labels = runs[0].entry.labels.position
        plain = plain_peaks(first.x, first.y, instrument)
        lone = [peak for peak in plain if np.sum(np.abs(labels - peak.position) < 0.75) == 1]  # minutes
        ratios = [float(instrument.fwhm_at(np.array(peak.position))) / peak.fwhm for peak in lone]
        widths = instrument.fwhm_at(first.x)
        print_row(series, widths.min(), widths.max(), min(ratios), max(ratios))


def cpu_seconds():
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return sum(sum(process.cpu_times()[:4]) for process in processes)


def timing(_names, jobs):
    rng, x = np.random.default_rng(2024), np.arange(5000.0)
    instrument = pb.Instrument(10, 1, 0.1, "pseudo-voigt")
    lists = (pb.Peaks(rng.uniform(200, 4800, 50), 5 * 60 ** rng.random(50), rng.uniform(9, 11, 50)) for _ in range(3))
    spectra = [Scene(x, peaks, instrument, baseline=baselines.curved(rng, x, 50)).record(rng) for peaks in lists]
    with tempfile.TemporaryDirectory() as folder:
        pb.recommend(spectra, folder, jobs=jobs)
    print("Three spectra of 5,000 samples, with every method and the report.")


PARTS = {"time": timing, "calibration": calibration, "wild": wild, "cases": cases, "sets": sets}

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=PARTS)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--jobs", type=int, default=2, metavar="N")
    arguments = parser.parse_args()
    for part in [arguments.part] if arguments.part else PARTS:
        start, before = time.perf_counter(), cpu_seconds()
        PARTS[part](arguments.names, arguments.jobs)
        print(f"\nThis took {time.perf_counter() - start:.0f} s, and {cpu_seconds() - before:.0f} s of CPU.\n")
