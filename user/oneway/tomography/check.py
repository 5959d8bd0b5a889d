"""The independent check of a velocity: how well the single shots' wave-equation images agree in it.

Neither engine optimises this semblance. It is the sum of the products of any two shots' images, over the sum
of those products' sizes: 1 for images that agree, and 0 for noise, however few shots overlap. It is taken in
windows of vertical time, so that no velocity gains by stretching the image, and no reflector decides alone.
"""

from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.earth.model import Model
from oneway.errors import warn
from oneway.imaging import other_models
from oneway.imaging.planning.reporting import say
from oneway.tomography.findings import Findings
from oneway.tomography.survey import Survey
from oneway.tomography.trials import Change, Trials

_WINDOWS = 8
_NEAR_FIELD = 1.5  # Periods below the stations, in which no image counts.
_SILENT = 0.01  # Of the strongest window's energy.
_LEAST_GAIN = 1.005  # Of the semblance. With less, the result is no better than the start.
_AS_GOOD = 0.97  # Down to this share of the start's semblance, the two are alike, and the start was good.
_AS_NOISE = 0.1
_SLIGHT = 0.03  # A root-mean-square change of the velocity that may be dropped without a warning.


class Focus(NamedTuple):
    """The shots' `semblance`, and their stack (z, y, x) on this `grid`."""

    semblance: float
    image: Array
    grid: Grid


def _focus(survey: Survey, model: Model, wavelength: float) -> Focus:
    """Migrate on the model's own grid."""
    job = other_models.in_whole_shots(survey.job(model, wavelength, 0, encode="none"))
    image, squares, sizes = job.execution(forward=False).sums_for_semblance(
        survey.spectra(job, wavelength).tasks()
    )
    grid, period = model.grid, wavelength / survey.speed
    ground = survey.shots.coverage.ground(grid.y.coordinates, grid.x.coordinates)
    is_below = grid.z.coordinates[:, None, None] >= ground
    times = 2 * grid.z.d * np.cumsum(model.medium(legs=1).slowness * is_below, axis=0)
    latest = 2 * (survey.bottom - ground.mean()) / survey.speed
    edges = np.linspace(min(_NEAR_FIELD * period, latest / 2), latest, _WINDOWS + 1)
    windows = np.digitize(times, edges).ravel()
    products, most = (
        np.bincount(windows, (np.square(total, dtype=float) - squares).ravel(), _WINDOWS + 2)[1:-1]
        for total in (image, sizes)
    )
    weights = 1 / (most + _SILENT * most.max() + 1e-300)
    return Focus(float(weights @ products / (weights @ most or 1)), image, grid)


def before_and_after(
    survey: Survey, trials: Trials, change: Change, wavelength: float
) -> tuple[Focus, Focus]:
    working = trials.for_waves(wavelength, survey.bottom)
    start, result = (working.model(one.on(working.start.grid))[0] for one in (Change(), change))
    return _focus(survey, start, wavelength), _focus(survey, result, wavelength)


def _figures(before: Focus, after: Focus) -> str:
    start, result = before.semblance, after.semblance
    return f"the shots' semblance is {start:.3f} in the start, and {result:.3f} in the result"


def _size_of_change(findings: Findings, after: Focus) -> float:
    """Its root-mean-square, where the image has its energy."""
    weights = np.square(after.image, dtype=float) + 1e-300
    return float(np.sqrt(np.average(findings.change.on(after.grid) ** 2, weights=weights)))


def say_with_doubts(findings: Findings, before: Focus, after: Focus, verb: bool | None) -> None:
    """Say the figures of a result that is accepted, and any doubt of it."""
    say([_figures(before, after)], verb is not False)
    if doubt := findings.objection or findings.doubt:
        warn(f"{doubt}, so the velocity is not to be trusted; see report=")


def accepts(findings: Findings, before: Focus, after: Focus, verb: bool | None) -> bool:
    """Whether the result takes the start's place. It says the figures, and why if not."""
    figures, size = _figures(before, after), _size_of_change(findings, after)
    if findings.objection:
        warn(f"the start is returned, because {findings.objection} ({figures})")
    elif after.semblance < _AS_NOISE:
        warn(
            f"the start is returned, because the shots agree no better than noise ({figures}); "
            "check the geometry and mute=, and remove wild traces and any DC with sfowprep kill= and band="
        )
    elif after.semblance > _LEAST_GAIN * before.semblance:
        say_with_doubts(findings, before, after, verb)
        return True
    elif after.semblance > _AS_GOOD * before.semblance and size < _SLIGHT and not findings.doubt:
        say([f"{figures}; that is no better, so the start is returned"], True)
    else:
        warn(f"the start is returned, because {figures}, which differs from it by {size:.0%}; see report=")
    return False
