"""How far subsurface-offset gathers are from focus, measured without picking.

A slant stack of the gathers I(z, h) along the slope p = tan(angle) keeps the waves of that angle:

    A = sum over h of I(z + p h, h)          B = sum over h of h I(z + p h, h).

With <> a local mean, c = <Re A* B> / <|A|²> is the lag at which they are centred. It is zero with the true
velocity, and elsewhere is the slope of the event in an angle gather, its *residual moveout*. The objective is
the mean of c². That is differential semblance (Shen and Symes 2008) without its dependence on amplitude, in
the manner of Zhang and Biondi (2013).

The survey's edges, gaps and mutes leave centroids of their own, its *footprint*, which is subtracted.

Lengths here are in samples of the working grid, whose cells are square.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from oneway.core.grids import Array, Grid
from oneway.tomography.smoothing import along, gaussian_means, ramp
from oneway.tomography.stages import ROW_STEP

SLOPES = np.arange(1, 9) / 8

_SIGMA_IN_DEPTH, _SIGMA_SIDEWAYS = 3.0, 5.0  # Of the local mean.
_STEP_IN_DEPTH, _STEP_SIDEWAYS = 2, 4  # Between the places at which it is taken.
_FLOOR = 0.1  # Of the usual energy. The centroids of fainter events are drawn towards zero.


class Measure(NamedTuple):
    """`value` is the mean of the squared centroids, and `weights` are their shares, as (z, y, x, slope)."""

    value: float
    weights: Array
    centroids: Array
    residual: Callable[[], Array]  # The derivative of the value with respect to the gathers.


def places(grid: Grid) -> tuple[Array, Array, Array]:
    """The coordinates (z, y, x) of the centroids."""
    z, y, x = (axis.coordinates for axis in grid)
    return z[::_STEP_IN_DEPTH], y[::ROW_STEP], x[::_STEP_SIDEWAYS]


def at_places(layers: Array) -> Array:
    return layers[::_STEP_IN_DEPTH, ::ROW_STEP, ::_STEP_SIDEWAYS]


def _symmetric(gathers: Array) -> Array:
    """By reciprocity, this adds each trace with its source and receiver swapped. It is its own transpose."""
    return gathers + gathers[:, ::-1]


class Moveout:
    """For gathers (z, lag, y, x) with so many `lags` on each side. `trust` weighs each place and slope."""

    def __init__(self, grid: Grid, lags: int, trust: Array) -> None:
        self._trust, self._levels, self._length = trust, grid.z.n, fft.next_fast_len(grid.z.n + lags)
        self._lags = h = np.arange(-lags, lags + 1)
        # Only positive wavenumbers are kept, so that |A| is an envelope. Their root balances the spectrum.
        kz = 2 * np.pi * np.arange(self._length // 2)[:, None, None] / self._length
        stack = np.sqrt(kz) * np.exp(1j * kz * SLOPES[:, None] * h) * ramp((lags + 1 - abs(h)) / (lags / 2))
        self._stacks = np.concatenate([stack, stack * h], axis=1).astype(np.complex64)
        self._in_depth = gaussian_means(grid.z.n, _SIGMA_IN_DEPTH, _STEP_IN_DEPTH)
        self._along_x = gaussian_means(grid.x.n, _SIGMA_SIDEWAYS, _STEP_SIDEWAYS)
        self._along_y = gaussian_means(trust.shape[1], _SIGMA_SIDEWAYS / ROW_STEP, 1)
        self._is_covered = trust.any(axis=(0, 3), keepdims=True) * np.ones(len(SLOPES))

    def _slant_stacks(self, row: Array) -> tuple[Array, Array]:
        """A and B, as (z, slope, x), of the gathers (z, lag, x)."""
        spectra = fft.rfft(row, self._length, axis=0)[: len(self._stacks)]
        both = fft.ifft(self._stacks @ spectra, self._length, axis=0)[: self._levels]
        return both[:, : len(SLOPES)], both[:, len(SLOPES) :]

    def _slant_stacks_transposed(self, a: Array, b: Array) -> Array:
        spectra = fft.fft(np.concatenate([a, b], axis=1), self._length, axis=0)[: len(self._stacks)]
        return fft.ifft(self._stacks.conj().swapaxes(1, 2) @ spectra, self._length, axis=0)[
            : self._levels
        ].real

    def _mean(self, row: Array) -> Array:
        """From (z, slope, x) to (z, x, slope) at the centroids' places."""
        return along(self._along_x, along(self._in_depth, row, 0), 2).swapaxes(1, 2)

    def _mean_transposed(self, row: Array) -> Array:
        return along(self._in_depth.T, along(self._along_x.T, row.swapaxes(1, 2).astype(np.float32), 2), 0)

    def _usual(self, energy: Array) -> Array:
        """The mean at each depth, and a share of that at all depths."""
        covered = self._is_covered
        at_depth = (energy * covered).sum(axis=(1, 2, 3), keepdims=True) / covered.sum()
        return at_depth + _FLOOR * at_depth.mean()

    def __call__(self, gathers: Array, footprint: Array | float = 0.0) -> Measure:
        scale = float(abs(gathers).max()) or 1.0
        gathers, moments, energies = _symmetric(gathers) / np.float32(scale), [], []
        for row in np.moveaxis(gathers, 2, 0):
            a, b = self._slant_stacks(row)
            moments.append(self._mean(a.real * b.real + a.imag * b.imag))
            energies.append(self._mean(a.real**2 + a.imag**2))
        moment, energy = (
            along(self._along_y, np.stack(one, axis=1), 1).astype(float) for one in (moments, energies)
        )
        usual = self._usual(energy) + 1e-300
        floored = energy + _FLOOR * usual
        centroids, weights = moment / floored, self._trust * energy / usual
        total = weights.sum() + 1e-300
        misses = centroids - footprint
        value = float((weights * misses**2).sum() / total)

        def residual() -> Array:
            """The lines above, differentiated from the last to the first."""
            by_weight, by_moment = (misses**2 - value) / total, 2 * weights * misses / floored / total
            by_floored = -by_moment * centroids
            by_usual = (_FLOOR * by_floored - by_weight * weights / usual).sum(axis=(1, 2, 3), keepdims=True)
            by_energy = by_floored + by_weight * self._trust / usual
            by_energy += (by_usual + _FLOOR * by_usual.mean()) * self._is_covered / self._is_covered.sum()
            by_moment, by_energy = (along(self._along_y.T, one, 1) for one in (by_moment, by_energy))
            found, rows = np.empty_like(gathers), gathers.shape[2]
            for row in range(rows):
                own_a, own_b = (a, b) if rows == 1 else self._slant_stacks(gathers[:, :, row])
                of_moment, of_energy = (self._mean_transposed(one[:, row]) for one in (by_moment, by_energy))
                found[:, :, row] = self._slant_stacks_transposed(
                    2 * of_energy * own_a + of_moment * own_b, of_moment * own_a
                )
            return _symmetric(found) / np.float32(scale)

        return Measure(value, weights / total, centroids, residual)

    def spread(self, gathers: Array) -> float:
        """The mean squared lag of the energy. It is crude, but has no false minimum near the true one."""
        energies = np.square(_symmetric(gathers) / (abs(gathers).max() or 1))
        local = along(self._along_x, along(self._in_depth, energies, 0), 3)
        by_lag = np.einsum("zhyx,zyx->h", local, self._trust[..., 0])
        return float(by_lag @ self._lags**2 / (by_lag.sum() + 1e-300))
