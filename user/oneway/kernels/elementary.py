"""Elementary functions on lanes, accurate to float32 rounding."""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from oneway.kernels.lanes import ComplexLanes, Lanes, broadcast, inline, nearest, pair, sqrt


def _series(function: np.ufunc, parity: int) -> tuple[float, ...]:
    """Horner coefficients, in turns squared, of sin or cos over half a turn each way."""
    fit = Chebyshev.interpolate(lambda turns: function(2 * np.pi * turns), 14 - parity, domain=[-0.5, 0.5])
    return tuple(float(term) for term in fit.convert(kind=Polynomial).coef[parity::2][::-1])


_SINE, _COSINE = _series(np.sin, 1), _series(np.cos, 0)
_EXPONENTIAL = (1 / 720, -1 / 120, 1 / 24, -1 / 6, 1 / 2, -1.0, 1.0)


@inline
def _horner(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    value = broadcast(coefficients[0])
    for index in range(1, len(coefficients)):
        value = value * x + coefficients[index]
    return value


@inline
def cis(angle: Lanes) -> ComplexLanes:
    """exp(i angle)."""
    turns = angle * (0.5 / np.pi)
    turns -= nearest(turns)
    square = turns * turns
    return pair(_horner(_COSINE, square), turns * _horner(_SINE, square))


@inline
def decay(exponent: Lanes) -> Lanes:
    """exp(-exponent) for exponent >= 0, as the 16th power of a short series."""
    value = _horner(_EXPONENTIAL, min(exponent * (1 / 16), 1.25))
    for _ in range(4):
        value *= value
    return value


@inline
def times_i(z: ComplexLanes) -> ComplexLanes:
    return pair(z.imag * -1.0, z.real)


@inline
def power(z: ComplexLanes) -> Lanes:
    return z.real * z.real + z.imag * z.imag


@inline
def upper_root(z: ComplexLanes) -> ComplexLanes:
    """The square root, for Im z >= 0. The smaller part comes from the larger, so that nothing cancels."""
    larger = sqrt((sqrt(power(z)) + max(z.real, 0.0 - z.real)) * 0.5)
    smaller = z.imag * 0.5 / (larger + 1e-30)
    sign = z.real * 1e30
    return pair(max(smaller, min(larger, sign)), max(smaller, min(larger, 0.0 - sign)))
