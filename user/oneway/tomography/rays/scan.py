"""The first, coarse change of the start: a factor that is linear between the top, the middle and the bottom.

The gathers' agreement is measured for several scalings of the start. Against vertical time and RMS velocity,
those make a panel as in stacking-velocity analysis, and the factor is the path that gathers most of it.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from oneway.core.grids import Array

SCALINGS = 0.04 * np.arange(10, -11, -1)  # Of the slowness's logarithm.
_STIFFNESS = 0.5


def _times_and_speeds(slowness: Array, thickness: Array) -> tuple[Array, Array]:
    """The vertical time below each level of these profiles, and the logarithm of the RMS velocity."""
    times = np.cumsum(thickness * slowness, axis=-1)
    return times, 0.5 * np.log(np.cumsum(thickness / slowness, axis=-1) / times)


def best_profile(
    agreements: list[tuple[Array, Array]], slowness: Array, free: Array, top: float, bottom: float
) -> Callable[[Array], Array]:
    """The change of the slowness's logarithm, as a function of the level.

    `agreements` are those by level for each of the `SCALINGS`. The start's mean `slowness` may change by the
    share `free`. The stations lie at the level `top`, and the record sees down to `bottom`.
    """
    levels, slowness = np.arange(len(slowness)), slowness / slowness.mean()
    thickness = np.clip(levels - top, 1e-3, 1)
    times, speeds = _times_and_speeds(slowness * np.exp(np.outer(SCALINGS, free)), thickness)
    wanted = np.linspace(0, times[len(SCALINGS) // 2, -1], len(levels) // 2)
    lattice = np.linspace(speeds.min(), speeds.max() + 1e-3, 8 * len(SCALINGS))
    shares = [products / (most + 0.3 * most.mean() + 1e-30) for products, most in agreements]
    by_time = np.array(
        [
            (np.interp(wanted, *pair), np.interp(wanted, pair[0], share, right=0))
            for *pair, share in zip(times, speeds, shares, strict=True)
        ]
    )
    panel = RegularGridInterpolator(
        (wanted, lattice),
        [np.interp(lattice, *column) for column in by_time.T],
        bounds_error=False,
        fill_value=0,
    )

    def profiles(nodes: Array, at: Array) -> Array:
        return nodes @ [np.interp(at, (top, (top + bottom) / 2, bottom), hat) for hat in np.eye(3)]

    def best_of(nodes: Array) -> Array:
        tried = slowness * np.exp(free * profiles(nodes, levels))
        own_times, own_speeds = (values[:, ::3] for values in _times_and_speeds(tried, thickness))
        along = panel((own_times, own_speeds.clip(lattice[0], lattice[-1]))) * np.gradient(own_times, axis=1)
        return nodes[np.argmax(along.sum(axis=1) / (1 + _STIFFNESS * (np.diff(nodes) ** 2).sum(axis=1)))]

    def cube(step: float, count: int) -> Array:
        return step * np.array(list(itertools.product(range(-count, count + 1), repeat=3)))

    nodes = best_of(best_of(cube(0.08, 7)) + cube(0.02, 4))
    return lambda at: profiles(nodes, at)
