"""Wavefields that were made on the way down, and are needed on the way up."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array
from oneway.imaging.depth_loops.base import Actions, LevelGroup
from oneway.imaging.depth_loops.wavefields import Wavefields
from oneway.imaging.plan import Plan
from oneway.kernels.runtime.tape import NOTHING, Recording, Rows, aligned
from oneway.propagation.grid_schedules import FINEST, plane_bytes

# The room for each wavefield. Beyond it, parts are recomputed.
FOR_MODELLING, FOR_GRADIENT = 64 * memory.MB, 128 * memory.MB


class WavefieldStore:
    """Room for `count` wavefields on so many `levels` of a window, which every schedule shares.

    If all levels do not fit in `room` bytes, it holds about their square root. The others are recomputed from
    as many saved levels.
    """

    def __init__(self, plan: Plan, window: tuple[int, int], count: int, room: int) -> None:
        field = plane_bytes(window, FINEST, plan.padding)
        unit = plan.common_stride
        all_fit = plan.longest_stage * field <= room
        kept = plan.longest_stage if all_fit else math.isqrt(plan.longest_stage) + 1
        self.levels = unit * ((kept + 4) // unit + 1)
        self.bytes = count * self.levels * field
        self._pages: Array | None = None

    def room(self, count: int, levels: range, like: Rows, used: int) -> Array:
        """Return an array for `count` wavefields at these levels, after the `used` numbers of the store."""
        if self._pages is None:
            self._pages = np.frombuffer(memory.own_pages(self.bytes), np.float32)
        shape = count, len(levels), *like.array.shape
        size = math.prod(shape)
        fits = used + size <= self._pages.size
        return (self._pages[used : used + size] if fits else aligned(size)).reshape(shape)


def in_reverse(
    parts: Sequence[list[LevelGroup]],
    fields_of: Callable[[Wavefields], list[Rows]],
    descend: Callable[[LevelGroup], Actions],
    there_and_back: Callable[[list[LevelGroup]], Actions],
) -> Actions:
    """Save the top of each part on the way to the last. Then go `there_and_back` in each, upwards."""
    actions = Actions()
    restores = []
    for groups in parts[:-1]:
        above = groups[0].previous or groups[0].here
        fields = fields_of(above)
        plane = above.plane
        saved = [plane.field() for _ in fields]
        actions.append((Recording(map(plane.copy, saved, fields)), 0))
        restores.append(Recording(map(plane.copy, fields, saved)))
        actions += [action for group in groups for action in descend(group)]
    for groups, restore in reversed(list(zip(parts, [*restores, NOTHING], strict=True))):
        actions += [(restore, 0), *there_and_back(groups)]
    return actions
