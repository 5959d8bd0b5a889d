"""One layer of the model, as the NumPy form of a method sees it."""

import functools

import numpy as np

from oneway.core.grids import Array
from oneway.design.vti import Rock
from oneway.methods.plane import Plane


class Layer:
    """What one depth step crosses. Its arrays broadcast against a wavefield of shape (frequency, y, x).

    A 2-D job has one sample in y. The plane includes the absorbing border, in which the model is continued.
    Lengths are in the model's unit, and times in seconds.

    Attributes:
        omega: Angular frequencies in radians per second, (frequency, 1, 1). They are real, unless the
            method takes `complex_frequencies`.
        slowness: One over the velocity, (y, x). At zero offset the velocity is halved already.
        fields: The model's other fields by name, each (y, x).
        slowest, fastest, mean: The largest, least and mean slowness of the layer inside the model.
        dz, dy, dx: The layer's thickness, and the spacings of its samples. A spacing is negative where the
            model's axis runs backwards.
        ky, kx: Wavenumbers in radians per unit of length, in the order of `numpy.fft.fft2`. They follow the
            model's coordinates, so a wave is exp(i kx x) whichever way the axis runs.
        index: The layer's number, counted from 0 at the top.
    """

    def __init__(self, plane: Plane, index: int) -> None:
        self._plane, self.medium, self.index = plane, plane.medium, index
        self.dz, self.dy, self.dx = (axis.d for axis in self.medium.grid)
        self.omega: Array = plane.frequencies[:, None, None]
        self.slowness = self._padded(self.medium.slowness)
        self.slowest, self.fastest = float(self.medium.slowest[index]), float(self.medium.fastest[index])
        self.ky: Array = 2 * np.pi * np.fft.fftfreq(plane.height, self.dy)[:, None]
        self.kx: Array = 2 * np.pi * np.fft.fftfreq(plane.width, self.dx)

    def _padded(self, layers: Array) -> Array:
        return layers[self.index][np.ix_(self._plane.y.nearest, self._plane.x.nearest)].astype(float)

    @property
    def mean(self) -> float:
        return float(self.medium.mean[self.index])

    @functools.cached_property
    def fields(self) -> dict[str, Array]:
        return {name: self._padded(layers) for name, layers in self.medium.fields.items()}

    @property
    def rock(self) -> Rock:
        return Rock(self.slowness, *(self.fields[name] for name in self.medium.kind.fields))

    def reference(self, slowness: float, mean: bool = False) -> Rock:
        """This slowness, with the layer's least or mean anisotropy."""
        return Rock(slowness, *self.medium.reference_thomsen(mean)[self.index].tolist())

    def slowness_of(self, velocity: float) -> float:
        """The slowness that the step should use for a velocity in the model's own unit."""
        return self.medium.slowness_of(velocity)
