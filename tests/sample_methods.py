"""Methods as users write them, good and bad."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np


def maxima(x, y, *, fwhm, noise_sd, threshold=4.0):
    taps = np.hanning(int(fwhm / (x[1] - x[0])) | 1)
    smooth = np.convolve(y, taps / np.linalg.norm(taps), "same")
    tops = (smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] > smooth[2:]) & (smooth[1:-1] > threshold * noise_sd)
    return x[1:-1][tops]


def fixed(x, y):
    return [200.0]


def always_a_pair(x, y, *, fwhm):
    centre = np.sum(x * y**4) / np.sum(y**4)
    return [centre - 0.25 * fwhm, centre + 0.25 * fwhm]


def logged(x, y, *, fwhm, noise_sd, log, pause=0.0, threshold=4.0):
    """Writes a line for each call: its process, its first sample, and its hints."""
    with Path(log).open("a") as file:
        file.write(f"{os.getpid()} {y[0]} {fwhm} {noise_sd}\n")
    time.sleep(pause)
    return maxima(x, y, fwhm=fwhm, noise_sd=noise_sd, threshold=threshold)


def unruly(x, y, *, fwhm, noise_sd, vice, share=0.15, log=None):
    """`maxima`, but for a share of the spectra."""
    answer = maxima(x, y, fwhm=fwhm, noise_sd=noise_sd)
    if y[0] * 1e6 % 1 >= share:
        return answer
    if vice == "raises":
        raise ValueError("no good")
    if vice == "hangs":
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], start_new_session=True)
        if log:
            Path(log).write_text(f"{os.getpid()} {child.pid}")
        sum(range(10**15))  # in C, with the interpreter's lock held
    if vice == "exits":
        print("goodbye")
        os._exit(3)
    if vice == "segfaults":
        ctypes.string_at(0)
    if vice == "hoards":
        hoard = np.ones(45_000_000)
        time.sleep(60)
        return hoard[:1]
    if vice == "floods":
        os.write(1, b"words " * 2_000_000)
    if vice == "scribbles":
        x[:], y[:] = 0, 0
    return [np.nan] if vice == "babbles" else answer
