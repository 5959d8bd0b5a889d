"""Recognise lines, cubes and regular shots in the places of a file's traces."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oneway.core import maps
from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.errors import warn
from oneway.io.segy import outliers
from oneway.io.segy.trace_geometry import TraceGeometry

COUNTED = "Trace"  # Begins the label of an axis that counts traces, and measures no distance.
ALONG_X = 2.0  # Degrees within which a line of stations counts as running along the map's x.

_LEAST_FILL = 0.1  # Of a grid's nodes that must have a trace.
_SLACK = 0.3  # Of a cell, by which a trace may miss its node.
_PATH_TOLERANCE = 0.2  # Metres or feet, by which a crooked line may miss a trace.


class Arrangement(NamedTuple):
    """Traces on the nodes of a regular grid.

    `traces` holds the number of the trace at each node of the axes, axis 2 fastest, or -1 for none.
    """

    axes: list[Axis]
    traces: Array
    frame: MapFrame | None = None


def principal_line(places: Array, unit: str = "") -> MapFrame:
    """The straight line through these places. Along the map's x, its x is that; else 0 at its west end."""
    places = places[outliers.on_their_line(places)]
    middle = places.mean(axis=0)
    spread = (places - middle).T @ (places - middle)
    along = np.linalg.eigh(spread)[1][:, -1] if spread.any() else np.array([1.0, 0.0])
    along = along if (along[0], along[1]) > (1e-9, 0) or along[1] > 0.999 else -along
    if abs(along[1]) < 1e-9:
        return MapFrame((0.0, float(middle[1])), unit=unit)
    return MapFrame.of_line(middle + along * ((places - middle) @ along).min(), maps.azimuth_of(along), unit)


def _filled(nodes: Array, numbers: Array) -> Array | None:
    """The traces on a grid, from their (fast, slow) nodes.

    None if two share a node, or few nodes have one.
    """
    shape = nodes.max(axis=0) + 1
    if float(shape[0]) * shape[1] * _LEAST_FILL > len(nodes):
        return None
    grid = np.full(shape[::-1], -1)
    grid[nodes[:, 1], nodes[:, 0]] = numbers
    return grid if (grid >= 0).sum() == len(nodes) else None


def _counted_from_zero(values: Array) -> Array:
    """Line numbers as nodes, in the direction in which the file has them."""
    changes = np.diff(values)[np.diff(values) != 0]
    if not len(changes):
        return np.zeros(len(values), int)
    rising = np.mean(changes > 0) > 0.4
    return (values - values.min() if rising else values.max() - values) // np.gcd.reduce(abs(changes))


def _nodes_from_numbers(iline: Array, xline: Array) -> Array:
    nodes = np.column_stack([_counted_from_zero(values.astype(int)) for values in (xline, iline)])
    changes = np.count_nonzero(np.diff(nodes, axis=0), axis=0)
    return nodes[:, ::-1] if changes[1] > 1.2 * changes[0] else nodes


def _nodes_from_places(places: Array) -> Array | None:
    """For traces that come line by line.

    Nodes are counted from one trace to the next, so errors do not add up.
    """
    moves = np.diff(places, axis=0)
    lengths = np.linalg.norm(moves, axis=1)
    if not len(moves) or not np.median(lengths):
        return None
    usual = moves[np.argsort(lengths)[len(moves) // 2]]
    cosines = moves @ usual / (usual @ usual)
    single = (abs(abs(cosines) - 1) < _SLACK) & (abs(lengths / np.linalg.norm(usual) - 1) < _SLACK)
    fast = (moves[single] * np.sign(cosines[single])[:, None]).mean(axis=0)
    left = np.array([-fast[1], fast[0]]) / np.linalg.norm(fast)
    jumps = moves @ left
    jumps = jumps[abs(jumps) > _SLACK * np.linalg.norm(fast)]
    slow = left * (np.median(abs(jumps)) * np.sign(jumps[0]) if len(jumps) else np.linalg.norm(fast))
    nodes = np.cumsum(np.rint(np.vstack([[0, 0], moves]) @ np.linalg.inv([fast, slow])), axis=0).astype(int)
    return nodes - nodes.min(axis=0)


def _fit(nodes: Array, values: Array) -> tuple[Array, float]:
    """values = row 0 + fast row 1 + slow row 2, and the worst miss."""
    design = np.column_stack([np.ones(len(nodes)), nodes])
    rows = np.linalg.lstsq(design, values - values[0], rcond=None)[0]
    miss = float(abs(design @ rows + values[0] - values).max())
    rows[0] += values[0]
    return rows, miss


def _tidy(value: float, slack: float) -> float:
    """The roundest number within `slack` of this one."""
    return next(
        (round(value, digits) for digits in range(9) if abs(round(value, digits) - value) <= slack), value
    )


def _numbering(geometry: TraceGeometry, live: Array, coordinates: Array) -> dict[str, tuple[float, ...]]:
    found = {}
    for name in ("iline", "xline", "cdp"):
        values = geometry.columns[name][live].astype(float)
        rows, miss = _fit(coordinates - coordinates[0], values)
        if values.any() and miss < 0.01:
            found[name] = (float(rows[0] - coordinates[0] @ rows[1:]), *rows[1:].round(13).tolist())
    return found


def _on_lattice(
    geometry: TraceGeometry, live: Array, places: Array, nodes: Array | None
) -> Arrangement | None:
    grid = None if nodes is None else _filled(nodes, live)
    if nodes is None or grid is None or grid.shape[1] == 1:
        return None
    (origin, *steps), miss = _fit(nodes, places)
    is_cube = len(grid) > 1
    lengths = [float(np.linalg.norm(step)) for step in steps[: 1 + is_cube]]
    allowed = _SLACK * min(lengths) if is_cube else _PATH_TOLERANCE + geometry.rounding
    if not min(lengths) or miss > max(allowed, 1.01 * geometry.rounding):
        return None
    azimuths = [maps.azimuth_of(step) for step in steps]
    if not is_cube:
        azimuths[1] = (azimuths[0] - 90) % 360
    skew = abs((azimuths[0] - azimuths[1]) % 180 - 90)
    if skew > 45:
        return None
    if skew > 1 + np.degrees(2 * geometry.rounding / min(lengths) / min(grid.shape)):
        warn(
            f"the grid of {geometry.name} is {skew:.1f} degrees out of square, "
            "which migration does not allow for"
        )

    # An axis that runs along the map's own keeps the map's coordinates.
    counts = grid.shape[::-1]
    drift = [abs(step).min() * n for step, n in zip(steps, counts, strict=True)]
    along_x = abs(steps[0][0]) > abs(steps[0][1])
    aligned = max(drift) < min(0.05, geometry.rounding) and (is_cube or along_x)
    axes = []
    for at, length in enumerate(lengths):
        step = _tidy(length, min(geometry.rounding, 0.05) / counts[at])
        if aligned:
            which = at if along_x else 1 - at
            axes.append(
                Axis(
                    counts[at],
                    np.copysign(step, steps[at][which]),
                    _tidy(origin[which], min(miss, geometry.rounding / 2) + 1e-6),
                    "xy"[which],
                    geometry.unit,
                )
            )
        else:
            axes.append(Axis(counts[at], step, 0.0, "xy"[at] if is_cube else "Distance", geometry.unit))
    frame = MapFrame((origin[0], origin[1]), (azimuths[0], azimuths[1]), geometry.unit)
    if aligned:
        frame = MapFrame((0.0, 0.0 if is_cube else _tidy(origin[1], 1e-6)), unit=geometry.unit)
    coordinates = np.zeros(nodes.shape)
    for at, axis in enumerate(axes):
        coordinates[:, 1 if axis.label == "y" else 0] = axis.coordinates[nodes[:, at]]
    frame = replace(frame, centre=geometry.centre, numbers=_numbering(geometry, live, coordinates))
    # A frame's x is the file's axis 2, even where that runs north.
    return Arrangement(axes, grid.ravel(), frame.swapped() if axes[0].label == "y" else frame)


def _bends(rows: Array, tolerance: float) -> Array:
    """The fewest rows of (x, east, north) between which the rest lie on straight legs (Douglas and
    Peucker 1973).
    """
    kept, open_legs = {0, len(rows) - 1}, [(0, len(rows) - 1)]
    while open_legs:
        first, last = open_legs.pop()
        share = (rows[first:last, :1] - rows[first, 0]) / (rows[last, 0] - rows[first, 0])
        misses = np.linalg.norm(rows[first] + share * (rows[last] - rows[first]) - rows[first:last], axis=1)
        if misses.max() > tolerance:
            kept.add(worst := first + int(misses.argmax()))
            open_legs += [(first, worst), (worst, last)]
    return rows[sorted(kept)]


def _on_crooked_line(geometry: TraceGeometry, live: Array, places: Array) -> Arrangement | None:
    moves = np.diff(places, axis=0)
    lengths = np.linalg.norm(moves, axis=1)
    if len(moves) < 2 or not lengths.all() or ((moves[1:] * moves[:-1]).sum(axis=1) <= 0).mean() > 0.02:
        return None
    nodes = np.cumsum([0, *np.maximum(np.rint(lengths / np.median(lengths)), 1)]).astype(int)
    step = float(lengths.sum() / nodes[-1])
    grid = _filled(np.column_stack([nodes, 0 * nodes]), live)
    if (
        grid is None
        or np.mean(abs(lengths / np.diff(nodes) / step - 1) > _SLACK) > 0.05
        or np.diff(nodes).max() > 0.3 * len(nodes) + 2
    ):
        return None
    uneven = abs(np.cumsum(lengths) - step * nodes[1:]).max()
    if uneven > step:
        warn(
            f"the traces of {geometry.name} are up to {uneven:.3g} from an even spacing of {step:.4g}; "
            "tfile= keeps their own places"
        )
    coordinates = np.column_stack([step * nodes, 0 * nodes])
    path = _bends(np.column_stack([coordinates[:, 0], places]), _PATH_TOLERANCE + geometry.rounding / 2)
    frame = MapFrame.of_line(places[0], maps.azimuth_of(places[-1] - places[0]), geometry.unit)
    frame = replace(frame, path=path, centre=geometry.centre, numbers=_numbering(geometry, live, coordinates))
    return Arrangement([Axis(grid.size, step, 0.0, "Distance", geometry.unit)], grid.ravel(), frame)


def _even(values: Array, label: str, unit: str, slack: float) -> Axis | None:
    """The axis that these coordinates lie on, within their rounding."""
    step = (values[-1] - values[0]) / max(len(values) - 1, 1)
    axis = Axis(len(values), step or 1.0, values[0], label, unit)
    return axis if (step or len(values) == 1) and abs(axis.coordinates - values).max() <= slack else None


def whole_shots(sources: Array) -> int | None:
    """The number of traces in each shot, if they come shot by shot and all have as many."""
    run = int(np.argmax((sources != sources[0]).any(axis=1))) or len(sources)
    return run if len(sources) % run == 0 and not np.ptp(sources.reshape(-1, run, 2), axis=1).any() else None


def _regular_shots(geometry: TraceGeometry, kept: Array) -> Arrangement | None:
    """A straight line of evenly spaced shots, all with the same evenly spaced offsets."""
    sources, receivers = geometry.places("s")[kept], geometry.places("g")[kept]
    run, slack = whole_shots(sources), 1.5 * geometry.rounding
    frame = principal_line(np.vstack([sources, receivers]), geometry.unit)
    sources, receivers = frame.from_map(sources), frame.from_map(receivers)
    if not run or run == 1 or max(abs(sources[:, 1]).max(), abs(receivers[:, 1]).max()) > slack:
        return None
    offsets = (receivers - sources)[:, 0].reshape(-1, run)
    axes = (
        _even(offsets[0], "Offset", geometry.unit, slack),
        _even(sources[::run, 0], "Shot", geometry.unit, slack),
    )
    if axes[0] is None or axes[1] is None or np.ptp(offsets, axis=0).max() > 2 * slack:
        return None
    return Arrangement([axes[0], axes[1]], kept, replace(frame, centre=geometry.centre))


def as_list(numbers: Array) -> Arrangement:
    return Arrangement([Axis(len(numbers), label=COUNTED)], numbers)


def _mended(geometry: TraceGeometry, places: Array) -> tuple[Array, Array]:
    """The places, with a few wild or blank ones put where their numbers say; and those that stay unknown."""
    live, columns = np.flatnonzero(geometry.live), geometry.columns
    own, unknown = places[live], np.zeros(geometry.count, bool)
    if len(live) < 8 or not np.ptp(own, axis=0).any():
        return places, unknown
    is_blank = ~own.any(axis=1)
    trusted = outliers.typical(own) & ~(is_blank & (is_blank.sum() > 1))
    slack = _PATH_TOLERANCE + 1.5 * geometry.rounding
    for names in (("iline", "xline"), ("cdp",), ()):
        nodes = np.column_stack([columns[name][live] for name in names] or [live]).astype(float)
        if trusted.sum() < 4 or not np.ptp(nodes[trusted], axis=0).any():
            continue
        fitted, fits = outliers.fitted(nodes, own, trusted, slack)
        is_cube = len(names) == 2 and np.ptp(nodes[trusted], axis=0).all()
        # On a line, several traces in a row that miss it are a bend, and without numbers one may be a gap.
        is_alone = np.pad(fits, 1)[:-2] & np.pad(fits, 1)[2:]
        can_be_wrong = ~trusted | is_cube | (is_alone & bool(names))
        is_numbered = nodes.any(axis=1) | (not names)
        if (fits | can_be_wrong).all() and (~fits).sum() <= outliers.few(len(live)):
            cell = np.median(np.linalg.norm(np.diff(fitted, axis=0), axis=1))
            wrong = ~fits & (np.linalg.norm(fitted - own, axis=1) > _SLACK * cell)
            if wrong.any():
                warn(
                    f"{wrong.sum()} traces of {geometry.name} have blank or wild coordinates, "
                    "and are placed by their numbers"
                )
            places = places.copy()
            places[live[wrong]], unknown[live[wrong & ~is_numbered]] = fitted[wrong], True
            return places, unknown
    if 0 < (~trusted).sum() <= outliers.few(len(live)):
        warn(
            f"{(~trusted).sum()} traces of {geometry.name} have blank or wild coordinates, "
            "and have no place on its grid; tfile= keeps them"
        )
        unknown[live[~trusted]] = True
    return places, unknown


def recognise(geometry: TraceGeometry) -> Arrangement:
    """Auxiliary traces are dropped.

    Without a pattern, the rest stay in their order on axes that count them.
    """
    kept, live = np.flatnonzero(~geometry.auxiliary), np.flatnonzero(geometry.live)
    if geometry.is_prestack:
        run = whole_shots(geometry.places("s")[kept])
        counted = [Axis(run or 1, label=COUNTED), Axis(len(kept) // (run or 1), label="Gather")]
        return _regular_shots(geometry, kept) or (
            Arrangement(counted, kept) if run and run > 1 else as_list(kept)
        )

    places, unknown = _mended(geometry, geometry.midpoints())
    # A dead trace keeps its node if it has a place.
    used = np.flatnonzero((geometry.live & ~unknown) | (geometry.dead & places.any(axis=1)))
    numbered = _nodes_from_numbers(geometry.columns["iline"][used], geometry.columns["xline"][used])
    if len(kept) == 1 and places[kept].any():
        frame = MapFrame((0.0, places[kept[0], 1]), unit=geometry.unit, centre=geometry.centre)
        return Arrangement([Axis(1, 1.0, places[kept[0], 0], "x", geometry.unit)], kept, frame)
    if np.ptp(places[live], axis=0).any():
        places = places[used]
        line = principal_line(places).from_map(places)[:, 0]
        gaps = np.diff(np.sort(line))
        sorted_nodes = np.column_stack(
            [np.rint((line - line.min()) / (np.median(gaps) or 1)), 0 * line]
        ).astype(int)
        return (
            _on_lattice(geometry, used, places, numbered)
            or _on_lattice(geometry, used, places, _nodes_from_places(places))
            or _on_lattice(geometry, used, places, sorted_nodes)
            or _on_crooked_line(geometry, used, places)
            or as_list(kept)
        )
    grid = _filled(numbered, used)
    if grid is not None and min(grid.shape) > 1:
        return Arrangement([Axis(n, label=COUNTED) for n in grid.shape[::-1]], grid.ravel())
    return as_list(kept)
