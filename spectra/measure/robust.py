"""Statistics that a few outliers do not disturb."""

import math

import numpy as np

from ..arrays import Floats

OUTLIER_SD = 3.0  # normal noise goes further in only 0.3% of its values
BY_CHANCE = 3.0  # standard errors: a smaller difference is not believed

# Properties of a standard normal variable.
VARIANCE_WITHIN_3_SD = 0.97
MEDIAN_SQUARE = 0.455
MEAN_LOG_SQUARE = -1.27
SD_PER_MAD = 1.4826  # its sd over its median absolute deviation
ERROR_OF_MEDIAN = 1.25  # over that of the mean


def robust_sd(values: Floats) -> float:
    """Of values about zero, nearly as precise as their root mean square but deaf to outliers."""
    if not len(values):
        return 0.0
    squares = values**2
    variance = float(np.median(squares)) / MEDIAN_SQUARE
    for _ in range(2):  # a further round changes little
        kept = squares[squares <= OUTLIER_SD**2 * variance]
        variance = float(kept.mean()) / VARIANCE_WITHIN_3_SD
    return math.sqrt(variance)


def standard_error_of_median(rows: Floats) -> Floats:
    """Of the median over the first axis, from the median absolute deviation."""
    deviation = np.median(np.abs(rows - np.median(rows, axis=0)), axis=0)
    return np.asarray(ERROR_OF_MEDIAN * SD_PER_MAD * deviation / np.sqrt(len(rows) - 1))
