"""The width along x that a calibration measures."""

import numpy as np
import pytest

import peakbench as pb
from peakbench.scenarios.scene import Scene
from peakbench.spectra.measure.measurement import measure_instrument

X = np.arange(4000.0)


def recorded(rng, position, height, fwhm):
    return Scene(X, pb.Peaks(position, height, fwhm), pb.Instrument(10, 1)).record(rng)


def test_tall_lines_at_one_end_do_not_make_a_square_root_overshoot_at_the_other():
    rng, position = np.random.default_rng(0), np.geomspace(150, 3800, 16)
    fwhm = 4 * np.sqrt(1 + position / 400)
    spectrum = recorded(rng, position, 15 + 3000 * np.exp(-position / 500), fwhm)
    assert measure_instrument([spectrum]).instrument.fwhm_at(position) == pytest.approx(fwhm, rel=0.1)


def test_the_same_few_peaks_in_several_files_make_no_wave():
    rng, position = np.random.default_rng(0), np.linspace(600, 3400, 5)
    fwhm = np.array([18.0, 24.0, 20.0, 17.0, 22.0])
    spectra = [recorded(rng, position + rng.normal(), 100.0 * amount, fwhm) for amount in (1, 2, 3, 5)]
    instrument = measure_instrument(spectra).instrument
    assert not instrument.fwhm_by_x and instrument.fwhm == pytest.approx(20, rel=0.1)
    assert instrument.fwhm_tolerance > 0.15, "it holds the widths that were seen"
