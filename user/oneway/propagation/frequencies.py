"""The frequencies of a job, in blocks of one SIMD vector, and the transforms to and from time."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array, Axis, ceil_div
from oneway.errors import require
from oneway.kernels import LANES

_MARGIN = 1.1  # For the tails of wavelets, and the dispersion of the operators.


def pack(spectra: Array) -> Array:
    """From (trace, frequency) to (block, trace, real and imaginary, lane)."""
    blocks = ceil_div(spectra.shape[1], LANES)
    padded = np.zeros((len(spectra), blocks * LANES), np.complex64)
    padded[:, : spectra.shape[1]] = spectra
    return padded.view(np.float32).reshape(len(spectra), blocks, LANES, 2).transpose(1, 0, 3, 2)


def unpack(packed: Array, count: int) -> Array:
    lanes = np.ascontiguousarray(packed.transpose(1, 0, 3, 2)).reshape(packed.shape[1], -1)
    return lanes.view(np.complex64)[:, :count]


def conjugate(packed: Array) -> Array:
    return packed * np.array([[1], [-1]], np.float32)


@dataclass(frozen=True)
class Band:
    """Frequencies `first` to `first + count - 1` of a transform of `length` samples."""

    time: Axis
    length: int
    first: int
    count: int

    damping = 0.0  # The imaginary part of the frequencies.
    origin = 0.0  # The time that their phases count from.

    @classmethod
    def choose(
        cls, time: Axis, fmin: float, fmax: float | None, tpad: int | None, earliest: float, latest: float
    ) -> "Band":
        """No time from `earliest` to `latest` may fall on the record when it is moved by a period."""
        if tpad is None:
            period = max(time.last - earliest, latest - time.o, time.n * time.d)
            length = fast_length(math.ceil(_MARGIN * period / time.d))
        else:
            length = time.n + tpad
        step, nyquist = 1 / (length * time.d), 0.5 / time.d
        highest = min(fmax or nyquist, nyquist)
        first, last = (
            math.ceil(min(fmin, 2 * nyquist) / step - 1e-6),
            min(int(highest / step + 1e-6), length // 2),
        )
        require(
            first <= last,
            f"no frequency lies from fmin={fmin:g} to fmax={highest:g}: "
            f"they are {step:.3g} Hz apart, and Nyquist is {nyquist:g} Hz",
        )
        return cls(time, length, first, last - first + 1)

    @property
    def passed(self) -> "Band":
        """The real frequencies at which filters for the data are given."""
        return self

    @property
    def blocks(self) -> int:
        return ceil_div(self.count, LANES)

    @property
    def period(self) -> float:
        return self.length * self.time.d

    @property
    def kept(self) -> slice:
        return slice(self.first, self.first + self.count)

    def omega_of(self, index: Any) -> Array:
        return 2 * np.pi / (self.length * self.time.d) * index

    @property
    def omega(self) -> Array:
        return self.omega_of(self.first + np.arange(self.count))

    @functools.cached_property
    def omega_by_block(self) -> Array:
        """As (block, lane). Never zero, which the kernels divide by. Spare lanes repeat the last."""
        index = self.first + np.minimum(np.arange(self.blocks * LANES), self.count - 1)
        return self.omega_of(np.maximum(index, 1e-4)).reshape(-1, LANES)

    def block_omega(self, block: int) -> Array:
        return self.omega_by_block[block]

    @property
    def weights(self) -> Array:
        """With these, the real part of a sum over frequencies is the sample at time zero."""
        index = self.first + np.arange(self.count)
        return np.where(2 * index % self.length, 2, 1) / self.length

    def filtered(self, gain: Any) -> Array:
        return (gain * np.exp(-1j * self.omega * self.time.o)).astype(np.complex64)

    def analyse(self, traces: Array, gain: Any = 1.0) -> Array:
        """Weighted and packed spectra. Traces that are longer than the period are wrapped round it."""
        if self.time.n > self.length:
            padded = np.pad(traces, ((0, 0), (0, -self.time.n % self.length)))
            traces = padded.reshape(len(traces), -1, self.length).sum(axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            return pack(np.fft.rfft(traces, self.length)[:, self.kept] * self.filtered(gain * self.weights))

    def _to_time(self, packed: Array, factor: Array, conjugate: bool) -> Array:
        spectra = np.zeros((packed.shape[1], self.length // 2 + 1), np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            spectra[:, self.kept] = unpack(packed, self.count) * factor
            return np.fft.irfft(spectra.conj() if conjugate else spectra, self.length)[:, : self.time.n]

    def synthesise(self, packed: Array, gain: Any = 1.0) -> Array:
        """The inverse of `analyse`, times `gain`."""
        return self._to_time(packed, gain / self.filtered(self.weights), conjugate=False)

    def analyse_transposed(self, packed: Array, gain: Any = 1.0) -> Array:
        return self._to_time(packed, self.filtered(gain), conjugate=True)
