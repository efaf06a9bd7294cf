"""What is usual in each technique, and how often it has each trouble."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from numpy.random import Generator

from . import patterns
from .patterns import Pattern, single

# The chance of each trouble in an instrument of no special kind.
TROUBLES = {
    # the line
    "lopsided": 0.3, "flat_top": 0.1, "tail": 0.35, "pedestal": 0.1, "ringing": 0.05, "undershoot": 0.06,
    "phase_error": 0.03, "overload": 0.05, "mixed_shapes": 0.25, "slit": 0.06, "fine_structure": 0.2,
    "irregular": 0.35,
    # the widths, and the layout
    "width_trend": 0.35, "width_scatter": 0.5, "broad_bands": 0.25, "sharp_lines": 0.1, "companions": 0.6,
    "minor_lines": 0.6, "long_record": 0.06,
    # the baseline
    "curved_baseline": 0.5, "decay": 0.25, "wander": 0.2, "step": 0.08, "step_under_peaks": 0.08, "compton_edges": 0.0,
    "dips": 0.12, "fringes": 0.08,
    # the noise
    "counts": 0.2, "shot_noise": 0.25, "proportional_noise": 0.15, "noise_trend": 0.15, "smoothed_noise": 0.45,
    "flicker_noise": 0.2,
    # the recording
    "spikes": 0.1, "clipping": 0.07, "rounding": 0.15, "floor": 0.08, "gaps": 0.06, "uneven_axis": 0.2,
}  # fmt: skip
# These come from one kind of physics or detector, so a technique has them only where it says so.
SPECIAL = (
    "ringing", "undershoot", "phase_error", "overload", "step", "step_under_peaks", "dips", "fringes", "counts",
    "spikes", "floor", "gaps", "uneven_axis", "slit",
)  # fmt: skip


class Technique(NamedTuple):
    """Each pair is a range. `fwhm` is in samples, and `mixing` is the Lorentzian share.

    patterns: one is drawn for each spectrum.
    tail_side: the mean of a tail's side, from -1 (always the left) to 1.
    widening: the mean sign of a width's trend, from -1 (always narrower along x) to 1.
    spacing: the mean distance between groups of lines, in FWHM.
    """

    x_range: tuple[float, float]
    samples: tuple[int, int]
    fwhm: tuple[float, float]
    mixing: tuple[float, float]
    patterns: tuple[Callable[[Generator], Pattern], ...]
    chances: Mapping[str, float]
    tail_side: float = 0.0
    widening: float = 1.0
    spacing: tuple[float, float] = (2, 50)


def _chances(**own: float) -> dict[str, float]:
    return TROUBLES | dict.fromkeys(SPECIAL, 0.0) | own


TECHNIQUES = {
    "mass": Technique(
        (500, 3000), (300, 3000), (2.5, 20), (0, 0.4),
        (single, patterns.isotopes, patterns.isotopes, patterns.satellites),
        _chances(counts=0.45, shot_noise=0.5, proportional_noise=0.4, tail=0.5, width_trend=0.6, width_scatter=0.25,
                 broad_bands=0.05, sharp_lines=0, curved_baseline=0.15, decay=0.35, floor=0.3, gaps=0.15,
                 uneven_axis=0.8, ringing=0.06, spikes=0.05, long_record=0.12),
        tail_side=0.7,
    ),
    "chromatography": Technique(
        (0, 30), (600, 4000), (5, 50), (0, 0.1), (single, single, single, patterns.ladder, patterns.satellites),
        _chances(tail=0.7, overload=0.25, width_trend=0.6, mixed_shapes=0.5, wander=0.45, dips=0.3, undershoot=0.15,
                 step=0.15, smoothed_noise=0.75, rounding=0.3, floor=0.12, spikes=0.05, shot_noise=0.15,
                 flicker_noise=0.5),
        tail_side=0.8,
    ),
    "infrared": Technique(
        (400, 4000), (400, 3000), (2.5, 20), (0.1, 1), (single, single, patterns.rotational),
        _chances(width_scatter=0.9, broad_bands=0.55, flat_top=0.2, mixed_shapes=0.6, fringes=0.3, ringing=0.2,
                 dips=0.12, smoothed_noise=0.8, noise_trend=0.5, shot_noise=0.15, width_trend=0.15, tail=0.15,
                 rounding=0.2, slit=0.1),
    ),
    "raman": Technique(
        (100, 3400), (400, 2500), (3, 30), (0.3, 1), (single,),
        _chances(width_scatter=0.9, broad_bands=0.5, sharp_lines=0.2, mixed_shapes=0.5, curved_baseline=0.85,
                 decay=0.4, spikes=0.4, counts=0.4, shot_noise=0.7, fringes=0.15, uneven_axis=0.6, smoothed_noise=0.3,
                 tail=0.15, width_trend=0.15, slit=0.15),
    ),
    "nmr": Technique(
        (0, 10), (500, 4000), (2.5, 14), (0.5, 1),
        (patterns.multiplets, patterns.multiplets, patterns.multiplets, single),
        _chances(phase_error=0.5, ringing=0.15, broad_bands=0.35, dips=0.1, smoothed_noise=0.7, pedestal=0.2,
                 width_trend=0, shot_noise=0, proportional_noise=0, noise_trend=0, decay=0, clipping=0,
                 companions=0.2, tail=0.15, flat_top=0.03, long_record=0.12),
    ),
    "xrd": Technique(
        (10, 120), (600, 4000), (3, 16), (0.2, 0.8), (patterns.k_alpha, patterns.k_alpha, single),
        _chances(counts=0.9, lopsided=0.5, width_trend=0.8, width_scatter=0.25, broad_bands=0.15, sharp_lines=0,
                 decay=0.5, smoothed_noise=0.12, gaps=0.1, clipping=0, companions=0.25, noise_trend=0,
                 long_record=0.12),
        tail_side=-0.9,
    ),
    "xps": Technique(
        (280, 300), (100, 500), (8, 35), (0.1, 0.6), (patterns.spin_orbit, patterns.spin_orbit, single),
        _chances(counts=0.9, step_under_peaks=0.95, tail=0.4, broad_bands=0.35, sharp_lines=0, width_trend=0,
                 decay=0.05, smoothed_noise=0.1, clipping=0, curved_baseline=0.3, wander=0.05, noise_trend=0,
                 long_record=0, minor_lines=0.2),
        tail_side=1.0,
    ),
    "gamma": Technique(
        (20, 2000), (500, 4000), (3, 30), (0, 0.03), (single,),
        _chances(counts=1, width_trend=0.95, width_scatter=0.1, step_under_peaks=0.6, compton_edges=0.7, decay=0.8,
                 tail=0.5, lopsided=0.1, broad_bands=0.1, sharp_lines=0, smoothed_noise=0.05, clipping=0,
                 noise_trend=0, flat_top=0, mixed_shapes=0.05, long_record=0.15),
        tail_side=-0.9,
    ),
    "uv-vis": Technique(
        (200, 900), (120, 1200), (8, 90), (0, 0.3), (single, single, patterns.vibronic),
        _chances(width_scatter=0.9, lopsided=0.6, decay=0.6, step=0.2, noise_trend=0.5, rounding=0.3,
                 mixed_shapes=0.5, sharp_lines=0.15, fringes=0.05, tail=0.15, long_record=0, slit=0.15,
                 minor_lines=0.2),
        tail_side=-0.5,
    ),
}  # fmt: skip

# An instrument of no known kind, in which any troubles may meet.
OTHER = Technique(
    (0, 1000), (40, 2500), (1.5, 40), (0, 1),
    (*[single] * 8, patterns.ladder, patterns.satellites, patterns.multiplets, patterns.isotopes),
    TROUBLES, tail_side=0.3, widening=0.4,
)  # fmt: skip
OTHER_SHARE = 0.4  # of the instruments of `any`, which are of no special kind

# What version 2 adds, with its chance in an instrument of no special kind.
ADDED_TROUBLES = {
    # the line
    "shared_shape": 0.3, "fronting": 0.1, "low_energy_tail": 0.04, "zero_filled": 0.05, "textbook_shape": 0.15,
    "distorted": 0.0, "saturated": 0.04,
    # the layout
    "close_pairs": 0.3, "satellites": 0.3, "riders": 0.08, "dense_band": 0.06, "overlapping_bands": 0.08,
    "cut_to_one_peak": 0.06, "no_peak": 0.03,
    # the baseline
    "compton_continuum": 0.04, "threshold": 0.05, "edges": 0.06,
    # the noise, and the recording
    "ragged": 0.08, "detection_limit": 0.0, "lost_samples": 0.05, "winged_spikes": 0.06,
}  # fmt: skip
# A technique has the others only where it says so.
ADDED_EVERYWHERE = ("textbook_shape", "close_pairs", "satellites", "cut_to_one_peak", "no_peak")
ADDED_BY_TECHNIQUE = {
    "mass": {"shared_shape": 0.5, "ragged": 0.15, "lost_samples": 0.05, "dense_band": 0.05, "zero_filled": 0.1},
    "chromatography": {"shared_shape": 0.1, "fronting": 0.3, "riders": 0.3, "ragged": 0.1, "lost_samples": 0.08,
                       "edges": 0.08, "close_pairs": 0.15},
    "infrared": {"shared_shape": 0.1, "dense_band": 0.15, "zero_filled": 0.1, "overlapping_bands": 0.45,
                 "saturated": 0.4},
    "raman": {"shared_shape": 0.1, "winged_spikes": 0.4, "threshold": 0.15, "riders": 0.05, "overlapping_bands": 0.2},
    "nmr": {"shared_shape": 0.7, "fine_structure": 0.35, "close_pairs": 0.5, "satellites": 0.4, "dense_band": 0.04},
    "xrd": {"shared_shape": 0.8, "threshold": 0.05, "edges": 0.05, "close_pairs": 0.15},
    "xps": {"shared_shape": 0.3, "edges": 0.1},
    "gamma": {"shared_shape": 0.8, "low_energy_tail": 0.35, "compton_continuum": 0.6, "threshold": 0.5},
    "uv-vis": {"edges": 0.1, "close_pairs": 0.1, "satellites": 0.1, "overlapping_bands": 0.15, "saturated": 0.15},
}  # fmt: skip
ADDED_TECHNIQUES = {
    # The trace of one ion, over the stretch of a run in which it is expected.
    "lc-ms": Technique(
        (0, 5), (60, 600), (5, 45), (0, 0.15), (single,),
        _chances(tail=0.55, lopsided=0.5, overload=0.15, mixed_shapes=0.5, irregular=0.6, fine_structure=0.3,
                 pedestal=0.25, companions=0.08, minor_lines=0.15, broad_bands=0.1, sharp_lines=0, width_trend=0,
                 long_record=0, wander=0.3, step=0.2, dips=0.2, smoothed_noise=0.15, flicker_noise=0, clipping=0,
                 rounding=0, spikes=0.1, uneven_axis=0.1)
        | {"ragged": 1, "fronting": 0.4, "no_peak": 0.35, "detection_limit": 0.4, "lost_samples": 0.2, "edges": 0.25,
           "riders": 0.04, "close_pairs": 0, "satellites": 0.05, "distorted": 0.5, "textbook_shape": 0.05},
        tail_side=0.8,
        spacing=(8, 60),
    ),
    # A gamma detector of low resolution, whose few wide lines stand on each other's Compton edges.
    "scintillator": Technique(
        (20, 3000), (250, 2000), (8, 45), (0, 0.02), (single,),
        _chances(counts=1, width_trend=0.9, step_under_peaks=0.3, decay=0.5, tail=0.15, lopsided=0.1, broad_bands=0.2,
                 sharp_lines=0, smoothed_noise=0.05, clipping=0, flat_top=0, long_record=0, curved_baseline=0.1,
                 wander=0.05, width_scatter=0.1, mixed_shapes=0, minor_lines=0.25, companions=0.4)
        | {"shared_shape": 0.7, "compton_continuum": 1, "threshold": 0.4, "textbook_shape": 0.5, "close_pairs": 0.1,
           "satellites": 0.1},
        tail_side=-0.9,
        spacing=(5, 25),
    ),
    # Lines of a gas or a lamp, which are far narrower than the spectrometer's own line and so all take its shape.
    "gas": Technique(
        (2000, 4000), (200, 1500), (2.2, 9), (0, 0.6), (single, single, patterns.rotational),
        _chances(tail=0.1, lopsided=0.15, width_trend=0.15, fringes=0.08, slit=0.1, ringing=0.1, long_record=0,
                 smoothed_noise=0.6, clipping=0.03, decay=0.1, spikes=0.03)
        | {"shared_shape": 1, "dense_band": 0.75, "zero_filled": 0.5, "cut_to_one_peak": 0, "no_peak": 0},
    ),
}  # fmt: skip

# What version 3 adds: ways in which one line can look like two. The chances are for no special technique.
LOOKALIKES = {"shoulder": 0.12, "uneven_slit": 0.03, "drifting_shape": 0.25, "load_broadening": 0.15}
LOOKALIKES_BY_TECHNIQUE = {
    "mass": {"shoulder": 0.12, "drifting_shape": 0.2, "load_broadening": 0.35},
    "chromatography": {"shoulder": 0.08, "drifting_shape": 0.3, "load_broadening": 0.35},
    "infrared": {"drifting_shape": 0.1},
    "raman": {"uneven_slit": 0.03, "drifting_shape": 0.2},
    "nmr": {"shoulder": 0.4},
    "xrd": {"shoulder": 0.08, "drifting_shape": 0.6},
    "gamma": {"drifting_shape": 0.4, "load_broadening": 0.05},
    "lc-ms": {"shoulder": 0.1},
    "gas": {"shoulder": 0.1, "uneven_slit": 0.2, "drifting_shape": 0.4, "load_broadening": 0.25},
}

_BASELINES = {"curved_baseline", "decay", "wander", "step", "step_under_peaks", "dips", "fringes"}
_EDGES = {"compton_continuum", "threshold", "edges"}
_ANALOGUE_NOISES = {"shot_noise", "proportional_noise", "noise_trend", "flicker_noise", "rounding"}
_BENT_SHAPES = {
    "lopsided", "flat_top", "tail", "pedestal", "ringing", "undershoot", "phase_error", "slit", "fine_structure",
    "irregular", "fronting", "distorted", "mixed_shapes", "shoulder", "uneven_slit", "drifting_shape",
}  # fmt: skip
_MORE_LINES = {
    "companions", "minor_lines", "close_pairs", "satellites", "riders", "dense_band", "sharp_lines",
    "overlapping_bands",
}  # fmt: skip
# The troubles that cannot go with each one. An earlier entry wins over a later one.
RULES_OUT = {
    "no_peak": _MORE_LINES | _BENT_SHAPES | {"cut_to_one_peak", "shared_shape", "zero_filled", "low_energy_tail",
                "textbook_shape", "saturated", "broad_bands", "overload", "clipping", "floor", "step_under_peaks",
                "compton_edges", "compton_continuum", "threshold", "fringes"},
    "cut_to_one_peak": _MORE_LINES | _EDGES | {"broad_bands", "long_record", "gaps", "dips", "step", "fringes",
                        "width_trend", "compton_edges", "decay"},
    "ragged": _ANALOGUE_NOISES | {"counts", "floor", "zero_filled"},
    "zero_filled": _BENT_SHAPES | {"low_energy_tail", "counts", "smoothed_noise", "flicker_noise", "width_trend",
                    "textbook_shape", "spikes", "winged_spikes", "lost_samples", "floor"},
    "low_energy_tail": _BENT_SHAPES | {"textbook_shape"},
    "textbook_shape": _BENT_SHAPES | {"overload"},
    "distorted": {"companions", "shoulder"},
    "shared_shape": {"width_scatter", "mixed_shapes", "overload", "broad_bands", "sharp_lines", "riders",
                     "overlapping_bands", "saturated"},
    "dense_band": {"minor_lines", "long_record", "riders", "dips"},
    "riders": {"overload"},
    "floor": _BASELINES | _EDGES | {"lost_samples"},
    "overlapping_bands": {"wander", "edges", "threshold", "step"},
    "threshold": {"broad_bands"},
    "compton_continuum": {"compton_edges"},
    "counts": _ANALOGUE_NOISES,
}  # fmt: skip


def techniques_of(version: int) -> dict[str, Technique]:
    """The techniques of a version of `wild` by name, and last of all "other"."""
    if version == 1:
        return TECHNIQUES | {"other": OTHER}
    usual = {name: chance if name in ADDED_EVERYWHERE else 0.0 for name, chance in ADDED_TROUBLES.items()}
    techniques = {}
    for name, kind in (TECHNIQUES | ADDED_TECHNIQUES).items():
        chances = TROUBLES | usual | dict(kind.chances) | ADDED_BY_TECHNIQUE.get(name, {})
        techniques[name] = kind._replace(chances=chances)
    techniques["nmr"] = techniques["nmr"]._replace(patterns=(*TECHNIQUES["nmr"].patterns, *[patterns.spin_systems] * 4))
    techniques["other"] = OTHER._replace(chances=TROUBLES | ADDED_TROUBLES)
    if version == 2:
        return techniques
    own = LOOKALIKES_BY_TECHNIQUE | {"other": LOOKALIKES}
    none = dict.fromkeys(LOOKALIKES, 0.0)
    return {
        name: kind._replace(chances={**kind.chances, **none, **own.get(name, {})}) for name, kind in techniques.items()
    }
