"""The data that modelling is asked to make."""

import math
from dataclasses import dataclass

from oneway import rsf
from oneway.cli import datasets, keys
from oneway.core.grids import Axis
from oneway.core.parameters import FileName, Group, declarations, key
from oneway.earth.header import ModelHeader
from oneway.errors import require, warn
from oneway.io import dataset
from oneway.io.dataset import Dataset
from oneway.io.segy.arrangement import COUNTED
from oneway.io.segy.header_tables import TraceHeaders
from oneway.survey.data_axes import DataAxes, time_axis

_LENGTH = "model's unit"


@dataclass(frozen=True)
class ModellingKeys(Group):
    like: FileName | None = key(
        None, "Data whose axes the output takes, in place of nt=, dt= and the other axes"
    )
    nt: int | None = key(None, "Time samples")
    dt: float | None = key(None, "Time step", "s")
    ot: float | None = key(None, "Time origin; 0 if not given", "s")
    nx: int | None = key(None, "Zero offset: traces along x; the default is the model's")
    dx: float | None = key(None, "Zero offset: trace spacing in x", _LENGTH)
    ox: float | None = key(None, "Zero offset: the first x", _LENGTH)
    ny: int | None = key(None, "Zero offset: traces along y; the default is the model's", only="3-D")
    dy: float | None = key(None, "Zero offset: trace spacing in y", _LENGTH, only="3-D")
    oy: float | None = key(None, "Zero offset: the first y", _LENGTH, only="3-D")
    nh: int | None = key(None, "Shots: receivers along x")
    dh: float | None = key(None, "Shots: receiver spacing in x; the default is the model's", _LENGTH)
    oh: float | None = key(
        None, "Shots: the first offset, or position; the default centres the spread", _LENGTH
    )
    nhy: int | None = key(None, "Shots in 3-D: receivers along y", only="3-D")
    dhy: float | None = key(None, "Shots in 3-D: receiver spacing in y", _LENGTH, only="3-D")
    ohy: float | None = key(None, "Shots in 3-D: the first offset, or position, in y", _LENGTH, only="3-D")
    ns: int | None = key(None, "Shots along x")
    ds: float | None = key(None, "Shot spacing in x; the default is the model's", _LENGTH)
    os: float | None = key(None, "The first shot's x; the default centres the shots", _LENGTH)
    nsy: int | None = key(None, "In 3-D: shots along y", only="3-D")
    dsy: float | None = key(None, "In 3-D: shot spacing in y", _LENGTH, only="3-D")
    osy: float | None = key(None, "In 3-D: the first shot's y", _LENGTH, only="3-D")

    subject = "Modelling (adj=n)"


KEYS = declarations(ModellingKeys)


def _asked(given: ModellingKeys, name: str, usual: Axis) -> Axis:
    n, d, o = (getattr(given, part + name) for part in "ndo")
    require(n is None or n > 0, f"n{name}={n} must be positive")
    require(d != 0, f"d{name}= must not be 0")
    return Axis(n or usual.n, d or usual.d, usual.o if o is None else o, usual.label, usual.unit)


def _names(model: ModelHeader, shots: bool) -> list[str]:
    """What the keys call each axis after time."""
    if model.grid.is_3d:
        return ["h", "hy", "s", "sy"] if shots else ["x", "y"]
    return ["h", "s"] if shots else ["x"]


def _asked_traces(given: ModellingKeys, model: ModelHeader) -> list[Axis]:
    return [_asked(given, "x", model.grid.x), _asked(given, "y", model.grid.y)]


def _asked_shots(par: rsf.Par, given: ModellingKeys, model: ModelHeader) -> list[Axis]:
    require(
        given.nh or par.string("rec") or "tfile" in par.values,
        "modelling shots needs nh=, rec= or tfile=, or like= naming data to imitate",
    )
    axes = []
    for name in _names(model, shots=True):
        along = model.grid.y if name.endswith("y") else model.grid.x
        label = "Shot" if name.startswith("s") else "Receiver" if par.bool("absolute", False) else "Offset"
        middle = 0 if label == "Offset" else (along.o + along.last) / 2
        count, step = getattr(given, f"n{name}") or 1, getattr(given, f"d{name}") or along.d
        label += " y" if name.endswith("y") else ""
        axes.append(_asked(given, name, Axis(1, step, middle - (count - 1) / 2 * step, label, model.unit)))
    return axes


def asked(
    par: rsf.Par,
    model: ModelHeader,
    shots: bool,
    headers: TraceHeaders | None = None,
    wavefield: Dataset | None = None,
) -> Dataset:
    """Empty data, with the axes that the keys ask for. From a datum, they take the `wavefield`'s time."""
    given, like = keys.read(par, ModellingKeys), datasets.named(par, "like")
    if like is not None:
        has_places = headers or par.string("sou") or par.string("rec")
        imitated = DataAxes.of(like, need_steps=not has_places)
        time, *lateral = imitated.axes
        # The record may start later than the wavefield, but must end with it.
        if wavefield and not imitated.time.matches(time_axis(wavefield).window(slice(-time.n, None))):
            time = wavefield.axis(1, need_step=True)
        return dataset.zeros([time, *lateral], frame=imitated.frame, headers=headers, name=like.name)
    if wavefield is None:
        require(
            given.nt is not None and given.dt is not None,
            "modelling needs nt= and dt=, or like= naming data to imitate",
        )
        time = _asked(given, "t", Axis(1, 1, 0, "Time", "s"))
    else:
        time = wavefield.axis(1, need_step=True)
    lateral = _asked_shots(par, given, model) if shots else _asked_traces(given, model)
    return dataset.zeros(
        [time, *([Axis(headers.count, label=COUNTED)] if headers else lateral)], headers=headers
    )


def warn_of_unused(par: rsf.Par, model: ModelHeader, shots: bool, data: DataAxes) -> None:
    """Wrappers give the same keys in both directions, so one that agrees with the data passes."""
    found = dict(zip(_names(model, shots), data.axes[1:], strict=False)) | {"t": data.time}
    for name, value in keys.values(par, KEYS).items():
        if name == "like":
            with rsf.Input(value) as like:
                agrees = like.size == data.traces * data.time.n
        else:
            axis = found.get(name[1:])
            if axis is not None and name[1:] != "t" and axis.unit and "tfile" not in par.values:
                axis = model.length(axis, "the data")
            agrees = axis is not None and math.isclose(
                getattr(axis, name[0]), value, rel_tol=1e-5, abs_tol=1e-9
            )
        if not agrees:
            warn(f"{name}={value} is ignored: the data take their axes from elsewhere, or have no such axis")
