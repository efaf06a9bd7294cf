"""Whether the user's spectra can be advised on at all."""

import numpy as np
from scipy.ndimage import median_filter

from ...spectra.arrays import Floats
from ...spectra.errors import InputError
from ...spectra.instrument import Instrument
from ...spectra.measure.measurement import Measurement, samples_per_fwhm
from ...spectra.measure.noise import robust_sd
from ...spectra.spectrum import Spectrum

LEAST_SAMPLES, LEAST_RECORD_FWHM = 16, 2.0  # a shorter record has no room for a line and its baseline
LEAST_SAMPLES_PER_FWHM = 0.8  # a narrower line can fall between two samples
SPIKE_SAMPLES = 1.5  # a FWHM under this cannot be told from noise
CONVINCING_SNR = 6.0  # above the highest sample of any record of white noise
TOWERING_SD = 5.0  # of the spectrum's own swings, which no hump of smooth noise reaches
LEAST_SKEWNESS = 0.7  # noise looks the same upside down, and has a skewness near 0
MANY_HUMPS, SMOOTH_CORRELATION = 8, 0.5  # in one spectrum, and between neighbours: two signs of smooth noise


def check_sampling(x: Floats, instrument: Instrument) -> None:
    if np.ptp(x) < LEAST_RECORD_FWHM * instrument.fwhm or len(x) < LEAST_SAMPLES:
        raise InputError(
            f"A spectrum of {len(x):,} samples from {x[0]:g} to {x[-1]:g} is too short to compare methods on, "
            f"with lines {instrument.fwhm:.3g} wide. (The width is in units of x.)"
        )
    samples = samples_per_fwhm(Spectrum(x, x), instrument)
    if samples < LEAST_SAMPLES_PER_FWHM:
        raise InputError(
            f"Lines {instrument.fwhm:.3g} wide span only {samples:.2g} samples, which is too few for any method. "
            "(The width is in units of x.)"
        )


def check_width_is_shown(measurement: Measurement) -> None:
    """No width is invented from noise."""
    if not _shows_a_width(measurement):
        raise InputError(
            "No peak stands clear of the noise, so the line width cannot be measured. Give the width with --fwhm, "
            "or an instrument file with --instrument, or add a spectrum with some clear peaks. "
            "(If the bands point the other way, say so with --polarity.)"
        )


def _shows_a_width(measurement: Measurement) -> bool:
    instrument = measurement.instrument
    snrs = np.concatenate([peaks.height / instrument.noise_at(peaks.position) for peaks in measurement.peaks])
    if not (snrs > CONVINCING_SNR).any() and not (measurement.enough_peaks and len(snrs) >= 3):
        return False
    if samples_per_fwhm(measurement.spectra[0], instrument) < SPIKE_SAMPLES:
        return False
    # Smooth noise has humps of one width too. But none of them towers, and they look the same upside down.
    y = np.concatenate([_swings(spectrum, instrument) for spectrum in measurement.spectra])
    skewness = np.mean((y - y.mean()) ** 3) / y.std() ** 3
    if y.max() > TOWERING_SD * robust_sd(y) or skewness > LEAST_SKEWNESS:
        return True
    return len(snrs) < MANY_HUMPS * len(measurement.spectra) and instrument.noise_correlation <= SMOOTH_CORRELATION


def _swings(spectrum: Spectrum, instrument: Instrument) -> Floats:
    """The signal less its running median over a dozen widths, at about four samples to a width."""
    samples = samples_per_fwhm(spectrum, instrument)
    stride = max(1, int(samples / 4))
    y = spectrum.y[::stride]
    window = min(len(y), 2 * int(6 * samples / stride) + 1)
    return np.asarray(y - median_filter(y, window, mode="reflect"))
