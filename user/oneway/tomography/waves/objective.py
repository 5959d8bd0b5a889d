"""What one stage minimises: the gathers' moveout, and the roughness of the change of velocity."""

import functools
import math

import numpy as np
from scipy.ndimage import gaussian_filter1d

from oneway.core import streams
from oneway.core.grids import Array, X, Y, Z
from oneway.earth.rock import ISOTROPIC
from oneway.errors import require
from oneway.imaging import other_models
from oneway.imaging.job import Job
from oneway.methods.cpffd import CPFFD
from oneway.tomography import stages
from oneway.tomography.shots import StoredSpectra
from oneway.tomography.smoothing import ramp
from oneway.tomography.survey import Survey
from oneway.tomography.trials import Trials
from oneway.tomography.waves import moveout

_WHITENING = 0.1  # Of the largest wavenumber's size. Fainter ones are not raised further.
_NOISE = 0.02  # Lags squared. Centroids cannot be trusted below a seventh of a lag.
_STIFFNESS = 75.0  # The weight of the squared change in a wavelength of depth.
_SIDEWAYS = 4.0  # Rock changes less sideways than downwards, so that is this many times as stiff.


def _whitened(image: Array) -> Array:
    """The image (z, y, x) with an even spectrum in depth, as a reflectivity has."""
    spectrum = np.fft.rfft(image / (abs(image).max() or 1), 2 * len(image), axis=0)
    sizes = gaussian_filter1d(np.sqrt(np.mean(abs(spectrum) ** 2, axis=(1, 2), keepdims=True)), 3, axis=0)
    return np.fft.irfft(spectrum / (sizes + _WHITENING * sizes.max()), axis=0)[: len(image)].astype(
        np.float32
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
    """The objective of a change on the grid of the `trials`, which stays within `limit` of the change `near`.

    Nothing is prepared until it is needed, because a checkpoint may hold all of a stage's answers.
    """

    def __init__(
        self,
        survey: Survey,
        trials: Trials,
        wavelength: float,
        lags: int,
        near: Array,
        limit: float,
        has_twin: bool,
    ) -> None:
        self._survey, self.trials, self._wavelength, self._lags = survey, trials, wavelength, lags
        self._has_twin = has_twin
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
        """The trust in each place and angle, for a reflection that the mute cuts into is moved.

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

    @functools.cached_property
    def _prepared(self) -> tuple[Job, StoredSpectra]:
        survey = self._survey
        job = survey.job(self.trials.model(self._near)[0], self._wavelength, self._lags)
        spectra = survey.spectra(job, self._wavelength, checks=True)
        if survey.method == CPFFD() and job.plan.medium.kind == ISOTROPIC and not job.plan.attenuation:
            # The correction for a change is itself FFD. From slow layers, it is then the only one in a step.
            return other_models.on_slow_layers(job, math.exp(self._limit)), spectra
        return other_models.for_large_changes(job), spectra

    def gathers(self, change: Array, spectra: StoredSpectra | None = None) -> Array:
        """The gathers (z, lag, y, x) of the shots, or of other `spectra`."""
        job = other_models.with_model(self._prepared[0], self.trials.model(change)[0])
        return job.execution(forward=False).stack((spectra or self._prepared[1]).tasks())

    @functools.cached_property
    def footprint(self) -> Array | float:
        """The centroids of a twin: shots that are modelled from the present image, in the present velocity.

        Their velocity is right, so what they show comes from the survey alone.
        """
        if not self._has_twin:
            return 0.0
        survey, model, wavelength = self._survey, self.trials.model(self._near)[0], self._wavelength
        job = survey.job(model, wavelength, 0)
        image = _whitened(job.execution(forward=False).stack(survey.spectra(job, wavelength).tasks()))
        unmuted = {
            "mute": None,
            "tmute": None,
            "taper": None,
            "source": "line",
            "tpad": survey.acquisition.time.n // 2,
        }
        modelling = survey.migration(model, wavelength, 0, **unmuted).job.execution(forward=True)
        twin = streams.from_parts(modelling.demigrate(streams.from_parts(streams.from_layers(image)))())
        return self.moveout(
            self.gathers(self._near, survey.spectra(self._prepared[0], wavelength, twin))
        ).centroids

    def __call__(self, change: Array) -> tuple[float, float, Array]:
        """The moveout in wavelengths, the objective, and its gradient."""
        (planned, spectra), (model, shares) = self._prepared, self.trials.model(change)
        job = other_models.with_model(planned, model)
        measure = self.moveout(job.execution(forward=False).stack(spectra.tasks()), self.footprint)
        execution = job.execution(forward=False, differentiates=True)
        by_velocity = other_models.velocity_gradient(
            job, execution.slowness_gradient(spectra.tasks(), measure.residual())
        )
        roughness, gradient = _roughness(change, self._cells)
        gradient -= by_velocity * model.layers["velocity"] * shares / (measure.value + _NOISE)
        return (
            math.sqrt(measure.value) / stages.SAMPLES,
            math.log(measure.value + _NOISE) + roughness,
            gradient,
        )
