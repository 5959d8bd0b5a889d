"""Migration: the way down, on which each level is imaged."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from oneway.grids import Array
from oneway.imaging.conditions import Outputs
from oneway.imaging.routes import Route
from oneway.imaging.traversal import Run, Traversal
from oneway.kernels.tape import Action, Tape

SLAB_POINTS = 2**20  # The image is made a slab of levels at a time, so that no thread holds a whole one.


class Descent(Traversal):
    @functools.cached_property
    def _slab(self) -> tuple[Outputs, int]:
        """Its layers, and over how many levels one tape goes."""
        plan, taps = self._plan, self._shares.weights.shape[1]
        shapes = plan.condition.layer_shapes(plan.medium.grid, self.window)
        depth = SLAB_POINTS // max(sum(map(math.prod, shapes.values())), 1)
        depth = 4 * (max(depth - taps, 0) // 4 + 1) if taps > 1 else max(depth, 1)  # Every stride divides it.
        layers = min(depth + taps - 1, plan.bottom)
        return {
            name: np.zeros((layers, *shape), np.float32) for name, shape in shapes.items()
        }, depth if layers < plan.bottom else 4 * layers + 4

    def _migrate_level(self, run: Run, iz: int) -> list[Action]:
        """Step the source, step the receivers, image."""
        actions, here = self._arrive(run, iz, self._plan.condition.reads_traces), run.here
        if iz < self._first_imaged:
            return actions
        add = self._once(("add", here), lambda: here.spreading(self._slab[0], self.window, self._shares))
        return [*actions, (here.make_partner, iz), (here.correlation, iz), (add, iz)]

    def _descent(self, route: Route) -> list[Tape]:
        """A tape for each slab. `_slabs` gets the levels that they fill."""
        depth, (firsts, weights), tapes, self._slabs = self._slab[1], self._shares, [], []
        for _, group in itertools.groupby(self._runs(route, depth), lambda run: run.levels.start // depth):
            runs = list(group)
            first, last = runs[0].levels[0], runs[-1].levels[-1]
            self._slabs.append(range(firsts[first], firsts[last] + weights.shape[1]))
            firsts[first : last + 1] -= firsts[first]
            tapes.append(Tape(action for run in runs for action in run.repeated(self._migrate_level)))
        return tapes

    def down(self, block: int, spectra: Array | None) -> Iterator[tuple[range, Outputs]]:
        """Migrate the traces' spectra.

        Each slab of the outputs is overwritten by the next, which may overlap it.
        """
        for tape, levels in zip(self._start(block, spectra, self._descent), self._slabs, strict=True):
            layers = {name: layers[: len(levels)] for name, layers in self._slab[0].items()}
            for values in layers.values():
                values[...] = 0
            tape.play()
            yield levels, layers
