"""The stated errors of lines whose shape is not known exactly.

A fit's own errors assume that its model is right. It cannot see a line that hides in another, or a baseline that only
looks like a wing. So each sign of such a fault adds to the errors, by a factor that was measured on `wild`.
"""

import numpy as np

from ....spectra.arrays import Floats
from .sizes import Sizes

# For position, height, FWHM and area. `python training/errors.py` measures them again.
FACTORS = {
    "the fit's own error": (1.47, 1.99, 2.18, 3.78),
    "the network's doubt": (1.76, 2.9, 2.94, 3.78),
    "a blend": (0.0, 0.11, 0.11, 0.27),
    "an odd shape": (0.13, 0.0, 0.0, 0.12),
    "overlap": (0.0, 0.15, 0.0, 0.28),
    "a bent baseline": (0.0, 0.43, 0.0, 0.62),
    "misfit": (1.14, 3.71, 4.5, 9.12),
}


def sources_of_error(sizes: Sizes, signs: dict[str, Floats]) -> Floats:
    """An array of (source, size, line), in the order of FACTORS. Each sign has a share for each line."""
    own = np.array((sizes.position_se, sizes.height_se, sizes.fwhm_se, sizes.area_se))
    scales = np.array((sizes.fwhm, sizes.height, sizes.fwhm, sizes.area))
    return np.array([signs[name] * scales if name in signs else own for name in FACTORS])


def with_errors(sizes: Sizes, signs: dict[str, Floats]) -> Sizes:
    """The sizes with their stated errors: the sources, each times its factor, added in quadrature."""
    factors = np.array(list(FACTORS.values()))[:, :, None]
    position, height, fwhm, area = np.linalg.norm(factors * sources_of_error(sizes, signs), axis=0)
    area = np.maximum(area, sizes.area_noise)
    return sizes._replace(position_se=position, height_se=height, fwhm_se=fwhm, area_se=area)
