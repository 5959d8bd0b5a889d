"""An acquisition placed on a model's grid. Points are (z, y, x)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array, Axis, Grid, Window, X, Y, Z
from oneway.errors import OnewayError, require, warn
from oneway.survey.acquisition import Acquisition
from oneway.survey.gathers import Gather, Section, Shots, coordinates
from oneway.survey.trace_lists import SortedGathers

_REMEDY = "check origins, units and absolute=, or widen the model"
_MOST_TRACES_IN_A_CELL = 5000
_BYTES_PER_GATHER = 200  # Its size, its box and its digest.


@dataclass(frozen=True, eq=False)
class PlacedGather:
    """One gather's points. `weights` and `delays` are as in `Gather`, with one for each source.

    A receiver that the range of offsets leaves out is NaN. `share` is the shot's weight in a
    true-amplitude stack, and `slopes` (dz/dy, dz/dx) are those of the surface of shots at each source.
    With a `source_reach`, the wave of a source on a line is left out beyond that distance along its level.
    """

    sources: Array
    receivers: Array
    weights: Array | Callable[[Array], Any]
    delays: Array
    across: Array | None = None
    spacing: Array | None = None
    share: float = 1.0
    slopes: Array | None = None
    source_reach: float | None = None

    @classmethod
    def plain(cls, sources: Array, receivers: Array) -> "PlacedGather":
        return cls(sources, receivers, np.ones(len(sources)), np.zeros(len(sources)))

    @property
    def offsets(self) -> Array:
        """Each receiver's distance on the map from the nearest source."""
        squares = np.full(len(self.receivers), np.inf)
        for source in self.sources:
            squares = np.minimum(squares, ((self.receivers - source)[:, [Y, X]] ** 2).sum(axis=1))
        return np.sqrt(squares if self.across is None else squares + self.across**2)

    def strengths(self, omega: Array) -> Array:
        """Each source's complex factor at these frequencies, as (source, frequency)."""
        if callable(self.weights):
            weights = np.asarray(self.weights(omega.real / (2 * np.pi)))
            wanted = (len(self.sources), len(omega))
            require(
                weights.shape == wanted, f"weights= returned shape {weights.shape}, but must return {wanted}"
            )
            require(np.isfinite(weights).all(), "weights= returned NaN or infinity")
        else:
            weights = self.weights[:, None]
        return weights * np.exp(-1j * np.outer(self.delays, omega))


def _points(given: Any, name: str, grid: Grid, most_axes: int = 2) -> Array:
    """From the user's (x[, y][, z])."""
    points, lateral = coordinates(given, name), 1 + grid.is_3d
    require(
        points.ndim <= most_axes and points.shape[-1] - lateral in (0, 1),
        f"{name} of shape {points.shape} do not suit a {lateral + 1}-D model: give each as "
        + ("x,y or x,y,z" if grid.is_3d else "x or x,z"),
    )
    full = np.zeros((*points.shape[:-1], 3))
    full[..., Z] = points[..., lateral] if points.shape[-1] > lateral else grid.z.o
    full[..., X] = points[..., 0]
    if grid.is_3d:
        full[..., Y] = points[..., 1]
    return full


def _for_each(given: Any, name: str, count: int, kinds: str, things: str = "sources") -> Array:
    values = np.asarray(given)
    require(
        values.dtype.kind in kinds and values.shape in ((), (count,)) and np.isfinite(values).all(),
        f"{name}= must hold one finite number for each of the gather's {count} {things}",
    )
    return np.broadcast_to(values, count)


def _placed(gather: Gather, grid: Grid) -> PlacedGather:
    require(isinstance(gather, Gather), "gathers= must be a list of Gather")
    has_sources = np.size(np.asarray(gather.sources, object)) > 0
    sources = _points(gather.sources, "sources", grid) if has_sources else np.zeros((0, 3))
    stations = PlacedGather.plain(sources, _points(gather.receivers, "receivers", grid))
    if callable(gather.weights):
        stations = replace(stations, weights=gather.weights)
    elif gather.weights is not None:
        stations = replace(stations, weights=_for_each(gather.weights, "weights", len(sources), "fiuc"))
    if gather.delays is not None:
        stations = replace(stations, delays=_for_each(gather.delays, "delays", len(sources), "fiu"))
    if gather.across is not None:
        require(has_sources and not grid.is_3d, "across= is for shots on a 2-D line")
        stations = replace(
            stations, across=_for_each(gather.across, "across", len(stations.receivers), "fiu", "receivers")
        )
    if gather.spacing is not None:
        stations = replace(
            stations, spacing=_for_each(gather.spacing, "spacing", 1 + grid.is_3d, "fiu", "lateral axes")
        )
        require(
            not has_sources and np.min(gather.spacing) > 0,
            "spacing= must be positive, and is for zero offset",
        )
    return stations


class _ShotPoints(NamedTuple):
    """Shots whose receivers are their `spreads`, one for all or one for each, moved by their `shifts`."""

    sources: Array
    spreads: Array
    shifts: Array

    @classmethod
    def of(cls, shots: Shots, grid: Grid) -> "_ShotPoints":
        sources = _points(shots.sources, "sources", grid)
        spreads = _points(shots.receivers, "receivers", grid, most_axes=3)
        spreads = spreads if spreads.ndim == 3 else spreads[None]
        require(
            len(spreads) in (1, len(sources)),
            f"there are {len(sources)} sources, but receivers for {len(spreads)} shots",
        )
        return cls(sources, spreads, sources * (0, shots.relative, shots.relative))

    def gather(self, number: int) -> PlacedGather:
        receivers = self.spreads[number % len(self.spreads)] + self.shifts[number]
        return PlacedGather.plain(self.sources[number : number + 1], receivers)


def unchecked(acquisition: Acquisition, grid: Grid) -> Iterator[PlacedGather]:
    """Its gathers, whether they lie in the model or not."""
    geometry = acquisition.geometry
    assert not isinstance(geometry, Section)
    if isinstance(geometry, Shots):
        return map(_ShotPoints.of(geometry, grid).gather, range(len(acquisition)))
    return (_placed(gather, grid) for gather in geometry)


def inside(grid: Grid, points: Array) -> Array:
    found = grid.z.covers(points[..., Z]) & grid.x.covers(points[..., X])
    return found & grid.y.covers(points[..., Y]) if grid.is_3d else found


def indices(grid: Grid, points: Array) -> Array:
    """Fractional samples. Depths within half a cell of the top or bottom move onto it."""
    found = np.zeros(points.shape)
    found[..., Z] = grid.z.index(points[..., Z]).clip(0, grid.z.n - 1)
    found[..., X] = grid.x.index(points[..., X])
    if grid.is_3d:
        found[..., Y] = grid.y.index(points[..., Y])
    return found


def window_around(grid: Grid, corners: Array, aperture: float) -> Window:
    """The samples within `aperture` of the box between these fractional samples."""

    def span(axis: Axis, along: Array) -> slice:
        reach = min(aperture / abs(axis.d), axis.n) + 1
        return slice(max(math.floor(along.min() - reach), 0), min(math.ceil(along.max() + reach) + 1, axis.n))

    return Window(span(grid.y, corners[:, Y]), span(grid.x, corners[:, X]))


def ends(grid: Grid, stations: PlacedGather) -> Array:
    """The two corners of the box around the sources, and then around the receivers, in fractional samples."""
    live = stations.receivers[~np.isnan(stations.receivers[:, X])]
    groups = stations.sources, live if len(live) else stations.sources
    corners = indices(
        grid, np.array([[how(points, axis=0) for how in (np.min, np.max)] for points in groups])
    )
    return np.sort(corners, axis=1).reshape(4, 3)  # An axis may run backwards.


def windows_of_midpoints(
    grid: Grid, ends: Array, reaches: list[float], granule: float
) -> dict[float, Window]:
    """For each reach: a gather's `ends`, and all within that reach of a midpoint between them.

    The edges lie on multiples of `granule`, so that neighbouring shots have the same windows.
    """

    def span(axis: Axis, at: int, reach: float) -> slice:
        first_source, last_source, first_receiver, last_receiver = ends[:, at].tolist()
        samples, unit = min(reach / abs(axis.d), axis.n), max(round(granule / abs(axis.d)), 1)
        low = min((first_source + first_receiver) / 2 - samples, first_source - unit, first_receiver - unit)
        high = max((last_source + last_receiver) / 2 + samples, last_source + unit, last_receiver + unit)
        start, stop = math.floor((low - 1) / unit) * unit, math.ceil((high + 2) / unit) * unit
        return slice(max(start, 0), min(stop, axis.n))

    return {reach: Window(span(grid.y, Y, reach), span(grid.x, X, reach)) for reach in reaches}


def box(grid: Grid, *groups: Array) -> Array:
    """The two corners, in fractional samples, between which all these points lie."""
    points = np.concatenate(groups)
    return indices(grid, np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)]))


def room_beside(grid: Grid, places: Array) -> Array:
    """The distance from these fractional samples to the model's edges, as (y or x, first or last edge)."""
    room = np.full((2, 2), np.inf)
    for at, axis in (Y, grid.y), (X, grid.x):
        if axis.n > 1:
            room[at - Y] = abs(axis.d) * np.array([places[:, at].min(), axis.n - 1 - places[:, at].max()])
    return room


def nearest_values(layers: Array, places: Array) -> Array:
    """A field of the model, at these fractional samples."""
    y, x = (np.rint(places[:, at]).astype(int).clip(0, layers.shape[at] - 1) for at in (Y, X))
    return layers[places[:, Z].astype(int), y, x]


def window(grid: Grid, stations: PlacedGather, aperture: float) -> Window:
    return window_around(grid, box(grid, stations.sources, stations.receivers), aperture)


def _describe(grid: Grid, point: Array) -> str:
    where = ", ".join(f"{name}={point['zyx'.index(name)]:.10g}" for name in grid.named)
    extents = ", ".join(f"{name} {axis.extent}" for name, axis in grid.named.items())
    return f"{where}, outside the model ({extents})"


def _on_model(axis: Axis | None, model: Axis, name: str) -> Axis:
    if axis is None or (model.n == 1 and name == "y" and axis.n == 1):
        return model
    require(
        model.covers(axis.o) and model.covers(axis.last) and axis.d,
        f"the data ({name} {axis.extent}) reach outside the model ({name} {model.extent}); "
        "check origins and units, and that the model is (z, x); or window the data",
    )
    if axis.n == 1:
        return replace(axis, d=model.d)
    crowded = f"the traces are {abs(axis.d):g} apart in {name}, the model's {abs(model.d):g}; check the units"
    require(abs(model.d / axis.d) < _MOST_TRACES_IN_A_CELL, crowded)
    if axis.n * abs(axis.d) < abs(model.d):
        warn(crowded)
    return axis


def section_axes(section: Section, grid: Grid) -> tuple[Axis, Axis]:
    """(y, x), checked against the model."""
    return _on_model(section.y, grid.y, "y"), _on_model(section.x, grid.x, "x")


class PlacedSurvey:
    """The gathers of an acquisition. Each is placed when it is asked for, so that none has to be kept."""

    def __init__(
        self, acquisition: Acquisition, grid: Grid, offsets: tuple[float, float] = (0, math.inf)
    ) -> None:
        self._offsets = offsets
        self.grid, self.wavelet, self._geometry = grid, acquisition.wavelet, acquisition.geometry
        self._shots = _ShotPoints.of(self._geometry, grid) if isinstance(self._geometry, Shots) else None
        self._count = len(acquisition)
        self._shares: tuple[Array, Array] | None = None
        self.sizes, self._boxes = np.zeros(self._count, int), np.zeros((self._count, 2, 3))
        self.most_sources, self.delays, self.has_filters = 0, (0.0, 0.0), False
        self.is_crooked = False
        self.shallowest = np.full(2, math.inf)  # The depths of a source and of a receiver.
        self._inspect()

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[PlacedGather]:
        return (self[number] for number in range(self._count))

    def __getitem__(self, number: int) -> PlacedGather:
        stations = self._placed(number)
        if self._shares is not None:
            shares, slopes = self._shares
            stations = replace(stations, share=float(shares[number]), slopes=slopes[number : number + 1])
        if self._offsets == (0, math.inf) or not len(stations.sources):
            return stations
        wanted = (stations.offsets >= self._offsets[0]) & (stations.offsets <= self._offsets[1])
        return replace(stations, receivers=np.where(wanted[:, None], stations.receivers, np.nan))

    def weigh(self, shares: Array, slopes: Array) -> None:
        """Give each gather its `share` and its `slopes`."""
        self._shares = shares, slopes

    def _placed(self, number: int) -> PlacedGather:
        if self._shots:
            return self._shots.gather(number)
        assert not isinstance(self._geometry, Section | Shots)
        return _placed(self._geometry[number], self.grid)

    def _inspect(self) -> None:
        grid, lost, in_range, example, fewest_sources = self.grid, 0, 0, "", math.inf
        for number, stations in enumerate(self):
            self.sizes[number], self._boxes[number] = (
                len(stations.receivers),
                box(grid, stations.sources, stations.receivers),
            )
            self.most_sources = max(self.most_sources, len(stations.sources))
            fewest_sources = min(fewest_sources, len(stations.sources))
            self.is_crooked |= stations.across is not None
            self.delays = (
                stations.delays.min(initial=self.delays[0]),
                stations.delays.max(initial=self.delays[1]),
            )
            self.has_filters |= callable(stations.weights)
            for source in stations.sources[~inside(grid, stations.sources)]:
                raise OnewayError(f"shot {number} is at {_describe(grid, source)}; {_REMEDY}")
            wanted = stations.receivers[~np.isnan(stations.receivers[:, X])]
            outside, in_range = wanted[~inside(grid, wanted)], in_range + len(wanted)
            depths = stations.sources[:, Z].min(initial=math.inf), wanted[:, Z].min(initial=math.inf)
            self.shallowest = np.minimum(self.shallowest, depths)
            if len(outside):
                lost, example = lost + len(outside), example or _describe(grid, outside[0])
                require(
                    len(outside) == 1 or len(outside) < len(stations.receivers) or not len(stations.sources),
                    f"shot {number} has all its receivers as at {_describe(grid, outside[0])}; {_REMEDY}",
                )
        require(fewest_sources or not self.most_sources, "either all gathers have sources=, or none has")
        require(not self.most_sources or self.wavelet, "gathers with sources need wavelet=")
        require(in_range, "no trace has an offset from hmin= to hmax=")
        require(lost < in_range, f"every receiver is placed as at {example}; {_REMEDY}")
        if lost:
            warn(f"{lost} of {self.sizes.sum()} traces are left out; the first is at {example}")

    @property
    def station_bytes(self) -> tuple[float, float]:
        """The memory that the stations' places take, and the most that it took to find them."""
        held = _BYTES_PER_GATHER * self._count
        if isinstance(self._geometry, SortedGathers):
            return held + self._geometry.nbytes, self._geometry.peak
        return held + (2 * self._shots.spreads.nbytes if self._shots else 0), 0

    @property
    def deepest_level(self) -> int:
        """The first that lies at or below every station."""
        return math.ceil(self._boxes[:, 1, Z].max())

    @property
    def longest_spread(self) -> float:
        """The diagonal, on the map, of the largest box around a gather's stations."""
        sides = np.ptp(self._boxes, axis=1)[:, [Y, X]] * (self.grid.y.d, self.grid.x.d)
        return float(np.hypot(*sides.T).max())

    @property
    def least_room(self) -> Array:
        return room_beside(self.grid, self._boxes.reshape(-1, 3))

    def widest_window(self, aperture: float) -> tuple[int, int]:
        ny, nx = np.max([window_around(self.grid, one, aperture).shape for one in self._boxes], axis=0)
        return int(ny), int(nx)

    @property
    def regular_points(self) -> tuple[Array, Array, Array] | None:
        """The sources, the spreads and each shot's shift of its spread, for a survey given as `Shots`."""
        return self._shots and (self._shots.sources, self._shots.spreads, self._shots.shifts)
