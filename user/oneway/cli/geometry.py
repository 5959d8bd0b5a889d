"""The axes of data, and the shots that they describe."""

import math
from typing import NamedTuple

import numpy as np

from oneway import memory, rsf
from oneway.cli import models
from oneway.errors import OnewayError, require
from oneway.grids import Array, Axis
from oneway.survey import Shots, Survey
from oneway.wavelets import Ricker, Source, Wavelet


class Layout(NamedTuple):
    """Of data: their axes as written in the header, and the time axis in seconds."""

    axes: list[Axis]
    time: Axis

    @classmethod
    def of(cls, file: rsf.Input, need_steps: bool) -> "Layout":
        others = [file.axis(number, need_steps) for number in range(2, len(file.axes) + 1)]
        beyond = [file.axis(number) for number in range(len(file.axes) + 1, 6)]
        require(file.axes[0].n > 1, f"{file.name} has one sample on axis 1, which must be time")
        return cls([file.axes[0], *others, *beyond], models.time_axis(file))

    @property
    def traces(self) -> int:
        return math.prod(axis.n for axis in self.axes[1:])

    def written(self, fewest: int) -> list[Axis]:
        """An axis of one sample still counts if its origin places the data."""
        rank = max(n for n, axis in enumerate(self.axes, 1) if axis.n > 1 or axis.o or n <= fewest)
        return self.axes[:rank]


def wavelet(par: rsf.Par) -> Source | None:
    freq = par.float("freq")  # Peak frequency in Hz of the shots' zero-phase Ricker wavelet
    delay = par.float("delay", 0.0)  # Time in s of the Ricker wavelet's peak
    file = par.file("wav")  # The source wavelet, as one trace at any sampling. Its o1 is honoured
    if file is None:
        return None if freq is None else Ricker(freq, delay)
    require(freq is None, "give either freq= or wav=")
    require(len(file.axes) == 1, f"{file.name} must hold one trace")
    time = models.time_axis(file)
    return Wavelet(file.traces(1)[0].astype(float), time.d, time.o + delay)


def _asked(given: tuple[int | None, float | None, float | None], usual: Axis, key: str) -> Axis:
    n, d, o = given
    require(n is None or n > 0, f"n{key}={n} must be positive")
    require(d != 0, f"d{key}= must not be 0")
    return Axis(n or usual.n, d or usual.d, usual.o if o is None else o, usual.label, usual.unit)


def _asked_time(par: rsf.Par) -> Axis:
    nt = par.int("nt")  # Modelling: time samples
    dt = par.float("dt")  # Modelling: time step in s
    ot = par.float("ot", 0.0)  # Modelling: time origin in s
    require(nt is not None and dt is not None, "modelling needs nt= and dt=, or like= naming data to imitate")
    return _asked((nt, dt, ot), Axis(1, 1, 0, "Time", "s"), "t")


def _asked_traces(par: rsf.Par, model: models.Model) -> list[Axis]:
    x = (
        par.int("nx"),  # Zero-offset modelling: traces along x; the default is the model's
        par.float("dx"),  # Zero-offset modelling: trace spacing in x
        par.float("ox"),  # Zero-offset modelling: the first x
    )
    y = (
        par.int("ny"),  # Zero-offset modelling: traces along y; the default is the model's
        par.float("dy"),  # Zero-offset modelling: trace spacing in y
        par.float("oy"),  # Zero-offset modelling: the first y
    )
    return [_asked(x, model.grid.x, "x"), _asked(y, model.grid.y, "y")]


def _asked_shots(par: rsf.Par, model: models.Model) -> list[Axis]:
    h = (
        par.int("nh"),  # Shot modelling: receivers along x
        par.float("dh"),  # Shot modelling: receiver spacing in x; the default is the model's
        par.float("oh"),  # Shot modelling: the first offset, or position; the default centres the spread
    )
    hy = (
        par.int("nhy"),  # Shot modelling in 3-D: receivers along y
        par.float("dhy"),  # Shot modelling in 3-D: receiver spacing in y
        par.float("ohy"),  # Shot modelling in 3-D: the first offset, or position, in y
    )
    s = (
        par.int("ns"),  # Shot modelling: shots along x
        par.float("ds"),  # Shot modelling: shot spacing in x; the default is the model's
        par.float("os"),  # Shot modelling: the first shot's x; the default centres the shots
    )
    sy = (
        par.int("nsy"),  # Shot modelling in 3-D: shots along y
        par.float("dsy"),  # Shot modelling in 3-D: shot spacing in y
        par.float("osy"),  # Shot modelling in 3-D: the first shot's y
    )
    absolute, grid = par.bool("absolute", False), model.grid
    require(h[0] or par.string("rec"), "modelling shots needs nh= or rec=, or like= naming data to imitate")
    wanted = [(h, grid.x, "h"), (hy, grid.y, "hy"), (s, grid.x, "s"), (sy, grid.y, "sy")]
    axes = []
    for given, along, key in wanted[:: 1 if grid.is_3d else 2]:
        offsets = key[0] == "h" and not absolute
        step = given[1] or along.d
        first = (0 if offsets else (along.o + along.last) / 2) - ((given[0] or 1) - 1) / 2 * step
        label = ("Offset" if offsets else "Receiver" if key[0] == "h" else "Shot") + " y" * (key[-1] == "y")
        axes.append(_asked(given, Axis(1, step, first, label, model.unit), key))
    return axes


def has_files(par: rsf.Par) -> bool:
    return bool(par.string("sou") or par.string("rec"))


def _listed(file: rsf.Input | None, model: models.Model, count: int | None) -> Array | None:
    """Points with their coordinates on the last axis. In 2-D a file may also list x alone."""
    if file is None:
        return None
    require(file.dtype.kind != "c", f"{file.name} is complex, but must hold coordinates")
    values = file.read().astype(float) * model.factor(file.string("unit", ""), file.name)
    bare = values.shape[-1] > 3 or (values.ndim == 1 and ("n2" not in file.values or values.size == count))
    return values[..., None] if bare and not model.grid.is_3d else np.atleast_2d(values)


def _regular(axes: list[Axis], model: models.Model) -> Array:
    memory.require_room(64 * math.prod(axis.n for axis in axes), "the geometry", "check the data's n2 to n5")
    grids = np.meshgrid(*(model.length(axis, "the data").coordinates for axis in axes))
    return np.stack([grid.ravel() for grid in grids], axis=-1)


def _at_depth(points: Array, depth: float | None, model: models.Model) -> Array:
    if depth is None or points.shape[-1] != 1 + model.grid.is_3d:
        return points
    return np.concatenate([points, np.full_like(points[..., :1], depth)], axis=-1)


def asked_layout(par: rsf.Par, model: models.Model, shots: bool) -> Layout:
    """Of the data to be modelled."""
    like = par.file("like")  # Modelling: data whose axes the output takes, in place of nt=, dt= and the rest
    if like is not None:
        return Layout.of(like, not has_files(par))
    time = _asked_time(par)
    return Layout([time, *(_asked_shots if shots else _asked_traces)(par, model)], time)


def asked_section(par: rsf.Par, model: models.Model, data: rsf.Input) -> Layout:
    """Of zero-offset data with the time axis of these."""
    like = par.file("like")
    lateral = Layout.of(like, True).axes[1:] if like else _asked_traces(par, model)
    return Layout([data.axes[0], *lateral], models.time_axis(data))


def survey(par: rsf.Par, model: models.Model, layout: Layout, fixed: bool) -> tuple[Survey, Layout]:
    """Unless the layout is `fixed`, coordinate files replace its axes."""
    source_file = par.file("sou")  # Source coordinates: n1 holds x[,z], or in 3-D x,y[,z]; n2 counts shots
    receiver_file = par.file("rec")  # Receiver coordinates: n1 as in sou=; n2 counts receivers, and n3 shots
    absolute = par.bool("absolute")
    # Receiver coordinates are positions, not offsets. The default is n for axes, and y for rec=
    sz = par.float("sz")  # Depth of the sources; the default is the top of the model
    source = wavelet(par)
    if source is None:
        raise OnewayError("shots need their wavelet: give freq= for a Ricker wavelet, or wav=")

    lateral, axes = 1 + model.grid.is_3d, layout.axes[1:]
    receivers = _listed(receiver_file, model, axes[0].n)
    split = 1 if receivers is not None and fixed and axes[0].n == receivers.shape[-2] else lateral
    receiver_axes, shot_axes = axes[:split], axes[split:]
    sources = _listed(source_file, model, math.prod(axis.n for axis in shot_axes))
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

    relative = not (receiver_file is not None if absolute is None else absolute)
    sources = _at_depth(sources.reshape(-1, sources.shape[-1]), sz, model)
    receivers = receivers.reshape(-1, *receivers.shape[-2:])
    found = Survey(
        Shots(sources, _at_depth(receivers, receiver_depth(par), model), source, relative), model.grid
    )
    layout = layout._replace(axes=[layout.axes[0], *receiver_axes, *shot_axes])
    per_shot = math.prod(axis.n for axis in receiver_axes)
    require(
        (found.traces, found.shots * found.traces) == (per_shot, layout.traces),
        f"the coordinates are for {found.shots} shots of {found.traces} receivers, but the data hold "
        f"{layout.traces // per_shot} shots of {per_shot} traces; check sou= and rec=",
    )
    return found, layout


def receiver_depth(par: rsf.Par) -> float | None:
    return par.float("rz")  # Depth of the receivers; the default is the top of the model


def section(model: models.Model, layout: Layout) -> tuple[Axis, Axis]:
    """The lateral axes (x, y) of zero-offset data."""
    x, y, *more = [*layout.axes[1:], Axis(1)]
    require(
        all(axis.n == 1 for axis in more), "zero-offset data have at most 3 axes; for shots, give mode=shot"
    )
    require(
        y.n == 1 or model.grid.is_3d,
        "the data are 3-D, but the model is 2-D: shots need mode=shot, and a cube needs a 3-D model "
        "and sfsplit3d, sfkirchtable or sfpspi",
    )
    return model.length(x, "the data"), model.length(y, "the data") if model.grid.is_3d else model.grid.y
