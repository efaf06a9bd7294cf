"""Novikov and Rusinov's method: detection and separation in a basis made from the line shape and the noise.

L. V. Novikov and L. A. Rusinov, Methods of implementing spectral transforms in processing the signals
of analytical instruments (in Russian), 1982. Equation numbers are the paper's.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from ..spectra.arrays import Floats, even_step
from ..spectra.errors import check_count
from ..spectra.instrument import Instrument
from ..spectra.peaks import Peaks
from ..spectra.shapes import FWHM_PER_SD
from .stages import signal_basis as stages
from .stages.picking import apex_positions
from .stages.refinement import LineFit, add_distant, lines_as_peaks
from .traits import Citation, Range, method

PAPER = Citation(
    "novikov1982",
    "L. V. Novikov and L. A. Rusinov",
    "Methods of implementing spectral transforms in processing the signals of analytical instruments (in Russian)",
    "Pribory dlya nauchnykh issledovanii i avtomatizatsii eksperimenta, Nauka, Leningrad, 164-172",
    1982,
)
SIDELOBE_STEPS = 3  # the first sidelobe of (11) is 2.5 steps from its line
SAME_LINE = 0.5  # FWHM within which a maximum of the generalised samples is a line already counted


@method(
    citation=PAPER,
    ranges={
        "threshold": Range(2, 12, log=True),
        "step": Range(0.6, 2.0, log=True),
        "separated_threshold": Range(0.2, 6, log=True),
        "sidelobe": Range(0.02, 0.6, log=True),
    },
    threshold="threshold",
    prepare=True,
    choices={"filter": stages.FILTERS},
)
def find(
    x: Floats,
    y: Floats,
    *,
    instrument: Instrument,
    threshold: float = 4.0,
    step: float = 1.0,
    separated_threshold: float = 1.5,
    sidelobe: float = 0.2,
    filter: str = "matched",
    drift: bool = False,
    coloured: bool = True,
    coefficients: int = 0,
) -> Peaks:
    """Matched filtering, separation in the signal basis, and a fit of its components (Novikov and Rusinov).

    threshold: least generalised sample, and least significance of a line, in noise sd.
    step: between reference functions, in sd of a Gaussian with the line's FWHM.
    separated_threshold: least maximum of the separated spectrum, in sd of its noise.
    sidelobe: a maximum of the separated spectrum under this share of a neighbouring one is passed over.
    filter: the reference functions: matched, top-hat or rc.
    drift: make the reference functions blind to a straight baseline.
    coloured: allow for the noise's correlation; if false, it is taken to be white.
    coefficients: how many the matched filter's recursion keeps (the paper has 5 to 7); 0 for all.
    """
    check_count("The setting coefficients", coefficients, least=0)
    sample = even_step(x)
    width, y = instrument.fwhm / sample, y / instrument.noise_sd
    basis = stages.signal_basis(  # (6)
        len(y),
        width,
        max(step * width / FWHM_PER_SD, 1.0),
        instrument.shape,
        correlation=instrument.noise_correlation if coloured else 0.0,
        kind=filter,
        drift=drift,
    )
    generalised = basis.generalised_samples(y)  # (8)
    significance = generalised / np.maximum(basis.noise(), 1e-9)
    if significance.max() <= threshold:
        return Peaks()

    if filter == "matched" and not drift:
        separated, noise = stages.separate_matched(basis, generalised, coefficients)  # (7), (9)
    else:
        separated, noise = stages.separate_unmatched(basis, generalised)
    continuous = stages.continuous_spectrum(separated)  # (11)
    starts = count_lines(basis, y, width, significance, threshold, continuous, separated_threshold * noise, sidelobe)

    # The components are independent with unit variance, so least squares on them is the likelihood (10).
    fit = replace(LineFit.of(instrument, sample), components=basis.components)
    return lines_as_peaks(fit.refine(y, starts, threshold), x[0], sample, instrument.noise_sd, instrument.shape)


def count_lines(
    basis: stages.SignalBasis,
    y: Floats,
    width: float,
    significance: Floats,
    threshold: float,
    continuous: Floats,
    least: float,
    sidelobe: float,
) -> Floats:
    """Starting lines, where a signal was detected: the separated spectrum's maxima, and lone peaks too weak for it."""
    fine = basis.grid[0] + np.arange(len(continuous)) * basis.spacing / stages.FINER
    nearby = maximum_filter1d(continuous, 2 * SIDELOBE_STEPS * stages.FINER + 1)
    detected = np.interp(fine, basis.grid, significance) > threshold
    maxima, _ = find_peaks(continuous, height=np.maximum(least, sidelobe * nearby))
    maxima = maxima[detected[maxima]]
    positions = apex_positions(fine, continuous, maxima) if len(maxima) else np.empty(0)

    tops = find_peaks(np.concatenate([[0], significance, [0]]), height=threshold)[0] - 1
    lone = apex_positions(basis.grid, significance, tops) if len(basis.grid) > 2 else basis.grid[tops]
    positions = add_distant(positions, lone, SAME_LINE * width)

    level = np.interp(positions, np.arange(len(y)), y)
    height = np.maximum(np.minimum(np.interp(positions, fine, continuous), level), math.sqrt(threshold))
    return np.column_stack([positions, height, np.full(len(positions), width)])
