"""Constant-Q loss and dispersion in one layer. `methods/losses.py` derives them.

A point's delay is its vertical time through the layer, times gamma. Its `above` is the sum of those delays
down to it, on the path that loses most. `logarithm` is ln(omega / omega at which the velocity holds).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from oneway.kernels.elementary import times_i
from oneway.kernels.lanes import (
    ComplexLanes,
    Field,
    Indices,
    Lanes,
    Reals,
    Vectors,
    Words,
    broadcast,
    inline,
    multiply_add,
    pair,
)

_QUARTER_TURN = np.pi / 2
_EASING = 0.15  # Of the greatest gain. A sharper end to the restoring would ring in time.


@inline
def _until(lost: Lanes, limit: float) -> Lanes:
    """1 while less than `limit` is lost, and 0 afterwards. Its integral is that limit."""
    return min(max((limit - lost) * (0.5 / (_EASING * limit)) + 0.5, 0.0), 1.0)


@inline
def _small_exponential(z: ComplexLanes) -> ComplexLanes:
    return multiply_add(z, multiply_add(z * 0.5, z * (1 / 3) + 1.0, pair(1.0, 0.0)), pair(1.0, 0.0))


@inline
def _exponents(
    i_omega: ComplexLanes, logarithm: ComplexLanes, sign: Lanes
) -> tuple[ComplexLanes, ComplexLanes]:
    """Over the delay, the exponent is the first plus gamma times the second."""
    turned = logarithm - pair(0.0, sign * _QUARTER_TURN)
    return 0.0 - i_omega * turned, i_omega * (turned * turned + _QUARTER_TURN**2) * 0.5


def vertical(
    field: Field,
    second: Field,
    both: int,
    n: int,
    slowness: Reals,
    dz: float,
    gamma: Reals,
    above: Reals,
    omega: Vectors,
    damping: float,
    logarithm: Field,
    most_gain: float,
    highest: Reals,
) -> None:
    """What a vertical wave loses and is delayed by. With a `most_gain`, in nepers, the loss is restored.

    Up to some `above`, even the block's `highest` angular frequency gets all of it back.
    """
    i_omega, factor, last = pair(-damping, omega[0]), pair(1.0, 0.0), (np.float32(0), np.float32(0))
    usual = _exponents(i_omega, logarithm[0], broadcast(-1.0 if most_gain else 1.0))
    whole = (1 - _EASING) * most_gain / (highest[0] * _QUARTER_TURN) if most_gain else np.inf
    for i in range(n):
        delay = gamma[i] * slowness[i] * dz
        if delay == 0:
            continue
        if delay != last[0] or (most_gain and above[i] != last[1]):
            first, second_order = usual
            if above[i] > whole:
                share = _until(omega[0] * (above[i] * np.float32(_QUARTER_TURN)), most_gain)
                first, second_order = _exponents(i_omega, logarithm[0], 0.0 - share)
            factor, last = _small_exponential((first + second_order * gamma[i]) * delay), (delay, above[i])
        field[i] *= factor
        if both:
            second[i] *= factor


def gathered(
    root: Reals,
    speed_squared: Reals,
    n: int,
    is_turn: Indices,
    sums: Reals,
    between: Words,
    row_start: Indices,
    columns: Indices,
    slowness: Reals,
    epsilon: Reals,
    delta: Reals,
    has_thomsen: int,
) -> None:
    """One row of what `oblique` needs. The delays that it gathers lie `between` two layers of their `sums`.

    In VTI the speed is the horizontal one, and the size of the term is fitted at 40 degrees.
    """
    if not is_turn[0]:
        return
    top, bottom, one = sums + (between[0] + row_start[0]), sums + (between[1] + row_start[0]), np.float32(1)
    for i in range(n):
        delay, square = bottom[columns[i]] - top[columns[i]], one / (slowness[i] * slowness[i])
        speed_squared[i] = square * (one + epsilon[i] + epsilon[i]) if has_thomsen else square
        if has_thomsen:
            delay *= one + np.float32(1.6) * epsilon[i] + np.float32(0.4) * delta[i]
        root[i] = np.sqrt(max(delay, np.float32(0)) * square)


def oblique(
    field: Field,
    second: Field,
    both: int,
    points: Indices,
    origin: int,
    n: int,
    is_turn: Indices,
    root: Reals,
    speed_squared: Reals,
    above: Reals,
    omega: Vectors,
    damping: float,
    logarithm: Field,
    most_gain: float,
    pole: Reals,
    weight: float,
    spacing: float,
    beta: float,
    work: Field,
) -> None:
    """What an oblique wave loses beyond that, by one Crank-Nicolson step along a line:

        t = beta + pole v² / (omega dx)² - f root² / 2      solve (1 + t D) u = root P      P += f root D u

    Here f = i weight (logarithm - i sign pi/2) / (2 omega dx²), and root² is the delay times v². The matrix
    is symmetric unless a `most_gain` makes the sign differ along the line.
    """
    if not is_turn[0]:
        return
    inverse = 1.0 / (pair(omega[0], damping) * spacing)
    curvature, scale = pair(pole[0], pole[1]) * inverse * inverse, times_i(inverse) * (0.5 * weight / spacing)
    upper = partial = second_partial = pair(0.0, 0.0)
    for i in range(n):
        at = origin + points[i]
        sign: Any = broadcast(1.0)
        if most_gain:
            # The oblique part may double the gain. So from half the limit on, it is given back.
            lost = omega[0] * (above[at] * np.float32(_QUARTER_TURN))
            sign = _until(lost, most_gain) - 2.0 * _until(lost, 0.5 * most_gain)
        f = scale * (logarithm[0] - pair(0.0, sign * _QUARTER_TURN)) * root[at]
        over_t = 1.0 / (beta + curvature * speed_squared[at] - f * (np.float32(0.5) * root[at]))
        upper, right = 1.0 / ((over_t - 2.0) - upper), over_t * root[at]
        partial = multiply_add(field[at], right, 0.0 - partial) * upper
        work[4 * i], work[4 * i + 1], work[4 * i + 2] = upper, f, partial
        if both:
            work[4 * i + 3] = second_partial = multiply_add(second[at], right, 0.0 - second_partial) * upper

    after = second_after = zero = pair(0.0, 0.0)
    here, second_here = partial, second_partial
    for back in range(n):
        i = n - 1 - back
        at, earlier, f = origin + points[i], work + 4 * (i - 1), work[4 * i + 1]
        before = multiply_add(0.0 - earlier[0], here, earlier[2]) if i else zero
        field[at] = multiply_add(before + after - here * 2.0, f, field[at])
        after, here = here, before
        if both:
            before = multiply_add(0.0 - earlier[0], second_here, earlier[3]) if i else zero
            second[at] = multiply_add(before + second_after - second_here * 2.0, f, second[at])
            second_after, second_here = second_here, before
