"""Velocity models made ready for migration. Arrays are ([y,] x, z), and their axes are listed from z on."""

from collections.abc import Sequence

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.core.sampling import cell_means
from oneway.errors import require

_MOST_SWEEPS = 3.0  # A horizon crosses the picks' whole range of depths no more often.


def _by_site(places: Array, depths: Array) -> tuple[Array, list[Array]]:
    """The distinct places, and the numbers of each one's picks from the top down."""
    sites, which, counts = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    return sites, np.split(np.lexsort((depths, which.ravel())), np.cumsum(counts)[:-1])


def are_scattered(places: Array, depths: Array, in_time: bool) -> bool:
    """Whether the picks are points strewn over the section, and not a function at each place.

    Such points have few to a place, and the depths of neighbouring places have nothing in common.
    """
    sites, rows = _by_site(places, depths)
    counts = np.array([len(row) for row in rows])
    are_few = (counts == 1).mean() > 0.5 or (not in_time and counts.mean() < len(sites))
    if len(sites) < 3 or not are_few:
        return False

    from scipy.spatial import KDTree

    ends = depths[np.array([row[[0, -1]] for row in rows])]
    neighbours = KDTree(sites).query(sites, k=2)[1][:, 1]
    jump = abs(ends - ends[neighbours]).max(axis=1).mean()
    return bool(jump * len(sites) ** (1 / sites.shape[1]) > _MOST_SWEEPS * np.ptp(depths))


def from_points(
    places: Array, depths: Array, velocities: Array, axes: Sequence[Axis], aspect: float
) -> Array:
    """Grid scattered points: linearly in their triangles, and as constants beyond their outline.

    `aspect` is the lateral distance that counts as much as one unit of axis 1.
    """
    *lateral, vertical = np.meshgrid(*(axis.coordinates for axis in axes[::-1]), indexing="ij")
    nodes = np.stack([*lateral[::-1], aspect * vertical], axis=-1)
    return interpolated(np.column_stack([places, aspect * depths]), velocities[:, None], nodes)[..., 0]


def from_picks(places: Array, depths: Array, velocities: Array, axes: Sequence[Axis]) -> Array:
    """Linear between the picks of one place, then between places, and constant beyond the outermost."""
    sites, rows = _by_site(places, depths)
    functions = np.array([np.interp(axes[0].coordinates, depths[row], velocities[row]) for row in rows])
    nodes = np.stack(np.meshgrid(*(axis.coordinates for axis in axes[1:])), axis=-1)
    return interpolated(sites, functions, nodes)


def interpolated(sites: Array, values: Array, nodes: Array) -> Array:
    """`values` (site, n) at `nodes` (..., x[, y]): linear between the sites, and constant beyond them."""
    if sites.shape[1] == 1:
        order = np.argsort(sites[:, 0])
        return np.stack(
            [np.interp(nodes[..., 0], sites[order, 0], level[order]) for level in values.T], axis=-1
        )

    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
    from scipy.spatial import QhullError

    nodes, sites = nodes - sites[0], sites - sites[0]
    try:
        inside = LinearNDInterpolator(sites, values)(nodes)
    except (QhullError, ValueError):  # The places lie on one line.
        inside = np.full((*nodes.shape[:-1], values.shape[1]), np.nan)
    known = ~np.isnan(inside[..., 0])
    # Beyond the sites' outline, the nearest value on it continues, so that no wall is made.
    inside[~known] = NearestNDInterpolator(
        np.vstack([nodes[known], sites]), np.vstack([inside[known], values])
    )(nodes[~known])
    return inside


def fill_gaps(velocity: Array, gaps: Array) -> Array:
    """The `gaps` take the nearest value in their own trace, or else the nearest trace that has any."""
    from scipy.ndimage import distance_transform_edt

    require(not gaps.all(), "the velocity holds no positive value")
    weights = [1e6] * (velocity.ndim - 1) + [1]
    return velocity[tuple(distance_transform_edt(gaps, weights, return_distances=False, return_indices=True))]


def gaussian_mean(values: Array, axes: Sequence[Axis], widths: Sequence[float]) -> Array:
    """A Gaussian mean, whose standard deviations are `widths`."""
    from scipy.ndimage import gaussian_filter

    samples = [min(width / abs(axis.d), axis.n) for width, axis in zip(widths, axes, strict=True)]
    return gaussian_filter(values, samples[::-1], mode="nearest")


def smooth(velocity: Array, axes: Sequence[Axis], widths: Sequence[float]) -> Array:
    """A Gaussian mean of slowness, which keeps vertical times."""
    return 1 / gaussian_mean(1 / velocity, axes, widths)


def extension(
    axes: Sequence[Axis], ranges: Sequence[tuple[float | None, float | None]]
) -> tuple[list[tuple[int, int]], list[Axis]]:
    """The samples to add before and after each axis until it covers its range, and the axes then."""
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
    return pads, extended


def flood(velocity: Array, z: Axis, floor: Array | float, water: float) -> Array:
    """Water down to the depth `floor` of each trace.

    The sample that holds the floor keeps its vertical time.
    """
    share = ((np.asarray(floor)[..., None] - z.coordinates) / z.d).clip(0, 1)
    return 1 / (share / water + (1 - share) / velocity)


def means_on(values: Array, old: Sequence[Axis], new: Sequence[Axis]) -> Array:
    """The mean of each new cell. Cells hang from their depth."""
    for at, (source, target) in enumerate(zip(old, new, strict=True)):
        values = cell_means(values, -1 - at, source, target, hanging=at == 0)
    return values


def regrid(velocity: Array, old: Sequence[Axis], new: Sequence[Axis]) -> Array:
    """The mean slowness of each new cell, which keeps vertical times."""
    return 1 / means_on(1 / velocity.astype(float), old, new)
