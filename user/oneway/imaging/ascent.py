"""Modelling: the way up, on which each level of the image scatters the source's wavefield."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from oneway import memory
from oneway.extrapolators.plane import BYTES_PER_POINT, spans
from oneway.grids import Array, Window
from oneway.imaging.conditions import Outputs
from oneway.imaging.routes import Route
from oneway.imaging.traversal import Run, Traversal
from oneway.imaging.wavefields import Wavefields
from oneway.kernels.tape import NOTHING, Action, LevelRows, Recording, Repeat, Tape, aligned

_SOURCE_STORE = 64 * memory.MB


def stored_levels(levels: int, field: int) -> int:
    """How many levels of the source's wavefield modelling keeps at a time, if each has `field` bytes."""
    kept = levels if levels * field <= _SOURCE_STORE else math.isqrt(levels) + 1
    return 4 * (kept // 4 + 2)  # Every stride divides it.


class Ascent(Traversal):
    @functools.cached_property
    def _store(self) -> tuple[Array, int]:
        """Room for the source's wavefield, which every route shares, and over how many levels it lasts."""
        y, x = spans(*self.window.shape, self._plan.padding)
        field = y.length * (x.length | 1) * BYTES_PER_POINT
        levels = stored_levels(self._plan.bottom, field)
        return np.frombuffer(memory.own_pages(levels * field), np.float32), levels

    def _scatter(self, runs: list[Run], images: Outputs) -> list[Action | Repeat]:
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
    ) -> tuple[Callable[[Run, int], list[Action]], ...]:
        """What modelling does at one of these levels, on the way down and on the way up."""
        whole = Window.whole(self._plan.medium.grid)
        read = self._once(
            ("read", here), lambda: here.spreading(images, whole, self._shares, transposed=True)
        )

        def down(run: Run, iz: int) -> list[Action]:
            return [*self._source_alone(run, iz), (here.make_partner, 0), (keep, levels.index(iz))]

        def up(run: Run, iz: int) -> list[Action]:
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
