"""True amplitudes and illumination (Zhang et al. 2007; Sava, Biondi and Fomel 2001).

A depth step keeps the amplitude of each plane wave, whereas a true wave keeps its flux of energy,
kz |P|². So the recorded wavefield is multiplied by sqrt(kz) at the receivers, and is then carried rightly
through any change of velocity. The source's flux-normalised wave is 1 / (2i sqrt(kz)), and its partner is the
inverse of that. Summed over the shots' places, their product is the reflection coefficient of each plane
wave.
"""

from dataclasses import dataclass, field

import numpy as np

from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array, Grid, X, Y
from oneway.imaging.conditions.basic import Condition, Designature, Outputs, imaging
from oneway.imaging.conditions.lags import Lags
from oneway.kernels import LANES
from oneway.kernels.runtime.tape import LevelRows, Rows, Sweep, aligned
from oneway.methods.plane import Plane
from oneway.propagation.frequencies import Band
from oneway.survey.wavelets import Source

_WIDEST_TANGENT = np.tan(np.radians(60))  # Beyond it, the gathers' weight falls off again.
# The same for (tan angle tan dip)², which is 1 where a ray runs horizontally, and where that weight is gone.
_MOST_OBLIQUE, _UNWEIGHED = 0.6, 1.2


@dataclass(frozen=True)
class Amplitude(Designature):
    """The slant stack of its gathers over the lags is the reflection coefficient at that angle.

    The stations supply the cosines and slownesses in sqrt(kz), and the filter the frequency.
    """

    grid: Grid
    chosen: Lags | None = None

    name, true_amplitudes, normalises_flux = "amplitude", True, True

    @classmethod
    def of(cls, wavelet: Source, eps: float, grid: Grid, chosen: Lags | None) -> "Amplitude":
        """A reflector's dip shows only beside a gather, so gathers are made at every trace around these.

        The lags span about two wavelengths, and half of that is enough.
        """
        if chosen is None:
            return cls(wavelet, eps, grid)
        return cls(wavelet, eps, grid, chosen, lags=chosen.at_every_trace(chosen.count // 2 + 1, grid))

    @property
    def gathers(self) -> Lags | None:
        return self.chosen

    def _lag_cell(self) -> float:
        """A lag moves both wavefields, and so spans two cells along each lateral axis."""
        return 2 * abs(self.grid.x.d) * (2 * abs(self.grid.y.d) if self.grid.is_3d else 1)

    def filter(self, band: Band) -> Array:
        return super().filter(band) * 2 * band.omega * self._lag_cell()

    def response(self, band: Band) -> Array:
        return (super().filter(band) * self.wavelet_spectrum(band)).real * self._lag_cell()

    def finishing_bytes(self, grid: Grid) -> float:
        """One row's gathers, on their way through the transform over depth."""
        return 24 * (grid.z.n + 64) * (2 * self.lags.count + 1) * len(self.lags.x) if self.lags else 0

    def finish(self, image: Array, transposed: bool = False) -> Array:
        """Weigh the gathers (z, lag, y, x) by angle and dip, and keep the chosen ones."""
        if self.lags is None or self.chosen is None:
            return image
        if transposed:
            image = self.lags.widened(image, self.chosen)
        for row in range(image.shape[2]):
            image[:, :, row] = _weighed(image[:, :, row], self.grid, sees_dips=self.lags.x.step == 1)
        return image if transposed else self.lags.narrowed(image, self.chosen)


def _weighed(gathers: Array, grid: Grid, sees_dips: bool) -> Array:
    """Undo what the step from frequency to depth does to the waves of gathers (z, lag, x).

    They stretch and thin out by cos²(angle) sqrt(1 - tan²(angle) tan²(dip)) in all, where the tangents
    are the wavenumbers of lag and of x over that of depth.
    """
    nz, lags, nx = gathers.shape
    length, lateral = fast_length(nz + 64), (fast_length(lags + 16), fast_length(nx + lags // 2))
    kh, kx = (abs(np.fft.fftfreq(n, grid.x.d)).astype(np.float32) for n in lateral)
    spectrum = np.fft.rfft(gathers, length, axis=0)
    for waves, kz in zip(spectrum[1:], np.fft.rfftfreq(length, grid.z.d)[1:].tolist(), strict=True):
        tangents = kh[:, None] / kz
        weights = 1 + (tangents / np.maximum(tangents / _WIDEST_TANGENT, 1) ** 2) ** 2
        if sees_dips:
            oblique = (tangents * kx / kz) ** 2
            falling = _MOST_OBLIQUE * (_UNWEIGHED - oblique) / (_UNWEIGHED - _MOST_OBLIQUE)
            weights = weights / np.sqrt(1 - np.minimum(oblique, falling).clip(0))
        waves[...] = np.fft.ifft2(np.fft.fft2(waves, lateral) * weights.astype(np.float32))[:lags, :nx]
    return np.fft.irfft(spectrum, length, axis=0)[:nz]


def receiver_cells(receivers: Array) -> float:
    """The mean of the cells that each receiver stands for, within their outline."""
    area, spread = 1.0, False
    for along in (receivers[:, Y], receivers[:, X]):
        if len(along) and np.ptp(along) > 0:
            count = len(set(along.round(2).tolist()))
            area, spread = area * np.ptp(along) * count / max(count - 1, 1), True
    return area / len(receivers) if spread else 1.0


@dataclass(frozen=True)
class Illumination(Condition):
    """The stack that a reflection coefficient of 1 would give everywhere, if the receivers caught every wave.

    It is the sources' energy. That changes slowly with frequency, so one block of frequencies gives it.
    """

    band: Band
    weights: Array = field(compare=False)

    name, reads_traces, takes_complex_frequencies = "illumination", False, False

    @classmethod
    def of(cls, condition: Condition, passed: Band) -> "Illumination":
        """Each of the job's frequencies gives its share to the nearest of the few."""
        shares = condition.response(passed) * passed.weights
        low, high = passed.omega[np.searchsorted(np.cumsum(shares) / shares.sum(), (0.002, 0.998))]
        step = max((high - low) / (LANES - 1), 1e-3 * high)
        length = round(2 * np.pi / (step * passed.time.d))
        band = Band(passed.time, length, max(round(low / step), 1), LANES)
        nearest = abs(passed.omega[:, None] - band.omega).argmin(axis=1)
        kind = _FluxIllumination if condition.normalises_flux else cls
        return kind(band, np.bincount(nearest, shares, LANES))

    def scale(self, receivers: Array, share: float) -> float:
        """Sparser receivers give a fainter stack."""
        return 1 / receiver_cells(receivers)

    def image(
        self, plane: Plane, layers: Outputs, receiver: Array, partner: Array | None, transposed: bool
    ) -> list[Sweep]:
        assert partner is not None
        weights = aligned(LANES)
        weights[:] = self.weights
        call = imaging.illuminate(
            image=Rows(layers["image"]), source=LevelRows(partner), n=plane.x.n, weights=weights
        )
        return [plane.interior_rows(call)]


class _FluxIllumination(Illumination):
    normalises_flux = True

    def scale(self, receivers: Array, share: float) -> float:
        return share


def compensation(illumination: Array, eps: float) -> Array:
    """One over the illumination, which fades out where that is under `eps` of its level's brightest."""
    brightest = illumination.max(axis=(1, 2), keepdims=True).clip(1e-6 * illumination.max() + 1e-30)
    shares = illumination / brightest
    return shares / (shares**2 + eps**2) / brightest
