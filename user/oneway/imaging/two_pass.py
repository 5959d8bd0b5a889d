"""Two-pass migration, as Blacquière compares it with full 3-D (1989, Figs. 6.3.3 and 6.3.4).

Every line along one axis is migrated in time with one velocity. Every line along the other is then
migrated in depth. This is exact for constant velocity alone.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oneway import memory, streams
from oneway.errors import require, require_choice
from oneway.extrapolators.kirchhoff import Kirchhoff
from oneway.extrapolators.medium import Medium
from oneway.grids import Array, Axis
from oneway.imaging.plan import Setup
from oneway.imaging.zero_offset import ZeroOffset


def migrate(
    setup: Setup, x: Axis, y: Axis, read: streams.Reader, first: str, velocity: float | None = None
) -> Iterator[Array]:
    """`velocity` is for the time migration; the default is the model's root mean square over time."""
    medium, method, time = setup.medium, setup.method, setup.time
    require_choice("twopass", first, ("x", "y"))
    require(medium.grid.is_3d, "twopass= needs a 3-D model")
    assert isinstance(method, Kirchhoff)
    require(not (method.table or setup.resources.checkpoint), "twopass= takes neither table= nor checkpoint=")
    rms = math.sqrt(
        medium.slowness.sum(dtype=float) / sum((1 / layer).sum(dtype=float) for layer in medium.slowness)
    )
    slowness = rms if velocity is None else medium.slowness_of(velocity)

    # In a constant medium, depth migration with one sample of time to a step is time migration.
    samples = Axis(max(math.ceil(time.last / time.d), 1) + 1, time.d)
    grid = medium.grid._replace(z=samples.scaled(1 / slowness))
    memory.require_room(
        12 * math.prod(grid.shape), "the first pass", "window the data", setup.resources.memsize
    )
    constant = Medium(np.full(grid.shape, slowness, np.float32), grid, medium.legs)
    in_time = replace(
        setup, medium=constant, method=replace(method, along=first), settings=replace(setup.settings, rz=None)
    )
    halfway = np.concatenate(list(ZeroOffset(in_time, x, y).migrate(read)))

    in_depth = replace(
        setup, time=samples, method=replace(method, along="y" if first == "x" else "x", guard=False)
    )
    return ZeroOffset(in_depth, grid.x, grid.y).migrate(streams.from_array(halfway))
