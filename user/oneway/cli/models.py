"""The velocity file, and the units that it sets for a job: its depth axis's length, and seconds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from oneway import earth, rsf, units
from oneway.errors import OnewayError, require, warn
from oneway.foreign.arrangement import COUNTED
from oneway.grids import Axis, Grid, Window
from oneway.maps import MapFrame
from oneway.parameters import FileName, Group, declarations, key
from oneway.rsf import frames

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

    subject = "Model"


KEYS = declarations(ModelKeys)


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

    def read(
        self, fields: Mapping[str, rsf.Input] | None = None, memsize: float | None = None
    ) -> earth.Model:
        """The velocity, with the further fields that these files hold on its grid."""
        earth.check_grid(self.grid, memsize)
        layers = {"velocity": earth.read_layers(self.file.traces, self.grid, "the velocity", positive=True)}
        for name, file in (fields or {}).items():
            self.require_same_grid(file)
            require(file.size == self.file.size, f"{file.name} has more axes than {self.file.name}")
            layers[name] = earth.read_layers(file.traces, self.grid, file.name)
        return earth.Model._from_layers(self.grid, layers, self.velocity_unit)
