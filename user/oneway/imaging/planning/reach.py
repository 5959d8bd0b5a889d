"""How far, and how deep, a recorded wave can have gone. These bounds are exact, so they cost no image."""

import numpy as np

from oneway.core.grids import Array
from oneway.earth.medium import Medium

_SINES = np.sin(np.radians(np.arange(5, 91, 5)))  # Each gives a true bound, so a few are enough.
_MOST_DEPTHS = 64
_NARROWER, _MOST_VALUES = 0.7, 3


def least_slowness(medium: Medium) -> Array:
    """Of each layer, in any direction."""
    return medium.fastest.astype(float) / medium.oblique_speeds[1]


def deepest_level(medium: Medium, stations: int, seconds: float) -> int:
    """The first level that no wave from level `stations` reaches in this time."""
    z = medium.grid.z
    times = z.d * np.cumsum(medium.fastest[stations:])
    return min(stations + int(np.searchsorted(times, seconds)) + 2, z.n)


def farthest(medium: Medium, stations: int, seconds: float) -> Array:
    """For each level, how far sideways a wave can be in this time, there or below.

    It goes down from level `stations` or above.
    For any p up to the least slowness s on its way, a path that goes h sideways takes at least
    p h + tau, where tau is the sum of sqrt(s² - p²) dz. So h <= (seconds - tau) / p for each p.
    """
    slowness, dz = least_slowness(medium), medium.grid.z.d
    on_the_way = np.minimum.accumulate(slowness)
    # The bound falls with depth until a faster layer is met, so it is taken at the top of a range of
    # levels, with the velocity at its bottom.
    edges = np.unique(np.linspace(stations, len(slowness), _MOST_DEPTHS + 1).astype(int))
    bounds = np.zeros(len(slowness))
    for top, bottom in zip(edges[:-1], edges[1:], strict=True):
        p = on_the_way[bottom - 1] * _SINES
        tau = dz * np.sqrt(np.maximum(slowness[stations:top, None] ** 2 - p**2, 0)).sum(axis=0)
        bounds[top:bottom] = max(((seconds - tau) / p).min(), 0)
    return np.maximum.accumulate(bounds[::-1])[::-1]


def in_few_values(reaches: Array) -> Array:
    """Rounded up to a few values, since each needs wavefields of its own."""
    values = reaches[0] * _NARROWER ** np.arange(_MOST_VALUES)[::-1]
    return values[np.searchsorted(values, reaches).clip(max=_MOST_VALUES - 1)]
