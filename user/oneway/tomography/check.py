"""The independent check of a velocity: how well the single shots' wave-equation images agree in it.

Neither engine optimises this semblance. It is taken in windows of vertical time, so that no velocity gains by
stretching the image, and one strong reflector does not decide alone.
"""

from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.earth.model import Model
from oneway.imaging import other_models
from oneway.tomography.survey import Survey

_WINDOWS = 8
_NEAR_FIELD = 1.5  # Periods below the stations, in which no image counts.
_SILENT = 1e-3  # Of the strongest window's energy.


class Focus(NamedTuple):
    """The shots' `semblance`, and their stack (z, y, x) on this `grid`."""

    semblance: float
    image: Array
    grid: Grid


def focus(survey: Survey, model: Model, wavelength: float, fold: float) -> Focus:
    """Migrate on the model's own grid. About `fold` shots light each point."""
    job = other_models.in_whole_shots(survey.job(model, wavelength, 0, encode="none"))
    image, squares = job.execution(forward=False).stack_with_squares(survey.spectra(job, wavelength).jobs())
    grid, period = model.grid, wavelength / survey.speed
    ground = survey.shots.coverage.ground(grid.y.coordinates, grid.x.coordinates)
    times = (
        2
        * grid.z.d
        * np.cumsum(model.medium(legs=1).slowness * (grid.z.coordinates[:, None, None] >= ground), axis=0)
    )
    latest = 2 * (survey.bottom - ground.mean()) / survey.speed
    windows = np.digitize(
        times, np.linspace(min(_NEAR_FIELD * period, latest / 2), latest, _WINDOWS + 1)
    ).ravel()
    stacked, apart = (
        np.bincount(windows, values.ravel(), _WINDOWS + 2)[1:-1]
        for values in (np.square(image, dtype=float), squares)
    )
    return Focus(float(np.mean(stacked / (apart + _SILENT * apart.max() + 1e-300)) / fold), image, grid)
