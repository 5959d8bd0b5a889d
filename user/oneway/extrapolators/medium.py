"""The slowness model, as layers."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from oneway import memory, streams
from oneway.errors import require
from oneway.grids import Array, Axis, Grid


@dataclass(frozen=True, eq=False)
class Medium:
    """`slowness` is (z, y, x), and is `legs` over the true velocity: 2 for exploding reflectors.

    Velocities as the user gives them are multiplied by `unit`, to be in the grid's length per second.
    """

    slowness: Array
    grid: Grid
    legs: int = 1
    unit: float = 1.0

    @classmethod
    def read(
        cls, velocity: streams.Reader, grid: Grid, legs: int, unit: float = 1.0, memsize: float | None = None
    ) -> "Medium":
        require(grid.z.d > 0, f"the depth step is {grid.z.d:g}, but must be positive; use sfreverse")
        require(all(grid.spacings), "dx and dy must not be 0")
        require(grid.x.n > 1 or not grid.is_3d, "the model has one trace along x; make it 2-D with sftransp")
        memory.require_room(8 * math.prod(grid.shape), "the model with its image", "window it", memsize)
        layers = streams.to_layers(streams.checked(velocity, "the velocity", positive=True), grid.shape)
        require(layers.min() > 1e-9, f"the velocity holds {layers.min():g}, which is too low to be one")
        return cls(np.divide(legs / unit, layers, out=layers), grid, legs, unit)

    def check_sampling(self, time: Axis) -> None:
        """Refuse units that cannot belong together: no survey has its steps a hundred times out of line."""
        require(time.d > 0, f"the time step is {time.d:g}, but must be positive")
        velocity = self.legs / float(np.sqrt(self.slowest * self.fastest).mean())
        for name, step in zip("zxy", self.grid.spacings[: len(self.grid.axes)], strict=False):
            samples = step / (velocity * time.d)
            cause = "km/s on a grid in metres" if samples > 1 else "m/s on a grid in km, or times in ms"
            require(
                0.01 < samples < (100 if name == "z" else 300) or (name == "x" and self.grid.x.n == 1),
                f"velocities near {velocity:.4g} make no sense with d{name}={step:g} and dt={time.d:g}; "
                f"the likely cause is {cause}: label the files with unit=, unit1= and unit2=",
            )

    @functools.cached_property
    def slowest(self) -> Array:
        """The largest slowness of each layer."""
        return self.slowness.max(axis=(1, 2))

    @functools.cached_property
    def fastest(self) -> Array:
        return self.slowness.min(axis=(1, 2))

    @functools.cached_property
    def vertical_time(self) -> float:
        """From top to bottom, down the slowest column."""
        return float(self.slowness.sum(axis=0).max()) * self.grid.z.d

    def is_uniform(self, iz: int) -> bool:
        return bool(self.slowest[iz] == self.fastest[iz])

    def slowness_of(self, vref: float) -> float:
        """A forced reference velocity, rounded as the model's own are."""
        scale = self.legs / self.unit
        low, high = scale / self.slowest.max(), scale / self.fastest.min()
        require(
            low / 20 < vref < high * 20,
            f"vref={vref:g} is far from the model's velocities, {low:g} to {high:g}; use the same unit",
        )
        return float(np.float32(scale) / np.float32(vref))

    def window(self, y: slice, x: slice) -> "Medium":
        grid = Grid(self.grid.z, self.grid.x.window(x), self.grid.y.window(y))
        return replace(self, slowness=self.slowness[:, y, x], grid=grid)

    def layer(self, iz: int, thickness: float) -> "Medium":
        return replace(
            self, slowness=self.slowness[iz : iz + 1], grid=self.grid._replace(z=Axis(1, thickness))
        )
