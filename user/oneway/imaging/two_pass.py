"""Two-pass migration, as Blacquière compares it with full 3-D (1989, Figs. 6.3.3 and 6.3.4).

Every line along one axis is migrated to vertical time. Every line along the other is then migrated in
depth. This is exact for constant velocity alone.
"""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from oneway.core import memory, streams
from oneway.core.grids import Array, Axis, Grid
from oneway.core.sampling import read_smoothly
from oneway.earth import kinds
from oneway.earth.header import ModelHeader
from oneway.earth.medium import Medium
from oneway.earth.model import Model
from oneway.earth.rock import ISOTROPIC
from oneway.errors import require, require_choice, warn
from oneway.imaging.migration import Migration
from oneway.io.dataset import Dataset
from oneway.methods.kirchhoff import Kirchhoff
from oneway.survey.acquisition import Acquisition

_MOST_RISE = 1.5  # Of the velocity, beyond which the first pass moves steep dips visibly too far.
_DEEPEST = 2  # Times the model's depth. The first pass leaves a dip of 60 degrees there.


def _header(grid: Grid) -> ModelHeader:
    return ModelHeader(grid, tuple(grid.named.values()))


def _for_first_pass(model: Model, medium: Medium, time: Axis, velocity: float | None) -> Model:
    """With one `velocity`, a step is a sample of time. Without, it is the model, continued downwards."""
    grid = model.grid
    if velocity is not None:
        slowness = medium.slowness_of(velocity)
        grid = replace(grid, z=time.scaled(1 / slowness))
        return Model.from_layers(
            _header(grid), {"velocity": np.broadcast_to(np.float32(medium.legs / slowness), grid.shape)}
        )
    missing = (time.last - float(medium.fastest.sum()) * grid.z.d) / (float(medium.fastest[-1]) * grid.z.d)
    levels = np.arange(int(np.clip(grid.z.n + missing + 1, grid.z.n, _DEEPEST * grid.z.n))).clip(
        max=grid.z.n - 1
    )
    deeper = replace(grid, z=replace(grid.z, n=len(levels)))
    return Model.from_layers(model.header.on_grid(deeper), {"velocity": model.layers["velocity"][levels]})


def _in_time(image: Array, medium: Medium, top: int, time: Axis) -> Array:
    """The depth traces (trace, z), at the vertical times below level `top`."""
    columns, z = medium.slowness.reshape(medium.grid.z.n, -1), medium.grid.z
    levels, found = np.arange(top, z.n + 1), np.empty((len(image), time.n), np.float32)
    for part in streams.chunks(len(image), 8 * time.n):
        arrivals = np.cumsum(np.pad(columns[top:, part].T * z.d, ((0, 0), (1, 0))), axis=1, dtype=float)
        samples = [np.interp(time.coordinates, own, levels) for own in arrivals]
        found[part] = read_smoothly(image[part], np.array(samples))
    return found


def migrate(
    data: Dataset,
    model: Model,
    acquisition: Acquisition,
    keywords: dict[str, Any],
    *,
    method: Kirchhoff,
    first: str,
    velocity: float | None = None,
) -> Dataset:
    """`velocity` is one for the whole first pass. Without it, each line takes the model's own."""
    require_choice("twopass", first, ("x", "y"))
    require(model.grid.is_3d, "twopass= needs a 3-D model")
    require(not (method.table or keywords.get("checkpoint")), "twopass= takes neither table= nor checkpoint=")
    medium, time = model.medium(legs=2 if keywords.get("twoway", True) else 1), acquisition.time
    medium.check_sampling(time, model.metres)
    kinds.require_one_of((), medium, "twopass=")
    require(
        kinds.kind_of(medium) == ISOTROPIC,
        "twopass= holds only in isotropic rock; leave it out, or epsilon= and delta=",
    )
    require("q" not in model.layers, "twopass= does not restore losses; leave it out, or q=")
    rise = float(medium.slowest.max() / medium.fastest.min())
    if velocity is None and rise > _MOST_RISE:
        warn(f"twopass= needs one velocity, and misplaces steep dips where that varies {rise:.2g}-fold")

    if velocity is None and rise == 1:
        velocity = medium.legs / medium.unit / float(medium.slowest[0])

    samples = Axis(max(math.ceil(time.last / time.d), 1) + 1, time.d)
    first_model, legs = _for_first_pass(model, medium, samples, velocity), medium.legs
    points = math.prod(model.grid.shape[1:]) * max(first_model.grid.z.n, samples.n)
    memory.require_room(12 * points, "the first pass", "window the data", keywords.get("memsize"))
    del medium

    assert acquisition.recorded is not None
    depth, first_acquisition = acquisition.recorded.depth, copy.copy(acquisition)
    if velocity is not None:  # Its depths are times, which start at the receivers.
        first_acquisition.recorded = acquisition.recorded._replace(depth=None)
    along = Migration(first_model, first_acquisition, replace(method, along=first), **keywords)
    halfway = along.migrate(data).values
    if velocity is None:
        traces = halfway.reshape(-1, halfway.shape[-1])
        halfway = _in_time(traces, first_model.medium(legs), along.job.tasks.deepest_level, samples)
    del along, first_model

    across = replace(method, along="y" if first == "x" else "x", guard=False)
    section = Acquisition.zero_offset(nt=samples.n, dt=samples.d)
    in_depth = Migration(model, section, across, rz=depth, **keywords)
    return in_depth.migrate(Dataset(halfway.reshape(in_depth.data_shape), in_depth.data_axes))
