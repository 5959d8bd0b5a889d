"""A DataArray's samples in the order that a job needs, by the names of its dimensions."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from oneway.core import streams, units
from oneway.core.grids import Array, Axis
from oneway.errors import require, warn
from oneway.io.labelled import roles

_OF_GATHERS = re.compile(r"gather|receiver|offset|half|shot|source|trace", re.IGNORECASE)
_NUMBERED = ("Gather", "Receiver")  # The axes of modelled shots.


def down_last(array: Any) -> Any:
    """The array with time or depth as its last dimension, if a name tells which that is."""
    down = roles.only(array.dims, roles.DOWN)
    return array if down is None else array.transpose(..., down)


def in_order(array: Any) -> Any:
    """The array as (..., y, x, z), as far as its names tell."""
    array = down_last(array)
    x, y = (roles.only(array.dims, role) for role in roles.LATERAL)
    if x is None or y is None:
        return array
    return array.transpose(..., y, x, *[name for name in array.dims if name not in (x, y)][-1:])


def has_x_first(array: Any) -> bool:
    """Whether `in_order` exchanges its x and y."""
    return [role for role in map(roles.direction_of, array.dims) if role in roles.LATERAL] == [*roles.LATERAL]


def samples_in_order(given: Any, name: str) -> Array:
    """Any array's real samples. Those of a DataArray are put `in_order`."""
    return streams.real_array(in_order(given) if roles.is_labelled(given) else given, name)


def _usual_directions(axes: Sequence[Axis]) -> list[str]:
    """What each axis is by its position. Those of gathers are neither x nor y."""
    are_gathers = any(_OF_GATHERS.match(axis.label) for axis in axes)
    lateral = [] if are_gathers else [roles.NORTH_OR_Y, roles.EAST_OR_X]
    return [*[""] * len(axes), *lateral, roles.DOWN][-len(axes) :]


def _dims_for(array: Any, axes: Sequence[Axis], name: str) -> list[Any]:
    """The dimension for each axis. One that has a single sample may have None."""
    usual = _usual_directions(axes)
    tests: list[Callable[[Any, int], bool]] = [
        lambda dim, at: str(dim).lower() == axes[at].label.lower(),
        lambda dim, at: roles.direction_of(dim) == roles.direction_of(axes[at].label) != "",
        lambda dim, at: roles.direction_of(dim) == usual[at] != "",
    ]
    free, dims = list(array.dims), dict[int, Any]()
    for fits in tests:
        for at in range(len(axes)):
            if at not in dims and len(fitting := [dim for dim in free if fits(dim, at)]) == 1:
                dims[at] = free.pop(free.index(fitting[0]))
    unnamed = [at for at in range(len(axes)) if at not in dims]
    if len(unnamed) != len(free):
        free = [dim for dim in free if array.sizes[dim] > 1]
        unnamed = [at for at in unnamed if axes[at].n > 1]
    dims |= dict(zip(unnamed, free, strict=False))
    needed = ", ".join(f"{axis.label or 'dim'}: {axis.n}" for axis in axes)
    require(
        len(unnamed) == len(free) and all(array.sizes[dim] == axes[at].n for at, dim in dims.items()),
        f"{name} has the dimensions {dict(array.sizes)}, but this job needs ({needed})",
    )
    sizes = [array.sizes[dim] for dim in free if not str(dim).startswith("dim_")]
    if len(set(sizes)) < len(sizes):
        warn(f"the dimensions {', '.join(map(str, free))} of {name} are taken in this order for ({needed})")
    return [dims.get(at) for at in range(len(axes))]


def numbers(coordinate: Any) -> tuple[Array, str]:
    """A coordinate's values, and their unit."""
    if coordinate.dtype.kind == "m":
        return coordinate.values / np.timedelta64(1, "s"), "s"
    require(coordinate.dtype.kind in "fiu", f"the coordinate {coordinate.name} must hold numbers")
    return np.asarray(coordinate, float), str(coordinate.attrs.get("units", ""))


def _places(array: Any, dim: Any, axis: Axis) -> Array | None:
    """A dimension's coordinates in the axis's unit, or None if either only counts its samples."""
    if dim not in array.coords:
        return None
    if not (axis.unit or axis.d != 1 or roles.direction_of(axis.label)):
        is_ours = dim == axis.label in _NUMBERED and np.array_equal(np.sort(array[dim]), axis.coordinates)
        return np.asarray(array[dim]) if is_ours else None
    values, unit = numbers(array[dim])
    if np.array_equal(values, np.arange(axis.n)) and not unit:
        return None
    if unit and units.is_time(axis.unit):
        return values * units.seconds(unit, f"the coordinate {dim}") / units.seconds(axis.unit, "")
    if units.is_length(axis.unit):
        return values * units.length_factor(unit, axis.unit, f"the coordinate {dim}")
    return values


def onto(array: Any, axes: Sequence[Axis], name: str, is_strict: bool = True) -> Any:
    """The array with a dimension for each of the `axes`, and with its samples in their order.

    Coordinates that are not the axes' are refused if it `is_strict`, and else draw a warning.
    """
    dims = _dims_for(array, axes, name)
    for dim, axis in zip(dims, axes, strict=True):
        if (places := _places(array, dim, axis)) is None:
            continue
        order = np.argsort(places * np.sign(axis.d))
        if abs(places[order] - axis.coordinates).max() > 0.01 * abs(axis.d):
            fault = f"{name} has {dim} from {places[0]:.10g} to {places[-1]:.10g}, but the job {axis.extent}"
            require(not is_strict, f"{fault}; see its interp_like")
            warn(f"{fault}; the steps and origins that were given are used")
        elif (np.diff(order) != 1).any():
            array = array.isel({dim: order})
    return array.transpose(..., *(dim for dim in dims if dim is not None))


def samples_on_axes(given: Any, axes: Sequence[Axis], name: str, is_strict: bool = True) -> Array:
    """Any array's real samples. Those of a DataArray are put `onto` the axes."""
    if not roles.is_labelled(given) or given.ndim == 0:
        return streams.real_array(given, name)
    return streams.real_array(onto(given, axes, name, is_strict), name).reshape([axis.n for axis in axes])
