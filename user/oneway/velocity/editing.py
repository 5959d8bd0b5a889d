"""Changes to a velocity within its own domain."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from oneway.core import axis_keys, memory, parameters, units
from oneway.core.grids import Array
from oneway.earth import angles, building, speeds
from oneway.earth.header import require_rising
from oneway.errors import require, warn
from oneway.io.dataset import Dataset
from oneway.io.reading import File
from oneway.velocity import angle_fields, rock_fields
from oneway.velocity.inputs import axes_of, is_in_time, opened, values_of
from oneway.velocity.regions import Horizon, horizon_depths

_WATER = 1500.0  # m/s.


def smooth(
    velocity: File,
    widths: float | Sequence[float],
    *,
    field: str | None = None,
    tilt: File | float | None = None,
    azimuth: File | float | None = None,
) -> Dataset:
    """A Gaussian mean of slowness, which keeps vertical times.

    Args:
        widths: Its standard deviation along depth or time, x and y. The last serves for the axes after it.
        field: "q", "vs", "vpvs", "tilt" or "azimuth", if it is no P velocity. The default follows its label.
            An angle is averaged across its wrap, and is returned in degrees.
        tilt, azimuth: The other angle of a 3-D input, as a number or a field on its grid. The two are then
            averaged as one axis. Alone, a tilt has the period 180 and an azimuth 360.

    Example:
        >>> oneway.velocity.smooth("vel.sgy", [50, 200]).shape == oneway.read("vel.sgy").shape
        True
    """
    file, given = opened(velocity), [parameters.number("smooth", one) for one in np.ravel(widths)]
    require(given and min(given) >= 0, "give smooth=, which must not be negative")
    axes = axes_of(file)
    each = (given + given[-1:] * len(axes))[: len(axes)]
    kind, others = rock_fields.kind_of(file, field), {"tilt": tilt, "azimuth": azimuth}
    angle_fields.check_others(file, kind, others)
    if kind in angles.FIELDS:
        degrees = angle_fields.averaged(
            file, kind, others, lambda part: building.gaussian_mean(part, axes, each)
        )
        return angle_fields.labelled(file, kind).with_samples(degrees)
    return file.with_samples(rock_fields.smoothed(rock_fields.checked_values(file, kind), kind, axes, each))


def fill(
    velocity: File,
    *,
    null: float | None = None,
    field: str | None = None,
    tilt: File | float | None = None,
    azimuth: File | float | None = None,
) -> Dataset:
    """Give zeros, NaN, huge null values and the value `null` their nearest true velocity.

    Args:
        field, tilt, azimuth: As for `smooth`. Zero and negative angles are no gaps, but those beyond 720
            degrees are. A gap in either angle is filled in both.

    Example:
        >>> holed = oneway.Dataset([[1500, 0, 0, 2000]], [Axis(1), Axis(4, 10)])
        >>> oneway.velocity.fill(holed).values.tolist()
        [[1500.0, 1500.0, 2000.0, 2000.0]]
    """
    file = opened(velocity)
    memory.require_room(48 * file.size, file.name, "window it")
    kind, others = rock_fields.kind_of(file, field), {"tilt": tilt, "azimuth": azimuth}
    angle_fields.check_others(file, kind, others)
    if kind in angles.FIELDS:
        degrees = angle_fields.filled(file, kind, others, null)
        return angle_fields.labelled(file, kind).with_samples(degrees)
    values = file.reader()(file.trace_count).reshape(file.shape)
    require(
        field or not angle_fields.has_lost_its_label(file, values),
        f"{file.name} has no label, and its values suit an angle; give field=tilt or field=velocity",
    )
    gaps = rock_fields.gaps_in(values, kind) | (values == null)
    return file.with_samples(building.fill_gaps(values, gaps))


def resample(
    velocity: File,
    *,
    like: File | None = None,
    domain: str | None = None,
    field: str | None = None,
    tilt: File | float | None = None,
    azimuth: File | float | None = None,
    **grid: Any,
) -> Dataset:
    """The velocity on another grid, on which each cell keeps its vertical time.

    Args:
        like: A dataset whose grid it takes. Of one in the other domain, only the lateral axes are taken.
        field, tilt, azimuth: As for `smooth`.
        **grid: `n1`, `d1`, `o1`, `n2` and so on. Without a count, an axis keeps its end.

    Example:
        >>> oneway.velocity.resample("vel.sgy", d2=50).axes[0].d
        50.0
    """
    file = opened(velocity)
    kind, others = rock_fields.kind_of(file, field), {"tilt": tilt, "azimuth": azimuth}
    angle_fields.check_others(file, kind, others)
    old, in_time = axes_of(file), is_in_time(file, domain)
    usual, keys = list(old), axis_keys.checked(grid, axis_keys.SAMPLING, len(old))
    if like is not None:
        like = opened(like, "like")
        usual[1:] = [like.axis(number) for number in range(2, len(old) + 1)]
        if is_in_time(like, domain) == in_time:
            usual[0] = like.axis(1)
        # A line that was cut from a cube may keep its place across it on axis 3.
        frames = [frame for frame in (like.frame, like.frame_in_place) if frame]
        require(
            not (file.frame and frames) or any(map(file.frame.coincides, frames)),
            "like= lies elsewhere on the map; migration places its data on the model as it is",
        )
    new = [axis_keys.resampled(axis, number, keys) for number, axis in enumerate(usual, 1)]
    require(
        all(a.unit == b.unit or not (a.unit and b.unit) for a, b in zip(old, new, strict=True)),
        "like= must have the input's units",
    )
    bytes_per_cell = 64 if kind in angles.FIELDS else 32
    memory.require_room(
        bytes_per_cell * math.prod(axis.n for axis in new), "this grid", "raise d1=, d2= or d3="
    )
    if kind in angles.FIELDS:
        degrees = angle_fields.averaged(file, kind, others, lambda part: building.means_on(part, old, new))
        return angle_fields.labelled(file, kind).with_samples(degrees, new[::-1])
    values = rock_fields.checked_values(file, kind)
    if kind != "velocity":
        return file.with_samples(rock_fields.regridded(values, kind, old, new), new[::-1])
    result = 1 / building.regrid(1 / values, old, new) if in_time else building.regrid(values, old, new)
    return file.with_samples(result, new[::-1])


def extend(field: File, **limits: float | None) -> Dataset:
    """Continue the edges of a velocity or of any other field, by whole samples.

    Args:
        **limits: `min1`, `max1`, `min2` and so on: coordinates that an axis must reach.

    Example:
        >>> oneway.velocity.extend("vel.sgy", min1=-140).axes[-1].o
        -140.0
    """
    file = opened(field, "field")
    axes = axes_of(file)
    given = axis_keys.checked(limits, ("min", "max"), len(axes))
    ranges = [(given.get(f"min{number}"), given.get(f"max{number}")) for number in range(1, len(axes) + 1)]
    pads, extended = building.extension(axes, ranges)
    return file.with_samples(np.pad(values_of(file, is_velocity=False), pads[::-1], "edge"), extended[::-1])


def _sea_floor(floor: Horizon, file: Dataset) -> Array | float:
    depth, depths = file.axis(1), horizon_depths(floor, "floor", file)
    require(
        np.max(depths) > depth.o,
        f"floor={floor} lies above the model ({depth.extent}) everywhere, and leaves no water; "
        "give depths, or title a column of elevations as such",
    )
    if np.min(depths) > depth.last:
        warn(f"floor={floor} lies below the model ({depth.extent}), which is now all water; check its unit")
    return depths


def _water_velocity(file: Dataset, values: Array) -> float:
    """1500 m/s in the model's unit: that of its velocity, or else its length per second."""
    if speed := units.metres_per_second(file.unit, file.name):
        return _WATER / speed
    lengths = [units.metres(axis.unit, file.name) for axis in file.file_axes if units.is_length(axis.unit)]
    least = float(values.min())
    if lengths and lengths[0] and 100 < least * lengths[0] < 8000:
        return _WATER / lengths[0]
    water = _WATER / 1e3 if values.max() < 20 else _WATER
    require(
        least < 4500 or water < 20,
        f"{file.name} has no unit, and may be in m/s or ft/s; give v=, the water's velocity",
    )
    warn(f"{file.name} has no unit of velocity, so the water is given {water:g}; v= decides")
    return water


def add_water(
    velocity: File,
    floor: Horizon,
    *,
    v: float | None = None,
    domain: str | None = None,
    field: str | None = None,
) -> Dataset:
    """A model in depth, with water down to the sea floor.

    Args:
        floor: Its depth, a text file with lines of "x z" or "x y z", or shots whose trace headers state it.
        v: The water's velocity. The default is 1500 m/s, in the model's unit.
        field: As for `smooth`. Water has no S wave, and loses nothing.

    Example:
        >>> float(oneway.velocity.add_water("vel.sgy", floor=100).values[0, 0])
        1500.0
    """
    file = opened(velocity)
    kind = rock_fields.kind_of(file, field)
    require(
        kind not in angles.FIELDS, "what=water makes no sense for an angle; give epsilon and delta 0 there"
    )
    values = rock_fields.checked_values(file, kind)
    require(not is_in_time(file, domain, expected="depth"), "what=water needs a model in depth")
    require(v is None or parameters.number("v", v) > 0, f"v={v} must be positive")
    require_rising(file.axis(1), file.name)
    depths = _sea_floor(floor, file)
    if kind != "velocity":
        return file.with_samples(rock_fields.flooded(values, kind, file.axis(1), depths))
    if v is not None:
        speeds.check_unit(np.array([v], float), file.unit, file.file_axes, "v=")
    return file.with_samples(building.flood(values, file.axis(1), depths, v or _water_velocity(file, values)))
