"""Velocity models made ready for migration. Arrays are ([y,] x, z), and their axes are listed from z on."""

from collections.abc import Sequence

import numpy as np

from oneway.errors import require
from oneway.grids import Array, Axis


def from_picks(places: Array, depths: Array, velocities: Array, axes: Sequence[Axis]) -> Array:
    """Linear between the picks of one place, then between places, and constant beyond the outermost."""
    sites, which = np.unique(places, axis=0, return_inverse=True)
    functions = np.empty((len(sites), axes[0].n))
    for site, function in enumerate(functions):
        own = np.flatnonzero(which.ravel() == site)
        own = own[np.argsort(depths[own], kind="stable")]
        function[:] = np.interp(axes[0].coordinates, depths[own], velocities[own])
    if len(axes) == 2:
        return np.column_stack([np.interp(axes[1].coordinates, sites[:, 0], level) for level in functions.T])

    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
    from scipy.spatial import QhullError

    nodes = np.stack(np.meshgrid(axes[1].coordinates, axes[2].coordinates), axis=-1) - sites[0]
    try:
        inside = LinearNDInterpolator(sites - sites[0], functions)(nodes)
    except (QhullError, ValueError):  # The places lie on one line.
        inside = np.full((*nodes.shape[:2], axes[0].n), np.nan)
    known = ~np.isnan(inside[..., 0])
    # Beyond the picks' outline, the nearest value on it continues, so that no wall is made.
    points, values = np.vstack([nodes[known], sites - sites[0]]), np.vstack([inside[known], functions])
    inside[~known] = NearestNDInterpolator(points, values)(nodes[~known])
    return inside


def fill_gaps(velocity: Array) -> Array:
    """Zeros take the nearest value in their own trace, or else the nearest trace that has any."""
    from scipy.ndimage import distance_transform_edt

    require((velocity > 0).any(), "the velocity holds no positive value")
    weights = [1e6] * (velocity.ndim - 1) + [1]
    return velocity[
        tuple(distance_transform_edt(velocity <= 0, weights, return_distances=False, return_indices=True))
    ]


def smooth(velocity: Array, axes: Sequence[Axis], widths: Sequence[float]) -> Array:
    """A Gaussian mean of slowness, which keeps vertical times. `widths` are its standard deviations."""
    from scipy.ndimage import gaussian_filter

    samples = [min(width / abs(axis.d), axis.n) for width, axis in zip(widths, axes, strict=True)]
    return 1 / gaussian_filter(1 / velocity, samples[::-1], mode="nearest")


def extend(
    velocity: Array, axes: Sequence[Axis], ranges: Sequence[tuple[float | None, float | None]]
) -> tuple[Array, list[Axis]]:
    """Continue the edges by whole samples, until each axis covers its range."""
    pads, extended = [], []
    for axis, wanted in zip(axes, ranges, strict=True):
        samples = [0, axis.n - 1, *(float(axis.index(end)) for end in wanted if end is not None)]
        before, after = -int(np.floor(min(samples))), int(np.ceil(max(samples))) - axis.n + 1
        pads.append((before, after))
        extended.append(
            Axis(before + axis.n + after, axis.d, axis.o - before * axis.d, axis.label, axis.unit)
        )
    require(
        np.prod([float(axis.n) for axis in extended]) < 2**32,
        "the extended model is too large; check min#= and max#=",
    )
    return np.pad(velocity, pads[::-1], "edge"), extended


def flood(velocity: Array, z: Axis, floor: Array | float, water: float) -> Array:
    """Water down to the depth `floor` of each trace.

    The sample that holds the floor keeps its vertical time.
    """
    share = ((np.asarray(floor)[..., None] - z.coordinates) / z.d).clip(0, 1)
    return 1 / (share / water + (1 - share) / velocity)
