"""The choice of a shot's stages: where they begin, and the frequencies, grids and borders of each.

Every stage, and every grid in it, saves points but has a cost of its own. The stages are those with the least
sum. Work is counted in steps of one sample, for a block of both wavefields.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Grid
from oneway.imaging.choices import MOST_SAMPLES_IN_A_TASK, Choices
from oneway.imaging.conditions.basic import Condition, Correlation
from oneway.imaging.media import Media
from oneway.imaging.planning import memory_estimate, sampling_rules, short_bands
from oneway.imaging.settings import Settings
from oneway.imaging.tasks import Tasks
from oneway.imaging.tasks.shots import ShotTasks
from oneway.methods.plane import BYTES_PER_POINT
from oneway.propagation import grid_schedules, least_times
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
_LEVELS_BELOW_STATIONS = 8  # The top stage keeps so many.
_MOST_TOPS = 24  # So many levels are tried as a stage's top.

_GRANULE = 0.05  # As a share of a window's reach.
_SHARERS = 3  # Shots that are taken to lie in one granule. Their true number must not change the image.
_ROOM_FOR_CUTS = 0.25  # As a share of the memory limit.

# The finite differences' error of phase is that of a whole way down, which about three stages share. Longer
# steps add less to it than wider spacings.
_SHARE_SIDEWAYS, _SHARE_DOWNWARDS = 3.0, 0.7

# In main wavelengths. What a thin border reflects comes too late to correlate, unless the model ends there.
_THIN_BORDER, _EDGE_BORDER = 1.5, 4.0
_LONGEST_BORDER = 1.7  # Times that, for the lowest frequencies.
_SPARE_BORDER = 4  # Samples.
_USUAL_BORDERS = 30  # Samples on both sides together, for counting the work.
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


def takes_stages(tasks: Tasks, condition: Condition) -> bool:
    """Whether these tasks and this condition can be cut in time.

    A sum of shots has no first arrival, and the other conditions weigh a source's every time.
    """
    is_product = (
        isinstance(condition, Correlation) and condition.reads_traces and not condition.true_amplitudes
    )
    return type(tasks) is ShotTasks and is_product


@dataclass(frozen=True)
class Staging:
    """Chooses the stages of a job of shots.

    Attributes:
        unstaged: The job's choices without stages. The top stage keeps their band.
        legs: The wavefields, each with the share of its phase that is left to finite differences.
    """

    unstaged: Choices
    media: Media
    tasks: ShotTasks
    condition: Condition
    settings: Settings
    limits: Limits
    borders: sampling_rules.Borders
    legs: float

    @property
    def _hertz(self) -> float:
        return self.tasks.wavelet.main_frequency

    @property
    def _grid(self) -> Grid:
        return self.media.down.grid

    @property
    def _bottom(self) -> int:
        return len(self.limits.reaches)

    @functools.cached_property
    def _power(self) -> Array:
        """The wavelet's power at each passed frequency, over its peak."""
        power = self.condition.response(self.unstaged.band.passed)
        return power / power.max()

    @functools.cached_property
    def _most_power_above(self) -> Array:
        """The wavelet's most power at each passed frequency or above."""
        return np.maximum.accumulate(self._power[::-1])[::-1]

    @functools.cached_property
    def _omega_range(self) -> tuple[float, float]:
        has_losses = self.media.gamma is not None
        return short_bands.omega_range(self.tasks, self.settings, self.unstaged.band, self._power, has_losses)

    @functools.cached_property
    def _least_times(self) -> list[Array]:
        """The least times from the stations to each level: first on the way down, and last on the way up."""
        stations = self.limits.stations
        return [least_times.to_each_level(medium, self._bottom, stations) for medium in self.media.each]

    def _band_below(self, level: int) -> ShortBand:
        down, up = float(self._least_times[0][level]), float(self._least_times[-1][level])
        return short_bands.below(self.tasks, self.unstaged.band.time, self._omega_range, down, up)

    @functools.cached_property
    def _slowest(self) -> Array:
        return np.max([sampling_rules.slowest_waves(medium) for medium in self.media.each], axis=0)

    @functools.cached_property
    def _slowest_beside_walls(self) -> Array:
        sampling = self.limits.sampling
        slowest = [sampling_rules.slowest_beside_walls(medium, sampling) for medium in self.media.each]
        return np.max(slowest, axis=0)

    @functools.cached_property
    def _contrasts(self) -> Array:
        return np.max([sampling_rules.contrasts(medium) for medium in self.media.each], axis=0)

    @functools.cached_property
    def _ladder(self) -> tuple[Array, list[Coarsening]]:
        """The shortest wavelength that each lateral spacing carries, and each with every length of step."""
        wavelengths, grids = grid_schedules.ladder(self._grid, self.limits)
        strides = range(1, self.limits.stride + 1)
        return wavelengths, [grid._replace(z=stride) for grid in grids for stride in strides]

    def _coarsest_grids(self, band: ShortBand, levels: slice) -> Array:
        """The number of the coarsest grid that carries each block's waves in these levels."""
        limits = self.limits
        dz = self._grid.z.d
        omega = band.omega_by_block
        powers = np.interp(omega, self.unstaged.band.passed.omega, self._most_power_above)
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
        """The samples in one level of a usual window, with its border."""
        axes = zip((self._grid.y, self._grid.x), (coarsening.y, coarsening.x), strict=True)
        width = 2 * float(self.limits.reaches[top])
        return math.prod(
            min(width / abs(axis.d), axis.n) / factor + _USUAL_BORDERS for axis, factor in axes if axis.n > 1
        )

    def _layout(self, levels: slice, band: ShortBand, samples: Array, below: float) -> _Layout:
        """Choose the grids of a stage over these levels, and count its work with the work `below` it.

        `samples` are those of each grid. A grid that does not pay leaves its blocks to the next finer one.
        """
        numbers = self._coarsest_grids(band, levels)
        # With a given aperture there are no granules, so each shot has its own set-up.
        setting_up = _SETTING_UP / (_SHARERS if self.settings.aperture is None else 1)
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
        stage_work = float(work[numbers].sum() + crossing + setting_up * (len(used) + 0.5))
        return _Layout(stage_work + below, levels.stop, numbers)

    def _best_layouts(self, tops: range) -> dict[int, _Layout]:
        """Find, for each top, the first of the best stages from there down."""
        best = {self._bottom: _Layout(0.0, self._bottom, np.zeros(0))}
        for top in reversed(tops):
            band = self._band_below(top)
            samples = np.array([self._samples(top, coarsening) for coarsening in self._ladder[1]])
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
        periods = self.borders.room * min(math.sqrt(2 * np.pi * self._hertz / omega.mean()), _LONGEST_BORDER)

        def border(wavelengths: float, slowness: float) -> int:
            samples = math.ceil(wavelengths * periods / (self._hertz * slowness * spacing))
            return min(samples + _SPARE_BORDER, usual.border)

        thin = border(_THIN_BORDER, slowest)
        fastest = float(self.media.down.fastest[: self._bottom].mean())
        # Flat waves fill the first stage, and their echo from the far edge comes in time to correlate.
        meets_flat_waves = levels.start < self.limits.stations + _LEVELS_BELOW_STATIONS + _SHORTEST
        keeps_it_whole = meets_flat_waves and not (self.settings.draft or grid.is_3d)
        edge = usual.border if keeps_it_whole else border(_EDGE_BORDER, fastest)
        return usual._replace(border=thin, edge_border=max(edge, thin), cycles=cycles)

    def _margin(self, levels: slice) -> float:
        """The margin of a stage's window: a wavelength, and the longest subsurface offset."""
        lags = self.condition.lags
        longest_lag = lags.count * abs(self._grid.x.d) if lags else 0.0
        return longest_lag + 1 / (self._hertz * float(self._slowest[levels].max()))

    def _top_stage(self, end: int) -> Stage:
        """The stations' stage. Their evanescent waves need the model's grid, and the whole border."""
        band = self.unstaged.band
        schedule = grid_schedules.without_coarsening(end + 1, float(self.limits.reaches[0]))
        grids = {FINEST: self.borders.choice(FINEST)._replace(edge_border=self.borders.finest)}
        return Stage(band, [schedule] * band.blocks, grids, self._margin(slice(0, end)))

    def _lower_stage(self, number: int, top: int, layout: _Layout) -> Stage:
        band = self._band_below(top)
        levels = slice(top, layout.end)
        last = min(layout.end, self._bottom - 1)
        reach = float(self.limits.reaches[top])
        schedules, grids = [], {}
        for grid_number in layout.numbers:
            coarsening = self._ladder[1][grid_number]
            visited = range(top, last + coarsening.z, coarsening.z)
            schedules.append(GridSchedule((DepthInterval(coarsening, visited, reach, number),)))
            omega = band.omega_by_block[layout.numbers == grid_number]
            grids[coarsening] = self._grid_choice(omega, levels, coarsening)
        return Stage(band, schedules, grids, self._margin(levels))

    def _best_stages(self) -> tuple[Stage, ...]:
        """The stages with the least work, or none if the unstaged schedules are less."""
        unit = math.lcm(4, *range(1, self.limits.stride + 1))  # Every length of step divides it.
        top = unit * math.ceil((self.limits.stations + _LEVELS_BELOW_STATIONS) / unit)
        if top >= self._bottom - _SHORTEST:
            return ()
        between_tops = _SHORTEST * math.ceil((self._bottom - top) / (_SHORTEST * _MOST_TOPS))
        best = self._best_layouts(range(top, self._bottom - _SHORTEST, between_tops))
        at_once = sum(
            len(interval.levels) * self._samples(interval.levels.start, interval.coarsening)
            for schedule in self.unstaged.schedules
            for interval in schedule.intervals
        )
        if best[top].work + self.unstaged.band.blocks * top * self._samples(0, FINEST) > at_once:
            return ()
        stages = [self._top_stage(top)]
        while top < self._bottom:
            stages.append(self._lower_stage(len(stages), top, best[top]))
            top = best[top].end
        return tuple(stages)

    def _fits(self, staged: Choices, memsize: float | None) -> bool:
        """Whether a whole shot is small enough for one task, and its cuts for the memory."""
        size = functools.partial(memory_estimate.shot_plane, staged, self.tasks)
        intervals = [interval for schedule in staged.all_schedules for interval in schedule.intervals]
        samples = sum(len(interval.levels) * size(interval) for interval in intervals) / BYTES_PER_POINT
        needed = memory_estimate.at_cuts(staged, self.tasks, relays=2, keeping=1)
        room = _ROOM_FOR_CUTS * (memory.limit(memsize) - memory.PROGRAM)
        return needed <= room and samples <= MOST_SAMPLES_IN_A_TASK

    def choose(self, memsize: float | None) -> Choices:
        """Return the job's choices with stages, if they pay and fit, or else the unstaged ones."""
        unstaged = self.unstaged
        if short_bands.has_endless_waves(self.tasks, self.settings.fmin):
            return unstaged
        stages = self._best_stages()
        if not stages:
            return unstaged
        grids = {coarsening for stage in stages for coarsening in stage.grids}
        staged = replace(
            unstaged,
            stages=stages,
            grids={coarsening: self.borders.widest(coarsening) for coarsening in sorted(grids)},
            blocks_in_task=unstaged.band.blocks,
            granule=_GRANULE * unstaged.aperture if unstaged.granule else 0.0,
            stations=self.limits.stations,
            longest_path=short_bands.longest_path(self.tasks, unstaged.band.time),
        )
        return staged if self._fits(staged, memsize) else unstaged
