"""What the user gives an analysis, checked, and the lengths that follow from it."""

import math
import os
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from oneway.core import parameters, streams
from oneway.core.grids import Array, Axis, X, Y, Z
from oneway.earth import fields, shear
from oneway.earth.model import Model
from oneway.errors import require
from oneway.imaging import results
from oneway.imaging.settings import Settings
from oneway.imaging.tasks.shots import ShotTasks
from oneway.io import reading
from oneway.io.dataset import Dataset
from oneway.io.labelled import alignment
from oneway.survey import air, placed
from oneway.survey.acquisition import Acquisition
from oneway.tomography.options import AnalysisKeys
from oneway.tomography.trials import Trials

Mask = ArrayLike | Dataset | str | os.PathLike[str]


def shots_of(acquisition: Acquisition, model: Model, settings: Settings) -> ShotTasks:
    require(isinstance(model, Model), f"model={parameters.shown(model)} must be a oneway.Model")
    require(
        isinstance(acquisition, Acquisition),
        f"acquisition={parameters.shown(acquisition)} must be an Acquisition",
    )
    require(
        acquisition.wavelet, "the velocity is found from shots and their wavelet, not from zero-offset data"
    )
    require(
        not model.layers.keys() & set(shear.FIELDS),
        "the velocity is found from P waves; leave out vs= and vpvs=",
    )
    survey = placed.PlacedSurvey(acquisition, model.grid, (settings.hmin, settings.hmax or math.inf))
    require(survey.most_sources == 1, "the velocity is found from gathers with one source each")
    require(
        len(survey) > 2,
        f"{len(survey)} shots cannot tell the velocity; it needs three or more, and better many",
    )
    return ShotTasks(survey, settings)


def on_the_map(model: Model, acquisition: Acquisition) -> Model:
    """The model at the place that its image has, which is the shots' if it has none of its own."""
    frame = results.image_frame(model.header, acquisition)
    return Model.from_layers(replace(model.header, frame=frame), model.layers)


def _is_fixed(given: Mask | None, model: Model) -> Array:
    if given is None:
        return np.zeros(model.grid.shape, bool)
    if isinstance(given, Dataset | str | os.PathLike):
        file = reading.as_dataset(given, "fixed", arrange=True, usual_domain="depth")
        return fields.on_same_grid(file, model.header) != 0
    values = alignment.samples_on_axes(given, model.axes, "fixed=")
    require(values.shape == model.shape, f"fixed= has shape {values.shape}, not the velocity's {model.shape}")
    return fields.read_layers(streams.from_array(values), model.grid, "fixed=") != 0


def trials_of(
    model: Model, shots: ShotTasks, fixed: Mask | None, keys: AnalysisKeys
) -> tuple[Trials, Trials]:
    """The trials on the user's model, and on the same with rock in place of any air above the ground."""
    bounds, is_fixed = (keys.vmin or 0.0, keys.vmax or math.inf), _is_fixed(fixed, model)
    require(bounds[0] < bounds[1], f"vmin={bounds[0]:g} must be below vmax={bounds[1]:g}")
    require(not is_fixed.all(), "fixed= is non-zero everywhere, which leaves nothing to find")
    velocity, medium = model.layers["velocity"], model.medium(legs=1)
    require(
        bounds[0] < 1.25 * velocity[~is_fixed].max() and bounds[1] > 0.8 * velocity[~is_fixed].min(),
        f"vmin= and vmax= are far from the start's {velocity.min():g} to {velocity.max():g}; use its unit",
    )
    ground = None if shots.surface else air.ground_under_air(medium, lambda: shots.station_points(model.grid))
    own = Trials(model, (~is_fixed).astype(np.float32), bounds)
    if ground is None:
        return own, own
    filled = air.filled_with_rock(medium, ground)
    rock = Model.from_layers(model.header, {"velocity": 1 / (filled.slowness * medium.unit), **filled.fields})
    is_rock = np.arange(model.grid.z.n)[:, None, None] >= ground
    return Trials(model, own.free * is_rock, bounds), Trials(rock, own.free, bounds)


@dataclass(frozen=True)
class Scales:
    """The depths between which the record sees the model, its mean speed there, and that at the stations.

    `spacing` is the usual distance from a shot to the nearest other.
    """

    top: float
    bottom: float
    speed: float
    surface_speed: float
    spacing: float

    @classmethod
    def of(cls, model: Model, shots: ShotTasks, time: Axis) -> "Scales":
        """From the columns under the shots alone, so that rock far from the survey decides nothing."""
        grid, sources = model.grid, np.array([stations.sources[0] for stations in shots.survey])
        places, slowness = placed.indices(grid, sources), model.medium(legs=1).slowness
        y, x = (np.rint(places[:, at]).astype(int).clip(0, grid.shape[at] - 1) for at in (Y, X))
        first = int(np.median(places[:, Z]))
        times = 2 * grid.z.d * np.cumsum(slowness[first:, y, x].mean(axis=1, dtype=float))
        count = int(np.searchsorted(times, time.last - shots.wavelet.peak).clip(1, len(times)))
        distinct = np.unique(sources[:, [Y, X]], axis=0)
        require(
            len(distinct) > 2, "the shots lie at fewer than three places, so they cannot tell the velocity"
        )
        return cls(
            top=grid.z.o + first * grid.z.d,
            bottom=grid.z.o + (first + count) * grid.z.d,
            speed=float(2 * count * grid.z.d / times[count - 1]),
            surface_speed=float(1 / np.median(placed.nearest_values(slowness, places))),
            spacing=float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])),
        )
