"""Where the sources and receivers of a prestack survey are."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from oneway.errors import OnewayError, require, warn
from oneway.grids import Array, Grid
from oneway.wavelets import Source


@dataclass(frozen=True, eq=False)
class Shots:
    """A survey, and the wavelet of its sources.

    A point is (x) or (x, z) in 2-D, and (x, y) or (x, y, z) in 3-D; a flat list holds x alone. Without z,
    points lie at the top of the model. `sources` is (shots, point). `receivers` is (receivers, point) for
    all shots alike, or (shots, receivers, point). With `relative`, their x and y are offsets.
    """

    sources: ArrayLike
    receivers: ArrayLike
    wavelet: Source
    relative: bool = False


def _points(given: ArrayLike, name: str, grid: Grid, most_axes: int) -> Array:
    """As (..., (z, x, y)), the order of the grid's axes."""
    points = np.atleast_1d(np.asarray(given, float))
    points = points[:, None] if points.ndim == 1 else points
    lateral = 1 + grid.is_3d
    require(
        points.size and points.ndim <= most_axes and points.shape[-1] - lateral in (0, 1),
        f"{name} of shape {points.shape} do not suit a {lateral + 1}-D model: give each as "
        + ("x,y or x,y,z" if grid.is_3d else "x or x,z"),
    )
    require(np.isfinite(points).all(), f"the coordinates of the {name} hold NaN or infinity")
    full = np.zeros((*points.shape[:-1], 3))
    full[..., 0] = points[..., lateral] if points.shape[-1] > lateral else grid.z.o
    full[..., 1 : 1 + lateral] = points[..., :lateral]
    return full


class Survey:
    """Shots placed on a grid. Points are (z, x, y)."""

    def __init__(self, shots: Shots, grid: Grid) -> None:
        self.grid, self.wavelet = grid, shots.wavelet
        self.sources = _points(shots.sources, "sources", grid, 2)
        spreads = _points(shots.receivers, "receivers", grid, 3)
        self._spreads = spreads if spreads.ndim == 3 else spreads[None]
        self.shots, self.traces = len(self.sources), self._spreads.shape[1]
        require(
            len(self._spreads) in (1, self.shots),
            f"there are {self.shots} sources, but receivers for {len(self._spreads)} shots",
        )
        self._shifts = self.sources * (0, shots.relative, shots.relative)
        self._low = self._spreads.min(axis=1) + self._shifts
        self._high = self._spreads.max(axis=1) + self._shifts
        self._check()

    @property
    def geometry(self) -> tuple[Array, Array, Array]:
        return self.sources, self._spreads, self._shifts

    def receivers(self, shot: int) -> Array:
        return self._spreads[shot % len(self._spreads)] + self._shifts[shot]

    def inside(self, points: Array) -> Array:
        return np.all([axis.covers(points[..., at]) for at, axis in enumerate(self.grid.axes)], axis=0)

    def indices(self, points: Array) -> Array:
        """Fractional samples. Depths within half a cell of the top or bottom move onto it."""
        found = np.zeros(points.shape)
        for at, axis in enumerate(self.grid.axes):
            found[..., at] = axis.index(points[..., at])
        found[..., 0] = found[..., 0].clip(0, self.grid.z.n - 1)
        return found

    @property
    def deepest(self) -> float:
        return float(max(self.sources[:, 0].max(), self._spreads[..., 0].max()))

    def window(self, shot: int, aperture: float) -> tuple[slice, slice]:
        """The samples (y, x) within `aperture` of the box around a shot's source and receivers."""
        corners = self.indices(np.array([self.sources[shot], self._low[shot], self._high[shot]]))
        found = []
        for at in (2, 1):
            axis = self.grid[at]
            reach = min(aperture / abs(axis.d), axis.n) + 1
            start, stop = math.floor(corners[:, at].min() - reach), math.ceil(corners[:, at].max() + reach)
            found.append(slice(max(start, 0), min(stop + 1, axis.n)))
        return found[0], found[1]

    def widest_window(self, aperture: float) -> tuple[int, int]:
        windows = [self.window(shot, aperture) for shot in range(self.shots)]
        ny, nx = (max(part.stop - part.start for part in parts) for parts in zip(*windows, strict=True))
        return ny, nx

    def _describe(self, point: Array) -> str:
        named = list(zip("zxy", point, self.grid.axes, strict=False))
        where = ", ".join(f"{name}={value:.10g}" for name, value, _ in named)
        return f"{where}, outside the model ({', '.join(f'{name} {axis.extent}' for name, _, axis in named)})"

    def _check(self) -> None:
        remedy = "check origins, units and absolute=, or widen the model"
        for shot in np.flatnonzero(~self.inside(self.sources))[:1]:
            raise OnewayError(f"shot {shot} is at {self._describe(self.sources[shot])}; {remedy}")
        lost, example = 0, ""
        for shot in np.flatnonzero(~(self.inside(self._low) & self.inside(self._high))):
            receivers = self.receivers(int(shot))
            outside = receivers[~self.inside(receivers)]
            if len(outside) == self.traces > 1:
                raise OnewayError(
                    f"shot {shot} has all its receivers as at {self._describe(outside[0])}; {remedy}"
                )
            lost += len(outside)
            example = example or (self._describe(outside[0]) if len(outside) else "")
        require(lost < self.shots * self.traces, f"every receiver is placed as at {example}; {remedy}")
        if lost:
            warn(f"{lost} of {self.shots * self.traces} traces are left out; the first is at {example}")
