"""The one way down through the layers, and the one way up, for one gather and one block of frequencies."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from oneway import memory, survey
from oneway.extrapolators.plane import BYTES_PER_POINT, Plane, pointwise, spans
from oneway.extrapolators.pspi import PSPI
from oneway.grids import Array, Window
from oneway.imaging.conditions import Outputs
from oneway.imaging.free_surface import FreeSurface
from oneway.imaging.plan import Plan, RegularTraces, ScatteredTraces, Spread, corners
from oneway.imaging.regridding import Banded
from oneway.imaging.routes import Coarsening, Route, Stage
from oneway.imaging.stations import Receivers, SectionReceivers, Sources
from oneway.imaging.wavefields import Wavefields
from oneway.kernels.tape import NOTHING, Action, LevelRows, Recording, Repeat, Rows, Tape, aligned

SLAB_POINTS = 2**20  # The image is made a slab of levels at a time, so that no thread holds a whole one.
_SOURCE_STORE = 64 * memory.MB
_LARGE_PLANE = 2 * memory.MB  # Such wavefields are not kept for a later block.


def source_store(levels: int, field: int) -> int:
    """The bytes in which modelling keeps levels of the source wavefield, of `field` bytes each."""
    return levels * field if levels * field <= _SOURCE_STORE else (math.isqrt(levels) + 1) * field


class _Run(NamedTuple):
    """Levels that are all treated alike, and the wavefields that are there and one level before."""

    levels: range
    here: Wavefields
    previous: Wavefields

    def repeated(
        self, actions: Callable[["_Run", int], list[Action]], upwards: bool = False
    ) -> Sequence[Action | Repeat]:
        """The actions of every level, from those of the first two."""
        levels = self.levels[::-1] if upwards else self.levels
        first = actions(self, levels[0])
        return first if len(levels) == 1 else [Repeat(first, actions(self, levels[1]), len(levels))]


class Traversal:
    def __init__(self, plan: Plan, spread: Spread) -> None:
        self._plan, self._stations = plan, spread if isinstance(spread, survey.Stations) else None
        self._windows: dict[float, Window] = {}
        self._corners = corners(plan.medium.grid, spread)
        self.window = self._window(plan.aperture)
        self._medium = plan.medium.window(self.window)
        self._wavefields: dict[tuple[Coarsening, str], Wavefields] = {}
        self._recordings: dict[tuple[object, ...], Recording] = {}
        self._route: Route | None = None
        self._tapes: list[Tape] = []
        self._slabs: list[range] = []
        self._played: dict[Route, tuple[list[Tape], list[range], Array]] = {}  # With their shares' firsts.
        self._shares = Banded(*map(np.copy, plan.shares[plan.routes[0]]))  # Each route fills it anew.
        self._first = first = self._on(plan.routes[0].stages[0])

        self._sources: Sources | None = None
        self._receivers: Receivers | SectionReceivers
        self.scale, grid = 1.0, plan.medium.grid
        if isinstance(spread, RegularTraces):
            self._receivers = SectionReceivers(first.plane, first.receiver, spread.axes, spread.level)
        elif isinstance(spread, ScatteredTraces):
            self._receivers = Receivers(
                first.plane, first.receiver, spread.points, len(spread.points), spread.cells, spread.spacing
            )
        else:
            self._surface = plan.surface or FreeSurface(0.0, sources=False, receivers=False)
            self._firing = self._surface.with_source_ghosts(spread)
            points, signs = self._surface.with_receiver_ghosts(spread.receivers)
            self._receivers = Receivers(first.plane, first.receiver, points, len(spread.receivers), signs)
            self._sources = Sources(first.plane, first.source, self._firing)
            self.scale = plan.condition.scale(
                survey.indices(grid, spread.receivers[survey.inside(grid, spread.receivers)])
            )
        self._top = min((self._sources or self._receivers).top, self._receivers.top)
        self._first_imaged = max((self._sources or self._receivers).top, plan.hidden)

    def _window(self, reach: float) -> Window:
        if reach not in self._windows:
            self._windows[reach] = survey.window_around(self._plan.medium.grid, self._corners, reach)
        return self._windows[reach]

    def _on(self, stage: Stage) -> Wavefields:
        window = self._window(stage.reach)
        key = stage.by, str(window)
        if key not in self._wavefields:
            rung = self._plan.rungs[stage.by]
            self._wavefields[key] = Wavefields(
                self._plan, rung, window, self._medium, self._stations is not None
            )
        return self._wavefields[key]

    def _once(self, key: tuple[object, ...], record: Callable[[], Recording]) -> Recording:
        if key not in self._recordings:
            self._recordings[key] = record()
        return self._recordings[key]

    def _fill_shares(self, shares: Banded) -> None:
        for own, given in zip(self._shares, shares, strict=True):
            own[...] = given

    def _forget_all_but(self, rungs: set[Coarsening]) -> None:
        kept = self._wavefields.items()
        self._wavefields = {key: one for key, one in kept if key[0] in rungs or one is self._first}
        self._recordings, self._played, self._tapes = {}, {}, []

    def adopt(self, stations: survey.Stations) -> bool:
        """Fire these sources from now on, if only their weights and delays differ from the present ones."""
        own = self._stations
        if own is None or not (
            np.array_equal(own.sources, stations.sources)
            and np.array_equal(own.receivers, stations.receivers)
        ):
            return False
        self._firing = self._surface.with_source_ghosts(stations)
        return True

    def _start(self, block: int, spectra: Array | None, record: Callable[[Route], list[Tape]]) -> list[Tape]:
        """Get ready for this block, and return its tapes."""
        route = self._plan.routes[block]
        if route != self._route:
            if self._first.receiver.array.nbytes > _LARGE_PLANE:
                self._forget_all_but({stage.by for stage in route.stages})
            if route not in self._played:
                self._fill_shares(self._plan.shares[route])
                tapes = record(route)
                self._played[route] = tapes, self._slabs, self._shares.firsts.copy()
            self._route, (self._tapes, self._slabs, firsts) = route, self._played[route]
            self._fill_shares(Banded(firsts, self._plan.shares[route].weights))
        for wavefields in {self._on(stage) for stage in route.stages}:
            wavefields.plane.omega[:] = self._plan.band.block_omega(block)
            wavefields.stepper.tune()
        self._receivers.load(spectra)
        if self._sources:
            self._sources.tune(self._firing)
        return self._tapes

    def _runs(self, route: Route, length: int | None = None, end: int | None = None) -> Iterator[_Run]:
        """From the top station down, above `end`. No run crosses a multiple of `length`."""
        stations = range(
            self._top,
            max(self._first_imaged, self._receivers.bottom, self._sources.bottom if self._sources else 0) + 2,
        )
        previous = self._first
        for stage in route.stages:
            here, step = self._on(stage), stage.levels.step
            levels = range(
                max(stage.levels.start, self._top), min(stage.levels.stop, end or stage.levels.stop), step
            )
            breaks = [*stations, levels.start + step, *(range(0, levels.stop, length) if length else ())]
            for run in here.uniform_runs(levels, breaks) if levels else ():
                yield _Run(run, here, previous)
                previous = here

    def _arrive(self, run: _Run, iz: int, receivers: bool = True) -> list[Action]:
        """Step the source and the receivers down to level iz, and add the stations that lie there."""
        (_, here, previous), sources = run, self._sources
        fields = [previous.source] if sources and iz > sources.top else []
        if receivers and iz > self._receivers.top:
            fields.append(previous.receiver)
        actions = previous.step_to(iz, fields)
        if here is not previous:
            key = ("transfer", previous, here, receivers)
            return [*actions, (self._once(key, lambda: previous.transfer(here, bool(sources), receivers)), 0)]
        if sources:
            actions.append((sources.fire(iz), iz))
        return [*actions, (self._receivers.exchange(iz), iz)] if receivers else actions

    def _leave(self, run: _Run, iz: int) -> list[Action]:
        """The transpose of the receivers' `_arrive`."""
        _, here, previous = run
        if here is previous:
            actions = [(self._receivers.exchange(iz, transposed=True), iz)]
        else:
            key = ("transposed transfer", previous, here)
            actions = [
                (
                    self._once(
                        key, lambda: previous.transfer(here, source=False, receiver=True, transposed=True)
                    ),
                    0,
                )
            ]
        return actions + previous.step_to(
            iz, [previous.receiver] if iz > self._receivers.top else [], transposed=True
        )

    def _source_alone(self, run: _Run, iz: int) -> list[Action]:
        return self._arrive(run, iz, receivers=False)

    @functools.cached_property
    def _slab(self) -> tuple[Outputs, int]:
        """Its layers, and over how many levels one tape goes."""
        plan, taps = self._plan, self._shares.weights.shape[1]
        shapes = {
            name: [axis.n for axis in axes[1:]]
            for name, axes in plan.condition.outputs(self._medium.grid).items()
        }
        depth = SLAB_POINTS // sum(map(math.prod, shapes.values()))
        depth = 4 * (max(depth - taps, 0) // 4 + 1) if taps > 1 else max(depth, 1)  # Every stride divides it.
        layers = min(depth + taps - 1, plan.bottom)
        return {
            name: np.zeros((layers, *shape), np.float32) for name, shape in shapes.items()
        }, depth if layers < plan.bottom else 4 * layers + 4

    def _migrate_level(self, run: _Run, iz: int) -> list[Action]:
        """Step the source, step the receivers, image."""
        actions, here = self._arrive(run, iz), run.here
        if iz < self._first_imaged:
            return actions
        add = self._once(("add", here), lambda: here.spreading(self._slab[0], self.window, self._shares))
        return [*actions, (here.make_partner, iz), (here.correlation, iz), (add, iz)]

    def _descent(self, route: Route) -> list[Tape]:
        """A tape for each slab. `_slabs` gets the levels that they fill."""
        depth, (firsts, weights), tapes, self._slabs = self._slab[1], self._shares, [], []
        for _, group in itertools.groupby(self._runs(route, depth), lambda run: run.levels.start // depth):
            runs = list(group)
            first, last = runs[0].levels[0], runs[-1].levels[-1]
            self._slabs.append(range(firsts[first], firsts[last] + weights.shape[1]))
            firsts[first : last + 1] -= firsts[first]
            tapes.append(Tape(action for run in runs for action in run.repeated(self._migrate_level)))
        return tapes

    def down(self, block: int, spectra: Array) -> Iterator[tuple[range, Outputs]]:
        """Migrate the traces' spectra.

        Each slab of the outputs is overwritten by the next, which may overlap it.
        """
        for tape, levels in zip(self._start(block, spectra, self._descent), self._slabs, strict=True):
            layers = {name: layers[: len(levels)] for name, layers in self._slab[0].items()}
            for values in layers.values():
                values[...] = 0
            tape.play()
            yield levels, layers

    @functools.cached_property
    def _store(self) -> tuple[Array, int]:
        """Room for the source's wavefield, which every route shares, and over how many levels it lasts."""
        y, x = spans(*self.window.shape, self._plan.padding)
        field = y.length * (x.length | 1) * BYTES_PER_POINT
        levels = 4 * (source_store(self._plan.bottom, field) // field // 4 + 2)  # Every stride divides it.
        return aligned(levels * field // 4), levels

    def _scatter(self, runs: list[_Run], images: Outputs) -> list[Action | Repeat]:
        """Take the source down through these levels and keep it, and then take the receivers up."""
        downwards, upwards, used = list[Action | Repeat](), list[Action | Repeat](), 0
        for here, group in itertools.groupby(runs, lambda run: run.here):
            own = list(group)
            levels = range(own[0].levels.start, own[-1].levels.stop, own[0].levels.step)
            kept, keep = here.partner.array[None], NOTHING
            if self._sources:
                size = len(levels) * here.source.array.size
                room = (
                    self._store[0][used : used + size]
                    if used + size <= self._store[0].size
                    else aligned(size)
                )
                kept, used = room.reshape(-1, *here.source.array.shape), used + size
                keep = Recording([here.plane.copy(LevelRows(kept), here.partner)])
            down, up = self._level_actions(here, levels, keep, here.imaging(kept, transposed=True), images)
            downwards += [action for run in own for action in run.repeated(down)] if self._sources else []
            upwards[:0] = [action for run in reversed(own) for action in run.repeated(up, upwards=True)]
        return downwards + upwards

    def _level_actions(
        self, here: Wavefields, levels: range, keep: Recording, scatter: Recording, images: Outputs
    ) -> tuple[Callable[[_Run, int], list[Action]], ...]:
        """What modelling does at one of these levels, on the way down and on the way up."""
        whole = Window.whole(self._plan.medium.grid)
        read = self._once(
            ("read", here), lambda: here.spreading(images, whole, self._shares, transposed=True)
        )

        def down(run: _Run, iz: int) -> list[Action]:
            return [*self._source_alone(run, iz), (here.make_partner, 0), (keep, levels.index(iz))]

        def up(run: _Run, iz: int) -> list[Action]:
            scattering = [(read, iz), (scatter, levels.index(iz) if self._sources else iz)]
            return (scattering if iz >= self._first_imaged else []) + self._leave(run, iz)

        return down, up

    def _ascent(self, route: Route, images: Outputs) -> list[Tape]:
        """The source is needed from the bottom up. If it is too large to keep, parts of it are recomputed."""
        length = self._store[1] if self._sources else 4 * self._plan.bottom + 4
        parts = [
            list(runs)
            for _, runs in itertools.groupby(
                self._runs(route, length), lambda run: run.levels.start // length
            )
        ]
        last = parts[-1][-1].here
        actions: list[Action | Repeat] = [(Recording([last.plane.clear(last.receiver)]), 0)]
        restores = []
        for runs in parts[:-1]:
            above = runs[0].previous
            saved = above.plane.field()
            actions.append((Recording([above.plane.copy(saved, above.source)]), 0))
            restores.append(Recording([above.plane.copy(above.source, saved)]))
            actions += [action for run in runs for action in run.repeated(self._source_alone)]
        for runs, restore in reversed(list(zip(parts, [*restores, NOTHING], strict=True))):
            actions += [(restore, 0), *self._scatter(runs, images)]
        return [Tape(actions)]

    def up(self, block: int, images: Outputs) -> Array:
        """The transpose of `down`: the spectra that these images, the same at every call, send to
        the receivers.
        """
        self._start(block, None, lambda route: self._ascent(route, images))[0].play()
        return self._receivers.recorded()

    def _above_datum(self, route: Route) -> list[_Run]:
        return list(self._runs(route, end=int(self._plan.datum or 0) + 1))

    def _to_datum(self, route: Route, receivers: bool) -> list[Action | Repeat]:
        """Shots give zero-offset data as the product of the two wavefields (Blacquière 1989, eq. 4.14)."""
        here, plane = self._first, self._first.plane
        arrive = self._arrive if receivers else self._source_alone
        actions = [action for run in self._above_datum(route) for action in run.repeated(arrive)]
        fields = [here.source] if self._sources else []
        actions += self._last_step([*fields, here.receiver] if receivers else fields)
        if self._sources:
            receiver, partner = Rows(plane.interior(here.receiver)), Rows(plane.interior(here.partner))
            product = plane.interior_rows(pointwise.multiply(field=receiver, factors=partner, n=plane.x.n))
            actions += [(here.make_partner, 0), (Recording([product]), 0)]
        return actions

    def _last_step(self, fields: list[Rows], transposed: bool = False) -> list[Action]:
        """From the level above the datum down to it, by PSPI, which needs no design for a thin layer."""
        (iz, fraction), plane = divmod(self._plan.datum or 0, 1), self._first.plane
        if not fraction:
            return []
        thin = Plane(plane.medium.layer(int(iz), fraction * plane.dz), plane.pad)
        thin.omega = plane.omega
        return PSPI()._stepper(thin).step(0, fields, transposed)

    def down_to_datum(self, block: int, spectra: Array) -> Array:
        """The wavefield at the datum, over the window."""
        self._start(block, spectra, lambda route: [Tape(self._to_datum(route, receivers=True))])[0].play()
        return self._first.plane.interior(self._first.receiver)

    def _from_datum(self, route: Route) -> list[Tape]:
        actions = [
            *self._to_datum(route, receivers=False),
            *self._last_step([self._first.receiver], transposed=True),
        ]
        return [
            Tape(
                [
                    *actions,
                    *(
                        action
                        for run in reversed(self._above_datum(route))
                        for action in run.repeated(self._leave, upwards=True)
                    ),
                ]
            )
        ]

    def up_from_datum(self, block: int, wavefield: Array) -> Array:
        """The transpose of `down_to_datum`."""
        (tape,) = self._start(block, None, self._from_datum)
        self._first.plane.interior(self._first.receiver)[...] = wavefield
        tape.play()
        return self._receivers.recorded()
