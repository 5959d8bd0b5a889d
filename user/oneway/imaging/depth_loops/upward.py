"""Modelling: the way up, on which each level of the image scatters the source's wavefield."""

import functools
import itertools
from collections.abc import Callable, Iterator

from oneway.core.grids import Array, Window
from oneway.imaging.conditions.basic import Outputs
from oneway.imaging.depth_loops import store
from oneway.imaging.depth_loops.base import Actions, DepthLoop, LevelGroup, Slabs
from oneway.imaging.depth_loops.store import WavefieldStore
from oneway.imaging.depth_loops.wavefields import Wavefields
from oneway.kernels.runtime.tape import NOTHING, Action, LevelRows, Recording, Tape
from oneway.propagation.cuts import Relay
from oneway.propagation.grid_schedules import GridSchedule


class UpwardLoop(DepthLoop):
    """Takes the source down, and what the image scatters up to the receivers."""

    goes_back_up = True
    _images: Outputs

    @functools.cached_property
    def _store(self) -> WavefieldStore:
        return WavefieldStore(self.plan, self.window.shape, 1, store.FOR_MODELLING)

    @property
    def _source_relay(self) -> Relay:
        return self.relay(is_source=True)

    @property
    def _receiver_relay(self) -> Relay:
        return self.relay(is_source=False, upwards=True)

    def _descend(self, group: LevelGroup) -> Actions:
        return group.repeated(self.source_alone)

    def _scatter(self, groups: list[LevelGroup]) -> Actions:
        """Take the source down through these levels and keep it, and then take the receivers up."""
        downwards, upwards, used = Actions(), Actions(), 0
        for here, members in itertools.groupby(groups, lambda group: group.here):
            own = list(members)
            levels = range(own[0].levels.start, own[-1].levels.stop, own[0].levels.step)
            kept, keep = here.partner.array[None], NOTHING
            if self.sources:
                [kept] = self._store.room(1, levels, here.source, used)
                keep, used = Recording([here.plane.copy(LevelRows(kept), here.partner)]), used + kept.size
            down, up = self._level_actions(here, levels, keep, kept)
            downwards += [action for group in own for action in group.repeated(down)] if self.sources else []
            upwards[:0] = [action for group in reversed(own) for action in group.repeated(up, upwards=True)]
        return downwards + upwards

    def _level_actions(
        self, here: Wavefields, levels: range, keep: Recording, kept: Array
    ) -> tuple[Callable[[LevelGroup, int], list[Action]], ...]:
        """What modelling does at one of these levels, on the way down and on the way up."""
        whole = Window.whole(self.plan.medium.grid)
        readings = here.once("read", lambda: here.spreading(self._images, whole, transposed=True))
        scatter = here.feeding(readings, here.scattering(kept), [here.receiver])

        def down(group: LevelGroup, iz: int) -> list[Action]:
            return [*self.source_alone(group, iz), (here.make_partner, 0), (keep, levels.index(iz))]

        def up(group: LevelGroup, iz: int) -> list[Action]:
            scattering = [*here.layer_below(iz), *scatter(iz, levels.index(iz) if self.sources else iz)]
            return (scattering if iz >= self.first_imaged else []) + self.leave(group, iz)

        return down, up

    def _record_tapes(self, schedule: GridSchedule) -> Slabs:
        """The source is needed from the bottom up. If it is too large to keep, parts of it are recomputed."""
        parts = self.parts(schedule, self._store.levels if self.sources else 4 * self.plan.bottom + 4)
        first, last = parts[0][0].here, parts[-1][-1].here
        actions = [
            self._source_relay.take(first.stage, first.plane, first.source),
            self._receiver_relay.take(last.stage, last.plane, last.receiver),
            *store.in_reverse(parts, lambda wavefields: [wavefields.source], self._descend, self._scatter),
            self._receiver_relay.give(first.stage, first.plane, first.receiver),
        ]
        return [(Tape(actions), range(self.plan.bottom))]

    def up(self, blocks: range, images: Outputs) -> Iterator[Array]:
        """The transpose of `down`: the spectra in each of these blocks that the images send to the receivers.

        The images must be the same at every call.
        """
        self._images = images
        self.descend_to_last_stage(blocks, [None] * len(blocks), receivers=False)
        for stage in range(len(self.plan.lower_stages), 0, -1):
            self.play(blocks, None, self._record_tapes, stage)
            self._receiver_relay.cross(stage)
        for block in blocks:
            [(tape, _)] = self.start_block(block, None, self._record_tapes)
            tape.play()
            yield self.receivers.recorded()
