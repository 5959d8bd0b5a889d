"""Data that are a plain list of traces in any order, with a place for each."""

import functools
import math
from collections.abc import Iterator, Sequence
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
from oneway.io.segy.trace_geometry import TraceGeometry
from oneway.survey import placement
from oneway.survey.gathers import Gather
from oneway.survey.station_keys import StationKeys


@dataclass(frozen=True, eq=False)
class TraceList:
    """Points are (x, y, z) in the model's coordinates, where in 2-D y is the distance from its line.

    Zero offset has no `sources`. `delays` are the traces' own starting times, after that of the file's axis.
    """

    receivers: Array
    sources: Array | None
    used: Array
    delays: Array | None = None
    frame: MapFrame | None = None


def _depths(
    keys: StationKeys, model: ModelHeader, geometry: TraceGeometry, station: str, on_datum: bool
) -> Array:
    forced = keys.depth(station)
    if forced is not None:
        return np.broadcast_to(forced, geometry.count)
    if on_datum:
        depths = placement.depths_in_model_unit(model, geometry.datum_depths(station), geometry.depth_unit)
        return -depths if keys.elevations == "down" else depths
    if not geometry.has_depths:
        if model.grid.z.o and station == "g":
            place = "at depth 0" if model.grid.z.covers(0) else "at the top of the model"
            warn(f"{geometry.name} holds no elevations, so the stations are put {place}; sz= and rz= decide")
        return np.broadcast_to(0.0 if model.grid.z.covers(0) else model.grid.z.o, geometry.count)
    depths = placement.depths_in_model_unit(model, geometry.depths(station), geometry.depth_unit)
    if keys.elevations == "down":
        buried = (
            placement.depths_in_model_unit(model, geometry.burial(), geometry.depth_unit)
            if station == "s"
            else 0
        )
        return 2 * buried - depths
    return depths


def from_table(
    keys: StationKeys, model: ModelHeader, geometry: TraceGeometry, shots: bool, time: Axis
) -> TraceList:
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
    places = [geometry.places("g"), geometry.places("s")] if shots else [geometry.midpoints()]
    some = np.concatenate([one[live][:: max(geometry.count // 10**5, 1)] for one in places])
    frame = placement.frame_for(model, some, geometry.unit, geometry.centre, name)
    on_datum, points = keys.datum, []
    if on_datum is None:
        on_datum = keys.rz is None and not keys.topo and geometry.is_on_datum(is_stack=not shots)
        if on_datum:
            warn(
                f"the traces of {name} are taken to lie on its datum, "
                "by its statics and datum elevations; datum=n puts them on the ground"
            )
    for station in "gs"[: len(places)]:
        lateral = frame.from_map(frame.adopt(places.pop(0), geometry.unit, geometry.centre, name))
        points.append(np.column_stack([lateral, _depths(keys, model, geometry, station, on_datum)]))
    placement.report_distance(model, np.concatenate([one[live, 1] for one in points]), name)

    if not shots:
        if geometry.is_prestack:
            warn(
                f"the traces of {name} differ in offset, but are taken for zero offset; for shots, "
                "give mode=shot"
            )
        source_words, receiver_word = (("sdel",), "gdel") if on_datum else (("selev", "sdepth"), "gelev")
        if keys.topo:
            points[0][:, 2] = placement.ground(keys, model, points[0][:, : 1 + model.grid.is_3d])
        elif keys.rz is None and any(geometry.columns[word].any() for word in source_words):
            share = 0.5 if geometry.columns[receiver_word].any() else 1.0
            points[0][:, 2] += share * (_depths(keys, model, geometry, "s", on_datum) - points[0][:, 2])

    stated = np.unique(geometry.columns["dt"][live] % 2**16)
    if np.count_nonzero(stated) > 1:
        warn(
            f"the traces of {name} state several intervals, but all are taken at the data's; "
            "sfowconvert resamples them"
        )
    delays, raw = geometry.delays() / 1e3, geometry.columns["delrt"][0] / 1e3
    if raw != delays[0] and math.isclose(time.o, raw, rel_tol=1e-5):
        warn(
            f"the data start at {raw:g} s, but the time scalar in {name} makes that {delays[0]:g} s, "
            "which is used"
        )
        delays = delays - time.o
    else:
        delays = delays - delays[0]
    return TraceList(
        points[0], points[1] if shots else None, live, delays if delays[live].any() else None, frame
    )


class _Gathers(Sequence[Gather]):
    """Made when they are asked for, so that a survey of millions of traces stays a few columns."""

    def __init__(self, traces: TraceList, order: Array, is_3d: bool) -> None:
        assert traces.sources is not None
        self._receivers, self._sources, self._order = traces.receivers, traces.sources, order
        changes = np.any([np.diff(self._sources[order, at]) for at in range(3)], axis=0)
        self._starts, self._is_3d = np.array([0, *(np.flatnonzero(changes) + 1), len(order)]), is_3d

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, number: Any) -> Any:
        traces = self._order[self._starts[number] : self._starts[number + 1]]
        receivers, source = self._receivers[traces], self._sources[traces[:1]]
        if self._is_3d:
            return Gather(receivers, source)
        return Gather(receivers[:, ::2], source[:, ::2], across=receivers[:, 1] - source[0, 1])


def _within_model(model: ModelHeader, traces: TraceList) -> Array:
    """The numbers of the traces that can be used."""
    grid, kept = model.grid, traces.used.copy()
    stations = {"source": traces.sources, "receiver": traces.receivers}
    for given in (one for one in stations.values() if one is not None):
        kept &= grid.x.covers(given[:, 0]) & (grid.y.covers(given[:, 1]) | (not grid.is_3d))
    if (lost := int((traces.used & ~kept).sum())) > 0:
        x, y = traces.receivers[traces.used, :2].T
        where = f"the receivers have x {x.min():.10g} to {x.max():.10g}, and the model {grid.x.extent}"
        if grid.is_3d:
            where += f"; they have y {y.min():.10g} to {y.max():.10g}, and it {grid.y.extent}"
        require(
            kept.any(),
            f"every trace has a station beside the model: {where}; check their units and places on the map",
        )
        warn(
            f"{lost} of {traces.used.sum()} traces have a station beside the model, and are left out: {where}"
        )
    for name, points in stations.items():
        if points is not None and not grid.z.covers(points[kept, 2]).all():
            require(
                False,
                f"the {name}s lie at depths {points[kept, 2].min():.6g} to {points[kept, 2].max():.6g}, "
                "but the model has "
                f"{grid.z.extent}; extend it with sfowvel, "
                "or give elevations=down if the headers hold depths, or sz= and rz=",
            )
    return np.flatnonzero(kept)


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
            self.gathers = [Gather(traces.receivers[self._order, :: 1 if model.grid.is_3d else 2])]
        else:
            self._order = self._order[np.lexsort([traces.sources[self._order, at] for at in (2, 1, 0)])]
            self.gathers = _Gathers(traces, self._order, model.grid.is_3d)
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
        pick, position = file.picker(rising=not (np.diff(self._order) < 0).any(), scratch=scratch), 0
        shifts = self._shifts if file.shape[-1] > 1 else None

        def read(count: int) -> Array:
            nonlocal position
            position += count
            return _in_order(pick, self._order, shifts, self._length, np.arange(position - count, position))

        return read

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
