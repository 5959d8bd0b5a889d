"""The French model's axes, lines cut from its cubes, and the wavelet of its data."""

import numpy as np
from scipy.ndimage import convolve1d

from oneway.flows import chosen_scale
from oneway.rsf import Axis

COARSE = 2 if chosen_scale() == "small" else 1
T = Axis(256 // COARSE, 0.004 * COARSE, 0, "Time", "s")
Z = Axis(120 // COARSE, 6.5 * COARSE, 0, "Depth", "m")
X = Axis(192 // COARSE, 6.5 * COARSE, 0, "x", "m")
Y = Axis(128 // COARSE, 10 * COARSE, 0, "y", "m")


def line_at(across, place, cube):
    """The vertical section at this place on the axis `across`, which is X or Y."""
    return cube.take(round(place / across.d), axis=0 if across is Y else 1)


def with_wavelet(spikes):
    """Convolve the traces with a Ricker wavelet of 28 Hz, or of 14 Hz at the small scale."""
    square = (np.pi * 28 / COARSE * T.d * np.arange(-20, 21)) ** 2
    return convolve1d(spikes, (1 - 2 * square) * np.exp(-square), mode="constant")
