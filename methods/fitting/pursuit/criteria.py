"""How much chi-squared a line must explain before it is believed."""

import math
from typing import NamedTuple

import numpy as np

from ....spectra.arrays import Floats
from ....spectra.least_squares.lines import Lines
from .record import Record
from .seeds import Seeds

# Noise that is filtered with a Gaussian line passes z sd this often in each FWHM, times exp(-z² / 2). Rice's formula
# gives 0.27, and a baseline that is fitted too adds a fifth.
CROSSINGS = 0.32
NEAR = 1.5  # FWHM. A line that is closer to another is looked for only there, and so needs less evidence.
PEAKS_FOR_EACH_ALARM = 5  # a spectrum with many peaks may have a few more false ones
USUALLY_BLENDED = 0.1  # the share of lines that are blends, at which the prior odds of a further split are doubled

# The network's word is evidence too. A line needs all of its criterion at even odds, and none at this confidence.
CERTAIN = 0.98
LEAST_UNPROVEN = 0.6  # the share of its criterion that a shoulder always needs, as does a line of exact shape
MINOR_SHARE = 0.25  # of its neighbour's height, under which a shoulder is a minor one
MINOR_COST = 6.0  # of chi-squared, which a minor shoulder needs for each factor e by which it is lower still
CLOSEST = 0.4  # FWHM. A closer pair differs from one line by under 0.3% of its height.
CLOSEST_UNCALIBRATED = 0.5  # FWHM. A closer pair is under a fifth wider than one line.
CLOSEST_SAMPLES = 1.5  # A closer pair has more unknowns than samples.
TOO_CLOSE_COST = 20.0  # of chi-squared: so much that only a narrow line on a broad one is worth it
EXACT_SPLIT_COST = 3.0  # the same for an exact shape. With none, more lines are split than `false_alarm` says.
# The network's peaks are tried from a confidence of a half at this `false_alarm`. Their odds fall as a power of it.
EVEN_ODDS, ODDS_POWER = 0.01, 0.25


def least_confidence(false_alarm: float) -> float:
    """The network's confidence from which a peak is fitted at all."""
    return 1 / (1 + math.pow(false_alarm / EVEN_ODDS, ODDS_POWER))


class Criteria(NamedTuple):
    """The chi-squared that a line must explain, and what is known of the spectrum that bears on it.

    lone: the criterion for a line that stands alone.
    split: that for a line that is split off another, before `near` allows for this spectrum's blends.
    calibrated: whether the width is so well known that it is evidence of a blend by itself.
    shape_without_width: whether a shape was given, but no calibrated width. Lines may then grow so wide that a change
        moves all of them, and a wide one is no sign that others are blends.
    line_is_known: whether a hint or enough clear lines say what one line looks like.
    blended_share: of this spectrum's lines. Where many are blends, the next one is more likely to be.
    """

    lone: float
    split: float
    calibrated: bool
    shape_without_width: bool = False
    line_is_known: bool = True
    blended_share: float = 0.0

    @classmethod
    def at(cls, false_alarm: float, record: Record, peaks: int) -> "Criteria":
        """The criteria that noise alone passes with a chance of `false_alarm`, in a record with so many peaks."""

        def over(length: float) -> float:
            """For a line that is looked for along so many FWHM."""
            return max(2 * math.log(CROSSINGS * length / false_alarm), 1)

        widths_in_record = float((1 / record.fwhm).sum())
        searched = max(widths_in_record / (1 + peaks / PEAKS_FOR_EACH_ALARM), 4 * NEAR)
        return cls(
            lone=over(searched),
            split=over(2 * NEAR),
            calibrated=record.calibrated,
            shape_without_width=record.instrument.shape_known and not record.calibrated,
        )

    @property
    def near(self) -> float:
        """The criterion for a line that is near another, in this spectrum."""
        if self.shape_without_width:
            return self.split
        return max(self.split - 2 * math.log1p(self.blended_share / USUALLY_BLENDED), 1)

    def closest(self, fwhm: Floats) -> Floats:
        """The least separation, in FWHM, at which two lines can be told from one whose shape is not exact."""
        return np.asarray(np.maximum(CLOSEST if self.calibrated else CLOSEST_UNCALIBRATED, CLOSEST_SAMPLES / fwhm))

    def prices(self, seeds: Seeds, lines: Lines, *, exact_shape: bool) -> Floats:
        """What each line costs. Of lines that are near each other, the tallest counts as the lone one."""
        # The share of its criterion that each line must still earn, after the network's word.
        unproven = np.minimum(np.maximum(CERTAIN - seeds.network_confidence, 0) / (CERTAIN - 0.5), 1)
        if exact_shape:  # the fit then knows more than the network does
            unproven = np.maximum(unproven, LEAST_UNPROVEN)
        if len(lines) < 2:
            return np.asarray(unproven * self.lone)
        apart = separations(lines)
        near = apart < NEAR
        share = (lines.height + 1e-12) / (near * (lines.height + 1e-12)).max(axis=1)
        tallest = share == 1
        unproven[tallest] = np.where(near, unproven, 1).min(axis=1)[tallest]  # the credit is the whole hump's

        # A mere shoulder may be the instrument's shape, whatever the network says, and the more so the lower it is.
        shoulder = seeds.own_top == 0
        beside = np.maximum(unproven, np.where(shoulder, LEAST_UNPROVEN, 0)) * self.near
        within_taller = (apart < self.closest(lines.fwhm)) & (lines.height > lines.height[:, None])
        too_close = shoulder & within_taller.any(axis=1)
        if exact_shape:  # without a calibration, any shoulder may be a matter of width
            beside += np.where(too_close if self.calibrated else shoulder, EXACT_SPLIT_COST, 0)
        else:
            beside += np.where(shoulder, MINOR_COST * np.log(MINOR_SHARE / share).clip(0, 3), 0)
            beside += np.where(too_close, TOO_CLOSE_COST, 0)
        return np.asarray(np.where(tallest, unproven * self.lone, beside))


def separations(lines: Lines) -> Floats:
    """Between each two lines, in FWHM of the wider."""
    position, fwhm = lines.position, lines.fwhm
    return np.asarray(np.abs(position[:, None] - position) / np.maximum(fwhm[:, None], fwhm))


def minor_shoulders(lines: Lines) -> int:
    """How many lines are near one that is far taller."""
    near = np.abs(lines.position[:, None] - lines.position) < NEAR * lines.fwhm
    return int((near & (lines.height[:, None] < MINOR_SHARE * lines.height)).any(axis=1).sum())
