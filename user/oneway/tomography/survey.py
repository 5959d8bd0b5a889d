"""The shots of an analysis with their parameters, and the coarse migrations that are made of them."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.earth.model import Model
from oneway.errors import OnewayWarning, require, warn
from oneway.imaging import other_models
from oneway.imaging.job import Job
from oneway.imaging.migration import Migration
from oneway.kernels import LANES
from oneway.methods.base import Method
from oneway.propagation.frequencies import Band
from oneway.survey.acquisition import Acquisition
from oneway.survey.wavelets import Ricker
from oneway.tomography import stages
from oneway.tomography.inputs import Scales
from oneway.tomography.shots import StoredShots, StoredSpectra
from oneway.tomography.smoothing import ramp

_LEAST_PERIOD = 0.92  # Of the vertical time. The working model is deeper than its reflectors.
_SHOTS_IN_A_WAVELENGTH = 1.5  # With fewer, the gathers alias.
_BORDER = 24  # Samples. Angles beyond 45 degrees are not used, and need not be absorbed well.
_OF_THE_GRID = "depth step", "traces are left out"  # Words of warnings that the user's own grid decides.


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
        """Each stage would repeat the warnings of the first. The working grid is not the user's to mend."""
        with warnings.catch_warnings(record=True, action="always", category=OnewayWarning) as caught:
            yield
        for text in (str(one.message) for one in caught):
            if text[:24] not in self._said and not any(words in text for words in _OF_THE_GRID):
                self._said.add(text[:24])
                warn(text)

    def wavelengths(self, speed: float, scales: Scales) -> list[float]:
        """Those of the wave engine's stages at this mean speed, longest first."""
        wavelet, given = self.acquisition.wavelet, self.keywords
        assert wavelet is not None
        main = speed / wavelet.main_frequency
        highest = min(given.get("fmax") or math.inf, 0.5 / self.acquisition.time.d)
        shortest = max(
            stages.BAND[1] * speed / highest, min(_SHOTS_IN_A_WAVELENGTH * scales.spacing, 2 * main)
        )
        lengths = stages.wavelengths(main, shortest, scales.bottom - scales.top)
        longest = speed / (given.get("fmin") or math.ulp(1))  # Its main frequency must lie in the band.
        require(
            lengths[-1] <= longest, f"fmin= must be below the main frequency, {speed / lengths[-1]:.3g} Hz"
        )
        return [length for length in lengths if length <= longest]

    def migration(self, model: Model, wavelength: float, lags: int, **changes: Any) -> Migration:
        """A migration to gathers on the model's grid, with these `changes` of the user's parameters.

        It takes no shortcut, since that grid is made for these waves.
        """
        grid, given = model.grid, self.keywords | changes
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
        if grid.is_3d and lags:
            keywords["dgy"] = stages.ROW_STEP * abs(grid.y.d)
        with self.warning_once():
            return Migration(model, self.acquisition, self.method, adapt=False, lags=lags, **keywords)

    def _gain(self, job: Job, wavelength: float) -> Array:
        """The filter that gives the image the spectrum of a Ricker wavelet of this wavelength."""
        wavelet, omega = self.acquisition.wavelet, job.plan.band.omega_by_block
        assert wavelet is not None
        power = abs(wavelet.spectrum(omega.ravel()).reshape(omega.shape)) ** 2
        wanted = abs(Ricker(self.speed / wavelength).spectrum(omega)) ** 2
        gain = wanted / wanted.max() / (power / power.max() + 0.003)
        return gain * ramp((1.02 - omega / omega.max()) / 0.2) * ramp((omega / omega.min() - 0.9) / 0.5)

    def job(self, model: Model, wavelength: float, lags: int, **changes: Any) -> Job:
        """That `migration`, with as few frequencies as its image needs."""
        job = self.migration(model, wavelength, lags, **changes).job
        if "tpad" in self.keywords:
            return job
        with self.warning_once():
            return other_models.with_band(job, _shortest_band(job.plan.band, _latest_time(job)))

    def spectra(
        self, job: Job, wavelength: float, twin: streams.Reader | None = None, checks: bool = False
    ) -> StoredSpectra:
        """The tapered shots for this job, or the traces of a `twin` in their place.

        If it `checks` them, it warns of what the job cannot image.
        """
        with self.warning_once():
            traces = self.shots.tapered(wavelength, self.speed, _latest_time(job), twin)
            return StoredSpectra(job, job.checked(traces) if checks else traces, self._gain(job, wavelength))


def _latest_time(job: Job) -> float:
    """The usual vertical time to the bottom of the job's model, and back."""
    return 2 * float(np.median(job.plan.medium.slowness.sum(axis=0))) * job.plan.medium.grid.z.d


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
