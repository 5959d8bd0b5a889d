"""An approximate inverse of modelling followed by migration, which speeds up least squares.

That pair dims an image where the sources are faint, and colours it with the wavelet's power. A frequency
omega lands at the wavenumber 2 omega / v, so the colour is undone for a few velocities, and blended between
them.

Multiples and turning waves, which one-way modelling lacks, are most easily mimicked by near-vertical noise.
So steep dips converge last.
"""

import math

import numpy as np

from oneway.core.grids import Array
from oneway.imaging.job import Job

_DARKEST = 0.1  # Of a level's brightest illumination. What is darker is not raised further.
_FAINTEST = 0.3  # The same for the wavelet's power.
_VERTICAL = 0.03  # The weight of a vertical reflector, beside a flat one's.
_BEYOND_THE_BAND = 0.03  # Where no wavelet fades out, the band's sharp edge would ring.
_VELOCITY_RATIO = 1.5
_MARGIN = 16  # Samples, against wrap-around.


class Preconditioner:
    """It is symmetric and positive, so the iterations still lead to the least squares."""

    def __init__(self, job: Job) -> None:
        plan, passed = job.plan, job.plan.band.passed
        *_, y, x = plan.condition.image_axes(plan.medium.grid)
        self._steps, self._omega = (y.d, x.d, plan.medium.grid.z.d), passed.omega

        def like_image(layers: Array) -> Array:
            chosen = plan.at_outputs(layers)
            return np.moveaxis(chosen.reshape(len(chosen), y.n, x.n), 0, -1)

        self._slowness = like_image(plan.medium.slowness[plan.hidden :])
        self._legs, self._whitening = 1 if job.tasks.spread else 2, np.ones(passed.count)
        self._beyond = _BEYOND_THE_BAND
        # A sample of the image spans less time, and so weighs more in the data, the faster its velocity is.
        self._gain = np.sqrt(self._slowness / self._slowness.max())
        if job.planner.has_illumination:
            light, response = job.illumination, plan.condition.response(passed)
            light = light + _DARKEST * light.max(axis=(1, 2), keepdims=True) + 1e-6 * light.max() + 1e-30
            self._gain = like_image(np.sqrt(np.median(light) / light))
            self._whitening = 1 / (response / response.max() + _FAINTEST)
            self._beyond = self._whitening[-1]

    def _weights(self, lengths: list[int], slowness: float) -> Array:
        """Over the wavenumbers (y, x, z), where the medium has this slowness."""
        ky, kx = (
            2 * np.pi * np.fft.fftfreq(n, step) for n, step in zip(lengths[:2], self._steps, strict=False)
        )
        kz = 2 * np.pi * np.fft.rfftfreq(lengths[2], self._steps[2])
        weights = np.empty((len(ky), len(kx), len(kz)), np.float32)
        for row, across in zip(weights, ky, strict=True):
            size = np.sqrt(across**2 + kx[:, None] ** 2 + kz**2) + 1e-30
            colour = np.interp(
                size / (self._legs * slowness), self._omega, self._whitening, right=self._beyond
            )
            row[...] = colour * (_VERTICAL + (kz / size) ** 2)
        return weights

    def __call__(self, traces: Array) -> Array:
        from scipy import fft

        shape, least = self._gain.shape, float(self._slowness.min())
        lengths = [fft.next_fast_len(n + _MARGIN * (n > 1), real=True) for n in shape]
        places = np.log(self._slowness / least) / np.float32(math.log(_VELOCITY_RATIO))
        images, result = traces.reshape(-1, *shape), np.zeros_like(traces).reshape(-1, *shape)
        for number in range(math.ceil(places.max()) + 1):
            window = self._gain * np.sqrt((1 - abs(places - number)).clip(0))
            weights = self._weights(lengths, least * _VELOCITY_RATIO**number)
            for image, out in zip(images, result, strict=True):
                filtered = fft.irfftn(fft.rfftn(image * window, lengths) * weights, lengths)
                out += filtered[: shape[0], : shape[1], : shape[2]] * window
        return result.reshape(traces.shape)
