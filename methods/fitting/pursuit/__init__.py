"""Pursuit: learn the instrument's line from the spectrum, then test what the residual holds against that line.

`find` below is the method, and `steps.Pursuit.run` lists its steps in order. The other modules serve those steps:

- The start: `record` (units, and the samples that count), `seeds` and `maxima` (the first peaks), `dips`, `spikes`.
- One fit: `window` (samples, weights, baseline), `edges`, `group` (overlapping lines), `profiles` (the shapes).
- The instrument's line: `line_model` (what is believed of it), `measuring` (each group alone), and `learning`, with
  `learn_widths`, `learn_shape` and `learn_misfit`.
- More and fewer lines: `search` and `changes`, `criteria` (what a line must explain), `faint_lines`.
- The answer: `sizes`, `uncertainty`, `report`, `notes`.

The words that they share:

- FWHM, as a unit, is that of the line in question. Places are in samples, `t`, and heights in the range of y.
- A *seed* is what is believed of a line before it is fitted. A *group* is some overlapping lines, fitted together.
- A line's *shares* are its shape: how much it has of each departure from a Gaussian, such as a wing or a tail.
- *Misfit* is the part of a real line that the fitted shape cannot follow. The fits count it as further noise.
- *Scatter* is how much single lines differ from the instrument's usual one, in width or in shape.
- A width is *calibrated* if it was given to better than 10%. A shape is *exact* if no misfit is allowed for.
- A *gain*, *cost*, *price* or *criterion* is in chi-squared. A *patch* is a line that only mends a fault of the model.
- A line's *say* or *vote*, from 0 to 1, is its weight in what is learned. *Witnesses* are the lines that have one.

A threshold with no derivation or source beside it was found by trial.
"""

import warnings

from ....spectra.arrays import Floats
from ....spectra.errors import InputWarning, check_number
from ....spectra.instrument import Instrument
from ....spectra.peaks import Peaks
from ...traits import Citation, Range, method

LEAST_SAMPLES = 5
HALF_SEEN = 0.2  # the network's confidence at which a peak that is not listed makes its neighbour a blend


@method(
    citation=Citation("peakbench", "{The peakbench developers}", "peakbench: the method pursuit"),
    ranges={"false_alarm": Range(1e-8, 0.5, log=True), "least_snr": Range(0, 20)},
    threshold="false_alarm",
    own_baseline=True,
    trained_on=("wild",),
)
def find(
    x: Floats,
    y: Floats,
    *,
    instrument: Instrument,
    false_alarm: float = 0.01,
    least_snr: float = 0.0,
    shape_error: float = 0.004,
) -> Peaks:
    """Detects peaks with a network, learns the line from them, then adds, splits and merges lines by likelihood ratio.

    false_alarm: the chance that noise alone makes a peak in a blank, or splits a given peak.
    least_snr: peaks under this many noise sd are fitted, but not reported.
    shape_error: the least error allowed for in a line shape that is not known, as a share of the height.
    """
    check_number("The setting false_alarm of pursuit", false_alarm, least=1e-100, most=0.9)
    check_number("The setting shape_error of pursuit", shape_error, least=0, most=1)
    if len(x) < LEAST_SAMPLES or y.min() == y.max():
        return Peaks()

    # Imported here, so that listing the methods does not wait for the fit.
    from .criteria import least_confidence
    from .maxima import overlooked
    from .notes import fitted_line, fitted_noise, warnings_of
    from .record import Record
    from .report import as_peaks
    from .seeds import as_seeds, joined, seen_by_network
    from .steps import Pursuit

    record = Record(x, y, instrument)
    least = least_confidence(false_alarm)
    seen = seen_by_network(record, min(least, HALF_SEEN))
    apexes = seen.only(seen.confidence >= least)
    seeds, heights = as_seeds(record, joined(apexes, overlooked(record, apexes)))

    pursuit = Pursuit(record, seeds, heights, false_alarm, shape_error)
    pursuit.run()

    peaks = as_peaks(pursuit, half_seen=seen.position[seen.confidence < least])
    for warning in warnings_of(pursuit, peaks):
        warnings.warn(warning, InputWarning, stacklevel=2)
    peaks = peaks.replace(notes=fitted_line(pursuit, peaks) + fitted_noise(record))
    return peaks[peaks.height >= least_snr * instrument.noise_at(peaks.position)] if least_snr else peaks
