"""Which plane waves stand for a survey's shots, and the line or carpet of sources that sends them out.

Summed over wavenumbers k that are 2 pi / period apart, a source at s' meets the data of a shot at s with
the weight sum of exp(i k (s' - s)). That picks s' = s, as in shot-by-shot migration, if three things hold.

- The sum also picks s' = s + period. So the period is longer than the line of sources, or so long that no
  wave gets from s' to the receivers of s within the record.
- As a function of s', a source's wavefield has no wavenumber above omega / v, for the slowest rock in which
  a source stands. Larger k can be left out, and so low frequencies need few waves.
- With those left out, the weight is a sinc that interpolates between the sources. These must then be even,
  and go on beyond the last shots. They need not be the shots' own.
"""

import math

import numpy as np

from oneway.core.grids import Array, Grid, X, Y, Z
from oneway.design.vti import Rock
from oneway.earth.medium import Medium
from oneway.imaging.choices import Encoding
from oneway.propagation import strips
from oneway.survey import density, placed

_FADE = 1.2  # The waves fade out between omega / v and this many times that.
_MARGIN = 2.0  # Main wavelengths, for which the sources go on beyond the shots.
_SOURCE_REACH = 12  # Main wavelengths. It changes a 75-degree event by 1%, and 8 would by 2%.
_ON_THE_LATTICE = 0.02  # Spacings.
_ROUGH = 0.02  # Main wavelengths, by which a shot's depth may stand out from its neighbours'.
_MAIN_BAND = 0.3  # Of the highest frequency. Shots that alias even below it are too sparse.


def _velocities_at(medium: Medium, points: Array) -> Array:
    """The horizontal velocity at each of these points."""
    places = placed.indices(medium.grid, points)
    return Rock(*(placed.nearest_values(layers, places) for layers in medium.rock)).horizontal


def slowest_at(medium: Medium, points: Array) -> float:
    """The largest horizontal slowness at these points."""
    return 1 / float(_velocities_at(medium, points).min())


def _is_even(shots: Array, spacing: Array) -> bool:
    steps = (shots[:, [Y, X]] - shots[:, [Y, X]].min(axis=0)) / spacing
    return bool(abs(steps - np.rint(steps)).max() < _ON_THE_LATTICE)


def _roughness(shots: Array) -> float:
    """The most by which a shot's depth misses the slope through its nearest neighbour."""
    if len(shots) < 3 or not np.ptp(shots[:, Z]):
        return 0.0
    from scipy.spatial import KDTree

    neighbour = KDTree(shots[:, [Y, X]]).query(shots[:, [Y, X]], [2])[1][:, 0]
    apart = shots - shots[neighbour]
    return float(abs(apart[:, Z] - (density.slopes(shots)[neighbour] * apart[:, [Y, X]]).sum(axis=1)).max())


def objection(medium: Medium, shots: Array, spacing: Array, main: float, highest: float) -> str | None:
    """Why plane waves cannot stand for these shots to any profit. The frequencies are in Hz."""
    slowness = slowest_at(medium, shots)
    widest, needed = spacing[np.ptp(shots[:, [Y, X]], axis=0) > 0].max(initial=0), 0.5 / _MAIN_BAND
    if widest > needed / (highest * slowness):
        return (
            f"the shots are {widest:g} apart, too sparse for encode=plane, "
            f"which needs {needed / (highest * slowness):.3g} or less"
        )
    if _roughness(shots) > _ROUGH / (main * slowness):
        return "the shots' depths are too uneven for encode=plane"
    if np.prod(np.ptp(shots[:, [Y, X]], axis=0) / spacing + 1) > 8 * len(shots):
        return "the shots fill too little of their outline for encode=plane"
    return None


def choose(
    medium: Medium, shots: Array, spacing: Array, main: float, highest: float, farthest: float
) -> Encoding:
    """No recorded wave gets `farthest` from a source to the receivers of another shot."""
    # On a slope, a step from source to source is longer than it is on the map.
    slowness = slowest_at(medium, shots) * math.hypot(1, np.hypot(*density.slopes(shots).T).max())
    margin, extent = _MARGIN / (main * slowness), np.ptp(shots[:, [Y, X]], axis=0)
    if not _is_even(shots, spacing):
        spacing = np.minimum(spacing, 0.5 / (_FADE * highest * slowness))
    period = np.where(extent > 0, np.minimum(extent + margin, farthest) + margin, 0)
    orders = np.ceil(period / spacing / 2).astype(int)
    return Encoding(
        period=tuple(((2 * orders + 1) * spacing).tolist()),
        orders=tuple(orders.tolist()),
        slownesses=(slowness, _FADE * slowness),
        least_wavenumber=0.0,
        margin=margin,
    )


def source_reach(medium: Medium, shots: Array, main: float) -> float | None:
    """How far a source's wave is followed along its own level. None is all over the plane."""
    grid = medium.grid
    reach = _SOURCE_REACH * float(_velocities_at(medium, shots).max()) / main
    return None if grid.is_3d or strips.width(reach, grid.x.d) >= grid.x.n else reach


def wavenumbers(encoding: Encoding) -> Array:
    """As (wave, (ky, kx)), the smallest first."""
    numbers = np.mgrid[tuple(slice(-n, n + 1) for n in encoding.orders)].reshape(2, -1).T
    found = 2 * np.pi * numbers / np.array(encoding.period)
    return found[np.argsort(np.hypot(*found.T), kind="stable")]


def weights(encoding: Encoding, omega: Array) -> Array:
    """Of each wave that any of these frequencies needs, as (wave, frequency)."""
    full = np.maximum(omega * encoding.slownesses[0], encoding.least_wavenumber)
    width = full * (encoding.slownesses[1] / encoding.slownesses[0] - 1)
    if encoding.margin:  # A sharper fade would interpolate from beyond the margin.
        width = np.maximum(width, 2 * np.pi / encoding.margin)
    found = (1 - (np.hypot(*wavenumbers(encoding).T)[:, None] - full) / width).clip(0, 1).astype(np.float32)
    return found[found.any(axis=1)]


def sources(encoding: Encoding, grid: Grid, shots: Array) -> Array:
    """Even points (z, y, x) on the surface that the shots lie on."""
    axes = []
    for at, axis, period, orders in zip(
        (Y, X), (grid.y, grid.x), encoding.period, encoding.orders, strict=True
    ):
        spacing, first, last = period / (2 * orders + 1), shots[:, at].min(), shots[:, at].max()
        beyond = int((encoding.margin or 0) / spacing) if orders else 0
        places = first + spacing * np.arange(-beyond, round((last - first) / spacing) + beyond + 1)
        axes.append(places[axis.covers(places)] if orders else places)
    y, x = (one.ravel() for one in np.meshgrid(*axes, indexing="ij"))
    if not np.ptp(shots[:, Z]):
        return np.column_stack([np.full(len(x), shots[0, Z]), y, x])
    if not grid.is_3d:
        order = np.argsort(shots[:, X])
        return np.column_stack([np.interp(x, shots[order, X], shots[order, Z]), y, x])

    from scipy.spatial import KDTree

    return np.column_stack([shots[KDTree(shots[:, [Y, X]]).query(np.column_stack([y, x]))[1], Z], y, x])
