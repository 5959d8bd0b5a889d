"""Between a dataset and a DataArray: its axes, its place on the map and its trace headers."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from oneway.core import units
from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.errors import OnewayError, require, warn
from oneway.io.labelled import alignment, header_words, roles
from oneway.io.segy.arrangement import COUNTED
from oneway.rsf import frames
from oneway.rsf.pairs import Pairs

if TYPE_CHECKING:
    from oneway.io.dataset import Dataset

# A coordinate without dimensions, which holds the frame too: arithmetic may drop an array's own attributes.
_FRAME = "map_frame"
_RANK = "lateral_axes"
_PLAIN_NAMES = ("x", "y", "z", "depth")
_OF_SHOTS = re.compile(r"(shot|source)\b.*", re.IGNORECASE)


def import_xarray() -> Any:
    try:
        import xarray
    except ImportError:
        raise OnewayError("xarray is not installed; install oneway with its extra xarray") from None
    return xarray


def _by_role(label: object) -> Axis:
    """The frame's keys are for the axes that are named x and y, in whatever order they come."""
    return Axis(1, label=roles.direction_of(label))


def from_dataset(dataset: "Dataset") -> Any:
    coordinates: dict[str, Any] = {}
    for at, axis in enumerate(dataset.axes):
        name = axis.label if axis.label and axis.label not in coordinates else f"dim_{at}"
        coordinates[name] = (name, axis.coordinates, {"units": axis.unit, "step": axis.d})
    dims, frame = list(coordinates), dataset.frame_in_place
    keys = {key: value for key, value in frames.keys(frame, _by_role(dataset.axis(2).label)).items() if value}
    if keys:
        lateral = [name for name in dims if roles.direction_of(name) in roles.LATERAL]
        coordinates[_FRAME] = ((), 0, keys | {_RANK: len(lateral)})
    if dataset.headers:
        coordinates |= header_words.coordinates(dataset.headers, dims, dataset.shape)
    attributes = keys | ({"units": dataset.unit} if dataset.unit else {})
    return import_xarray().DataArray(dataset.values, coordinates, dims, dataset.label or None, attributes)


def _axis(array: Any, name: Any, may_count: bool) -> Axis:
    """Traces that have headers need no even spacing, so an axis `may_count` them."""
    if may_count and (name in header_words.names(array) or array[name].dtype.kind not in "fiu"):
        return Axis(array.sizes[name], label=COUNTED)
    values, unit = alignment.numbers(array[name])
    if len(values) == 1:
        step = array[name].attrs.get("step", 1.0)
    else:
        step = float(f"{(values[-1] - values[0]) / (len(values) - 1):.12g}")
    label = "" if str(name).startswith("dim_") else str(name)
    if array[name].attrs.get("positive") == "up":  # As the CF conventions say it.
        label = "Elevation"
    axis = Axis(len(values), step, float(values[0]), label, unit)
    is_even = abs(axis.coordinates - values).max() < 0.01 * abs(step)
    require(is_even or may_count, f"the coordinate {name} is not evenly spaced; interpolate the array first")
    return axis if is_even and not (may_count and name == COUNTED) else Axis(len(values), label=COUNTED)


def _cuts(array: Any) -> list[Any]:
    """The coordinates that are left of the dimensions from which one sample was picked.

    One of the user's own may as well be a date or a line's number, unless it has a unit or a plain name.
    """
    words = header_words.names(array)
    return [
        name
        for name, one in array.coords.items()
        if not one.ndim and name not in words and ({"step", "units"} & {*one.attrs} or name in _PLAIN_NAMES)
    ]


def _with_cut_axes(array: Any) -> Any:
    """A depth slice gets back its depth, a shot its source and a trace its x, each with one sample."""
    down, directions = roles.only(_cuts(array), roles.DOWN), set(map(roles.direction_of, array.dims))
    if down is not None and roles.DOWN not in directions and directions & {*roles.LATERAL}:
        array = array.expand_dims(down, -1)
    x = roles.only(_cuts(array), roles.EAST_OR_X)
    if x is not None and array.ndim == 1 and _FRAME in array.coords:  # A single trace.
        array = array.expand_dims(x)
    of_shots = [
        name for name in _cuts(array) if "step" in array[name].attrs and _OF_SHOTS.fullmatch(str(name))
    ]
    return array.expand_dims(of_shots) if of_shots else array


def _path(array: Any, frame: MapFrame, lateral: Axis) -> Array | None:
    """For a line that `interp` drew through a cube, the rows of `MapFrame.path`."""
    along = [
        name for name, one in array.coords.items() if one.dims == array.dims[-2:-1] and name not in array.dims
    ]
    x, y = (
        roles.only([name for name in along if name not in header_words.names(array)], role)
        for role in roles.LATERAL
    )
    if x is None or y is None:
        return None
    places = frame.to_map(np.column_stack([array[x], array[y]]))
    return np.column_stack([lateral.coordinates, places])[:: int(np.sign(lateral.d))]


def _frame(array: Any, lateral: Axis) -> MapFrame | None:
    keys, role = Pairs("the array's attributes"), roles.direction_of(lateral.label)
    attributes = array[_FRAME].attrs if _FRAME in array.coords else array.attrs
    keys.values = {key: str(value) for key, value in attributes.items()}
    frame = frames.from_keys(keys, "the array", Axis(1, label=role, unit=lateral.unit))
    if frame and (path := _path(array, frame, lateral)) is not None:
        return replace(frame, path=path, numbers={}) if len(path) > 1 else None
    cuts = [name for name in _cuts(array) if roles.direction_of(name) in roles.LATERAL]
    if array.ndim - 1 + len(cuts) < attributes.get(_RANK, 0):
        return None  # It was summed across, or has lost the coordinate of its cut.
    is_along_y = role == roles.NORTH_OR_Y
    cut = roles.only(_cuts(array), roles.EAST_OR_X if is_along_y else roles.NORTH_OR_Y)
    if cut is None or not (frame or role):
        return frame
    if frame is None:
        frame = MapFrame(unit=lateral.unit).swapped() if is_along_y else MapFrame(unit=lateral.unit)
    across, unit = alignment.numbers(array[cut])
    return frame.moved(float(across) * units.length_factor(unit, frame.unit, f"the coordinate {cut}"))


def dataset_arguments(array: Any) -> dict[str, Any]:
    """The arguments of `Dataset`."""
    require(
        isinstance(array, import_xarray().DataArray), f"({type(array).__name__}) must be an xarray.DataArray"
    )
    require(array.ndim and array.size, f"the array has the shape {array.shape}, and so no traces")
    # A frame or headers say where each trace lies. Without them, only the order of the axes does.
    keeps_order = {_FRAME, header_words.NOTES} & {*array.coords} or "map_origin" in array.attrs
    array = _with_cut_axes(alignment.down_last(array) if keeps_order else alignment.in_order(array))
    require(
        roles.direction_of(array.dims[-1]) not in roles.LATERAL or not header_words.names(array),
        "the array has trace headers, but no dimension of time or depth",
    )
    headers = header_words.table(array)
    axes = [_axis(array, name, headers is not None and name != array.dims[-1]) for name in array.dims]
    is_placed = len(axes) > 1 and not (headers and COUNTED in [axis.label for axis in axes])
    return {
        "samples": array.values,
        "axes": axes,
        "label": str(array.name or ""),
        "unit": array.attrs.get("units", ""),
        "frame": _frame(array, axes[-2]) if is_placed else None,
        "headers": headers,
    }


def warn_of_another_place(array: Any, like: "Dataset", name: str) -> None:
    """Equal coordinates do not make it the same place, if they count from elsewhere on the map."""
    if like.frame is None or _FRAME not in array.coords:
        return
    array = alignment.onto(array, like.axes, name)
    frame = _frame(array, _axis(array, array.dims[-2], may_count=True)) if array.ndim > 1 else None
    if frame and not frame.in_unit(like.frame.unit).coincides(like.frame):
        warn(f"{name} lies elsewhere on the map than the model, but is taken at the model's coordinates")
