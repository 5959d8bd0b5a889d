"""From places on the map, and from the axes of other files, to the model's own coordinates."""

from dataclasses import replace

import numpy as np

from oneway.core import units
from oneway.core.grids import Array, Axis
from oneway.core.maps import Centre, MapFrame
from oneway.earth import building, picked
from oneway.earth.header import ModelHeader
from oneway.errors import require, warn
from oneway.io.segy import outliers
from oneway.io.segy.arrangement import ALONG_X, principal_line
from oneway.survey.gathers import Section
from oneway.survey.station_keys import StationKeys

_ALIGNED = 0.1  # Cells by which a section may miss a grid that is parallel to the model's.


def frame_for(model: ModelHeader, places: Array, unit: str, centre: Centre | None, name: str) -> MapFrame:
    """The model's frame. A model that has none is taken to lie along the stations at these places."""
    if model.frame is not None:
        return model.frame
    frame = MapFrame(unit=model.unit, centre=centre)
    if model.grid.is_3d:
        _report_centre(model, centre, name)
        return frame
    own = frame.adopt(places, unit, centre, name)
    line = principal_line(own, model.unit)
    if abs(line.azimuths[0] - 90) < ALONG_X:
        _report_centre(model, centre, name)
        return replace(frame, origin=(0.0, float(own[outliers.on_their_line(own), 1].mean())))
    warn(
        f"{model.name} has no place on the map, "
        f"so its x is taken as the distance along the line of {name} from "
        f"({line.origin[0]:.1f}, {line.origin[1]:.1f}), at azimuth {line.azimuths[0]:.1f}; "
        "map_origin= and map_azimuth= in its header place it, alike for all parts of a survey"
    )
    return replace(line, centre=centre)


def _report_centre(model: ModelHeader, centre: Centre | None, name: str) -> None:
    """A projection's origin depends on the stations that a job is given."""
    if centre is not None:
        warn(
            f"{model.name} has no place on the map, so its x is taken as east of longitude {centre[0]:g} at "
            f"latitude {centre[1]:g}, amid the stations of {name}; map_centre=, map_origin= and map_azimuth= "
            "in its header place it, alike for all parts of a survey"
        )


def report_distance(model: ModelHeader, across: Array, name: str, counts: Array | None = None) -> None:
    """Of points that are projected on a 2-D model. Each may stand for several, as `counts` say."""
    farthest = float(abs(across).max())
    if not model.grid.is_3d and farthest > abs(model.grid.x.d) / 2:
        rms, unit = np.sqrt(np.average(across**2, weights=counts)), f" {model.unit}".rstrip()
        warn(
            f"the stations of {name} lie up to {farthest:.1f}{unit} off the model's line (rms "
            f"{rms:.1f}{unit}), and are projected on it"
        )


def to_model(model: ModelHeader, frame: MapFrame | None, points: Array, name: str) -> Array:
    """From (x, y) in the model's unit on the axes of a file with this frame.

    Without two frames, nothing moves.
    """
    if frame is None or model.frame is None:
        return points
    places = frame.in_unit(model.unit).to_map(points)
    return model.frame.from_map(model.frame.adopt(places, model.unit, frame.centre, name))


def section_or_points(model: ModelHeader, frame: MapFrame | None, x: Axis, y: Axis) -> Section | Array:
    """Zero-offset traces on these axes: on axes along the model's if there are such, or else as
    (traces, 2).
    """
    if frame is None or model.frame is None:
        return Section(y=y if model.grid.is_3d else None, x=x)
    points = to_model(model, frame, np.stack(np.meshgrid(x.coordinates, y.coordinates), axis=-1), "the data")
    report_distance(model, points[..., 1], "the data")
    axes, miss = [], 0.0
    for own, coordinates, along in ((x, points[..., 0], model.grid.x), (y, points[..., 1].T, model.grid.y)):
        step = (coordinates[0, -1] - coordinates[0, 0]) / (own.n - 1) if own.n > 1 else along.d
        axes.append(replace(own, d=step, o=coordinates[0, 0]))
        if along.n > 1:
            fits = abs(step) > 0.5 * abs(own.d) or own.n == 1
            miss = max(miss, abs(coordinates - axes[-1].coordinates).max() / abs(along.d) if fits else np.inf)
    if miss > _ALIGNED or not (model.grid.x.covers(axes[0].o) and model.grid.x.covers(axes[0].last)):
        return points.reshape(-1, 2)
    if model.grid.is_3d and not (model.grid.y.covers(axes[1].o) and model.grid.y.covers(axes[1].last)):
        return points.reshape(-1, 2)
    return Section(
        y=_snapped(axes[1], model.grid.y) if model.grid.is_3d else None, x=_snapped(axes[0], model.grid.x)
    )


def _snapped(axis: Axis, model: Axis) -> Axis:
    """Stored coordinates are rounded.

    An axis that misses the model's samples by no more than that is on them.
    """
    first, last = (model.index(end) for end in (axis.o, axis.last))
    if axis.n == 1 or max(abs(first - np.rint(first)), abs(last - np.rint(last))) > 0.02:
        return axis
    return replace(
        axis,
        o=model.o + model.d * np.rint(first),
        d=model.d * (np.rint(last) - np.rint(first)) / (axis.n - 1),
    )


def cell(points: Array, x: Axis, y: Axis, is_3d: bool) -> tuple[float, ...] | None:
    """The spacing along the model's axes of a regular grid's `points`, which may be turned."""
    if not is_3d or min(x.n, y.n) == 1:
        return None
    steps = abs(points[[1, x.n]] - points[0])
    if steps.min(axis=1).max() < 0.05 * steps.max(axis=1).min():
        return tuple(steps.max(axis=0))
    return (np.sqrt(abs(x.d * y.d)),) * 2


def depths_in_model_unit(model: ModelHeader, depths: Array, unit: str) -> Array:
    return depths * units.length_factor(unit, model.unit, "the table of headers")


def ground(keys: StationKeys, model: ModelHeader, points: Array) -> Array:
    """The depth of topo= at these points (x[, y]) of the model."""
    path, z = keys.topo or "", model.grid.z
    require(keys.rz is None, "give either topo= or rz=")
    axes = [model.grid.x, model.grid.y][: points.shape[1]]
    places, depths = picked.surface(path, axes, model.frame)
    found = building.interpolated(places, depths[:, None], points)[:, 0]
    require(
        z.covers(found).all(),
        f"topo={path} lies at depths {found.min():g} to {found.max():g}, but the model has {z.extent}; "
        "title the column elevation if it is one, or extend the model with sfowvel",
    )
    return found
