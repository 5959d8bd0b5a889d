"""The axes of data: as a file has them, or as modelling is asked to make them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from oneway import rsf
from oneway.cli import keys, models
from oneway.errors import require, warn
from oneway.grids import Axis
from oneway.maps import MapFrame
from oneway.parameters import FileName, Group, declarations, key
from oneway.rsf import frames

_LENGTH = "model's unit"


@dataclass(frozen=True)
class ModellingKeys(Group):
    like: FileName | None = key(None, "Data whose axes the output takes, in place of the keys below")
    nt: int | None = key(None, "Time samples")
    dt: float | None = key(None, "Time step", "s")
    ot: float | None = key(None, "Time origin; 0 if not given", "s")
    nx: int | None = key(None, "Zero offset: traces along x; the default is the model's")
    dx: float | None = key(None, "Zero offset: trace spacing in x", _LENGTH)
    ox: float | None = key(None, "Zero offset: the first x", _LENGTH)
    ny: int | None = key(None, "Zero offset: traces along y; the default is the model's")
    dy: float | None = key(None, "Zero offset: trace spacing in y", _LENGTH)
    oy: float | None = key(None, "Zero offset: the first y", _LENGTH)
    nh: int | None = key(None, "Shots: receivers along x")
    dh: float | None = key(None, "Shots: receiver spacing in x; the default is the model's", _LENGTH)
    oh: float | None = key(
        None, "Shots: the first offset, or position; the default centres the spread", _LENGTH
    )
    nhy: int | None = key(None, "Shots in 3-D: receivers along y")
    dhy: float | None = key(None, "Shots in 3-D: receiver spacing in y", _LENGTH)
    ohy: float | None = key(None, "Shots in 3-D: the first offset, or position, in y", _LENGTH)
    ns: int | None = key(None, "Shots along x")
    ds: float | None = key(None, "Shot spacing in x; the default is the model's", _LENGTH)
    os: float | None = key(None, "The first shot's x; the default centres the shots", _LENGTH)
    nsy: int | None = key(None, "In 3-D: shots along y")
    dsy: float | None = key(None, "In 3-D: shot spacing in y", _LENGTH)
    osy: float | None = key(None, "In 3-D: the first shot's y", _LENGTH)

    subject = "Modelling (adj=n)"


KEYS = declarations(ModellingKeys)


class DataAxes(NamedTuple):
    """As written in the header, and the time axis in seconds.

    Without a `frame`, they are the model's coordinates.
    """

    axes: list[Axis]
    time: Axis
    frame: MapFrame | None = None

    @classmethod
    def of(cls, file: rsf.Input, need_steps: bool) -> "DataAxes":
        others = [file.axis(number, need_steps) for number in range(2, len(file.axes) + 1)]
        beyond = [file.axis(number) for number in range(len(file.axes) + 1, 6)]
        require(file.axes[0].n > 1, f"{file.name} has one sample on axis 1, which must be time")
        return cls([file.axes[0], *others, *beyond], models.time_axis(file), frames.read(file))

    @property
    def traces(self) -> int:
        return math.prod(axis.n for axis in self.axes[1:])

    def written(self, fewest: int) -> list[Axis]:
        """An axis of one sample still counts if its origin places the data."""
        rank = max(n for n, axis in enumerate(self.axes, 1) if axis.n > 1 or axis.o or n <= fewest)
        return self.axes[:rank]


def _asked(given: ModellingKeys, name: str, usual: Axis) -> Axis:
    n, d, o = (getattr(given, part + name) for part in "ndo")
    require(n is None or n > 0, f"n{name}={n} must be positive")
    require(d != 0, f"d{name}= must not be 0")
    return Axis(n or usual.n, d or usual.d, usual.o if o is None else o, usual.label, usual.unit)


def _names(model: models.ModelFile, shots: bool) -> list[str]:
    """What the keys call each axis after time."""
    if model.grid.is_3d:
        return ["h", "hy", "s", "sy"] if shots else ["x", "y"]
    return ["h", "s"] if shots else ["x"]


def _asked_traces(given: ModellingKeys, model: models.ModelFile) -> list[Axis]:
    return [_asked(given, "x", model.grid.x), _asked(given, "y", model.grid.y)]


def _asked_shots(par: rsf.Par, given: ModellingKeys, model: models.ModelFile) -> list[Axis]:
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


def asked(par: rsf.Par, model: models.ModelFile, shots: bool, need_steps: bool) -> DataAxes:
    """Of the data to be modelled."""
    given, like = keys.read(par, ModellingKeys), par.file("like")
    if like is not None:
        return DataAxes.of(like, need_steps)
    require(
        given.nt is not None and given.dt is not None,
        "modelling needs nt= and dt=, or like= naming data to imitate",
    )
    time = _asked(given, "t", Axis(1, 1, 0, "Time", "s"))
    return DataAxes(
        [time, *(_asked_shots(par, given, model) if shots else _asked_traces(given, model))], time
    )


def asked_from_datum(
    par: rsf.Par, model: models.ModelFile, shots: bool, need_steps: bool, wavefield: rsf.Input
) -> DataAxes:
    """Of data with the time axis of this wavefield."""
    given, like = keys.read(par, ModellingKeys), par.file("like")
    if like is not None:
        imitated = DataAxes.of(like, need_steps)
        return DataAxes([wavefield.axes[0], *imitated.axes[1:]], models.time_axis(wavefield), imitated.frame)
    lateral = _asked_shots(par, given, model) if shots else _asked_traces(given, model)
    return DataAxes([wavefield.axes[0], *lateral], models.time_axis(wavefield))


def warn_of_unused(par: rsf.Par, model: models.ModelFile, shots: bool, data: DataAxes) -> None:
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
