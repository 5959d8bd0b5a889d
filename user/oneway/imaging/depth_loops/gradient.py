"""The derivative of an image with respect to the slowness, by the adjoint-state method (Plessix 2006).

Let J be the sum of a residual times the image, and let a step be u[z + 1] = A u[z], for the source's
wavefield and for the receivers'. At each level the residual times one wavefield feeds the other's *adjoint
field* a, which goes up by the transposed steps. Then

    dJ = Re sum of a[z + 1] dA u[z].

dA is that of `methods/changed.py`, whatever the method. `adjoints.py` forms the products.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Window
from oneway.imaging.conditions.basic import Outputs
from oneway.imaging.depth_loops.adjoints import (
    Adjoints,
    ApproximateAdjoints,
    ExactAdjoints,
    Numbers,
    StoredLevels,
)
from oneway.imaging.depth_loops.base import DepthLoop, Kept, LevelGroup, Slabs
from oneway.imaging.depth_loops.upward import stored_levels
from oneway.imaging.depth_loops.wavefields import Wavefields
from oneway.kernels.runtime.tape import (
    Action,
    LevelRows,
    Recording,
    Repeat,
    Rows,
    Sweep,
    Tape,
    aligned,
)
from oneway.methods.plane import BYTES_PER_POINT, spans
from oneway.propagation.grid_schedules import Coarsening, GridSchedule

STORE = 128 * memory.MB  # For each of the two wavefields. Beyond it, parts of them are recomputed.


class GradientLoop(DepthLoop):
    """Takes the wavefields down and keeps them, and then takes their adjoint fields up."""

    def _adjoints(self, wavefields: Wavefields) -> Adjoints:
        kind = ExactAdjoints if self.plan.has_exact_gradient else ApproximateAdjoints
        return self.once(("adjoints", wavefields), lambda: kind(wavefields))

    @functools.cached_property
    def _store(self) -> tuple[Array, int]:
        """Room for the wavefields, which every schedule shares, and over how many levels it lasts."""
        y, x = spans(*self.window.shape, self.plan.padding)
        field, count = y.length * (x.length | 1) * BYTES_PER_POINT, 2 if self.sources else 1
        levels = stored_levels(self.plan.bottom, field, STORE)
        return np.frombuffer(memory.own_pages(count * levels * field), np.float32), levels

    def _fields(self, wavefields: Wavefields) -> list[Rows]:
        return [wavefields.source, wavefields.receiver] if self.sources else [wavefields.receiver]

    def _begun(self, iz: int) -> Numbers:
        """The numbers of the wavefields that exist at this level."""
        tops = [self.sources.top, self.receivers.top] if self.sources else [self.receivers.top]
        return tuple(number for number, top in enumerate(tops) if top <= iz)

    def _room(self, here: Wavefields, levels: range, used: int) -> list[Array]:
        """For each wavefield at these levels, after the `used` part of the store."""
        shape = (len(self._fields(here)), len(levels), *here.receiver.array.shape)
        size, store = int(np.prod(shape)), self._store[0]
        return list(
            (store[used : used + size] if used + size <= store.size else aligned(size)).reshape(shape)
        )

    def _feeding(self, here: Wavefields, kept: list[Array]) -> list[Recording]:
        """The residual times each wavefield is added to the other's adjoint field."""
        fields = self._adjoints(here).fields
        feeds = [here.imaging(kept[0], transposed=True, field=fields[-1])]
        return [*feeds, here.imaging(kept[1], True, fields[0], mirrored=True)] if self.sources else feeds

    def _through(
        self, groups: list[LevelGroup], used: int, residual: Outputs
    ) -> tuple[list[Tape], list[Tape], int]:
        """The way down and the way up through neighbouring levels of one grid, and the store that they
        take.
        """
        here, whole = groups[0].here, Window.whole(self.plan.medium.grid)
        levels = range(groups[0].levels.start, groups[-1].levels.stop, groups[0].levels.step)
        own = self._adjoints(here)

        def once(name: object, record: Callable[[], Kept]) -> Kept:
            return self.once((name, here, levels, used), record)

        kept = once("room", lambda: self._room(here, levels, used))
        keep = once("keep", lambda: Recording(map(here.plane.copy, map(LevelRows, kept), self._fields(here))))
        read = self.once(
            ("read", here), lambda: here.spreading(residual, whole, self.shares, transposed=True)
        )
        feeds = once("feed", lambda: self._feeding(here, kept))
        stored = StoredLevels(kept, levels)

        def down(group: LevelGroup, iz: int) -> list[Action]:
            return [*self.arrive(group, iz), (keep, levels.index(iz))]

        def up(group: LevelGroup, iz: int) -> list[Action]:
            actions, above = own.below(iz, self._begun(iz), stored), self._adjoints(group.previous)
            if iz >= self.first_imaged:
                actions += [(read, iz), *((feed, levels.index(iz) if self.sources else iz) for feed in feeds)]
            if stepped := self._begun(iz - 1):
                actions += own.above(iz, stepped, stored, group.previous.plane.dz)
                if above is not own:
                    actions.append((self.once(("up", above, own), lambda: above.transfer_from(own)), 0))
                actions += above.step_up(iz, stepped)
            return actions

        def recorded(actions: Callable[[LevelGroup, int], list[Action]], group: LevelGroup) -> Tape:
            def record() -> Tape:
                return Tape(group.repeated(actions, upwards=actions is up))

            is_lasting = group.levels.start > self.below_stations  # The next gather can use it too.
            return once((actions is up, *group), record) if is_lasting else record()

        downwards = [recorded(down, group) for group in groups]
        upwards = [recorded(up, group) for group in reversed(groups)]
        return downwards, upwards, sum(one.size for one in kept)

    def _record_tapes(self, schedule: GridSchedule, residual: Outputs) -> Slabs:
        for interval in schedule.intervals:
            self._adjoints(self.on(interval))
        parts = self.parts(schedule, self._store[1])
        actions: list[Action | Repeat | Tape] = [(self._adjoints(parts[-1][-1].here).clear, 0)]
        restores: list[list[Sweep]] = []
        for groups in parts[:-1]:
            above, fields = groups[0].previous.plane, self._fields(groups[0].previous)
            saved = [above.field() for _ in fields]
            actions.append((Recording(map(above.copy, saved, fields)), 0))
            restores.append(list(map(above.copy, fields, saved)))
            actions += [action for group in groups for action in group.repeated(self.arrive)]
        for groups, restore in reversed(list(zip(parts, [*restores, []], strict=True))):
            actions.append((Recording(restore), 0))
            upwards, used = list[Tape](), 0
            for _, members in itertools.groupby(groups, lambda group: group.here):
                down, up, size = self._through(list(members), used, residual)
                actions, upwards, used = [*actions, *down], up + upwards, used + size
            actions += upwards
        return [(Tape(actions), range(self.plan.bottom))]

    def gradient(
        self, blocks: range, spectra: Array, residual: Outputs
    ) -> Iterator[tuple[Coarsening, Window, Array]]:
        """With respect to the slowness on each grid, over a window of that grid.

        The `residual` must be the same at every call.
        """
        record = functools.partial(self._record_tapes, residual=residual)
        for schedule, members in itertools.groupby(blocks, self.plan.schedules.__getitem__):
            for block in members:
                [(tape, _)] = self.start_block(block, spectra[block - blocks.start], record)
                tape.play()
            for wavefields in dict.fromkeys(map(self.on, schedule.intervals)):
                gradient, model = self._adjoints(wavefields).take_gradient(), wavefields.coarse_model
                yield model.coarsening, model.part_under(wavefields.window), gradient
