"""A scenario is a plain function too. Its keywords can be swept."""

import numpy as np


def shoulder(rng, *, snr=20.0, strength=10.0):
    """A weak line one FWHM from a strong one."""
    x = np.linspace(500, 560, 601)
    position, height = rng.uniform(520, 540) + np.array([0.0, 1.5]), np.array([strength, 1.0])
    y = np.exp(-4 * np.log(2) * ((x[:, None] - position) / 1.5) ** 2) @ height + rng.normal(0, 1 / snr, len(x))
    return {"x": x, "y": y, "position": position, "height": height, "fwhm": 1.5, "noise_sd": 1 / snr}
