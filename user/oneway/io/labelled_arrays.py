"""To and from xarray, whose arrays have named dimensions with coordinates."""

from typing import TYPE_CHECKING, Any

import numpy as np

from oneway.core.grids import Axis
from oneway.errors import OnewayError, require
from oneway.rsf import frames
from oneway.rsf.pairs import Pairs

if TYPE_CHECKING:
    from oneway.io.dataset import Dataset


def _xarray() -> Any:
    try:
        import xarray
    except ImportError:
        raise OnewayError("xarray is not installed; run pip install 'oneway[xarray]'") from None
    return xarray


def from_dataset(dataset: "Dataset") -> Any:
    coordinates: dict[str, Any] = {}
    for at, axis in enumerate(dataset.axes):
        name = axis.label if axis.label and axis.label not in coordinates else f"dim_{at}"
        coordinates[name] = (name, axis.coordinates, {"units": axis.unit, "step": axis.d})
    keys = frames.keys(dataset.frame, dataset.axis(2)) | {"units": dataset.unit}
    attributes = {key: value for key, value in keys.items() if value}
    return _xarray().DataArray(
        dataset.values, coordinates, list(coordinates), dataset.label or None, attributes
    )


def _axis(array: Any, name: str) -> Axis:
    coordinate = array[name]
    require(coordinate.dtype.kind in "fiu", f"the coordinate {name} must hold numbers")
    values = np.asarray(coordinate, float)
    if len(values) == 1:
        step = coordinate.attrs.get("step", 1.0)
    else:
        step = float(f"{(values[-1] - values[0]) / (len(values) - 1):.12g}")
    label = "" if str(name).startswith("dim_") else str(name)
    axis = Axis(len(values), step, float(values[0]), label, coordinate.attrs.get("units", ""))
    require(
        abs(axis.coordinates - values).max() < 0.01 * abs(step),
        f"the coordinate {name} is not evenly spaced; interpolate the array first",
    )
    return axis


def described(array: Any) -> tuple[list[Axis], dict[str, Any]]:
    """Its axes, and the other arguments of `Dataset`."""
    require(isinstance(array, _xarray().DataArray), f"({type(array).__name__}) must be an xarray.DataArray")
    axes, keys = [_axis(array, name) for name in array.dims], Pairs("the array's attributes")
    keys.values = {key: str(value) for key, value in array.attrs.items()}
    frame = frames.from_keys(keys, "the array", axes[-2]) if len(axes) > 1 else None
    return axes, {"label": str(array.name or ""), "unit": array.attrs.get("units", ""), "frame": frame}
