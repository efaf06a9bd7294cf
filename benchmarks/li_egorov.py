"""How `li` and `egorov` grow from 20,000 to 200,000 samples, with peaks as dense."""

import time
import tracemalloc

import numpy as np

import peakbench as pb
from peakbench.methods.catalogue import load_method
from peakbench.scenarios.scene import Scene

# Shape, samples a FWHM, and FWHM from peak to peak.
SPECTRA = (("gaussian", 3, 7), ("gaussian", 20, 5), ("gaussian", 100, 3), ("lorentzian", 10, 10))
TARGET = 15


def cost(name, samples, shape, fwhm, gap):
    """Seconds, the best of three, and the most bytes held at once."""
    rng, count = np.random.default_rng(0), max(2, samples // (fwhm * gap))
    peaks = pb.Peaks(rng.uniform(0, samples, count), rng.uniform(0.2, 1, count), fwhm)
    scene = Scene(np.arange(float(samples)), peaks, pb.Instrument(fwhm, 0.01, 0, shape))
    method, y, times = load_method(name), scene.record(rng).y, []
    for _ in range(3):
        start = time.process_time()
        method.call(scene.x, y, scene.hints, {})
        times.append(time.process_time() - start)
    tracemalloc.start()
    method.call(scene.x, y, scene.hints, {})
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(times), memory])


if __name__ == "__main__":
    for name in ("li", "egorov"):
        for spectrum in SPECTRA:
            short, long = (cost(name, samples, *spectrum) for samples in (20_000, 200_000))
            slower, larger = long / short
            print(
                f"{name:7}{spectrum[0]:11}{spectrum[1]:4} samples a FWHM: {short[0] * 1e3:4.0f} ms, then "
                f"{slower:4.1f} times the time and {larger:4.1f} times the memory (target: {TARGET} or less)"
            )
