"""Implicit finite-difference terms: one tridiagonal solve each, by Thomas's algorithm.

D is the (1, -centre, 1) stencil, with zeros beyond the ends of a line. Both kernels apply a complex
symmetric matrix, so each is its own transpose.
"""

from __future__ import annotations

import numpy as np

from oneway.kernels.elementary import times_i
from oneway.kernels.lanes import (
    Complexes,
    ComplexLanes,
    Field,
    Indices,
    Reals,
    Vectors,
    inline,
    pair,
    prefetch,
)

_ONE, _TWO, _HALF, _TINY = np.float32(1), np.float32(2), np.float32(0.5), np.float32(1e-3)
_DIVERGENCE = np.float32(0.85)
_LOOK_AHEAD = 12


@inline
def _eliminate(
    t: ComplexLanes, centre: float, right: ComplexLanes, upper: ComplexLanes, partial: ComplexLanes
) -> tuple[ComplexLanes, ComplexLanes]:
    """One row of (1 + t D) u = right, reduced to u[i] + upper u[i+1] = partial."""
    pivot = 1.0 / ((1.0 - centre * t) - t * upper)
    return t * pivot, (right - t * partial) * pivot


@inline
def _contrast(slowness: Reals, reference: Reals, varies: int, at: int, side: float) -> tuple[float, ...]:
    """sqrt((1 - p) v), p and v at one point."""
    medium, background = slowness[at], reference[at * varies]
    low, high = min(medium, background), max(medium, background)
    inverse = _ONE / (low * high)
    return (
        np.sqrt(max(side * (background - medium), np.float32(0)) * inverse),
        low * low * inverse,
        high * inverse,
    )


def pade_term(
    field: Field,
    slowness: Reals,
    reference: Reals,
    reference_varies: int,
    points: Indices,
    origin: int,
    n: int,
    table: Complexes,
    intervals: int,
    side: float,
    omega: Vectors,
    dz: float,
    spacing: float,
    beta: float,
    work: Field,
    couplings: Complexes,
) -> None:
    """One Crank-Nicolson step of kz += -(omega/v)(1 - p) A X² / (1 - B X²) along a line:

        g = sqrt(A (1 - p) v) / dx        t = beta + B v² / (omega dx)² - i (dz/2) g² / omega
        solve (1 + t D) u = g P           P += i (dz/omega) g D u

    With g on both sides this is a contraction for real A >= 0 and Im B <= 0, whatever v(x) is,
    and for any real centre of D. A centre of 2 makes g D g scatter even a vertical wave off a salt wall.
    (g[i-1] + g[i+1]) / g[i] makes it the divergence d/dx g² d/dx, which does not. Images are best
    _DIVERGENCE of the way from the first to the second.

    v is the faster of the medium and the reference, and p <= 1 their ratio; `table` holds sqrt(A) and B
    over p. Only points faster (side = 1) or slower (side = -1) than the reference are corrected.
    Point i of the line is `origin + points[i]`; `points` has a dozen spare entries, to look ahead.
    """
    field, slowness, reference = field + origin, slowness + origin, reference + origin * reference_varies
    step = dz / omega[0]
    inverse_square = 1.0 / (omega[0] * omega[0] * (spacing * spacing))
    half_step, per_length = 0.5 * step, _ONE / spacing
    upper = partial = pair(0.0, 0.0)
    ahead = _contrast(slowness, reference, reference_varies, points[0], side)
    behind, tiny = ahead[0], _TINY * np.sqrt(ahead[2])
    for i in range(n):
        at, (root, ratio, velocity) = np.int64(points[i]), ahead
        prefetch(field + np.int64(points[i + _LOOK_AHEAD]))
        ahead = _contrast(slowness, reference, reference_varies, points[i + 1], side)
        centre = _TWO + _DIVERGENCE * (behind + ahead[0] - _TWO * root) / (root + tiny)
        node, size, square = (
            2 * np.int32(ratio * np.float32(intervals) + _HALF),
            root * per_length,
            velocity * velocity,
        )
        a, b = table[node], table[node + 1]
        g = np.complex64(complex(a.real * size, a.imag * size))
        t = beta + pair(b.real * square, b.imag * square) * inverse_square - times_i(half_step * (g * g))
        upper, partial = _eliminate(t, centre, field[at] * g, upper, partial)
        work[2 * i], work[2 * i + 1], couplings[2 * i], couplings[2 * i + 1] = upper, partial, g, centre
        behind = root

    after, here = pair(0.0, 0.0), partial
    for back in range(n):
        i = n - 1 - back
        before = work[2 * i - 1] - work[2 * i - 2] * here if i else pair(0.0, 0.0)
        field[points[i]] += (
            times_i(before + after - here * couplings[2 * i + 1].real) * couplings[2 * i] * step
        )
        after, here = here, before


def helmholtz_term(
    field: Field,
    n: int,
    slowness: Reals,
    factors: Field,
    reference: float,
    curvature: Vectors,
    beta: float,
    work: Field,
) -> None:
    """P <- a P + b (c + H)⁻¹ P for (a, b, c) in `factors`, where

        H = (slowness / reference)² + curvature D / (1 + beta D).

    Writing (c + H)⁻¹ P as (1 + beta D) u leaves a tridiagonal system for u.
    """
    a, b, c = factors[0], factors[1], factors[2]
    upper = partial = pair(0.0, 0.0)
    for i in range(n):
        ratio = slowness[i] / reference
        inverse = 1.0 / (c + ratio * ratio)
        upper, partial = _eliminate(beta + curvature[0] * inverse, 2.0, field[i] * inverse, upper, partial)
        work[2 * i], work[2 * i + 1] = upper, partial

    after, here = pair(0.0, 0.0), partial
    for back in range(n):
        i = n - 1 - back
        before = work[2 * i - 1] - work[2 * i - 2] * here if i else pair(0.0, 0.0)
        field[i] = a * field[i] + b * (here + beta * ((before - here) + (after - here)))
        after, here = here, before
