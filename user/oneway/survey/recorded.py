"""The stations that a file's axes, its trace headers or files of coordinates describe.

Each of the three yields points in the model's coordinates, and `placed.PlacedSurvey` puts those on its grid.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.earth.header import ModelHeader
from oneway.errors import require, warn
from oneway.io.dataset import Dataset
from oneway.io.segy.header_tables import TraceHeaders, require_room_for_table
from oneway.survey import axis_labels, placement, sensors, table_units, trace_lists
from oneway.survey.data_axes import DataAxes
from oneway.survey.gathers import Gather, Section, Shots, Stations
from oneway.survey.station_keys import StationKeys
from oneway.survey.wavelets import Source

CoordinateFiles = tuple[Dataset | None, Dataset | None]  # sou= and rec=.

_BYTES_TO_LIST = 240  # For each trace that has its own point in both, until they are sorted.


class Recorded(NamedTuple):
    """A file's stations, and how its traces belong to them."""

    geometry: Sequence[Gather] | Section | Shots
    data: DataAxes
    order: trace_lists.TraceOrder | None = None  # If the file's traces are not in the geometry's order.
    frame: MapFrame | None = None  # For the image of a model that has no place on the map.
    headers: TraceHeaders | None = None
    depth: float | None = None  # Of zero-offset traces whose geometry does not hold it.
    component: str | None = None  # If the headers name one.
    inline: sensors.Inline | None = None  # For converted waves, where the survey lies on the map.


def _listed(file: Dataset | None, model: ModelHeader, count: int | None) -> Array | None:
    """Points with their coordinates on the last axis. In 2-D a file may also list x alone."""
    if file is None:
        return None
    require(file.dtype.kind != "c", f"{file.name} is complex, but must hold coordinates")
    values = file.values.astype(float) * model.factor(file.unit, file.name)
    bare = values.shape[-1] > 3 or (values.ndim == 1 and (not file.states("n", 2) or values.size == count))
    bare = bare and file.axis(1).label != "Coordinate"
    points = values[..., None] if bare and not model.grid.is_3d else np.atleast_2d(values)
    return _on_model(points, file.frame, model, file.name)


def _on_model(points: Array, frame: MapFrame | None, model: ModelHeader, name: str) -> Array:
    """From the coordinates of a file with this frame."""
    lateral = 1 + model.grid.is_3d
    if frame is None or model.frame is None or points.shape[-1] < lateral:
        return points
    plane = np.zeros((*points.shape[:-1], 2))
    plane[..., :lateral] = points[..., :lateral]
    plane = placement.to_model(model, frame, plane, name)
    placement.report_distance(model, plane[..., 1], name)
    return np.concatenate([plane[..., :lateral], points[..., lateral:]], axis=-1)


def _regular(axes: list[Axis], model: ModelHeader) -> Array:
    memory.require_room(64 * math.prod(axis.n for axis in axes), "the geometry", "check the data's n2 to n5")
    grids = np.meshgrid(*(model.length(axis, "the data").coordinates for axis in axes))
    return np.stack([grid.ravel() for grid in grids], axis=-1)


def _at_depth(keys: StationKeys, points: Array, station: str, model: ModelHeader) -> Array:
    depth = keys.depth(station)
    if points.shape[-1] != 1 + model.grid.is_3d:
        keys.warn_of_depth(station)
    elif depth is not None:
        return np.concatenate([points, np.full_like(points[..., :1], depth)], axis=-1)
    return points


def _one_for_each_trace(
    keys: StationKeys, model: ModelHeader, sources: Array, receivers: Array
) -> trace_lists.TraceList:
    peak = _BYTES_TO_LIST * math.prod(sources.shape[:-1])
    require_room_for_table("sou= and rec=", peak // _BYTES_TO_LIST, peak)
    points = []
    for station, listed in (("g", receivers), ("s", sources)):
        given = _at_depth(keys, listed.reshape(-1, listed.shape[-1]), station, model)
        full = np.tile([0, 0, model.grid.z.o], (len(given), 1)).astype(float)
        columns = [0, 1, 2] if model.grid.is_3d else [0, 2]
        require(
            0 <= len(columns) - given.shape[1] <= 1,
            f"points of {given.shape[1]} coordinates do not suit a {len(columns)}-D model",
        )
        full[:, columns[: given.shape[1]]] = given
        points.append(Stations.listed(full))
    return trace_lists.TraceList(points[0], points[1], np.ones(len(given), bool), peak=peak)


def _sorted(model: ModelHeader, traces: trace_lists.TraceList, data: DataAxes) -> Recorded:
    order = trace_lists.TraceOrder(traces, model, data.time)
    return Recorded(order.gathers, data, order, traces.frame)


def _require_no_more(axes: list[Axis], lateral: int) -> None:
    require(
        all(axis.n == 1 for axis in axes),
        f"the data have too many axes for a {lateral + 1}-D model: shots are (t, offset, shot) in 2-D, "
        "and (t, hx, hy, sx, sy) for sfsplit3d, sfkirchtable and sfpspi in 3-D",
    )


def _other_gathers(keys: StationKeys, model: ModelHeader, data: DataAxes) -> Recorded:
    """Data whose labels name CMP gathers, common-offset sections or receiver gathers. They are sorted."""
    lateral = 1 + model.grid.is_3d
    _require_no_more(data.axes[1 + 2 * lateral :], lateral)
    memory.require_room(256 * data.traces, "the geometry", "check the data's n2 to n5")
    axes = [model.length(axis, "the data") for axis in data.axes[1 : 1 + 2 * lateral]]
    sources, receivers = (
        _on_model(points, data.frame, model, "the data")
        for points in axis_labels.stations(axes[:lateral], axes[lateral:])
    )
    listed = _sorted(model, _one_for_each_trace(keys, model, sources, receivers), data)
    return listed._replace(frame=data.frame, inline=sensors.of_axes(data.frame))


def _shots(
    keys: StationKeys,
    model: ModelHeader,
    data: DataAxes,
    wavelet: Source,
    files: CoordinateFiles,
    fixed: bool,
) -> Recorded:
    """Unless the data's axes are `fixed`, coordinate files replace them."""
    require(
        keys.topo is None, "topo= is for zero offset; shots take their depths from sou= and rec=, or tfile="
    )
    sou, rec = files
    lateral, axes = 1 + model.grid.is_3d, data.axes[1:]
    receivers = _listed(rec, model, axes[0].n)
    split = 1 if receivers is not None and fixed and axes[0].n == receivers.shape[-2] else lateral
    receiver_axes, shot_axes = axes[:split], axes[split:]
    if not any(files) and not axis_labels.are_shot_gathers(receiver_axes, shot_axes[:lateral]):
        if keys.absolute is None:
            return _other_gathers(keys, model, data)
        warn(
            f'with absolute=, the data\'s axes "{axes[0].label}" and "{shot_axes[0].label}" are taken for '
            f"{'receivers' if keys.absolute else 'offsets'} and shots; leave it out to follow their labels"
        )
    sources = _listed(sou, model, math.prod(axis.n for axis in shot_axes))
    if sources is not None and receivers is not None and fixed and keys.absolute is not False:
        counts = {math.prod(points.shape[:-1]) for points in (sources, receivers)}
        if counts == {axes[0].n} == {data.traces} and data.traces > 1:
            return _sorted(model, _one_for_each_trace(keys, model, sources, receivers), data)
    if sources is None:
        _require_no_more(shot_axes[lateral:], lateral)
        sources = _regular(shot_axes[:lateral], model)
    elif not fixed:
        shot_axes = [Axis(math.prod(sources.shape[:-1]), label="Shot")]
    if receivers is None:
        receivers = _regular(receiver_axes if keys.absolute else axis_labels.as_offsets(receiver_axes), model)
    elif not fixed:
        receiver_axes = [Axis(receivers.shape[-2], label="Receiver")]

    absolute = keys.absolute
    if absolute is None:
        absolute = rec is not None or axis_labels.role(axes[0]) == axis_labels.RECEIVER
    sources, receivers = sources.reshape(-1, sources.shape[-1]), receivers.reshape(-1, *receivers.shape[-2:])
    if not any(files) and data.frame is not None and model.frame is not None:
        receivers = _on_model(
            receivers if absolute else receivers + sources[:, None], data.frame, model, "the data"
        )
        sources, absolute = _on_model(sources, data.frame, model, "the data"), True
    sources, receivers = _at_depth(keys, sources, "s", model), _at_depth(keys, receivers, "g", model)
    data = data._replace(axes=[data.axes[0], *receiver_axes, *shot_axes])
    per_shot, listed = math.prod(axis.n for axis in receiver_axes), receivers.shape[1]
    require(
        (listed, len(sources) * listed) == (per_shot, data.traces),
        f"the coordinates are for {len(sources)} shots of {listed} receivers, but the data hold "
        f"{data.traces // per_shot} shots of {per_shot} traces; check sou= and rec=",
    )
    inline = sensors.of_axes(data.frame if rec is None else rec.frame)
    return Recorded(Shots(sources, receivers, wavelet, not absolute), data, frame=data.frame, inline=inline)


def _section_axes(model: ModelHeader, data: DataAxes) -> tuple[Axis, Axis]:
    """The lateral axes (x, y) of zero-offset data, in the model's unit."""
    x, y, *more = [*data.axes[1:], Axis(1)]
    require(
        all(axis.n == 1 for axis in more), "zero-offset data have at most 3 axes; for shots, give mode=shot"
    )
    require(
        y.n == 1 or model.grid.is_3d,
        "the data are 3-D, but the model is 2-D: shots need mode=shot, and a cube needs a 3-D model "
        "and sfsplit3d, sfkirchtable or sfpspi",
    )
    has_y = model.grid.is_3d or data.frame
    return model.length(x, "the data"), model.length(y, "the data") if has_y else Axis(1)


def _is_transposed(model: ModelHeader, data: DataAxes) -> bool:
    """Without a map, the labels alone tell that one of the two files has y as its faster axis."""
    labels = {data.axes[1].label.lower(), model.axes[1].label.lower()}
    return model.grid.is_3d and not (data.frame and model.frame) and labels == {"x", "y"}


def _zero_offset(keys: StationKeys, model: ModelHeader, data: DataAxes) -> Recorded:
    (x, y), lateral = _section_axes(model, data), len(model.grid.named) - 1
    axis_labels.warn_unless_section([x, y])
    found = placement.section_or_points(model, data.frame, x, y)
    if not isinstance(found, Section):
        spacing = placement.cell(found, x, y, model.grid.is_3d)
    elif _is_transposed(model, data):
        found = np.stack(np.meshgrid(x.coordinates, y.coordinates)[::-1], axis=-1).reshape(-1, 2)
        spacing = abs(y.d), abs(x.d)
    elif keys.topo:
        x, y = found.x or x, found.y or Axis(1)
        found = np.stack(np.meshgrid(x.coordinates, y.coordinates), axis=-1).reshape(-1, 2)
        spacing = (abs(x.d), abs(y.d))[:lateral]
    else:
        return Recorded(found, data, frame=data.frame, depth=keys.rz)
    points = found[:, :lateral]
    if keys.topo:
        points = np.column_stack([points, placement.ground(keys, model, points)])
    return Recorded([Gather(points, spacing=spacing)], data, depth=keys.rz)


def _from_headers(
    keys: StationKeys,
    model: ModelHeader,
    data: DataAxes,
    headers: TraceHeaders,
    has_shots: bool,
    are_converted: bool,
) -> Recorded:
    require(not (keys.topo and has_shots), "topo= is for zero offset")
    geometry = headers.geometry(keys.coordinates, keys.flags, keys.component)
    if are_converted and len(geometry.components) > 1:
        horizontal = next((name for name in ("inline", "radial") if name in geometry.components), None)
        del geometry  # So that two are never held at once.
        geometry = headers.geometry(keys.coordinates, keys.flags, horizontal)
    geometry.require_one_component()
    geometry.warn_of_repeats()
    table_units.assume(geometry, model)
    traces = trace_lists.from_table(keys, model, geometry, has_shots, data.time, headers.whole_survey)
    component = next(iter(geometry.components), None)
    inline = sensors.of_receiver_lines(geometry, headers["tracf"]) if are_converted and has_shots else None
    del geometry  # Sorting needs the room of its columns.
    return _sorted(model, traces, data)._replace(component=component, inline=inline)


def read(
    file: Dataset,
    model: ModelHeader,
    wavelet: Source | None,
    keys: StationKeys,
    files: CoordinateFiles,
    resize: bool,
    are_converted: bool = False,
) -> Recorded:
    """Shots if there is a wavelet, and else zero offset.

    Of several components, converted waves take a horizontal one.
    """
    headers, has_shots = file.headers, wavelet is not None
    require(file.shape[-1] > 1 or resize, f"{file.name} has one sample on axis 1, which must be time")
    require(not (headers and any(files)), "give either tfile=, or sou= and rec=")
    require(has_shots or not any(files), "sou= and rec= describe shots, which need their wavelet")
    keys.warn_of_unused(
        {"tfile=": headers, "shots": has_shots, "shots without tfile=": has_shots and not headers}
    )
    data = DataAxes.of(file, need_steps=not (headers or any(files)))
    if headers is not None:
        return _from_headers(keys, model, data, headers, has_shots, are_converted)._replace(headers=headers)
    if wavelet is None:
        return _zero_offset(keys, model, data)
    return _shots(keys, model, data, wavelet, files, fixed=not resize)
