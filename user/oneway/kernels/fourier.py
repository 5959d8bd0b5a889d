"""An in-place mixed-radix FFT of 16 lines at once, and the phase shift between its two halves.

`analyse` decimates in frequency and leaves the spectrum in digit-reversed order; `synthesise` runs
the same passes backwards. Nothing is ever reordered or shuffled. `fourier_plan` describes the passes.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from oneway.kernels import LANES
from oneway.kernels.elementary import cis, decay, times_i, upper_root
from oneway.kernels.lanes import (
    Complexes,
    ComplexLanes,
    Field,
    Indices,
    Lanes,
    Reals,
    Vectors,
    count_positive,
    inline,
    pair,
    prefetch,
    sqrt,
)
from oneway.kernels.media.anisotropy import complex_cosine_squared, cosine_squared, upper_half

_SIN60, _SIN45 = np.sin(np.pi / 3), np.sin(np.pi / 4)
_COS72, _SIN72 = np.cos(0.4 * np.pi), np.sin(0.4 * np.pi)
_COS144, _SIN144 = np.cos(0.8 * np.pi), np.sin(0.8 * np.pi)

# One butterfly: its first point, the gap between its points, its twiddles, inverse?, twiddled?
Butterfly = tuple[Field, int, Complexes, bool, bool]


@inline
def _take(butterfly: Butterfly, leg: int) -> ComplexLanes:
    x, gap, twiddles, inverse, twiddled = butterfly
    value = x[leg * gap]
    if not inverse:
        return value
    # Swapping real and imaginary parts on both sides of a transform inverts it.
    value = pair(value.imag, value.real)
    return value * twiddles[leg] if twiddled and leg else value


@inline
def _put(butterfly: Butterfly, leg: int, value: ComplexLanes) -> None:
    x, gap, twiddles, inverse, twiddled = butterfly
    if inverse:
        value = pair(value.imag, value.real)
    elif twiddled and leg:
        value *= twiddles[leg]
    x[leg * gap] = value


@inline
def _dft3(a: ComplexLanes, b: ComplexLanes, c: ComplexLanes) -> tuple[ComplexLanes, ...]:
    even, odd = a - 0.5 * (b + c), _SIN60 * times_i(b - c)
    return a + (b + c), even - odd, even + odd


@inline
def _dft4(a: ComplexLanes, b: ComplexLanes, c: ComplexLanes, d: ComplexLanes) -> tuple[ComplexLanes, ...]:
    turned = times_i(b - d)
    return (a + c) + (b + d), (a - c) - turned, (a + c) - (b + d), (a - c) + turned


@inline
def _radix2(at: Butterfly) -> None:
    a, b = _take(at, 0), _take(at, 1)
    _put(at, 0, a + b)
    _put(at, 1, a - b)


@inline
def _radix3(at: Butterfly) -> None:
    a, b, c = _dft3(_take(at, 0), _take(at, 1), _take(at, 2))
    _put(at, 0, a)
    _put(at, 1, b)
    _put(at, 2, c)


@inline
def _radix4(at: Butterfly) -> None:
    a, b, c, d = _dft4(_take(at, 0), _take(at, 1), _take(at, 2), _take(at, 3))
    _put(at, 0, a)
    _put(at, 1, b)
    _put(at, 2, c)
    _put(at, 3, d)


@inline
def _radix5(at: Butterfly) -> None:
    a, b, c, d, e = _take(at, 0), _take(at, 1), _take(at, 2), _take(at, 3), _take(at, 4)
    even1, odd1 = a + _COS72 * (b + e) + _COS144 * (c + d), times_i(_SIN72 * (b - e) + _SIN144 * (c - d))
    even2, odd2 = a + _COS144 * (b + e) + _COS72 * (c + d), times_i(_SIN144 * (b - e) - _SIN72 * (c - d))
    _put(at, 0, a + (b + e) + (c + d))
    _put(at, 1, even1 - odd1)
    _put(at, 2, even2 - odd2)
    _put(at, 3, even2 + odd2)
    _put(at, 4, even1 + odd1)


@inline
def _radix6(at: Butterfly) -> None:
    """2 and 3 share no factor, so in this order their transforms need no twiddles between them."""
    even0, even1, even2 = _dft3(_take(at, 0), _take(at, 2), _take(at, 4))
    odd0, odd1, odd2 = _dft3(_take(at, 3), _take(at, 5), _take(at, 1))
    _put(at, 0, even0 + odd0)
    _put(at, 1, even1 - odd1)
    _put(at, 2, even2 + odd2)
    _put(at, 3, even0 - odd0)
    _put(at, 4, even1 + odd1)
    _put(at, 5, even2 - odd2)


@inline
def _radix8(at: Butterfly) -> None:
    even0, even1, even2, even3 = _dft4(_take(at, 0), _take(at, 2), _take(at, 4), _take(at, 6))
    odd0, odd1, odd2, odd3 = _dft4(_take(at, 1), _take(at, 3), _take(at, 5), _take(at, 7))
    odd1, odd2, odd3 = _SIN45 * (odd1 - times_i(odd1)), times_i(odd2), _SIN45 * (odd3 + times_i(odd3))
    _put(at, 0, even0 + odd0)
    _put(at, 1, even1 + odd1)
    _put(at, 2, even2 - odd2)
    _put(at, 3, even3 - odd3)
    _put(at, 4, even0 - odd0)
    _put(at, 5, even1 - odd1)
    _put(at, 6, even2 + odd2)
    _put(at, 7, even3 + odd3)


@inline
def _pass(x: Field, n: int, stage: Indices, twiddles: Complexes, inverse: bool) -> None:
    radix: Any = np.int64(stage[0])
    gap: Any = np.int64(stage[1])
    start = 0
    while start < n:
        if gap == 1 and radix == 8:
            _radix8((x + start, 1, twiddles, inverse, False))
        else:
            for j in range(gap):
                at = (x + (start + j), gap, twiddles + (stage[2] + j * radix), inverse, True)
                if radix == 8:
                    _radix8(at)
                elif radix == 6:
                    _radix6(at)
                elif radix == 5:
                    _radix5(at)
                elif radix == 4:
                    _radix4(at)
                elif radix == 3:
                    _radix3(at)
                else:
                    _radix2(at)
        start += radix * gap


def analyse(x: Field, passes: Indices, count: int, twiddles: Complexes) -> None:
    """A pass is (radix, gap, first twiddle, first point, points)."""
    for index in range(count):
        stage = passes + 5 * index
        _pass(x + np.int64(stage[3]), np.int64(stage[4]), stage, twiddles, False)


def synthesise(x: Field, passes: Indices, count: int, twiddles: Complexes) -> None:
    """n times the inverse of `analyse`."""
    for index in range(count):
        stage = passes + 5 * (count - 1 - index)
        _pass(x + np.int64(stage[3]), np.int64(stage[4]), stage, twiddles, True)


@inline
def _propagator(kz_squared: Lanes, vertical: Lanes, dz: float) -> ComplexLanes:
    propagating = count_positive(kz_squared)
    if propagating == LANES:
        return cis((sqrt(kz_squared) - vertical) * dz)
    kz = sqrt(max(kz_squared, 0.0))
    return cis((kz - vertical) * dz) * decay(sqrt(max(0.0 - kz_squared, 0.0)) * dz)


@inline
def _damped_propagator(
    kz_squared: ComplexLanes, vertical: ComplexLanes, lens: ComplexLanes, dz: float
) -> ComplexLanes:
    """`lens` is exp(-i vertical dz), for its real part."""
    if count_positive(kz_squared.real + 8.0 * kz_squared.imag):
        kz = upper_root(kz_squared) - vertical
        return cis(kz.real * dz) * decay(max(kz.imag, 0.0) * dz)
    # Far into the evanescent waves, kz is all but imaginary.
    rate = sqrt(0.0 - kz_squared.real)
    return lens * pair(1.0, kz_squared.imag * (0.5 * dz) / rate) * decay(max(rate - vertical.imag, 0.0) * dz)


def phase_shift(
    out: Field,
    spectrum: Field,
    second: Field,
    both: int,
    n: int,
    position: Indices,
    dk: float,
    other_k_squared: Reals,
    omega: Vectors,
    damping: float,
    slowness: Reals,
    has_thomsen: int,
    keep_vertical: int,
    dz: float,
    scale: float,
    column: Field,
    pitch: int,
) -> None:
    """out = scale exp(i kz dz) spectrum, with kz² = ((omega + i damping) slowness)² - k².

    With `has_thomsen`, epsilon and delta follow the slowness, and kz is theirs.
    Unless it is kept, the vertical delay exp(i omega slowness dz) is left out, for a thin lens to apply.
    Wavenumber m dk lies at `position[m]`. Evanescent waves decay. +k and -k share their factor,
    and with `both` so does a `second` spectrum, which is shifted in place.
    In 3-D, the column after the one that starts at `column` is fetched meanwhile.
    """
    k0 = omega[0] * slowness[0]
    vertical = k0 * np.float32(1 - keep_vertical)
    loss = damping * slowness[0]
    budget = k0 * k0 - (loss * loss + other_k_squared[0])
    lens = cis(vertical * -dz)
    complex_square = pair(k0, loss) * pair(k0, loss)
    complex_inverse = 1.0 / pair(k0, loss)
    complex_inverse *= complex_inverse
    for m in range(n // 2 + 1):
        prefetch(column + (2 * m * pitch + 1))
        prefetch(column + (2 * m * pitch + pitch + 1))
        k = np.float32(m) * dk
        kz_squared, loss_part = budget - k * k, k0 * (loss + loss)
        if has_thomsen and damping:
            sine_squared = complex_inverse * (k * k + other_k_squared[0])
            both_parts = upper_half(
                complex_square * complex_cosine_squared(sine_squared, slowness[1], slowness[2])
            )
            kz_squared, loss_part = both_parts.real, both_parts.imag
        elif has_thomsen:
            kz_squared = (
                k0
                * k0
                * cosine_squared(
                    complex_inverse.real * (k * k + other_k_squared[0]), slowness[1], slowness[2]
                )
            )
        if damping:
            complex_vertical = pair(vertical, loss * np.float32(1 - keep_vertical))
            factor = _damped_propagator(pair(kz_squared, loss_part), complex_vertical, lens, dz)
        elif count_positive(kz_squared):
            factor = _propagator(kz_squared, vertical, dz)
        else:
            factor = lens * decay(sqrt(0.0 - kz_squared) * dz)
        factor *= scale
        plus, minus = position[m], position[n - m]
        out[plus], out[minus] = spectrum[plus] * factor, spectrum[minus] * factor
        if both:
            second[plus], second[minus] = second[plus] * factor, second[minus] * factor
