"""Real spectra's troubles, given to `detect` with no hints."""

import numpy as np
import pytest
from awkward_spectra import CASES

import peakbench as pb
from peakbench.scenarios.wild import wild
from peakbench.spectra.errors import InputWarning
from peakbench.spectra.shapes import gaussian

X = np.arange(1500.0)
POSITIONS = np.array([200.4, 520.1, 910.7, 1270.2])
LINES = gaussian((X[:, None] - POSITIONS) / 10) @ [1, 0.6, 0.8, 0.5]


def noisy(y, seed=0, sd=0.002):
    return pb.Spectrum(X, y + np.random.default_rng(seed).normal(0, sd, len(X)))


def is_as_wanted(case):
    found = pb.detect(pb.Spectrum(case["x"], case["y"]), **case["options"])
    for low, high in case.get("ignore", ()):
        found = found[(found.position < low) | (found.position > high)]
    if len(found) != len(case["truth"]) or (abs(found.position - case["truth"]) > case["tolerance"]).any():
        return False
    sizes = [getattr(found, name[:-1]) / case[name] for name in ("heights", "fwhms", "areas") if name in case]
    return (abs(np.array(sizes) - 1) <= case.get("size_tolerance", 0)).all()


@pytest.mark.filterwarnings("ignore::peakbench.spectra.errors.InputWarning")
@pytest.mark.parametrize("make", CASES)
def test_an_awkward_spectrum_gives_the_wanted_peaks_and_sizes(make):
    assert sum(is_as_wanted(make(np.random.default_rng(seed))) for seed in range(10)) >= 9


@pytest.mark.parametrize(
    "structure",
    [
        0.02 * np.sin(X / 7),
        0.05 * np.sin(X / 20 + (X / 500) ** 2),
        -0.08 * gaussian((X[:, None] - POSITIONS - 18) / 25).sum(axis=1),
        0.3 * (X > 700),
        -0.7 * gaussian((X[:, None] - [700, 740, 1100]) / 10).sum(axis=1),
    ],
    ids=["fine fringes", "wide fringes", "undershoot", "step", "dips"],
)
def test_structure_of_the_baseline_is_no_row_of_peaks(structure):
    assert pb.detect(noisy(LINES + structure)).position == pytest.approx(POSITIONS, abs=1.0)


def test_a_large_feature_that_is_left_to_the_baseline_gets_a_warning():
    spectrum = noisy(LINES + 0.8 * gaussian((X - 720) / 250))
    with pytest.warns(InputWarning, match=r"large feature near x = 7\d\d"):
        pb.detect(spectrum, fwhm=10, fwhm_tolerance=0, shape="gaussian", noise_sd=0.01)


def test_a_told_line_that_is_not_calibrated_does_not_hide_a_broad_band():
    found = pb.detect(noisy(LINES + 0.3 * gaussian((X - 720) / 120)), fwhm=10, shape="gaussian", noise_sd=0.002)
    assert found.position == pytest.approx(sorted([*POSITIONS, 720]), abs=5)


def test_confidence_tells_a_plain_peak_from_a_doubtful_one():
    weak = [pb.detect(noisy(LINES + 0.0035 * gaussian((X - 700) / 10), seed), false_alarm=0.5) for seed in range(10)]
    doubtful = np.concatenate([found.confidence[abs(found.position - 700) < 5] for found in weak])
    assert len(doubtful) > 2 and doubtful.min() < 0.9
    assert all((found.confidence[found.height > 0.1] > 0.95).all() for found in weak)


def test_the_fit_adds_up_to_the_spectrum():
    baseline = 1 + 0.3 * np.sin(X / 400)
    fit = pb.detect(noisy(LINES + baseline)).fit
    assert fit.baseline == pytest.approx(baseline, abs=0.01)
    assert fit.peaks == pytest.approx(LINES, abs=0.015)


@pytest.mark.filterwarnings("ignore::peakbench.spectra.errors.InputWarning")
def test_intervals_cover_on_random_instruments():
    covered = []
    for seed in range(40):
        scene = wild(np.random.default_rng([16, seed]))
        found, truth = pb.detect(pb.Spectrum(scene.x, scene.recorded)), scene.truth
        for position, fwhm, area in zip(truth.position, truth.fwhm, truth.area, strict=True):
            if (
                len(found)
                and abs((one := found[[abs(found.position - position).argmin()]]).position - position) < fwhm / 2
            ):
                covered.append(
                    (abs(one.position - position) < 1.96 * one.position_se, abs(one.area - area) < 1.96 * one.area_se)
                )
    assert len(covered) > 300
    assert (np.mean(covered, axis=0) >= 0.9).all()


def score_on_wild(seed):
    scene = wild(np.random.default_rng([77, seed]), version=3)
    return pb.score(pb.detect(pb.Spectrum(scene.x, scene.recorded)), scene.truth)


@pytest.mark.filterwarnings("ignore::peakbench.spectra.errors.InputWarning")
def test_no_line_is_added_where_the_baseline_is_full_of_bumps():
    assert score_on_wild(2).f1 == 1


@pytest.mark.filterwarnings("ignore::peakbench.spectra.errors.InputWarning")
def test_a_poor_fit_does_not_merge_distinct_lines_that_the_network_is_sure_of():
    assert score_on_wild(21).misses == 0
