"""Picks and surfaces on a grid. Their titles and the grid say what they mean, or else a key must."""

from collections.abc import Sequence

import numpy as np

from oneway.core import units
from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.errors import OnewayError, require, warn
from oneway.io import tables, text, titles
from oneway.io.picks import Picks

POSITIONS = ("x", "map", "cdp", "lines")
_SPAN = 0.02, 20.0  # The last pick lies within these shares of the grid's end, which s and ms cannot both do.
_LEAST_SPAN = 0.005  # Picks with a unit that reach less far show that the grid has another.
_STEEPEST_BEND = 3.0  # Between neighbours, a crooked line goes no more times as far across as along.
_FAR_OFF = 0.1  # Of a line's length.


def _check_reach(values: Array, axis: Axis, in_time: bool, path: str) -> None:
    """Refuse or name picks that all miss the axis, and so would give a constant velocity."""
    if not np.ptp(values):
        return
    top, bottom = sorted((axis.o, axis.last))
    reach = f"{path} has picks from {values.min():g} to {values.max():g}, but axis 1 runs from {axis.extent}"
    require(
        in_time or values.min() >= 0 or values.max() > top,
        f"{reach}; a column that counts upwards needs the title elevation, and ground above 0 a negative o1=",
    )
    if axis.n > 1 and values.min() >= bottom and not in_time:
        warn(f"{reach}; a column that counts upwards needs the title elevation")
    elif abs(values).max() < _LEAST_SPAN * bottom:
        warn(f"{reach} {axis.unit}".strip() + "; unit1= gives its unit")


def first_coordinates(picks: Picks, axis: Axis, in_time: bool, unit: str | None, path: str) -> Array:
    """Each pick's time or depth, in the axis's unit. `unit` is the picks' own, if the user gives it."""
    name = next((name for name in ("time" if in_time else "depth", "first") if name in picks.columns), None)
    if name is None:
        own, other = ("time", "depth") if in_time else ("depth", "time")
        raise OnewayError(
            f"{path} has picks in {other}, but the grid is in {own}; grid them in {other} first"
        )
    values, unit = picks.columns[name], unit or picks.units.get(name)
    to_two_way = titles.understood(axis.label).to_two_way

    def factor(unit: str) -> float:
        if in_time:
            return units.seconds(unit, path) / units.seconds(axis.unit, "the grid") / to_two_way
        return units.length_factor(unit, axis.unit, path)

    end = max(abs(axis.o), abs(axis.last), abs(axis.d))
    for candidate in [unit] if unit else [axis.unit, "s", "ms"] if in_time else [axis.unit]:
        share = abs(values).max() * factor(candidate) / end
        if not values.any() or _SPAN[0] * (not unit) <= share <= _SPAN[1]:
            _check_reach(values * factor(candidate), axis, in_time, path)
            return values * factor(candidate)
    raise OnewayError(
        f"{path} has picks from {values.min():g} to {values.max():g}, which do not suit axis 1 "
        f"({axis.extent} {axis.unit}); give their unit as pickunit="
    )


def _cover(values: Array, axis: Axis) -> float:
    """The share of the axis that they span, or -1 if they lie far from it."""
    samples = axis.index(values)
    if abs(samples - axis.n / 2).min() > 2 * axis.n:
        return -1.0
    return float(np.ptp(samples.clip(0, axis.n - 1)) / max(axis.n - 1, 1))


def _bins_of(cdps: Array, frame: MapFrame, axes: Sequence[Axis]) -> Array | None:
    """The coordinates of CDPs in a cube, whose numbers run along one line after another.

    None unless each is that of one bin. The numbers of a windowed or resampled cube may leave that open.
    """
    origin, *slopes = frame.in_unit(axes[0].unit).numbers["cdp"]
    counted = cdps - origin - np.dot(slopes, [axis.o for axis in axes])
    steps = [slope * axis.d for slope, axis in zip(slopes, axes, strict=True)]
    fast, slow = np.argsort(np.abs(steps))
    last = axes[fast].n - 1
    if not 0 < abs(steps[fast]) * last < abs(steps[slow]) - 0.5:
        return None
    bins = np.empty((len(cdps), 2))
    bins[:, slow] = np.rint((counted - steps[fast] * last / 2) / steps[slow])
    bins[:, fast] = (counted - steps[slow] * bins[:, slow]) / steps[fast]
    if (abs(bins[:, fast] - last / 2) > last / 2 + 0.99).any():
        return None
    return bins * [axis.d for axis in axes] + [axis.o for axis in axes]


def _from_numbers(
    numbers: Array, names: Sequence[str], frame: MapFrame | None, axes: Sequence[Axis]
) -> Array | None:
    """The coordinates of these CDP or line numbers, if the grid has such numbers."""
    labels = [titles.understood(axis.label).quantity for axis in axes]
    if sorted(labels) == sorted(names) and not any(axis.unit for axis in axes):
        return numbers[:, [list(names).index(label) for label in labels]]
    if frame is None or not set(names) <= set(frame.numbers) or len(names) > len(axes):
        return None
    if len(names) < len(axes):
        return _bins_of(numbers[:, 0], frame, axes)
    terms = np.array([frame.numbers[name] for name in names])
    matrix = terms[:, 1 : 1 + len(axes)]
    if not np.linalg.det(matrix):
        return None
    return (
        (numbers - terms[:, 0])
        @ np.linalg.inv(matrix).T
        * units.length_factor(frame.unit, axes[0].unit, "like=")
    )


def _from_map(places: Array, frame: MapFrame | None, axes: Sequence[Axis]) -> Array | None:
    if frame is None or places.shape[1] != 2:
        return None
    return frame.from_map(places) * units.length_factor(frame.unit, axes[0].unit, "the grid")


def _near_the_line(points: Array, x: Axis, path: str) -> Array:
    """Which of these points (along, across) to project on a 2-D line.

    All of one line, even a crooked one. Of several lines or of an area, only the nearest.
    """
    distances = abs(points[:, 1])
    along, across = abs(np.diff(np.unique(points, axis=0), axis=0)).T
    are_side_by_side = (across > _STEEPEST_BEND * along + abs(x.d)).any()
    kept = distances <= (distances.min() + abs(x.d) if are_side_by_side else np.inf)
    if not kept.all():
        nearest = f"{distances[~kept].min():.6g} {x.unit}".strip()
        warn(
            f"the points of {path} do not lie on one line: {np.count_nonzero(~kept)} of {len(kept)} are left "
            f"out, which lie {nearest} or more off the grid's line"
        )
    elif distances.max() > max(abs(x.d), _FAR_OFF * abs(x.last - x.o)):
        farthest = f"{distances.max():.6g} {x.unit}".strip()
        warn(f"the points of {path} lie up to {farthest} off the grid's line, and are projected on it")
    return kept


def _names_of(axes: Sequence[Axis]) -> list[str]:
    """The columns that give the coordinates on these axes. A cube's axis 2 may be its y."""
    return ["y", "x"] if len(axes) == 2 and axes[0].label.lower() == "y" else ["x", "y"][: len(axes)]


def places(
    picks: Picks, axes: Sequence[Axis], frame: MapFrame | None, position: str | None, path: str
) -> tuple[Array, Array]:
    """The places (pick, axis) of the kept picks on these lateral axes, and which picks are kept."""
    points = _coordinates(picks, axes, frame, position, path)
    is_projected = points.shape[1] > len(axes)
    kept = _near_the_line(points, axes[0], path) if is_projected else np.ones(len(points), bool)
    return points[kept, : len(axes)], kept


def _coordinates(
    picks: Picks, axes: Sequence[Axis], frame: MapFrame | None, position: str | None, path: str
) -> Array:
    """Of every pick. Those that come from the map to a 2-D line also have their distance across it."""
    columns, rank = picks.columns, len(axes)
    kinds = {"cdp": ["cdp"], "lines": ["iline", "xline"], "map": ["east", "north"], "x": _names_of(axes)}
    given = {
        kind: np.column_stack([columns[n] for n in names])
        for kind, names in kinds.items()
        if {*names} <= {*columns}
    }
    if {"x", "y"} <= {*columns} and "map" not in given:
        given["map"] = np.column_stack([columns["x"], columns["y"]])
    if rank == 2 and len(given) > 1 and not position:  # A cube's lines are surer than its CDP numbers.
        given.pop("cdp", None)
    wanted_units = {"x": axes[0].unit, "map": frame.unit if frame else ""}
    for kind in wanted_units.keys() & given.keys():
        names = kinds[kind] if kinds[kind][0] in columns else ["x", "y"]
        stated = [picks.units.get(name) or picks.units.get(names[0], "") for name in names]
        given[kind] = given[kind] * [units.length_factor(unit, wanted_units[kind], path) for unit in stated]
    bare = columns.get("place", next(iter(given.values()), None))
    if bare is None or not bare.shape[1]:
        lone = [name for name in ("iline", "xline", "east", "north", "x", "y") if name in columns]
        require(not lone, f"{path} has {' and '.join(lone)}, which cannot place its picks on this grid")
        return np.zeros((len(columns["velocity"]), rank))

    def placed(kind: str) -> Array | None:
        values = given.get(kind, bare)
        if kind == "x":
            return values if values.shape[1] == rank else None
        if kind == "map":
            return _from_map(values, frame, axes)
        return (
            _from_numbers(values, kinds[kind], frame, axes) if values.shape[1] == len(kinds[kind]) else None
        )

    tried = [position] if position else list(given) or list(POSITIONS)
    found = {kind: one for kind in tried if (one := placed(kind)) is not None}
    if len(np.unique(bare, axis=0)) == 1:
        return np.zeros((len(bare), rank))
    require(
        found or tried != ["cdp"] or rank == 1 or not (frame and "cdp" in frame.numbers),
        f"not every CDP of {path} is one bin of this cube; give like= the whole cube, and n2=, d2= or o2= "
        "for another grid",
    )
    require(
        found,
        f"the picks of {path} are placed by {' or '.join(tried)}, which this grid does not have; "
        "give like=, a file with its place on the map and its numbers, or see position=",
    )
    covers = {kind: _cover(one[:, 0], axes[0]) for kind, one in found.items()}
    require(max(covers.values()) >= 0, f"the picks lie far from the grid (x {axes[0].extent}); see position=")
    if position or given:
        return found[next(kind for kind, cover in covers.items() if cover >= 0)]
    best = max(covers, key=lambda kind: covers[kind])
    require(
        best == "x" or 0 <= covers[best] < 2 * covers.get("x", -1),
        f"{path} has no titles, and its places look like {best} rather than x; "
        f"give position={best} or position=x",
    )
    return found["x"]


def surface(path: str, axes: Sequence[Axis], frame: MapFrame | None, unit: str = "") -> tuple[Array, Array]:
    """The places (point, axis) and depths of a surface, from lines of "x z" or "x y z".

    Titles may give another order, elevations for depths, and east and north for a place on the map.
    `unit` is that of the depths, if it is not that of the lateral `axes`.
    """
    table = tables.parse(text.read_text(path), path)
    named = [titles.understood(title) for title in table.titles]
    indices = {title.quantity: at for at, title in reversed([*enumerate(named)]) if title.quantity}
    given = {quantity: named[at].unit for quantity, at in indices.items()}
    vertical = next((name for name in ("depth", "elevation") if name in indices), None)
    require(vertical or "time" not in indices, f"{path} holds times, but must hold depths or elevations")
    lateral = indices.keys() & {"x", "y", "east", "north", "cdp", "iline", "xline"}
    if vertical is None or not lateral:
        wanted = "x y z" if len(axes) > 1 else "x z"
        last = len(axes)
        is_usual = table.rows.shape[1] == last + 1 and (vertical is None or indices[vertical] == last)
        require(is_usual, f"each line of {path} must hold {wanted}")
        *coordinates, depths = table.whole().T
        columns = dict(zip(_names_of(axes), coordinates, strict=True))
    else:
        columns = {quantity: table.column(indices[quantity]) for quantity in lateral}
        depths = table.column(indices[vertical])
    if vertical:
        factor = units.length_factor(given[vertical], unit or axes[0].unit, path)
        depths = depths * (-factor if vertical == "elevation" else factor)
    try:
        found, kept = places(Picks(columns | {"velocity": depths}, given), axes, frame, None, path)
    except OnewayError:
        raise OnewayError(
            f"the points of {path} lie far from the grid (x {axes[0].extent}); give x in its coordinates, "
            "or title two columns east and north for a model that has a place on the map"
        ) from None
    if len(np.unique(found, axis=0)) > 1 and _cover(found[:, 0], axes[0]) < 0.1:
        warn(f"the points of {path} span little of the grid (x {axes[0].extent}), and are continued flat")
    return found, depths[kept]
