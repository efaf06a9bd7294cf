"""Time and memory of Sizikov's and Novikov's methods as a spectrum grows, and the spline against SciPy's."""

import time
import tracemalloc
from functools import partial

import numpy as np
from scipy.interpolate import make_smoothing_spline

from peakbench import Instrument, Peaks
from peakbench.methods.catalogue import load_method
from peakbench.methods.stages.spline_derivatives import smoothing_spline, spline_factor
from peakbench.spectra.synthesis import draw_peaks

INSTRUMENT = Instrument(20.0, 0.02, fwhm_tolerance=0.0)


def spectrum(samples, gap):
    x = np.arange(float(samples))
    peaks = Peaks(np.arange(100.3, samples - 100, gap * INSTRUMENT.fwhm), 1.0, INSTRUMENT.fwhm)
    return x, draw_peaks(x, peaks, INSTRUMENT.shape) + np.random.default_rng(0).normal(0, INSTRUMENT.noise_sd, samples)


def seconds(call, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    for name in ("sizikov", "novikov"):
        find = partial(load_method(name).function, instrument=INSTRUMENT)
        print(f"{name}: {1e3 * seconds(partial(find, *spectrum(400, 10)), 50):.1f} ms for 400 samples (target: 3)")
        for gap in (10, 1.5):
            short, long = (partial(find, *spectrum(samples, gap)) for samples in (20_000, 200_000))
            print(
                f"{name}, peaks {gap} FWHM apart: 10 times the samples take {seconds(long) / seconds(short):.1f} times "
                f"the time and {peak_bytes(long) / peak_bytes(short):.1f} times the memory (target: 15)"
            )
    x, y = spectrum(2000, 10)
    ours = seconds(lambda: [smoothing_spline(y, 10.0, spline_factor(len(y), 10.0)) for _ in range(100)]) / 100
    scipys = seconds(lambda: make_smoothing_spline(x, y, lam=10.0)(x))
    print(f"the spline on 2,000 samples is {scipys / ours:.0f} times as fast as SciPy's")


if __name__ == "__main__":
    main()
