"""The figures of `recommend`."""

import numpy as np
from matplotlib.figure import Figure

from ...harness.advice.advise import Advice
from ...harness.advice.design import MAP_QUIETER, NeedMap
from ...harness.advice.limits import MOST_FAILURES
from ...harness.advice.needs import AREA_ERROR
from ...harness.scoring.limits import ROUNDING
from ...spectra.display import printable, significant
from ...spectra.plotting import PLAIN, plot_spectrum
from .text import percent

SIZE = (8.0, 3.4)  # inches


def draw_found(advice: Advice) -> Figure:
    """The user's first spectrum, upright, with the recipe's peaks and the plain ones that it misses."""
    figure = Figure(figsize=SIZE, layout="constrained")
    axes, spectrum = figure.subplots(), advice.found[0].spectrum
    if missed := [peak.position for index, peak in advice.missed if index == 0]:
        level = np.interp(missed, spectrum.x, spectrum.y)
        axes.plot(missed, level, "x", color="black", zorder=5, label="plain, but missed")
    plot_spectrum(spectrum, advice.found[0].answer, axes)
    return figure


def draw_need_map(advice: Advice, need_map: NeedMap) -> Figure:
    """How the recommended method does at one need, on a grid of changes."""
    is_area = need_map.need == AREA_ERROR
    allowed = advice.needs.given[AREA_ERROR] if is_area else MOST_FAILURES
    figure = Figure(figsize=SIZE, layout="constrained")
    panels = figure.subplots(1, len(need_map.errors), sharey=True, squeeze=False)[0]
    for axes, errors, title in zip(panels, need_map.errors, ("Your instrument", "Calibrated"), strict=False):
        axes.imshow(errors <= allowed + ROUNDING, cmap="Greens", vmin=0, vmax=2, origin="lower", aspect="auto")
        for (row, column), error in np.ndenumerate(errors):
            text = percent(error) if is_area else f"{1 - error:.0%}"
            axes.text(column, row, "–" if np.isnan(error) else text, ha="center", va="center", fontsize=8)
        axes.set_xticks(range(len(MAP_QUIETER)), [f"× {factor:g}" for factor in MAP_QUIETER])
        axes.set(xlabel="SNR", title=title)
    name, rows = "number of samples", [f"× {factor:g}" for factor in need_map.rows]
    if need_map.lever == "narrower":
        name = f"line width, in {advice.setup.file.x_unit or 'units of x'}"
        rows = [significant(advice.setup.instrument.fwhm / factor) for factor in need_map.rows]
    panels[0].set_yticks(range(len(rows)), rows)
    panels[0].set_ylabel(printable(name)[:70], **PLAIN)
    return figure
