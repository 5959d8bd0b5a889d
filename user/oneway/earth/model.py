"""The model of the earth: named fields on one grid."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneway.core import cache, streams, units
from oneway.core.grids import Array, Axis, Grid, X, Y, Z
from oneway.core.parameters import number, shown
from oneway.core.signatures import ArgumentError, checks_arguments
from oneway.earth import angles, building, kinds, nulls, shear, speeds
from oneway.earth.fields import (
    angle_means,
    check_grid,
    field_means,
    on_same_grid,
    read_layers,
    resampled,
    resampled_angles,
)
from oneway.earth.header import ModelHeader, downwards, require_rising
from oneway.earth.medium import Medium
from oneway.errors import OnewayError, require, warn
from oneway.io import reading
from oneway.io.dataset import Dataset
from oneway.io.displays import as_html
from oneway.io.labelled import alignment, roles
from oneway.io.reading import File

Range = tuple[float | None, float | None]


def _opened(given: File, name: str) -> Dataset:
    return downwards(reading.as_dataset(given, name, arrange=True, usual_domain="depth"))


def _check_way_up(velocity: Array, depth: Axis, name: str) -> None:
    """Warn of a model that lies wholly above the datum and is fastest on top: it is likely in elevations."""
    quarter = max(depth.n // 4, 1)
    if depth.last <= 0 and velocity[:quarter].mean() > 1.2 * velocity[-quarter:].mean():
        warn(
            f"{name} has the depths {depth.extent}, and is fastest on top; "
            "if its axis 1 counts upwards, give it label1=Elevation"
        )


def _labelled_like(velocity: Any, name: str, field: Any) -> Any:
    """A plain array has the dimensions of the velocity's DataArray, in that one's order."""
    if reading.has_axes(field) or streams.real_array(field, f"{name}=").ndim == 0:
        return field
    shape = np.shape(field)
    require(shape == velocity.shape, f"{name}= has shape {shape}, not the velocity's {velocity.shape}")
    labelled = velocity.copy(data=field).rename(name)
    return labelled.assign_attrs(units=angles.UNIT) if name in angles.FIELDS else labelled


def _unit_of(field: Any) -> str:
    """The unit that a `Dataset` or a DataArray states."""
    if isinstance(field, Dataset):
        return field.unit
    return str(field.attrs.get("units", "")) if roles.is_labelled(field) else ""


def _require_one_unit(velocity: Any) -> None:
    """With steps that are given, a DataArray's samples are taken as they are."""
    speed = str(velocity.attrs.get("units", ""))
    for dim in velocity.dims:
        length = str(velocity[dim].attrs.get("units", ""))
        require(
            not (units.speed_of(speed) and units.is_length(length))
            or units.speed_of(speed) == units.metres(length, ""),
            f"the velocity is in {speed}, but {dim} in {length}; only Model(velocity) converts them",
        )


def _from_coordinates(velocity: Any, fields: Mapping[str, Any]) -> "Model":
    for dim in velocity.dims:
        require(
            dim in velocity.coords, f"the velocity has no coordinate {dim}; assign one, or give dz= and dx="
        )
        if "line" in str(dim).lower() and "units" not in velocity[dim].attrs:
            warn(f"the coordinate {dim} is taken for a distance; if it holds line numbers, assign distances")
    return Model.read(velocity, **fields)


class Model:
    """Velocity, and any other named fields, on one grid. Use one unit of length throughout, and seconds.

    Args:
        velocity: True interval velocity, (x, z) or (y, x, z). Sample iz holds from z[iz] to z[iz] + dz.
            An `xarray.DataArray` is taken by the names of its dimensions, in any order.
        dz, dx, dy: The spacings. `dy` is for 3-D models. A DataArray's coordinates give the whole grid.
        z0, x0, y0: The coordinates of the first sample.
        **fields: Each is a number, or an array of the velocity's shape. A `Method` finds them in
            `layer.fields`. `epsilon` and `delta` are Thomsen's parameters of a VTI medium, in which
            `velocity` is the vertical one. `q` is the quality factor of rock that absorbs. With `vs`, or the
            ratio `vpvs`, shots are of waves that come up as S waves; it is zero in water. `shift` moves each
            zero-offset reflector by that distance below its sample. `tilt` makes the medium TTI: it is the
            angle of the symmetry axis from the vertical in degrees, and `velocity`, `epsilon` and `delta` are
            then taken about that axis. In 2-D it is positive where the axis leans towards larger x as it goes
            down. In 3-D the axis leans towards `azimuth`, in degrees from x towards y.

    Attributes:
        shape: The velocity's shape.

    Example:
        >>> oneway.Model(np.full((60, 30), 2000), dz=10, dx=12.5, epsilon=0.1)
        <Model of velocity, epsilon; shape (60, 30); z 0 to 290, x 0 to 737.5>
    """

    header: ModelHeader
    layers: dict[str, Array]
    had_x_first = False  # Not public. Its DataArray was not in the order that plain arrays must have.

    @checks_arguments()
    def __init__(
        self,
        velocity: ArrayLike,
        *,
        dz: float | None = None,
        dx: float | None = None,
        dy: float | None = None,
        z0: float = 0.0,
        x0: float = 0.0,
        y0: float = 0.0,
        **fields: ArrayLike,
    ) -> None:
        if roles.is_labelled(velocity):
            self.had_x_first = alignment.has_x_first(velocity)
            fields = {name: _labelled_like(velocity, name, field) for name, field in fields.items()}
            if all(step is None for step in (dz, dx, dy)) and not (z0 or x0 or y0):
                read = _from_coordinates(velocity, fields)
                self.header, self.layers = read.header, read.layers
                return
        if dz is None or dx is None:
            raise ArgumentError("Model needs the steps 'dz' and 'dx', or else a DataArray and no steps")
        values = alignment.samples_in_order(velocity, "the velocity")
        require(
            values.ndim in (2, 3), f"the velocity has shape {values.shape}, but must be (x, z) or (y, x, z)"
        )
        require(values.ndim == 2 or dy is not None, "a 3-D velocity needs dy=")
        grid = Grid(
            z=Axis(values.shape[-1], number("dz", dz), number("z0", z0), "Depth"),
            x=Axis(values.shape[-2], number("dx", dx), number("x0", x0), "x"),
        )
        y_step, y_origin = number("dy", 1 if dy is None else dy), number("y0", y0)
        if values.ndim == 3:
            grid = replace(grid, y=Axis(len(values), y_step, y_origin, "y"))
        check_grid(grid)
        axes = (grid.y, grid.x, grid.z)[-values.ndim :]
        if roles.is_labelled(velocity):
            _require_one_unit(velocity)
            values = alignment.samples_on_axes(velocity, axes, "the velocity", is_strict=False)
        layers = {"velocity": read_layers(streams.from_array(values), grid, "the velocity", positive=True)}
        for name, given in fields.items():
            field = alignment.samples_on_axes(given, axes, f"{name}=", is_strict=False)
            if name in angles.FIELDS:
                field = angles.in_degrees(field, _unit_of(given), f"{name}=")
            if field.ndim == 0:
                layers[name] = np.broadcast_to(np.float32(number(name, field)), grid.shape)
            else:
                require(
                    field.shape == values.shape,
                    f"{name}= has shape {field.shape}, not the velocity's {values.shape}",
                )
                layers[name] = read_layers(streams.from_array(field), grid, name)
        self.header, self.layers = ModelHeader(grid, (grid.z, grid.x, grid.y)[: values.ndim]), layers

    @classmethod
    @checks_arguments()
    def read(
        cls, velocity: File, *, length_unit: str = "", memsize: float | None = None, **fields: File | float
    ) -> "Model":
        """A model from files, with their units and their place on the map.

        Its unit of length is that of the velocity's depth axis.

        Args:
            velocity: The name of a file in depth, a `Dataset` or a DataArray. SEG-Y that does not say so is
                taken to be in depth, with a warning. An axis labelled as an elevation becomes depth.
            length_unit: It serves if the file names none.
            memsize: Refuse a model that, with its image, needs more than this many MB.
            **fields: Each is a number, a file or a `Dataset`. `epsilon`, `delta`, `tilt`, `azimuth`, `q`,
                `vs` and `vpvs` may be on any grid that covers the velocity's; other fields must be on the
                same. An angle whose unit is radians is converted to degrees.

        Example:
            >>> model = oneway.Model.read("vel.sgy", epsilon=0.1)
            >>> list(model.fields), model.axes[-1].unit
            (['velocity', 'epsilon'], 'm')
        """
        model = cls.from_files(velocity, fields, length_unit, memsize)
        model.check_unit()
        return model

    @classmethod
    def from_files(
        cls, velocity: File, fields: Mapping[str, File | float], length_unit: str, memsize: float | None
    ) -> "Model":
        """Not public. As `read`, but the caller checks the unit."""
        file = _opened(velocity, "velocity")
        header = ModelHeader.of(file, length_unit)
        require_rising(header.axes[0], file.name)
        files = {name: _opened(one, name) for name, one in fields.items() if reading.has_axes(one)}
        check_grid(header.grid, memsize, len(files))
        layers = {"velocity": read_layers(file.reader(), header.grid, "the velocity", positive=True)}
        _check_way_up(layers["velocity"], header.grid.z, file.name)
        speeds.check_kind(layers["velocity"], Z, file.label, "interval", file.name)
        axis = {
            name: files.get(name) or number(name, fields[name]) for name in angles.FIELDS if name in fields
        }
        degrees = resampled_angles(axis, header)
        for name, given in fields.items():
            if name in degrees:
                layers[name] = degrees[name]
            elif name not in files:
                layers[name] = np.broadcast_to(np.float32(number(name, given)), header.grid.shape)
            elif name in (*kinds.parameters(), "q", *shear.FIELDS):
                layers[name] = resampled(name, files[name], header)
            else:
                layers[name] = on_same_grid(files[name], header)
        return cls.from_layers(header, layers)

    @classmethod
    def from_layers(cls, header: ModelHeader, layers: Mapping[str, Array]) -> "Model":
        """Not public. The arrays are (z, y, x)."""
        model = cls.__new__(cls)
        model.header, model.layers = header, dict(layers)
        return model

    @property
    def grid(self) -> Grid:
        return self.header.grid

    @property
    def axes(self) -> tuple[Axis, ...]:
        """In the order of `shape`."""
        return (self.grid.y, self.grid.x, self.grid.z)[-len(self.header.axes) :]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.n for axis in self.axes)

    @property
    def fields(self) -> dict[str, Array]:
        """Every field by name, velocity first, in the model's shape."""
        return {name: np.moveaxis(layers, Z, -1).reshape(self.shape) for name, layers in self.layers.items()}

    def __repr__(self) -> str:
        extents = ", ".join(f"{name} {axis.extent}" for name, axis in self.grid.named.items())
        return f"<Model of {', '.join(self.layers)}; shape {self.shape}; {extents}>"

    def _repr_html_(self) -> str:
        header, speeds = self.header, dict.fromkeys(("velocity", "vs"), self.header.velocity_unit)
        facts = [
            f"{name} {field.min():.5g} to {field.max():.5g} {speeds.get(name, '')}".strip()
            for name, field in self.layers.items()
        ]
        return as_html("Model", facts, header.axes[::-1], header.frame)

    def _mapped(self, grid: Grid, change: Callable[[str, Array], Array]) -> "Model":
        layers = {
            name: np.ascontiguousarray(change(name, old), np.float32) for name, old in self.layers.items()
        }
        return self.from_layers(self.header.on_grid(grid), layers)

    @checks_arguments()
    def window(self, *, z: slice = slice(None), x: slice = slice(None), y: slice = slice(None)) -> "Model":
        """The model at these samples, with its coordinates kept.

        Example:
            >>> oneway.Model(velocity, dz=10, dx=10).window(x=slice(20, 40)).axes[0].extent
            '200 to 390'
        """
        for name, samples in {"z": z, "x": x, "y": y}.items():
            n = getattr(self.grid, name).n
            require(
                isinstance(samples, slice) and range(n)[samples],
                f"{name}={shown(samples)} must be a slice within {n} samples",
            )
        grid = Grid(z=self.grid.z.window(z), y=self.grid.y.window(y), x=self.grid.x.window(x))
        check_grid(grid)
        return self._mapped(grid, lambda name, layers: layers[z, y, x])

    @checks_arguments()
    def resample(
        self, *, dz: float | None = None, dx: float | None = None, dy: float | None = None
    ) -> "Model":
        """The model at other spacings.

        Each cell takes the mean of each field, and of their inverses for velocities and Q. `tilt` and
        `azimuth` are averaged as an axis, so that tilts of 89 and -89 degrees give 90.

        Example:
            >>> oneway.Model(velocity, dz=10, dx=10).resample(dx=20).shape
            (30, 30)
        """
        axes = []
        for name, axis, step in zip(("dz", "dy", "dx"), self.grid, (dz, dy, dx), strict=True):
            step = axis.d if step is None else number(name, step)
            require(step * axis.d > 0, f"{name}={step:g} must have the sign of the model's {axis.d:g}")
            axes.append(replace(axis, n=int((axis.last - axis.o) / step + 1e-6) + 1, d=step))
        grid = Grid(z=axes[Z], y=axes[Y], x=axes[X])
        check_grid(grid)

        changes = [
            (at, old, new) for at, (old, new) in enumerate(zip(self.grid, grid, strict=True)) if old != new
        ]
        degrees = angle_means(self.layers, changes, self.grid.is_3d)

        def averaged(name: str, layers: Array) -> Array:
            if name in degrees:
                return degrees[name]
            for at, (old, new) in enumerate(zip(self.grid, grid, strict=True)):
                layers = field_means(name, layers.astype(float), at, old, new)
            return layers

        return self._mapped(grid, averaged)

    @checks_arguments()
    def extend(
        self,
        *,
        top: float | None = None,
        bottom: float | None = None,
        x: Range = (None, None),
        y: Range = (None, None),
    ) -> "Model":
        """A larger model, in which every field continues as it is at the edge.

        Args:
            top, bottom: Depths that it must reach. A negative `top` makes room for stations on hills.
            x, y: The least and the greatest coordinate that it must reach. Either may be None.

        Example:
            >>> oneway.Model(velocity, dz=10, dx=10).extend(top=-35).axes[-1].extent
            '-40 to 290'
        """
        axes, ranges = self.grid.named, {"z": (top, bottom), "x": x, "y": y}
        for name, ends in ranges.items():
            require(isinstance(ends, tuple | list) and len(ends) == 2, f"{name}= must be (least, greatest)")
            for end in (end for end in ends if end is not None):
                number(name, end)
                require(name in axes, "y= needs a 3-D model")
        pads, extended = building.extension(list(axes.values()), [ranges[name] for name in axes])
        grid = replace(self.grid, **dict(zip(axes, extended, strict=True)))
        check_grid(grid)
        widths = [dict(zip(axes, pads, strict=True)).get(name, (0, 0)) for name in "zyx"]
        return self._mapped(grid, lambda name, layers: np.pad(layers, widths, "edge"))

    def dataset(self, field: str = "velocity") -> Dataset:
        """One field as a `Dataset`, to be drawn, edited or written.

        Example:
            >>> oneway.Model.read("vel.sgy").extend(top=-140).dataset().write("extended.sgy")
        """
        require(field in self.layers, f"the model has no {field}; it has {', '.join(self.layers)}")
        header = self.header
        speed_or_none = header.velocity_unit if field in ("velocity", "vs") else ""
        unit = angles.UNIT if field in angles.FIELDS else speed_or_none
        return Dataset(
            self.fields[field], header.axes[::-1], label=field.capitalize(), unit=unit, frame=header.frame
        )

    def fingerprint(self) -> str:
        """A digest of the grid and of every field."""
        return cache.fingerprint(
            [(a.n, a.d, a.o) for a in self.grid], self.header.velocity_factor, sorted(self.layers.items())
        )

    @property
    def metres(self) -> float | None:
        return units.metres(self.grid.z.unit, "the model")

    def check_unit(self) -> None:
        """Not public. Warn of a velocity that no medium has. `medium` refuses one with null values."""
        velocity = self.layers["velocity"]
        if not nulls.null_of(float(velocity.min()), float(velocity.max())):
            speeds.check_unit(velocity, self.header.velocity_unit, [self.grid.z], self.header.name)

    def medium(self, legs: int) -> Medium:
        """Not public. `legs` is 2 for exploding reflectors, whose waves go at half the velocity."""
        fields: dict[str, Any] = dict(self.layers)
        velocity = fields.pop("velocity")
        if velocity.min() <= 1e-9:
            raise OnewayError(f"the velocity holds {velocity.min():g}, which is too low to be one")
        if null := nulls.null_of(float(velocity.min()), float(velocity.max())):
            raise OnewayError(
                f"the velocity holds {null:g} beside {velocity.min():g}, so one of them is a null value; "
                "sfowvel what=fill replaces those"
            )
        return Medium(
            np.divide(legs / self.header.velocity_factor, velocity, order="C"),
            self.grid,
            legs,
            self.header.velocity_factor,
            fields,
        )
