"""How far a reflection has spread across a 2-D line, from the rock between its source and its receiver.

That is sigma, the sum of v² dt along the ray (Bleistein 1986). In flat layers it equals h / p, the offset
over the slope dt/dh of the reflection's time, and so t / (d t² / d h²). The time is that of Alkhalifah and
Tsvankin (1995), whose eta holds both the layering and the anisotropy:

    t² = t0² + h² / V² - 2 eta h⁴ / (V² (t0² V² + (1 + 2 eta) h²)).
"""

import numpy as np

from oneway.core.grids import Array, X, Z
from oneway.earth.medium import Medium, distinct
from oneway.survey import placed
from oneway.survey.placed import PlacedGather


def _means_between(layers: Array, start: int, ends: Array) -> Array:
    """Over the traces from `start` to each of the `ends`, as (end, z)."""
    if distinct(layers).size == 1:
        return np.full((len(ends), len(layers)), float(layers[0, 0, 0]))
    low, high = np.minimum(start, ends), np.maximum(start, ends) + 1
    sums = np.cumsum(layers[:, 0, low.min() : high.max()], axis=1, dtype=float)
    sums = np.pad(sums, ((0, 0), (1, 0)))
    return ((sums[:, high - low.min()] - sums[:, low - low.min()]) / (high - low)).T


def mean_square_velocity(medium: Medium, stations: PlacedGather, times: Array) -> Array:
    """sigma over t, for a reflection at each of these times on each trace."""
    grid, z = medium.grid, medium.grid.z
    source = placed.indices(grid, stations.sources).mean(axis=0)
    receivers = placed.indices(grid, stations.receivers)
    receivers = np.where(np.isnan(receivers), source, receivers)
    start, ends = (np.rint(one[..., X]).astype(int).clip(0, grid.x.n - 1) for one in (source, receivers))
    slowness, epsilon, delta = (_means_between(layers, int(start), ends) for layers in medium.rock)

    # Each leg crosses only what lies below its own station.
    bottoms = np.arange(1, z.n + 1)
    legs = (bottoms - source[Z]).clip(0, 1) + (bottoms - receivers[:, Z, None]).clip(0, 1) + 1e-9
    steps, nmo_squared = legs * z.d * slowness, (1 + 2 * delta) / slowness**2
    eta = (epsilon - delta) / (1 + 2 * delta)
    t0 = np.cumsum(steps, axis=1)
    v_squared = np.cumsum(nmo_squared * steps, axis=1) / t0
    fourth = np.cumsum(nmo_squared**2 * (1 + 8 * eta) * steps, axis=1) / t0
    eta = ((fourth / v_squared**2 - 1) / 8).clip(-0.3)

    h_squared, vertical = np.nan_to_num(stations.offsets)[:, None] ** 2, t0**2 * v_squared
    share = h_squared / (vertical + (1 + 2 * eta) * h_squared)
    arrivals = np.sqrt(t0**2 + h_squared / v_squared * (1 - 2 * eta * share))
    found = v_squared / (1 - 2 * eta * share * (2 - (1 + 2 * eta) * share))
    # At far offsets a deep reflection overtakes the shallow ones, which are then beyond their critical angle.
    is_last = arrivals <= np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1]
    rows = zip(arrivals, found, is_last, strict=True)
    return np.array([np.interp(times, known[kept], values[kept]) for known, values, kept in rows], np.float32)
