"""The Padé term of `methods/changed.py`, and the derivatives of that correction for the slowness.

The term leads from a reference velocity r to the velocity v. With n = 1 + 2 delta, it adds

    -(size k² / omega) / (1 - pole k² / omega²)        size = n (v - r) / 2        pole = f (v² + v r + r²)

to kz. f = 0.29 (1 + 2 epsilon) + (epsilon - delta) / 2 is fitted to the change of kz, for dips up to 65°.
"""

from __future__ import annotations

import numpy as np

from oneway.kernels import LANES
from oneway.kernels.coefficients import ROWS
from oneway.kernels.lanes import Field, Indices, Reals, Vectors, inline, lane_sum, load, pair, sqrt, store

# As shares of the planned velocity: the reference, and the least velocity that the term follows.
_REFERENCE, _LEAST = np.float32(0.7), np.float32(0.72)
# f over 1 + 2 epsilon: in an elliptical medium, and the most that keeps the pole among the evanescent waves.
_POLE, _MOST_POLE = np.float32(0.29), np.float32(0.38)
_ONE, _TWO, _HALF = np.float32(1), np.float32(2), np.float32(1 / 2)


@inline
def _factors(epsilon: Reals, delta: Reals, is_vti: int, at: int) -> tuple[np.float32, np.float32]:
    """n / 2 and f."""
    if not is_vti:
        return _HALF, _POLE
    stretch = _ONE + _TWO * epsilon[at]
    return _HALF + delta[at], min(_POLE * stretch + _HALF * (epsilon[at] - delta[at]), _MOST_POLE * stretch)


def term_coefficients(
    out: Reals,
    slowness: Reals,
    planned: Reals,
    epsilon: Reals,
    delta: Reals,
    is_vti: int,
    points: Indices,
    origin: int,
    n: int,
    spacing: float,
) -> None:
    """Fill `out` for `tridiagonal.pade_term`. `points` repeats its last entry for a vector's length."""
    for block in range((n + LANES - 1) // LANES):
        rows = out + block * ROWS * LANES
        for lane in range(LANES):
            at = origin + points[block * LANES + lane]
            rows[lane], rows[6 * LANES + lane] = slowness[at], planned[at]
            rows[2 * LANES + lane], rows[4 * LANES + lane] = _factors(epsilon, delta, is_vti, at)
        old = (_ONE / spacing) / load(rows + 6 * LANES)
        speed, reference = max((_ONE / spacing) / load(rows), old * _LEAST), old * _REFERENCE
        size = load(rows + 2 * LANES) * (speed - reference) * (_ONE / spacing)
        pole = load(rows + 4 * LANES) * (speed * (speed + reference) + reference * reference)
        store(rows, sqrt(size))
        store(rows + 2 * LANES, size)
        store(rows + 4 * LANES, pole)
        store(rows + 6 * LANES, 2.0)
        for imaginary in range(1, 6, 2):
            store(rows + imaginary * LANES, 0.0)


def term_sensitivity(
    gradient: Reals,
    before: Field,
    after: Field,
    adjoint: Field,
    stepped_adjoint: Field,
    slowness: Reals,
    planned: Reals,
    epsilon: Reals,
    delta: Reals,
    is_vti: int,
    n: int,
    omega: Vectors,
    dz: float,
) -> None:
    """Add the derivative of Re a T P, where the term T takes P `before` to P' `after`, and a to a'.

    The solutions of both tridiagonal systems follow from P' - P and a' - a, which leaves

        (a' P' - a P) d size / (2 size) + i (a' - a) (P' - P) d pole / (omega dz size).
    """
    inverse = 1.0 / (omega[0] * dz)
    for i in range(n):
        speed, old = _ONE / slowness[i], _ONE / planned[i]
        if speed > old * _LEAST:
            half, pole = _factors(epsilon, delta, is_vti, i)
            reference = old * _REFERENCE
            change, adjoint_change = after[i] - before[i], stepped_adjoint[i] - adjoint[i]
            of_size = (stepped_adjoint[i] * change + adjoint_change * before[i]).real * _HALF
            of_pole = (adjoint_change * change).imag * inverse * (pole / half * (_TWO * speed + reference))
            gradient[i] += lane_sum(of_pole - of_size) * (speed / (speed - reference) * speed)


def lens_sensitivity(
    gradient: Reals, field: Field, adjoint: Field, n: int, omega: Vectors, damping: float, dz: float
) -> None:
    """Add the derivative of a thin lens. The product of the two fields is the same on either side of it."""
    slope = pair(-damping * dz, omega[0] * dz)
    for i in range(n):
        gradient[i] += lane_sum((slope * (field[i] * adjoint[i])).real)
