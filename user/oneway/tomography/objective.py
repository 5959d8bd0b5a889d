"""What one stage minimises: the gathers' moveout, and the roughness of the change of velocity."""

import functools
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from oneway.core.grids import Array, X, Y, Z
from oneway.earth.model import Model
from oneway.earth.rock import ISOTROPIC
from oneway.errors import OnewayWarning, require, warn
from oneway.imaging import other_models
from oneway.imaging.migration import Migration
from oneway.imaging.prepared_job import PreparedJob
from oneway.kernels import LANES
from oneway.methods.base import Method
from oneway.methods.cpffd import CPFFD
from oneway.propagation.frequencies import Band
from oneway.survey.acquisition import Acquisition
from oneway.survey.wavelets import Ricker
from oneway.tomography import moveout, stages
from oneway.tomography.shots import StoredShots, StoredSpectra
from oneway.tomography.smoothing import ramp
from oneway.tomography.trials import Trials

_NOISE = 0.02  # Lags squared. Centroids cannot be trusted below a seventh of a lag.
_STIFFNESS = 75.0  # The weight of the squared change in a wavelength of depth.
_SIDEWAYS = 4.0  # Rock changes less sideways than downwards, so that is this many times as stiff.
_LEAST_PERIOD = 0.92  # Of the vertical time. The working model is deeper than its reflectors.
_BORDER = 24  # Samples. Angles beyond 45 degrees are not used, and need not be absorbed well.


@dataclass
class Survey:
    """What all stages share. `keywords` are the user's own for `Migration`.

    The survey reaches down to the depth `bottom`, through rock of this mean `speed`.
    """

    acquisition: Acquisition
    method: Method
    keywords: dict[str, Any]
    speed: float
    bottom: float
    shots: StoredShots = field(init=False)
    _said: set[str] = field(default_factory=set)

    @contextmanager
    def warning_once(self) -> Iterator[None]:
        """Each stage would repeat the warnings of the first. The depth step is not the user's to mend."""
        with warnings.catch_warnings(record=True, action="always", category=OnewayWarning) as caught:
            yield
        for text in (str(one.message) for one in caught):
            if text[:24] not in self._said and "depth step" not in text:
                self._said.add(text[:24])
                warn(text)

    def migration(self, model: Model, wavelength: float, lags: int) -> Migration:
        """To gathers on the model's grid. It takes no shortcut, since that grid is made for these waves."""
        grid, given = model.grid, self.keywords
        require(
            2 * lags < grid.x.n,
            f"the model must be over {2 * lags * abs(grid.x.d):.4g} wide for waves {wavelength:.4g} long",
        )
        lowest, highest = (share * self.speed / wavelength for share in stages.BAND)
        keywords = {
            "xpad": _BORDER,
            "tpad": 0,
            "aperture": grid.z.n * grid.z.d,
            **given,
            "fmin": max(lowest, given.get("fmin", 0)),
            "fmax": min(highest, given.get("fmax") or math.inf),
        }
        if grid.is_3d:
            keywords["dgy"] = moveout.ROW_STEP * abs(grid.y.d)
        with self.warning_once():
            return Migration(model, self.acquisition, self.method, adapt=False, lags=lags, **keywords)


def _shortest_band(band: Band, period: float) -> Band:
    """The same frequencies as far apart as this period allows, filling whole blocks.

    The period need not hold the record, but only the vertical time. An event that comes later is at a long
    offset, where it wraps round to a time at which no wave can have arrived.
    """
    (lowest, highest), step = band.omega[[0, -1]] / (2 * np.pi), band.time.d
    count = LANES * max(math.ceil(_LEAST_PERIOD * (highest - lowest) * period / LANES), 1)
    length = max(round((count - 1) / max(highest - lowest, 0.1 * highest) / step), 2 * count)
    return Band(
        band.time, length, max(min(round(highest * length * step), length // 2) - count + 1, 1), count
    )


def _roughness(change: Array, cells: float) -> tuple[float, Array]:
    """The sum of the squared slopes over so many `cells`, and its gradient."""
    value, gradient = 0.0, np.zeros(change.shape)
    for axis, weight in ((Z, 1.0), (Y, _SIDEWAYS), (X, _SIDEWAYS)):
        slopes, factor = np.diff(change, axis=axis), _STIFFNESS * weight * stages.SAMPLES**2 / cells
        value += factor * float(np.square(slopes).sum())
        gradient -= 2 * factor * np.diff(slopes, axis=axis, prepend=0, append=0)
    return value, gradient


class Objective:
    """Of a change on the grid of the `trials`, which stays within `limit` of the change `near`.

    Nothing is prepared until it is needed, because a checkpoint may hold all of a stage's answers.
    """

    def __init__(
        self, survey: Survey, trials: Trials, wavelength: float, lags: int, near: Array, limit: float
    ) -> None:
        self._survey, self.trials, self._wavelength, self._lags = survey, trials, wavelength, lags
        self._near, self._limit, self.grid = near, limit, trials.start.grid
        places = moveout.places(self.grid)
        self.trust = (
            survey.shots.coverage.trust(*places, moveout.SLOPES, wavelength, self.grid.z.last)
            * self._after_the_mute()
        )
        require(self.trust.any(), "the offsets and the mute leave no reflection that could tell the velocity")
        self.moveout = moveout.Moveout(self.grid, lags, self.trust)
        # Rock that the survey does not cover must not dilute the roughness of the rest.
        self._cells = near.size * min(1.15 * self.trust.any(axis=(0, 3)).mean(), 1)

    def _after_the_mute(self) -> Array:
        """A reflection that the mute cuts into is moved.

        Rays are straight, at the mean speed above each place.
        """
        survey, (z, y, x), slopes = self._survey, moveout.places(self.grid), moveout.SLOPES
        assert survey.acquisition.wavelet is not None
        given, period = survey.keywords, 1 / survey.acquisition.wavelet.main_frequency
        ground = survey.shots.coverage.ground(y, x)
        slowness = moveout.at_places(self.trials.model(self._near)[0].medium(legs=1).slowness)
        depths = np.maximum(z[:, None, None] - ground, 0)
        vertical = 2 * np.cumsum(slowness * np.diff(depths, axis=0, prepend=0), axis=0)
        offsets, arrivals = 2 * depths[..., None] * slopes, vertical[..., None] * np.hypot(1, slopes)
        opening = (given.get("tmute") or 0) + offsets / (given.get("mute") or math.inf)
        fading = period if given.get("taper") is None else given["taper"]
        return ramp((arrivals - opening - fading) / period + 0.5)

    def _gain(self, job: PreparedJob) -> Array:
        """It gives the image the spectrum of a Ricker wavelet of this stage's wavelength, without sharp
        ends.
        """
        wavelet, omega = self._survey.acquisition.wavelet, job.plan.band.omega_by_block
        assert wavelet is not None
        own = abs(wavelet.spectrum(omega.ravel()).reshape(omega.shape)) ** 2
        wanted = abs(Ricker(self._survey.speed / self._wavelength).spectrum(omega)) ** 2
        gain = wanted / wanted.max() / (own / own.max() + 0.003)
        return gain * ramp((1.02 - omega / omega.max()) / 0.2) * ramp((omega / omega.min() - 0.9) / 0.5)

    @functools.cached_property
    def _prepared(self) -> tuple[PreparedJob, StoredSpectra]:
        survey = self._survey
        job = survey.migration(self.trials.model(self._near)[0], self._wavelength, self._lags).job
        latest = 2 * float(np.median(job.plan.medium.slowness.sum(axis=0))) * self.grid.z.d
        with survey.warning_once():
            if "tpad" not in survey.keywords:
                job = other_models.with_band(job, _shortest_band(job.plan.band, latest))
            traces = job.checked(survey.shots.tapered(self._wavelength, survey.speed, latest))
            spectra = StoredSpectra(job, traces, self._gain(job))
        if survey.method == CPFFD() and job.plan.medium.kind == ISOTROPIC and not job.plan.attenuation:
            # The correction for a change is itself FFD. From slow layers, it is then the only one in a step.
            job = other_models.on_slow_layers(job, math.exp(self._limit))
        return job, spectra

    def gathers(self, change: Array) -> Array:
        """As (z, lag, y, x)."""
        job, spectra = self._prepared
        return (
            other_models.with_model(job, self.trials.model(change)[0])
            .execution(forward=False)
            .stack(spectra.jobs())
        )

    def __call__(self, change: Array) -> tuple[float, float, Array]:
        """The moveout in wavelengths, the objective, and its gradient."""
        (planned, spectra), (model, shares) = self._prepared, self.trials.model(change)
        job = other_models.with_model(planned, model)
        measure = self.moveout(job.execution(forward=False).stack(spectra.jobs()))
        execution = job.execution(forward=False, differentiates=True)
        by_velocity = other_models.velocity_gradient(
            job, execution.slowness_gradient(spectra.jobs(), measure.residual())
        )
        roughness, gradient = _roughness(change, self._cells)
        gradient -= by_velocity * model.layers["velocity"] * shares / (measure.value + _NOISE)
        return (
            math.sqrt(measure.value) / stages.SAMPLES,
            math.log(measure.value + _NOISE) + roughness,
            gradient,
        )
