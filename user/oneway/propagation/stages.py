"""Stages in depth, each with its own frequencies and grids.

At depth z, only the times from the source's first arrival to the record's end, less the shortest way up, can
correlate. That interval shrinks with depth, and with it the period and the number of frequencies.
`imaging/planning/staging.py` chooses the stages, and `cuts.py` takes the wavefields from one to the next.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from oneway.core.grids import Array
from oneway.kernels import LANES
from oneway.propagation.frequencies import Band
from oneway.propagation.grid_schedules import Coarsening, DepthInterval, GridChoice, GridSchedule
from oneway.propagation.regridding import Banded

_SUPPRESSION = 30.0  # Of a wave that is one period late.
_NEIGHBOURS = 6  # Visited levels from which a level between them is interpolated.


@dataclass(frozen=True)
class ShortBand:
    """The complex frequencies of a lower stage: `blocks` of them, evenly from `lowest` to `highest` rad/s.

    They hold the times from `start` to `end`, and `fade` seconds on either side.
    """

    lowest: float
    highest: float
    blocks: int
    start: float
    end: float
    fade: float

    @property
    def count(self) -> int:
        return self.blocks * LANES

    @property
    def period(self) -> float:
        return 2 * np.pi * self.count / (self.highest - self.lowest)

    @property
    def damping(self) -> float:
        return math.log(_SUPPRESSION) / self.period

    @property
    def origin(self) -> float:
        """The time that its phases and its damping count from, so that no late stage overflows."""
        return (self.start + self.end) / 2

    @functools.cached_property
    def omega_by_block(self) -> Array:
        return (self.lowest + 2 * np.pi / self.period * (np.arange(self.count) + 0.5)).reshape(-1, LANES)


@dataclass(frozen=True, eq=False)
class Stage:
    """Levels that share their frequencies, with a schedule for each block.

    The top stage holds the stations. If there are others, each block keeps one of its stage's `grids`, and
    the window has a `margin` around the paths that fit in the record. Neighbouring stages both visit the
    level between them.
    """

    band: Band | ShortBand
    schedules: list[GridSchedule]
    grids: Mapping[Coarsening, GridChoice] = field(default_factory=dict)
    margin: float = 0.0

    @property
    def finest(self) -> DepthInterval:
        """The interval of the highest frequencies, which has the finest grid."""
        return self.schedules[-1].intervals[0]

    @property
    def top(self) -> int:
        return self.finest.levels.start


@functools.lru_cache(maxsize=1024)
def _one_sided_weights(distances: tuple[int, ...], cycles: float) -> Array:
    """The least-squares weights for a complex product that has from 0 to so many `cycles` in each level.

    Both wavefields turn the same way with depth. So unlike its real part, their product has no negative
    wavenumbers, and needs half as many levels.
    """

    def covariance(apart: Array) -> Array:
        return np.exp(1j * np.pi * cycles * apart) * np.sinc(1.1 * cycles * apart)

    places = np.array(distances)
    among = covariance(places - places[:, None]) + 1e-4 * np.eye(len(places))
    return np.linalg.solve(among, covariance(-places))


def complex_shares(visited: range, end: int, cycles: float, bottom: int) -> Banded:
    """The weights that interpolate a stage's image from its `visited` levels to all those above `end`.

    They are laid out as by `GridSchedule.spreading`. Long steps have complex weights.
    """
    count = min(_NEIGHBOURS, len(visited))
    reach = (count - 1) * visited.step - 1 if visited.step > 1 else 0
    taps = min(2 * reach + 1, bottom)
    firsts = (np.arange(visited[-1] + 1) - reach).clip(0, bottom - taps)
    weights = np.zeros((len(firsts), taps), np.complex64)
    for level in range(visited.start, end):
        if level in visited:
            weights[level, level - firsts[level]] = 1
            continue
        after = (level - visited.start) // visited.step + 1
        first = min(max(after - count // 2, 0), len(visited) - count)
        near = np.array(visited[first : first + count])
        weights[near, level - firsts[near]] = _one_sided_weights(
            tuple((near - level).tolist()), cycles / visited.step
        )
    return Banded(firsts.astype(np.int32), weights if visited.step > 1 else weights.real.copy())
