"""The frequencies of a job, in blocks of one SIMD vector, and the transforms to and from time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from oneway.errors import require
from oneway.grids import Array, Axis, ceil_div
from oneway.imaging.settings import Settings
from oneway.kernels import LANES
from oneway.kernels.fourier_plan import fast_length

_MARGIN = 1.1  # For the tails of wavelets, and the dispersion of the operators.


@dataclass(frozen=True)
class Band:
    """Frequencies `first` to `first + count - 1` of a transform of `length` samples."""

    time: Axis
    length: int
    first: int
    count: int

    @classmethod
    def choose(cls, time: Axis, settings: Settings, earliest: float, latest: float) -> "Band":
        """No time from `earliest` to `latest` may fall on the record when it is moved by a period."""
        if settings.tpad is None:
            period = max(time.last - earliest, latest - time.o, time.n * time.d)
            length = fast_length(math.ceil(_MARGIN * period / time.d))
        else:
            length = time.n + settings.tpad
        step, nyquist = 1 / (length * time.d), 0.5 / time.d
        highest = min(settings.fmax or nyquist, nyquist)
        first, last = math.ceil(settings.fmin / step - 1e-6), min(int(highest / step + 1e-6), length // 2)
        require(
            first <= last,
            f"no frequency lies from fmin={settings.fmin:g} to fmax={highest:g}: "
            f"they are {step:.3g} Hz apart, and Nyquist is {nyquist:g} Hz",
        )
        return cls(time, length, first, last - first + 1)

    @property
    def blocks(self) -> int:
        return ceil_div(self.count, LANES)

    @property
    def _kept(self) -> slice:
        return slice(self.first, self.first + self.count)

    def _omega(self, index: Any) -> Array:
        return 2 * np.pi / (self.length * self.time.d) * index

    @property
    def omega(self) -> Array:
        return self._omega(self.first + np.arange(self.count))

    def block_omega(self, block: int) -> Array:
        """Never zero, which the kernels divide by. Spare lanes repeat the last frequency."""
        index = self.first + np.minimum(block * LANES + np.arange(LANES), self.count - 1)
        return self._omega(np.maximum(index, 1e-4))

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest angular frequency that the kernels see."""
        return float(self.block_omega(0)[0]), float(self.block_omega(self.blocks - 1)[-1])

    @property
    def weights(self) -> Array:
        """With these, the real part of a sum over frequencies is the sample at time zero."""
        index = self.first + np.arange(self.count)
        return np.where(2 * index % self.length, 2, 1) / self.length

    def _filter(self, gain: Any) -> Array:
        return gain * np.exp(-1j * self.omega * self.time.o)

    def analyse(self, traces: Array, gain: Any = 1.0) -> Array:
        """Weighted spectra, as (block, trace, real and imaginary, lane)."""
        spectra = np.zeros((len(traces), self.blocks * LANES), np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            spectra[:, : self.count] = np.fft.rfft(traces, self.length)[:, self._kept]
            spectra[:, : self.count] *= self._filter(gain * self.weights).astype(np.complex64)
        return spectra.view(np.float32).reshape(len(traces), self.blocks, LANES, 2).transpose(1, 0, 3, 2)

    def _to_time(self, packed: Array, factor: Array, conjugate: bool) -> Array:
        lanes = np.ascontiguousarray(packed.transpose(1, 0, 3, 2)).reshape(packed.shape[1], -1)
        spectra = np.zeros((len(lanes), self.length // 2 + 1), np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            spectra[:, self._kept] = lanes.view(np.complex64)[:, : self.count] * factor.astype(np.complex64)
            return np.fft.irfft(spectra.conj() if conjugate else spectra, self.length)[:, : self.time.n]

    def synthesise(self, packed: Array, gain: Any = 1.0) -> Array:
        """The inverse of `analyse`, times `gain`."""
        return self._to_time(packed, gain / self._filter(self.weights), conjugate=False)

    def analyse_transposed(self, packed: Array, gain: Any = 1.0) -> Array:
        return self._to_time(packed, self._filter(gain), conjugate=True)


def conjugate(packed: Array) -> Array:
    return packed * np.array([[1], [-1]], np.float32)
