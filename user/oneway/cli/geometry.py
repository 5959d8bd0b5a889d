"""The acquisition that a file's axes, or files of coordinates, describe."""

import math
from dataclasses import dataclass

import numpy as np

from oneway import memory, rsf
from oneway.acquisition import Acquisition, Section, Shots
from oneway.cli import keys, models
from oneway.cli.data_axes import DataAxes
from oneway.errors import OnewayError, require
from oneway.grids import Array, Axis
from oneway.parameters import FileName, Group, declarations, key
from oneway.wavelets import Source


@dataclass(frozen=True)
class GeometryKeys(Group):
    sou: FileName | None = key(None, "Source coordinates: n1 holds x[,z], or in 3-D x,y[,z]; n2 counts shots")
    rec: FileName | None = key(None, "Receiver coordinates: n1 as in sou=; n2 counts receivers, and n3 shots")
    absolute: bool | None = key(
        None,
        "Receiver coordinates are positions, not offsets. The default is n for axes, and y for rec=",
        only="shots",
    )
    sz: float | None = key(
        None, "Depth of the sources; the default is the top of the model", "model's unit", only="shots"
    )

    subject = "Geometry"


KEYS = declarations(GeometryKeys)


def has_files(par: rsf.Par) -> bool:
    return bool(par.string("sou") or par.string("rec"))


def _listed(file: rsf.Input | None, model: models.ModelFile, count: int | None) -> Array | None:
    """Points with their coordinates on the last axis. In 2-D a file may also list x alone."""
    if file is None:
        return None
    require(file.dtype.kind != "c", f"{file.name} is complex, but must hold coordinates")
    values = file.read().astype(float) * model.factor(file.string("unit", ""), file.name)
    bare = values.shape[-1] > 3 or (values.ndim == 1 and ("n2" not in file.values or values.size == count))
    return values[..., None] if bare and not model.grid.is_3d else np.atleast_2d(values)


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


def shots(
    par: rsf.Par, model: models.ModelFile, data: DataAxes, wavelet: Source | None, fixed: bool
) -> tuple[Acquisition, DataAxes]:
    """Unless the data's axes are `fixed`, coordinate files replace them."""
    given = keys.read(par, GeometryKeys)
    if wavelet is None:
        raise OnewayError("shots need their wavelet: give freq= for a Ricker wavelet, or wav=")

    lateral, axes = 1 + model.grid.is_3d, data.axes[1:]
    receivers = _listed(par.file("rec"), model, axes[0].n)
    split = 1 if receivers is not None and fixed and axes[0].n == receivers.shape[-2] else lateral
    receiver_axes, shot_axes = axes[:split], axes[split:]
    sources = _listed(par.file("sou"), model, math.prod(axis.n for axis in shot_axes))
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

    absolute = given.rec is not None if given.absolute is None else given.absolute
    sources = _at_depth(par, sources.reshape(-1, sources.shape[-1]), "sz", model)
    receivers = _at_depth(par, receivers.reshape(-1, *receivers.shape[-2:]), "rz", model)
    data = data._replace(axes=[data.axes[0], *receiver_axes, *shot_axes])
    per_shot, listed = math.prod(axis.n for axis in receiver_axes), receivers.shape[1]
    require(
        (listed, len(sources) * listed) == (per_shot, data.traces),
        f"the coordinates are for {len(sources)} shots of {listed} receivers, but the data hold "
        f"{data.traces // per_shot} shots of {per_shot} traces; check sou= and rec=",
    )
    time = data.time
    return Acquisition.from_shots(
        Shots(sources, receivers, wavelet, not absolute), nt=time.n, dt=time.d, t0=time.o
    ), data


def section(par: rsf.Par, model: models.ModelFile, data: DataAxes) -> Section:
    """The lateral axes of zero-offset data."""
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
    return Section(y=model.length(y, "the data") if model.grid.is_3d else None, x=model.length(x, "the data"))
