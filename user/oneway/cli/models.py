"""The velocity file, and the units that it sets for a job: its depth axis's length, and seconds."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oneway import earth, memory, rsf, units
from oneway.design import vti
from oneway.errors import OnewayError, require, warn
from oneway.foreign.arrangement import COUNTED
from oneway.grids import Array, Axis, Grid, Window
from oneway.maps import MapFrame
from oneway.parameters import FileName, Group, declarations, key
from oneway.rsf import frames
from oneway.sampling import cell_means

_DEPTH = re.compile(r"z\b|depth", re.IGNORECASE)
_LATERAL = re.compile(
    r"[xy]\b|distance|lateral|position|midpoint|cmp|cdp|offset|(in|cross)line", re.IGNORECASE
)


def is_transposed(file: rsf.Input) -> bool:
    return bool(_LATERAL.match(file.axes[0].label)) and any(
        _DEPTH.match(axis.label) for axis in file.axes[1:]
    )


def time_axis(file: rsf.Input) -> Axis:
    axis = file.axis(1, need_step=True)
    return replace(
        axis.scaled(units.seconds(axis.unit, f"axis 1 of {file.name}"), "s"), label=axis.label or "Time"
    )


@dataclass(frozen=True)
class ModelKeys(Group):
    vel: FileName | None = key(
        None, "True interval velocity (z, x[, y]). Sample iz holds from z[iz] to z[iz] + dz"
    )
    epsilon: str | None = key(
        None, "VTI: Thomsen's epsilon, as a number or a file that covers the model. vel= is then vertical"
    )
    delta: str | None = key(None, "VTI: Thomsen's delta, likewise. Of the two, one that is not given is 0")

    subject = "Model"


KEYS = declarations(ModelKeys)


def anisotropy(par: rsf.Par, names: Sequence[str] = vti.FIELDS) -> dict[str, rsf.Input | float]:
    """Those of the keys that are given, each as its number or its opened file."""
    found: dict[str, rsf.Input | float] = {}
    for name in names:
        if (given := par.string(name)) is not None:
            try:
                found[name] = value = float(given)
            except ValueError:
                require(os.path.exists(given), f"{name}={given} is neither a number nor a file")
                found[name] = par.file(name) or 0.0
            else:
                vti.check(name, value, value, designed=False)
    return found


class ModelFile:
    """Lengths without a unit are taken to be in the job's unit."""

    def __init__(self, file: rsf.Input, *others: Axis) -> None:
        """`others` are lateral axes whose unit serves if the model names none."""
        self.file = file
        require(
            len(file.axes) <= 3, f"{file.name} has {len(file.axes)} axes, but a model is (z, x) or (z, x, y)"
        )
        require(not is_transposed(file), f"{file.name} is transposed: depth must be axis 1; use sftransp")
        self.axes = [file.axis(number, need_step=True) for number in range(1, max(len(file.axes), 2) + 1)]
        require(
            self.axes[0].n > 1, f"{file.name} has one sample on axis 1, which must be depth; use sftransp"
        )
        require(
            not units.is_time(self.axes[0].unit),
            f"axis 1 of {file.name} is time, but must be a length: convert it with sfowvel, "
            "or import it with domain=depth",
        )
        self.unit = next((axis.unit for axis in (*self.axes, *others) if axis.unit.strip()), "")
        self._metres = units.metres(self.unit, f"the grid of {file.name}")
        self.grid = Grid(
            **{name: self.length(axis, file.name) for name, axis in zip("zxy", self.axes, strict=False)}
        )
        frame = frames.read(file)
        if frame is not None:
            frame = frame.in_unit(self.unit)
            if not self.grid.is_3d and file.axis(3).o:
                # A line that was cut from a cube keeps its place across it on axis 3.
                frame = frame.moved(self.length(file.axis(3), file.name).o)
        self.frame: MapFrame | None = frame
        speed = units.metres_per_second(file.string("unit", ""), f"the velocity {file.name}")
        self.velocity_unit = speed / self._metres if speed and self._metres else 1.0

    @classmethod
    def of(cls, par: rsf.Par, *others: Axis) -> "ModelFile":
        file = par.file("vel")
        if file is None:
            raise OnewayError("vel= is missing; name the velocity model")
        return cls(file, *others)

    def factor(self, unit: str, where: str) -> float:
        metres = units.metres(unit, where)
        return metres / self._metres if metres and self._metres else 1.0

    def length(self, axis: Axis, name: str) -> Axis:
        if axis.n > 1 and axis.label.lower().startswith(COUNTED.lower()) and not axis.unit.strip():
            cause = f"the axis {axis.label} of {name} counts traces, and is no distance"
            require(
                abs(axis.d) != 1,
                f"{cause}; give tfile= with their headers, or set its step and unit with sfput",
            )
            warn(f"{cause}, but its step {axis.d:g} is taken for one; a unit on that axis says so")
        if axis.n == 1 and axis.o == 0:
            return replace(axis, unit=self.unit)
        return axis.scaled(
            self.factor(axis.unit, f"the axis {axis.label} of {name}".replace("  ", " ")), self.unit
        )

    def require_same_grid(self, file: rsf.Input, first: int = 1, window: Window | None = None) -> None:
        """From axis `first` on. Axes that say nothing of their place only need the right length."""
        samples = (slice(None), *(window or Window.whole(self.grid))[::-1])
        for number, whole in list(enumerate(self.grid.named.values(), 1))[first - 1 :]:
            axis, model = file.axis(number), whole.window(samples[number - 1])
            same = axis.n == model.n and (
                f"d{number}" not in file.values
                or axis.matches(self.axes[number - 1].window(samples[number - 1]))
                or self.length(axis, file.name).matches(model)
            )
            require(
                same,
                f"axis {number} of {file.name} ({axis.n} samples, {axis.extent}) is not that of "
                f"{self.file.name} ({model.n} samples, {model.extent}); they must share one grid",
            )

    def _covering(self, name: str, file: rsf.Input) -> Array:
        """A field from a file on any grid that covers the model. A single trace holds everywhere."""
        other = ModelFile(file)
        own = {key: self.length(axis, file.name) for key, axis in zip("zxy", other.axes, strict=False)}
        if file.size == file.axes[0].n:
            own = {"z": own["z"]}
        else:
            require(
                len(own) == len(self.grid.named),
                f"{name}={file.name} has {len(own)} axes, but the model {len(self.grid.named)}",
            )
        require(own["z"].d > 0, f"the depth step of {name}={file.name} must be positive")
        require(
            not (other.frame and self.frame) or other.frame.in_unit(self.unit).coincides(self.frame),
            f"{name}={file.name} lies elsewhere on the map than {self.file.name}",
        )
        memory.require_room(8 * file.size, file.name, "window it")
        grid = Grid(**{"x": Axis(1), **own})
        layers = earth.read_layers(file.traces, grid, f"{name}={file.name}")
        for at, (letter, source, target) in enumerate(zip("zyx", grid, self.grid, strict=True)):
            if letter in own and not source.matches(target):
                # A layer hangs from its depth.
                cells = replace(source, o=source.o + 0.499 * source.d) if letter == "z" else source
                require(
                    cells.covers(target.o + 1e-3 * target.d) and cells.covers(target.last),
                    f"{name}={file.name} ({letter} {source.extent}) does not cover the model "
                    f"({letter} {target.extent}); see sfowvel what=extend",
                )
                layers = np.ascontiguousarray(cell_means(layers, at, source, target, hanging=letter == "z"))
        return np.broadcast_to(layers, self.grid.shape)

    def read(
        self, fields: Mapping[str, rsf.Input | float] | None = None, memsize: float | None = None
    ) -> earth.Model:
        """The velocity, with these further fields."""
        earth.check_grid(
            self.grid, memsize, sum(not isinstance(one, float) for one in (fields or {}).values())
        )
        layers = {"velocity": earth.read_layers(self.file.traces, self.grid, "the velocity", positive=True)}
        for name, file in (fields or {}).items():
            if isinstance(file, float):
                layers[name] = np.broadcast_to(np.float32(file), self.grid.shape)
                continue
            if name in vti.FIELDS:
                layers[name] = self._covering(name, file)
                continue
            self.require_same_grid(file)
            require(file.size == self.file.size, f"{file.name} has more axes than {self.file.name}")
            layers[name] = earth.read_layers(file.traces, self.grid, file.name)
        return earth.Model._from_layers(self.grid, layers, self.velocity_unit)
