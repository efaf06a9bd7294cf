"""What `recommend` makes of its input, before any method is compared."""

import numpy as np
import pytest

import peakbench as pb
from peakbench.harness.advice.user_setup import examine
from peakbench.scenarios import noise
from peakbench.scenarios.twin.single import twin
from peakbench.spectra.shapes import LineShape
from peakbench.spectra.synthesis import draw_peaks

X = np.arange(3000.0)
OWN = pb.Peaks(np.arange(150, 2900, 230) + 0.3, np.geomspace(3, 500, 12), 10.0)


def recorded(seed=0):
    return pb.Spectrum(X, draw_peaks(X, OWN, LineShape()) + 20 + np.random.default_rng(seed).standard_normal(len(X)))


@pytest.fixture
def sheet(tmp_path):
    path = tmp_path / "instrument.toml"
    path.write_text('fwhm = 10\nshape = "gaussian"\nnoise_sd = 1\nx_range = [0, 2999]\nsamples = 3000\nheights = [40]')
    return str(path)


def test_twin_measures_as_its_file_says(tmp_path):
    path = tmp_path / "instrument.toml"
    path.write_text(
        'fwhm_by_x = [[0, 6], [4000, 12]]\nfwhm_tolerance = 0.05\nshape = "tailing"\ntail = 0.7\nnoise_sd = 2\n'
        "noise_correlation = 0.5\nx_range = [0, 4000]\nstep = 1\nbaseline = 50\nheights = [300]\nspacings = [12]"
    )
    rng = np.random.default_rng(0)
    setup = examine([twin(rng, instrument=str(path)).record(rng) for _ in range(3)])
    assert setup.instrument.fwhm_at(np.array([1000, 3000])) == pytest.approx([7.5, 10.5], rel=0.08)
    assert setup.instrument.noise_sd == pytest.approx(2, rel=0.15)
    assert setup.instrument.noise_correlation == pytest.approx(0.5, abs=0.12)
    assert setup.instrument.shape.name == "tailing"
    assert np.median(setup.file.heights) == pytest.approx(300, rel=0.2)


@pytest.mark.parametrize("kind", ["white", "coloured", "counts", "drifting", "smoothed", "wandering"])
def test_noise_alone_asks_for_a_width(kind, cli, tmp_path):
    rng = np.random.default_rng(3)
    y = {
        "white": noise.white(rng, len(X)),
        "coloured": noise.coloured(rng, len(X), 0.9),
        "smoothed": np.convolve(noise.white(rng, 200), np.hanning(11), "same"),
        "wandering": np.cumsum(noise.white(rng, len(X))),
        "counts": noise.poisson(rng, np.full(len(X), 2.0)),
        "drifting": noise.white(rng, len(X)) + 40 * np.exp(-X / 900),
    }[kind]
    np.savetxt(path := tmp_path / "noise.txt", np.column_stack((X[: len(y)], y)))
    status, out, err = cli("recommend", path, "--out", tmp_path / "out")
    assert (status, out) == (2, "")
    assert "--fwhm" in err and "--instrument" in err
    assert not (tmp_path / "out").exists()
    assert examine([pb.read(path)], typed={"fwhm": 8}).instrument.fwhm == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spectra": []}, "Give some spectra"),
        ({"spectra": [1.0, 2.0]}, r"pb\.Spectrum"),
        ({"spectra": pb.Spectrum(X, 0 * X), "fwhm": 5}, "constant"),
        ({"max_ms": 0}, "max_ms must be above 0"),
        ({"max_false": float("nan")}, "max_false must be a finite"),
        ({"closest_pair": 5000}, "units of x"),
        ({"area_error": 5}, "0.05 for 5%"),
        ({"pair_ratio": 0}, "pair_ratio must be above 0"),
        ({"fwhm": 2000}, "too short"),
        ({"fwhm": 0.01}, "too few"),
        ({"methods": "pursiut"}, "Did you mean 'pursuit'"),
        ({"jobs": 0}, "jobs"),
        ({"x_range": (5000, 6000)}, "holds no samples"),
        ({"x_range": (9, 1)}, "reversed"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, message):
    with pytest.raises(pb.InputError, match=message):
        pb.recommend(**{"spectra": pb.Spectrum(X[1500:2300], recorded().y[1500:2300])} | options)


def test_a_folder_with_something_else_is_left_alone(sheet, tmp_path):
    with pytest.raises(pb.InputError, match="holds something other"):
        pb.recommend(recorded(), tmp_path)
    with pytest.raises(pb.InputError, match="is a file"):
        pb.recommend(recorded(), f"{sheet}/below")
    assert [path.name for path in tmp_path.iterdir()] == ["instrument.toml"]


def test_replicates_and_a_series_are_told_from_other_samples():
    other = pb.Spectrum(X, np.roll(recorded(2).y, 60))
    other_amounts = draw_peaks(X, pb.Peaks(OWN.position, OWN.height * np.tile([0.4, 2], 6), 10.0), LineShape())
    in_series = pb.Spectrum(X, other_amounts + np.random.default_rng(3).standard_normal(len(X)))
    kinship = examine([recorded(0), other, recorded(1), in_series]).kinship
    assert kinship.replicates == [(0, 2)]
    assert kinship.series == [0, 2, 3]
