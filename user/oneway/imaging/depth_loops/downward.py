"""Migration: the way down, on which each level is imaged."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from oneway.core.grids import Array
from oneway.imaging.conditions.basic import Outputs
from oneway.imaging.depth_loops.base import Actions, DepthLoop, LevelGroup, Slabs, at_cuts
from oneway.kernels.runtime.tape import Action, Tape
from oneway.propagation.grid_schedules import GridSchedule

SLAB_POINTS = 2**22  # Of a large image, which is made a slab of levels at a time.


class DownwardLoop(DepthLoop):
    """Takes both wavefields down, and images each level."""

    @functools.cached_property
    def _slab(self) -> tuple[Outputs, int]:
        """Its layers, and over how many levels one tape goes."""
        plan, taps = self.plan, self.plan.most_shares
        shapes = plan.condition.layer_shapes(plan.medium.grid, self.window)
        depth = SLAB_POINTS // max(sum(map(math.prod, shapes.values())), 1) if plan.in_slabs else plan.bottom
        if taps > 1:  # Some levels are stepped over, and every length of step must divide the slab.
            depth = plan.common_stride * (max(depth - taps, 0) // plan.common_stride + 1)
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
            imaging = wavefields.once("add", lambda: wavefields.add_to_image(self._slab[0], self.window))
            actions.append((wavefields.make_partner, iz))  # What the condition multiplies the receivers by.
            actions += [*wavefields.layer_below(iz), *((recording, iz) for recording in imaging)]
        return actions

    def _migrate_group(self, group: LevelGroup) -> Actions:
        if group.levels.start < self.below_stations or group.here.stage:
            return group.repeated(self._migrate_level)
        return [self.once(("down", *group), lambda: Tape(group.repeated(self._migrate_level)))]

    def _record_tapes(self, schedule: GridSchedule) -> Slabs:
        parts = self.parts(schedule, self._slab[1])
        firsts, weights = self.plan.depth_weights[schedule]
        actions = [[action for group in groups for action in self._migrate_group(group)] for groups in parts]
        here = parts[0][0].here
        taken, given = at_cuts(self.relays(), here, [here.source, here.receiver])
        actions[0][:0] = taken
        actions[-1] += given
        slabs = []
        for groups, slab_actions in zip(parts, actions, strict=True):
            levels = range(self.plan.bottom)
            if self.plan.in_slabs:
                first, last = groups[0].levels[0], groups[-1].levels[-1]
                levels = range(firsts[first], firsts[last] + weights.shape[1])
                here.shares[0].firsts[first : last + 1] = firsts[first : last + 1] - firsts[first]
            slabs.append((Tape(slab_actions), levels))
        return slabs

    def _tapes(self, blocks: range, spectra: Array | list[None]) -> Iterator[tuple[Tape, range]]:
        for stage in range(len(self.plan.choices.stages)):
            yield from self.block_tapes(blocks, spectra, self._record_tapes, stage)
            for relay in self.relays():
                relay.cross(stage)

    def _cleared(self, levels: range) -> Outputs:
        layers = {name: layers[: len(levels)] for name, layers in self._slab[0].items()}
        for values in layers.values():
            values[...] = 0
        return layers

    def down(self, blocks: range, spectra: Array | list[None]) -> Iterator[tuple[range, Outputs]]:
        """Migrate the traces' spectra in these blocks, and give the outputs with their levels.

        Each slab of a large image is overwritten by the next, which may overlap it.
        """
        tapes = self._tapes(blocks, spectra)
        if self.plan.in_slabs:
            for tape, levels in tapes:
                layers = self._cleared(levels)
                tape.play()
                yield levels, layers
        else:
            levels = range(self.plan.bottom)
            layers = self._cleared(levels)
            for tape, _ in tapes:
                tape.play()
            yield levels, layers
