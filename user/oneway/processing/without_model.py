"""The stations of shots for which there is no model yet."""

import warnings
from typing import Any

import numpy as np

from oneway.core.grids import Axis, Grid
from oneway.earth.header import ModelHeader
from oneway.earth.model import Model
from oneway.errors import OnewayWarning
from oneway.io.dataset import Dataset
from oneway.survey.acquisition import Acquisition
from oneway.survey.placed import PlacedSurvey
from oneway.survey.wavelets import Source

NO_DEPTH = -1e9  # That of a station for which none is given.
_NAME = "the grid"


def _unit(data: Dataset) -> str:
    return data.headers.geometry().unit if data.headers is not None else data.axis(2).unit


def everywhere(data: Dataset, is_3d: bool) -> Model:
    """A model that holds any station, in their own unit: along their line, or if it `is_3d` on the map."""
    axis = Axis(3, -NO_DEPTH, NO_DEPTH, unit=_unit(data))
    grid = Grid(z=axis, y=axis, x=axis) if is_3d else Grid(z=axis, x=axis)
    header = ModelHeader(grid, (axis,) * len(grid.named), _NAME, axis.unit)
    return Model.from_layers(header, {"velocity": np.ones(grid.shape, np.float32)})


def stations(
    data: Dataset, wavelet: Source, keywords: dict[str, Any], is_3d: bool = False
) -> tuple[Acquisition, PlacedSurvey]:
    """The shots, placed `everywhere`. Warnings about that model are not given."""
    model = everywhere(data, is_3d)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f"{_NAME}|.* holds no elevations", OnewayWarning)
        acquisition = Acquisition.from_headers(data, model, wavelet=wavelet, **keywords)
        return acquisition, PlacedSurvey(acquisition, model.grid)
