"""Implicit finite-difference terms: one tridiagonal solve each, by Thomas's algorithm.

D is the (1, -centre, 1) stencil, with zeros beyond the ends of a line. Both kernels apply a complex
symmetric matrix, so each is its own transpose.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from oneway.kernels import LANES
from oneway.kernels.elementary import times_i
from oneway.kernels.lanes import (
    Complexes,
    ComplexLanes,
    Field,
    Indices,
    Reals,
    Vectors,
    inline,
    load,
    pair,
    prefetch,
    sqrt,
    store,
)

_ONE, _TINY = np.float32(1), np.float32(1e-6)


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
def _store_parts(at: Reals, pitch: int, value: ComplexLanes) -> None:
    store(at, value.real)
    store(at + pitch, value.imag)


@inline
def _parts(at: Reals, pitch: int, row: int) -> ComplexLanes:
    return pair(at[row * pitch], at[(row + 1) * pitch])


def pade_coefficients(
    out: Reals,
    pitch: int,
    scratch: Reals,
    slowness: Reals,
    reference: Reals,
    reference_varies: int,
    points: Indices,
    origin: int,
    n: int,
    table: Complexes,
    intervals: int,
    side: float,
    spacing: float,
    divergence: float,
) -> None:
    """What `pade_term` needs at each point of a line, for all frequencies alike. Here lanes are points.

    The rows of `out` get the parts of g, of g² and of B (v/dx)², and D's centre; `scratch` has five more.
    v is the faster of the medium and the reference, and p <= 1 their ratio; `table` holds sqrt(A) and B
    over p. Only points faster (side = 1) or slower (side = -1) than the reference are corrected.
    `points` repeats its last entry for a vector's length.

    A centre of 2 makes g D g scatter even a vertical wave off a salt wall. (g[i-1] + g[i+1]) / g[i] makes
    it the divergence d/dx g² d/dx, which does not. Images are best `divergence` of the way between them.
    """
    g_real, g_imag, g_squared = out, out + pitch, out + 2 * pitch
    b_real, b_imag, centres = out + 4 * pitch, out + 5 * pitch, out + 6 * pitch
    media, backgrounds, entries, speeds = scratch, scratch + pitch, scratch + 2 * pitch, scratch + 3 * pitch
    roots = scratch + (4 * pitch + LANES)
    blocks = (n + LANES - 1) // LANES
    for i in range(blocks * LANES):
        at = origin + points[i]
        media[i], backgrounds[i] = slowness[at], reference[at * reference_varies]
    for block in range(blocks):
        i = block * LANES
        medium, background = load(media + i), load(backgrounds + i)
        low, high = min(medium, background), max(medium, background)
        inverse = 1.0 / (low * high)
        store(roots + i, sqrt(max((background - medium) * side, 0.0) * inverse) * (_ONE / spacing))
        store(entries + i, low * low * inverse * np.float32(intervals) + 0.5)
        store(speeds + i, high * inverse * (_ONE / spacing))
    for i in range(blocks * LANES):
        entry = table + 2 * int(entries[i])
        g_real[i], g_imag[i] = entry[0].real, entry[0].imag
        b_real[i], b_imag[i] = entry[1].real, entry[1].imag
    roots[-1], roots[blocks * LANES] = roots[0], roots[n - 1]
    for block in range(blocks):
        i = block * LANES
        root, speed = load(roots + i), load(speeds + i)
        bend = load(roots + (i - 1)) + load(roots + (i + 1)) - 2.0 * root
        store(centres + i, 2.0 + divergence * bend / (root + sqrt(speed * (_TINY / spacing))))
        g = pair(load(g_real + i), load(g_imag + i)) * root
        _store_parts(g_real + i, pitch, g)
        _store_parts(g_squared + i, pitch, g * g)
        _store_parts(b_real + i, pitch, pair(load(b_real + i), load(b_imag + i)) * (speed * speed))


@inline
def _pade_term(
    fields: tuple[Field, Field, bool],
    line: tuple[Indices, int, int],
    coefficients: Reals,
    pitch: int,
    omega: Any,
    pole_omega: Any,
    dz: float,
    beta: float,
    work: Field,
) -> None:
    """For real or complex omega. A second wavefield has the same matrix, and costs little more."""
    (field, second, both), (points, n, next_line) = fields, line
    centres, step, inverse_square = coefficients + 6 * pitch, dz / omega, 1.0 / (pole_omega * pole_omega)
    half_step, size = 0.5 * step, 3 if both else 2
    upper = partial = second_partial = pair(0.0, 0.0)
    for i in range(n):
        prefetch(field + (next_line + np.int64(points[i])))
        g, g_squared, b = (
            _parts(coefficients + i, pitch, 0),
            _parts(coefficients + i, pitch, 2),
            _parts(coefficients + i, pitch, 4),
        )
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
    omega has the imaginary part `pole_damping` beside B, and `damping` elsewhere.
    The line that starts `next_line` points on is fetched meanwhile, which hides the wait for memory.
    """
    fields, line = (field + origin, second + origin, both != 0), (points, n, next_line)
    if pole_damping:
        _pade_term(
            fields,
            line,
            coefficients,
            pitch,
            pair(omega[0], damping),
            pair(omega[0], pole_damping),
            dz,
            beta,
            work,
        )
    else:
        _pade_term(fields, line, coefficients, pitch, omega[0], omega[0], dz, beta, work)


def helmholtz_term(
    field: Field,
    n: int,
    slowness: Reals,
    factors: Field,
    reference: Reals,
    curvature: Field,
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
        ratio = slowness[i] / reference[0]
        inverse = 1.0 / (c + ratio * ratio)
        upper, partial = _eliminate(beta + curvature[0] * inverse, 2.0, field[i] * inverse, upper, partial)
        work[2 * i], work[2 * i + 1] = upper, partial

    after, here = pair(0.0, 0.0), partial
    for back in range(n):
        i = n - 1 - back
        before = work[2 * i - 1] - work[2 * i - 2] * here if i else pair(0.0, 0.0)
        field[i] = a * field[i] + b * (here + beta * ((before - here) + (after - here)))
        after, here = here, before
