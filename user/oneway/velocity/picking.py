"""From picked velocity functions to a grid."""

import math
import os
from typing import Any

from oneway.core import axis_keys, domains, memory, units
from oneway.core.axis_keys import AxisKeys
from oneway.core.grids import Axis
from oneway.earth import building, picked
from oneway.errors import require, require_choice
from oneway.io import picks
from oneway.io.dataset import Dataset
from oneway.io.reading import File
from oneway.velocity.inputs import is_in_time, opened


def _grid_from_keys(keys: AxisKeys, domain: str | None) -> tuple[list[Axis], bool]:
    """Its named axes, and whether the first is time."""
    require({"n1", "d1", "n2", "d2"} <= keys.keys(), "what=picks needs like=, or n1= d1= n2= d2=")
    require_choice("domain", domain or "time", domains.DOMAINS)
    in_time = domains.is_time(Axis(1, keys["d1"]), Axis(1, keys["d2"]), "axis 1", domain)
    axes = [Axis(1, label="Time", unit="s") if in_time else Axis(1, label="Depth"), Axis(1, label="x")]
    return [*axes, Axis(1, label="y")] if "n3" in keys else axes, in_time


def from_picks(
    path: str | os.PathLike[str],
    *,
    like: File | None = None,
    position: str | None = None,
    pickunit: str | None = None,
    unit: str | None = None,
    domain: str | None = None,
    **grid: Any,
) -> Dataset:
    """Interpolate picks onto a grid: linearly between them, and constant beyond the outermost.

    Args:
        path: HANDVEL cards, `tnmo=` and `vnmo=`, a keyed list, a titled table, or lines of "x t v".
        like: A dataset whose grid and place the result takes.
        position: What places picks without titles: "x", "map", "cdp" or "lines".
        pickunit, unit: Of their times or depths, and of their velocities. The titles and the grid may tell.
        domain: "time" or "depth", for a grid that does not say.
        **grid: `n1`, `d1`, `o1`, `n2` and so on, in place of `like` or to change it.

    Returns:
        The velocity, ([y,] x, t) or ([y,] x, z).

    Example:
        >>> _ = Path("picks.txt").write_text("x t v\\n0 0.1 1500\\n0 1.0 2000\\n")
        >>> oneway.velocity.from_picks("picks.txt", n1=251, d1=0.004, n2=20, d2=25).shape
        (20, 251)
    """
    require_choice("position", position or "x", picked.POSITIONS)
    name, keys = os.fspath(path), axis_keys.checked(grid, axis_keys.SAMPLING, rank=3)
    found, frame = picks.read(name), None
    unit = unit or found.units.get("velocity", "")
    units.metres_per_second(unit, "unit=")
    if like is None:
        titled = next((one for one in domains.DOMAINS if one in found.columns), None)
        usual, in_time = _grid_from_keys(keys, domain or titled)
    else:
        like = opened(like, "like")
        usual = [like.axis(number, need_step=True) for number in range(1, min(max(len(like.axes), 2), 3) + 1)]
        in_time, frame = is_in_time(like, domain), like.frame
    axes = [axis_keys.resampled(axis, number, keys) for number, axis in enumerate(usual, 1)]
    memory.require_room(32 * math.prod(axis.n for axis in axes), "this grid", "lower n1=, n2= or n3=")
    first = picked.first_coordinates(found, axes[0], in_time, pickunit, name)
    places = picked.places(found, axes[1:], frame, position, name)
    values = building.from_picks(places, first, found.columns["velocity"], axes)
    values = values.reshape([axis.n for axis in axes[::-1]])
    return Dataset(values, axes[::-1], label="Velocity", unit=unit, frame=frame, name="the velocity")
