"""Sources and receivers: the ways into a wavefield, the way out, and how soon their waves arrive."""

from __future__ import annotations

from typing import Any

import numpy as np

from oneway.kernels import LANES
from oneway.kernels.elementary import cis, decay, power, times_i, upper_root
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
    load,
    pair,
    sqrt,
    store,
)
from oneway.kernels.media.anisotropy import complex_cosine_squared, cosine_squared, upper_half

_FADING_COSINE = 0.5  # A source fades out from 60 degrees to the horizontal, where 1 / kz is singular.


@inline
def _obliquity(cosine: ComplexLanes, is_of_0_3: int) -> ComplexLanes:
    """1 / cosine, faded out towards the horizontal.

    At that edge the weight is the real part of a root: half of it is a wave that runs along the surface, and
    half a precursor of that wave. The real part of a complex cosine damps both. That is right for the first,
    and the precursor is corrected to first order, with a root of twice the damping so that it still dies out.
    This leaves a faint tail among the evanescent waves, which `radiate` fades out.
    """
    fade, bounded = min(cosine.real * (1 / _FADING_COSINE), 1.0), max(cosine.real, _FADING_COSINE)
    weight, slope = fade * (3.0 - 2.0 * fade) / bounded, (3.0 - 4.0 * fade) / (bounded * bounded)
    if is_of_0_3:
        return pair(weight, slope * cosine.imag * fade)
    square = cosine * cosine
    root = upper_root(pair(square.real, 2.0 * max(square.imag, 0.0)))
    return times_i(root) * (0.5 * square.imag * slope / (power(root) + 1e-12)) + weight


@inline
def _root_of_cosine(cosine: Lanes) -> Lanes:
    """Faded out over the last 15 degrees, where it is not smooth."""
    fade = min(cosine * 4.0, 1.0)
    return sqrt(cosine) * fade * (2.0 - fade)


@inline
def _tangent_over_sine(sine_squared: Lanes, cosine: Lanes, epsilon: float, delta: float) -> Lanes:
    """The ray's slope, -dkz/dk, over k v / omega. It fades out over the last 15 degrees."""
    fade = min(cosine * 4.0, 1.0)
    pole = 1.0 - min(sine_squared, 1.0 / (1.0 + 2.0 * epsilon)) * (2.0 * (epsilon - delta))
    return fade * fade * (1.0 + 2.0 * delta) / (max(cosine, 1e-6) * pole * pole)


@inline
def _ghost_power(vertical_phase: Lanes) -> Lanes:
    """Of a station and its ghost, for a wave that turns by this phase between it and the free surface."""
    return 2.0 - 2.0 * cis(2.0 * vertical_phase).real


def weigh_waves(
    spectrum: Field,
    n: int,
    position: Indices,
    dk: float,
    other_k: Reals,
    omega: Vectors,
    slowness: float,
    epsilon: float,
    delta: float,
    flux: int,
    level: float,
    slope_y: float,
    slope_x: float,
    ghost_depth: float,
    floor: float,
    scale: float,
) -> None:
    """Multiply each plane wave by `level` less its ray's slope along (`slope_y`, `slope_x`).

    With `flux` it is also multiplied by the root of its cosine. With `ghost_depth` it is divided by
    `floor` plus the power of a station that deep under a free surface, and its ghost.
    """
    inverse = 1.0 / (omega[0] * slowness)
    for m in range(n):
        k = np.float32(m if 2 * m < n else m - n) * dk
        sine_squared = (inverse * k) * (inverse * k) + (inverse * other_k[0]) * (inverse * other_k[0])
        cosine = sqrt(max(cosine_squared(sine_squared, epsilon, delta), 0.0))
        along = inverse * (slope_x * k + slope_y * other_k[0])
        weight = (level - along * _tangent_over_sine(sine_squared, cosine, epsilon, delta)) * scale
        if flux:
            weight *= _root_of_cosine(cosine)
        if ghost_depth:
            ghosted = _ghost_power(omega[0] * cosine * (slowness * ghost_depth))
            weight *= min(cosine * 4.0, 1.0) / (ghosted + floor)
        spectrum[position[m]] *= weight


def radiate(
    spectrum: Field,
    n: int,
    position: Indices,
    dk: float,
    other_k: Reals,
    omega: Vectors,
    damping: float,
    flux: int,
    is_of_0_3: int,
    ghost_depth: float,
    floor: float,
    count: int,
    strengths: Field,
    rocks: Reals,
    heights: Reals,
    slopes: Reals,
    turns: Complexes,
    along_y: Complexes,
) -> None:
    """Add the conjugate of Green's function, i exp(i kz height) / (2 kz), of each source to a row of
    wavenumbers.

    `rocks` has each source's slowness, epsilon and delta. A source at x has exp(-i dk x) in `turns`, as the
    sum of two single-precision parts. With `flux`, i sqrt(cosine) stands for i / (2 kz). A source on a
    surface with `slopes` (dz/dy, dz/dx) weighs each wave by its flux through that surface. `ghost_depth` and
    `floor` are as for `weigh_waves`.
    """
    for source in range(count):
        slowness, epsilon, delta = rocks[3 * source], rocks[3 * source + 1], rocks[3 * source + 2]
        k0 = pair(omega[0], damping) * slowness
        inverse_square = (1.0 / k0) * (1.0 / k0)
        slope_y, slope_x = slopes[2 * source], slopes[2 * source + 1]
        real_inverse_square, at_edge = (1.0 + 2.0 * epsilon) / (k0.real * k0.real), 2.0 * k0.imag / k0.real
        strength = strengths[source] * along_y[source] * (pair(0.0, 1.0) if flux else pair(0.0, 0.5) / k0)
        turn, shift = np.complex128(turns[2 * source]) + turns[2 * source + 1], np.complex128(1)
        for m in range(n // 2 + 1):
            k = np.float32(m) * dk
            k_squared = k * k + other_k[0] * other_k[0]
            sine_squared = k_squared * inverse_square
            tail = min(2.0 - k_squared * real_inverse_square, 1.0)
            if not count_positive(tail):
                break
            square = 1.0 - sine_squared
            if epsilon or delta:
                square = upper_half(complex_cosine_squared(sine_squared, epsilon, delta))
            cosine = upper_root(pair(square.real, min(square.imag, at_edge)))
            weight = pair(_root_of_cosine(cosine.real), 0.0) if flux else _obliquity(cosine, is_of_0_3)
            green = strength * weight * max(tail, 0.0)
            if ghost_depth:
                green *= 1.0 / (_ghost_power(k0.real * cosine.real * ghost_depth) + floor)
            if heights[source]:
                phase = k0 * cosine * heights[source]
                green *= cis(phase.real) * decay(max(phase.imag, 0.0))
            if m == 0 or 2 * m == n:  # These stand for both signs.
                green *= 0.5
            forwards = backwards = green
            if slope_y or slope_x:
                ray = _tangent_over_sine(sine_squared.real, cosine.real, epsilon, delta) / k0.real
                forwards = green * (1.0 - ray * (slope_y * other_k[0] + slope_x * k))
                backwards = green * (1.0 - ray * (slope_y * other_k[0] - slope_x * k))
            spectrum[position[m]] += forwards * shift
            spectrum[position[n - m]] += backwards * shift.conjugate()
            shift *= turn


@inline
def _sinc(table: Reals, last: int, distance: float) -> float:
    """`distance` is in entries of the table, which is zero from its entry `last` on."""
    at: Any = min(abs(distance), np.float32(last))
    entry = np.int32(at)
    return table[entry] + (at - np.float32(entry)) * (table[entry + 1] - table[entry])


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
    last: int,
    transposed: int,
) -> None:
    """Spread each receiver's trace on the nodes around it. The transpose records it from them.

    `plane` is (height, width, pitch). A receiver has (trace, row, column, reach in y, in x) in `places`.
    In `details` it has (fraction of a row, of a column, weight, delay), and then the matrix that takes a
    distance (y, x) in nodes to two distances in entries of the table `sinc`.
    """
    height, width, pitch = plane[0], plane[1], plane[2]
    for receiver in range(count):
        place, detail = places + 5 * receiver, details + 8 * receiver
        factor = cis(omega[0] * detail[3]) * detail[2]
        value = pair(0.0, 0.0) if transposed else traces[place[0]] * factor
        for j in range(1 - place[3], place[3] + 1):
            y = np.float32(j) - detail[0]
            if detail[5] == 0 and _sinc(sinc, last, detail[4] * y) == 0:
                continue
            row = field + _wrapped(place[1] + j, height) * pitch
            for i in range(1 - place[4], place[4] + 1):
                x = np.float32(i) - detail[1]
                weight = _sinc(sinc, last, detail[4] * y + detail[5] * x)
                weight *= _sinc(sinc, last, detail[6] * y + detail[7] * x)
                if weight != 0:
                    column = _wrapped(place[2] + i, width)
                    if transposed:
                        value += row[column] * weight
                    else:
                        row[column] += value * weight
        if transposed:
            traces[place[0]] += value * factor


def least_times(times: Reals, given: Reals, sums: Reals, n: int, reach: int, costs: Reals) -> None:
    """Lower n `times` to those of straight paths through one slab, from the `given` times on its other side.

    `sums` are the slab's slownesses, summed along it. A path that goes k columns sideways takes `costs[k]`
    times the sum over the columns that it meets.
    """
    for k in range(min(reach + 1, n)):
        _lower(times, given + k, sums, sums + (k + 1), n - k, costs[k])
        _lower(times + k, given, sums, sums + (k + 1), n - k, costs[k])


@inline
def _lower(times: Reals, given: Reals, starts: Reals, ends: Reals, n: int, cost: float) -> None:
    whole = n // LANES * LANES
    for i in range(0, whole, LANES):
        store(times + i, min(load(times + i), load(given + i) + (load(ends + i) - load(starts + i)) * cost))
    for i in range(whole, n):
        times[i] = min(times[i], given[i] + (ends[i] - starts[i]) * cost)
