"""Scattered stations as samples of a surface: the share of it that each stands for, and its slope there."""

import numpy as np

from oneway.core.grids import Array, Grid, X, Y, Z

_LARGEST_SHARE = 1.5  # Of the usual one. A wider gap is left open, rather than filled from its edges.
_NEARBY_GAPS = 3  # On each side of a gap, which say what is usual there.
_OBLONG = 1.3  # The least ratio of a bin's sides that is told from a square's.
_SAMPLED_TRACES, _NEIGHBOURS = 500, 200  # The second is enough for bins up to 100 times as long as wide.
_STEEPEST_GROUND = 1.0  # A steeper line of stations is a cliff or a well, and no surface to sum over.

# For each trace a matrix, as (trace, 2, 2), that takes a distance (y, x) in cells to one in trace spacings.
# The trace is spread on the grid by the product of the two sincs of that.
Footprints = Array


def footprints(count: int, spacings: tuple[Array | float, Array | float] = (1.0, 1.0)) -> Footprints:
    """Of traces that are this many cells apart along y and x. None is narrower than a cell."""
    found = np.zeros((count, 2, 2))
    for at, spacing in enumerate(spacings):
        found[:, at, at] = 1 / np.maximum(np.round(spacing, 2), 1)
    return found


def along_a_line(x: Array) -> tuple[Array, Array]:
    """The length that each point stands for, and the spacing that is usual around it."""
    places, which, repeats = np.unique(x.round(3), return_inverse=True, return_counts=True)
    if len(places) == 1:
        return 1 / repeats[which], np.ones(len(x))
    gaps = np.diff(places)
    padded = np.pad(gaps, _NEARBY_GAPS, constant_values=np.median(gaps))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(padded, _NEARBY_GAPS), axis=1)
    usual = np.maximum(medians[: len(gaps)], medians[-len(gaps) :])
    gaps = np.pad(np.minimum(gaps, (2 * _LARGEST_SHARE - 1) * np.maximum(usual, 1.0)), 1, "edge")
    lengths = (gaps[:-1] + gaps[1:]) / 2
    # One odd gap does not change the spacing.
    around = np.lib.stride_tricks.sliding_window_view(np.pad(gaps, _NEARBY_GAPS, "reflect"), 8)
    return (lengths / repeats)[which], np.median(around, axis=1)[which]


def over_an_area(points: Array) -> tuple[Array, float]:
    """One over the density of these points (y, x), smoothed over their own spacing, and that spacing."""
    from scipy.spatial import KDTree

    places, which, repeats = np.unique(points.round(3), axis=0, return_inverse=True, return_counts=True)
    count = min(len(places), 48)
    if count < 9:
        return 1 / repeats[which], 1.0
    tree = KDTree(places)
    # A circle that holds this many traces gives the side of each one's cell.
    radius = float(np.median(tree.query(places[:: max(len(places) // 1000, 1)], [count])[0]))
    width, shares = 0.85 * (radius * np.sqrt(np.pi / count)), []
    for part in np.array_split(places, len(places) // 20_000 + 1):
        bells = np.exp(-0.5 * (tree.query(part, count)[0] / width) ** 2)
        shares.append(2 * np.pi * width**2 / bells.sum(axis=1))
    areas = np.concatenate(shares)
    usual = float(np.percentile(areas, 25))
    if np.percentile(areas, 10) > 0.99 * usual:  # A regular grid, whose edges only seem sparser.
        return usual / repeats[which], np.sqrt(usual)
    usual = float(np.median(areas))
    return (np.minimum(areas, _LARGEST_SHARE * usual) / repeats)[which], np.sqrt(usual)


def oblong_bin(points: Array) -> Array | None:
    """The two sides of the bins, as rows (y, x), if these points lie on lines that are further apart than
    the points along them. The lines may run in any direction.
    """
    from scipy.spatial import KDTree

    places = np.unique(points.round(3), axis=0)
    if len(places) < 9:
        return None
    sampled = places[:: max(len(places) // _SAMPLED_TRACES, 1)]
    _, neighbours = KDTree(places).query(sampled, min(_NEIGHBOURS, len(places)))
    steps = (places[neighbours[:, 1:]] - sampled[:, None]) @ (1j, 1)
    doubled_angle = np.mean(np.exp(2j * np.angle(steps[:, 0])))  # Opposite directions are then alike.
    if abs(doubled_angle) < 0.6:
        return None
    direction = np.exp(0.5j * np.angle(doubled_angle))
    turned = steps / direction
    short = float(np.median(abs(turned.real[:, 0])))
    is_across = abs(turned.imag) > np.maximum(abs(turned.real), short / 2)
    across = np.where(is_across, abs(turned.imag), np.inf).min(axis=1)
    long = float(np.median(across))
    if not _OBLONG * short < long < np.inf:
        return None
    sides = np.array([short * direction, long * 1j * direction])
    return np.column_stack([sides.imag, sides.real])


def _bin_footprints(count: int, sides: Array) -> Footprints:
    """`sides` are in cells. One that is shorter than a cell is widened to it."""
    widened = sides / np.minimum(abs(sides).max(axis=1, keepdims=True), 1)
    return np.broadcast_to(np.linalg.inv(widened.T).round(4), (count, 2, 2))


def cells(grid: Grid, points: Array, given: Array | None) -> tuple[Array, Footprints]:
    """The model's cells that each zero-offset trace stands for, and how it is spread on them.

    `given` is the spacing (x[, y]) of traces that are known to be regular.
    """
    count, steps = len(points), np.abs([grid.y.d, grid.x.d])
    side = np.sqrt(steps.prod())
    places = (points[:, [Y, X]] - (grid.y.o, grid.x.o)) / side
    if grid.is_3d and (given is None or given[0] == given[1]) and (sides := oblong_bin(places)) is not None:
        shares = over_an_area(places @ np.linalg.inv(sides))[0] * abs(np.linalg.det(sides))
        return shares, _bin_footprints(count, sides * side / steps)
    if given is not None:
        in_cells = (given[-1] / steps[0] if grid.is_3d else 1.0), given[0] / steps[1]
        return np.full(count, np.prod(in_cells)), footprints(count, in_cells)
    if not grid.is_3d:
        shares, spacings = along_a_line((points[:, X] - grid.x.o) / steps[1])
        return shares, footprints(count, (1.0, spacings))
    shares, spacing = over_an_area(places)
    return shares, footprints(count, tuple((spacing * side / steps).round(1)))


def lattice(grid: Grid, points: Array) -> tuple[Array, Array]:
    """The area that each station stands for, and their usual spacing (y, x), in the model's unit.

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
    if len(lines[0][0]) * len(lines[1][0]) > 4 * len(places):  # They are not on lines along the axes.
        sides = oblong_bin(points[:, [Y, X]])
        if sides is None:
            shares, spacing = over_an_area(points[:, [Y, X]])
            return shares, np.full(2, spacing)
        shares = over_an_area(points[:, [Y, X]] @ np.linalg.inv(sides))[0] * abs(np.linalg.det(sides))
        return shares, np.full(2, np.hypot(*sides[1]))
    shares, spacings = np.ones(len(places)), list[float]()
    for positions, numbers in lines:
        shares *= along_a_line(positions)[0][numbers]
        spacings.append(float(np.median(np.diff(positions))) if len(positions) > 1 else 1.0)
    return (shares / repeats)[which] * steps.prod(), np.array(spacings) * steps


def slopes(points: Array) -> Array:
    """Of the surface through these points (z, y, x), as (point, (dz/dy, dz/dx))."""
    found = np.zeros((len(points), 2))
    places, which = np.unique(points[:, [Y, X]], axis=0, return_inverse=True)
    if len(places) < 2 or not np.ptp(points[:, Z]):
        return found
    depths = np.bincount(which, points[:, Z]) / np.bincount(which)
    if not np.ptp(places[:, 0]):
        found[:, 1] = np.gradient(depths, places[:, 1])[which]
        return found.clip(-_STEEPEST_GROUND, _STEEPEST_GROUND)

    from scipy.spatial import KDTree

    sides = oblong_bin(places)
    evened = places if sides is None else places @ np.linalg.inv(sides)
    near = KDTree(evened).query(evened, min(9, len(places)))[1]
    fits = np.linalg.pinv(places[near] - places[:, None], rcond=0.02)
    found = np.einsum("pan,pn->pa", fits, depths[near] - depths[:, None])[which]
    return found.clip(-_STEEPEST_GROUND, _STEEPEST_GROUND)
