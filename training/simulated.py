"""The spectra that the network learns from. All come from version 2 of the scenario `wild`."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from peakbench.methods.learned.network.features import Singles
from peakbench.scenarios.scene import Scene
from peakbench.scenarios.wild import wild
from peakbench.scenarios.wild.draws import between
from peakbench.spectra.arrays import Floats, Mask

# Studies seed a trial from a hash of its scenario and parameters, so this stream is none of theirs.
STREAM = int.from_bytes(b"training of the network")
# The share of each technique. An ion trace is short and has one peak, so many are needed to weigh as much as the rest.
TECHNIQUE_SHARES = {"any": 0.5, "lc-ms": 0.3, "scintillator": 0.05, "gas": 0.03, "nmr": 0.08, "xrd": 0.04}
NOISELESS_SHARE = 0.04  # people try a method on computed spectra too


class Example(NamedTuple):
    """A spectrum scaled from 0 to 1, and its lines in samples. A line that is not `wanted` counts neither way."""

    y: Singles
    position: Floats
    fwhm: Floats
    wanted: Mask


def draw_examples(seed: int, numbers: range) -> list[Example]:
    """The examples with these numbers, and a close-up of about every second one."""
    examples = []
    for number in numbers:
        rng = np.random.default_rng([STREAM, seed, number])
        technique = rng.choice(list(TECHNIQUE_SHARES), p=list(TECHNIQUE_SHARES.values()))
        scene = wild(rng, technique=str(technique), version=2)
        examples.append(example := as_example(scene, rng))
        if len(example.position) and len(example.y) > 300 and rng.random() < 0.7:
            examples.append(close_up(example, rng))
    return examples


def as_example(scene: Scene, rng: Generator) -> Example:
    """The true peaks are wanted, and so is each faint line that has a plain maximum."""
    x, y, signal = scene.x, scene.record(rng).y, scene.clean_signal()
    steps = np.diff(x)
    centres = np.concatenate((scene.peaks.position, scene.faint.position))
    step = np.interp(centres, x[1:-1], np.minimum(steps[1:], steps[:-1]))  # a gap is no step
    beyond_the_ends = centres - centres.clip(x[0], x[-1])
    position = np.interp(centres, x, np.arange(len(x))) + beyond_the_ends / step
    fwhm = np.concatenate((scene.peaks.fwhm, scene.faint.fwhm)) / step

    clean = scene.baseline + signal
    noise, wanted = y - clean, np.ones(len(position), dtype=bool)
    for line in range(len(scene.peaks), len(position)):
        wanted[line] = has_plain_maximum(signal, clean, noise, position[line], fwhm[line])
    if rng.random() < NOISELESS_SHARE and scene.instrument.clip_level is None:
        y = clean
    return Example(((y - y.min()) / (np.ptp(y) or 1)).astype(np.float32), position, fwhm, wanted)


def has_plain_maximum(signal: Floats, clean: Floats, noise: Floats, position: float, fwhm: float) -> bool:
    """Whether a line stands 4 sd of the noise above both its valleys, with the baseline (`clean`) and without it."""
    apex, width = round(position), round(fwhm) + 1
    if apex < width or apex + width >= len(signal):
        return False
    sides = slice(apex - width, apex), slice(apex + 1, apex + width + 1)
    rise = min(y[apex] - y[side].min() for y in (signal, clean) for side in sides)
    if rise <= 0:
        return False
    # The noise within 6 FWHM, averaged over the top of the line as the eye would do.
    top = max(round(fwhm / 2), 1)
    averaged = np.convolve(noise[max(apex - 6 * width, 0) : apex + 6 * width], np.ones(top) / top, "valid")
    return bool(rise > 4 * np.sqrt(averaged @ averaged / len(averaged)))


def close_up(example: Example, rng: Generator) -> Example:
    """From 4 to 60 FWHM around one line, as a user's range gives. One in five ends on that line."""
    line = rng.integers(len(example.position))
    fwhm = example.fwhm[line]
    length = min(max(round(fwhm * between(rng, 4, 60)), 40), len(example.y))
    before = fwhm * rng.uniform(-0.1, 0.5) if rng.random() < 0.2 else length * rng.random()
    return cut(example, int(np.clip(example.position[line] - before, 0, len(example.y) - length)), length)


def cut(example: Example, start: int, length: int) -> Example:
    """A stretch of the record. A line is no longer wanted if its apex is outside, or if most of its width is."""
    position, fwhm = example.position - start, example.fwhm
    inside = np.minimum(position, length - 1 - position) / fwhm  # FWHM from the apex to the nearer end
    wanted = example.wanted & (inside > 0) & ((fwhm < length / 3) | (inside > 0.45))
    near = inside > -1
    return Example(example.y[start : start + length], position[near], fwhm[near], wanted[near])


def mirrored(example: Example) -> Example:
    """As if the axis ran the other way."""
    return example._replace(y=example.y[::-1], position=len(example.y) - 1 - example.position)
