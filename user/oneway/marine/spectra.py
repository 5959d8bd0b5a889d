"""The transform in time that the marine programs share."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from oneway.core.grids import Array, Axis

_SAMPLES_FOR_LINES = 18  # In the shortest period, for straight lines between them to be within 1.5%.


def linear_ramp(values: Array) -> Array:
    return np.clip(values, 0, 1).astype(np.float32)


def phases(angles: Array) -> Array:
    """Compute exp(i angles) in single precision, which is several times as fast."""
    angles = angles.astype(np.float32, copy=False)
    turns = np.empty(angles.shape, np.complex64)
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    return turns


@dataclass(frozen=True)
class Spectra:
    """The transform of traces up to `top` Hz, with NumPy's sign and with phases that count from time zero.

    Its period holds the convolution of two traces.
    """

    time: Axis
    top: float = math.inf

    @functools.cached_property
    def length(self) -> int:
        return fft.next_fast_len(2 * self.time.n + math.ceil(abs(self.time.o) / self.time.d), real=True)

    @functools.cached_property
    def hertz(self) -> Array:
        """The frequencies. The first is not quite zero, so that nothing divides by it."""
        hertz = fft.rfftfreq(self.length, self.time.d)
        return hertz[hertz <= self.top].clip(hertz[1] / 10)

    @property
    def omega(self) -> Array:
        return 2 * np.pi * self.hertz

    @functools.cached_property
    def _start(self) -> Array:
        return (self.time.d * np.exp(-1j * self.omega * self.time.o)).astype(np.complex64)

    def _from_the_start(self, spectra: Array) -> Array:
        return spectra.astype(np.complex64, copy=False) / self._start

    def of(self, traces: Array) -> Array:
        return fft.rfft(traces, self.length)[..., : len(self.hertz)] * self._start

    def traces(self, spectra: Array) -> Array:
        return fft.irfft(self._from_the_start(spectra), self.length)[..., : self.time.n]

    def analytic(self, spectra: Array) -> Array:
        """The complex traces, whose size is the envelope."""
        return 2 * fft.ifft(self._from_the_start(spectra), self.length)[..., : self.time.n]

    def at_times(self, spectrum: Array, times: Array) -> Array:
        """Read one trace between its samples. After the record it is zero."""
        factor = math.ceil(_SAMPLES_FOR_LINES * self.hertz[-1] * self.time.d)
        fine = (
            factor * fft.irfft(self._from_the_start(spectrum), factor * self.length)[: factor * self.time.n]
        )
        return np.interp(factor * self.time.index(times), np.arange(len(fine)), fine, 0, 0).astype(np.float32)
