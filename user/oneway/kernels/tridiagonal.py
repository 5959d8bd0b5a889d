"""Implicit finite-difference terms: one tridiagonal solve each, by Thomas's algorithm.

D is the (1, -centre, 1) stencil, with zeros beyond the ends of a line. Both kernels apply a complex
symmetric matrix, so each is its own transpose.
"""

from __future__ import annotations

import numpy as np

from oneway.kernels import LANES
from oneway.kernels.coefficients import ROWS
from oneway.kernels.elementary import power, times_i
from oneway.kernels.lanes import (
    ComplexLanes,
    Field,
    Indices,
    Reals,
    Vectors,
    inline,
    multiply_add,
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
def _coefficients_of(coefficients: Reals, i: int) -> Reals:
    return coefficients + (i + (i & -LANES) * (ROWS - 1))


@inline
def _parts(own: Reals, row: int) -> ComplexLanes:
    return pair(own[row * LANES], own[(row + 1) * LANES])


# The wavefields of a line: the first, the second, whether there is a second, and where their points lie.
Line = tuple[Field, Field, bool, Indices]
# The coefficients; dz / omega; beta; 1 / omega² for a positive and a negative B.
Matrix = tuple[Reals, ComplexLanes, float, ComplexLanes, ComplexLanes]
# A row that has been reduced to u[i] + upper u[next] = partial: `upper`, and each wavefield's `partial`.
Reduced = tuple[ComplexLanes, ComplexLanes, ComplexLanes]
Solutions = tuple[ComplexLanes, ComplexLanes]  # u at one point, for each wavefield.


@inline
def _store(work: Field, both: bool, i: int, row: Reduced) -> None:
    at = work + (3 if both else 2) * (i + 1)
    at[0], at[1] = row[0], row[1]
    if both:
        at[2] = row[2]


@inline
def _reduce(line: Line, matrix: Matrix, work: Field, next_line: int, i: int, previous: Reduced) -> Reduced:
    """Row i, less the row before it. Dividing it by t first keeps t out of the chain from row to row."""
    (field, second, both, points), (coefficients, step, beta, positive, negative) = line, matrix
    own, point = _coefficients_of(coefficients, i), np.int64(points[i])
    t = multiply_add(_parts(own, 4), positive if own[4 * LANES] >= 0 else negative, pair(beta, 0.0))
    inverse = 1.0 / multiply_add(_parts(own, 2), times_i(step) * -0.5, t)
    upper, scale = 1.0 / ((inverse - own[6 * LANES]) - previous[0]), _parts(own, 0) * inverse
    partial = second_partial = multiply_add(field[point], scale, 0.0 - previous[1]) * upper
    if both:
        second_partial = multiply_add(second[point], scale, 0.0 - previous[2]) * upper
    if next_line:
        prefetch(field + (next_line + point))
        if both:
            prefetch(second + (next_line + point))
    _store(work, both, i, (upper, partial, second_partial))
    return upper, partial, second_partial


@inline
def _substitute(work: Field, both: bool, i: int, inner: Solutions) -> Solutions:
    """u at point i, from u at its neighbour on the side of the middle."""
    at = work + (3 if both else 2) * (i + 1)
    first = multiply_add(0.0 - at[0], inner[0], at[1])
    return first, multiply_add(0.0 - at[0], inner[1], at[2]) if both else first


@inline
def _correct(line: Line, matrix: Matrix, lens: tuple[Field, bool], i: int, u: tuple[Solutions, ...]) -> None:
    """P += i (dz/omega) g D u at point i, from u there and on either side."""
    (field, second, both, points), (coefficients, step, _, _, _) = line, matrix
    own = _coefficients_of(coefficients, i)
    scale, centre = _parts(own, 0) * times_i(step), own[6 * LANES]
    value = multiply_add(u[0][0] + u[2][0] - u[1][0] * centre, scale, field[points[i]])
    field[points[i]] = value * lens[0][i] if lens[1] else value
    if both:
        value = multiply_add(u[0][1] + u[2][1] - u[1][1] * centre, scale, second[points[i]])
        second[points[i]] = value * lens[0][i] if lens[1] else value


@inline
def _solve(
    line: Line, matrix: Matrix, factors: tuple[Field, bool], n: int, work: Field, next_line: int
) -> None:
    """Each row's elimination waits for that of the row before.

    So it runs from both ends towards the middle, which gives the processor two chains to work on.
    """
    middle, last, zero = n // 2, n - 1, pair(0.0, 0.0)

    left = right = (zero, zero, zero)
    _store(work, line[2], -1, left)
    _store(work, line[2], n, right)
    for i in range(middle):
        left = _reduce(line, matrix, work, next_line, i, left)
        if last - i > middle:
            right = _reduce(line, matrix, work, next_line, last - i, right)
    from_both = left[0] + right[0], left[1] + right[1], left[2] + right[2]
    _, first_u, second_u = _reduce(line, matrix, work, next_line, middle, from_both)

    left_inner = right_inner = (first_u, second_u)
    left_u = _substitute(work, line[2], middle - 1, left_inner)
    right_u = _substitute(work, line[2], middle + 1, right_inner)
    _correct(line, matrix, factors, middle, (left_u, left_inner, right_u))
    for distance in range(1, middle + 1):
        outer = _substitute(work, line[2], middle - distance - 1, left_u)
        _correct(line, matrix, factors, middle - distance, (outer, left_u, left_inner))
        left_inner, left_u = left_u, outer
        if middle + distance <= last:
            outer = _substitute(work, line[2], middle + distance + 1, right_u)
            _correct(line, matrix, factors, middle + distance, (outer, right_u, right_inner))
            right_inner, right_u = right_u, outer


def pade_term(
    field: Field,
    second: Field,
    both: int,
    points: Indices,
    origin: int,
    n: int,
    coefficients: Reals,
    omega: Vectors,
    damping: float,
    pole_damping: float,
    most_damping: float,
    dz: float,
    beta: float,
    work: Field,
    next_line: int,
    lens: Field,
    has_lens: int,
) -> None:
    """One Crank-Nicolson step of kz += -(omega/v)(1 - p) A X² / (1 - B X²) along a line:

        g = sqrt(A (1 - p) v) / dx        t = beta + B v² / (omega dx)² - i (dz/2) g² / omega
        solve (1 + t D) u = g P           P += i (dz/omega) g D u

    With g on both sides this is a contraction for real A >= 0 and Im B <= 0, for any v(x) and centre.
    Point i of the line is `origin + points[i]`. With `both`, a `second` wavefield takes the same step.
    omega has the imaginary part `pole_damping` beside B, and `damping` elsewhere, but at most `most_damping`
    times its real part. A negative B would put the pole among those complex frequencies and amplify them, so
    it is divided by omega |omega|, not by omega².
    The line that starts `next_line` points on is fetched meanwhile, which hides the wait for memory.
    With `has_lens`, the result is multiplied by `lens`, which saves a pass over the line.
    """
    most = omega[0] * most_damping
    own, pole = pair(omega[0], min(most, damping)), pair(omega[0], min(most, pole_damping))
    inverse = 1.0 / pole  # Squared first, a radar's frequency would overflow in the division.
    matrix = coefficients, dz / own, beta, inverse * inverse, (sqrt(power(own)) / power(pole)) / own
    # Naming the commonest cases lets the compiler take their tests out of the loops.
    if both and has_lens:
        _solve((field + origin, second + origin, True, points), matrix, (lens, True), n, work, 0)
    elif both:
        _solve((field + origin, second + origin, True, points), matrix, (lens, False), n, work, next_line)
    else:
        _solve((field + origin, field, False, points), matrix, (lens, has_lens != 0), n, work, next_line)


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
