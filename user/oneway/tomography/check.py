"""The independent check of a velocity: how well the single shots' wave-equation images agree in it.

Neither engine optimises this semblance. It is taken in windows of vertical time, so that no velocity gains by
stretching the image, and one strong reflector does not decide alone.
"""

from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.earth.model import Model
from oneway.errors import warn
from oneway.imaging import other_models
from oneway.imaging.planning.adaptation import say
from oneway.tomography.findings import Findings
from oneway.tomography.survey import Survey
from oneway.tomography.trials import Change, Trials

_WINDOWS = 8
_NEAR_FIELD = 1.5  # Periods below the stations, in which no image counts.
_SILENT = 1e-3  # Of the strongest window's energy.
_LEAST_GAIN = 1.005  # Of the semblance. With less, the result is no better than the start.
_AS_GOOD = 0.97  # Down to this share of the start's semblance, the two are alike, and the start was good.
_AS_NOISE = 1.3  # The stack's energy over the sum of the shots'. Noise has 1.


class Focus(NamedTuple):
    """The shots' `semblance`, and their stack (z, y, x) on this `grid`. About `fold` light each point."""

    semblance: float
    fold: float
    image: Array
    grid: Grid


def _focus(survey: Survey, model: Model, wavelength: float, fold: float) -> Focus:
    """Migrate on the model's own grid."""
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
    return Focus(float(np.mean(stacked / (apart + _SILENT * apart.max() + 1e-300)) / fold), fold, image, grid)


def before_and_after(
    survey: Survey, trials: Trials, change: Change, wavelength: float, fold: float
) -> tuple[Focus, Focus]:
    working = trials.for_waves(wavelength, survey.bottom)
    start, result = (working.model(one.on(working.start.grid))[0] for one in (Change(), change))
    return _focus(survey, start, wavelength, fold), _focus(survey, result, wavelength, fold)


def _figures(before: Focus, after: Focus) -> str:
    start, result = before.semblance, after.semblance
    return f"the shots' semblance is {start:.3f} in the start, and {result:.3f} in the result"


def say_with_doubts(findings: Findings, before: Focus, after: Focus, verb: bool | None) -> None:
    """Say the figures of a result that is accepted, and any doubt of it."""
    say([_figures(before, after)], verb is not False)
    if doubt := findings.objection or findings.doubt:
        warn(f"{doubt}, so the velocity is not to be trusted; see report=")


def accepts(findings: Findings, before: Focus, after: Focus, verb: bool | None) -> bool:
    """Whether the result takes the start's place. It says the figures, and why if not."""
    figures = _figures(before, after)
    if findings.objection:
        warn(f"the start is returned, because {findings.objection} ({figures})")
    elif after.semblance * after.fold < _AS_NOISE:
        warn(f"the start is returned, because the shots agree no better than noise ({figures})")
    elif after.semblance > _LEAST_GAIN * before.semblance:
        say_with_doubts(findings, before, after, verb)
        return True
    elif after.semblance > _AS_GOOD * before.semblance and not findings.doubt:
        say([f"{figures}; that is no better, so the start is returned"], True)
    else:
        warn(f"the start is returned, because {figures}; see report=")
    return False
