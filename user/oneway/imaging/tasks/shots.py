"""How shots lie on the model, and how they are cut into tasks."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from oneway.core import memory, streams
from oneway.core.grids import Array, Grid, X, Y
from oneway.core.shared_files import SharedFiles
from oneway.core.storage import Total
from oneway.earth.medium import Medium
from oneway.errors import require, warn
from oneway.imaging import data_checks
from oneway.imaging.choices import Encoding
from oneway.imaging.conditions.amplitudes import Amplitude
from oneway.imaging.conditions.basic import Condition, Correlation, Deconvolution, Normalised
from oneway.imaging.conditions.lags import Lags
from oneway.imaging.plan import Plan
from oneway.imaging.settings import Settings
from oneway.imaging.tasks.common import Store, trace_axes
from oneway.imaging.tasks.workers import TaskKey
from oneway.propagation import spectra
from oneway.propagation.frequencies import Band
from oneway.scheduling.tasks import Task
from oneway.survey import density, placed
from oneway.survey.free_surface import FreeSurface

_CONDITIONS = {kind.name: kind for kind in (Correlation, Deconvolution, Normalised)}


class ShotTasks:
    """Each gather is migrated on its own window. A task is one gather and a group of blocks."""

    name, has_shots, legs = "shots", True, 2  # Two wavefields go down.
    spread = None
    # More go to a scratch file, so that memory does not grow with the shots.
    spectra_in_memory = 16 * memory.MB

    def __init__(self, gathers: placed.PlacedSurvey, settings: Settings) -> None:
        grid = gathers.grid
        require(
            settings.rz is None, "for shots, give the receivers' depth with their coordinates, not as rz="
        )
        require(
            2 * settings.lags < grid.x.n,
            f"lags={settings.lags} must be under half the model's {grid.x.n} traces",
        )
        require(not settings.lags or settings.zdatum is None, "lags= needs mode=shot")
        assert gathers.wavelet is not None
        self.survey, self.wavelet, self.most_traces = gathers, gathers.wavelet, int(gathers.sizes.max())
        self.deepest_level, self.spread_length = gathers.deepest_level, gathers.longest_spread
        self.axes, self.delays, self.has_filters = (
            trace_axes(gathers.sizes),
            gathers.delays,
            gathers.has_filters,
        )
        self.surface = None
        self._windows: dict[float, tuple[int, int]] = {}
        if settings.ghost != "none":
            self.surface = FreeSurface(
                settings.surface, settings.ghost != "receiver", settings.ghost != "source"
            )
            self.surface.check(gathers.shallowest[[self.surface.sources, self.surface.receivers]].min())

    def condition(self, medium: Medium, settings: Settings) -> Condition:
        require("shift" not in medium.fields, "shift= is for zero-offset data")
        name = settings.condition or ("correlation" if settings.zdatum is None else "normalised")
        lags = Lags.of(settings, medium.grid)
        if name == Amplitude.name:
            self._weigh_shots(settings)
            return Amplitude.of(self.wavelet, settings.eps, medium.grid, lags)
        return _CONDITIONS[name](self.wavelet, settings.eps, lags=lags)

    @property
    def firing(self) -> tuple[float, float]:
        """The first and last time at which any source sounds."""
        (first, last), (soonest, latest) = self.wavelet.span, self.delays
        return first + soonest, last + latest

    def _weigh_shots(self, settings: Settings) -> None:
        """Each stands for the length of line, or the area, around it."""
        gathers, needs = self.survey, "condition=amplitude needs"
        require(settings.zdatum is None, f"{needs} mode=shot")
        require(
            gathers.most_sources == 1 and not gathers.has_filters,
            f"{needs} gathers with one source each, whose weight does not depend on frequency",
        )
        shots = [(stations.sources[0], np.asarray(stations.weights)[0]) for stations in gathers]
        points, strengths = map(np.array, zip(*shots, strict=True))
        for name, at in {"x": X, "y": Y}.items():
            if name in gathers.grid.named and not np.ptp(points[:, at]):
                warn(
                    f"{needs} shots that spread along {name}; these do not, "
                    "so the amplitudes are only relative"
                )
        shares = density.lattice(gathers.grid, points)[0] / np.where(strengths, abs(strengths) ** 2, np.inf)
        gathers.weigh(shares, density.slopes(points))

    def window_within(self, reach: float) -> tuple[int, int]:
        if reach not in self._windows:
            self._windows[reach] = self.survey.widest_window(reach)
        return self._windows[reach]

    def task_window(self, plan: Plan, reach: float) -> tuple[int, int]:
        return self.window_within(reach + 2 * plan.choices.granule)

    def station_points(self, grid: Grid) -> list[Array]:
        """The sources and the receivers of up to a hundred gathers."""
        chosen = [self.survey[n] for n in range(0, len(self.survey), len(self.survey) // 100 + 1)]
        groups = (
            np.concatenate([one.sources for one in chosen]),
            np.concatenate([one.receivers for one in chosen]),
        )
        return [points[inside] for points in groups if (inside := placed.inside(grid, points)).any()]

    def traces_to_check(self, medium: Medium, plan: Plan) -> list[data_checks.Group]:
        """The first gather, which is checked before any work starts, and three more."""
        assert plan.preprocessing is not None
        firsts, groups = np.cumsum([0, *self.survey.sizes]), []
        for number in range(0, len(self.survey), len(self.survey) // 4 + 1):
            stations, first = self.survey[number], int(firsts[number])
            mute = functools.partial(plan.preprocessing.mute, stations) if plan.preprocessing.mutes else None
            groups.append(
                data_checks.Group(data_checks.lines_of(medium, stations.receivers, first), first, mute)
            )
        return groups

    def gathers(self, band: Band, waves: Encoding | None) -> int:
        """How many are migrated."""
        return len(self.survey)

    def block_groups(self, plan: Plan) -> list[range]:
        blocks, size = plan.band.blocks, plan.choices.blocks_in_task
        return [range(blocks)[start : start + size] for start in range(0, blocks, size)]

    def count(self, plan: Plan) -> int:
        return len(self.survey) * len(self.block_groups(plan))

    def keys(self, plan: Plan) -> Iterator[TaskKey]:
        groups, first_row = self.block_groups(plan), 0
        for stations in self.survey:
            yield from (TaskKey(group, stations, first_row) for group in groups)
            first_row += plan.band.blocks * len(stations.receivers)

    def with_data(self, plan: Plan, read: streams.Reader, store: Store) -> Iterator[Task]:
        for key in self.keys(plan):
            assert key.stations is not None
            if key.blocks.start == 0:
                traces = read(len(key.stations.receivers))
            yield Task(key, traces, traces)

    def naming_their_traces(self, plan: Plan, files: SharedFiles, with_origins: bool) -> Iterator[Task]:
        """Tasks whose workers read the traces. A checkpoint needs their `origin`, so reads them here too."""
        numbers, origin = range(0), None
        for key in self.keys(plan):
            assert key.stations is not None
            if key.blocks.start == 0:
                numbers = range(numbers.stop, numbers.stop + len(key.stations.receivers))
                origin = files.read(numbers) if with_origins else None
            yield Task(key, None, origin, numbers)

    def used_traces(self, plan: Plan, read: streams.Reader) -> Iterator[Array]:
        assert plan.preprocessing is not None
        for stations in self.survey:
            live = placed.inside(self.survey.grid, stations.receivers)[:, None]
            yield read(len(live)) * np.asarray(live * plan.preprocessing.mute(stations), np.float32)

    def rows(self, plan: Plan) -> int:
        return plan.band.blocks * int(self.survey.sizes.sum())

    def report(self, plan: Plan) -> list[str]:
        return []

    def traces(self, plan: Plan, recorded: Total, to_time: Callable[[Array], Array]) -> Iterator[Array]:
        assert plan.preprocessing is not None
        first = 0
        for stations in self.survey:
            parts = spectra.write(recorded, first, len(stations.receivers), plan.band, to_time)
            yield plan.preprocessing.transposed(np.concatenate(list(parts)), stations)
            first += plan.band.blocks * len(stations.receivers)
