"""What every way through the layers shares, for one gather and one block of frequencies at a time."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Window
from oneway.imaging.conditions.basic import Correlation
from oneway.imaging.depth_loops.wavefields import Wavefields
from oneway.imaging.plan import Plan, RegularTraces, ScatteredTraces, Spread, corners
from oneway.kernels.runtime.tape import Action, Recording, Repeat, Tape, copying, once
from oneway.propagation.grid_schedules import Coarsening, DepthInterval, GridSchedule
from oneway.propagation.injection import Receivers, SectionReceivers, Sources, WaveWeights
from oneway.propagation.regridding import Banded
from oneway.survey import density, placed
from oneway.survey.free_surface import FreeSurface

LARGE_PLANE = 2 * memory.MB  # Such wavefields are not kept for a later block.

Kept = TypeVar("Kept")
Slabs = list[tuple[Tape, range]]  # Each tape, and the levels of the image that it covers.


class LevelGroup(NamedTuple):
    """Levels that are all treated alike, and the wavefields that are there and one level before."""

    levels: range
    here: Wavefields
    previous: Wavefields

    def repeated(
        self, actions: Callable[["LevelGroup", int], list[Action]], upwards: bool = False
    ) -> Sequence[Action | Repeat]:
        """The actions of every level, from those of the first two."""
        levels = self.levels[::-1] if upwards else self.levels
        first = actions(self, levels[0])
        return first if len(levels) == 1 else [Repeat(first, actions(self, levels[1]), len(levels))]


class _Recorded(NamedTuple):
    schedule: GridSchedule
    slabs: Slabs
    firsts: Array  # Of the shares, as the tapes expect them.
    grids: set[Wavefields]


def _windows(plan: Plan, spread: Spread) -> dict[float, Window]:
    """For each reach that the plan uses."""
    grid, granule = plan.medium.grid, plan.choices.granule
    if granule and isinstance(spread, placed.PlacedGather):
        return placed.windows_of_midpoints(grid, spread, plan.reaches, granule)
    box = corners(grid, spread)
    return {reach: placed.window_around(grid, box, reach) for reach in plan.reaches}


class DepthLoop:
    """The wavefields of one gather, and the steps that take them from one level to the next.

    It computes nothing itself. For each schedule of grids it lists the kernel calls once, on tapes, which
    are then played for every block of frequencies that has that schedule. It goes on to the next gather,
    if that has the same windows.
    """

    def __init__(self, plan: Plan, spread: Spread) -> None:
        self.plan, self._windows = plan, _windows(plan, spread)
        self.window = self._windows[plan.aperture]
        self._media = plan.medium.window(self.window), plan.upward and plan.upward.window(self.window)
        self._stations = spread if isinstance(spread, placed.PlacedGather) else None
        self._wavefields: dict[tuple[Coarsening, float], Wavefields] = {}
        self._recordings: dict[tuple[object, ...], Any] = {}
        self.shares = Banded(*map(np.copy, plan.shares[plan.schedules[0]]))  # Each schedule fills it anew.
        self._path_starts: tuple[Array | None, Array] | None = None
        self.surface_fields = self.on(plan.schedules[0].intervals[0])
        self._place(spread)

    def _place(self, spread: Spread) -> None:
        """Put the stations on the plane. The tapes that named the earlier ones are dropped."""
        plan, first, grid = self.plan, self.surface_fields, self.plan.medium.grid
        self._recorded: dict[GridSchedule, _Recorded] = {}
        self._current: _Recorded | None = None
        self.sources: Sources | None = None
        self.receivers: Receivers | SectionReceivers
        self.scale = 1.0
        if isinstance(spread, RegularTraces):
            self.receivers = SectionReceivers(first.plane, first.receiver, spread.axes, spread.level)
            self._path_starts = None, np.array([(grid.z.coordinates[spread.level], grid.y.o, grid.x.o)])
        elif isinstance(spread, ScatteredTraces):
            count = len(spread.points)
            self.receivers = Receivers(
                first.receiver_plane, first.receiver, spread.points, count, spread.cells, spread.footprints
            )
            self._path_starts = None, spread.points
        else:
            self._surface = plan.surface or FreeSurface(0.0, sources=False, receivers=False)
            self._fire(spread)
            points, signs = self._surface.with_receiver_ghosts(spread.receivers)
            waves = self._wave_weights(spread) if plan.condition.true_amplitudes else None
            self.receivers = Receivers(
                first.receiver_plane, first.receiver, points, len(spread.receivers), signs, waves=waves
            )
            self.sources = Sources(
                first.plane,
                first.source,
                self._firing,
                plan.condition.normalises_flux,
                plan.choices.is_of_0_3,
            )
            self.scale = plan.condition.scale(
                placed.indices(grid, spread.receivers[placed.inside(grid, spread.receivers)]), spread.share
            )
            self._path_starts = self._firing.sources, points
        for wavefields in self._wavefields.values():
            wavefields.start_paths(*self._path_starts)
        self._top = min((self.sources or self.receivers).top, self.receivers.top)
        self.first_imaged = max((self.sources or self.receivers).top, plan.hidden)
        # From this level on, nothing depends on where the stations are.
        self.below_stations = (
            max(self.first_imaged, self.receivers.bottom, (self.sources or self.receivers).bottom) + 1
        )

    def _fire(self, stations: placed.PlacedGather) -> None:
        self._stations, self._firing = stations, self._surface.with_source_ghosts(stations)

    def _wave_weights(self, stations: placed.PlacedGather) -> WaveWeights:
        condition, live = self.plan.condition, placed.inside(self.plan.medium.grid, stations.receivers)
        assert isinstance(condition, Correlation)
        slopes = np.zeros((len(live), 2))
        slopes[live] = density.slopes(stations.receivers[live])
        if not self._surface.receivers:
            return WaveWeights(slopes, condition.normalises_flux, None, 0.0)
        mirrored = np.concatenate([slopes, -slopes])
        return WaveWeights(mirrored, condition.normalises_flux, self._surface.depth, condition.eps)

    def on(self, interval: DepthInterval) -> Wavefields:
        window = self._windows[interval.reach]
        reach = next(reach for reach, other in self._windows.items() if other == window)
        key = interval.coarsening, reach  # Near the model's edges, several reaches have one window.
        if key not in self._wavefields:
            coarse_model = self.plan.coarse_models[interval.coarsening]
            lit = math.prod(self._windows[self.plan.choices.lit].shape) if self._stations else 0
            self._wavefields[key] = Wavefields(self.plan, coarse_model, window, self._media, lit)
            if self._path_starts:
                self._wavefields[key].start_paths(*self._path_starts)
        return self._wavefields[key]

    def once(self, key: tuple[object, ...], record: Callable[[], Kept]) -> Kept:
        """What does not depend on the stations is made once, and kept from gather to gather."""
        if key not in self._recordings:
            self._recordings[key] = record()
        return self._recordings[key]

    def _fill_shares(self, shares: Banded) -> None:
        for own, given in zip(self.shares, shares, strict=True):
            own[...] = given

    def _forget_all_but(self, coarse_models: set[Coarsening]) -> None:
        kept = self._wavefields.items()
        self._wavefields = {
            key: one for key, one in kept if key[0] in coarse_models or one is self.surface_fields
        }
        self._recordings, self._recorded, self._current = {}, {}, None

    def adopt(self, stations: placed.PlacedGather) -> bool:
        """Go on with these stations, if they have the present windows."""
        own = self._stations
        if own is None:
            return False
        if (
            np.array_equal(own.sources, stations.sources)
            and np.array_equal(own.receivers, stations.receivers)
            and own.share == stations.share
        ):
            self._fire(stations)
        elif _windows(self.plan, stations) == self._windows:
            self._place(stations)
        else:
            return False
        return True

    def _take_schedule(self, schedule: GridSchedule, record: Callable[[GridSchedule], Slabs]) -> "_Recorded":
        if self._current and self._current.schedule == schedule:
            return self._current
        if self.surface_fields.receiver.array.nbytes > LARGE_PLANE:
            self._forget_all_but({interval.coarsening for interval in schedule.intervals})
        shares = self.plan.shares[schedule]
        if schedule not in self._recorded:
            self._fill_shares(shares)
            slabs, grids = record(schedule), {self.on(interval) for interval in schedule.intervals}
            self._recorded[schedule] = _Recorded(schedule, slabs, self.shares.firsts.copy(), grids)
        self._fill_shares(Banded(self._recorded[schedule].firsts, shares.weights))
        return self._recorded[schedule]

    def start_block(
        self, block: int, spectra: Array | None, record: Callable[[GridSchedule], Slabs]
    ) -> Slabs:
        """Get ready for this block, and return its tapes. `record` makes them for a new schedule."""
        schedule, omega = self.plan.schedules[block], self.plan.band.omega_by_block
        self._current = self._take_schedule(schedule, record)
        for wavefields in self._current.grids:
            wavefields.plane.omega[:] = omega[block]
            wavefields.stepper.tune()
        self.receivers.load(spectra)
        if self.sources:
            self.sources.tune(self.sources.strengths(self._firing, omega[block])[0])
        return self._current.slabs

    def block_tapes(
        self, blocks: range, spectra: Any, record: Callable[[GridSchedule], Slabs]
    ) -> Iterator[tuple[Tape, range]]:
        """The tapes for these blocks and their spectra, each when it is ready to be played.

        Shots on a line are so quick that Python would hold up other threads. There, one tape starts and plays
        all the blocks that share a schedule.
        """
        for schedule, members in itertools.groupby(blocks, self.plan.schedules.__getitem__):
            own = list(members)
            rows = spectra[own[0] - blocks.start : own[-1] + 1 - blocks.start]
            self._current = self._take_schedule(schedule, record)
            needs_python = any(wavefields.stepper.needs_tuning for wavefields in self._current.grids)
            if (
                needs_python
                or self.plan.medium.grid.is_3d
                or not (self.sources and self.plan.condition.reads_traces)
            ):
                for block, traces in zip(own, rows, strict=True):
                    yield from self.start_block(block, traces, record)
            else:
                yield self._whole_blocks(self._current, slice(own[0], own[-1] + 1), rows)

    def _whole_blocks(self, recorded: _Recorded, blocks: slice, spectra: Array) -> tuple[Tape, range]:
        assert self.sources and isinstance(self.receivers, Receivers)
        omega, [(tape, levels)] = self.plan.band.omega_by_block[blocks], recorded.slabs
        calls = [copying(wavefields.plane.omega, omega.astype(np.float32)) for wavefields in recorded.grids]
        calls.append(self.sources.tuning(self.sources.strengths(self._firing, omega)))
        block = Recording([once(*calls), *self.receivers.loading(spectra), tape.nested()])
        return Tape((block, number) for number in range(len(omega))), levels

    def level_groups(
        self, schedule: GridSchedule, length: int | None = None, end: int | None = None
    ) -> list[LevelGroup]:
        """From the top station down, above `end`. No group crosses a multiple of `length`."""
        key = "groups", schedule, length, end, self._top, self.below_stations
        return self.once(key, lambda: list(self._level_groups(schedule, length, end)))

    def parts(self, schedule: GridSchedule, length: int) -> list[list[LevelGroup]]:
        """The groups of levels, in parts that end at the multiples of `length`."""
        groups = self.level_groups(schedule, length)
        return [
            list(part) for _, part in itertools.groupby(groups, lambda group: group.levels.start // length)
        ]

    def _level_groups(
        self, schedule: GridSchedule, length: int | None, end: int | None
    ) -> Iterator[LevelGroup]:
        stations = range(self._top, self.below_stations + 1)
        previous = self.surface_fields
        for interval in schedule.intervals:
            here, step = self.on(interval), interval.levels.step
            levels = range(
                max(interval.levels.start, self._top),
                min(interval.levels.stop, end or interval.levels.stop),
                step,
            )
            breaks = [*stations, levels.start + step, *(range(0, levels.stop, length) if length else ())]
            for group in here.uniform_groups(levels, breaks) if levels else ():
                yield LevelGroup(group, here, previous)
                previous = here

    def arrive(self, group: LevelGroup, iz: int, receivers: bool = True) -> list[Action]:
        """Step the source and the receivers down to level iz, and add the stations that lie there."""
        (_, here, previous), sources = group, self.sources
        fields = [previous.source] if sources and iz > sources.top else []
        if receivers and iz > self.receivers.top:
            fields.append(previous.receiver)
        actions = previous.step_to(iz, fields)
        if here is not previous:
            key = ("transfer", previous, here, receivers)
            return [*actions, (self.once(key, lambda: previous.transfer(here, bool(sources), receivers)), 0)]
        if sources:
            actions.append((sources.fire(iz), iz))
        return [*actions, (self.receivers.exchange(iz), iz)] if receivers else actions

    def leave(self, group: LevelGroup, iz: int) -> list[Action]:
        """The transpose of the receivers' `arrive`."""
        _, here, previous = group
        if here is previous:
            recording = self.receivers.exchange(iz, transposed=True)
        else:
            transfer = functools.partial(
                previous.transfer, here, source=False, receiver=True, transposed=True
            )
            recording = self.once(("transposed transfer", previous, here), transfer)
        actions = [(recording, iz)]
        return actions + previous.step_to(
            iz, [previous.receiver] if iz > self.receivers.top else [], transposed=True
        )

    def source_alone(self, group: LevelGroup, iz: int) -> list[Action]:
        return self.arrive(group, iz, receivers=False)
