"""Synthetic events at 2000 m/s, drawn from their travel times."""

import numpy as np

from oneway.rsf import Axis

T = Axis(200, 0.004, 0, "Time", "s")
X = Axis(201, 5, 0, "x", "m")
OFFSETS = Axis(80, 10, 0, "Offset", "m")


def ricker(times):
    """The Ricker wavelet of 25 Hz."""
    square = (np.pi * 25 * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def diffractions(points):
    """The zero-offset section of diffractors at these (x, z)."""
    distances = [np.hypot(X.coordinates - x, z)[:, None] for x, z in points]
    return sum(ricker(T.coordinates - distance / 1000) * 300 / distance for distance in distances)


def every(step, section):
    """Keep one trace in `step`, and set the others to zero."""
    return section * (np.arange(X.n) % step == 0)[:, None]


def conflicting_dips():
    """A midpoint gather of dips of 0 and 50 degrees. The stacking velocity is v over the dip's cosine."""
    times = np.hypot(0.4, OFFSETS.coordinates[:, None] * np.cos(np.radians([0, 50])) / 2000)
    return ricker(T.coordinates - times[..., None]).sum(axis=1)
