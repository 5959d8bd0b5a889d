"""A prepared job, as its workers need it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oneway.extrapolators.medium import Medium
from oneway.grids import Array, Axis, Grid
from oneway.imaging.band import Band
from oneway.imaging.conditioning import Conditioning
from oneway.imaging.conditions import Condition
from oneway.imaging.free_surface import FreeSurface
from oneway.imaging.regridding import Banded
from oneway.imaging.routes import Coarsening, Route, Rung, last_levels
from oneway.survey import Stations, box


class RegularTraces(NamedTuple):
    """Zero-offset traces on the axes (y, x), at one level."""

    axes: tuple[Axis, Axis]
    level: int


class ScatteredTraces(NamedTuple):
    """Zero-offset traces at points, with the cells that each stands for and their spacing (y, x) in cells."""

    points: Array
    cells: Array
    spacing: tuple[float, float]


Spread = RegularTraces | ScatteredTraces | Stations  # What one traversal starts from.


def corners(grid: Grid, spread: Spread) -> Array:
    """Of the box around it, in fractional samples."""
    if isinstance(spread, Stations):
        return box(grid, spread.sources, spread.receivers)
    if isinstance(spread, ScatteredTraces):
        return box(grid, spread.points)
    y, x = spread.axes
    return box(grid, np.array([(grid.z.o, y.o, x.o), (grid.z.o, y.last, x.last)]))


@dataclass(frozen=True, eq=False)
class Plan:
    """`filter` is the condition's, for the band. With `datum`, a fractional level, traversals end there.

    Each block has one of the `routes`, and each route its `shares` of the image's levels above `bottom`.
    `hidden` levels on top of the medium are not the model's. The method takes `scratch_fields` on
    each grid, and `design_bytes` once. `helpers` is the number of threads that prepare a large job's input.
    """

    medium: Medium
    band: Band
    routes: list[Route]
    shares: dict[Route, Banded]
    bottom: int
    rungs: dict[Coarsening, Rung]
    scratch_fields: int
    design_bytes: float
    condition: Condition
    filter: Array
    padding: int
    aperture: float
    datum: float | None
    conditioning: Conditioning | None
    surface: FreeSurface | None
    hidden: int
    helpers: int

    @property
    def has_rungs(self) -> bool:
        """Whether the routes take coarser grids. That is known before the `rungs` are made."""
        return len(last_levels(self.routes)) > 1
