"""A peak picker as an outside program, in the simple form: a CSV file in, positions out.

    python3 pick.py spectrum.csv FWHM NOISE_SD THRESHOLD

It smooths with a Gaussian, and reports the maxima that stand THRESHOLD sd of the smoothed noise above 0.
pick.c is its port to C.
"""

import csv
import math
import sys
from pathlib import Path


def find(x, y, fwhm, noise_sd, threshold):
    step = (x[-1] - x[0]) / (len(x) - 1)
    sigma = 0.25 * fwhm / step
    reach = math.ceil(3 * sigma)
    weights = [math.exp(-0.5 * (k / sigma) ** 2) for k in range(-reach, reach + 1)]
    total = sum(weights)
    least = threshold * noise_sd * math.hypot(*weights) / total

    padded = [0.0] * reach + y + [0.0] * reach
    smooth = [sum(w * padded[i + k] for k, w in enumerate(weights)) / total for i in range(len(y))]
    for i in range(1, len(y) - 1):
        left, top, right = smooth[i - 1 : i + 2]
        if top > least and top > left and top >= right:
            yield x[i] + step * 0.5 * (left - right) / (left - 2 * top + right)  # the parabola's apex


if __name__ == "__main__":
    with Path(sys.argv[1]).open(newline="") as file:
        rows = list(csv.DictReader(file))
    x, y = ([float(row[name]) for row in rows] for name in ("x", "y"))
    for position in find(x, y, *map(float, sys.argv[2:5])):
        print(position)
