"""The rules of the choice and of the forecast, on made-up evidence."""

import numpy as np
import pytest

import peakbench as pb
from peakbench.harness.advice.areas import AreaEvidence, best_rule
from peakbench.harness.advice.forecast import forecast
from peakbench.harness.advice.labels import by_sample, cross_validated
from peakbench.harness.advice.limits import Check
from peakbench.harness.advice.own_spectra import missed_peaks, replicate_scatter
from peakbench.harness.advice.selection import Result, choose, objection
from peakbench.spectra.plain_peaks import plain_peaks
from peakbench.spectra.shapes import LineShape
from peakbench.spectra.synthesis import draw_peaks

SCATTER = np.tile([-0.01, 0.01], 10)


def result(twins=0.9, copies=0.9, scatter=1, **others):
    return Result(None, [], twins + scatter * SCATTER, [], runtime_ms=1, copies_f1=[copies] * 8, found=[], **others)


DEFAULT = result(scatter=0)


@pytest.mark.parametrize(
    ("rival", "reason"),
    [
        (result(0.95, 0.95), ""),
        (result(), "not clearly better"),
        (result(0.93, 0.93, scatter=15), "not clearly better"),
        (result(0.91, 0.91), "not clearly better"),
        (result(0.9, 0.99), "not clearly better"),
        (result(0.8, 0.8), "does worse"),
        (result(0.99, 0.87), "worse on your spectra"),
        (result(0.95, 0.95, agreement=0.9), ""),
        (result(0.95, 0.95, agreement=0.7), "more than that explains"),
    ],
)
def test_the_default_stays_unless_another_is_shown_to_be_better(rival, reason):
    assert reason in objection(rival, DEFAULT)
    assert choose([DEFAULT, rival]) is (DEFAULT if reason else rival)


def test_needs_and_failures_come_before_f1():
    def timed(f1, ms, **others):
        return result(f1, f1, checks={"max_ms": Check(ms, met=ms < 5)}, **others)

    broken, quick, slow, slower = (
        timed(0.99, 1, failures=["raised"] * 9),
        timed(0.8, 2),
        timed(0.9, 20),
        timed(0.95, 90),
    )
    assert choose([slower, broken, slow, quick]) is quick
    assert choose([slower, broken, slow]) is slow


def test_nearly_resolving_a_pair_does_not_excuse_a_poor_method():
    default = result(checks={"closest_pair": Check(0.9, met=False)})
    assert choose([default, result(0.7, 0.7, checks={"closest_pair": Check(0.3, met=False)})]) is default


def test_sizes_stay_the_methods_own_unless_another_rule_is_clearly_better():
    assert best_rule({"own": AreaEvidence(0.05), "drop": AreaEvidence(0.045)}).rule == "own"
    assert best_rule({"own": AreaEvidence(0.05), "drop": AreaEvidence(0.02)}).rule == "drop"
    assert best_rule({"own": AreaEvidence(np.nan), "fit": AreaEvidence(0.3)}).rule == "fit"
    # What the user's own spectra show counts for more than the twins do.
    assert best_rule({"own": AreaEvidence(0.01, scatter=0.14), "drop": AreaEvidence(0.05, scatter=0.02)}).rule == "drop"
    by_labels = best_rule({"own": AreaEvidence(0.01, on_labels=0.2), "drop": AreaEvidence(0.3, on_labels=0.1)})
    assert (by_labels.rule, by_labels.error) == ("drop", 0.1)


def test_forecast_of_areas_follows_what_the_users_spectra_show():
    def error(fit, by_doubt=np.nan, scatter=np.nan):
        own = AreaEvidence(0.02, scatter=scatter, by_doubt=by_doubt, areas=[100] * 5)
        others = {rule: own._replace(areas=[area] * 5) for rule, area in (("fit", fit), ("drop", 130))}
        return best_rule({"own": own, **others}).error

    assert error(fit=100) == 0.02
    assert error(fit=120) == pytest.approx(np.hypot(0.02, 0.2 / np.sqrt(2)))
    assert error(fit=100, by_doubt=0.08) == pytest.approx(0.04)
    assert error(fit=102, by_doubt=0.03, scatter=0.1) == 0.1


def test_scatter_of_replicates_is_the_error_of_one_area_whatever_the_exposure():
    rng, position = np.random.default_rng(0), 20.0 * np.arange(400)
    found = [pb.Peaks(position, area=exposure * rng.normal(1, 0.05, 400)) for exposure in (1, 3)]
    assert replicate_scatter(found, [(0, 1)], pb.Instrument(5, 1)) == pytest.approx(0.674 * 0.05, rel=0.15)


def test_forecast_range_holds_nine_spectra_in_ten():
    rng, held = np.random.default_rng(0), []
    for rate in rng.uniform(0.01, 0.2, 60):
        misses = rng.binomial(8, rate, 30)
        told = forecast([np.column_stack((8 - misses, misses, 0 * misses)).astype(float)], 20)
        hits = rng.binomial(20, 1 - rate)
        held.append(told.f1_lo <= 2 * hits / (20 + hits) <= told.f1_hi)
        assert told.recall == pytest.approx(1 - misses.mean() / 8, abs=0.015)
    assert np.mean(held) >= 0.9


def test_forecast_widens_with_doubt():
    clean, split = np.tile([8.0, 0, 0], (30, 1)), np.tile([8.0, 0, 4], (30, 1))
    assert forecast([clean], 100).f1_lo > 0.98
    both = forecast([clean, split], 100)
    assert both.f1_lo < 0.8 and both.f1_hi == 1
    # The range reaches down to where most of the missed plain peaks are lines, but not to where all are.
    all_real, half_real = (2 * (1 - share) / (2 - share) for share in (0.4, 0.2))
    assert all_real < forecast([clean], 100, missed=0.4).f1_lo < half_real
    assert forecast([clean], 100, unsteady=0.2).f1 == pytest.approx(0.9, abs=0.01)


def test_cross_validation_does_not_reward_luck():
    lucky = np.full((5, 4), 0.8) + np.vstack((np.zeros(4), 0.2 * np.eye(4) - 0.02))  # each is good on one spectrum
    assert cross_validated(lucky)[0] == 0
    best, held_out = cross_validated(np.vstack((lucky, np.full(4, 0.9))))
    assert best == 5 and held_out == [5] * 4


def test_replicates_stay_on_one_side_of_the_split():
    f1 = np.array([[0.8] * 5, [1, 1, 1, 0.78, 0.78]])
    assert cross_validated(f1)[0] == 1
    assert cross_validated(np.array([by_sample(row, np.array([0, 0, 0, 1, 2])) for row in f1]))[0] == 0


def test_only_a_plain_peak_can_be_missed():
    x = np.arange(600.0)
    lines = pb.Peaks([100, 200, 300, 308, 450], [100, 80, 90, 50, 3], 10.0)
    y = draw_peaks(x, lines, LineShape()) + np.random.default_rng(0).standard_normal(len(x))
    y[520] += 300  # a spike
    plain = plain_peaks(x, y, pb.Instrument(10, 1))
    assert len(plain) == 3
    assert [round(peak.position) for _, peak in missed_peaks([pb.Peaks([98, 102, 300, 307])], [plain])] == [200]
