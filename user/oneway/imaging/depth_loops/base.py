"""The base of every way through the layers, for one gather and one block of frequencies at a time."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Window
from oneway.imaging.conditions.basic import Correlation
from oneway.imaging.depth_loops.wavefields import Kept, Wavefields, plane_of
from oneway.imaging.plan import Plan, RegularTraces, ScatteredTraces, Spread
from oneway.imaging.planning.windows import Windows
from oneway.kernels.runtime.tape import Action, Recording, Repeat, Rows, Tape, copying, once
from oneway.propagation.cuts import Relay
from oneway.propagation.grid_schedules import DepthInterval, GridSchedule
from oneway.propagation.injection import Receivers, SectionReceivers, Sources, WaveWeights
from oneway.propagation.regridding import Banded
from oneway.survey import density, placed
from oneway.survey.free_surface import FreeSurface

LARGE_PLANE = 2 * memory.MB  # Such wavefields are not kept for a later block.

Actions = list[Action | Repeat | Tape]
Slabs = list[tuple[Tape, range]]  # Each tape, and the levels of the image that it covers.
Record = Callable[[GridSchedule], Slabs]


class LevelGroup(NamedTuple):
    """Levels that are all treated alike, and the wavefields that are there and one level before.

    On top of a lower stage there are none before, since a `Relay` brings them.
    """

    levels: range
    here: Wavefields
    previous: Wavefields | None

    def repeated(
        self, actions: Callable[["LevelGroup", int], list[Action]], upwards: bool = False
    ) -> Actions:
        """The actions of every level, from those of the first two."""
        levels = self.levels[::-1] if upwards else self.levels
        first = actions(self, levels[0])
        return [*first] if len(levels) == 1 else [Repeat(first, actions(self, levels[1]), len(levels))]


def at_cuts(relays: list[Relay], here: Wavefields, fields: list[Rows]) -> tuple[list[Action], list[Action]]:
    """The actions that take each field from its relay, and those that give it back.

    A field without a relay, or a relay without a field, is left out.
    """
    pairs = list(zip(relays, fields, strict=False))
    return (
        [relay.take(here.stage, here.plane, field) for relay, field in pairs],
        [relay.give(here.stage, here.plane, field) for relay, field in pairs],
    )


class DepthLoop:
    """The wavefields of one gather, and the steps that take them from one level to the next.

    It computes nothing itself. For each schedule of grids it lists the kernel calls once, on tapes, which
    are then played for every block of frequencies that has that schedule. All blocks of one stage go
    before those of the next, and a `Relay` carries each wavefield between them. It goes on to the next
    gather, if that has the same windows.
    """

    goes_back_up = False  # If it does, it needs each stage's wavefields again.

    def __init__(self, plan: Plan, spread: Spread) -> None:
        self.plan = plan
        self.windows = Windows(plan.choices, plan.media, spread)
        self.window = self.windows.widest
        self._relays: dict[tuple[bool, ...], Relay] = {}
        self._block = np.zeros(1, np.int32)  # The number of the one that is under way.
        self._stations = spread if isinstance(spread, placed.PlacedGather) else None
        self._wavefields: dict[tuple[object, ...], Wavefields] = {}
        self._recordings: dict[tuple[object, ...], Any] = {}
        # Each schedule of the top stage fills it anew.
        self._shares = Banded(*map(np.copy, plan.depth_weights[plan.schedules[0]]))
        self._path_starts: tuple[Array | None, Array] | None = None
        self._place(spread)

    def _place(self, spread: Spread) -> None:
        """Put the stations on the plane. The tapes that named the earlier ones are dropped."""
        plan = self.plan
        grid = self.plan.medium.grid
        self.surface_fields = first = self.on(plan.schedules[0].intervals[0])
        # For each schedule of the top stage: its tapes, and the `firsts` of the shares as they expect them.
        self._top_slabs: dict[tuple[GridSchedule, str], Slabs] = {}
        self._top_firsts: dict[tuple[GridSchedule, str], Array] = {}
        self._current: GridSchedule | None = None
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
            if plan.condition.normalises_flux and not plan.condition.reads_traces:
                self._surface = replace(self._surface, sources=False)  # Its image has the ghost divided out.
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
                *self._source_ghost(),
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
        self._stations = stations
        self._firing = self._surface.with_source_ghosts(stations)

    def _source_ghost(self) -> tuple[float | None, float]:
        """The free surface's depth and the floor, if the sources' ghost is to be divided out."""
        condition = self.plan.condition
        if self._surface.sources and condition.normalises_flux and isinstance(condition, Correlation):
            return self._surface.depth, condition.eps
        return None, 0.0

    def _wave_weights(self, stations: placed.PlacedGather) -> WaveWeights:
        condition = self.plan.condition
        live = placed.inside(self.plan.medium.grid, stations.receivers)
        assert isinstance(condition, Correlation)
        slopes = np.zeros((len(live), 2))
        slopes[live] = density.slopes(stations.receivers[live])
        if not self._surface.receivers:
            return WaveWeights(slopes, condition.normalises_flux, None, 0.0)
        mirrored = np.concatenate([slopes, -slopes])
        return WaveWeights(mirrored, condition.normalises_flux, self._surface.depth, condition.eps)

    def on(self, interval: DepthInterval) -> Wavefields:
        window = self.windows.of(interval)  # Near the model's edges, several reaches have one window.
        key = interval.coarsening, interval.stage, window.y.start, window.x.start, window.shape
        if key not in self._wavefields:
            lit = (
                math.prod(self.windows.by_reach[self.plan.choices.lit_distance].shape)
                if self._stations
                else 0
            )
            shares = self._shares_of_lower_stage(interval) if interval.stage else [self._shares]
            self._wavefields[key] = Wavefields(self.plan, self.windows, interval, lit, shares)
            if self._path_starts:
                self._wavefields[key].start_paths(*self._path_starts)
        return self._wavefields[key]

    def _shares_of_lower_stage(self, interval: DepthInterval) -> list[Banded]:
        firsts, weights = self.plan.depth_weights[GridSchedule((interval,))]
        firsts = firsts.copy()
        if np.isrealobj(weights):
            return [Banded(firsts, weights)]
        return [Banded(firsts, weights.real.copy()), Banded(firsts, -weights.imag)]

    def relay(self, is_source: bool, upwards: bool = False) -> Relay:
        """The relay of one wavefield, which crosses each cut on the finest grid below it."""
        if (is_source, upwards) not in self._relays:
            bands = [stage.band for stage in self.plan.choices.stages]
            planes = [plane_of(self.plan, self.windows, stage.finest) for stage in self.plan.lower_stages]
            keeps = self.goes_back_up and not upwards
            self._relays[is_source, upwards] = Relay(bands, is_source, planes, self._block, upwards, keeps)
        return self._relays[is_source, upwards]

    def relays(self, upwards: bool = False) -> list[Relay]:
        """The source's relay and the receivers'."""
        return [self.relay(is_source, upwards) for is_source in (True, False)]

    def once(self, key: tuple[object, ...], record: Callable[[], Kept]) -> Kept:
        """Make something once, and keep it from gather to gather while all windows stay."""
        if key not in self._recordings:
            self._recordings[key] = record()
        return self._recordings[key]

    def _forget_all_but(self, schedule: GridSchedule) -> None:
        needed = {(interval.coarsening, interval.stage) for interval in schedule.intervals}
        kept = self._wavefields.items()
        self._wavefields = {
            key: wavefields
            for key, wavefields in kept
            if key[:2] in needed or wavefields is self.surface_fields
        }
        for wavefields in self._wavefields.values():
            wavefields.kept.clear()
        self._recordings, self._top_slabs, self._top_firsts = {}, {}, {}

    def adopt(self, stations: placed.PlacedGather) -> bool:
        """Go on with these stations, if they have the present window."""
        present = self._stations
        if present is None:
            return False
        if (
            np.array_equal(present.sources, stations.sources)
            and np.array_equal(present.receivers, stations.receivers)
            and present.share == stations.share
        ):
            self._fire(stations)
            return True
        windows = self.windows.moved_to(stations)
        if windows is None:
            return False
        if windows.of_stages != self.windows.of_stages:
            self._forget_moved(windows.of_stages)
        self.windows = windows
        self._place(stations)
        return True

    def _forget_moved(self, windows: list[Window]) -> None:
        """Drop the wavefields of the stages whose windows move, and the tapes that may name them."""
        self._wavefields = {
            key: wavefields
            for key, wavefields in self._wavefields.items()
            if wavefields.window == windows[wavefields.stage]
        }
        self._recordings = {}
        self._relays = {}

    def wavefields_of(self, schedule: GridSchedule) -> list[Wavefields]:
        """The wavefields on each grid and window of a schedule, from the top down."""
        return list(dict.fromkeys(map(self.on, schedule.intervals)))

    def _take_schedule(self, schedule: GridSchedule, record: Record) -> Slabs:
        """Make this the current schedule, and return its tapes. `record` makes them if they are new."""
        if schedule != self._current and self.surface_fields.receiver.array.nbytes > LARGE_PLANE:
            self._forget_all_but(schedule)
        self._current = schedule
        key = schedule, record.__name__
        if schedule.intervals[0].stage:
            return self.once(key, lambda: record(schedule))
        firsts, weights = self.plan.depth_weights[schedule]
        if key not in self._top_slabs:
            self._shares.firsts[...] = firsts
            self._top_slabs[key] = record(schedule)
            self._top_firsts[key] = self._shares.firsts.copy()
        self._shares.firsts[...] = self._top_firsts[key]
        self._shares.weights[...] = weights
        return self._top_slabs[key]

    def start_block(self, block: int, spectra: Array | None, record: Record, stage: int = 0) -> Slabs:
        """Get ready for this block, and return its tapes. `record` makes them for a new schedule."""
        schedule = self.plan.choices.stages[stage].schedules[block]
        omega = self.plan.choices.stages[stage].band.omega_by_block[block]
        slabs = self._take_schedule(schedule, record)
        self._block[0] = block
        for wavefields in self.wavefields_of(schedule):
            wavefields.plane.omega[:] = omega
            wavefields.stepper.tune()
        if not stage:
            self.receivers.load(spectra)
            if self.sources:
                self.sources.tune(self.sources.strengths(self._firing, omega)[0])
        return slabs

    def runs_of_blocks(
        self, blocks: range, spectra: Any, stage: int
    ) -> Iterator[tuple[GridSchedule, list[int], Any]]:
        """Give each run of neighbouring blocks that share a schedule: that, their numbers and their spectra.

        `blocks` and `spectra` are the top stage's. A lower stage takes all of its blocks, and no spectra.
        """
        schedules = self.plan.choices.stages[stage].schedules
        if stage:
            blocks, spectra = range(len(schedules)), [None] * len(schedules)
        for schedule, members in itertools.groupby(blocks, schedules.__getitem__):
            numbers = list(members)
            yield schedule, numbers, spectra[numbers[0] - blocks.start : numbers[-1] + 1 - blocks.start]

    def block_tapes(
        self, blocks: range, spectra: Any, record: Record, stage: int = 0
    ) -> Iterator[tuple[Tape, range]]:
        """Give the tapes for a stage's `runs_of_blocks`, each when it is ready to be played.

        Shots on a line are so quick that Python would hold up other threads. There, one tape starts and plays
        all the blocks of a run.
        """
        is_shot_on_a_line = self.sources is not None and not self.plan.medium.grid.is_3d
        for schedule, numbers, rows in self.runs_of_blocks(blocks, spectra, stage):
            slabs = self._take_schedule(schedule, record)
            needs_python = any(wavefields.stepper.needs_tuning for wavefields in self.wavefields_of(schedule))
            lacks_traces = not stage and rows[0] is None
            if needs_python or lacks_traces or not is_shot_on_a_line:
                for block, traces in zip(numbers, rows, strict=True):
                    yield from self.start_block(block, traces, record, stage)
                continue
            joined = functools.partial(self._whole_blocks, schedule, slabs, numbers, rows)
            yield self.once(("whole", schedule, numbers[0], record.__name__), joined) if stage else joined()

    def play(self, blocks: range, spectra: Any, record: Record, stage: int) -> None:
        for tape, _ in self.block_tapes(blocks, spectra, record, stage):
            tape.play()

    def descend_to_last_stage(self, blocks: range, spectra: Any, receivers: bool) -> None:
        """Take the source, and perhaps the `receivers`, through all stages but the last, without imaging."""
        relays = self.relays() if receivers else [self.relay(is_source=True)]
        arrive = self.arrive if receivers else self.source_alone

        def record_descent(schedule: GridSchedule) -> Slabs:
            here = self.on(schedule.intervals[0])
            taken, given = at_cuts(relays, here, [here.source, here.receiver])
            descent = [action for group in self.level_groups(schedule) for action in group.repeated(arrive)]
            return [(Tape([*taken, *descent, *given]), range(0))]

        for stage in range(len(self.plan.lower_stages)):
            self.play(blocks, spectra, record_descent, stage)
            for relay in relays:
                relay.cross(stage)

    def _whole_blocks(
        self, schedule: GridSchedule, slabs: Slabs, blocks: list[int], spectra: Array
    ) -> tuple[Tape, range]:
        """Make one tape that starts and plays each of these blocks."""
        assert self.sources and isinstance(self.receivers, Receivers)
        stage = schedule.intervals[0].stage
        omega = self.plan.choices.stages[stage].band.omega_by_block[blocks]
        [(tape, levels)] = slabs
        planes = [wavefields.plane for wavefields in self.wavefields_of(schedule)]
        calls = [copying(plane.omega, omega.astype(np.float32)) for plane in planes]
        calls.append(copying(self._block, np.array(blocks, np.int32)))
        loading = []
        if not stage:
            calls.append(self.sources.tuning(self.sources.strengths(self._firing, omega)))
            loading = self.receivers.loading(spectra)
        block = Recording([once(*calls), *loading, tape.nested()])
        return Tape((block, number) for number in range(len(omega))), levels

    def level_groups(
        self, schedule: GridSchedule, length: int | None = None, end: int | None = None
    ) -> list[LevelGroup]:
        """The groups of levels from the top station down to `end`. None lies in two of the `parts`."""
        stations = () if schedule.intervals[0].stage else (self._top, self.below_stations)
        key = "groups", schedule, length, end, *stations
        return self.once(key, lambda: list(self._level_groups(schedule, length, end)))

    def parts(self, schedule: GridSchedule, length: int) -> list[list[LevelGroup]]:
        """The groups of levels, in parts that end at every `length` levels from the top of their stage."""
        groups = self.level_groups(schedule, length)
        top = schedule.intervals[0].levels.start
        return [
            list(part)
            for _, part in itertools.groupby(groups, lambda group: (group.levels.start - top) // length)
        ]

    def _level_groups(
        self, schedule: GridSchedule, length: int | None, end: int | None
    ) -> Iterator[LevelGroup]:
        stations = range(self._top, self.below_stations + 1)
        previous = None if schedule.intervals[0].stage else self.surface_fields
        top = schedule.intervals[0].levels.start
        tops = [stage.top for stage in self.plan.lower_stages]
        for interval in schedule.intervals:
            here = self.on(interval)
            step = interval.levels.step
            levels = range(
                max(interval.levels.start, self._top),
                min(interval.levels.stop, end or interval.levels.stop),
                step,
            )
            breaks = [
                *stations,
                *tops,
                levels.start + step,
                *(range(top, levels.stop, length) if length else ()),
            ]
            for group in here.uniform_groups(levels, breaks) if levels else ():
                yield LevelGroup(group, here, previous)
                previous = here

    def arrive(self, group: LevelGroup, iz: int, receivers: bool = True) -> list[Action]:
        """Step the source and the receivers down to level iz, and add the stations that lie there."""
        _, here, previous = group
        sources = self.sources
        if previous is None:
            return []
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
        if previous is None:
            return []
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
