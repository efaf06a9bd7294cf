"""The array type used throughout, and the one conversion into it."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


def as_vector(name: str, values: Any) -> Floats:
    """A new one-dimensional float64 array, with masked values as NaN."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype == np.float64:
        return values.copy()
    try:
        array = np.asanyarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError
        vector = np.array(array, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers.") from None
    if isinstance(array, np.ma.MaskedArray):
        vector[np.ma.getmaskarray(array)] = np.nan
    if vector.ndim > 1:
        if sum(size > 1 for size in vector.shape) > 1:
            raise InputError(f"{name} must be one-dimensional, but has the shape {vector.shape}.")
        return vector.ravel()
    return vector


def even_step(x: Floats) -> float:
    """The step of an evenly spaced axis."""
    return float(x[-1] - x[0]) / (len(x) - 1)
