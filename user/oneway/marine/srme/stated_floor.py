"""The sea floor as a velocity model or the trace headers state it."""

import warnings
from collections.abc import Iterator

import numpy as np

from oneway.core.grids import Array
from oneway.earth.model import Model
from oneway.errors import OnewayWarning
from oneway.io.dataset import Dataset
from oneway.processing import without_model
from oneway.velocity.regions import water_depths

Floor = tuple[Array, Array]  # Points (y, x), and the water's depth at each.

_ROCK = 0.03  # The change of slowness from the surface's that ends the water.


def _of_model(model: Model) -> Floor:
    """Find the end of the water. The first cell below it holds a share of rock, by its slowness."""
    grid, slowness = model.grid, 1 / model.layers["velocity"][:, 0]
    surface = int(np.clip(grid.z.index(0), 0, grid.z.n - 2))
    changes, columns = abs(slowness[surface:] / slowness[surface] - 1), np.arange(grid.x.n)
    first = (changes > _ROCK).argmax(axis=0)
    below = changes[np.minimum(first + 1, len(changes) - 1), columns]
    rock = (changes[first, columns] / below.clip(_ROCK)).clip(max=1)
    return np.column_stack([0 * columns, grid.x.coordinates]), grid.z.o + grid.z.d * (
        surface + first + 1 - rock
    )


def stated(data: Dataset, model: Model | None) -> Iterator[Floor]:
    """Each statement, in the coordinates that `MarineShots` gives the same data and model."""
    if data.headers is not None and np.any(data.headers["gwdep"]):
        with warnings.catch_warnings(action="ignore", category=OnewayWarning):
            points, depths = water_depths(data, (model or without_model.everywhere(data, True)).header)
        yield points[:, ::-1], depths
    if model is not None and not model.grid.is_3d:
        yield _of_model(model)
