"""Regular axes, and the grid of a velocity model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oneway.errors import require

Array = NDArray[Any]

LONGEST_AXIS = 2**31 - 1
Z, Y, X = range(3)  # A point's coordinates, and the axes of an array of layers.


@dataclass(frozen=True)
class Axis:
    """n samples, d apart, from o on."""

    n: int
    d: float = 1.0
    o: float = 0.0
    label: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        name = f"the {self.label} axis" if self.label else "an axis"
        require(1 <= self.n <= LONGEST_AXIS, f"{name} has {self.n} samples; give 1 to {LONGEST_AXIS}")
        require(math.isfinite(self.d + self.o), f"{name} has step {self.d} and origin {self.o}")

    @property
    def last(self) -> float:
        return self.o + (self.n - 1) * self.d

    @property
    def coordinates(self) -> Array:
        return self.o + self.d * np.arange(self.n)

    @property
    def extent(self) -> str:
        return f"{self.o:.10g} to {self.last:.10g}"

    def index(self, position: Any) -> Any:
        """The fractional sample at a position. What misses a sample by a header's rounding is on it."""
        exact = (position - self.o) / self.d
        return np.where(abs(exact - np.rint(exact)) < 2e-3, np.rint(exact), exact)

    def covers(self, position: Any) -> Any:
        return abs((position - self.o) / self.d - (self.n - 1) / 2) <= self.n / 2

    def scaled(self, factor: float, unit: str = "") -> "Axis":
        return replace(self, d=self.d * factor, o=self.o * factor, unit=unit)

    def window(self, samples: slice) -> "Axis":
        kept = range(self.n)[samples]
        return replace(self, n=len(kept), d=self.d * kept.step, o=self.o + self.d * kept.start)

    def matches(self, other: "Axis") -> bool:
        slack = 0.01 * abs(self.d)
        aligned = self.n == 1 or max(abs(self.o - other.o), abs(self.last - other.last)) <= slack
        return self.n == other.n and aligned


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Depth and the two lateral axes. A 2-D grid has one sample in y.

    Inside the library every array of layers, every point and every tuple of axes is ordered (z, y, x).
    """

    z: Axis
    y: Axis = Axis(1)
    x: Axis

    def __iter__(self) -> Iterator[Axis]:
        return iter((self.z, self.y, self.x))

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.z.n, self.y.n, self.x.n

    @property
    def is_3d(self) -> bool:
        return self.y.n > 1

    @property
    def named(self) -> dict[str, Axis]:
        """The axes that the model has, in the order of an RSF header."""
        return {"z": self.z, "x": self.x, "y": self.y} if self.is_3d else {"z": self.z, "x": self.x}

    @property
    def width(self) -> float:
        """The lateral diagonal."""
        return math.hypot(self.x.last - self.x.o, self.y.last - self.y.o)

    def window(self, window: "Window") -> "Grid":
        return replace(self, y=self.y.window(window.y), x=self.x.window(window.x))


class Window(NamedTuple):
    """A lateral part of a grid, in samples."""

    y: slice
    x: slice

    @classmethod
    def whole(cls, grid: Grid) -> "Window":
        return cls(slice(0, grid.y.n), slice(0, grid.x.n))

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.stop - self.y.start, self.x.stop - self.x.start


def ceil_div(numerator: int, denominator: int) -> int:
    return (numerator + denominator - 1) // denominator
