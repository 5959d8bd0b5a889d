"""The limit on what Q compensation restores, along the paths from one gather's own stations.

A wave at the angle t from the vertical has lost u / cos t of the limit, where a vertical one has lost u. It
gets all of that back while this is below 1, and then keeps its gain. So with depth, ever narrower angles are
restored. With X = sin t and M as in `losses`, the gain per unit of u is

    1 + s M + Re(r X² / (p - X²)),

whose last term is the limiter. s, r and p are polynomials in u, fitted by least squares to that ideal.

Where Q varies sideways, u is taken on the path that loses most: among those within 20 degrees of the vertical
for the waves that are as steep, and within 60 degrees for the others. For shots it is the sum of both legs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, Grid, X, Y, Z
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import Tape, once
from oneway.survey import placed

kernels = Kernels("media.losses")

_CONES = math.tan(math.radians(20)), math.tan(math.radians(60))

# By the number of lateral axes. The rows are (s - 1) / t, the two parts of r / t, and the two parts of p, as
# quadratics in t, which goes from 0 to 1 as u goes from 0.35 to 0.92.
FITS = {
    1: [
        [-2.088, -1.154, 2.3],
        [1.023, -1.592, 1.508],
        [0.066, 0.187, -0.935],
        [0.854, -0.107, -0.734],
        [0.244, -0.283, 0.236],
    ],
    2: [
        [-5.578, 0.455, 4.187],
        [3.468, -7.661, 4.841],
        [0.811, -0.451, -0.639],
        [1.178, -1.631, 0.465],
        [0.283, -0.142, -0.059],
    ],
}


class Paths(NamedTuple):
    """Layers (z, y, x) of the sum of gamma times vertical time, on the steep paths and on all of them."""

    steep: Array
    oblique: Array


def _bridged(values: Array) -> Array:
    """Each row with its gaps, which are infinite, filled from the values on either side."""
    for row in values:
        if len(known := np.flatnonzero(np.isfinite(row))):
            row[:] = np.interp(np.arange(len(row)), known, row[known])
    return values


def start_levels(grid: Grid, stations: Array) -> Array:
    """For each column (y, x), the fractional level of the surface through the shallowest of these points."""
    places = placed.indices(grid, stations[~np.isnan(stations[:, X])])
    starts = np.full(grid.shape[1:], np.inf)
    y, x = (np.rint(places[:, at]).astype(int).clip(0, grid.shape[at] - 1) for at in (Y, X))
    np.minimum.at(starts, (y, x), places[:, Z])
    _bridged(starts)
    return (_bridged(starts.T).T if grid.is_3d else starts).astype(np.float32)


def trace(paths: Paths, grid: Grid, legs: Sequence[tuple[Array, Array]]) -> None:
    """Fill `paths`. Each leg has its delays summed from the top of the grid, and its stations' points."""
    (nz, ny, nx), calls = grid.shape, []
    total = np.zeros((ny, nx), np.float32)
    for layers in paths:
        layers[...] = 0
    for sums, stations in legs:
        starts = start_levels(grid, stations)
        for layers, tangent in zip(paths, _CONES, strict=True):
            along_y, along_x = (tangent * grid.z.d / abs(axis.d) for axis in (grid.y, grid.x))
            calls.append(
                kernels.add_most_absorbing(
                    out=layers,
                    sums=sums,
                    starts=starts,
                    total=total,
                    nz=nz,
                    ny=ny,
                    nx=nx,
                    along_y=along_y * grid.is_3d,
                    along_x=along_x,
                )
            )
    Tape.of(once(*calls)).play()
