"""What the user is told beside the peaks: the line that was fitted, and any hint that the data overruled."""

import numpy as np
from scipy.ndimage import grey_opening

from ....spectra.peaks import Fit, Peaks
from .learn_widths import LEAST_SCATTER
from .line_model import Widths
from .profiles import describe
from .record import Record
from .steps import Pursuit

# A feature of the baseline is large if it is this high, and so narrow that a method could have called it a peak.
FEATURE_SD = 10.0  # of the noise
FEATURE_SHARE = 0.25  # of the tallest peak
FEATURE_WIDTH = 0.25  # of the record


def fitted_line(pursuit: Pursuit, peaks: Peaks) -> list[str]:
    """A note on the shape with which the peaks were fitted, or none if there are no peaks."""
    if not len(peaks):
        return []
    if pursuit.shape_confirmed:
        return [f"The lines were fitted with the given shape, {pursuit.record.instrument.shape.name}."]
    return [f"The fitted line is {describe(pursuit.model.profile, pursuit.model.shares)}."]


def fitted_noise(record: Record) -> list[str]:
    """A note if the fits counted on less noise than was given or estimated."""
    if record.noise_lowered == 1:
        return []
    return [f"The fits leave less than the noise_sd would, so they counted on {record.noise_lowered:.0%} of it."]


def warnings_of(pursuit: Pursuit, peaks: Peaks) -> list[str]:
    """A sentence for each hint that the data overruled, and one for a large feature left in the baseline."""
    record, model, instrument = pursuit.record, pursuit.model, pursuit.record.instrument
    warnings = []
    if (pursuit.width_overruled or _has_drifted(record, model.widths)) and len(peaks):
        tallest = peaks.position[peaks.height.argmax()]
        place = np.interp(tallest, record.x, record.t)
        fwhm = float(np.exp(model.widths.at(place)) * np.interp(tallest, record.x, record.step))
        warnings.append(
            f"The data overrule the given fwhm of {float(instrument.fwhm_at(tallest)):.3g}: lines near x = "
            f"{tallest:.6g} are about {fwhm:.3g} wide, so the widths were taken from the spectrum."
        )
    if pursuit.shape_overruled and len(peaks):
        fitted = describe(model.profile, model.shares)
        if fitted == instrument.shape.name:
            fitted = f"nearly but not quite {fitted}"
        warnings.append(
            f"The data overrule the given shape, {instrument.shape.name}: the lines are {fitted}, and were fitted so."
        )
    if record.noise_understated > 1:
        warnings.append(
            f"The noise is about {record.noise_understated:.2g} times the noise_sd of {instrument.noise_sd:.3g}, "
            "so it was taken from the spectrum."
        )
    if peaks.fit is not None and (hump := _feature_in_baseline(record, peaks.fit)) is not None:
        warnings.append(
            f"A large feature near x = {hump:.6g} was taken for baseline, so it is not listed, and the sizes of peaks "
            "on it are measured from it. Look at the plot; if it is a peak, raise false_alarm or cut the range to it."
        )
    return warnings


def _has_drifted(record: Record, widths: Widths) -> bool:
    """Whether the fit has followed all lines to a width that the given tolerance does not allow."""
    if not record.instrument.fwhm_known:
        return False
    ratio = np.exp(widths.at(record.t)) / record.fwhm
    return bool(abs(ratio.mean() - 1) > max(record.instrument.fwhm_tolerance, LEAST_SCATTER))


def _feature_in_baseline(record: Record, fit: Fit) -> float | None:
    """The x of the greatest hump that was left to the baseline, if it is large."""
    least = max(FEATURE_SD * record.instrument.noise_sd, FEATURE_SHARE * fit.peaks.max())
    if np.ptp(fit.baseline) <= least:
        return None
    size = int(FEATURE_WIDTH * len(fit.x)) | 1
    under = grey_opening(np.pad(fit.baseline, size, "edge"), size)[size:-size]
    hump = fit.baseline - np.maximum(under, np.median(fit.baseline))  # what lies between two dips is no hump
    return float(fit.x[hump.argmax()]) if hump.max() > least else None
