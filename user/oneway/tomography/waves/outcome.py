"""What the wave engine has reached: its gathers, where they hold the velocity, and whether they are flat."""

import functools
import math

import numpy as np

from oneway.core.grids import Array, Axis, Grid
from oneway.imaging.angles import AngleTransform
from oneway.tomography import stages
from oneway.tomography.findings import SHOWN_GATHERS, Findings, Gathers, Held
from oneway.tomography.trials import Change
from oneway.tomography.waves import moveout
from oneway.tomography.waves.objective import Objective

_FLAT = 0.06  # Wavelengths of moveout, below which gathers count as flat.
_FOCUSED = 0.8  # The energy's mean squared lag, over that of energy which is spread evenly.
_TELLING_SLOPE = 0.35  # Narrower angles hardly feel the velocity.
_FAINT = 0.05  # Of the usual weight.
_ANGLES = np.arange(0, 46, 2.5)


def _angle_gathers(section: Array, grid: Grid, columns: Array) -> Array:
    """From (z, lag, x) to (z, gather, angle)."""
    count, step = section.shape[1], abs(grid.x.d)
    transform = AngleTransform(Axis(count, step, -step * (count // 2)), grid.z, _ANGLES)
    chosen = (section + section[:, ::-1])[:, :, columns].transpose(1, 2, 0)
    return transform.apply(chosen, count, adjoint=False).transpose(2, 1, 0)


def _gathers(objective: Objective, after: Array, row: int, covered: Array) -> Gathers:
    grid = objective.grid
    ends = covered[[0, -1]] if len(covered) else (grid.x.o, grid.x.last)
    places = np.linspace(ends[0], ends[1], SHOWN_GATHERS + 2)[1:-1]
    columns = np.rint(grid.x.index(places)).astype(int)
    first, last = (
        _angle_gathers(gathers[:, :, row], grid, columns)
        for gathers in (objective.gathers(np.zeros(grid.shape)), after)
    )
    return Gathers(grid.z, places, (first, last), "Angles from 0 to 45 degrees")


def findings(objective: Objective, change: Change, moveouts: list[list[float]]) -> Findings:
    """In 3-D, the section along x is that where the data tell most."""
    after = objective.gathers(change.on(objective.grid))
    measure, lags = objective.moveout(after, objective.footprint), after.shape[1] // 2
    # A reflector tells the velocity of the medium above it.
    weights = measure.weights[..., moveout.SLOPES > _TELLING_SLOPE].sum(axis=-1)
    is_reflector = weights > _FAINT * weights[weights > 0].mean() if weights.any() else weights > 0
    is_held = np.logical_or.accumulate(is_reflector[::-1])[::-1]
    row, (z, y, x) = int(is_held.sum(axis=(0, 2)).argmax()), moveout.places(objective.grid)

    left, objection, doubt = math.sqrt(measure.value) / stages.SAMPLES, "", ""
    if objective.moveout.spread(after) > _FOCUSED * lags * (lags + 1) / 3:
        objection = "the gathers did not flatten, and their energy has no focus; check the wavelet and mute="
    elif left > _FLAT:
        doubt = f"the gathers did not flatten: {left:.2g} wavelengths of moveout are left"
    shown = functools.partial(_gathers, objective, after, row, x[is_held[:, row].any(axis=0)])
    return Findings(change, moveouts, shown, Held(z, y[row], x, is_held[:, row]), objection, doubt)
