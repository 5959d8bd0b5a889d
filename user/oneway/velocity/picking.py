"""From picked velocity functions to a grid."""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np

from oneway.core import axis_keys, domains, memory, units
from oneway.core.axis_keys import AxisKeys
from oneway.core.grids import Array, Axis
from oneway.earth import building, picked, speeds
from oneway.errors import require, require_choice, warn
from oneway.io import picks
from oneway.io.dataset import Dataset
from oneway.io.reading import File
from oneway.velocity import rock_fields
from oneway.velocity.inputs import in_unit, is_in_time, opened

_LONGEST_TIME_STEP = 0.5  # Seconds. A longer one is more likely in another unit.
_LABELS = speeds.LABELS | {"shear": rock_fields.LABELS["vs"], "": "Velocity"}


def _grid_from_keys(keys: AxisKeys, domain: str | None, given: picks.Picks) -> tuple[list[Axis], bool]:
    """Its named axes, and whether the first is time. Lengths without a unit take that of the picks."""
    require({"n1", "d1", "n2", "d2"} <= keys.keys(), "what=picks needs like=, or n1= d1= n2= d2=")
    domain = domain or next((name for name in domains.DOMAINS if name in given.columns), None)
    first, lateral = (Axis(1, keys[f"d{number}"], unit=keys.get(f"unit{number}", "")) for number in (1, 2))
    in_time = domains.is_time(first, lateral, "axis 1", domain)
    if in_time and not first.unit and abs(first.d) >= _LONGEST_TIME_STEP and given.units.get("time") != "s":
        warn(f"d1={first.d:g} is taken to be in seconds; unit1= decides")
    stated = ("s" if in_time else given.units.get("depth", ""), given.units.get("x", ""))
    axes = [Axis(1, label="Time" if in_time else "Depth", unit=stated[0]), Axis(1, label="x", unit=stated[1])]
    return [*axes, Axis(1, label="y", unit=lateral.unit or stated[1])] if "n3" in keys else axes, in_time


def _warn_of_rivals(points: Array, velocities: Array, kind: str, name: str) -> None:
    """Warn of two velocities at one point. In successive rows they are a step, unless they are means."""
    order = np.lexsort(points.T)
    are_rivals = ~np.diff(points[order], axis=0).any(axis=1) & (np.diff(velocities[order]) != 0)
    if kind not in ("rms", "average"):
        are_rivals &= np.diff(order) > 1
    if are_rivals.any():
        pair = velocities[order][are_rivals.argmax() :]
        warn(
            f"{name} has two velocities for one place and time or depth, such as {pair[0]:g} and "
            f"{pair[1]:g}, and they are merged; keep the picks of one line and one analysis"
        )


def _gridded(
    places: Array, first: Array, velocities: Array, axes: list[Axis], in_time: bool, name: str
) -> Array:
    if building.are_scattered(places, first, in_time):
        memory.require_room(200 * math.prod(axis.n for axis in axes), "this grid", "lower n1=, n2= or n3=")
        if in_time or not units.is_length(axes[1].unit or "m"):
            aspect = float(np.ptp(places, axis=0).max() / np.ptp(first))
        else:
            aspect = units.length_factor(axes[0].unit, axes[1].unit, "the grid")
        return building.from_points(places, first, velocities, axes, aspect)
    if not in_time and np.ptp(first) and len(np.unique(places, axis=0)) == len(places):
        warn(f"{name} has one pick at each place, so each is taken to hold at all depths")
    return building.from_picks(places, first, velocities, axes)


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

    Scattered points, such as a tomogram's cells, are triangulated. One-way times are doubled, and elevations
    become depths. The result's label tells an RMS velocity from an interval one, where the file does.

    Args:
        path: HANDVEL cards, `tnmo=` and `vnmo=`, a keyed list, a titled table, or lines of "x t v".
        like: A dataset whose grid and place the result takes.
        position: What places picks without titles: "x", "map", "cdp" or "lines".
        pickunit, unit: Of their times or depths, and of their velocities. The titles and the grid may tell.
        domain: "time" or "depth", for a grid that does not say.
        **grid: `n1`, `d1`, `o1`, `unit1`, `n2` and so on, in place of `like` or to change it.

    Returns:
        The velocity, ([y,] x, t) or ([y,] x, z).

    Example:
        >>> _ = Path("picks.txt").write_text("x t v\\n0 0.1 1500\\n0 1.0 2000\\n")
        >>> oneway.velocity.from_picks("picks.txt", n1=251, d1=0.004, n2=20, d2=25).shape
        (20, 251)
    """
    require_choice("position", position or "x", picked.POSITIONS)
    require_choice("domain", domain or "time", domains.DOMAINS)
    name, keys = os.fspath(path), axis_keys.checked(grid, (*axis_keys.SAMPLING, "unit"), rank=3)
    if like is None:
        if keys.get("unit1"):
            domain = "time" if units.is_time(keys["unit1"]) else "depth"
        given, frame = picks.read(name, domain), None
        usual, in_time = _grid_from_keys(keys, domain, given)
    else:
        like = opened(like, "like")
        usual = [like.axis(number, need_step=True) for number in range(1, min(max(len(like.axes), 2), 3) + 1)]
        in_time, frame = is_in_time(like, domain), like.frame
        given = picks.read(name, "time" if in_time else "depth")
    unit = unit or given.units.get("velocity", "")
    units.metres_per_second(unit, "unit=")
    for number in (2, 3):
        units.metres(keys.get(f"unit{number}", ""), f"unit{number}=")
    usual = [in_unit(axis, keys.get(f"unit{at}"), f"unit{at}=") for at, axis in enumerate(usual, 1)]
    axes = [axis_keys.resampled(axis, number, keys) for number, axis in enumerate(usual, 1)]
    memory.require_room(32 * math.prod(axis.n for axis in axes), "this grid", "lower n1=, n2= or n3=")

    vertical = axes[0]
    if not in_time and not vertical.unit and units.is_length(axes[1].unit):
        vertical = replace(vertical, unit=axes[1].unit)
    first = picked.first_coordinates(given, vertical, in_time, pickunit, name)
    # The numbers of a cube's CDPs belong to its own bins, whatever grid is asked for.
    is_by_bin = like is not None and len(axes) == 3 and (position == "cdp" or "cdp" in given.columns)
    places, kept = picked.places(given, (usual if is_by_bin else axes)[1:], frame, position, name)
    for at, axis in enumerate(axes[1:]):  # Rounding must not leave a trace just outside the picks' outline.
        places[:, at] = axis.o + axis.d * axis.index(places[:, at])
    first, velocities = first[kept], given.columns["velocity"][kept]
    if given.survey_lines > 1 and len(axes) == 2 and kept.all():
        warn(
            f"{name} holds the picks of {given.survey_lines} lines, which are merged; keep those of one line"
        )
    else:
        _warn_of_rivals(np.column_stack([places, first]), velocities, given.kind, name)
    speeds.check_unit(velocities, unit, axes, name)
    values = _gridded(places, first, velocities, axes, in_time, name).reshape([axis.n for axis in axes[::-1]])
    return Dataset(values, axes[::-1], label=_LABELS[given.kind], unit=unit, frame=frame, name="the velocity")
