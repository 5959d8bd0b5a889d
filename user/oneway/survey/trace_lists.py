"""Data that are a plain list of traces in any order, with a place for each."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.core.sampling import read_between, read_between_transposed
from oneway.core.shared_files import SharedFiles
from oneway.core.storage import TraceStore
from oneway.earth.header import ModelHeader
from oneway.errors import require, warn
from oneway.io.dataset import Dataset
from oneway.io.segy import survey_lines
from oneway.io.segy.header_tables import require_room_for_table
from oneway.io.segy.trace_geometry import TraceGeometry
from oneway.survey import placement
from oneway.survey.gathers import Gather, Stations, distinct_rows, index_type
from oneway.survey.station_keys import StationKeys

# Upper bounds on bytes: for each trace, and for each distinct point. The samples by which the line and the
# datum are found take up to 40 MB more, which is the room of LLVM, not yet loaded.
_TO_PLACE, _TO_PLACE_A_STACK, _TO_DELAY, _TO_SORT = 28, 200, 48, 44
_POINT, _TO_CHECK_A_POINT, _TO_SORT_A_SOURCE = 24, 32, 64


@dataclass(frozen=True, eq=False)
class TraceList:
    """Points are (x, y, z) in the model's coordinates, where in 2-D y is the distance from its line.

    Zero offset has no `sources`. `delays` are the traces' own starting times, after that of the file's axis.
    `peak` bounds the bytes that it takes to make the list and to sort it.
    """

    receivers: Stations
    sources: Stations | None
    used: Array
    delays: Array | None = None
    frame: MapFrame | None = None
    peak: float = 0


class _Budget:
    """The memory for placing and sorting a table's traces. It refuses as soon as that is known to lack."""

    def __init__(self, geometry: TraceGeometry, model: ModelHeader, shots: bool) -> None:
        self._name, self._count = geometry.name, geometry.count
        self._model = 4 * math.prod(model.grid.shape)
        self._columns = sum(column.nbytes for column in geometry.columns.values() if column.strides[0])
        self._to_place = _TO_PLACE if shots else _TO_PLACE_A_STACK
        self._to_delay = _TO_DELAY * _delays_vary(geometry)
        self._points = {"g": 0.0, "s": 0.0}
        self.foresee("g", 0)

    def foresee(self, station: str, points: float) -> None:
        """So many distinct points are expected of the sources "s" or the receivers "g"."""
        self._points[station] = points
        placing = self._columns + self._count * self._to_place
        sorting = self._count * _TO_SORT + self._points["s"] * _TO_SORT_A_SOURCE
        self.peak = max(placing, sorting) + self._count * self._to_delay + self._model
        self.peak += sum(self._points.values()) * (_POINT + _TO_CHECK_A_POINT)
        require_room_for_table(self._name, self._count, self.peak)


def _delays_vary(geometry: TraceGeometry) -> bool:
    return any(np.ptp(geometry.columns[word]) for word in ("delrt", "tscalar"))


def _depths(
    keys: StationKeys, model: ModelHeader, geometry: TraceGeometry, station: str, on_datum: bool
) -> Callable[[TraceGeometry], Array]:
    """The function that gives the stations' depths, for any part of the survey."""
    level = keys.depth(station)
    if level is None and not (on_datum or geometry.has_depths):
        if model.grid.z.o and station == "g":
            place = "at depth 0" if model.grid.z.covers(0) else "at the top of the model"
            warn(f"{geometry.name} holds no elevations, so the stations are put {place}; sz= and rz= decide")
        level = 0.0 if model.grid.z.covers(0) else model.grid.z.o

    def converted(depths: Array) -> Array:
        return placement.depths_in_model_unit(model, depths, geometry.depth_unit)

    def depths_of(part: TraceGeometry) -> Array:
        if level is not None:
            return np.broadcast_to(level, part.count)
        depths = converted(part.datum_depths(station) if on_datum else part.depths(station))
        if keys.elevations != "down":
            return depths
        return -depths if on_datum else 2 * (converted(part.burial()) if station == "s" else 0) - depths

    return depths_of


def _is_on_datum(keys: StationKeys, geometry: TraceGeometry, shots: bool) -> bool:
    if keys.datum is not None or keys.rz is not None or keys.topo:
        return bool(keys.datum)
    judged = geometry.part(geometry.some_live())
    if on_datum := judged.is_on_datum(is_stack=not shots):
        warn(
            f"the traces of {geometry.name} are taken to lie on its datum, "
            "by its statics and datum elevations; datum=n puts them on the ground"
        )
    return on_datum


def _delays(geometry: TraceGeometry, time: Axis) -> Array | None:
    """Each trace's start after that of the data's axis, unless all are zero."""
    name, live = geometry.name, geometry.live
    stated = np.unique(geometry.columns["dt"][live] % 2**16)
    if np.count_nonzero(stated) > 1:
        warn(
            f"the traces of {name} state several intervals, but all are taken at the data's; "
            "sfowconvert resamples them"
        )
    delays = (geometry if _delays_vary(geometry) else geometry.part(slice(1))).delays() / 1e3
    raw, start = geometry.columns["delrt"][0] / 1e3, delays[0]
    if raw != start and math.isclose(time.o, raw, rel_tol=1e-5):
        warn(
            f"the data start at {raw:g} s, but the time scalar in {name} makes that {start:g} s, "
            "which is used"
        )
        start = time.o
    delays = np.broadcast_to(delays - start, geometry.count)
    return delays if delays.any(where=live) else None


def _points(frame: MapFrame, geometry: TraceGeometry, places: Array, depths: Array) -> Array:
    lateral = frame.from_map(frame.adopt(places, geometry.unit, geometry.centre, geometry.name))
    return np.column_stack([lateral, depths])


def _stacked_points(
    keys: StationKeys, model: ModelHeader, geometry: TraceGeometry, frame: MapFrame, on_datum: bool
) -> Array:
    depths = _depths(keys, model, geometry, "g", on_datum)(geometry)
    points = _points(frame, geometry, geometry.midpoints(), depths)
    placement.report_distance(model, points[geometry.live, 1], geometry.name)
    if geometry.is_prestack:
        warn(
            f"the traces of {geometry.name} differ in offset, but are taken for zero offset; for shots, "
            "give mode=shot"
        )
    source_words, receiver_word = (("sdel",), "gdel") if on_datum else (("selev", "sdepth"), "gelev")
    if keys.topo:
        points[:, 2] = placement.ground(keys, model, points[:, : 1 + model.grid.is_3d])
    elif keys.rz is None and any(geometry.columns[word].any() for word in source_words):
        share = 0.5 if geometry.columns[receiver_word].any() else 1.0
        points[:, 2] += share * (_depths(keys, model, geometry, "s", on_datum)(geometry) - points[:, 2])
    return points


def _report_distance(model: ModelHeader, groups: list[Stations], live: Array, name: str) -> None:
    if not model.grid.is_3d:
        counts = np.concatenate([stations.uses(live) for stations in groups])
        across = np.concatenate([stations.points[:, 1] for stations in groups])
        across[counts == 0] = 0
        placement.report_distance(model, across, name, counts)


def from_table(
    keys: StationKeys,
    model: ModelHeader,
    geometry: TraceGeometry,
    shots: bool,
    time: Axis,
    whole: survey_lines.WholeSurvey | None = None,
) -> TraceList:
    """Place the traces of a table of headers in the model.

    If the table is a part of a `whole` survey, a model that has no place on the map lies along that.
    """
    live, name = geometry.live, geometry.name
    if not live.all() and not geometry.component:
        warn(
            f"{geometry.dead.sum()} dead and {geometry.auxiliary.sum()} auxiliary traces of {name} are "
            "left out; flags=n keeps them"
        )
    require(
        any(map(geometry.has, ("s", "g", "cdp"))), f"{name} holds no coordinates; see bytes= in sfowconvert"
    )
    require(
        not shots or geometry.has("s") or geometry.has("g"),
        f"{name} holds no places of sources and receivers; for a stack, give mode=zo",
    )
    budget = _Budget(geometry, model, shots)
    some = survey_lines.some_places(geometry, shots)
    ends = whole.ends(some, shots, geometry.rounding) if whole else None
    frame = placement.frame_for(model, some if ends is None else ends, geometry.unit, geometry.centre, name)
    on_datum = _is_on_datum(keys, geometry, shots)

    def stations_of(station: str) -> Stations:
        depths_of = _depths(keys, model, geometry, station, on_datum)

        def points_of(piece: slice) -> Array:
            part = geometry.part(piece)
            return _points(frame, part, part.places(station), depths_of(part))

        return Stations.gathered(points_of, geometry.count, functools.partial(budget.foresee, station))

    if shots:
        receivers, sources = stations_of("g"), stations_of("s")
        _report_distance(model, [receivers, sources], live, name)
    else:
        receivers, sources = Stations.listed(_stacked_points(keys, model, geometry, frame, on_datum)), None
    return TraceList(receivers, sources, live, _delays(geometry, time), frame, budget.peak)


class SortedGathers(Sequence[Gather]):
    """The shots of a `TraceList`, each made on demand, so that millions of traces stay a few columns.

    `order` lists the `kept` traces by their sources. `nbytes` is the memory that stays, and `peak` that of
    the `TraceList`.
    """

    def __init__(self, traces: TraceList, kept: Array, is_3d: bool) -> None:
        assert traces.sources is not None
        shots = distinct_rows(traces.sources.points)[1][traces.sources.numbers[kept]]
        self.order = kept[np.argsort(shots, kind="stable")]
        shots.sort()
        self._starts = np.concatenate([[0], np.flatnonzero(shots[1:] != shots[:-1]) + 1, [len(kept)]])
        self._receivers, self._is_3d = traces.receivers, is_3d
        self._sources = traces.sources.of(self.order[self._starts[:-1]])
        self.nbytes = sum(part.nbytes for part in (self.order, self._starts, self._sources, self._receivers))
        self.nbytes += 8 * len(kept) * (traces.delays is not None)  # The shifts of the `TraceOrder`.
        self.peak = traces.peak

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, number: Any) -> Any:
        receivers = self._receivers.of(self.order[self._starts[number] : self._starts[number + 1]])
        source = self._sources[[number]]
        if self._is_3d:
            return Gather(receivers, source)
        return Gather(receivers[:, ::2], source[:, ::2], across=receivers[:, 1] - source[0, 1])


def _within_model(model: ModelHeader, traces: TraceList) -> Array:
    """The numbers of the traces that can be used."""
    grid, kept = model.grid, traces.used.copy()
    groups = {"source": traces.sources} if traces.sources else {}
    groups["receiver"] = traces.receivers
    for points, numbers in groups.values():
        kept &= (grid.x.covers(points[:, 0]) & (grid.y.covers(points[:, 1]) | (not grid.is_3d)))[numbers]
    if (lost := int((traces.used & ~kept).sum())) > 0:
        x, y = ("{:.10g} to {:.10g}".format(*traces.receivers.extremes(traces.used, at)) for at in (0, 1))
        where = f"the receivers have x {x}, and the model {grid.x.extent}"
        if grid.is_3d:
            where += f"; they have y {y}, and it {grid.y.extent}"
        require(
            kept.any(),
            f"every trace has a station beside the model: {where}; check their units and places on the map",
        )
        warn(
            f"{lost} of {traces.used.sum()} traces have a station beside the model, and are left out: {where}"
        )
    for name, stations in groups.items():
        top, bottom = stations.extremes(kept, 2)
        require(
            grid.z.covers(top) and grid.z.covers(bottom),
            f"the {name}s lie at depths {top:.6g} to {bottom:.6g}, but the model has {grid.z.extent}; "
            "extend it with sfowvel, or give elevations=down if the headers hold depths, or sz= and rz=",
        )
    return np.flatnonzero(kept).astype(index_type(len(kept)))


def _in_order(pick: streams.Picker, order: Array, shifts: Array | None, length: int, numbers: Array) -> Array:
    """These traces of the sorted survey. With `shifts`, they are moved onto one axis of `length` samples."""
    traces = pick(order[numbers])
    for row, sample in np.argwhere(~np.isfinite(traces))[:1]:
        trace = order[numbers][row]
        require(False, f"the data hold NaN or infinity at sample {sample} of trace {trace}, counted from 0")
    return traces if shifts is None else read_between(traces, np.arange(length) - shifts[numbers, None])


class TraceOrder:
    """Brings a file's traces into the order of its `gathers` and onto one axis of `time`, and back."""

    def __init__(self, traces: TraceList, model: ModelHeader, time: Axis) -> None:
        self._count, self._nt, self._shifts = len(traces.used), time.n, None
        self._order = _within_model(model, traces)
        self.gathers: Sequence[Gather]
        if traces.sources is None:
            self.gathers = [Gather(traces.receivers.of(self._order)[:, :: 1 if model.grid.is_3d else 2])]
        else:
            self.gathers = SortedGathers(traces, self._order, model.grid.is_3d)
            self._order = self.gathers.order
        start, self._length = time.o, time.n
        if traces.delays is not None:
            delays = traces.delays[self._order]
            self._shifts = ((delays - delays.min()) / time.d).round(4)
            start, self._length = time.o + delays.min(), time.n + math.ceil(self._shifts.max())
        self.time = Axis(self._length, time.d, start)

    def _samples(self, part: slice) -> Array:
        assert self._shifts is not None
        return np.arange(self._length) - self._shifts[part, None]

    def reader(self, file: Dataset, scratch: str | None) -> streams.Reader:
        """The traces in order. A file with one value for each trace is not shifted in time."""
        pick = file.picker(rising=not (self._order[1:] < self._order[:-1]).any(), scratch=scratch)
        shifts = self._shifts if file.shape[-1] > 1 else None
        return streams.in_order(functools.partial(_in_order, pick, self._order, shifts, self._length))

    def shared(self, files: SharedFiles) -> SharedFiles:
        """The same files, with their traces numbered in order."""
        return replace(
            files, pick=functools.partial(_in_order, files.pick, self._order, self._shifts, self._length)
        )

    def unsorted(self, modelled: Iterator[Array], scratch: str | None) -> streams.Parts:
        """The transpose of `reader`. Traces that were left out are zero."""
        store, position = TraceStore(self._count, self._nt, scratch), 0
        for traces in modelled:
            part, position = slice(position, position + len(traces)), position + len(traces)
            if self._shifts is not None:
                traces = read_between_transposed(traces, self._samples(part), self._nt)
            store.write(self._order[part], traces)
        return lambda: (
            store.read(np.arange(part.start, part.stop)) for part in streams.chunks(self._count, self._nt)
        )
