"""Complex frequencies, which damp what wraps round in time, so that the period can be short.

The traces are multiplied by exp(damping t), and the waves then decay by exp(-damping t) as they travel. The
two cancel for every true arrival. One that is a period late keeps only exp(-damping period).

The growth would also magnify the ringing of a sharp filter. So the data are first filtered at real
frequencies, and the complex ones reach a little beyond that band, and fade out there.
"""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array, ceil_div
from oneway.kernels import LANES
from oneway.propagation.frequencies import Band, pack, unpack

_FADING = 6  # Frequencies beyond each edge of the band.
_TAIL = 0.03  # Of the period, on each side of the record, over which the traces fade out.
_FAINT_TOP = 0.94  # Of a band that the wavelet limits.


def _smooth_length(n: int) -> int:
    """The first from n on that NumPy transforms quickly."""
    return min(factor * fast_length(ceil_div(n, factor)) for factor in (1, 7, 11, 49, 77))


def _fade(count: int) -> Array:
    """From just under 1 to just above 0."""
    return np.cos(np.pi / 2 * np.arange(1, count + 1) / (count + 1)) ** 2


@dataclass(frozen=True)
class DampedBand(Band):
    """The filtered traces are kept from time `start` to `end`. `real` is the band that filters them.

    A wave that is one period late is `suppression` times as weak.
    """

    real: Band
    start: float
    end: float
    suppression: float

    @classmethod
    def shorter_than(
        cls,
        real: Band,
        early: float,
        late: float,
        vertical: float,
        is_faint: bool,
        suppression: float,
        least: float = 0.0,
    ) -> "DampedBand":
        """The filter moves events by `early` to `late`.

        `vertical` is the longest vertical time to the image, and `least` the shortest period. If
        the band's top `is_faint`, it fades
        within the real band and not beyond it.
        """
        time = real.time
        start, end = time.o + early, time.last + late
        # Damping is for oblique waves. A strong vertical one must not wrap round at all.
        period = max(end - min(start, 0), vertical - start) / (1 - 2 * _TAIL)
        period = max(period, least)
        length = _smooth_length(math.ceil(period / time.d))
        scale = length / real.length
        first = max(math.floor(real.first * scale) - _FADING, 0)
        top = math.ceil((real.first + real.count - 1) * scale)
        count = (int(_FAINT_TOP * top) if is_faint else top + _FADING + 1) - first
        count = min(ceil_div(count, LANES) * LANES, length - first)
        return cls(time, length, first, count, real, start, end, suppression)

    @property
    def damping(self) -> float:  # type: ignore[override]
        return math.log(self.suppression) / (self.length * self.time.d)

    @property
    def passed(self) -> Band:
        return self.real

    @functools.cached_property
    def _refinement(self) -> int:
        """The fading frequencies may lie above the data's Nyquist."""
        return 2 if 2 * (self.first + self.count) >= self.length else 1

    @functools.cached_property
    def _growth(self) -> tuple[Array, Array, Array]:
        """For each time that is kept: its sample among the filtered traces and in the period, and
        its factor.
        """
        step, tail = self.time.d / self._refinement, int(_TAIL * self.length * self._refinement)
        first, last = (round((edge - self.time.o) / step) for edge in (self.start, self.end))
        tail = max(
            min(tail, (min(self.length, self.real.length) * self._refinement - (last - first) - 1) // 2), 0
        )
        samples = np.arange(first - tail, last + tail + 1)
        factors = np.concatenate([_fade(tail)[::-1], np.ones(last - first + 1), _fade(tail)])
        factors *= np.exp(self.damping * (self.time.o + step * samples))
        return (
            samples % (self.real.length * self._refinement),
            samples % (self.length * self._refinement),
            factors.astype(np.float32),
        )

    @functools.cached_property
    def _stretches(self) -> list[tuple[slice, ...]]:
        """The `_growth` as slices, in which neither of its two axes wraps round. They are quick to copy."""
        filtered, periodic, _ = self._growth
        edges = [0, *(np.flatnonzero((np.diff(filtered) != 1) | (np.diff(periodic) != 1)) + 1), len(filtered)]
        return [
            (
                slice(start, end),
                *(slice(axis[start], axis[start] + end - start) for axis in (filtered, periodic)),
            )
            for start, end in itertools.pairwise(edges)
        ]

    @functools.cached_property
    def _weights(self) -> Array:
        """For the sum over frequencies, which fade beyond the real band."""
        spacing, real = self.omega_of(1), self.real.omega
        below, above = int((real[0] - self.omega[0]) / spacing), int((self.omega[-1] - real[-1]) / spacing)
        weights = np.where(self.first + np.arange(self.count), 2.0, 1.0) / self.length
        above = min(max(above, _FADING), self.count // 2)
        weights[self.count - above :] *= _fade(above)
        if self.first:
            weights[:below] *= _fade(below)[::-1]
        return self.filtered(weights)

    def _real_gain(self, gain: Any) -> Array:
        """The data's Nyquist frequency stands for two of the finer sampling."""
        index = self.real.first + np.arange(self.real.count)
        return (gain * np.where((2 * index == self.real.length) & (self._refinement > 1), 0.5, 1)).astype(
            np.complex64
        )

    def analyse(self, traces: Array, gain: Any = 1.0) -> Array:
        real, factors = self.real, self._growth[2]
        spectra = np.zeros((len(traces), real.length * self._refinement // 2 + 1), np.complex64)
        grown = np.zeros((len(traces), self.length * self._refinement), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            spectra[:, real.kept] = np.fft.rfft(traces, real.length)[:, real.kept] * self._real_gain(gain)
            whole = np.fft.irfft(spectra, real.length * self._refinement)
            for kept, source, target in self._stretches:
                np.multiply(whole[:, source], factors[kept], out=grown[:, target])
            return pack(np.fft.rfft(grown)[:, self.kept] * self._weights)

    def analyse_transposed(self, packed: Array, gain: Any = 1.0) -> Array:
        real, (filtered, periodic, factors), count = self.real, self._growth, packed.shape[1]
        length, real_length = self.length * self._refinement, real.length * self._refinement
        # The inverse transform counts each frequency twice, except the first.
        twice = np.where(self.first + np.arange(self.count), 2, 1).astype(np.float32)
        spectra, spread = (
            np.zeros((count, length // 2 + 1), np.complex64),
            np.zeros((count, real_length), np.float32),
        )
        with np.errstate(over="ignore", invalid="ignore"):
            spectra[:, self.kept] = (
                unpack(packed, self.count) * (self._weights / twice * self.length)
            ).conj()
            spread[:, filtered] = np.fft.irfft(spectra, length).take(periodic, axis=1) * factors
            spectra = np.zeros((count, real.length // 2 + 1), np.complex64)
            spectra[:, real.kept] = np.fft.rfft(spread)[:, real.kept] * np.conj(gain).astype(np.complex64)
            return np.fft.irfft(spectra, real.length)[:, : self.time.n]
