"""Scattered zero-offset traces as samples of one wavefield: the share of the surface that each stands for."""

import numpy as np

from oneway.grids import Array, Grid, X, Y

_LARGEST_SHARE = 1.5  # Of the usual one. A wider gap is left open, rather than filled from its edges.


def _along_a_line(x: Array) -> tuple[Array, float]:
    places, which, repeats = np.unique(x.round(3), return_inverse=True, return_counts=True)
    if len(places) == 1:
        return 1 / repeats[which], 1.0
    gaps = np.diff(places)
    usual = float(np.median(gaps))
    gaps = np.pad(np.minimum(gaps, (2 * _LARGEST_SHARE - 1) * max(usual, 1.0)), 1, constant_values=usual)
    return ((gaps[:-1] + gaps[1:]) / 2 / repeats)[which], usual


def _over_an_area(y: Array, x: Array) -> tuple[Array, float]:
    """One over the density of the traces, smoothed over their own spacing."""
    from scipy.spatial import KDTree

    places, which, repeats = np.unique(
        np.column_stack([y, x]).round(3), axis=0, return_inverse=True, return_counts=True
    )
    count = min(len(places), 48)
    if count < 9:
        return 1 / repeats[which], 1.0
    tree = KDTree(places)
    # A circle that holds this many traces gives the side of each one's cell.
    spacing = float(np.median(tree.query(places[:: max(len(places) // 1000, 1)], [count])[0])) * np.sqrt(
        np.pi / count
    )
    width, shares = 0.85 * spacing, []
    for part in np.array_split(places, len(places) // 20_000 + 1):
        bells = np.exp(-0.5 * (tree.query(part, count)[0] / width) ** 2)
        shares.append(2 * np.pi * width**2 / bells.sum(axis=1))
    areas = np.concatenate(shares)
    usual = float(np.percentile(areas, 25))
    if np.percentile(areas, 10) > 0.99 * usual:  # A regular grid, whose edges only seem sparser.
        return usual / repeats[which], np.sqrt(usual)
    usual = float(np.median(areas))
    return (np.minimum(areas, _LARGEST_SHARE * usual) / repeats)[which], np.sqrt(usual)


def cells(grid: Grid, points: Array, given: Array | None) -> tuple[Array, tuple[float, float]]:
    """The model's cells that each trace stands for, and the traces' spacing (y, x) in cells, at least 1.

    `given` is the spacing (x[, y]) of traces that are known to be regular.
    """
    if given is not None:
        in_cells = (given[-1] / abs(grid.y.d) if grid.is_3d else 1.0), given[0] / abs(grid.x.d)
        return np.full(len(points), np.prod(in_cells)), (
            max(round(in_cells[0], 2), 1.0),
            max(round(in_cells[1], 2), 1.0),
        )
    if not grid.is_3d:
        shares, spacing = _along_a_line((points[:, X] - grid.x.o) / abs(grid.x.d))
        return shares, (1.0, max(round(spacing, 2), 1.0))
    side = np.sqrt(abs(grid.x.d * grid.y.d))
    shares, spacing = _over_an_area((points[:, Y] - grid.y.o) / side, (points[:, X] - grid.x.o) / side)
    stretch_y, stretch_x = (max(round(spacing * side / abs(axis.d), 1), 1.0) for axis in (grid.y, grid.x))
    return shares, (stretch_y, stretch_x)


def lattice(grid: Grid, points: Array) -> tuple[Array, Array]:
    """The area that each source stands for, and their spacing (y, x), in the model's unit.

    An axis along which they do not spread counts as one cell.
    """
    steps = np.array([abs(grid.y.d), abs(grid.x.d)])
    places, which, repeats = np.unique(
        ((points[:, [Y, X]] - points[0, [Y, X]]) / steps).round(3),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    lines = [np.unique(along, return_inverse=True) for along in places.T]
    if len(lines[0][0]) * len(lines[1][0]) > 4 * len(places):  # They are scattered, and not on lines.
        shares, spacing = _over_an_area(points[:, Y], points[:, X])
        return shares, np.full(2, spacing)
    shares, spacings = np.ones(len(places)), list[float]()
    for positions, numbers in lines:
        own, spacing = _along_a_line(positions)
        shares, spacings = shares * own[numbers], [*spacings, spacing]
    return (shares / repeats)[which] * steps.prod(), np.array(spacings) * steps
