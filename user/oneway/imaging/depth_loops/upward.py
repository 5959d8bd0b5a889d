"""Modelling: the way up, on which each level of the image scatters the source's wavefield."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Window
from oneway.imaging.conditions.basic import Outputs
from oneway.imaging.depth_loops.base import DepthLoop, LevelGroup, Slabs
from oneway.imaging.depth_loops.wavefields import Wavefields
from oneway.kernels.runtime.tape import NOTHING, Action, LevelRows, Recording, Repeat, Tape, aligned
from oneway.methods.plane import BYTES_PER_POINT, spans
from oneway.propagation.grid_schedules import GridSchedule

_SOURCE_STORE = 64 * memory.MB


def stored_levels(levels: int, field: int, room: int | None = None) -> int:
    """How many levels of the source's wavefield modelling keeps at a time, if each has `field` bytes."""
    kept = levels if levels * field <= (_SOURCE_STORE if room is None else room) else math.isqrt(levels) + 1
    return 4 * (kept // 4 + 2)  # Every stride divides it.


class UpwardLoop(DepthLoop):
    """Takes the source down, and what the image scatters up to the receivers."""

    @functools.cached_property
    def _store(self) -> tuple[Array, int]:
        """Room for the source's wavefield, which every schedule shares, and over how many levels it lasts."""
        y, x = spans(*self.window.shape, self.plan.padding)
        field = y.length * (x.length | 1) * BYTES_PER_POINT
        levels = stored_levels(self.plan.bottom, field)
        return np.frombuffer(memory.own_pages(levels * field), np.float32), levels

    def _scatter(self, groups: list[LevelGroup], images: Outputs) -> list[Action | Repeat]:
        """Take the source down through these levels and keep it, and then take the receivers up."""
        downwards, upwards, used = list[Action | Repeat](), list[Action | Repeat](), 0
        for here, members in itertools.groupby(groups, lambda group: group.here):
            own = list(members)
            levels = range(own[0].levels.start, own[-1].levels.stop, own[0].levels.step)
            kept, keep = here.partner.array[None], NOTHING
            if self.sources:
                size = len(levels) * here.source.array.size
                room = (
                    self._store[0][used : used + size]
                    if used + size <= self._store[0].size
                    else aligned(size)
                )
                kept, used = room.reshape(-1, *here.source.array.shape), used + size
                keep = Recording([here.plane.copy(LevelRows(kept), here.partner)])
            down, up = self._level_actions(here, levels, keep, here.scattering(kept), images)
            downwards += [action for group in own for action in group.repeated(down)] if self.sources else []
            upwards[:0] = [action for group in reversed(own) for action in group.repeated(up, upwards=True)]
        return downwards + upwards

    def _level_actions(
        self, here: Wavefields, levels: range, keep: Recording, scatter: list[Recording], images: Outputs
    ) -> tuple[Callable[[LevelGroup, int], list[Action]], ...]:
        """What modelling does at one of these levels, on the way down and on the way up."""
        whole = Window.whole(self.plan.medium.grid)
        read = self.once(("read", here), lambda: here.spreading(images, whole, self.shares, transposed=True))

        def down(group: LevelGroup, iz: int) -> list[Action]:
            return [*self.source_alone(group, iz), (here.make_partner, 0), (keep, levels.index(iz))]

        def up(group: LevelGroup, iz: int) -> list[Action]:
            kept = levels.index(iz) if self.sources else iz
            scattering = [(read, iz), *here.layer_below(iz), *((recording, kept) for recording in scatter)]
            return (scattering if iz >= self.first_imaged else []) + self.leave(group, iz)

        return down, up

    def _record_tapes(self, schedule: GridSchedule, images: Outputs) -> Slabs:
        """The source is needed from the bottom up. If it is too large to keep, parts of it are recomputed."""
        length = self._store[1] if self.sources else 4 * self.plan.bottom + 4
        parts = self.parts(schedule, length)
        last = parts[-1][-1].here
        actions: list[Action | Repeat] = [(Recording([last.plane.clear(last.receiver)]), 0)]
        restores = []
        for groups in parts[:-1]:
            above = groups[0].previous
            saved = above.plane.field()
            actions.append((Recording([above.plane.copy(saved, above.source)]), 0))
            restores.append(Recording([above.plane.copy(above.source, saved)]))
            actions += [action for group in groups for action in group.repeated(self.source_alone)]
        for groups, restore in reversed(list(zip(parts, [*restores, NOTHING], strict=True))):
            actions += [(restore, 0), *self._scatter(groups, images)]
        return [(Tape(actions), range(self.plan.bottom))]

    def up(self, block: int, images: Outputs) -> Array:
        """The transpose of `down`: the spectra that these images, the same at every call, send to
        the receivers.
        """
        [(tape, _)] = self.start_block(block, None, lambda schedule: self._record_tapes(schedule, images))
        tape.play()
        return self.receivers.recorded()
