"""Migration: the way down, on which each level is imaged."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from oneway.core.grids import Array
from oneway.imaging.conditions.basic import Outputs
from oneway.imaging.depth_loops.base import DepthLoop, LevelGroup
from oneway.kernels.tape import Action, Tape
from oneway.propagation.grid_schedules import GridSchedule

SLAB_POINTS = 2**20  # The image is made a slab of levels at a time, so that no thread holds a whole one.


class DownwardLoop(DepthLoop):
    """Takes both wavefields down, and images each level."""

    @functools.cached_property
    def _slab(self) -> tuple[Outputs, int]:
        """Its layers, and over how many levels one tape goes."""
        plan, taps = self.plan, self.shares.weights.shape[1]
        shapes = plan.condition.layer_shapes(plan.medium.grid, self.window)
        depth = SLAB_POINTS // max(sum(map(math.prod, shapes.values())), 1)
        if taps > 1:  # Some levels are stepped over, and every length of step must divide the slab.
            depth = 4 * (max(depth - taps, 0) // 4 + 1)
        depth = max(depth, 1)
        count = min(depth + taps - 1, plan.bottom)
        layers = {name: np.zeros((count, *shape), np.float32) for name, shape in shapes.items()}
        if count == plan.bottom:  # One tape then goes all the way down.
            depth = 4 * count + 4
        return layers, depth

    def _migrate_level(self, group: LevelGroup, iz: int) -> list[Action]:
        """Bring both wavefields down to level iz, and image there."""
        wavefields = group.here
        actions = self.arrive(group, iz, receivers=self.plan.condition.reads_traces)
        if iz >= self.first_imaged:
            add_to_image = self.once(
                ("add", wavefields), lambda: wavefields.spreading(self._slab[0], self.window, self.shares)
            )
            actions.append((wavefields.make_partner, iz))  # What the condition multiplies the receivers by.
            actions.append((wavefields.correlation, iz))
            actions.append((add_to_image, iz))
        return actions

    def _record_tapes(self, schedule: GridSchedule) -> list[Tape]:
        """A tape for each slab. `slabs` gets the levels that they fill."""
        depth, (firsts, weights) = self._slab[1], self.shares
        tapes, self.slabs = [], []
        for _, members in itertools.groupby(
            self.level_groups(schedule, depth), lambda group: group.levels.start // depth
        ):
            groups = list(members)
            first, last = groups[0].levels[0], groups[-1].levels[-1]
            self.slabs.append(range(firsts[first], firsts[last] + weights.shape[1]))
            firsts[first : last + 1] -= firsts[first]
            tapes.append(Tape(action for group in groups for action in group.repeated(self._migrate_level)))
        return tapes

    def down(self, block: int, spectra: Array | None) -> Iterator[tuple[range, Outputs]]:
        """Migrate the traces' spectra.

        Each slab of the outputs is overwritten by the next, which may overlap it.
        """
        for tape, levels in zip(
            self.start_block(block, spectra, self._record_tapes), self.slabs, strict=True
        ):
            layers = {name: layers[: len(levels)] for name, layers in self._slab[0].items()}
            for values in layers.values():
                values[...] = 0
            tape.play()
            yield levels, layers
