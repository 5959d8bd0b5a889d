"""What every velocity tool asks of its input."""

from dataclasses import replace

from oneway.core import domains, memory, streams, units
from oneway.core.grids import Array, Axis
from oneway.earth import nulls, speeds
from oneway.earth.header import downwards
from oneway.errors import OnewayError, require, require_choice
from oneway.io import reading, titles
from oneway.io.dataset import Dataset
from oneway.io.reading import File


def opened(given: File, name: str = "velocity") -> Dataset:
    """The file with depth downwards. A line that was cut from a cube has its place in its frame."""
    file = downwards(reading.as_dataset(given, name, arrange=True))
    if file.frame_in_place == file.frame:
        return file
    return Dataset(
        file.samples,
        file.axes,
        label=file.label,
        unit=file.unit,
        frame=file.frame_in_place,
        headers=file.headers,
        name=file.name,
    )


def opened_beside(given: File, name: str, like: Dataset) -> Dataset:
    """A further field, which must broadcast against `like`."""
    file = opened(given, name)
    require(
        len(file.axes) in (1, len(like.axes))
        and all(a.matches(b) for a, b in zip(file.file_axes, like.file_axes, strict=False)),
        f"{name}={file.name} must have the input's grid, or be one of its traces",
    )
    return file


def axes_of(file: Dataset) -> list[Axis]:
    """From axis 1 on, each with a step."""
    return [file.axis(number, need_step=True) for number in range(1, len(file.axes) + 1)]


def values_of(file: Dataset, is_velocity: bool = True) -> Array:
    """All samples. They must be finite, and a velocity's must be positive and no null values."""
    memory.require_room(48 * file.size, file.name, "window it")
    name = f"{file.name} (what=fill mends zeros and nulls)" if is_velocity else file.name
    values = streams.checked(file.reader(), name, is_velocity)(file.trace_count).reshape(file.shape)
    if is_velocity and (null := nulls.null_of(float(values.min()), float(values.max()))):
        raise OnewayError(
            f"{file.name} holds {null:g} beside {values.min():g}, so one is a null value; use what=fill"
        )
    if is_velocity and (not file.label or titles.understood(file.label).quantity == "velocity"):
        speeds.check_unit(values, file.unit, file.file_axes, file.name)
    return values


def in_unit(axis: Axis, unit: str | None, key: str) -> Axis:
    """The same axis in the unit that `key` gives. One that has no unit is only named so."""
    if not unit:
        return axis
    if not axis.unit.strip():
        return replace(axis, unit=unit)
    if units.is_time(axis.unit):
        return axis.scaled(units.seconds(axis.unit, key) / units.seconds(unit, key), unit)
    return axis.scaled(units.length_factor(axis.unit, unit, key), unit)


def is_in_time(file: Dataset, domain: str | None, expected: str | None = None) -> bool:
    require_choice("domain", domain or "time", domains.DOMAINS)
    axis = file.axis(1, need_step=True)
    return domains.is_time(axis, file.axis(2), f"axis 1 of {file.name}", domain, expected)
