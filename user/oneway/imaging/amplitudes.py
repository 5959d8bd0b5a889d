"""True amplitudes and illumination (Zhang et al. 2007; Sava, Biondi and Fomel 2001).

A depth step keeps the amplitude of each plane wave, whereas a true wave keeps its flux of energy,
kz |P|². So the recorded wavefield is multiplied by sqrt(kz) at the receivers, and is then carried rightly
through any change of velocity. The source's flux-normalised wave is 1 / (2i sqrt(kz)), and its partner is the
inverse of that. Summed over the shots' places, their product is the reflection coefficient of each plane
wave.
"""

from dataclasses import dataclass, field

import numpy as np

from oneway import streams
from oneway.extrapolators.plane import Plane
from oneway.grids import Array, Grid
from oneway.imaging.band import Band
from oneway.imaging.conditions import Condition, Designature, Outputs, imaging, receiver_cells
from oneway.kernels import LANES
from oneway.kernels.fourier_plan import fast_length
from oneway.kernels.tape import LevelRows, Rows, Sweep, aligned

_WIDEST_TANGENT = np.tan(np.radians(60))  # Beyond it, the gathers' weight falls off again.


@dataclass(frozen=True)
class Amplitude(Designature):
    """The slant stack of its gathers over the lags is the reflection coefficient at that angle.

    The stations supply the cosines and slownesses in sqrt(kz), and the filter the frequency.
    """

    grid: Grid

    name, normalises_flux = "amplitude", True

    def _lag_cell(self) -> float:
        """A lag moves both wavefields, and so spans two cells along each lateral axis."""
        return 2 * abs(self.grid.x.d) * (2 * abs(self.grid.y.d) if self.grid.is_3d else 1)

    def filter(self, band: Band) -> Array:
        return super().filter(band) * 2 * band.omega * self._lag_cell()

    def response(self, band: Band) -> Array:
        return (super().filter(band) * self._spectrum(band)).real * self._lag_cell()

    def finish(self, outputs: Outputs) -> Outputs:
        """From frequency to depth, an angle's waves stretch and thin out by cos² in all. This undoes it."""
        if self.lags is None:
            return outputs
        gathers = outputs["image"].reshape(*outputs["image"].shape[:2], -1)
        lengths = fast_length(len(gathers) + 64), fast_length(gathers.shape[1] + 16)
        kz = np.maximum(np.fft.rfftfreq(lengths[0], self.grid.z.d), 1e-12)[:, None]
        tangents = abs(np.fft.fftfreq(lengths[1], self.grid.x.d)) / kz
        beyond = np.maximum(tangents / _WIDEST_TANGENT, 1)
        weights = (1 + (tangents / beyond**2) ** 2).astype(np.float32)[..., None]
        for part in streams.chunks(gathers.shape[2], 2 * weights.size):
            spectrum = np.fft.rfft2(gathers[..., part], lengths[::-1], axes=(1, 0)) * weights
            gathers[..., part] = np.fft.irfft2(spectrum, lengths[::-1], axes=(1, 0))[
                : len(gathers), : gathers.shape[1]
            ]
        return outputs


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
