"""The acquisition that a file's axes, files of coordinates or a table of trace headers describe."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oneway import memory, rsf
from oneway.acquisition import Acquisition, Gather, Section, Shots
from oneway.cli import keys, models, placement, trace_lists
from oneway.cli.data_axes import DataAxes
from oneway.errors import require
from oneway.foreign.arrangement import COUNTED
from oneway.foreign.trace_geometry import COORDINATES, TraceGeometry
from oneway.grids import Array, Axis
from oneway.maps import MapFrame
from oneway.parameters import FileName, Group, declarations, key
from oneway.rsf import datapath, frames
from oneway.wavelets import Source


@dataclass(frozen=True)
class HeaderKeys(Group):
    tfile: FileName | None = key(
        None, "Trace headers, from sfowconvert or sfsegyread. The data are then a list in any order"
    )
    flags: bool | None = key(
        None, "Leave out the traces that trid marks as dead or auxiliary; y if not given", only="tfile="
    )
    coordinates: str | None = key(
        None, "length, arcsec or degrees; the default follows counit", choices=COORDINATES, only="tfile="
    )
    elevations: str = key(
        "up",
        "up, as in the standard; or down, if gelev and selev hold depths",
        choices=("up", "down"),
        only="tfile=",
    )

    subject = "Geometry"


@dataclass(frozen=True)
class GeometryKeys(Group):
    sou: FileName | None = key(None, "Source coordinates: n1 holds x[,z], or in 3-D x,y[,z]; n2 counts shots")
    rec: FileName | None = key(None, "Receiver coordinates: n1 as in sou=; n2 counts receivers, and n3 shots")
    absolute: bool | None = key(
        None,
        "Receiver coordinates are positions, not offsets. "
        "The default is y for rec= and for an axis labelled Receiver",
        only="shots",
    )
    sz: float | None = key(
        None,
        "Depth of the sources; the default is the headers', or the top of the model",
        "model's unit",
        only="shots",
    )

    subject = "Geometry"


KEYS = declarations(GeometryKeys)
HEADER_KEYS = declarations(HeaderKeys)


class Recorded(NamedTuple):
    """With a `sorter`, the file's traces are not in the acquisition's order. `frame` is for the image."""

    acquisition: Acquisition
    data: DataAxes
    sorter: trace_lists.Sorter | None = None
    frame: MapFrame | None = None


def has_files(par: rsf.Par) -> bool:
    return bool(par.string("sou") or par.string("rec"))


def _listed(file: rsf.Input | None, model: models.ModelFile, count: int | None) -> Array | None:
    """Points with their coordinates on the last axis. In 2-D a file may also list x alone."""
    if file is None:
        return None
    require(file.dtype.kind != "c", f"{file.name} is complex, but must hold coordinates")
    values = file.read().astype(float) * model.factor(file.string("unit", ""), file.name)
    bare = values.shape[-1] > 3 or (values.ndim == 1 and ("n2" not in file.values or values.size == count))
    bare = bare and file.axes[0].label != "Coordinate"
    points = values[..., None] if bare and not model.grid.is_3d else np.atleast_2d(values)
    return _on_model(points, frames.read(file), model, file.name)


def _on_model(points: Array, frame: MapFrame | None, model: models.ModelFile, name: str) -> Array:
    """From the coordinates of a file with this frame."""
    lateral = 1 + model.grid.is_3d
    if frame is None or model.frame is None or points.shape[-1] < lateral:
        return points
    plane = np.zeros((*points.shape[:-1], 2))
    plane[..., :lateral] = points[..., :lateral]
    plane = placement.to_model(model, frame, plane, name)
    placement.report_distance(model, plane[..., 1], name)
    return np.concatenate([plane[..., :lateral], points[..., lateral:]], axis=-1)


def _regular(axes: list[Axis], model: models.ModelFile) -> Array:
    memory.require_room(64 * math.prod(axis.n for axis in axes), "the geometry", "check the data's n2 to n5")
    grids = np.meshgrid(*(model.length(axis, "the data").coordinates for axis in axes))
    return np.stack([grid.ravel() for grid in grids], axis=-1)


def _at_depth(par: rsf.Par, points: Array, name: str, model: models.ModelFile) -> Array:
    depth = par.float(name)
    if points.shape[-1] != 1 + model.grid.is_3d:
        keys.ignore(par, name, "coordinates without a depth")
    elif depth is not None:
        return np.concatenate([points, np.full_like(points[..., :1], depth)], axis=-1)
    return points


def _one_for_each_trace(
    par: rsf.Par, model: models.ModelFile, sources: Array, receivers: Array
) -> trace_lists.TraceList:
    points = []
    for name, listed in (("rz", receivers), ("sz", sources)):
        given = _at_depth(par, listed.reshape(-1, listed.shape[-1]), name, model)
        full = np.tile([0, 0, model.grid.z.o], (len(given), 1)).astype(float)
        columns = [0, 1, 2] if model.grid.is_3d else [0, 2]
        require(
            0 <= len(columns) - given.shape[1] <= 1,
            f"points of {given.shape[1]} coordinates do not suit a {len(columns)}-D model",
        )
        full[:, columns[: given.shape[1]]] = given
        points.append(full)
    return trace_lists.TraceList(points[0], points[1], np.ones(len(points[0]), bool))


def _sorted(
    par: rsf.Par,
    model: models.ModelFile,
    traces: trace_lists.TraceList,
    data: DataAxes,
    wavelet: Source | None,
) -> Recorded:
    sorter = trace_lists.Sorter(traces, model, data.time, wavelet, datapath.scratch_folder(par))
    return Recorded(sorter.acquisition, data, sorter, traces.frame)


def shots(par: rsf.Par, model: models.ModelFile, data: DataAxes, wavelet: Source, fixed: bool) -> Recorded:
    """Unless the data's axes are `fixed`, coordinate files replace them."""
    given = keys.read(par, GeometryKeys)
    lateral, axes = 1 + model.grid.is_3d, data.axes[1:]
    receivers = _listed(par.file("rec"), model, axes[0].n)
    split = 1 if receivers is not None and fixed and axes[0].n == receivers.shape[-2] else lateral
    receiver_axes, shot_axes = axes[:split], axes[split:]
    sources = _listed(par.file("sou"), model, math.prod(axis.n for axis in shot_axes))
    if sources is not None and receivers is not None and fixed and given.absolute is not False:
        counts = {math.prod(points.shape[:-1]) for points in (sources, receivers)}
        if counts == {axes[0].n} == {data.traces} and data.traces > 1:
            return _sorted(par, model, _one_for_each_trace(par, model, sources, receivers), data, wavelet)
    if sources is None:
        require(
            all(axis.n == 1 for axis in shot_axes[lateral:]),
            f"the data have too many axes for a {lateral + 1}-D model: shots are (t, offset, shot) in 2-D, "
            "and (t, hx, hy, sx, sy) for sfsplit3d, sfkirchtable and sfpspi in 3-D",
        )
        sources = _regular(shot_axes[:lateral], model)
    elif not fixed:
        shot_axes = [Axis(math.prod(sources.shape[:-1]), label="Shot")]
    if receivers is None:
        receivers = _regular(receiver_axes, model)
    elif not fixed:
        receiver_axes = [Axis(receivers.shape[-2], label="Receiver")]

    absolute = given.absolute
    if absolute is None:
        absolute = given.rec is not None or axes[0].label == "Receiver"
    sources, receivers = sources.reshape(-1, sources.shape[-1]), receivers.reshape(-1, *receivers.shape[-2:])
    if not has_files(par) and data.frame is not None and model.frame is not None:
        receivers = _on_model(
            receivers if absolute else receivers + sources[:, None], data.frame, model, "the data"
        )
        sources, absolute = _on_model(sources, data.frame, model, "the data"), True
    sources, receivers = _at_depth(par, sources, "sz", model), _at_depth(par, receivers, "rz", model)
    data = data._replace(axes=[data.axes[0], *receiver_axes, *shot_axes])
    per_shot, listed = math.prod(axis.n for axis in receiver_axes), receivers.shape[1]
    require(
        (listed, len(sources) * listed) == (per_shot, data.traces),
        f"the coordinates are for {len(sources)} shots of {listed} receivers, but the data hold "
        f"{data.traces // per_shot} shots of {per_shot} traces; check sou= and rec=",
    )
    survey, time = Shots(sources, receivers, wavelet, not absolute), data.time
    return Recorded(Acquisition.from_shots(survey, nt=time.n, dt=time.d, t0=time.o), data, frame=data.frame)


def section_axes(par: rsf.Par, model: models.ModelFile, data: DataAxes) -> tuple[Axis, Axis]:
    """The lateral axes (x, y) of zero-offset data, in the model's unit."""
    keys.read(par, GeometryKeys).warn_of_unused({"shots": False})
    x, y, *more = [*data.axes[1:], Axis(1)]
    require(
        all(axis.n == 1 for axis in more), "zero-offset data have at most 3 axes; for shots, give mode=shot"
    )
    require(
        y.n == 1 or model.grid.is_3d,
        "the data are 3-D, but the model is 2-D: shots need mode=shot, and a cube needs a 3-D model "
        "and sfsplit3d, sfkirchtable or sfpspi",
    )
    return model.length(x, "the data"), model.length(
        y, "the data"
    ) if model.grid.is_3d or data.frame else Axis(1)


def _zero_offset(par: rsf.Par, model: models.ModelFile, data: DataAxes) -> Recorded:
    (x, y), time, is_3d = section_axes(par, model, data), data.time, model.grid.is_3d
    found = placement.section_or_points(model, data.frame, x, y)
    if not isinstance(found, Section):
        spacing = placement.cell(found, x, y, is_3d)
    elif (
        is_3d
        and (x.label.lower() == "y") != (model.axes[1].label.lower() == "y")
        and (data.frame is None or model.frame is None)
        and {x.label.lower(), model.axes[1].label.lower()} == {"x", "y"}
    ):
        # Without a map, the labels alone tell that one of the two files has y as its faster axis.
        found, spacing = (
            np.stack(np.meshgrid(x.coordinates, y.coordinates)[::-1], axis=-1).reshape(-1, 2),
            (abs(y.d), abs(x.d)),
        )
    else:
        return Recorded(
            Acquisition.zero_offset(nt=time.n, dt=time.d, t0=time.o, x=found.x, y=found.y),
            data,
            frame=data.frame,
        )
    gather = Gather(found[:, : 1 + is_3d], spacing=spacing)
    return Recorded(Acquisition([gather], nt=time.n, dt=time.d, t0=time.o), data)


def _from_table(
    par: rsf.Par, model: models.ModelFile, data: DataAxes, wavelet: Source | None, fixed: bool
) -> Recorded:
    given, table = keys.read(par, HeaderKeys), par.file("tfile")
    assert table is not None
    require(not has_files(par), "give either tfile=, or sou= and rec=")
    keys.ignore(par, "absolute" if wavelet else "absolute sz", "shots without tfile=")
    geometry = TraceGeometry.of_table(table, given.coordinates, given.flags)
    if not fixed:
        data = data._replace(axes=[data.axes[0], Axis(geometry.count, label=COUNTED)])
    require(
        data.traces == geometry.count,
        f"{table.name} has headers for {geometry.count} traces, but the data hold {data.traces}",
    )
    return _sorted(
        par,
        model,
        trace_lists.from_table(par, model, geometry, wavelet is not None, data.time),
        data,
        wavelet,
    )


def read(
    par: rsf.Par, model: models.ModelFile, data: DataAxes, wavelet: Source | None, fixed: bool
) -> Recorded:
    """Shots if there is a wavelet, and else zero offset."""
    if "tfile" in par.values:
        return _from_table(par, model, data, wavelet, fixed)
    keys.read(par, HeaderKeys).warn_of_unused({"tfile=": False})
    return _zero_offset(par, model, data) if wavelet is None else shots(par, model, data, wavelet, fixed)
