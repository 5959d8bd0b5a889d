"""The unit of length of a table of trace headers that states none, such as sfsegyread's."""

import math

import numpy as np

from oneway.core import units
from oneway.core.grids import Array
from oneway.earth.header import ModelHeader
from oneway.errors import warn
from oneway.io.segy.trace_geometry import TraceGeometry

_SEGY_UNITS = {1000.0: "m", 304.8: "ft"}  # For a model in km or kft, by that unit's length.
_FAR_LARGER = 30  # About halfway, as a ratio, to a thousand.
_MOST_COMPARED = 20_000


def _spacing(places: Array) -> float:
    """The usual distance from a place to its nearest neighbour."""
    from scipy.spatial import KDTree

    distinct = np.unique(places, axis=0)
    return float(np.median(KDTree(distinct).query(distinct, [2])[0]))


def _are_far_too_large(geometry: TraceGeometry, model: ModelHeader) -> bool:
    """Whether the coordinates, taken in the model's unit, are out of all proportion to it."""
    traces = np.flatnonzero(geometry.live)
    traces = traces[:: len(traces) // _MOST_COMPARED + 1]
    station = next((station for station in ("g", "s") if geometry.has(station)), "cdp")
    places, grid = geometry.places(station, traces), model.grid
    spread = math.hypot(*np.ptp(places, axis=0))
    size = math.hypot(*(axis.n * axis.d for axis in (grid.x, grid.y)[: 1 + grid.is_3d]))
    return spread > size and (spread > _FAR_LARGER * size or _spacing(places) > _FAR_LARGER * abs(grid.x.d))


def assume(geometry: TraceGeometry, model: ModelHeader) -> None:
    """Give the geometry metres or feet, if it has no unit and cannot be in the model's km or kft."""
    unit = _SEGY_UNITS.get(units.metres(model.unit, model.name) or 0.0)
    if geometry.depth_unit or not unit:
        return
    if geometry.centre is not None or _are_far_too_large(geometry, model):
        geometry.unit, geometry.depth_unit = geometry.unit or unit, unit
        warn(
            f"{geometry.name} states no unit of length, and is taken to be in {unit}, not in the model's "
            f"{model.unit}; map_unit= in its header decides"
        )
