"""Bodies, masks and scalings: edits of a model within a polygon, or between horizons."""

import os

import numpy as np

from oneway.core import parameters, units
from oneway.core.grids import Array, Axis
from oneway.earth import building, picked, speeds
from oneway.earth.header import ModelHeader, require_rising
from oneway.errors import require
from oneway.io.dataset import Dataset
from oneway.io.reading import File
from oneway.io.segy import headers
from oneway.survey import placement
from oneway.velocity import angle_fields
from oneway.velocity.inputs import axes_of, opened, values_of

Text = str | os.PathLike[str]
Horizon = float | Text | Dataset  # A depth, a text file of points, or shots whose headers hold the sea floor.

_SAMPLES_IN_A_CELL = 8


def water_depths(shots: Dataset, model: ModelHeader) -> tuple[Array, Array]:
    """The stations' places in the model, and the depths of water that their headers state."""
    require(shots.headers is not None, f"{shots.name} has no trace headers to take the sea floor from")
    assert shots.headers is not None
    geometry = shots.headers.geometry()
    places = np.concatenate([geometry.places(station) for station in "sg"])
    factors = headers.factor("scalel", geometry.columns["scalel"])
    depths = np.concatenate(
        [abs(shots.headers[word]) * factors * geometry.live for word in ("swdep", "gwdep")]
    )
    require(depths.any(), f"{geometry.name} states no depth of water in swdep or gwdep; give floor=")
    frame = placement.frame_for(
        model, places[np.tile(geometry.live, 2)], geometry.unit, geometry.centre, geometry.name
    )
    points = frame.from_map(frame.adopt(places[depths > 0], geometry.unit, geometry.centre, geometry.name))
    return points, depths[depths > 0] * units.length_factor(geometry.depth_unit, model.unit, geometry.name)


def _sea_floor(shots: Dataset, file: Dataset) -> Array:
    """The mean of the stations' water depths near each trace, and linear between those."""
    model = ModelHeader.of(file)
    (points, depths), lateral = water_depths(shots, model), list(model.grid.named.values())[1:]
    nodes = np.column_stack([np.rint(axis.index(points[:, at])) for at, axis in enumerate(lateral)])
    require(
        ((nodes >= 0) & (nodes < [axis.n for axis in lateral])).all(axis=1).any(),
        f"the stations lie beside the model (x {model.grid.x.extent}); check their units and map frame",
    )
    sites, members, counts = np.unique(nodes, axis=0, return_inverse=True, return_counts=True)
    means = np.bincount(members.ravel(), depths) / counts
    axes = [Axis(1), *(Axis(axis.n) for axis in lateral)]
    return building.from_picks(sites, 0 * means, means, axes)[..., 0]


def horizon_depths(given: Horizon, name: str, file: Dataset) -> Array | float:
    """The depth of a horizon at each trace of the file."""
    depth, *lateral = axes_of(file)
    if isinstance(given, Dataset):
        return _sea_floor(given, file)
    if not isinstance(given, str | os.PathLike):
        return parameters.number(name, given)
    places, values = picked.surface(os.fspath(given), lateral, file.frame, depth.unit)
    return building.from_picks(places, 0 * values, values, [Axis(1), *lateral])[..., 0]


def _within_polygon(path: Text, file: Dataset) -> Array:
    from matplotlib.path import Path

    require(isinstance(path, str | os.PathLike), f"polygon={parameters.shown(path)} must name a text file")
    require(len(file.axes) == 2, "polygon= is for 2-D models; in 3-D, give below= and above=")
    depth, along = axes_of(file)
    places, depths = picked.surface(os.fspath(path), [along], file.frame, depth.unit)
    require(len(depths) > 2, f"polygon={path} needs three corners or more")
    levels = depth.o + depth.d * (np.arange(_SAMPLES_IN_A_CELL * depth.n) + 0.5) / _SAMPLES_IN_A_CELL
    # A corner on the model's edge must take in the trace there.
    x = along.coordinates + 1e-4 * along.d * np.sign(along.n / 2 - 0.25 - np.arange(along.n))
    points = np.stack(np.meshgrid(x, levels, indexing="ij"), axis=-1).reshape(-1, 2)
    is_inside = Path(np.column_stack([places[:, 0], depths])).contains_points(points)
    return is_inside.reshape(*file.shape, -1).mean(axis=-1)


def _shares(file: Dataset, polygon: Text | None, below: Horizon | None, above: Horizon | None) -> Array:
    """The share of each cell that lies within the polygon, and between the horizons."""
    depth, shares = file.axis(1, need_step=True), np.ones(file.shape)
    require_rising(depth, file.name)

    def over(given: Horizon, name: str) -> Array:
        return (
            (np.asarray(horizon_depths(given, name, file))[..., None] - depth.coordinates) / depth.d
        ).clip(0, 1)

    if above is not None:
        shares = shares * over(above, "above")
    if below is not None:
        shares = (shares - over(below, "below")).clip(0)
    if polygon is not None:
        shares = np.minimum(shares, _within_polygon(polygon, file))
    require(shares.any(), f"the region misses the model ({depth.extent} in depth); check its units and order")
    return shares


def _require_region(*parts: object) -> None:
    require(any(part is not None for part in parts), "give the region, as polygon=, below= or above=")


def add_body(
    velocity: File,
    v: float,
    *,
    polygon: Text | None = None,
    below: Horizon | None = None,
    above: Horizon | None = None,
) -> Dataset:
    """Flood a region with one velocity, as for salt. A cell that the region cuts keeps its vertical time.

    Args:
        v: The body's velocity, in the model's unit.
        polygon: A text file of its corners, as lines of "x z".
        below, above: The horizons that it lies below and above: each a depth, or a text file of "x z" or
            "x y z". Shots with trace headers stand for their sea floor.

    Example:
        >>> float(oneway.velocity.add_body("vel.sgy", 4500, below=600).values[0, -1])
        4500.0
    """
    file = opened(velocity)
    angle_fields.refuse(file, "body")
    _require_region(polygon, below, above)
    require(parameters.number("v", v) > 0, f"v={v} must be positive")
    values, shares = values_of(file), _shares(file, polygon, below, above)
    require(
        0.05 < v / np.median(values) < 20,
        f"v={v:g} is far from the model's {np.median(values):.4g}; use its unit",
    )
    speeds.check_unit(np.array([v], float), file.unit, file.file_axes, "v=")
    return file.with_samples(1 / (shares / v + (1 - shares) / values))


def mask(
    like: File, *, polygon: Text | None = None, below: Horizon | None = None, above: Horizon | None = None
) -> Dataset:
    """1 in every cell that the region of `add_body` touches, and 0 elsewhere: the `fixed` of an analysis.

    Example:
        >>> oneway.velocity.mask("vel.sgy", above=100).values[0, [0, -1]].tolist()
        [1.0, 0.0]
    """
    file = opened(like, "like")
    _require_region(polygon, below, above)
    is_touched = _shares(file, polygon, below, above) > 0
    return Dataset(is_touched.astype(np.float32), file.axes, label="Mask", frame=file.frame)


def scale(
    field: File,
    factor: float,
    *,
    polygon: Text | None = None,
    below: Horizon | None = None,
    above: Horizon | None = None,
) -> Dataset:
    """Multiply a velocity or another field, everywhere or within the region of `add_body`.

    Example:
        >>> slower = oneway.velocity.scale("vel.sgy", 0.9)
        >>> round(float((slower.values / oneway.read("vel.sgy").values).mean()), 3)
        0.9
    """
    file = opened(field, "field")
    angle_fields.refuse(file, "scale")
    require(parameters.number("scale", factor) > 0, f"scale={factor} must be positive")
    return file.with_samples(
        values_of(file, is_velocity=False) * factor ** _shares(file, polygon, below, above)
    )
