"""Random instruments. Each trial draws another one, with several troubles at once.

A trouble is a way in which real spectra depart from equal lines in white noise, such as a tail, a step or a spike.
`techniques` has the chance of each. A spectrum is built on its sample numbers, in units of the noise's sd: its lines
(`layout`, `patterns`, `shapes`), its `background`, and its noise and faults (`recording`). It is given its axes last,
and `findable` decides which of its lines are true peaks.

The ranges from which sizes are drawn are meant to span what instruments give, and none was fitted to measured spectra.
Any change to a range, or to the order of the draws, changes the spectra of stored studies, and so needs a new version.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...spectra.arrays import Floats, Mask
from ...spectra.errors import InputError
from ...spectra.instrument import Instrument
from ...spectra.peaks import Peaks
from ...spectra.shapes import LineShape
from ..scene import Scene
from ..traits import scenario
from .background import draw_background
from .draws import Troubles, between
from .findable import findable
from .layout import LINES_THAT_SHOW_A_WIDTH, MOST_LINES, SHARPEST, WIDEST, Lines, draw_lines, width_trend, with_riders
from .patterns import single
from .recording import DrawnNoise, Export, draw_axis, draw_noise, export, zero_filled
from .shapes import (
    Shape,
    apodised_shape,
    draw_shape,
    low_energy_tail_shape,
    mixture,
    overloaded_shape,
    saturated_shape,
    tailing_shape,
)
from .techniques import ADDED_TECHNIQUES, OTHER_SHARE, RULES_OUT, TECHNIQUES, Technique, techniques_of

VERSIONS = (1, 2, 3)  # stored studies name one, so the spectra of a version never change
SNR = (10, 50_000)  # of the tallest line, against the noise on the baseline
WIDEST_SPAN = 3000  # the tallest main line over the lowest
LONG_RECORD = (4000, 12_000)  # samples
KNOTS = 9  # of the tables that say how width and noise change along x
SHAPE_STEPS = 6  # in which a drifting shape changes along the record
CUT_FWHM = (10, 150)  # samples, in a record that is cut to one peak


@scenario("wild", choices={"technique": ("any", *TECHNIQUES, *ADDED_TECHNIQUES)}, own_instruments=True)
def wild(rng: Generator, *, technique: str = "any", version: int = 1) -> Scene:
    """Another random instrument in each trial, with several troubles at once.

    Parameters
    ----------
    rng : numpy.random.Generator
        Decides the instrument, its lines and its noise.
    technique : str
        The kind of instrument, such as "raman". With "any", each trial draws one.
    version : int
        1 gives the spectra of release 0.1.
        2 has more troubles, and the techniques "lc-ms", "scintillator" and "gas".
        3 also has single lines that look like pairs.

    Returns
    -------
    Scene
        The recorded spectrum and its true peaks. Its `properties` say which troubles were drawn.

    Examples
    --------
    >>> wild(np.random.default_rng(0), technique="lc-ms", version=2).properties["ragged"]
    True
    """
    return draw_scene(rng, rng, technique, version)


def draw_scene(rng: Generator, sample: Generator, technique: str = "any", version: int = 1) -> Scene:
    """`rng` decides the instrument, and `sample` its lines and their noise. They may be one generator."""

    def apart() -> Generator:
        """For a step whose number of draws follows the lines, and would otherwise shift all later ones."""
        return rng if sample is rng else rng.spawn(1)[0]

    technique, kind = _draw_technique(rng, technique, version)
    troubles = _draw_troubles(rng, kind)
    samples, fwhm = _draw_sampling(rng, troubles, kind)
    widths = width_trend(rng, samples, fwhm, kind.widening) if "width_trend" in troubles else np.full(samples, fwhm)
    snr = between(rng, *SNR)
    pattern = kind.patterns[rng.integers(len(kind.patterns))]
    groups = pattern(apart())
    span = between(rng, 1.5, min(snr / 2, WIDEST_SPAN))
    lines = draw_lines(sample, troubles, groups, widths, span=span, snr=snr, spacings=kind.spacing)
    lines = lines._replace(height=snr * lines.height)
    if np.median(lines.fwhm) < SHARPEST:
        troubles -= {"spikes"}
    if lines.fwhm.min() < 2 * SHARPEST:
        troubles -= {"winged_spikes", "lost_samples"}

    side = 1.0 if rng.uniform(-1, 1) < kind.tail_side else -1.0
    # One in five lies at an end of the range, as pure Gaussians and Lorentzians are common.
    mixing = float(np.interp(rng.uniform(-0.15, 1.1), (0, 1), kind.mixing))
    lines, shapes = _draw_shapes(apart(), troubles, kind, lines, mixing=mixing, side=side, samples=samples)
    signal = np.zeros(samples) if "no_peak" in troubles else _sum_of_lines(lines, shapes, samples)
    background = draw_background(apart(), troubles, lines, signal, side)
    noise = draw_noise(apart(), sample, troubles, signal, background, lines.fwhm.min())
    if "zero_filled" in troubles:
        noise = zero_filled(noise, shapes[-1], fwhm)
    record = export(apart(), troubles, signal + background, noise, signal, fwhm)
    noise = noise._replace(baseline_sd=np.sqrt(noise.baseline_sd**2 + record.rounding**2 / 12))
    if "cut_to_one_peak" in troubles:
        record = record._replace(kept=_around_tallest(apart(), lines, samples))
    counted = _counted(troubles, lines, shapes[-1], background, noise, record)
    faint = np.zeros_like(counted) if "no_peak" in troubles else ~counted

    x = draw_axis(rng, troubles, samples, kind.x_range)
    unit = between(rng, 1e-4, 1e3)  # the noise's sd in the units of y
    areas, kept = _areas(shapes), record.kept
    instrument = _instrument(x, widths=widths, lines=lines.only(counted), noise=noise, signal=signal, unit=unit)
    clip_level = None if record.clip_level is None else unit * record.clip_level
    properties: dict[str, bool | float | str] = {
        "technique": technique,
        "samples": int(kept.sum()),
        "samples_per_fwhm": fwhm,
        "tallest_snr": snr,
        "multiplets": pattern is not single,
        **{name: name in troubles for name in kind.chances},
    }
    return Scene(
        x[kept],
        _on_axis(lines.only(counted), areas[counted], x, unit),
        replace(instrument, shape=LineShape("pseudo-voigt", mixing), clip_level=clip_level),
        baseline=unit * background[kept],
        signal=unit * signal[kept],
        recorded=unit * record.y[kept],
        faint=_on_axis(lines.only(faint), areas[faint], x, unit),
        properties=properties,
    )


def _draw_technique(rng: Generator, technique: str, version: int) -> tuple[str, Technique]:
    if version not in VERSIONS:
        raise InputError(f"The version of the scenario wild must be 1, 2 or 3, not {version!r}.")
    if version == 1 and technique in ADDED_TECHNIQUES:
        raise InputError(f'The technique "{technique}" of the scenario wild needs version = 2 or 3.')
    techniques = techniques_of(version)
    if technique == "any":
        named = [name for name in techniques if name != "other"]
        technique = "other" if rng.random() < OTHER_SHARE else str(rng.choice(named))
    return technique, techniques.get(technique, techniques["other"])


def _draw_troubles(rng: Generator, kind: Technique) -> Troubles:
    """Without those that another one rules out, so that the stored properties say what the spectrum has."""
    drawn = frozenset(name for name, chance in kind.chances.items() if rng.random() < chance)
    if "zero_filled" in drawn:
        drawn |= {"shared_shape"}
    for trouble, ruled_out in RULES_OUT.items():
        if trouble in drawn:
            drawn -= ruled_out
    return drawn


def _draw_sampling(rng: Generator, troubles: Troubles, kind: Technique) -> tuple[int, float]:
    """The number of samples, and the usual FWHM in samples."""
    if "cut_to_one_peak" in troubles:
        fwhm = between(rng, *CUT_FWHM)
        return round(10 * fwhm), fwhm
    samples = round(between(rng, *(LONG_RECORD if "long_record" in troubles else kind.samples)))
    fwhm = min(between(rng, *kind.fwhm), WIDEST * samples)
    if "dense_band" in troubles:
        samples = min(samples, round(MOST_LINES * fwhm))
    return samples, fwhm


def _draw_shapes(
    rng: Generator, troubles: Troubles, kind: Technique, lines: Lines, *, mixing: float, side: float, samples: int
) -> tuple[Lines, list[Shape]]:
    """The lines, of which the tallest may have grown wider, and a shape for each."""
    if "riders" in troubles:
        tail = between(rng, 0.7, 5)  # in FWHM of the line without it
        lines = with_riders(rng, lines, side, widening=1 + 0.7 * tail)
    if "zero_filled" in troubles:
        shapes = [apodised_shape(rng)] * len(lines.position)
    elif "low_energy_tail" in troubles:  # it grows with energy, here in three steps
        share, length = rng.uniform(0.1, 0.6), between(rng, 0.6, 3.5)
        choices = [low_energy_tail_shape(share * growth, length * growth) for growth in (0.7, 1, 1.3)]
        shapes = [choices[third] for third in (3 * lines.position / samples).astype(int).clip(0, 2)]
    elif "drifting_shape" in troubles:  # as aberrations grow towards one end of the record
        plain = draw_shape(rng, troubles, mixing, side)
        bent = draw_shape(rng, troubles | {"lopsided", "tail", "irregular"}, mixing, side)
        shares = rng.uniform(0.2, 1) * np.linspace(0, 1, SHAPE_STEPS)
        choices = [mixture(plain, bent, share) for share in shares[:: rng.choice((-1, 1))]]
        steps = (SHAPE_STEPS * lines.position / samples).astype(int).clip(0, SHAPE_STEPS - 1)
        shapes = [choices[step] for step in steps]
    else:
        choices = [draw_shape(rng, troubles, mixing, side)]
        if "mixed_shapes" in troubles:
            choices += [draw_shape(rng, troubles, rng.uniform(*kind.mixing), side) for _ in range(2)]
        shapes = [choices[index] for index in rng.integers(len(choices), size=len(lines.position))]
    if "saturated" in troubles:
        deepest = between(rng, 1, 12)  # the optical depth of the tallest line
        for line in np.flatnonzero(lines.height > lines.height[0] / 3)[:10]:
            shapes[line], widening = saturated_shape(shapes[line], deepest ** (lines.height[line] / lines.height[0]))
            lines.fwhm[line] *= widening
    if "riders" in troubles:
        shapes[0] = tailing_shape(tail, side)
    if "overload" in troubles:
        load = between(rng, 1.5, 30)
        shapes[0] = overloaded_shape(load, side if rng.random() < 0.7 else -side)
        lines.fwhm[0] *= (1 + load / 4) ** 0.4
    return lines, shapes


def _sum_of_lines(lines: Lines, shapes: list[Shape], samples: int) -> Floats:
    t, signal = np.arange(samples, dtype=float), np.zeros(samples)
    for position, height, fwhm, shape in zip(*lines, shapes, strict=True):
        signal += height * shape((t - position) / fwhm)
    return signal


def _areas(shapes: list[Shape]) -> Floats:
    distinct = {id(shape): shape for shape in shapes}
    areas = {key: shape.area for key, shape in distinct.items()}
    return np.array([areas[id(shape)] for shape in shapes])


def _around_tallest(rng: Generator, lines: Lines, samples: int) -> Mask:
    """The samples that a user keeps who cuts out one peak, at or below half of its height."""
    centre = np.clip(lines.position[0], 0, samples - 1)
    before, after = (max(lines.fwhm[0] * between(rng, 0.55, 2.5), CUT_FWHM[0]) for _ in range(2))
    t = np.arange(samples)
    return np.asarray((t >= centre - before) & (t <= centre + after))


def _counted(
    troubles: Troubles, lines: Lines, shape: Shape, background: Floats, noise: DrawnNoise, record: Export
) -> Mask:
    """The lines that are true peaks. The rest count neither way."""
    if "no_peak" in troubles:
        return np.zeros(len(lines.position), dtype=bool)
    # In a few counts, or under a floor, a line must be higher than the noise alone would ask.
    power = np.maximum(noise.sd**2, 0.25) * noise.memory + record.rounding**2 / 12 * (1 + record.rounding)
    if "floor" in troubles:
        power = power + 4
    usable = record.kept & ~record.lost & (record.y < (record.clip_level or np.inf))
    counted = findable(lines, shape, background, power, usable, record.kept)
    if "shared_shape" in troubles and counted.sum() >= LINES_THAT_SHOW_A_WIDTH:
        counted |= findable(lines, shape, background, power, usable, record.kept, width_known=True)
    return counted


def _on_axis(lines: Lines, areas: Floats, x: Floats, unit: float) -> Peaks:
    t = np.arange(len(x))
    step = np.interp(lines.position, t, np.gradient(x))
    position = np.interp(lines.position, t, x) + step * (lines.position - lines.position.clip(0, t[-1]))
    return Peaks(position, unit * lines.height, step * lines.fwhm, unit * lines.height * step * lines.fwhm * areas)


def _instrument(
    x: Floats, *, widths: Floats, lines: Lines, noise: DrawnNoise, signal: Floats, unit: float
) -> Instrument:
    """The nearest width and noise that an Instrument can say, which is what `knowledge = "exact"` tells."""
    fwhm, baseline_sd = widths * np.gradient(x), unit * noise.baseline_sd
    knots = np.linspace(0, len(x) - 1, KNOTS).astype(int)

    def table(values: Floats) -> tuple[tuple[float, float], ...]:
        if values.max() <= 1.1 * values.min():  # too small a change to be worth telling
            return ()
        return tuple(zip(x[knots].tolist(), values[knots].tolist(), strict=True))

    log_departures = np.abs(np.log(lines.fwhm / np.interp(lines.position, np.arange(len(x)), widths)))
    top = int(signal.argmax())
    added_variance = max(float(noise.sd[top] ** 2 - noise.baseline_sd[top] ** 2), 0)
    return Instrument(
        float(np.median(fwhm)),
        float(np.median(baseline_sd)),
        fwhm_tolerance=float(np.expm1(log_departures.max(initial=0.1))),
        shape_known=False,
        fwhm_by_x=table(fwhm),
        noise_by_x=table(baseline_sd),
        noise_gain=unit * added_variance / max(float(signal[top]), 1),
        noise_correlation=min(noise.correlation, 0.999),
    )
