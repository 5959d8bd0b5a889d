"""The least times of downgoing rays, which bound where and when a recorded wave can be.

Each ray is straight within a slab of levels. In 3-D each lateral axis has its own times, in the fastest rock
along the other, and both are bounds.
"""

import math

import numpy as np

from oneway.core.grids import Array, X, Y
from oneway.earth.medium import Medium
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import Levels, Recording, Repeat, Tape, once

kernels = Kernels("stations")

_SLAB = 4  # A slab's thickness, in lateral spacings.
_STEEPEST_SLOPE = 6  # Of a segment: 80 degrees.
_QUICKER = 0.98  # True rays bend, and so are a little quicker than the segments.
_NEVER = np.float32(1e30)


class LeastTimes:
    """The times along the axis `at` of a medium, on the tops of its slabs of `levels`, down to `bottom`.

    They count from stations that lie at the level `stations` or above.
    """

    def __init__(self, medium: Medium, at: int, bottom: int, stations: int) -> None:
        dz = medium.grid.z.d
        dx = abs((medium.grid.y if at == Y else medium.grid.x).d)
        self.levels = max(round(_SLAB * dx / dz), 1)
        slowness = medium.slowness[:bottom].min(axis=X + Y - at)
        if medium.kind.fields:
            slowness /= medium.oblique_speeds[1][:bottom, None]
        # The rays start at the top, sooner by the time that they take down to the stations.
        self._starts = -dz * slowness[:stations].sum(axis=0)
        padded = np.pad(slowness, ((0, -bottom % self.levels), (0, 0)), "edge")
        slabs = padded.reshape(-1, self.levels, padded.shape[1]).mean(axis=1)
        self._sums = np.cumsum(np.pad(slabs, ((0, 0), (1, 0))), axis=1, dtype=float).astype(np.float32)
        aside = np.arange(math.ceil(_STEEPEST_SLOPE * self.levels * dz / dx) + 1)
        self._costs = (_QUICKER * np.hypot(aside * dx, self.levels * dz) / (aside + 1)).astype(np.float32)

    def _relax(self, times: Array, given: Array, slabs: range) -> None:
        call = kernels.least_times(
            times=Levels(times),
            given=Levels(given),
            sums=Levels(self._sums),
            n=times.shape[1],
            reach=len(self._costs) - 1,
            costs=self._costs,
        )
        slab = Recording([once(call)])
        Tape([Repeat([(slab, slabs.start)], [(slab, slabs.start + slabs.step)], len(slabs))]).play()

    def direct(self, first: float = 0, last: float = math.inf) -> Array:
        """The least times, as (slab, column), from any station between these two columns."""
        times = np.full((len(self._sums) + 1, len(self._starts)), _NEVER)
        first, last = np.clip([np.floor(first), np.ceil(last)], 0, len(self._starts) - 1)
        columns = slice(int(first), int(last) + 1)
        times[0, columns] = self._starts[columns]
        self._relax(times[1:], times, range(len(self._sums)))
        return times

    def onward(self, direct: Array) -> Array:
        """The `direct` times, or those by way of any deeper point where that is sooner."""
        times = direct.copy()
        self._relax(times, times[1:], range(len(self._sums))[::-1])
        return times


def to_each_level(medium: Medium, bottom: int, stations: int) -> Array:
    """The least time from any station to any point of each level above `bottom`."""
    vertical = medium.fastest[:bottom] / medium.oblique_speeds[1][:bottom] * (np.arange(bottom) >= stations)
    times = medium.grid.z.d * np.cumsum(np.append(0, vertical))[:-1]
    for at in (Y, X) if medium.grid.is_3d else (X,):
        rays = LeastTimes(medium, at, bottom, stations)
        by_slab = rays.direct().min(axis=1)
        # Within a slab, the fastest rock of each level still bounds the time.
        tops = np.arange(bottom) // rays.levels
        times = np.maximum(times, by_slab[tops] + times - times[tops * rays.levels])
    return times
