"""The slowness model, as layers."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from oneway import streams
from oneway.errors import require
from oneway.grids import Array, Grid


@dataclass(frozen=True, eq=False)
class Medium:
    """`slowness` is (z, y, x), and is `legs` over the true velocity: 2 for exploding reflectors."""

    slowness: Array
    grid: Grid
    legs: int = 1

    @classmethod
    def read(cls, velocity: streams.Reader, grid: Grid, legs: int, name: str = "the velocity") -> "Medium":
        for letter, axis in zip("zxy", grid, strict=True):
            require(axis.d > 0, f"d{letter}={axis.d:g} must be positive")
        layers = streams.to_layers(streams.checked(velocity, name, positive=True), grid.shape)
        require(layers.min() > 1e-9, f"{name} holds {layers.min():g}, which is no velocity")
        return cls(np.divide(legs, layers, out=layers), grid, legs)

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
        low, high = self.legs / self.slowest.max(), self.legs / self.fastest.min()
        require(
            low / 20 < vref < high * 20,
            f"vref={vref:g} is far from the model's velocities, {low:g} to {high:g}; use the same unit",
        )
        return float(np.float32(self.legs) / np.float32(vref))

    def window(self, y: slice, x: slice) -> "Medium":
        grid = Grid(self.grid.z, self.grid.x.window(x), self.grid.y.window(y))
        return replace(self, slowness=self.slowness[:, y, x], grid=grid)
