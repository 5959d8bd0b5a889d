"""The least band, padding, windows and grids that keep the image. No choice looks at the data's values."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Axis, ceil_div
from oneway.earth.medium import Medium
from oneway.errors import require
from oneway.imaging.choices import MOST_SAMPLES_IN_A_TASK, Choices, Encoding
from oneway.imaging.conditions.basic import Condition
from oneway.imaging.media import Media
from oneway.imaging.planning import reach, sampling_rules, staging
from oneway.imaging.settings import Settings
from oneway.imaging.tasks import Tasks
from oneway.imaging.tasks.plane_waves import PlaneWaveTasks
from oneway.imaging.tasks.shots import ShotTasks
from oneway.imaging.tasks.zero_offset import filling_its_blocks
from oneway.kernels import LANES
from oneway.methods.base import Method
from oneway.propagation import grid_schedules
from oneway.propagation.damped_frequencies import DampedBand
from oneway.propagation.frequencies import Band
from oneway.propagation.grid_schedules import GridSchedule, Limits, Sampling
from oneway.propagation.stages import Stage

# A narrower border makes the plane periodic, with a period that other grids would change.
_LEAST_BORDER = 12
# Of a wave that is one period late. A hard shallow reflector is some fifty times as strong as a deep one.
# More would raise the faint precursors of late events, which come a period early, above that wave.
_SUPPRESSION = 100.0
# A shot's period holds all but its flattest waves anyway. More damping would change the source's precursor,
# which the reference images beside a steep event.
_SUPPRESSION_OF_SHOTS = 15.0
# Of the main angular frequency. Sources take the damping to first order only, and more of it magnifies the
# ringing of a band that is cut off sharply.
_MOST_DAMPING = 0.025
# Main periods. A source's steepest waves fade out, which gives it a faint precursor for about this long. The
# end of the record, a period early and so magnified, must not meet that.
_PRECURSOR = 20
# No border absorbs a wave that runs along a level. It is faint, but a division raises it where the source
# is faint too.
_ROOM_TO_DIVIDE = 3
_ROOM_WITHOUT_DAMPING = 2  # In time alone, for the same waves, which only damping would remove.
_STEEPEST_PATH = 1 / math.cos(math.radians(75))  # Times the vertical.
_MAIN_FREQUENCY = 0.4  # Of the highest, where no wavelet tells it.
_MAIN_OF_NYQUIST = 0.125  # Where not even that is given. The data draw a warning if theirs is much lower.
_GRANULE = 0.1  # Of a window's reach.
_FEWEST_TASKS = 16
_REMAINDER_BY_DIFFERENCES = 0.5  # The share of a layer's contrast that a tilt leaves to them, in any method.


@dataclass(frozen=True)
class Planner:
    """Chooses a job's frequencies, windows and grids.

    Under a free surface the `media` include their mirror image. `unmirrored` are those without it.
    """

    media: Media
    unmirrored: Media
    time: Axis
    tasks: Tasks
    method: Method
    condition: Condition
    settings: Settings

    def with_settings(self, **changes: Any) -> "Planner":
        return replace(self, settings=replace(self.settings, **changes))

    @property
    def hidden(self) -> int:
        """The levels of the mirror image."""
        return self.medium.grid.z.n - self.unmirrored.down.grid.z.n

    @property
    def stations(self) -> int:
        """The level below which there are none."""
        return self.tasks.deepest_level + self.hidden

    @property
    def medium(self) -> Medium:
        """The medium of the way down. No wave of the job is faster."""
        return self.media.down

    @functools.cached_property
    def mean_medium(self) -> Medium:
        return self.media.mean

    @property
    def has_illumination(self) -> bool:
        is_product = self.condition.name in ("correlation", "amplitude", "converted")
        return is_product and self.settings.zdatum is None

    def require_illumination(self, asked: str) -> None:
        require(self.has_illumination, f"{asked} needs mode=shot, with condition=correlation or amplitude")

    @property
    def _adapts(self) -> bool:
        """Whether the job takes shortcuts. A datum's wavefield is not an image, and keeps every wave."""
        return self.settings.adapt and self.settings.zdatum is None

    @property
    def _regrids(self) -> bool:
        return self._adapts and self.condition.takes_other_grids

    @property
    def _coarsens(self) -> bool:
        """Whether the job and its method both allow coarser grids or longer steps."""
        shortcuts = self.method.allowed_shortcuts()
        return self._regrids and (shortcuts.other_spacings or shortcuts.longer_steps)

    @property
    def _drafts(self) -> bool:
        return self.settings.draft and self.tasks.has_shots

    def is_draft(self, choices: Choices) -> bool:
        """Whether draft=y acts on these choices, by coarser grids or by the band of the lower stages."""
        return self._drafts and not choices.is_of_0_3 and (self._coarsens or bool(choices.lower_stages))

    @property
    def _damps(self) -> bool:
        allowed = (
            self.method.allowed_shortcuts().complex_frequencies and self.condition.takes_complex_frequencies
        )
        return self._adapts and allowed and self.settings.tpad is None and not self.tasks.has_filters

    @property
    def _is_adapted_cube(self) -> bool:
        """Whether the job is a zero-offset cube that takes shortcuts."""
        return self._adapts and self.medium.grid.is_3d and not self.tasks.has_shots

    @property
    def ignores_flat_waves(self) -> bool:
        """Whether the period need only hold the waves up to the steepest dip."""
        settings = self.settings
        shortcuts = self.method.allowed_shortcuts()
        if not (self._is_adapted_cube and shortcuts.drops_flat_waves and settings.tpad is None):
            return False
        # A narrower band has few frequencies anyway, and might be left with none.
        return (settings.fmax or math.inf) - settings.fmin > 1 / self.medium.vertical_time

    @property
    def _has_border(self) -> bool:
        return self.settings.xpad is None or self.settings.xpad >= _LEAST_BORDER

    @property
    def _longest_leg(self) -> float:
        """The most seconds from the stations to the image. An event rings on after the record's end."""
        if self.tasks.has_filters:  # Weights that depend on frequency may hide an early start.
            return math.inf
        return (1.1 * (self.time.last - min(self.tasks.firing[0], 0)) + 8 * self.time.d) / self.tasks.legs

    @property
    def _main_frequency(self) -> float:
        """The main frequency in Hz, or infinity where nothing tells it."""
        if isinstance(self.tasks, ShotTasks):
            return self.tasks.wavelet.main_frequency
        return _MAIN_FREQUENCY * (self.settings.fmax or math.inf)

    @property
    def _room(self) -> int:
        """A factor for the default border and period."""
        return _ROOM_TO_DIVIDE if self.condition.divides and self._adapts else 1

    def _highest_frequency(self) -> float | None:
        settings = self.settings
        grid = self.medium.grid
        if settings.fmax is not None or not settings.adapt:
            return settings.fmax
        highest = self.condition.highest_frequency
        if self._adapts and not self.tasks.has_shots:
            # Above this, no wave in any direction fits the grid anywhere in the model.
            corner = math.hypot(*(0.5 / axis.d for axis in grid.named.values()))
            highest = corner / float(reach.least_slowness(self.medium).min())
        return highest if highest > 1.5 * settings.fmin else None

    def _bottom(self) -> int:
        if not (self._adapts and self.settings.tpad is None):
            return self.medium.grid.z.n
        return reach.deepest_level(self.mean_medium, self.stations, self._longest_leg)

    def _aperture(self, farthest: float) -> float:
        """The distance imaged beyond the stations. A recorded wave can have gone at most `farthest`."""
        settings = self.settings
        z = self.medium.grid.z
        if self.tasks.has_shots:
            if settings.aperture is not None:
                return settings.aperture
            return farthest if settings.adapt else max(farthest, z.n * z.d)
        return farthest if self._regrids and settings.tpad is None and self._has_border else math.inf

    def _latest_time(self, aperture: float) -> float:
        """The longest travel time from the stations to any point of their window, and for shots back."""
        medium = self.mean_medium
        z = self.medium.grid.z
        width = min(self.tasks.spread_length + aperture, medium.grid.width)
        slowest = float((medium.slowest / medium.oblique_speeds[0]).max())
        return self.tasks.legs * min(
            _STEEPEST_PATH * medium.vertical_time, math.hypot(z.n * z.d, width) * slowest
        )

    def _real_band(self, aperture: float, memsize: float | None) -> Band:
        """Choose undamped frequencies, whose period is so long that nothing wraps round."""
        settings = self.settings
        travel = self._latest_time(aperture)
        first, last = self.tasks.firing
        if self._adapts and not self._damps:
            travel *= max(self._room, _ROOM_WITHOUT_DAMPING)
        if self.ignores_flat_waves:
            travel = min(travel, _STEEPEST_PATH * self.medium.vertical_time)
        # Weights that depend on frequency may hide a delay, which is taken to be at most as long again.
        hidden = travel if self.tasks.has_filters else 0.0
        earliest, latest = min(first, 0) - hidden, travel + last + hidden
        if settings.zdatum is not None:
            latest += self.time.last
            # The wavefield at the datum may start before the record, and must not meet what wraps round.
            latest += 0 if settings.tdatum is None else max(self.time.o - settings.tdatum, 0)
        band = Band.choose(
            self.time, settings.fmin, self._highest_frequency(), settings.tpad, earliest, latest
        )
        remedy = "lower tpad=, or check the origins and units of time and depth"
        memory.require_room(
            64 * band.length, f"a period of {band.length * self.time.d:.3g} s", remedy, memsize
        )
        if self.ignores_flat_waves:
            return filling_its_blocks(band, settings.fmin, self._highest_frequency())
        return band

    def _band(self, bottom: int, aperture: float, memsize: float | None) -> Band:
        settings = self.settings
        real = self._real_band(aperture, memsize)
        if not self._damps:
            return real
        vertical = (
            self.tasks.legs
            * float(self.mean_medium.slowness[:bottom].sum(axis=0).max())
            * self.medium.grid.z.d
        )
        early = late = 0.0
        if isinstance(self.tasks, ShotTasks):
            (first, last) = self.tasks.wavelet.span
            (soonest, longest) = self.tasks.delays
            early = -last
            late = -first - min(soonest, 0)
            vertical = vertical + longest
        top = real.omega[-1] / (2 * np.pi)
        is_faint = settings.fmax is None and top > 0.99 * self.condition.highest_frequency
        least = math.log(_SUPPRESSION) / (_MOST_DAMPING * 2 * np.pi * self._main_frequency)
        if self.tasks.has_shots:
            least = max(least, self.time.last + late + _PRECURSOR / self._main_frequency)
        shorter = functools.partial(DampedBand.shorter_than, real, early, late, vertical, is_faint)
        suppression = _SUPPRESSION_OF_SHOTS if self.tasks.has_shots else _SUPPRESSION
        damped = shorter(suppression, least)
        if damped.end - damped.start >= (real.length - 2) * self.time.d:
            return real
        if damped.blocks <= real.blocks:
            return damped
        # Long waves take little damping, and would need a longer period with it than without. So they get
        # the longest that costs no more, and as much damping as they take.
        period = (real.blocks * LANES - 1) / (damped.count / (damped.length * self.time.d))
        for share in (1, 0.9, 0.8, 0.7):
            cheaper = shorter(suppression ** (share * period / max(least, period)), share * period)
            if cheaper.blocks <= real.blocks:
                return cheaper
        return real

    def tops_of_blocks(self, band: Band) -> tuple[Array, Array]:
        """Each block's highest frequency, and the most power in it or above, as a share of the peak."""
        power = self.condition.response(band.passed)
        from_here_on = np.append(np.maximum.accumulate(power[::-1])[::-1] / power.max(), 0)
        blocks = band.omega_by_block
        return blocks[:, -1], from_here_on[np.searchsorted(band.passed.omega, blocks[:, 0])]

    @property
    def _follows_the_record(self) -> bool:
        """Whether a shot's window is the least that holds every path which fits in the record."""
        return self.tasks.has_shots and self._regrids and self.settings.aperture is None and self._has_border

    @property
    def _legs_by_differences(self) -> float:
        least = _REMAINDER_BY_DIFFERENCES if self.medium.kind.remainder(self.medium) else 0.0
        return self.tasks.legs * max(self.method.allowed_shortcuts().by_differences, least)

    def _sampling(self, band: Band, bottom: int) -> Sampling:
        is_3d = self.medium.grid.is_3d
        highest = float(band.omega[-1])
        may_refine = (
            self.tasks.has_shots and self._regrids and is_3d and not (self.condition.lags or self.media.up)
        )
        if may_refine and sampling_rules.steps_before_the_product(
            self.medium, bottom, highest, self._legs_by_differences
        ):
            return sampling_rules.SHOTS_BEFORE_THE_PRODUCT
        if self.media.up and not is_3d:
            return sampling_rules.CONVERTED
        sampling = sampling_rules.for_job(self.tasks.has_shots, is_3d)
        if not self.condition.reads_traces:  # An illumination has no phase to keep.
            return replace(sampling, phase_error=sampling_rules.SECTION.phase_error)
        return sampling

    def _schedules(self, band: Band, sampling: Sampling, reaches: Array) -> list[GridSchedule]:
        bottom = len(reaches)
        if not self._coarsens:
            return [grid_schedules.without_coarsening(bottom, float(reaches[0]))] * band.blocks
        rule = bottom, *self.tops_of_blocks(band), sampling, self._legs_by_differences
        wavelengths = sampling_rules.shortest_wavelengths(self.medium, *rule)
        if self.media.up:
            wavelengths = np.minimum(wavelengths, sampling_rules.shortest_wavelengths(self.media.up, *rule))
        return grid_schedules.plan_schedules(self.medium.grid, wavelengths, self._limits(sampling, reaches))

    def _limits(self, sampling: Sampling, reaches: Array) -> Limits:
        shortcuts = self.method.allowed_shortcuts()
        return Limits(
            sampling,
            self.stations,
            reaches=reaches,
            lateral=shortcuts.other_spacings and self._has_border,
            stride=(2 if self.medium.grid.is_3d else 4) if shortcuts.longer_steps else 1,
        )

    def _borders(self, bottom: int, sampling: Sampling) -> sampling_rules.Borders:
        grid = self.medium.grid
        given = self.settings.xpad
        hertz = self._main_frequency
        if grid.is_3d and math.isinf(hertz):
            hertz = _MAIN_OF_NYQUIST * 0.5 / self.time.d
        # The weight of converted waves is largest for those that run sideways, which a border absorbs least.
        # Plane waves meet it at every depth.
        meets_it = self.media.up or isinstance(self.tasks, PlaneWaveTasks)
        room = self._room * (2 if meets_it and self._adapts and not grid.is_3d else 1)
        wavelength = 1 / (hertz * float(self.medium.fastest[:bottom].mean()))
        is_steep = self._is_adapted_cube
        finest = room * sampling_rules.border(grid, wavelength, is_steep) if given is None else given
        beside_edges = 0
        if isinstance(self.tasks, ShotTasks):
            width = sampling_rules.border_beside(
                self.tasks.survey.least_room, self._edge_border(bottom)
            ).max()
            beside_edges = math.ceil(width / min(abs(axis.d) for axis in list(grid.named.values())[1:]))
        return sampling_rules.Borders(grid, sampling, finest, given is not None, room, is_steep, beside_edges)

    def _edge_border(self, bottom: int) -> float:
        """The width of border that a shot on the model's edge needs, or zero where it has no say."""
        if not (self.tasks.has_shots and self._adapts and self.settings.xpad is None):
            return 0.0
        wavelength = 1 / (self._main_frequency * float(self.medium.fastest[:bottom].mean()))
        depth = max(bottom - self.stations, 0) * self.medium.grid.z.d
        return sampling_rules.border_of_an_edge_station(self.medium.grid, wavelength, depth)

    def _blocks_in_task(self, band: Band, aperture: float, encoding: Encoding | None) -> int:
        """Choose how many blocks of frequencies one task takes.

        That must not depend on the threads, or a checkpoint could not resume on another machine.
        """
        if not isinstance(self.tasks, ShotTasks):
            return 1
        samples = math.prod(self.tasks.window_within(aperture)) * self.medium.grid.z.n
        tasks_of_a_gather = ceil_div(_FEWEST_TASKS, self.tasks.gathers(band, encoding))
        return min(ceil_div(band.blocks, tasks_of_a_gather), max(MOST_SAMPLES_IN_A_TASK // samples, 1))

    def choose(self, memsize: float | None, band: Band | None = None) -> Choices:
        tasks = self.tasks
        bottom = self._bottom()
        reaches = reach.farthest(self.medium, self.stations, self._longest_leg)[:bottom]
        farthest = min(float(reaches[0]), self.medium.grid.width)
        aperture = self._aperture(farthest)
        band = band or self._band(bottom, aperture, memsize)
        reaches = reaches.clip(max=farthest) if self._follows_the_record else np.full(bottom, aperture)
        sampling = self._sampling(band, bottom)
        usual = sampling_rules.for_job(tasks.has_shots, self.medium.grid.is_3d)
        if tasks.has_shots and self.medium.has_varying_remainder[:bottom].any():
            sampling = sampling_rules.for_a_varying_tilt(sampling)
        if self._drafts:
            sampling, usual = map(sampling_rules.for_a_draft, (sampling, usual))
        schedules = self._schedules(band, sampling, reach.in_few_values(reaches))
        borders = self._borders(bottom, sampling)
        encoding = tasks.encoding(self.medium, band, farthest) if isinstance(tasks, PlaneWaveTasks) else None
        taper = self.settings.taper
        if taper is None:
            taper = 1 / tasks.wavelet.main_frequency if isinstance(tasks, ShotTasks) else 0.0
        choices = Choices(
            stages=(Stage(band, schedules),),
            grids={
                coarsening: borders.widest(coarsening) for coarsening in grid_schedules.last_levels(schedules)
            },
            bottom=bottom,
            aperture=aperture,
            lit_distance=min(aperture, farthest),
            blocks_in_task=self._blocks_in_task(band, aperture, encoding),
            taper=taper,
            encoding=encoding,
            granule=_GRANULE * aperture if self._follows_the_record else 0.0,
            product_spacing=min(sampling.lateral_samples / usual.lateral_samples, 1.0),
            edge_border=0.0 if self._drafts else self._edge_border(bottom),
        )
        allows_stages = self._damps and self._regrids and self._has_border
        if not (allows_stages and staging.takes_stages(tasks, self.condition)):
            return choices
        assert isinstance(tasks, ShotTasks)
        if self._drafts:
            sampling = replace(sampling, depth_steps=sampling_rules.STEPS_OF_A_DRAFT)
        return staging.Staging(
            unstaged=choices,
            media=self.media,
            tasks=tasks,
            condition=self.condition,
            settings=self.settings,
            limits=self._limits(sampling, reaches),
            borders=borders,
            legs=self._legs_by_differences,
        ).choose(memsize)
