"""How the papers' methods and their rivals grow with a spectrum's length, and Bardin's against `find-peaks`."""

import time
import tracemalloc
from functools import partial

import numpy as np

from peakbench import Instrument, Peaks
from peakbench.methods.catalogue import load_method
from peakbench.scenarios.bardin import bardin_packets
from peakbench.scenarios.scene import Scene

PAPERS = ("bardin", "li", "egorov", "sizikov", "novikov")
RIVALS = (
    *("wiener", "tikhonov", "sharpening", "gaussian-derivative", "max-likelihood", "self-deconvolution"),
    *("li-wavelet", "li-savgol", "sizikov-once", "least-squares", "nnls"),
)
# Shape, samples a FWHM, and the mean FWHM from peak to peak. Rivals and memory are measured on the first alone.
SPECTRA = (("gaussian", 20, 10), ("gaussian", 3, 50), ("gaussian", 100, 1.5), ("lorentzian", 20, 20))
SHORT, LONG = 20_000, 200_000


def milliseconds(call, repeats=1, rounds=2):
    """The least of a few rounds."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        for _ in range(repeats):
            call()
        times.append(1000 * (time.process_time() - start) / repeats)
    return min(times)


def peak_bytes(call):
    tracemalloc.start()
    call()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def runner(name, scene, prepare):
    return partial(load_method(name).run, scene.record(np.random.default_rng(0)), scene.hints, {}, prepare=prepare)


def long_scene(samples, shape, fwhm, gap):
    rng, centres = np.random.default_rng(0), np.arange(gap * fwhm / 2, samples, gap * fwhm)
    positions = centres + gap * fwhm * rng.uniform(-0.25, 0.25, len(centres))
    peaks = Peaks(positions, rng.uniform(0.2, 1, len(centres)), fwhm)
    return Scene(np.arange(float(samples)), peaks, Instrument(fwhm, 0.01, 0, shape))


def main():
    example = bardin_packets(np.random.default_rng(0))
    for words, prepare in (("with", True), ("without", False)):
        own, plain = (milliseconds(runner(name, example, prepare), 100, 3) for name in ("bardin", "find-peaks"))
        print(f"Bardin's example, {words} preparation: {own:.2f} ms, {own / plain:.1f} times find-peaks (target: 5)")
    print(f"From {SHORT:,} to {LONG:,} samples, without preparation (target: 15 times at most)")
    for spectrum in SPECTRA:
        print("  {}, {} samples a FWHM, peaks {} FWHM apart".format(*spectrum))
        scenes = [long_scene(samples, *spectrum) for samples in (SHORT, LONG)]
        for name in PAPERS + RIVALS if spectrum == SPECTRA[0] else PAPERS:
            short, long = (runner(name, scene, prepare=False) for scene in scenes)
            before, after = milliseconds(short, rounds=3), milliseconds(long, rounds=3)
            growth = f"time x {after / before:.1f}"
            if spectrum == SPECTRA[0]:
                growth += f", memory x {peak_bytes(long) / peak_bytes(short):.1f}"
            print(f"    {name:20} {before:6.1f} to {after:5.0f} ms: {growth}", flush=True)


if __name__ == "__main__":
    main()
