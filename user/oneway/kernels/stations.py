"""Sources and receivers: the ways into a wavefield, and the way out."""

from __future__ import annotations

import numpy as np

from oneway.kernels.anisotropy import complex_cosine_squared, cosine_squared, upper_half
from oneway.kernels.elementary import cis, decay, upper_root
from oneway.kernels.lanes import (
    Complexes,
    ComplexLanes,
    Field,
    Indices,
    Lanes,
    Reals,
    Vectors,
    Words,
    count_positive,
    inline,
    pair,
    sqrt,
)

_FADING_COSINE = 0.5  # A source fades out from 60 degrees to the horizontal, where 1 / kz is singular.


@inline
def _obliquity(cosine: ComplexLanes) -> ComplexLanes:
    """1 / cosine, faded out towards the horizontal.

    For a complex frequency it is continued to first order. At its very edge, where it is not smooth, the real
    part alone gives the right damping of the waves that run along the surface. That leaves a faint tail among
    the evanescent waves, which `radiate` fades out.
    """
    fade, bounded = min(cosine.real * (1 / _FADING_COSINE), 1.0), max(cosine.real, _FADING_COSINE)
    slope = (3.0 - 4.0 * fade) / (bounded * bounded)
    return pair(fade * (3.0 - 2.0 * fade) / bounded, slope * cosine.imag * fade)


@inline
def _root_of_cosine(cosine: Lanes) -> Lanes:
    """Faded out over the last 15 degrees, where it is not smooth."""
    fade = min(cosine * 4.0, 1.0)
    return sqrt(cosine) * fade * (2.0 - fade)


def weigh_by_cosine(
    spectrum: Field,
    n: int,
    position: Indices,
    dk: float,
    other_k_squared: Reals,
    omega: Vectors,
    slowness: float,
    epsilon: float,
    delta: float,
    scale: float,
) -> None:
    """Multiply each plane wave by the root of its cosine. Evanescent waves go."""
    inverse_square = 1.0 / (omega[0] * omega[0] * (slowness * slowness))
    for m in range(n):
        k = np.float32(min(m, n - m)) * dk
        cosine = sqrt(max(cosine_squared((k * k + other_k_squared[0]) * inverse_square, epsilon, delta), 0.0))
        spectrum[position[m]] *= _root_of_cosine(cosine) * scale


def radiate(
    spectrum: Field,
    n: int,
    position: Indices,
    dk: float,
    other_k_squared: Reals,
    omega: Vectors,
    damping: float,
    flux: int,
    count: int,
    strengths: Field,
    rocks: Reals,
    heights: Reals,
    turns: Complexes,
    along_y: Complexes,
) -> None:
    """Add the conjugate of Green's function, i exp(i kz height) / (2 kz), of each source to a row of
    wavenumbers.

    `rocks` has each source's slowness, epsilon and delta. A source at x has exp(-i dk x) in `turns`, as the
    sum of two single-precision parts. With `flux`, i sqrt(cosine) stands for i / (2 kz).
    """
    for source in range(count):
        slowness, epsilon, delta = rocks[3 * source], rocks[3 * source + 1], rocks[3 * source + 2]
        k0 = pair(omega[0], damping) * slowness
        inverse_square = 1.0 / (k0 * k0)
        real_inverse_square, at_edge = (1.0 + 2.0 * epsilon) / (k0.real * k0.real), 2.0 * k0.imag / k0.real
        strength = strengths[source] * along_y[source] * (pair(0.0, 1.0) if flux else pair(0.0, 0.5) / k0)
        turn, shift = np.complex128(turns[2 * source]) + turns[2 * source + 1], np.complex128(1)
        for m in range(n // 2 + 1):
            k = np.float32(m) * dk
            sine_squared = (k * k + other_k_squared[0]) * inverse_square
            tail = min(2.0 - (k * k + other_k_squared[0]) * real_inverse_square, 1.0)
            if not count_positive(tail):
                break
            square = 1.0 - sine_squared
            if epsilon or delta:
                square = upper_half(complex_cosine_squared(sine_squared, epsilon, delta))
            cosine = upper_root(pair(square.real, min(square.imag, at_edge)))
            weight = pair(_root_of_cosine(cosine.real), 0.0) if flux else _obliquity(cosine)
            green = strength * weight * max(tail, 0.0)
            if heights[source]:
                phase = k0 * cosine * heights[source]
                green *= cis(phase.real) * decay(max(phase.imag, 0.0))
            if m == 0 or 2 * m == n:  # These stand for both signs.
                green *= 0.5
            spectrum[position[m]] += green * shift
            spectrum[position[n - m]] += green * shift.conjugate()
            shift *= turn


@inline
def _taps(out: Reals, sinc: Reals, density: float, reach: int, fraction: float) -> None:
    """The weights of the nodes 1 - reach to reach, for a point this far beyond node 0."""
    for tap in range(2 * reach):
        at = abs(np.float32(tap + 1 - reach) - fraction) * density
        entry = np.int32(at)
        out[tap] = sinc[entry] + (at - np.float32(entry)) * (sinc[entry + 1] - sinc[entry])


@inline
def _wrapped(index: int, n: int) -> int:
    while index < 0:
        index += n
    while index >= n:
        index -= n
    return index


def exchange(
    field: Field,
    plane: Words,
    traces: Field,
    count: int,
    places: Indices,
    details: Reals,
    omega: Vectors,
    sinc: Reals,
    densities: Reals,
    taps: Reals,
    transposed: int,
) -> None:
    """Spread each receiver's trace on the nodes around it. The transpose records it from them.

    `plane` is (height, width, pitch, the stencil's reach in y, and in x). A receiver has (trace, row,
    column) in `places`, and (fraction of a row, of a column, weight, delay) in `details`. `sinc` is a table
    with `densities` (y, x) entries to a node.
    """
    height, width, pitch, reach_y, reach_x = plane[0], plane[1], plane[2], plane[3], plane[4]
    along_y, along_x = taps, taps + 2 * reach_y
    for receiver in range(count):
        place, detail = places + 3 * receiver, details + 4 * receiver
        _taps(along_y, sinc, densities[0], reach_y, detail[0])
        _taps(along_x, sinc, densities[1], reach_x, detail[1])
        factor = cis(omega[0] * detail[3]) * detail[2]
        value = pair(0.0, 0.0) if transposed else traces[place[0]] * factor
        for j in range(2 * reach_y):
            if along_y[j] == 0:
                continue
            row = field + _wrapped(place[1] + j + 1 - reach_y, height) * pitch
            for i in range(2 * reach_x):
                weight = along_y[j] * along_x[i]
                if weight != 0:
                    column = _wrapped(place[2] + i + 1 - reach_x, width)
                    if transposed:
                        value += row[column] * weight
                    else:
                        row[column] += value * weight
        if transposed:
            traces[place[0]] += value * factor
