"""The velocities that an analysis tries: the start, times a smooth factor, within the user's limits."""

from dataclasses import dataclass, replace

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.earth.model import Model
from oneway.tomography import stages
from oneway.tomography.smoothing import Spline, along_each

_DEEPER = 1.14  # A velocity that is too fast takes the deepest reflectors below the model.
_FREE = "free"


@dataclass(frozen=True)
class Change:
    """The logarithm of the slowness over the start's: a constant, and splines with their coefficients."""

    constant: float = 0.0
    splines: tuple[tuple[Spline, Array], ...] = ()

    def with_spline(self, spline: Spline, coefficients: Array) -> "Change":
        return replace(self, splines=(*self.splines, (spline, coefficients.reshape(spline.shape))))

    def on(self, grid: Grid) -> Array:
        terms = (along_each(spline.matrices(grid), coefficients) for spline, coefficients in self.splines)
        return sum(terms, np.full(grid.shape, self.constant))


@dataclass(frozen=True)
class Trials:
    """The models to try: the `start`, changed in the `free` share of each cell, and within the `bounds`."""

    start: Model
    free: Array
    bounds: tuple[float, float]

    def model(self, change: Array) -> tuple[Model, Array]:
        """The model with this change, and the share of a further one that each cell would take."""
        wanted = self.start.layers["velocity"] * np.exp(-change * self.free)
        velocity = np.where(self.free > 0, wanted.clip(*self.bounds), wanted)
        layers = self.start.layers | {"velocity": velocity.astype(np.float32)}
        return Model.from_layers(self.start.header, layers), self.free * (velocity == wanted)

    def for_waves(self, wavelength: float, bottom: float) -> "Trials":
        """The same on the working grid of this wavelength, down to somewhat below the depth `bottom`."""
        return self.resampled(wavelength / stages.SAMPLES, wavelength / stages.SAMPLES, bottom)

    def resampled(
        self, dz: float, step: float, bottom: float, x: tuple[float, float] | None = None
    ) -> "Trials":
        """The same with this `step` sideways, down to somewhat below `bottom`, and within the range `x`."""
        grid = self.start.grid
        model = Model.from_layers(self.start.header, self.start.layers | {_FREE: self.free})
        # A step more on each side, so that the new grid holds every station.
        lateral = {name: axis for name, axis in grid.named.items() if name != "z"}
        ends = {
            name: (min(one.o, one.last) - step, max(one.o, one.last) + step) for name, one in lateral.items()
        }
        deepest = grid.z.o + _DEEPER * (bottom - grid.z.o)
        model = model.extend(bottom=deepest, x=ends["x"], y=ends.get("y", (None, None)))
        model = model.window(z=slice(int(grid.z.index(deepest)) + 1))
        if x is not None:
            first, last = sorted(model.grid.x.index(np.array(x)))
            model = model.window(x=slice(max(int(first), 0), int(last) + 2))
        model = model.resample(
            dz=dz, **{f"d{name}": np.copysign(step, one.d) for name, one in lateral.items()}
        )
        layers = dict(model.layers)
        free = layers.pop(_FREE).round(4)
        return Trials(Model.from_layers(model.header, layers), free, self.bounds)
