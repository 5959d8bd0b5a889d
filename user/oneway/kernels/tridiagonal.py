"""Implicit finite-difference terms: one tridiagonal solve each, by Thomas's algorithm.

D is the (1, -centre, 1) stencil, with zeros beyond the ends of a line. Both kernels apply a complex
symmetric matrix, so each is its own transpose.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from oneway.kernels.elementary import power, times_i
from oneway.kernels.lanes import (
    ComplexLanes,
    Field,
    Indices,
    Reals,
    Vectors,
    inline,
    pair,
    prefetch,
    sqrt,
)


@inline
def _eliminate(
    t: ComplexLanes, centre: float, right: ComplexLanes, upper: ComplexLanes, partial: ComplexLanes
) -> tuple[ComplexLanes, ComplexLanes]:
    """One row of (1 + t D) u = right, reduced to u[i] + upper u[i+1] = partial."""
    # Dividing the row by t first costs nothing, and keeps t out of the chain from row to row.
    inverse = 1.0 / t
    pivot = 1.0 / ((inverse - centre) - upper)
    return pivot, (right * inverse - partial) * pivot


@inline
def _parts(at: Reals, pitch: int, row: int) -> ComplexLanes:
    return pair(at[row * pitch], at[(row + 1) * pitch])


@inline
def _pade_term(
    fields: tuple[Field, Field, bool],
    line: tuple[Indices, int, int],
    coefficients: Reals,
    pitch: int,
    omega: Any,
    pole_factors: tuple[Any, Any],
    dz: float,
    beta: float,
    work: Field,
) -> None:
    """For real or complex omega. A second wavefield has the same matrix, and costs little more."""
    (field, second, both), (points, n, next_line) = fields, line
    centres, step = coefficients + 6 * pitch, dz / omega
    half_step, size = 0.5 * step, 3 if both else 2
    upper = partial = second_partial = pair(0.0, 0.0)
    for i in range(n):
        prefetch(field + (next_line + np.int64(points[i])))
        g, g_squared, b = (
            _parts(coefficients + i, pitch, 0),
            _parts(coefficients + i, pitch, 2),
            _parts(coefficients + i, pitch, 4),
        )
        inverse_square = pole_factors[0] if coefficients[4 * pitch + i] >= 0 else pole_factors[1]
        inverse = 1.0 / (beta + b * inverse_square - times_i(half_step * g_squared))
        upper, scale = 1.0 / ((inverse - centres[i]) - upper), g * inverse
        partial = (field[points[i]] * scale - partial) * upper
        work[size * i], work[size * i + 1] = upper, partial
        if both:
            prefetch(second + (next_line + np.int64(points[i])))
            work[size * i + 2] = second_partial = (second[points[i]] * scale - second_partial) * upper

    after = second_after = pair(0.0, 0.0)
    here, second_here = partial, second_partial
    for back in range(n):
        i = n - 1 - back
        earlier, scale = work + size * (i - 1), times_i(_parts(coefficients + i, pitch, 0) * step)
        before = earlier[1] - earlier[0] * here if i else pair(0.0, 0.0)
        field[points[i]] += (before + after - here * centres[i]) * scale
        after, here = here, before
        if both:
            before = earlier[2] - earlier[0] * second_here if i else pair(0.0, 0.0)
            second[points[i]] += (before + second_after - second_here * centres[i]) * scale
            second_after, second_here = second_here, before


def pade_term(
    field: Field,
    second: Field,
    both: int,
    points: Indices,
    origin: int,
    n: int,
    coefficients: Reals,
    pitch: int,
    omega: Vectors,
    damping: float,
    pole_damping: float,
    dz: float,
    beta: float,
    work: Field,
    next_line: int,
) -> None:
    """One Crank-Nicolson step of kz += -(omega/v)(1 - p) A X² / (1 - B X²) along a line:

        g = sqrt(A (1 - p) v) / dx        t = beta + B v² / (omega dx)² - i (dz/2) g² / omega
        solve (1 + t D) u = g P           P += i (dz/omega) g D u

    With g on both sides this is a contraction for real A >= 0 and Im B <= 0, for any v(x) and centre.
    Point i of the line is `origin + points[i]`. With `both`, a `second` wavefield takes the same step.
    omega has the imaginary part `pole_damping` beside B, and `damping` elsewhere. A negative B would put the
    pole among those complex frequencies and amplify them, so it is divided by omega |omega|, not by omega².
    The line that starts `next_line` points on is fetched meanwhile, which hides the wait for memory.
    """
    fields, line = (field + origin, second + origin, both != 0), (points, n, next_line)
    if pole_damping:
        own, pole = pair(omega[0], damping), pair(omega[0], pole_damping)
        inverse = 1.0 / pole  # Squared first, a radar's frequency would overflow in the division.
        factors = inverse * inverse, (sqrt(power(own)) / power(pole)) / own
        _pade_term(fields, line, coefficients, pitch, own, factors, dz, beta, work)
    else:
        factor = 1.0 / (omega[0] * omega[0])
        _pade_term(fields, line, coefficients, pitch, omega[0], (factor, factor), dz, beta, work)


def helmholtz_term(
    field: Field,
    n: int,
    slowness: Reals,
    squeeze: Reals,
    factors: Field,
    reference: Reals,
    curvature: Field,
    beta: float,
    work: Field,
) -> None:
    """P <- a P + b (c + H)⁻¹ P for (a, b, c) in `factors`, where

        H = (slowness / reference)² + curvature (1 / squeeze) D / (1 + beta D) (1 / squeeze).

    `squeeze` is 1 in isotropic rock. Writing (c + H)⁻¹ P as squeeze (1 + beta D) u leaves a tridiagonal
    system for u.
    """
    a, b, c = factors[0], factors[1], factors[2]
    upper = partial = pair(0.0, 0.0)
    for i in range(n):
        ratio = slowness[i] / reference[0]
        inverse = 1.0 / ((c + ratio * ratio) * (squeeze[i] * squeeze[i]))
        upper, partial = _eliminate(
            beta + curvature[0] * inverse, 2.0, field[i] * inverse * squeeze[i], upper, partial
        )
        work[2 * i], work[2 * i + 1] = upper, partial

    after, here = pair(0.0, 0.0), partial
    for back in range(n):
        i = n - 1 - back
        before = work[2 * i - 1] - work[2 * i - 2] * here if i else pair(0.0, 0.0)
        field[i] = a * field[i] + b * (here + beta * ((before - here) + (after - here))) * squeeze[i]
        after, here = here, before
