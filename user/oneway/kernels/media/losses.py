"""Constant-Q loss and dispersion in one layer. `methods/losses.py` derives them.

A point's delay is its vertical time through the layer, times gamma. `steep` and `oblique_paths` are the sums
of those delays down to it, on the paths that lose most: of the nearly vertical paths, and of all.
`logarithm` is ln(omega / omega at which the velocity holds).

`sense` is 1 to apply the loss, and -1 to restore it. A `most_gain`, in nepers, limits either; 0 does not.
"""

from __future__ import annotations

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
_LIMITER_FROM, _LIMITER_TO = 0.35, 0.92  # Shares of the greatest gain, between which its terms were fitted.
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
    steep: Reals,
    omega: Vectors,
    damping: float,
    logarithm: Field,
    sense: float,
    most_gain: float,
    highest: Reals,
) -> None:
    """Apply what a vertical wave loses and is delayed by.

    Up to some `steep`, even the block's `highest` angular frequency is below the limit.
    """
    i_omega, factor, last = pair(-damping, omega[0]), pair(1.0, 0.0), (np.float32(0), np.float32(0))
    usual = _exponents(i_omega, logarithm[0], broadcast(sense))
    whole = (1 - _EASING) * most_gain / (highest[0] * _QUARTER_TURN) if most_gain else np.inf
    for i in range(n):
        delay = gamma[i] * slowness[i] * dz
        if delay == 0:
            continue
        if delay != last[0] or (most_gain and steep[i] != last[1]):
            first, second_order = usual
            if steep[i] > whole:
                share = _until(omega[0] * (steep[i] * np.float32(_QUARTER_TURN)), most_gain)
                first, second_order = _exponents(i_omega, logarithm[0], share * sense)
            factor, last = _small_exponential((first + second_order * gamma[i]) * delay), (delay, steep[i])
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


@inline
def _quadratic(coefficients: Reals, t: Lanes) -> Lanes:
    return (t * coefficients[2] + coefficients[1]) * t + coefficients[0]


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
    steep: Reals,
    oblique_paths: Reals,
    omega: Vectors,
    damping: float,
    logarithm: Field,
    sense: float,
    most_gain: float,
    highest: Reals,
    pole: Reals,
    fit: Reals,
    is_limiter: int,
    gives_back: int,
    weight: float,
    spacing: float,
    beta: float,
    work: Field,
) -> None:
    """What an oblique wave loses beyond that, by one Crank-Nicolson step along a line:

        t = beta + pole v² / (omega dx)² - f root² / 2      solve (1 + t D) u = root P      P += f root D u

    Here f = i weight size / (2 omega dx²), and root² is the delay times v². The size is logarithm - i sense
    pi/2, and the matrix is symmetric, unless there is a `most_gain`. Then the `fit` fades this term out, and
    gives the size and the pole of a second, the limiter. Checkpoints of format 3 have no limiter: from half
    the limit on, the term `gives_back` what it has gained.
    """
    if not is_turn[0]:
        return
    if is_limiter:
        most_lost = np.float32(0)
        for i in range(n):
            most_lost = max(most_lost, oblique_paths[origin + points[i]])
        if most_lost * highest[0] * _QUARTER_TURN <= _LIMITER_FROM * most_gain:
            return
    inverse = 1.0 / (pair(omega[0], damping) * spacing)
    square, scale = inverse * inverse, times_i(inverse) * (0.5 * weight / spacing)
    curvature, size = pair(pole[0], pole[1]) * square, logarithm[0] - pair(0.0, sense * _QUARTER_TURN)
    upper = partial = second_partial = pair(0.0, 0.0)
    rate, side = omega[0] * np.float32(_QUARTER_TURN), np.float32(1 if pole[1] > 0 else -1)
    for i in range(n):
        at = origin + points[i]
        if most_gain:
            turn = _until(rate * steep[at], most_gain) * (sense * _QUARTER_TURN)
            used = rate * oblique_paths[at] * (1 / most_gain)
            t = min(max((used - _LIMITER_FROM) * (1 / (_LIMITER_TO - _LIMITER_FROM)), 0.0), 1.0)
            if is_limiter:
                own_pole = 1.0 / pair(_quadratic(fit + 9, t), _quadratic(fit + 12, t) * side)
                residue = pair(_quadratic(fit + 3, t), _quadratic(fit + 6, t) * side)
                curvature, size = own_pole * square, times_i(residue * own_pole) * (turn * t * -2.0)
            elif gives_back:
                turn = (_until(used, 1.0) - 2.0 * _until(used, 0.5)) * _QUARTER_TURN
                size = logarithm[0] - pair(0.0, turn)
            else:
                size = logarithm[0] - pair(0.0, turn * (_quadratic(fit, t) * t + 1.0))
        f = scale * size * root[at]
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


@inline
def _widen(total: Reals, n: int, pitch: int) -> None:
    """Give each point of a line the largest value among itself and its two neighbours."""
    before = total[0]
    for i in range(n):
        here = total[i * pitch]
        total[i * pitch] = max(before, here, total[min(i + 1, n - 1) * pitch])
        before = here


def add_most_absorbing(
    out: Reals,
    sums: Reals,
    starts: Reals,
    total: Reals,
    nz: int,
    ny: int,
    nx: int,
    along_y: float,
    along_x: float,
) -> None:
    """Add to `out` the largest sum of delays on any path from the fractional levels `starts` to each point.

    `sums` are the delays summed from the top. A path moves sideways by up to so many samples in each layer.
    """
    size = ny * nx
    for at in range(size):
        total[at] = 0
    for level in range(nz):
        first = level * size
        for at in range(size):
            below = min(max(np.float32(level + 1) - starts[at], np.float32(0)), np.float32(1))
            delay = (sums[first + size + at] - sums[first + at]) * below
            out[first + at] += total[at] + np.float32(0.5) * delay
            total[at] += delay
        for _ in range(min(int((level + 1) * along_x) - int(level * along_x), nx - 1)):
            for row in range(ny):
                _widen(total + row * nx, nx, 1)
        for _ in range(min(int((level + 1) * along_y) - int(level * along_y), ny - 1)):
            for column in range(nx):
                _widen(total + column, ny, nx)
