"""A prepared job, as its workers need it."""

from dataclasses import dataclass
from typing import NamedTuple

from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method
from oneway.grids import Array, Axis
from oneway.imaging.band import Band
from oneway.imaging.conditioning import Conditioning
from oneway.imaging.conditions import Condition
from oneway.imaging.free_surface import FreeSurface
from oneway.survey import Stations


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


@dataclass(frozen=True, eq=False)
class Plan:
    """`filter` is the condition's for the band. With `datum`, a fractional level, traversals end there."""

    medium: Medium
    method: Method
    band: Band
    condition: Condition
    filter: Array
    padding: int
    aperture: float
    datum: float | None
    conditioning: Conditioning | None = None
    surface: FreeSurface | None = None
    hidden: int = 0  # Levels on top of the medium that are not the model's.
