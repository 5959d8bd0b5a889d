"""The model of the earth: named fields on one grid."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oneway import cache, memory, streams, units
from oneway.errors import OnewayError, require
from oneway.extrapolators.medium import Medium
from oneway.grids import Array, Axis, Grid, X, Y, Z
from oneway.parameters import number, shown
from oneway.sampling import cell_means
from oneway.signatures import checks_arguments


def read_layers(read: streams.Reader, grid: Grid, name: str, positive: bool = False) -> Array:
    """One field, from its depth traces."""
    return streams.to_layers(streams.checked(read, name, positive), grid.shape)


def check_grid(grid: Grid, memsize: float | None = None, fields: int = 0) -> None:
    require(grid.z.d > 0, f"the depth step dz={grid.z.d:g} must be positive; use sfreverse")
    require(grid.x.d and grid.y.d, "dx and dy must not be 0")
    require(grid.x.n > 1 or not grid.is_3d, "the model has one trace along x; make it 2-D with sftransp")
    memory.require_room(
        4 * (2 + fields) * math.prod(grid.shape), "the model with its image", "window it", memsize
    )


class Model:
    """Velocity, and any other named fields, on one grid. Use one unit of length throughout, and seconds.

    Args:
        velocity: True interval velocity, (x, z) or (y, x, z). Sample iz holds from z[iz] to z[iz] + dz.
        dz, dx, dy: The spacings. `dy` is for 3-D models.
        z0, x0, y0: The coordinates of the first sample.
        **fields: Each is a number, or an array of the velocity's shape. A `Method` finds them in
            `layer.fields`. `epsilon` and `delta` are Thomsen's parameters of a VTI medium, in which
            `velocity` is the vertical one. `shift` moves each zero-offset reflector by that distance below
            its sample.

    Attributes:
        shape: The velocity's shape.
    """

    @checks_arguments()
    def __init__(
        self,
        velocity: ArrayLike,
        *,
        dz: float,
        dx: float,
        dy: float | None = None,
        z0: float = 0.0,
        x0: float = 0.0,
        y0: float = 0.0,
        **fields: ArrayLike,
    ) -> None:
        values = streams.real_array(velocity, "the velocity")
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
        layers = {"velocity": read_layers(streams.from_array(values), grid, "the velocity", positive=True)}
        for name, given in fields.items():
            field = streams.real_array(given, f"{name}=")
            if field.ndim == 0:
                layers[name] = np.broadcast_to(np.float32(number(name, field)), grid.shape)
            else:
                require(
                    field.shape == values.shape,
                    f"{name}= has shape {field.shape}, not the velocity's {values.shape}",
                )
                layers[name] = read_layers(streams.from_array(field), grid, name)
        self._grid, self._layers, self._unit, self._rank = grid, layers, 1.0, values.ndim

    @classmethod
    def _from_layers(cls, grid: Grid, layers: Mapping[str, Array], unit: float = 1.0) -> "Model":
        """From arrays of (z, y, x). Velocities times `unit` are in the grid's length per second."""
        model = cls.__new__(cls)
        model._grid, model._layers, model._unit, model._rank = grid, dict(layers), unit, len(grid.named)
        return model

    @property
    def axes(self) -> tuple[Axis, ...]:
        """In the order of `shape`."""
        return (self._grid.y, self._grid.x, self._grid.z)[-self._rank :]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.n for axis in self.axes)

    @property
    def fields(self) -> dict[str, Array]:
        """Every field by name, velocity first, in the model's shape."""
        return {name: np.moveaxis(layers, Z, -1).reshape(self.shape) for name, layers in self._layers.items()}

    def __repr__(self) -> str:
        extents = ", ".join(f"{name} {axis.extent}" for name, axis in self._grid.named.items())
        return f"<Model of {', '.join(self._layers)}; shape {self.shape}; {extents}>"

    def _mapped(self, grid: Grid, change: Callable[[str, Array], Array]) -> "Model":
        layers = {
            name: np.ascontiguousarray(change(name, old), np.float32) for name, old in self._layers.items()
        }
        model = self._from_layers(grid, layers, self._unit)
        model._rank = self._rank
        return model

    @checks_arguments()
    def window(self, *, z: slice = slice(None), x: slice = slice(None), y: slice = slice(None)) -> "Model":
        """The model at these samples, with its coordinates kept."""
        for name, samples in {"z": z, "x": x, "y": y}.items():
            n = getattr(self._grid, name).n
            require(
                isinstance(samples, slice) and range(n)[samples],
                f"{name}={shown(samples)} must be a slice within {n} samples",
            )
        grid = Grid(z=self._grid.z.window(z), y=self._grid.y.window(y), x=self._grid.x.window(x))
        check_grid(grid)
        return self._mapped(grid, lambda name, layers: layers[z, y, x])

    @checks_arguments()
    def resample(
        self, *, dz: float | None = None, dx: float | None = None, dy: float | None = None
    ) -> "Model":
        """The model at other spacings.

        Each cell takes the mean of each field, and of slowness for velocity.
        """
        axes = []
        for name, axis, step in zip(("dz", "dy", "dx"), self._grid, (dz, dy, dx), strict=True):
            step = axis.d if step is None else number(name, step)
            require(step * axis.d > 0, f"{name}={step:g} must have the sign of the model's {axis.d:g}")
            axes.append(replace(axis, n=int((axis.last - axis.o) / step + 1e-6) + 1, d=step))
        grid = Grid(z=axes[Z], y=axes[Y], x=axes[X])
        check_grid(grid)

        def averaged(name: str, layers: Array) -> Array:
            values = 1 / layers.astype(float) if name == "velocity" else layers.astype(float)
            for at, (old, new) in enumerate(zip(self._grid, grid, strict=True)):
                values = cell_means(values, at, old, new, hanging=at == Z)
            return 1 / values if name == "velocity" else values

        return self._mapped(grid, averaged)

    def fingerprint(self) -> str:
        """A digest of the grid and of every field."""
        return cache.fingerprint(
            [(a.n, a.d, a.o) for a in self._grid], self._unit, sorted(self._layers.items())
        )

    @property
    def _metres(self) -> float | None:
        return units.metres(self._grid.z.unit, "the model")

    def _medium(self, legs: int) -> Medium:
        fields: dict[str, Any] = dict(self._layers)
        velocity = fields.pop("velocity")
        if velocity.min() <= 1e-9:
            raise OnewayError(f"the velocity holds {velocity.min():g}, which is too low to be one")
        return Medium(np.divide(legs / self._unit, velocity, order="C"), self._grid, legs, self._unit, fields)
