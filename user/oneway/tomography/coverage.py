"""Where a survey has which offsets, and so which reflection angles can be trusted at each point."""

import numpy as np
from scipy import ndimage

from oneway.core.grids import Array, Axis, Grid, X, Y, Z, ceil_div
from oneway.survey.placed import PlacedGather
from oneway.tomography.smoothing import ramp

_USED_OFFSET = 0.75  # Of the longest. The spread's edge bends the events of wider angles.
_NEAREST_OFFSET = (
    0.35  # Of the longest. Midpoints without a nearer one lie in the taper of the survey's fold.
)


class Coverage:
    """The offsets of the midpoints in square bins of this `size`, over the lateral extent of the `grid`."""

    def __init__(self, grid: Grid, size: float) -> None:
        self._size = size
        self._axes = [
            Axis(
                ceil_div(int(abs(axis.last - axis.o) / size * 1000) + 1, 1000) + 1,
                size,
                min(axis.o, axis.last),
            )
            if axis.n > 1
            else axis
            for axis in (grid.y, grid.x)
        ]
        shape = tuple(axis.n for axis in self._axes)
        self._longest, self._nearest = np.zeros(shape), np.full(shape, np.inf)
        self._depths, self.longest_across = np.full(shape, -np.inf), 0.0
        self.corners = np.array([np.full(3, np.inf), np.full(3, -np.inf)])  # Of the box around the stations.

    def _bins(self, points: Array) -> tuple[Array, ...]:
        pairs = zip(self._axes, (Y, X), strict=True)
        return tuple(np.rint(axis.index(points[:, at])).astype(int).clip(0, axis.n - 1) for axis, at in pairs)

    def add(self, stations: PlacedGather, live: Array) -> None:
        """Count a gather. The lags run along x, so only that part of an offset counts."""
        source, receivers = stations.sources[0], stations.receivers[live]
        if not len(receivers):
            return
        bins, offsets = self._bins((source + receivers) / 2), abs(receivers - source)
        np.maximum.at(self._longest, bins, offsets[:, X])
        np.minimum.at(self._nearest, bins, offsets[:, X])
        self.longest_across = max(self.longest_across, offsets[:, Y].max())
        points = np.vstack([source, receivers])
        np.maximum.at(self._depths, self._bins(points), points[:, Z])
        self.corners = np.array(
            [how([own, *points], axis=0) for own, how in zip(self.corners, (np.min, np.max), strict=True)]
        )

    @property
    def longest_offset(self) -> float:
        return float(self._longest.max())

    def _at(self, binned: Array, y: Array, x: Array) -> Array:
        places = np.meshgrid(self._axes[0].index(y), self._axes[1].index(x), indexing="ij")
        return ndimage.map_coordinates(binned, places, order=1, mode="nearest")

    def ground(self, y: Array, x: Array) -> Array:
        """The depth of the nearest stations, as (y, x)."""
        nearest = ndimage.distance_transform_edt(
            np.isinf(self._depths), return_distances=False, return_indices=True
        )
        return self._at(self._depths[*nearest], y, x)

    def trust(self, z: Array, y: Array, x: Array, slopes: Array, wavelength: float, bottom: float) -> Array:
        """The trust from 0 to 1, as (z, y, x, slope), in angles whose tangents are the `slopes`.

        Rays are straight. It fades near the stations and the depth `bottom`, and where offsets run short.
        """
        is_full = self._nearest <= _NEAREST_OFFSET * self.longest_offset + self._size
        reach = _USED_OFFSET * self._at(self._longest * is_full, y, x)
        depths = z[:, None, None] - self.ground(y, x)
        trusted = ramp(depths / wavelength - 0.5) * ramp((bottom - z[:, None, None]) / wavelength)
        trusted *= ramp(reach / (3 * wavelength) - 0.5)
        offsets, reach = 2 * depths[..., None] * slopes, reach[..., None] + 1e-6 * wavelength
        return trusted[..., None] * ramp((reach - offsets) / (0.3 * reach))
