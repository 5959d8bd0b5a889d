"""Velocities between RMS and interval, and velocities and images between time and depth."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from oneway.core import axis_keys, memory, parameters, units
from oneway.core.grids import Array, Axis
from oneway.earth import angles, conversion, speeds
from oneway.earth.header import require_rising
from oneway.errors import require
from oneway.io import titles
from oneway.io.dataset import Dataset
from oneway.io.reading import File
from oneway.velocity import angle_fields, rock_fields
from oneway.velocity.inputs import in_unit, is_in_time, opened, values_of

_SMOOTHED_SHARE = 1 / 40  # Of the record, over which Dix's formula is smoothed by default.


def _first_axis(file: Dataset, in_time: bool, length_unit: str = "") -> Axis:
    axis = file.axis(1, need_step=True)
    if in_time:
        require(axis.d > 0, f"the time step of {file.name} is {axis.d:g}, but must be positive")
        to_two_way = titles.understood(axis.label).to_two_way
        return axis.scaled(units.seconds(axis.unit, file.name) * to_two_way, "s")
    require_rising(axis, file.name)
    return axis.scaled(units.length_factor(axis.unit, length_unit, file.name), length_unit)


def _described(file: Dataset, label: str, unit: str) -> Dataset:
    return Dataset(
        file.samples,
        file.axes,
        label=label,
        unit=unit,
        frame=file.frame,
        headers=file.headers,
        name=file.name,
    )


def _as_kind(file: Dataset, traces: Array, kind: str) -> Dataset:
    """The file with other samples, and with a label that does not name the old kind of velocity."""
    label = speeds.LABELS[kind] if speeds.kind_of(file.label) else file.label
    return _described(file.with_samples(traces), label, file.unit)


def _in_time(velocity: File, domain: str | None, kind: str) -> tuple[Dataset, Array, Axis]:
    file = opened(velocity)
    angle_fields.refuse(file, "dix" if kind == "rms" else "rms")
    traces = values_of(file).reshape(file.trace_count, -1)
    require(is_in_time(file, domain, "time"), f"axis 1 of {file.name} is depth, but must be time")
    speeds.check_kind(traces, -1, file.label, kind, file.name)
    return file, traces, _first_axis(file, in_time=True)


def dix(velocity: File, *, smooth: float | None = None, domain: str | None = None) -> Dataset:
    """Interval velocities in time from RMS ones (Dix 1955), on the same axes.

    Args:
        smooth: The seconds over which they are smoothed. The default is a fortieth of the record.

    Example:
        >>> interval = oneway.velocity.dix(stacking)
        >>> bool((interval.values >= stacking.values - 1).all())
        True
    """
    require(
        smooth is None or parameters.number("smooth", smooth) >= 0, "give smooth=, which must not be negative"
    )
    file, traces, time = _in_time(velocity, domain, "rms")
    smoothing = time.last * _SMOOTHED_SHARE if smooth is None else smooth
    return _as_kind(file, conversion.dix(traces, time, smoothing), "interval")


def rms(velocity: File, *, domain: str | None = None) -> Dataset:
    """RMS velocities from interval ones in time, on the same axes. It is the inverse of `dix`.

    Example:
        >>> back = oneway.velocity.rms(oneway.velocity.dix(stacking))
        >>> bool(abs(back.values - stacking.values).max() < 10)
        True
    """
    file, traces, time = _in_time(velocity, domain, "interval")
    return _as_kind(file, conversion.rms_of(traces, time), "rms")


def to_depth(
    data: File,
    *,
    velocity: File | None = None,
    top: float = 0.0,
    domain: str | None = None,
    field: str | None = None,
    **axis: Any,
) -> Dataset:
    """Stretch an interval velocity from time to depth, or with `velocity` an image.

    Args:
        velocity: The interval velocity of the image's traces, in either domain.
        top: The depth at which time is 0.
        domain: That of `data`, if its axis does not say.
        field: As for `smooth`. Such a field keeps its values, where an image is filtered.
        **axis: `n1`, `d1`, `o1` and `unit1` of the result. The default covers the input.

    Returns:
        ([y,] x, z), in `unit1` or else in the unit of the lateral axes.

    Example:
        >>> oneway.velocity.to_depth(oneway.velocity.dix(stacking), d1=10).axes[-1].d
        10.0
    """
    return _stretched(opened(data, "data"), velocity, True, top, domain, field, axis)


def to_time(
    data: File,
    *,
    velocity: File | None = None,
    top: float = 0.0,
    domain: str | None = None,
    field: str | None = None,
    **axis: Any,
) -> Dataset:
    """The inverse of `to_depth`, with the same arguments. It gives ([y,] x, t), in seconds.

    Example:
        >>> oneway.velocity.to_time("vel.sgy", d1=0.004).axes[-1].unit
        's'
    """
    return _stretched(opened(data, "data"), velocity, False, top, domain, field, axis)


def _covering_axis(velocity: Array, axis: Axis, in_time: bool, top: float) -> Axis:
    """In the other domain, with about as many samples."""
    reach = conversion.boundaries(velocity, axis, in_time, top)
    step, first = float(f"{np.median(np.diff(reach)):.1g}"), top if in_time else 0.0
    return Axis(max(math.ceil((reach[:, -2].max() - first) / step) + 1, 2), step, first)


def _nearest_cells(traces: Array, old: Axis, new: Axis, old_ends: Array, new_ends: Array) -> Array:
    """The `ends` are those of the velocity's cells in each trace, in the two domains."""
    places = [np.interp(new.coordinates + new.d / 2, *ends) for ends in zip(new_ends, old_ends, strict=True)]
    cells = np.floor(old.index(np.array(places))).astype(int).clip(0, old.n - 1)
    return np.take_along_axis(traces, cells, axis=-1)


def _stretched(
    source: Dataset,
    given: File | None,
    to_depth: bool,
    top: float,
    domain: str | None,
    field: str | None,
    keys: dict[str, Any],
) -> Dataset:
    file, top = source if given is None else opened(given), parameters.number("top", top)
    require(
        is_in_time(source, domain, expected="time" if to_depth else "depth") == to_depth,
        f"the input is in {'depth' if to_depth else 'time'} already; if not, label its axis 1",
    )
    kind = rock_fields.kind_of(source, field)
    require(kind == "velocity" or file is not source, f"give vel=, the P velocity that stretches {kind}")
    velocity_in_time = to_depth if file is source else is_in_time(file, None, expected="depth")
    if kind in angles.FIELDS:  # Samples are copied, so no wrap is crossed, and both angles stay one axis.
        values = angle_fields.degrees_of(source)
        source = angle_fields.labelled(source, kind)
    else:
        values = values_of(source, is_velocity=file is source)
    velocity = (values if file is source else values_of(file)).reshape(file.trace_count, -1).astype(float)
    speeds.check_kind(velocity, -1, file.label, "interval", file.name)
    is_alike = all(file.axis(n).matches(source.axis(n)) for n in range(2, len(file.axes) + 1))
    require(
        len(velocity) == 1 or is_alike, f"{file.name} must have the input's traces; use what=resample like="
    )

    # Depths are in the unit that a depth axis has, or else in that of the lateral axes or of the velocity.
    speed = units.metres_per_second(file.unit, file.name)
    in_depth = [one for one, in_time in ((source, to_depth), (file, velocity_in_time)) if not in_time]
    named = [*(one.axis(1).unit for one in in_depth), source.axis(2).unit]
    unit = next(filter(units.is_length, named), "m" if speed else "")
    factor = speed / (units.metres(unit, "") or 1) if speed else 1.0
    keys = axis_keys.checked(keys, (*axis_keys.SAMPLING, "unit"), rank=1)
    asked_unit = keys.get("unit1")
    if to_depth:
        top *= units.length_factor(asked_unit or "", unit, "unit1=")
    old, axis = _first_axis(source, to_depth, unit), _first_axis(file, velocity_in_time, unit)
    velocity *= factor

    usual = _covering_axis(velocity, axis, velocity_in_time, top) if velocity_in_time == to_depth else axis
    usual = replace(usual, label="Depth", unit=unit) if to_depth else replace(usual, label="Time", unit="s")
    written = axis_keys.resampled(in_unit(usual, asked_unit, "unit1="), 1, keys)
    new = in_unit(written, usual.unit, "unit1=")
    require(new.d > 0, "d1= must be positive")
    memory.require_room(64 * source.trace_count * new.n, "the result", "raise d1=, or lower n1=")
    if file is source:
        result = conversion.convert_velocity(velocity, old, new, to_depth, top) / factor
    else:
        traces, velocity = (
            values.reshape(-1, old.n),
            np.tile(velocity, (source.trace_count // len(velocity), 1)),
        )
        if kind == "velocity":
            result = conversion.convert_image(
                traces, old, new, velocity, axis, velocity_in_time, to_depth, top
            )
        else:
            own = np.broadcast_to(axis.o + axis.d * np.arange(axis.n + 1), (len(velocity), axis.n + 1))
            ends = own, conversion.boundaries(velocity, axis, velocity_in_time, top)
            result = _nearest_cells(traces, old, new, *(ends if velocity_in_time == to_depth else ends[::-1]))
    stretched = source.with_samples(result, [*source.axes[:-1], written])
    if file is source and unit and not speed and to_depth and written.unit != unit:
        return _described(stretched, source.label, f"{unit}/s")  # Axis 1 no longer tells it.
    return stretched
