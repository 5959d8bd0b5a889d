"""A model without its samples: its grid, its units and its place on the map.

The unit of its depth axis is the whole job's unit of length. Times are in seconds.
"""

import re
from dataclasses import dataclass, replace

from oneway.core import units
from oneway.core.grids import Axis, Grid, Window
from oneway.core.maps import MapFrame
from oneway.errors import require, warn
from oneway.io import titles
from oneway.io.dataset import Dataset
from oneway.io.labelled import roles
from oneway.io.sample_sources import ComputedSamples
from oneway.io.segy.arrangement import COUNTED

_LATERAL = re.compile(
    r"$|[xy]\b|distance|lateral|position|midpoint|cmp|cdp|offset|(in|cross)line|east|north", re.IGNORECASE
)


def _quantity(axis: Axis) -> str:
    return titles.understood(axis.label).quantity


def downwards(file: Dataset) -> Dataset:
    """The file with depth on axis 1, where that is labelled as an elevation. Depth is minus the elevation."""
    if _quantity(file.axis(1)) != "elevation" or units.is_time(file.axis(1).unit):
        return file
    old, *others = (file.axis(number, need_step=axis.n > 1) for number, axis in enumerate(file.file_axes, 1))
    depth = Axis(old.n, abs(old.d), 0.0 - max(old.o, old.last), "Depth", old.unit)
    warn(
        f"axis 1 of {file.name} is {old.label}, which counts upwards, so it is read as the depths "
        f"{depth.extent}, and results are in depth; if it holds depths, give it label1=Depth"
    )
    source = file.samples
    samples = (
        ComputedSamples(lambda: (part[:, ::-1] for part in source.parts()), source) if old.d > 0 else source
    )
    axes = [*others[::-1], depth]
    return Dataset(
        samples,
        axes,
        label=file.label,
        unit=file.unit,
        frame=file.frame_in_place,
        headers=file.headers,
        name=file.name,
    )


def require_rising(depth: Axis, name: str) -> None:
    """Refuse a depth axis that falls. Reversing one that counts upwards would turn the model upside down."""
    require(
        depth.d > 0,
        f"the depth step of {name} is {depth.d:g}, but must be positive: if axis 1 ({depth.extent}) counts "
        "upwards, give it label1=Elevation; only if its first sample is the deepest, use sfreverse",
    )


def _check_axes(file: Dataset) -> None:
    first, *others = file.file_axes
    require(len(others) < 3, f"{file.name} has {len(file.axes)} axes, but a model is (z, x) or (z, x, y)")
    is_transposed = _LATERAL.match(first.label) and any(
        _quantity(axis) in ("depth", "elevation") for axis in others
    )
    require(not is_transposed, f"{file.name} is transposed: depth must be axis 1; use sftransp")
    require(first.n > 1, f"{file.name} has one sample on axis 1, which must be depth; use sftransp")
    require(
        not units.is_time(first.unit),
        f"axis 1 of {file.name} is time, but must be a length: convert it with sfowvel, "
        "or import it with domain=depth",
    )
    if _quantity(first) == "time" and not first.unit.strip():
        warn(
            f"axis 1 of {file.name} is labelled {first.label}, but is taken for depth; see sfowvel what=depth"
        )


def _in_unit(axis: Axis, unit: str, name: str) -> Axis:
    if axis.n > 1 and axis.label.lower().startswith(COUNTED.lower()) and not axis.unit.strip():
        cause = f"the axis {axis.label} of {name} counts traces, and is no distance"
        require(
            abs(axis.d) != 1, f"{cause}; give tfile= with their headers, or set its step and unit with sfput"
        )
        warn(f"{cause}, but its step {axis.d:g} is taken for one; a unit on that axis says so")
    if axis.n == 1 and axis.o == 0:
        return replace(axis, unit=unit)
    where = f"the axis {axis.label} of {name}".replace("  ", " ")
    return axis.scaled(units.length_factor(axis.unit, unit, where), unit)


@dataclass(frozen=True)
class ModelHeader:
    """Lengths that come without a unit are taken to be in this one's `unit`."""

    grid: Grid  # In `unit`.
    axes: tuple[Axis, ...]  # (z, x[, y]) as the file has them, each in its own unit.
    name: str = "the model"
    unit: str = ""
    frame: MapFrame | None = None
    velocity_unit: str = ""
    velocity_factor: float = 1.0  # From that to `unit` per second.

    @classmethod
    def of(cls, file: Dataset, usual_unit: str = "") -> "ModelHeader":
        """`usual_unit` serves if the file names none."""
        _check_axes(file)
        axes = tuple(file.axis(number, need_step=True) for number in range(1, max(len(file.axes), 2) + 1))
        unit = next((one for one in (*(axis.unit for axis in axes), usual_unit) if one.strip()), "")
        metres = units.metres(unit, f"the grid of {file.name}")
        grid = Grid(
            **{name: _in_unit(axis, unit, file.name) for name, axis in zip("zxy", axes, strict=False)}
        )
        frame = file.frame and file.frame.in_unit(unit)
        if frame is not None and not grid.is_3d and file.axis(3).o:
            # A line that was cut from a cube keeps its place across it on axis 3.
            frame = frame.moved(_in_unit(file.axis(3), unit, file.name).o)
        speed = units.metres_per_second(file.unit, f"the velocity {file.name}")
        return cls(grid, axes, file.name, unit, frame, file.unit, speed / metres if speed and metres else 1.0)

    def on_grid(self, grid: Grid) -> "ModelHeader":
        """The same place and units, with other samples. Each axis keeps the unit that the file had."""
        axes = [
            replace(new.scaled(units.length_factor(self.unit, old.unit, ""), old.unit), label=old.label)
            for old, new in zip(self.axes, (grid.z, grid.x, grid.y), strict=False)
        ]
        return replace(self, grid=grid, axes=tuple(axes))

    def factor(self, unit: str, where: str) -> float:
        """From this unit of length to the model's."""
        return units.length_factor(unit, self.unit, where)

    def length(self, axis: Axis, name: str) -> Axis:
        """An axis of the file `name`, in the model's unit."""
        return _in_unit(axis, self.unit, name)

    def require_same_grid(self, file: Dataset, first: int = 1, window: Window | None = None) -> None:
        """From axis `first` on. Axes that say nothing of their place only need the right length."""
        require(
            first > 1 or _quantity(file.axis(1)) != "elevation",
            f"axis 1 of {file.name} is {file.axis(1).label}, but must be depth; sfowvel what=extend turns it",
        )
        roles.require_same_order(file.file_axes, self.axes, file.name, "the model")
        samples = (slice(None), *(window or Window.whole(self.grid))[::-1])
        for number, whole in list(enumerate(self.grid.named.values(), 1))[first - 1 :]:
            axis, model = file.axis(number), whole.window(samples[number - 1])
            same = axis.n == model.n and (
                not file.states("d", number)
                or axis.matches(self.axes[number - 1].window(samples[number - 1]))
                or self.length(axis, file.name).matches(model)
            )
            require(
                same,
                f"axis {number} of {file.name} ({axis.n} samples, {axis.extent}) is not that of "
                f"{self.name} ({model.n} samples, {model.extent}); they must share one grid",
            )
