"""How pursuit learns the instrument's line, holds hints against it, and reports what it fitted."""

import warnings

import numpy as np
import pytest

import peakbench as pb
from peakbench.methods.fitting.pursuit.group import overlapping
from peakbench.methods.fitting.pursuit.profiles import FAMILY, SHARE_SD, outlines
from peakbench.methods.fitting.pursuit.record import Record
from peakbench.methods.fitting.pursuit.seeds import Seeds, as_seeds
from peakbench.methods.learned.network.apexes import Apexes
from peakbench.spectra.errors import InputWarning
from peakbench.spectra.shapes import LineShape, gaussian, lorentzian

X = np.arange(1500.0)
POSITIONS = np.array([150.2, 380.5, 610.7, 840.1, 1070.9, 1300.4])
HEIGHTS = np.array([1, 0.6, 0.8, 0.5, 0.9, 0.7])


def spectrum(shape=gaussian, positions=POSITIONS, heights=HEIGHTS, baseline=0.0, sd=0.002, seed=0):
    lines = shape((X[:, None] - positions) / 12) @ heights
    return pb.Spectrum(X, lines + baseline + np.random.default_rng(seed).normal(0, sd, len(X)))


def test_a_true_shape_is_used_without_a_warning():
    with warnings.catch_warnings(action="error"):
        found = pb.detect(spectrum(lorentzian), fwhm=12, shape="lorentzian")
    assert found.notes == ("The lines were fitted with the given shape, lorentzian.",)
    assert found.area == pytest.approx(HEIGHTS * 12 * np.pi / 2, rel=0.02)


@pytest.mark.parametrize(
    ("true", "given", "words"),
    [
        (lorentzian, "gaussian", "the lines are lorentzian"),
        (gaussian, "lorentzian", "the lines are gaussian"),
        (LineShape("tailing", tail=-0.7), "gaussian", "tailing to low x"),
    ],
)
@pytest.mark.parametrize("tolerance", [0.05, 0.2])
def test_a_wrong_shape_is_overruled_aloud(true, given, words, tolerance):
    with pytest.warns(InputWarning, match=f"overrule the given shape, {given}.*{words}"):
        found = pb.detect(spectrum(true), fwhm=12, fwhm_tolerance=tolerance, shape=given)
    assert found.position == pytest.approx(POSITIONS, abs=0.5)


@pytest.mark.parametrize(("fwhm", "tolerance"), [(18, 0.05), (5, 0.05), (8, 0.2)])
def test_a_wrong_width_is_overruled_aloud(fwhm, tolerance):
    with pytest.warns(InputWarning, match=rf"overrule the given fwhm of {fwhm}: .* about 1[12]"):
        found = pb.detect(spectrum(), fwhm=fwhm, fwhm_tolerance=tolerance)
    assert found.position == pytest.approx(POSITIONS, abs=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_a_calibration_that_has_drifted_splits_no_line_and_is_named(seed):
    with pytest.warns(InputWarning, match=r"overrule the given fwhm of 10.8: .* about 1[12]"):
        found = pb.detect(spectrum(seed=seed), fwhm=10.8, fwhm_tolerance=0.05)
    assert found.position == pytest.approx(POSITIONS, abs=0.3)


def test_a_drift_within_the_tolerance_needs_no_warning():
    with warnings.catch_warnings(action="error"):
        assert len(pb.detect(spectrum(), fwhm=11.6, fwhm_tolerance=0.05)) == len(POSITIONS)


@pytest.mark.filterwarnings("ignore::peakbench.spectra.errors.InputWarning")
@pytest.mark.parametrize("seed", range(3))
def test_calibrated_lines_do_not_build_a_hump_of_the_baseline(seed):
    hump = 0.04 * gaussian((X - 725) / 70)
    found = pb.detect(spectrum(baseline=hump, seed=seed), fwhm=12, fwhm_tolerance=0.05)
    assert found.position == pytest.approx(POSITIONS, abs=0.3)


def test_a_noise_that_is_far_too_small_is_overruled_aloud():
    with pytest.warns(InputWarning, match=r"about (9|1\d)[.\d]* times the noise_sd"):
        assert len(pb.detect(spectrum(), noise_sd=0.0002)) == len(POSITIONS)


def test_smooth_noise_that_the_fits_do_not_leave_is_lowered_aloud():
    noise = np.convolve(np.random.default_rng(0).normal(0, 0.001, len(X)), np.full(4, 0.5), "same")
    measured = pb.Spectrum(X, spectrum(sd=0).y + noise)

    def told(noise_sd):
        instrument = pb.Instrument(12, noise_sd, noise_correlation=0.75, fwhm_tolerance=0.2, shape_known=False)
        return pb.detect(measured, instrument=instrument)

    true, too_great = told(0.001), told(0.01)
    assert len(true.notes) == 1
    assert "leave less than the noise_sd" in too_great.notes[1]
    assert too_great.area_noise == pytest.approx(true.area_noise, rel=0.6)


def test_a_shoulder_on_a_steep_slope_is_no_plain_maximum():
    position = np.array([400.3, 409.5])
    measured = spectrum(positions=position, heights=np.array([1, 0.1]), sd=1e-4)
    record = Record(measured.x, measured.y, pb.Instrument(12, 1e-4))
    seeds, _ = as_seeds(record, Apexes(position, np.full(2, 12.0), np.ones(2), np.ones(2)))
    assert seeds.plain.tolist() == [True, False]


def test_a_calibration_resolves_pairs_though_every_line_is_one_and_the_shape_is_only_roughly_true():
    positions = np.sort([*POSITIONS, *(POSITIONS + np.linspace(6.5, 10, 6))])
    measured = spectrum(LineShape("voigt", mixing=0.3), positions, np.repeat(HEIGHTS, 2) * np.tile([1, 0.6], 6))
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        found = pb.detect(measured, fwhm=12, fwhm_tolerance=0.05, shape="pseudo-voigt")
    assert found.position == pytest.approx(positions, abs=1.2)


def test_a_foot_that_every_line_has_is_not_a_row_of_satellites():
    def with_foot(u):
        return gaussian(u) + 0.015 * gaussian((np.abs(u) - 1.0) / 1.0)

    assert pb.detect(spectrum(with_foot, sd=3e-4)).position == pytest.approx(POSITIONS, abs=0.3)


def test_the_components_are_the_fitted_lines():
    found = pb.detect(spectrum(LineShape("tailing"), np.array([400.0, 418.0, 900.0]), np.array([1, 0.5, 0.8])))
    components = found.components(X)
    assert components.sum(axis=0) == pytest.approx(found.fit.peaks, abs=1e-9)
    assert components.sum(axis=1) == pytest.approx(found.area, rel=0.02)


def test_a_dip_does_not_pull_down_the_baseline_of_its_neighbours():
    dip = -0.3 * gaussian((X - POSITIONS[3] - 40) / 16)
    assert pb.detect(spectrum(baseline=dip)).area == pytest.approx(HEIGHTS * 12 * LineShape().area, rel=0.03)


def test_areas_are_steady_between_replicates_and_their_noise_is_stated():
    shape, hump = LineShape("pseudo-voigt"), 0.3 * np.sin(X / 250)
    found = [pb.detect(spectrum(shape, baseline=hump, sd=0.01, seed=seed)) for seed in range(20)]
    areas = np.array([one.area for one in found])
    scatter, stated = areas.std(axis=0, ddof=1), np.mean([one.area_noise for one in found], axis=0)
    assert (scatter < 0.04 * areas.mean(axis=0)).all()
    assert 1 / 1.5 < np.median(scatter / stated) < 1.5
    assert all((one.area_noise <= one.area_se).all() for one in found)


@pytest.mark.filterwarnings("ignore::peakbench.spectra.errors.InputWarning")
@pytest.mark.parametrize("shape", [gaussian, lorentzian])
@pytest.mark.parametrize("half_range", [8, 12, 18])
def test_a_record_that_is_cut_to_one_peak_has_that_peak(shape, half_range):
    found = pb.detect(spectrum(shape), x_range=(POSITIONS[2] - half_range, POSITIONS[2] + half_range))
    assert found.position == pytest.approx(POSITIONS[2:3], abs=0.5)


def test_no_departure_moves_the_apex_or_changes_the_height():
    u = np.linspace(-0.1, 0.1, 201)
    for line in outlines(FAMILY, 0.3 * np.eye(len(SHARE_SD)), u):
        assert (u[line.argmax()], line.max()) == (pytest.approx(0, abs=0.002), pytest.approx(1, abs=1e-4))


def test_groups_join_like_widths_and_cut_a_long_chain_at_its_widest_gap():
    position = np.array([*range(0, 70, 10), *range(85, 155, 10), 152, 300, 345], dtype=float)
    seeds = Seeds.new(position, np.log([*[10] * 14, 1, 10, 10]))

    def ends(snr):
        return [position[rows[[0, -1]]].tolist() for rows in overlapping(seeds, np.full(len(seeds), snr))]

    assert ends(10.0) == [[0, 60], [85, 145], [152, 152], [300, 300], [345, 345]]
    assert ends(1000.0)[-1] == [300, 345]  # the wings of strong lines reach further
