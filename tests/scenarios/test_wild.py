import numpy as np
import pytest

from peakbench import InputError
from peakbench.scenarios.wild import wild
from peakbench.scenarios.wild.findable import findable
from peakbench.scenarios.wild.layout import Lines
from peakbench.scenarios.wild.patterns import _transitions
from peakbench.scenarios.wild.shapes import draw_shape
from peakbench.scenarios.wild.techniques import ADDED_TECHNIQUES, ADDED_TROUBLES, LOOKALIKES, TECHNIQUES, TROUBLES


@pytest.fixture(scope="module")
def scenes():
    return [wild(np.random.default_rng(seed)) for seed in range(400)]


@pytest.fixture(scope="module")
def second_version():
    return [wild(np.random.default_rng(seed), version=2) for seed in range(400)]


@pytest.fixture(scope="module")
def third_version():
    return [wild(np.random.default_rng(seed), version=3) for seed in range(300)]


def having(scenes, trouble, without=()):
    chosen = [s for s in scenes if s.properties[trouble] and not any(s.properties[other] for other in without)]
    assert len(chosen) >= 3
    return chosen


def test_a_seed_gives_one_spectrum(scenes):
    assert np.array_equal(wild(np.random.default_rng(3)).recorded, scenes[3].recorded)


def test_every_trouble_and_technique_is_drawn_and_troubles_come_together(scenes):
    drawn = np.array([[scene.properties[name] for name in TROUBLES] for scene in scenes])
    assert drawn.any(axis=0).all() and not drawn.all(axis=0).any()
    assert np.median(drawn.sum(axis=1)) >= 5
    assert {scene.properties["technique"] for scene in scenes} == {*TECHNIQUES, "other"}


def test_it_reaches_long_records_high_snr_and_unlike_widths(scenes):
    assert max(len(scene.x) for scene in scenes) > 8000
    assert max(scene.properties["tallest_snr"] for scene in scenes) > 20_000
    assert max(scene.peaks.fwhm.max() / scene.peaks.fwhm.min() for scene in scenes if len(scene.peaks)) > 30


def test_minor_lines_are_many_and_reach_into_the_noise(scenes):
    def weak_and_faint(scene):
        heights = np.concatenate([scene.peaks.height, scene.faint.height])
        return np.count_nonzero(heights < 0.1 * heights.max()), len(scene.faint)

    having, lacking = (
        np.median([weak_and_faint(s) for s in scenes if s.properties["minor_lines"] is has], axis=0)
        for has in (True, False)
    )
    assert (having > 3 * lacking + 3).all()


def test_the_truth_describes_the_signal(scenes):
    lone = [s for s in scenes if len(s.peaks) == 1 and not len(s.faint) and not s.properties["gaps"]]
    lone = [s for s in lone if s.properties["samples_per_fwhm"] > 8 and max(s.signal[[0, -1]]) < s.signal.max() / 100]
    assert len(lone) >= 3
    for scene in lone:
        x, signal, peak = scene.x, scene.signal, scene.peaks
        assert abs(x[signal.argmax()] - peak.position) < 0.1 * peak.fwhm
        assert signal.max() == pytest.approx(peak.height[0], rel=0.03)
        assert np.gradient(x) @ (signal > signal.max() / 2) == pytest.approx(peak.fwhm[0], rel=0.13)
        assert np.gradient(x) @ signal == pytest.approx(peak.area[0], rel=0.1)


@pytest.mark.parametrize("technique", TECHNIQUES)
def test_a_technique_has_its_own_axis(technique):
    scene = wild(np.random.default_rng(0), technique=technique)
    low, high = TECHNIQUES[technique].x_range
    assert scene.properties["technique"] == technique
    assert low <= scene.x[0] < scene.x[-1] <= high * (1 + 1e-12)


@pytest.mark.parametrize(
    ("position", "height", "counts"),
    [(300, 6, True), (300, 1.5, False), (130, 20, True), (107, 20, False), (110, 600, True)],
    ids=["lone", "in the noise", "beside a tall line", "on its flank", "a shoulder"],
)
def test_which_lines_count(position, height, counts):
    lines = Lines(np.array([100.0, position]), np.array([1000.0, height]), np.full(2, 10.0))
    shape, everywhere = draw_shape(np.random.default_rng(0), frozenset(), 0, 1), np.ones(400, dtype=bool)
    assert findable(lines, shape, np.zeros(400), np.ones(400), everywhere, everywhere).tolist() == [True, counts]


def test_a_close_pair_counts_only_where_the_width_is_known():
    lines = Lines(np.array([100.0, 105]), np.array([25.0, 20]), np.full(2, 10.0))
    shape, everywhere = draw_shape(np.random.default_rng(0), frozenset(), 0, 1), np.ones(400, dtype=bool)
    record = np.zeros(400), np.ones(400), everywhere, everywhere
    assert findable(lines, shape, *record).tolist() == [True, False]
    assert findable(lines, shape, *record, width_known=True).tolist() == [True, True]


def test_the_second_version_draws_all_that_it_adds(second_version):
    drawn = np.array([[scene.properties[name] for name in TROUBLES | ADDED_TROUBLES] for scene in second_version])
    assert drawn.any(axis=0).all() and not drawn.all(axis=0).any()
    assert {scene.properties["technique"] for scene in second_version} == {*TECHNIQUES, *ADDED_TECHNIQUES, "other"}
    assert all(np.isfinite(scene.recorded).all() and np.ptp(scene.recorded) > 0 for scene in second_version)


def test_the_second_version_keeps_its_spectra(second_version):
    """Stored studies depend on them. A change of `wild` needs a new version, and not new numbers here."""
    assert sum(len(scene.x) for scene in second_version) == pytest.approx(483339, rel=1e-4)
    spreads = [scene.recorded.std() / np.ptp(scene.recorded) for scene in second_version]
    assert np.mean(spreads) == pytest.approx(0.201959, rel=1e-3)


def test_the_third_version_draws_all_that_it_adds_and_keeps_its_spectra(third_version):
    drawn = np.array([[scene.properties[name] for name in LOOKALIKES] for scene in third_version])
    assert drawn.any(axis=0).all() and not drawn.all(axis=0).any()
    assert sum(len(scene.x) for scene in third_version) == pytest.approx(337852, rel=1e-4)
    spreads = [scene.recorded.std() / np.ptp(scene.recorded) for scene in third_version]
    assert np.mean(spreads) == pytest.approx(0.201393, rel=1e-3)


@pytest.mark.parametrize("trouble", ["shoulder", "uneven_slit"])
def test_a_line_that_looks_like_a_pair_keeps_its_apex_height_and_width(trouble):
    u = np.linspace(-3, 3, 1201)
    for seed in range(10):
        line = draw_shape(np.random.default_rng(seed), {trouble}, 0.0, 1.0)(u)
        plain = draw_shape(np.random.default_rng(seed), set(), 0.0, 1.0)(u)
        assert line.max() == pytest.approx(1, abs=0.01)
        assert np.ptp(u[line > 0.5]) == pytest.approx(1, abs=0.03)
        assert np.abs(line - plain).max() > 0.005


@pytest.mark.parametrize(
    ("parameters", "message"), [({"version": 4}, "1, 2 or 3"), ({"technique": "gas"}, "needs version = 2")]
)
def test_what_a_version_lacks_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        wild(np.random.default_rng(0), **parameters)


def test_a_blank_has_no_signal_and_no_labels(second_version):
    for scene in having(second_version, "no_peak"):
        assert not scene.signal.any() and not len(scene.peaks) and not len(scene.faint)


def test_a_record_that_is_cut_to_one_peak_is_a_few_widths_long(second_version):
    lone = [scene for scene in having(second_version, "cut_to_one_peak") if len(scene.peaks) == 1]
    widths = [np.ptp(scene.x) / scene.peaks.fwhm[0] for scene in lone]
    assert len(widths) >= 5 and 1 < min(widths) < 2.5 and max(widths) < 6


def test_lost_samples_read_exactly_zero_among_others_that_do_not(second_version):
    scenes = having(second_version, "lost_samples", without=["detection_limit", "ragged"])
    shares = [np.mean(scene.recorded == 0) for scene in scenes]
    assert np.median(shares) > 0 and max(shares) < 0.35


def test_ragged_noise_is_as_strong_as_the_instrument_says(second_version):
    faults = "lost_samples", "detection_limit", "spikes", "winged_spikes", "clipping"
    ratios = []
    for scene in having(second_version, "ragged", without=faults):
        # Only a line that itself dips below its baseline, by ringing or undershoot, can take the record under zero.
        assert (scene.recorded - scene.signal.clip(max=0)).min() >= -1e-12 * scene.recorded.max()
        quiet = scene.signal < scene.baseline / 10
        if quiet.sum() > 50:
            noise = (scene.recorded - scene.signal - scene.baseline) / scene.instrument.noise_at(scene.x, 0)
            ratios.append(noise[quiet].std())
    assert np.median(ratios) == pytest.approx(1, rel=0.15)


def test_a_zero_filled_record_has_no_noise_between_samples(second_version):
    for scene in having(second_version, "zero_filled", without=["rounding", "clipping", "gaps"]):
        if scene.properties["samples_per_fwhm"] > 4:
            noise = scene.recorded - scene.signal - scene.baseline
            assert np.diff(noise, 6).std() < 0.3 * noise.std()  # for white noise, it is 30 times as strong


def test_two_coupled_spins_give_the_textbook_quartet():
    frequency, strength = _transitions(np.array([-2.0, 2.0]), np.full((2, 2), 3.0))
    order = frequency.argsort()
    assert frequency[order] == pytest.approx([-4, -1, 1, 4])
    assert strength[order] == pytest.approx([0.4, 1.6, 1.6, 0.4])
