"""Rock that absorbs, by the constant-Q law of Kjartansson (1979).

With gamma = arctan(1 / Q) / pi, a wave's velocity is v (f / fref)^gamma, and it loses tan(pi gamma / 2)
nepers in each radian. That is close to 1 / (2 Q).
"""

import math
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, X, Y
from oneway.earth.medium import Medium, distinct
from oneway.errors import require

LEAST_Q = 4.0  # With less, a wave is gone within a wavelength.
LOSSLESS = 1e4  # From this Q on, a thousand wavelengths lose under a third.
_WIDEST_PATH = math.tan(math.radians(60))


class Losses(NamedTuple):
    """Layers (z, y, x).

    `above` is the largest sum of gamma times vertical time, on any path down to a point.
    """

    gamma: Array
    above: Array


def gamma_of(q: Array) -> Array:
    least = float(distinct(q).min())
    hint = "; if that is 1 / Q, invert it" if 0 < least < 1 else ""
    require(
        least >= LEAST_Q,
        f"q= falls to {least:g}, but must be {LEAST_Q:g} or more, and large where nothing is lost{hint}",
    )
    own = distinct(q)
    return np.broadcast_to(
        np.where(own < LOSSLESS, np.arctan(1 / own) / np.pi, 0).astype(np.float32), q.shape
    )


def _spread(layer: Array, axis: int) -> Array:
    """The largest of each point and its two neighbours."""
    padded = np.pad(np.moveaxis(layer, axis, 0), ((1, 1), (0, 0)), "edge")
    return np.moveaxis(np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1]), 0, axis)


def along_paths(gamma: Array, medium: Medium, top: int) -> Losses:
    """From level `top` on.

    Paths go down at up to 60 degrees, so lossy rock counts only where waves can meet it.
    """
    grid, above = medium.grid, np.empty(medium.grid.shape, np.float32)
    total = np.zeros(grid.shape[1:], np.float32)
    for level in range(grid.z.n):
        own = gamma[level] * medium.slowness[level] * np.float32(grid.z.d * (level >= top))
        above[level], total = total + own / 2, total + own
        for at, axis in ((Y, grid.y), (X, grid.x)):
            samples = _WIDEST_PATH * grid.z.d / abs(axis.d)
            for _ in range(min(int((level + 1) * samples) - int(level * samples), axis.n - 1)):
                total = _spread(total, at - 1)
    return Losses(gamma, above)
