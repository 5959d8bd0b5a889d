"""A DataArray's samples in the order that a job needs, by the names of its dimensions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from oneway.core import streams, units
from oneway.core.grids import Array, Axis
from oneway.errors import require, warn
from oneway.io.labelled import roles


def down_last(array: Any) -> Any:
    """With time or depth as its last dimension, if a name tells which that is."""
    down = roles.only(array.dims, roles.DOWN)
    return array if down is None else array.transpose(..., down)


def in_order(array: Any) -> Any:
    """As (..., y, x, z), as far as its names tell."""
    array = down_last(array)
    x, y = (roles.only(array.dims, role) for role in roles.LATERAL)
    if x is None or y is None:
        return array
    is_a_slice = array.dims[-1] in (x, y) and array.ndim == 2
    rest = [] if is_a_slice else [name for name in array.dims if name not in (x, y)][-1:]
    return array.transpose(..., y, x, *rest)


def plain(given: Any, name: str) -> Array:
    """Any array's real samples. Those of a DataArray are put `in_order`."""
    return streams.real_array(in_order(given) if roles.is_labelled(given) else given, name)


def _dims_for(array: Any, axes: Sequence[Axis], name: str) -> list[Any]:
    """The dimension for each axis. One that has a single sample may have None."""
    usual = ["", *[""] * len(axes), roles.NORTH_OR_Y, roles.EAST_OR_X, roles.DOWN][-len(axes) :]
    tests: list[Callable[[Any, int], bool]] = [
        lambda dim, at: str(dim).lower() == axes[at].label.lower(),
        lambda dim, at: roles.of(dim) == roles.of(axes[at].label) != "",
        lambda dim, at: roles.of(dim) == usual[at] != "",
    ]
    free, found = list(array.dims), dict[int, Any]()
    for fits in tests:
        for at in range(len(axes)):
            if at not in found and len(fitting := [dim for dim in free if fits(dim, at)]) == 1:
                found[at] = free.pop(free.index(fitting[0]))
    unnamed = [at for at in range(len(axes)) if at not in found]
    if len(unnamed) != len(free):
        free, unnamed = (
            [dim for dim in free if array.sizes[dim] > 1],
            [at for at in unnamed if axes[at].n > 1],
        )
    found |= dict(zip(unnamed, free, strict=False))
    needed = ", ".join(f"{axis.label or 'dim'}: {axis.n}" for axis in axes)
    require(
        len(unnamed) == len(free) and all(array.sizes[dim] == axes[at].n for at, dim in found.items()),
        f"{name} has the dimensions {dict(array.sizes)}, but this job needs ({needed})",
    )
    sizes = [array.sizes[dim] for dim in free if not str(dim).startswith("dim_")]
    if len(set(sizes)) < len(sizes):
        warn(f"the dimensions {', '.join(map(str, free))} of {name} are taken in this order for ({needed})")
    return [found.get(at) for at in range(len(axes))]


def _coordinates(array: Any, dim: Any, axis: Axis) -> Array | None:
    """In the axis's unit. None if either only counts its samples."""
    if dim not in array.coords or not (axis.unit or axis.d != 1 or roles.of(axis.label)):
        return None
    values, unit = numbers(array[dim])
    if np.array_equal(values, np.arange(axis.n)) and not unit:
        return None
    if unit and units.is_time(axis.unit):
        return values * units.seconds(unit, f"the coordinate {dim}") / units.seconds(axis.unit, "")
    if units.is_length(axis.unit):
        return values * units.length_factor(unit, axis.unit, f"the coordinate {dim}")
    return values


def numbers(coordinate: Any) -> tuple[Array, str]:
    """A coordinate's values, and their unit."""
    if coordinate.dtype.kind == "m":
        return coordinate.values / np.timedelta64(1, "s"), "s"
    require(coordinate.dtype.kind in "fiu", f"the coordinate {coordinate.name} must hold numbers")
    return np.asarray(coordinate, float), str(coordinate.attrs.get("units", ""))


def onto(array: Any, axes: Sequence[Axis], name: str, complain: Callable[[str], None] | None = None) -> Any:
    """The array with a dimension for each of the `axes`, in their order and direction.

    Coordinates that are not the axes' are refused, unless there is another way to `complain`.
    """
    dims = _dims_for(array, axes, name)
    for dim, axis in zip(dims, axes, strict=True):
        values, slack = _coordinates(array, dim, axis), 0.01 * abs(axis.d)
        if values is None or abs(values - axis.coordinates).max() <= slack:
            continue
        fault = f"{name} has {dim} from {values[0]:.10g} to {values[-1]:.10g}, but the job {axis.extent}"
        if complain:
            complain(fault)
        else:
            require(abs(values[::-1] - axis.coordinates).max() <= slack, f"{fault}; see its interp_like")
            array = array.isel({dim: slice(None, None, -1)})
    return array.transpose(..., *(dim for dim in dims if dim is not None))


def samples(given: Any, axes: Sequence[Axis], name: str) -> Array:
    """Any array's real samples. Those of a DataArray are put `onto` the axes."""
    if not roles.is_labelled(given) or given.ndim == 0:
        return streams.real_array(given, name)
    return streams.real_array(onto(given, axes, name), name).reshape([axis.n for axis in axes])
