"""Time and memory of Bardin's method and its rivals, each with the preparation that it asks for."""

import time
import tracemalloc

import numpy as np

from peakbench.methods.catalogue import load_method
from peakbench.scenarios.bardin import bardin_packets
from peakbench.scenarios.scene import Scene
from peakbench.spectra.instrument import Instrument
from peakbench.spectra.peaks import Peaks

METHODS = ("bardin", "wiener", "tikhonov", "sharpening", "gaussian-derivative", "self-deconvolution", "max-likelihood")


def cost(name, scene, repeats, prepare=None):
    """Milliseconds, the least of three rounds, and peak bytes."""
    method, spectrum = load_method(name), scene.record(np.random.default_rng(0))
    method.run(spectrum, scene.hints, {}, prepare=prepare)
    rounds = []
    for _ in range(3):
        start = time.process_time()
        for _ in range(repeats):
            method.run(spectrum, scene.hints, {}, prepare=prepare)
        rounds.append(1000 * (time.process_time() - start) / repeats)
    tracemalloc.start()
    method.run(spectrum, scene.hints, {}, prepare=prepare)
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(rounds), memory])


def long_scene(samples):
    centres = np.arange(100, samples, 200)
    peaks = Peaks(centres + np.random.default_rng(0).uniform(-50, 50, len(centres)), 1, 20)
    return Scene(np.arange(float(samples)), peaks, Instrument(20, 0.02, fwhm_tolerance=0))


def main():
    example = bardin_packets(np.random.default_rng(0))
    for words, prepare in (("with", True), ("without", False)):
        own, plain = (cost(name, example, 100, prepare)[0] for name in ("bardin", "find-peaks"))
        print(f"bardin's example, {words} preparation: {own:.2f} ms, {own / plain:.1f} times find-peaks (target 5)")
    print("From 20,000 to 200,000 samples (target: 15 times at most)")
    for name in METHODS:
        short, long = cost(name, long_scene(20_000), 5), cost(name, long_scene(200_000), 1)
        longer, larger = long / short
        print(f"  {name:20} {short[0]:6.1f} to {long[0]:6.0f} ms: time × {longer:.1f}, memory × {larger:.1f}")


if __name__ == "__main__":
    main()
