"""Where a shot's stages begin, and the frequencies, grids and borders of each.

Every stage, and every grid in it, saves points but has a cost of its own. The stages are those with the least
sum. Work is counted in steps of one sample, for a block of both wavefields.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.earth.medium import Medium
from oneway.imaging.planning import sampling_rules
from oneway.imaging.planning.short_bands import ShortBands
from oneway.propagation import grid_schedules
from oneway.propagation.grid_schedules import (
    FINEST,
    Coarsening,
    DepthInterval,
    GridChoice,
    GridSchedule,
    Limits,
)
from oneway.propagation.stages import ShortBand, Stage

_SHORTEST = 12  # Levels. All stages but the last have a multiple of it.
_NEAR_FIELD = 8  # Levels below the stations that the top stage keeps.
_MOST_TOPS = 24  # That are tried.

# The finite differences' error of phase is that of a whole way down, which about three stages share. Longer
# steps add less to it than wider spacings.
_SHARE_SIDEWAYS, _SHARE_DOWNWARDS = 3.0, 0.7

# In main wavelengths. What a thin border reflects comes too late to correlate, unless the model ends there.
_THIN_BORDER, _EDGE_BORDER = 1.5, 4.0
_LONGEST_BORDER = 1.7  # Times that, for the lowest frequencies.
_SPARE_BORDER, _USUAL_BORDERS = 4, 30  # Samples.
_MOST_CYCLES = 0.9  # Of the image in a step. At 1 no interpolation could tell the waves apart.

# Measured costs, for each sample: of a level's image on the model's grid, of moving a block to and from a
# cut, and of mixing it there from each of the blocks that it overlaps.
_IMAGING, _MOVING, _MIXING, _MOST_MIXED = 0.08, 0.6, 0.2, 6
_SETTING_UP = 18000.0  # One grid, whatever its size.


class _Layout(NamedTuple):
    """A stage that may be chosen: the level at its `end`, and the number of each block's grid.

    `work` is its own, and that of the best stages below it.
    """

    work: float
    end: int
    numbers: Array


@dataclass(frozen=True)
class Staging:
    """Chooses the stages of a job of shots.

    Attributes:
        legs: The wavefields, each with the share of its phase that is left to finite differences.
        lag: The longest subsurface offset.
        sharers: How many shots are taken to share a set-up.
    """

    bands: ShortBands
    limits: Limits
    borders: sampling_rules.Borders
    legs: float
    lag: float
    sharers: int

    @property
    def _media(self) -> list[Medium]:
        return self.bands.media.each

    @property
    def _grid(self) -> Grid:
        return self._media[0].grid

    @property
    def _bottom(self) -> int:
        return len(self.limits.reaches)

    @functools.cached_property
    def _powers(self) -> Array:
        """The wavelet's most power at each passed frequency or above."""
        return np.maximum.accumulate(self.bands.power[::-1])[::-1]

    @functools.cached_property
    def _slowest(self) -> Array:
        return np.max([sampling_rules.slowest_waves(one) for one in self._media], axis=0)

    @functools.cached_property
    def _slowest_beside_walls(self) -> Array:
        sampling = self.limits.sampling
        return np.max([sampling_rules.slowest_beside_walls(one, sampling) for one in self._media], axis=0)

    @functools.cached_property
    def _contrasts(self) -> Array:
        return np.max([sampling_rules.contrasts(one) for one in self._media], axis=0)

    @functools.cached_property
    def _ladder(self) -> tuple[Array, list[Coarsening]]:
        """The shortest wavelength that each lateral spacing carries, and each with every length of step."""
        wavelengths, grids = grid_schedules.ladder(self._grid, self.limits)
        strides = range(1, self.limits.stride + 1)
        return wavelengths, [grid._replace(z=stride) for grid in grids for stride in strides]

    def _coarsest_grids(self, band: ShortBand, levels: slice) -> Array:
        """For each block, the number of the coarsest grid that carries its waves in these levels."""
        limits, dz, omega = self.limits, self._grid.z.d, band.omega_by_block
        powers = np.interp(omega, self.bands.band.passed.omega, self._powers)
        spread = self.legs * float(self._contrasts[levels].sum()) * dz
        plain = 2 * np.pi * limits.sampling.lateral_samples / self._slowest_beside_walls[levels].max()
        longest = grid_schedules.beyond_the_near_field(self._grid, limits, levels.start)

        def wavelengths(share: float) -> Array:
            samples = sampling_rules.needed_samples(omega, powers, limits.sampling, share * spread)
            return np.minimum.accumulate(plain / (omega * samples).max(axis=1)).clip(max=longest)

        spacings = np.searchsorted(self._ladder[0], wavelengths(_SHARE_SIDEWAYS), "right") - 1
        strides = wavelengths(_SHARE_DOWNWARDS) / (limits.sampling.depth_steps * dz)
        return spacings * limits.stride + strides.clip(1, limits.stride).astype(int) - 1

    def _samples(self, top: int, coarsening: Coarsening) -> float:
        """Of a level of a usual window, with its border."""
        axes = zip((self._grid.y, self._grid.x), (coarsening.y, coarsening.x), strict=True)
        width = 2 * float(self.limits.reaches[top])
        return math.prod(
            min(width / abs(axis.d), axis.n) / factor + _USUAL_BORDERS for axis, factor in axes if axis.n > 1
        )

    def _layout(self, levels: slice, band: ShortBand, samples: Array, below: float) -> _Layout:
        """`samples` are those of each grid. One that does not pay leaves its blocks to the next finer one."""
        numbers, setting_up = self._coarsest_grids(band, levels), _SETTING_UP / self.sharers
        strides = np.arange(len(samples)) % self.limits.stride + 1
        steps = (levels.stop - levels.start) / strides
        work = steps * samples + (steps + 1) * _IMAGING * samples[0] * np.minimum(strides, 2)
        used = np.unique(numbers).tolist()
        while len(used) > 1:
            savings = np.bincount(numbers)[used[1:]] * -np.diff(work[used])
            if savings.min() > setting_up:
                break
            finer = int(savings.argmin())
            numbers[numbers == used.pop(finer + 1)] = used[finer]
        crossing = band.blocks * samples[used[0]] * (_MOVING + _MIXING * min(band.blocks, _MOST_MIXED))
        own = float(work[numbers].sum() + crossing + setting_up * (len(used) + 0.5))
        return _Layout(own + below, levels.stop, numbers)

    def _best_layouts(self, tops: range) -> dict[int, _Layout]:
        """For each top, the first of the best stages from there down."""
        best = {self._bottom: _Layout(0.0, self._bottom, np.zeros(0))}
        for top in reversed(tops):
            band, samples = (
                self.bands.below(top),
                np.array([self._samples(top, one) for one in self._ladder[1]]),
            )
            layouts = [
                self._layout(slice(top, end), band, samples, below.work) for end, below in best.items()
            ]
            best[top] = min(layouts, key=lambda layout: layout.work)
        return best

    def _grid_choice(self, omega: Array, levels: slice, coarsening: Coarsening) -> GridChoice:
        """Choose the borders of one grid of a stage, for the blocks that have these frequencies."""
        grid = self._grid
        slowest = float(self._slowest[levels].max())
        usual = self.borders.choice(coarsening)
        cycles = min(float(omega.max()) * slowest * coarsening.z * grid.z.d / np.pi, _MOST_CYCLES)
        if self.borders.is_given:
            return usual._replace(edge_border=usual.border, cycles=cycles)
        spacing = min(abs(axis.d) for axis in list(grid.named.values())[1:]) * coarsening.lateral(grid)
        periods = self.borders.room * min(
            math.sqrt(2 * np.pi * self.bands.hertz / omega.mean()), _LONGEST_BORDER
        )

        def border(wavelengths: float, slowness: float) -> int:
            samples = math.ceil(wavelengths * periods / (self.bands.hertz * slowness * spacing))
            return min(samples + _SPARE_BORDER, usual.border)

        thin = border(_THIN_BORDER, slowest)
        edge = border(_EDGE_BORDER, float(self._media[0].fastest[: self._bottom].mean()))
        return usual._replace(border=thin, edge_border=max(edge, thin), cycles=cycles)

    def _margin(self, levels: slice) -> float:
        """A wavelength, and the longest lag."""
        return self.lag + 1 / (self.bands.hertz * float(self._slowest[levels].max()))

    def _top_stage(self, end: int) -> Stage:
        """The stations' stage. Their evanescent waves need the model's grid, and the whole border."""
        schedule = grid_schedules.without_coarsening(end + 1, float(self.limits.reaches[0]))
        grids = {FINEST: self.borders.choice(FINEST)._replace(edge_border=self.borders.finest)}
        return Stage(self.bands.band, [schedule] * self.bands.band.blocks, grids, self._margin(slice(0, end)))

    def _lower_stage(self, number: int, top: int, layout: _Layout) -> Stage:
        band, levels, grids = self.bands.below(top), slice(top, layout.end), self._ladder[1]
        last, reach = min(layout.end, self._bottom - 1), float(self.limits.reaches[top])
        intervals = [
            DepthInterval(grids[own], range(top, last + grids[own].z, grids[own].z), reach, number)
            for own in layout.numbers
        ]
        own_grids = {
            grids[own]: self._grid_choice(band.omega_by_block[layout.numbers == own], levels, grids[own])
            for own in layout.numbers
        }
        return Stage(band, [GridSchedule((one,)) for one in intervals], own_grids, self._margin(levels))

    def choose(self, unstaged: list[GridSchedule]) -> tuple[Stage, ...]:
        """There are no stages if the `unstaged` schedules are less work."""
        unit = math.lcm(4, *range(1, self.limits.stride + 1))  # Every length of step divides it.
        top = unit * math.ceil((self.limits.stations + _NEAR_FIELD) / unit)
        if top >= self._bottom - _SHORTEST:
            return ()
        best = self._best_layouts(
            range(
                top,
                self._bottom - _SHORTEST,
                _SHORTEST * math.ceil((self._bottom - top) / (_SHORTEST * _MOST_TOPS)),
            )
        )
        at_once = sum(
            len(interval.levels) * self._samples(interval.levels.start, interval.coarsening)
            for schedule in unstaged
            for interval in schedule.intervals
        )
        if best[top].work + self.bands.band.blocks * top * self._samples(0, FINEST) > at_once:
            return ()
        stages = [self._top_stage(top)]
        while top < self._bottom:
            stages.append(self._lower_stage(len(stages), top, best[top]))
            top = best[top].end
        return tuple(stages)
