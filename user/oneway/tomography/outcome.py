"""What an analysis has reached: gathers before and after, where they constrain the velocity, and warnings."""

import math
from dataclasses import dataclass

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.errors import warn
from oneway.tomography import moveout, stages
from oneway.tomography.objective import Objective

_FLAT = 0.06  # Wavelengths of moveout, below which gathers count as flat.
_FOCUSED = 0.8  # The energy's mean squared lag, over that of energy which is spread evenly.
_TELLING_SLOPE = 0.35  # Narrower angles hardly feel the velocity.
_FAINT = 0.05  # Of the usual weight.


@dataclass(frozen=True)
class Outcome:
    """Pairs are (before, after). `gathers` are (z, lag, y, x) on the working `grid`.

    `moveouts` are in wavelengths. `is_constrained` is at the `moveout.places` of that grid.
    """

    grid: Grid
    gathers: tuple[Array, Array]
    moveouts: tuple[float, float]
    spread: float
    is_constrained: Array

    @classmethod
    def of(cls, objective: Objective, change: Array) -> "Outcome":
        before, after = objective.gathers(np.zeros_like(change)), objective.gathers(change)
        first, last = objective.moveout(before), objective.moveout(after)
        # A reflector tells the velocity of the rock above it.
        weights = last.weights[..., moveout.SLOPES > _TELLING_SLOPE].sum(axis=-1)
        is_reflector = weights > _FAINT * weights[weights > 0].mean() if weights.any() else weights > 0
        is_constrained = np.logical_or.accumulate(is_reflector[::-1])[::-1]
        moveouts = math.sqrt(first.value) / stages.SAMPLES, math.sqrt(last.value) / stages.SAMPLES
        lags = after.shape[1] // 2
        spread = objective.moveout.spread(after) / (lags * (lags + 1) / 3)
        return cls(objective.grid, (before, after), moveouts, spread, is_constrained)

    def warn_unless_flat(self) -> None:
        before, after = self.moveouts
        if after > _FLAT or self.spread > _FOCUSED:
            sign = f"their moveout went from {before:.2g} to {after:.2g} wavelengths"
            warn(
                f"the gathers did not flatten: {sign if after > _FLAT else 'their energy has no focus'}, so "
                "the velocity is not to be trusted; check the wavelet, mute= and the start, and see report="
            )
