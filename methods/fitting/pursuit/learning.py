"""The instrument's line, learned from the measured groups, and held against what the user gave."""

from typing import NamedTuple

import numpy as np

from ....spectra.arrays import Floats
from ....spectra.least_squares.lines import Profile
from . import learn_shape
from .learn_widths import MeasuredWidths, chance_of_single, learn_widths
from .line_model import Widths
from .measuring import Measured
from .record import Record

# A line far under the usual strong one is often a ripple or a wing, so it has less say, however small the noise is.
USUAL_STRONG = 5  # the line that is this far down the list of heights
TALL = 0.3  # of that line's height, from which a line has its full say
WELL_MEASURED = 0.07  # the error of a log FWHM at which a line has half its say on the width
BLEND_VOTE = 0.05  # what a line that is too wide has to say of the shape: something, in case there is no other


class Learned(NamedTuple):
    """What the lines show of the instrument.

    votes: how much each line has to say of the shape.
    too_wide: each line's chance of being a blend, by its width.
    blended_share: the share of lines that are blends or have a close neighbour, beyond the first two.
    witnesses: how many lines have shown their width, counting a faint one as part of one.
    """

    widths: Widths
    width_overruled: bool
    shares: Floats
    votes: Floats
    too_wide: Floats
    blended_share: float
    witnesses: float


def learn(record: Record, profile: Profile, measured: Measured, *, width_stands: bool) -> Learned:
    """The width and the shape that the lines agree on. Tall, clear and single lines have the most say.

    With `width_stands`, they may refine a given width, but not overrule it.
    """
    lines = measured.lines
    usual_height = np.sort(lines.height)[-min(USUAL_STRONG, (len(lines) + 1) // 2)]
    tallness = np.minimum(lines.height / (TALL * usual_height + 1e-12), 1) + 1e-12

    say_on_width = np.sqrt(tallness) / (1 + (measured.width_error / WELL_MEASURED) ** 2)
    seen = MeasuredWidths(lines.position, lines.log_fwhm, measured.width_error, say_on_width)
    widths, overruled = learn_widths(record, seen, width_stands=width_stands)
    single = chance_of_single(widths, seen)
    too_wide = np.where(lines.log_fwhm > widths.at(lines.position), 1 - single, 0)

    # A blend is lopsided or flat on top, so only its wings tell of the instrument.
    say_on_shape = tallness * learn_shape.clearness(measured.snr)
    shapes = np.concatenate((lines.shares, measured.plain_shares))
    weights = np.concatenate((say_on_shape * single**2, say_on_shape * (1 - single) * BLEND_VOTE))
    shares = learn_shape.common_shape(profile, shapes, weights)

    order = lines.position.argsort()
    close = np.diff(lines.position[order]) < lines.fwhm[order[1:]]
    blended = too_wide.copy()
    blended[order[1:][close]] = blended[order[:-1][close]] = 1
    blended_share = max(float(say_on_width @ blended) - 2, 0) / (float(say_on_width.sum()) + 1)
    votes = say_on_shape * np.maximum(single, BLEND_VOTE)
    return Learned(widths, overruled, shares, votes, too_wide, blended_share, witnesses=float(say_on_width.sum()))
