"""One look at a spectrum: its noise, its clipping and its clear peaks; and the instrument that such looks imply."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices
from ..instrument import Instrument, Table
from ..shapes import LineShape
from ..spectrum import Spectrum
from .artefacts import find_clip_level, find_spikes, without_spikes
from .candidates import NARROWEST, find_candidates, usual_width
from .line_arrays import VALUES_PER_LINE, columns, count_lines
from .lines import Line, measure_lines
from .noise import NO_NOISE, Noise, estimate_noise
from .noise_law import LEAST_CHANGE
from .resampling import GREATEST_CORRELATION, smooth_steps
from .shape_choice import choose_shape
from .widths import Widths, summarise_widths
from .windows import Windows, cut_windows, join_windows

GUESSED_TOLERANCE = 1.0  # the mark of a width for which the spectrum gave no evidence
GUESSED_SAMPLES_PER_FWHM = 10.0  # as instruments are commonly set up
LEAST_TYPED_WIDTH = 0.1  # samples; a width in the wrong unit must not break the filters
WINDOW_FWHM = 2.5  # to each side of a peak, for its fit: its feet and some baseline
BLEND_FWHM = 3.5  # the same where blends are taken apart, since they must be seen to their ends
MOST_NEIGHBOURS = 3  # that are fitted along with a peak. More make the fit slow and unsteady
WIDTH_RANGE = 6.0  # what is so many times wider or narrower than the usual peak tells nothing of the instrument
PEAKS_PER_PART = 4  # the tallest that are taken from each part of the axis, so that a trend can show
# The noise on the baseline is a low quantile of that in each stretch, so that peaks hardly raise it.
STRETCH_FWHM = 8
BASELINE_QUANTILE = 0.33
MOST_STRETCHES = 32  # which keeps an instrument file short


class Survey:
    """Of an upright spectrum. Peaks are found and fitted in samples, so the spacing of the axis does not matter.

    y: without spikes, of which there were `spike_count`.
    step: the axis's own, without jitter or holes.
    place: how many such steps each sample lies along the axis.
    candidates: the clear peaks, as an array of lines in samples.
    width: a rough FWHM in samples.
    noise_sd: the usual noise on the baseline. `noise_by_x` has it along the axis, if it changes.
    """

    def __init__(self, spectrum: Spectrum, fwhm: float | None, noise_sd: float | None) -> None:
        self.x = spectrum.x
        self.step = smooth_steps(self.x)
        strides = np.diff(self.x) * 2 / (self.step[1:] + self.step[:-1])
        self.place = np.concatenate(([0], np.cumsum(strides)))

        self.noise = _noise(spectrum.y, noise_sd)
        self.clip_level = find_clip_level(spectrum.y, float(np.median(self.noise.sd)))
        self.clipped = spectrum.y >= (np.inf if self.clip_level is None else self.clip_level)

        spikes = find_spikes(spectrum.y, self.noise.sd)
        self.spike_count = len(spikes)
        self._find_peaks(without_spikes(spectrum.y, spikes), fwhm)
        # Among lines that are narrow, or where there is nothing else, the spikes are lines too.
        has_other_lines = np.ptp(self.y) > 0 and (len(self.candidates) > 0 or fwhm is not None)
        if self.spike_count and (self.width < NARROWEST or not has_other_lines):
            self.spike_count = 0
            self._find_peaks(spectrum.y, fwhm)

        self.noise_sd, self.noise_by_x = self._noise_on_baseline()

    def _find_peaks(self, y: Floats, fwhm: float | None) -> None:
        self.y = y
        self.candidates = find_candidates(y, self.noise, self.clipped)
        if fwhm is not None:
            self.width = float(np.clip(fwhm / np.median(self.step), LEAST_TYPED_WIDTH, len(y)))
        elif len(self.candidates):
            self.width = usual_width(self.candidates)
        else:
            self.width = guessed_width(len(y))

    def _noise_on_baseline(self) -> tuple[float, Table]:
        samples = len(self.x)
        stretch_count = int(np.clip(samples / (STRETCH_FWHM * max(self.width, NARROWEST)), 1, MOST_STRETCHES))
        length = samples // stretch_count
        stretches = np.linspace(0, samples - 1, stretch_count * length).astype(int).reshape(stretch_count, length)
        sd = self.noise.sd * self.noise.excess
        levels = np.quantile(sd[stretches], BASELINE_QUANTILE, axis=1)
        usual = float(np.median(levels))
        if not np.ptp(self.noise.sd) or levels.max() <= LEAST_CHANGE * levels.min():
            return usual, ()
        centres = self.x[stretches[:, length // 2]]
        return usual, tuple(zip(centres.tolist(), levels.tolist(), strict=True))

    def baseline_noise(self) -> Floats:
        """The noise's sd on the baseline, at each sample."""
        if not self.noise_by_x:
            return np.full(len(self.x), self.noise_sd)
        centres, levels = np.transpose(self.noise_by_x)
        return np.asarray(np.interp(self.x, centres, levels))

    def like_lines(self, width: Floats | float) -> Indices:
        """The candidates whose width is of the order of `width`, in samples."""
        ratio = columns(self.candidates).fwhm / width
        return np.flatnonzero(np.abs(np.log(ratio)) < np.log(WIDTH_RANGE))

    def tallest(self, among: Indices, most: int) -> Indices:
        """Of those candidates, in order of rising height."""
        return among[columns(self.candidates).height[among].argsort()[-most:]]

    def strongest(self, most: int) -> Indices:
        """Those of the candidates that tell most of the instrument, from all along the axis."""
        if not len(self.candidates):
            return np.zeros(0, dtype=int)
        chosen = self.like_lines(usual_width(self.candidates))
        if len(chosen) <= most:
            return chosen
        parts = np.array_split(chosen, most // PEAKS_PER_PART)
        return np.concatenate([self.tallest(part, PEAKS_PER_PART) for part in parts])

    def windows(self, chosen: Indices, radius_fwhm: float = WINDOW_FWHM) -> Windows:
        """Around the chosen candidates, on the axis `place`."""
        lines = self.candidates.copy()
        position = columns(lines).position
        position[:] = np.interp(position, np.arange(len(self.x)), self.place)
        return cut_windows(
            x=self.place,
            y=self.y - self.y.min(),
            sd=self.noise.sd * self.noise.inflation(self.width),
            lines=lines,
            chosen=chosen,
            radius_fwhm=radius_fwhm,
            most_neighbours=MOST_NEIGHBOURS,
            unusable=self.clipped,
        )

    def lines(self, chosen: Indices, shape: LineShape, *, split: bool = True) -> dict[int, Line]:
        """The fitted line, in units of x, of each chosen candidate that has one. `split` takes blends apart."""
        windows = self.windows(chosen, BLEND_FWHM if split else WINDOW_FWHM)
        measured = zip(chosen.tolist(), measure_lines(windows, shape, split=split), strict=True)
        return {index: self._in_units_of_x(line) for index, line in measured if line is not None}

    def _in_units_of_x(self, line: Line) -> Line:
        sample = min(int(self.place.searchsorted(line.position)), len(self.x) - 1)
        step = float(self.step[sample])
        position = self.x[sample] + (line.position - self.place[sample]) * step
        return line._replace(position=float(position), fwhm=line.fwhm * step)

    def instrument(self, widths: Widths, shape: LineShape) -> Instrument:
        """With this spectrum's noise and clip level."""
        # An instrument has one gain, so it is the one that holds on a usual peak.
        usual_height = float(np.median(columns(self.candidates).height)) if len(self.candidates) else 0.0
        gain = float(self.noise.gain) + self.noise.proportional**2 * usual_height
        return Instrument(
            fwhm=widths.fwhm,
            noise_sd=self.noise_sd,
            fwhm_tolerance=widths.tolerance,
            shape=shape,
            shape_known=False,
            fwhm_by_x=widths.by_x,
            noise_by_x=self.noise_by_x,
            noise_gain=gain,
            noise_correlation=round(min(self.noise.correlation, GREATEST_CORRELATION), 3),
            clip_level=self.clip_level,
            fwhm_known=False,
        )


def _noise(y: Floats, typed_sd: float | None) -> Noise:
    """A typed sd sets the noise's size. Its correlation and its growth are still measured."""
    noise, span = estimate_noise(y), float(np.ptp(y))
    if typed_sd is None or not span:
        return noise
    factor = np.clip(typed_sd, NO_NOISE * span, span) / np.median(noise.sd)
    return replace(noise, sd=noise.sd * factor)


def guessed_width(samples: int) -> float:
    """In samples, for a record that shows no peak. A short record is taken to be ten widths long."""
    return min(max(samples / 10, NARROWEST), GUESSED_SAMPLES_PER_FWHM)


def shape_of(surveys: Sequence[Survey], most_peaks: int) -> LineShape:
    """From the strongest peaks, and of those the loneliest."""
    pool = 4 * most_peaks  # of each spectrum, so that there is a choice
    windows = join_windows([survey.windows(survey.strongest(pool)) for survey in surveys])
    line_count = count_lines(windows.lines)
    signal_to_noise = columns(windows.lines[:, 0]).height / windows.sd.min(axis=1)
    merit = signal_to_noise / line_count**2

    unknowns = VALUES_PER_LINE * line_count + 4  # two for the baseline, and two to spare for the shape
    usable = np.flatnonzero((windows.points > unknowns) & (merit > 0))
    best = usable[merit[usable].argsort()[-most_peaks:]]
    most_lines = line_count[best].max(initial=1)
    return choose_shape(replace(windows[best], lines=windows.lines[best, :most_lines]))


def widths_of(surveys: Sequence[Survey], lines: Sequence[Line], *, power_laws: bool = False) -> Widths:
    """Along the longest axis. Without `lines`, the width is a guess."""
    longest = max(surveys, key=lambda survey: survey.x[-1] - survey.x[0])
    if not lines:
        return Widths(fwhm=longest.width * float(np.median(longest.step)), error=np.nan, tolerance=GUESSED_TOLERANCE)
    return summarise_widths(lines, longest.x, longest.step, power_laws=power_laws)
