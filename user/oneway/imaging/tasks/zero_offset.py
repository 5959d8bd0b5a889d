"""How zero-offset data lie on the model, and how they are cut into tasks."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from oneway.core import memory, streams
from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array, Axis, Grid, Z
from oneway.core.storage import Total
from oneway.earth.medium import Medium
from oneway.errors import require, warn
from oneway.imaging import data_checks
from oneway.imaging.conditions.basic import Condition, TimeZero
from oneway.imaging.plan import Plan, RegularTraces, ScatteredTraces
from oneway.imaging.settings import Settings
from oneway.imaging.tasks.common import Store, level_of, trace_axes
from oneway.imaging.tasks.workers import TaskKey
from oneway.propagation import spectra
from oneway.propagation.frequencies import Band
from oneway.scheduling.tasks import Task
from oneway.survey import density, placed
from oneway.survey.gathers import Section


def filling_its_blocks(band: Band, fmin: float, fmax: float | None) -> Band:
    """The same band, with the longest period, up to twice its own, that takes no further block."""
    blocks, longest = band.blocks, 2 * band.length
    while (length := fast_length(band.length + 1)) <= longest:
        longer = Band.choose(band.time, fmin, fmax, length - band.time.n, earliest=0, latest=0)
        if longer.blocks > blocks:
            break
        band = longer
    return band


def weights_of_edges(band: Band, fmin: float, fmax: float | None) -> Array:
    """Weights for the band's frequencies, with which their sum reaches exactly from `fmin` to `fmax`.

    Each frequency stands for a cell around it. A short period makes the cells wide, and a band of whole cells
    would then change the image by some percent. So the first and the last cell end where the band does.
    """
    period, last = band.length * band.time.d, band.first + band.count - 1
    weights = np.ones(band.count)
    if band.first:
        weights[0] += band.first - 0.5 - fmin * period
    if fmax is not None and last + 1 < band.length / 2:
        weights[-1] += fmax * period - (last + 0.5)
    return weights


class ZeroOffsetTasks:
    """All traces are one wavefield. A task is one block of frequencies."""

    name, has_shots, legs = "zero offset", False, 1
    firing = 0.0, 0.0  # The reflectors explode at time zero.
    surface, has_filters, spectra_in_memory = None, False, 256 * memory.MB

    def __init__(
        self, traces: Section | placed.PlacedSurvey, grid: Grid, rank: int, settings: Settings
    ) -> None:
        require(not (settings.lags or settings.condition), "lags= and condition= need mode=shot")
        require(settings.encode == "none", f"encode={settings.encode} needs mode=shot")
        self.spread: RegularTraces | ScatteredTraces
        self._window, self.spread_length = (grid.y.n, grid.x.n), grid.width
        self.given_spacing: Array | None = None
        if isinstance(traces, Section):
            level = 0.0 if settings.rz is None else level_of(grid.z, settings.rz, "rz")
            require(
                level.is_integer(), f"rz={settings.rz} must be one of the model's depths for zero-offset data"
            )
            self.spread = RegularTraces(placed.section_axes(traces, grid), int(level))
            self.axes: tuple[Axis, ...] = self.spread.axes[3 - rank :]
            self.deepest_level = int(level)
        else:
            points = np.concatenate([stations.receivers for stations in traces])
            if settings.rz is not None:
                points[:, Z] = settings.rz
                level_of(grid.z, settings.rz, "rz")
            if traces.wavelet is not None:
                warn("wavelet= is ignored, because the gathers have no sources")
            self.given_spacing = traces[0].spacing
            self.spread = ScatteredTraces(points, *density.cells(grid, points, self.given_spacing))
            self.axes = trace_axes(traces.sizes) if len(traces) > 1 else (Axis(len(points), label="Trace"),)
            self.deepest_level = math.ceil(placed.indices(grid, points)[:, Z].max())
        self.most_traces = math.prod(axis.n for axis in self.axes)

    def condition(self, medium: Medium, settings: Settings) -> Condition:
        shift = medium.fields.get("shift")
        require(
            shift is None or settings.zdatum is None, "shift= moves reflectors, so it is not for datuming"
        )
        return TimeZero(None if shift is None else shift * medium.slowness)

    def task_window(self, plan: Plan, reach: float) -> tuple[int, int]:
        """The largest shape (y, x) of a task's window that reaches so far beyond its stations."""
        return self._window

    def _points(self, grid: Grid) -> Array:
        if isinstance(self.spread, ScatteredTraces):
            return self.spread.points
        (y, x), depth = self.spread.axes, grid.z.coordinates[self.spread.level]
        return np.stack(np.meshgrid(depth, y.coordinates, x.coordinates), axis=-1).reshape(-1, 3)

    def station_points(self, grid: Grid) -> list[Array]:
        points = self._points(grid)
        return [points[placed.inside(grid, points)]]

    def traces_to_check(self, medium: Medium, plan: Plan) -> list[data_checks.Group]:
        is_regular = isinstance(self.spread, RegularTraces)
        return [
            data_checks.Group(data_checks.lines_of(medium, self._points(medium.grid), along_axes=is_regular))
        ]

    def keys(self, plan: Plan) -> Iterator[TaskKey]:
        """Where their schedules differ, the highest frequencies take longest, and so start first."""
        blocks = range(plan.band.blocks)
        return (
            TaskKey(range(block, block + 1)) for block in (blocks[::-1] if plan.has_coarse_grids else blocks)
        )

    def count(self, plan: Plan) -> int:
        return plan.band.blocks

    def rows(self, plan: Plan) -> int:
        """The vectors of frequencies that modelling makes."""
        return plan.band.blocks * self.most_traces

    def report(self, plan: Plan) -> list[str]:
        return []

    def traces(self, plan: Plan, recorded: Total, to_time: Callable[[Array], Array]) -> Iterator[Array]:
        return spectra.write(recorded, 0, self.most_traces, plan.band, to_time)

    def used_traces(self, plan: Plan, read: streams.Reader) -> Iterator[Array]:
        """The data, less what the job leaves out."""
        return (read(part.stop - part.start) for part in streams.chunks(self.most_traces, plan.band.time.n))

    def with_data(self, plan: Plan, read: streams.Reader, store: Store) -> Iterator[Task]:
        traces, stored = self.most_traces, store(self.rows(plan))
        digest = spectra.read(read, traces, plan.band, stored, plan.helpers, plan.filter)
        for key in self.keys(plan):
            first = key.blocks.start * traces
            yield Task(key, stored[first : first + traces][None], digest)
