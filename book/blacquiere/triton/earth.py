"""A sea over sediments with a slow lens, and two thin beds in the target zone below the datum."""

import numpy as np

from oneway.rsf import Axis

Z, X, DATUM, WATER = Axis(122, 10, 0, "Depth", "m"), Axis(320, 10, 0, "x", "m"), 500, 1500
x, z = np.meshgrid(X.coordinates, Z.coordinates + Z.d / 2, indexing="ij")
BEDS = 830 - 70 * np.exp(-(((x - 1900) / 300) ** 2)), 1110 + 0.05 * (x - 1900)


def velocity(contrast):
    """The macro model has beds of no contrast."""
    lens = 0.12 * np.exp(-(((x - 1700) / 300) ** 2) - ((z - 370) / 70) ** 2)
    rock = (2400 + 0.4 * (z - 200)) * (1 - lens)
    for depth in BEDS:
        rock *= 1 + contrast * np.exp(-(((z - depth) / 16) ** 2))
    below = ((z - 215 - 10 * np.sin(x / 210)) / Z.d + 0.5).clip(0, 1)
    return 1 / ((1 - below) / WATER + below / rock)
