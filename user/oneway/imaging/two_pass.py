"""Two-pass migration, as Blacquière compares it with full 3-D (1989, Figs. 6.3.3 and 6.3.4).

Every line along one axis is migrated in time with one velocity. Every line along the other is then
migrated in depth. This is exact for constant velocity alone.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from oneway import memory, streams
from oneway.acquisition import Acquisition
from oneway.earth import Model
from oneway.errors import require, require_choice
from oneway.extrapolators.kirchhoff import Kirchhoff
from oneway.grids import Array, Axis
from oneway.imaging.migration import Migration


def migrate(
    model: Model,
    acquisition: Acquisition,
    keywords: dict[str, Any],
    read: streams.Reader,
    *,
    method: Kirchhoff,
    first: str,
    velocity: float | None = None,
) -> Iterator[Array]:
    """`velocity` is for the time migration; the default is the model's root mean square over time."""
    require_choice("twopass", first, ("x", "y"))
    require(model._grid.is_3d, "twopass= needs a 3-D model")
    require(not (method.table or keywords.get("checkpoint")), "twopass= takes neither table= nor checkpoint=")
    medium, time = model._medium(legs=2 if keywords.get("twoway", True) else 1), acquisition.time
    medium.check_sampling(time, model._metres)
    require(
        not medium.anisotropic().is_vti,
        "twopass= holds only in isotropic rock; leave it out, or epsilon= and delta=",
    )
    rms = math.sqrt(
        medium.slowness.sum(dtype=float) / sum((1 / layer).sum(dtype=float) for layer in medium.slowness)
    )
    slowness, legs = rms if velocity is None else medium.slowness_of(velocity), medium.legs
    del medium

    # In a constant medium, depth migration with one sample of time to a step is time migration.
    samples = Axis(max(math.ceil(time.last / time.d), 1) + 1, time.d)
    grid = replace(model._grid, z=samples.scaled(1 / slowness))
    memory.require_room(
        12 * math.prod(grid.shape), "the first pass", "window the data", keywords.get("memsize")
    )
    constant = Model._from_layers(
        grid, {"velocity": np.broadcast_to(np.float32(legs / slowness), grid.shape)}
    )
    at_surface: dict[str, Any] = keywords | {"rz": None}
    in_time = Migration(constant, acquisition, replace(method, along=first), **at_surface)
    halfway = streams.collected(in_time._stream(read, forward=False), in_time.image_shape)
    del in_time

    across = replace(method, along="y" if first == "x" else "x", guard=False)
    in_depth = Migration(model, Acquisition.zero_offset(nt=samples.n, dt=samples.d), across, **keywords)
    return in_depth._stream(streams.from_array(halfway), forward=False)
