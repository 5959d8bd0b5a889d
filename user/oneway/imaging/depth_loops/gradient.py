"""The derivative of an image with respect to the slowness, by the adjoint-state method (Plessix 2006).

Let J be the sum of a residual times the image, and let a step be u[z + 1] = A u[z], for the source's
wavefield and for the receivers'. At each level the residual times one wavefield feeds the other's *adjoint
field* a, which goes up by the transposed steps. Then

    dJ = Re sum of a[z + 1] dA u[z].

dA is that of `methods/changed.py`, whatever the method. Its thin lenses, exp(i omega ds dz / 2) at the top
and at the bottom of the layer, are differentiated exactly. Its Padé term makes a wave at an angle t feel ds
some 1 / cos t times as much. That term is applied to a for a small change of the whole layer, and what it
adds is multiplied by u. This holds as long as ds is smooth over a few samples.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Window
from oneway.imaging.conditions.basic import Outputs, imaging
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
from oneway.methods.changed import Obliquity
from oneway.methods.plane import BYTES_PER_POINT, spans
from oneway.propagation import regridding
from oneway.propagation.grid_schedules import Coarsening, GridSchedule

STORE = 128 * memory.MB  # For each of the two wavefields. Beyond it, parts of them are recomputed.
_CHANGE = -0.005  # Of the slowness. Much less would drown in rounding.


class _Adjoints:
    """What the way up needs beside one grid's wavefields. Pairs are (source, receivers)."""

    def __init__(self, wavefields: Wavefields) -> None:
        self._wavefields, plane = wavefields, wavefields.plane
        self._plane, levels = plane, plane.medium.grid.z.n
        count = 1 if wavefields.source is wavefields.receiver else 2
        self.fields, self._changed = ([plane.field() for _ in range(count)] for _ in range(2))
        self.gradient = np.zeros((levels + 1, plane.y.n, plane.x.n), np.float32)  # From the layer above on.
        self.obliquity = Obliquity(plane, wavefields.slowness, wavefields.slowness * np.float32(1 + _CHANGE))

    def sensitivity(self, kept: list[Array], which: list[int], first: int, dz: float | None) -> Recording:
        """At a level, for the layer below it, or for the one above it, which is `dz` thick.

        Level 0 of the `kept` wavefields is the top of layer `first`.
        """
        plane, inside, is_top = self._plane, (self._plane.y.inside, self._plane.x.inside), dz is None
        one, other, changed = which[0], which[-1], self._changed if is_top else self.fields
        call = imaging.sensitivity(
            gradient=LevelRows(self.gradient[first + is_top :]),
            slowness=LevelRows(self._wavefields.slowness[first:]),
            field=LevelRows(kept[one][:, *inside]),
            adjoint=Rows(plane.interior(self.fields[one])),
            changed=Rows(plane.interior(changed[one])),
            second=LevelRows(kept[other][:, *inside]),
            second_adjoint=Rows(plane.interior(self.fields[other])),
            second_changed=Rows(plane.interior(changed[other])),
            both=len(which) > 1,
            n=plane.x.n,
            omega=plane.omega,
            damping=plane.damping,
            thickness=(dz or plane.dz) / 2,
            inverse_change=1 / _CHANGE,
        )
        return Recording([plane.interior_rows(call)])

    @functools.cached_property
    def clear(self) -> Recording:
        return Recording(map(self._plane.clear, (*self.fields, *self._changed)))

    @functools.cached_property
    def _copy(self) -> Recording:
        return Recording(map(self._plane.copy, self._changed, self.fields))

    def step_up(self, iz: int, which: list[int]) -> list[Action]:
        """From the user's level iz to the one before it, where a copy also takes the Padé term."""
        layer = iz // self._wavefields.coarse_model.coarsening.z - 1
        return [
            *self._wavefields.step_to(iz, [self.fields[one] for one in which], transposed=True),
            (self._copy, 0),
            *self.obliquity.step(layer, [self._changed[one] for one in which], transposed=True),
        ]

    def transfer_from(self, below: "_Adjoints") -> Recording:
        pairs = zip(self.fields, below.fields, strict=True)
        return Recording(
            sweep
            for own, other in pairs
            for sweep in regridding.transfer(self._plane, own, below._plane, other, transposed=True)
        )


class GradientLoop(DepthLoop):
    """Takes the wavefields down and keeps them, and then takes their adjoint fields up."""

    def _adjoints(self, wavefields: Wavefields) -> _Adjoints:
        def make() -> _Adjoints:
            adjoints = _Adjoints(wavefields)
            wavefields.also_changes_at(adjoints.obliquity)
            return adjoints

        return self.once(("adjoints", wavefields), make)

    @functools.cached_property
    def _store(self) -> tuple[Array, int]:
        """Room for the wavefields, which every schedule shares, and over how many levels it lasts."""
        y, x = spans(*self.window.shape, self.plan.padding)
        field, count = y.length * (x.length | 1) * BYTES_PER_POINT, 2 if self.sources else 1
        levels = stored_levels(self.plan.bottom, field, STORE)
        return np.frombuffer(memory.own_pages(count * levels * field), np.float32), levels

    def _fields(self, wavefields: Wavefields) -> list[Rows]:
        return [wavefields.source, wavefields.receiver] if self.sources else [wavefields.receiver]

    def _begun(self, iz: int) -> list[int]:
        """The numbers of the wavefields that exist at this level."""
        tops = [self.sources.top, self.receivers.top] if self.sources else [self.receivers.top]
        return [number for number, top in enumerate(tops) if top <= iz]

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
        own, first = self._adjoints(here), levels.start // levels.step

        def once(name: object, record: Callable[[], Kept]) -> Kept:
            return self.once((name, here, levels, used), record)

        kept = once("room", lambda: self._room(here, levels, used))
        keep = once("keep", lambda: Recording(map(here.plane.copy, map(LevelRows, kept), self._fields(here))))
        read = self.once(
            ("read", here), lambda: here.spreading(residual, whole, self.shares, transposed=True)
        )
        feeds = once("feed", lambda: self._feeding(here, kept))

        def sensitivity(iz: int, which: list[int], dz: float | None) -> Action:
            return once((*which, dz), lambda: own.sensitivity(kept, which, first, dz)), levels.index(iz)

        def down(group: LevelGroup, iz: int) -> list[Action]:
            return [*self.arrive(group, iz), (keep, levels.index(iz))]

        def up(group: LevelGroup, iz: int) -> list[Action]:
            actions, above = [sensitivity(iz, self._begun(iz), None)], self._adjoints(group.previous)
            if iz >= self.first_imaged:
                actions += [(read, iz), *((feed, levels.index(iz) if self.sources else iz) for feed in feeds)]
            if stepped := self._begun(iz - 1):
                actions.append(sensitivity(iz, stepped, group.previous.plane.dz))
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
                gradient, model = self._adjoints(wavefields).gradient, wavefields.coarse_model
                yield model.coarsening, model.part_under(wavefields.window), gradient[1:]
                gradient[...] = 0
