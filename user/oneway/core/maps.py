"""Where a line or a grid lies on the map. Map coordinates are (east, north), always in double precision."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from oneway.core import units
from oneway.core.grids import Array
from oneway.errors import require

Centre = tuple[float, float]  # Longitude and latitude in degrees.

_EQUATOR, _ECCENTRICITY_SQUARED = 6378137.0, 0.00669438  # WGS 84.


def _radii(centre: Centre) -> tuple[float, float]:
    """Metres in a degree of longitude on the equator, and in a degree of latitude, with the
    curvature here.
    """
    flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(centre[1])) ** 2
    across = math.radians(_EQUATOR) / math.sqrt(flattening)
    return across, across * (1 - _ECCENTRICITY_SQUARED) / flattening


def project(degrees: Array, centre: Centre) -> Array:
    """Longitude and latitude as metres on a transverse Mercator map whose origin is `centre`."""
    across, along = _radii(centre)
    longitude, latitude = (degrees[..., 0] - centre[0] + 180) % 360 - 180, np.radians(degrees[..., 1])
    east = across * longitude * np.cos(latitude)
    north = along * (degrees[..., 1] - centre[1]) + east * np.radians(longitude) * np.sin(latitude) / 2
    return np.stack([east, north], axis=-1)


def unproject(metres: Array, centre: Centre) -> Array:
    across, along = _radii(centre)
    degrees = np.zeros(metres.shape) + centre
    for _ in range(6):  # The projection is nearly linear, so each pass gains two digits or more.
        degrees += (metres - project(degrees, centre)) / (across * math.cos(math.radians(centre[1])), along)
    return degrees


def direction(azimuth: float) -> Array:
    return np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))]).round(15)


def azimuth_of(vector: Array) -> float:
    return math.degrees(math.atan2(vector[0], vector[1])) % 360


@dataclass(frozen=True, eq=False)
class MapFrame:
    """Ties the coordinates x and y of a file's axes to the map. The default has x east and y north.

    Attributes:
        origin: The place of x = y = 0. It does not move when a file is windowed.
        azimuths: The directions of x and y, in degrees clockwise from north.
        path: For a crooked line, its bends as rows of (x, east, north). It replaces the origin and azimuths.
        centre: If the map was projected from longitude and latitude, the point at its (0, 0).
        numbers: For "iline", "xline" and "cdp", the (a, b, c) of their number a + b x + c y.
    """

    origin: tuple[float, float] = (0.0, 0.0)
    azimuths: tuple[float, float] = (90.0, 0.0)
    unit: str = ""
    path: Array | None = None
    centre: Centre | None = None
    numbers: Mapping[str, tuple[float, ...]] = field(default_factory=dict)

    @classmethod
    def of_line(cls, origin: Array, azimuth: float, unit: str = "") -> "MapFrame":
        """y is to the left of the line."""
        return cls((float(origin[0]), float(origin[1])), (azimuth, (azimuth - 90) % 360), unit)

    def coincides(self, other: "MapFrame") -> bool:
        """Whether their axes lie alike on the map."""
        return math.dist(self.origin, other.origin) < 1 and np.allclose(
            self.azimuths, other.azimuths, atol=0.02
        )

    def in_unit(self, unit: str) -> "MapFrame":
        factor = units.length_factor(self.unit, unit, "the map")
        return replace(
            self,
            origin=(self.origin[0] * factor, self.origin[1] * factor),
            unit=unit or self.unit,
            path=None if self.path is None else self.path * factor,
            numbers={name: (a, b / factor, c / factor) for name, (a, b, c) in self.numbers.items()},
        )

    def moved(self, y: float) -> "MapFrame":
        """The frame of the line at this y."""
        east, north = self.to_map(np.array([0.0, y]))
        numbers = {name: (a + c * y, b, c) for name, (a, b, c) in self.numbers.items()}
        return replace(self, origin=(float(east), float(north)), numbers=numbers)

    def swapped(self) -> "MapFrame":
        numbers = {name: (a, c, b) for name, (a, b, c) in self.numbers.items()}
        return replace(self, azimuths=self.azimuths[::-1], numbers=numbers)

    def to_map(self, points: Array) -> Array:
        """From (x, y) on the last axis."""
        if self.path is None:
            return points @ np.array([*map(direction, self.azimuths)]) + self.origin
        leg = (np.searchsorted(self.path[:, 0], points[..., 0]) - 1).clip(0, len(self.path) - 2)
        start, change = self.path[leg], self.path[leg + 1] - self.path[leg]
        left = change[..., [2, 1]] * (-1, 1) / np.hypot(change[..., 1:2], change[..., 2:])
        along = (points[..., :1] - start[..., :1]) / change[..., :1]
        return start[..., 1:] + along * change[..., 1:] + points[..., 1:] * left

    def from_map(self, places: Array) -> Array:
        """To (x, y). For a line, x is that of its nearest point, and y the distance from there."""
        if self.path is None:
            return (places - self.origin) @ np.linalg.inv([*map(direction, self.azimuths)])
        found, nearest, legs = np.zeros(places.shape), np.full(places.shape[:-1], np.inf), len(self.path) - 1
        for leg, (start, change) in enumerate(zip(self.path, np.diff(self.path, axis=0), strict=False)):
            relative, length = places - start[1:], math.hypot(*change[1:])
            along = (relative @ change[1:] / length**2).clip(
                0 if leg else -np.inf, 1 if leg < legs - 1 else np.inf
            )
            distance = np.linalg.norm(relative - along[..., None] * change[1:], axis=-1)
            side = np.copysign(distance, relative @ (-change[2], change[1]))
            closer = distance < nearest
            found[closer] = np.stack([start[0] + along * change[0], side], axis=-1)[closer]
            nearest[closer] = distance[closer]
        return found

    def adopt(self, places: Array, unit: str, centre: Centre | None, name: str) -> Array:
        """Places on another file's map, as places on this one."""
        require(
            (centre is None) == (self.centre is None),
            f"only one of {name} and the model has longitude and latitude for coordinates; "
            "bring both to one map, or see coordinates= in sfowconvert",
        )
        if centre is not None and self.centre is not None:
            degrees = unproject(places * units.length_factor(unit, "m", name), centre)
            places, unit = project(degrees, self.centre), "m"
        return places * units.length_factor(unit, self.unit, name)
