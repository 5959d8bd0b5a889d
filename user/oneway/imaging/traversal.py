"""What every way through the layers shares, for one gather and one block of frequencies at a time."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from oneway import memory, survey
from oneway.grids import Array, Window
from oneway.imaging.free_surface import FreeSurface
from oneway.imaging.plan import Plan, RegularTraces, ScatteredTraces, Spread, corners
from oneway.imaging.regridding import Banded
from oneway.imaging.routes import Coarsening, Route, Stage
from oneway.imaging.stations import Receivers, SectionReceivers, Sources
from oneway.imaging.wavefields import Wavefields
from oneway.kernels.tape import Action, Recording, Repeat, Tape

LARGE_PLANE = 2 * memory.MB  # Such wavefields are not kept for a later block.


class Run(NamedTuple):
    """Levels that are all treated alike, and the wavefields that are there and one level before."""

    levels: range
    here: Wavefields
    previous: Wavefields

    def repeated(
        self, actions: Callable[["Run", int], list[Action]], upwards: bool = False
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
            self._firing, flux = self._surface.with_source_ghosts(spread), plan.condition.normalises_flux
            points, signs = self._surface.with_receiver_ghosts(spread.receivers)
            self._receivers = Receivers(
                first.plane, first.receiver, points, len(spread.receivers), signs, flux=flux
            )
            self._sources = Sources(first.plane, first.source, self._firing, flux)
            self.scale = plan.condition.scale(
                survey.indices(grid, spread.receivers[survey.inside(grid, spread.receivers)]), spread.share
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
            and own.share == stations.share
        ):
            return False
        self._firing = self._surface.with_source_ghosts(stations)
        return True

    def _start(self, block: int, spectra: Array | None, record: Callable[[Route], list[Tape]]) -> list[Tape]:
        """Get ready for this block, and return its tapes."""
        route = self._plan.routes[block]
        if route != self._route:
            if self._first.receiver.array.nbytes > LARGE_PLANE:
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

    def _runs(self, route: Route, length: int | None = None, end: int | None = None) -> Iterator[Run]:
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
                yield Run(run, here, previous)
                previous = here

    def _arrive(self, run: Run, iz: int, receivers: bool = True) -> list[Action]:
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

    def _leave(self, run: Run, iz: int) -> list[Action]:
        """The transpose of the receivers' `_arrive`."""
        _, here, previous = run
        if here is previous:
            recording = self._receivers.exchange(iz, transposed=True)
        else:
            transfer = functools.partial(
                previous.transfer, here, source=False, receiver=True, transposed=True
            )
            recording = self._once(("transposed transfer", previous, here), transfer)
        actions = [(recording, iz)]
        return actions + previous.step_to(
            iz, [previous.receiver] if iz > self._receivers.top else [], transposed=True
        )

    def _source_alone(self, run: Run, iz: int) -> list[Action]:
        return self._arrive(run, iz, receivers=False)
