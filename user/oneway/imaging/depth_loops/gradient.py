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

from oneway.core.grids import Array, Window
from oneway.imaging.conditions.basic import Outputs
from oneway.imaging.depth_loops import store
from oneway.imaging.depth_loops.adjoints import (
    Adjoints,
    ApproximateAdjoints,
    ExactAdjoints,
    Numbers,
    StoredLevels,
)
from oneway.imaging.depth_loops.base import Actions, DepthLoop, LevelGroup, Slabs, at_cuts
from oneway.imaging.depth_loops.store import WavefieldStore
from oneway.imaging.depth_loops.wavefields import Kept, Wavefields
from oneway.kernels.runtime.tape import Action, LevelRows, Recording, Rows, Tape
from oneway.propagation.grid_schedules import Coarsening, GridSchedule


class GradientLoop(DepthLoop):
    """Takes the wavefields down and keeps them, and then takes their adjoint fields up."""

    goes_back_up = True
    _residual: Outputs

    def _adjoints(self, wavefields: Wavefields) -> Adjoints:
        kind = ExactAdjoints if self.plan.has_exact_gradient else ApproximateAdjoints
        return wavefields.once("adjoints", lambda: kind(wavefields))

    @functools.cached_property
    def _store(self) -> WavefieldStore:
        return WavefieldStore(self.plan, self.window.shape, 2 if self.sources else 1, store.FOR_GRADIENT)

    def _fields(self, wavefields: Wavefields) -> list[Rows]:
        return [wavefields.source, wavefields.receiver] if self.sources else [wavefields.receiver]

    def _begun(self, iz: int) -> Numbers:
        """The numbers of the wavefields that exist at this level."""
        tops = [self.sources.top, self.receivers.top] if self.sources else [self.receivers.top]
        return tuple(number for number, top in enumerate(tops) if top <= iz)

    def _feeding(self, here: Wavefields, kept: list[Array]) -> Callable[[int, int], list[Action]]:
        """Add the residual times each wavefield to the other's adjoint field."""
        fields = self._adjoints(here).fields
        whole = Window.whole(self.plan.medium.grid)
        readings = here.once("read", lambda: here.spreading(self._residual, whole, transposed=True))
        products = [here.imaging(kept[0], transposed=True, field=fields[-1])]
        if self.sources:
            products.append(here.imaging(kept[1], True, fields[0], mirrored=True))
        return here.feeding(readings, products, fields)

    def _through(self, groups: list[LevelGroup], used: int) -> tuple[Actions, Actions, int]:
        """The ways down and up through neighbouring levels of one grid, and the store that they take."""
        here = groups[0].here
        later = self.plan.lower_stages[groups[0].here.stage :]
        levels = range(groups[0].levels.start, groups[-1].levels.stop, groups[0].levels.step)
        adjoints = self._adjoints(here)
        fields = self._fields(here)

        def once(name: object, record: Callable[[], Kept]) -> Kept:
            return self.once((name, here, levels, used), record)

        kept = once("room", lambda: list(self._store.room(len(fields), levels, here.receiver, used)))
        keep = once("keep", lambda: Recording(map(here.plane.copy, map(LevelRows, kept), fields)))
        feed = once("feed", lambda: self._feeding(here, kept))
        stored = StoredLevels(kept, levels)

        def down(group: LevelGroup, iz: int) -> list[Action]:
            return [*self.arrive(group, iz), (keep, levels.index(iz))]

        def up(group: LevelGroup, iz: int) -> list[Action]:
            is_cut = bool(later) and iz == later[0].top  # The layer below is the next stage's.
            actions = [] if is_cut else adjoints.below(iz, self._begun(iz), stored)
            if iz >= self.first_imaged:
                actions += feed(iz, levels.index(iz) if self.sources else iz)
            if group.previous and (stepped := self._begun(iz - 1)):
                above = self._adjoints(group.previous)
                actions += adjoints.above(iz, stepped, stored, group.previous.plane.dz)
                if above is not adjoints:
                    actions.append(
                        (self.once(("up", above, adjoints), lambda: above.transfer_from(adjoints)), 0)
                    )
                actions += above.step_up(iz, stepped)
            return actions

        def recorded(actions: Callable[[LevelGroup, int], list[Action]], group: LevelGroup) -> Tape:
            def record() -> Tape:
                return Tape(group.repeated(actions, upwards=actions is up))

            is_lasting = group.levels.start > self.below_stations  # The next gather can use it too.
            return once((actions is up, *group), record) if is_lasting else record()

        downwards: Actions = [recorded(down, group) for group in groups]
        upwards: Actions = [recorded(up, group) for group in reversed(groups)]
        return downwards, upwards, sum(field.size for field in kept)

    def _descend(self, group: LevelGroup) -> Actions:
        return group.repeated(self.arrive)

    def _there_and_back(self, groups: list[LevelGroup]) -> Actions:
        downwards = Actions()
        upwards = Actions()
        used = 0
        for _, members in itertools.groupby(groups, lambda group: group.here):
            down, up, size = self._through(list(members), used)
            downwards += down
            upwards = up + upwards
            used += size
        return downwards + upwards

    def _record_tapes(self, schedule: GridSchedule) -> Slabs:
        for interval in schedule.intervals:
            self._adjoints(self.on(interval))
        parts = self.parts(schedule, self._store.levels)
        last = parts[-1][-1].here
        taken, _ = at_cuts(self.relays(), last, self._fields(last))
        from_below, to_above = at_cuts(self.relays(upwards=True), last, self._adjoints(last).fields)
        actions = [
            (self._adjoints(last).clear, 0),
            *taken,
            *from_below,
            *store.in_reverse(parts, self._fields, self._descend, self._there_and_back),
            *to_above,
        ]
        return [(Tape(actions), range(self.plan.bottom))]

    def gradient(
        self, blocks: range, spectra: Array, residual: Outputs
    ) -> Iterator[tuple[Coarsening, tuple[slice, ...], Array]]:
        """Give the gradient with respect to the slowness on each grid, over some layers and a window.

        The `residual` must be the same at every call.
        """
        self._residual = residual
        self.descend_to_last_stage(blocks, spectra, receivers=True)
        for stage in reversed(range(len(self.plan.choices.stages))):
            yield from self._of_stage(stage, blocks, spectra)
            for relay in self.relays(upwards=True):
                relay.cross(stage)

    def _of_stage(
        self, stage: int, blocks: range, spectra: Array
    ) -> Iterator[tuple[Coarsening, tuple[slice, ...], Array]]:
        for schedule, numbers, rows in self.runs_of_blocks(blocks, spectra, stage):
            for block, traces in zip(numbers, rows, strict=True):
                [(tape, _)] = self.start_block(block, traces, self._record_tapes, stage)
                tape.play()
            top, bottom = schedule.intervals[0].levels.start, schedule.intervals[-1].levels[-1]
            for wavefields in self.wavefields_of(schedule):
                model = wavefields.coarse_model
                layers = slice(top // model.coarsening.z, bottom // model.coarsening.z + 1)
                gradient = self._adjoints(wavefields).take_gradient(layers)
                yield model.coarsening, (layers, *model.part_under(wavefields.window)), gradient
