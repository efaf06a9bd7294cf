"""How much of a spectrum may be peaks, judged before its baseline is known: their cores, their wings, and crowds.

`y` and its noise `sd` are means of blocks of samples, and `width` is the peaks' FWHM in blocks.
"""

from functools import lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d
from scipy.signal import oaconvolve

from ..arrays import Floats
from ..shapes import LineShape, gaussian, line_radius
from .baseline_models import best_model
from .smoothing import odd_window

CONCAVITY_LAG_FWHM = 0.7  # from a block to those that it is compared with. A Gaussian is down to a quarter there
CONCAVE_SD = 2.7  # concavity under this many sd is taken for noise, which passes it in one block of 300
CONCAVE_BASELINE_FWHM = 8  # concavity that fills most of so long a stretch belongs to the baseline
HIDDEN_SIGNAL = 4.0  # overlapped lines can be this many times higher than their concavity shows
WIDEST_TOLERANCE = 0.7  # of the width. Cores that were spread any further would leave no baseline between them

WING_ERROR = 0.3  # of the wings that are subtracted, since neither the shape nor the heights are exact
WING_END = 1e-5  # of a line's height: where its wing no longer matters
LONGEST_WING_FWHM = 150  # which is about there for a Lorentzian
LEAST_WINGS = 1e-3  # of the core's area; less is a Gaussian
STIFF_BEND_FWHM = 4.0  # a baseline that bends no faster than this cannot follow the wings

CROWD_FWHM = 3.0  # how far from seen lines unseen ones may stand,
CROWD_SIGNAL = 3.0  # and how many times their mean signal these may add
SEEN_SD = 2.5  # above the baseline, which noise reaches in one block of 160
OPEN_FWHM = 2.0  # a stretch this long with no sign of a peak is baseline
TAIL_SD = 5.0  # a second difference has 2.4 sd of noise, and this is twice that
TAIL_SIGNAL = 3.0  # a tail may be this many times as high as its second difference


def find_cores(y: Floats, sd: Floats, width: float, fwhm_tolerance: float) -> Floats:
    """About how much the cores of peaks add to each block, judged by concavity."""
    lag = max(1, min(round(CONCAVITY_LAG_FWHM * width), (len(y) - 1) // 3))
    inner = y[lag:-lag] - (y[: -2 * lag] + y[2 * lag :]) / 2
    if len(y) > 10 * width:  # in a shorter record, one peak could fill most of the window
        of_baseline = median_filter(inner, odd_window(CONCAVE_BASELINE_FWHM * width), mode="mirror")
        inner -= np.maximum(of_baseline, 0)

    least = CONCAVE_SD * np.sqrt(1.5) * sd  # a block less the mean of two others has 1.5 times the variance
    concavity = np.zeros(len(y))
    concavity[lag:-lag] = inner
    concavity[0] = _half_peak_at_start(y, width, least[0])
    concavity[-1] = _half_peak_at_start(y[::-1], width, least[-1])
    concavity[concavity < least] = 0

    tolerance = round(min(fwhm_tolerance, WIDEST_TOLERANCE), 1)  # rounded, so that the taps can be used again
    return convolved(concavity, _core_taps(width, lag, tolerance))


def _half_peak_at_start(y: Floats, width: float, least_concavity: float) -> float:
    """Its height, or 0. It is a fall that, unlike a baseline's, is over within a width or so."""
    lag = max(1, round(width))
    fall = y[0] - y[lag]
    beyond = y[lag + 1 : 9 * lag]  # the next eight widths show how the baseline falls
    if fall < 1.5 * least_concavity or len(beyond) <= lag:  # a fall alone is weaker evidence than concavity
        return 0.0
    later_falls = beyond[:-lag] - beyond[lag:]
    goes_on = 0.4 * fall < later_falls[0] < 2.5 * fall  # the next is of the same order
    usual_fall = np.sort(np.abs(later_falls))[len(later_falls) // 3]  # a low one, since some are those of peaks
    stands_out = fall > 5 * usual_fall
    return float(fall) if stands_out and not goes_on else 0.0


@lru_cache(maxsize=64)
def _core_taps(width: float, lag: int, tolerance: float) -> Floats:
    """Turns a lone line's concavity back into about that line, widened by most of the width's tolerance."""
    radius = int(3 * width * (1 + tolerance)) + 1  # nothing is left of a Gaussian at 3 FWHM
    u = np.arange(-radius, radius + 1) / width
    beside = (gaussian(u - lag / width) + gaussian(u + lag / width)) / 2
    concavity = np.maximum(gaussian(u) - beside, 0)
    taps = gaussian(u / (1 + 0.7 * tolerance))
    return np.asarray(taps / (taps @ concavity))


@lru_cache(maxsize=64)
def wing_taps(shape: LineShape, width: float) -> Floats:
    """Turns a line's Gaussian core into the rest of it. For a shape without wings, it is a single 0."""
    radius = int(min(line_radius(shape, WING_END), LONGEST_WING_FWHM) * width) + 1
    u = np.arange(-radius, radius + 1) / width
    line = shape(u)
    core = np.minimum(line, gaussian(u))
    wings = (line - core) / core.sum()
    return np.asarray(wings) if wings.sum() > LEAST_WINGS else np.zeros(1)


def find_wings(y: Floats, sd: Floats, cores: Floats, taps: Floats, width: float) -> Floats:
    """Wings reach everywhere, so they must be subtracted: first as the concavity has them, then as the area does."""
    wings = convolved(cores, taps)
    # Near 1 where a core stands out from the noise and from the wings of others, and 0 away from cores.
    in_core = cores / (cores + sd + 0.02 * wings)
    first_error = 2 * WING_ERROR * wings  # these first wings are rougher than the last
    variance = sd**2 + first_error**2 + (HIDDEN_SIGNAL * cores) ** 2
    level = best_model(y - wings, 1 / variance, width, least_bend=STIFF_BEND_FWHM)
    for _ in range(2):
        measured_cores = np.clip(y - level - wings, 0, HIDDEN_SIGNAL * cores) * in_core
        # More wings mean lower cores and so fewer wings. Going two thirds of the way damps that swing.
        wings = (wings + 2 * convolved(measured_cores, taps)) / 3
    return wings


def find_crowds(y: Floats, level: Floats, sd: Floats, width: float) -> Floats:
    """The signal that unseen lines could add among the seen ones, and in their tails.

    A baseline `level` that rises only under a crowd of peaks, and nowhere else, is more likely to be more peaks.
    """
    above = y - level
    seen = np.where(above > SEEN_SD * sd, above, 0)
    radius = int(2 * CROWD_FWHM * width)
    taps = gaussian(np.arange(-radius, radius + 1) / (CROWD_FWHM * width))
    crowd = CROWD_SIGNAL * convolved(seen, taps / taps.sum())

    window = odd_window(OPEN_FWHM * width)
    is_open = minimum_filter1d(maximum_filter1d(seen, window), window) == 0
    crowd[is_open] = 0

    # A crowd comes down before the record ends; what stays up at an end is a sloping baseline.
    block = np.arange(len(y))
    widths_from_end = np.minimum(block, block[::-1]) / width
    crowd *= np.clip(widths_from_end - 0.5, 0, 1)

    convexity = np.diff(y, 2) - np.diff(level, 2)
    crowd[1:-1] += np.where(convexity > TAIL_SD * sd[1:-1], TAIL_SIGNAL * convexity, 0)
    return crowd


def convolved(values: Floats, taps: Floats) -> Floats:
    """With the length of `values`, even if there are more taps."""
    surplus = len(taps) // 2 - len(values)
    if surplus > 0:
        taps = taps[surplus:-surplus]
    fft_pays = len(taps) > 200 and len(values) > 2000
    full = oaconvolve(values, taps) if fft_pays else np.convolve(values, taps)
    first = len(taps) // 2
    return np.asarray(full[first : first + len(values)])
