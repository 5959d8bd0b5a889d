"""Space-variant convolution with operators that are even in x and y (Blacquière 1989, section 5.3).

`fold` adds the rows at y + m and y - m. Tap (m, n) then multiplies the sum of two points of folded row
m. Where the operator is also symmetric in the diagonal, it takes those of tap (n, m) too.
So a 21 by 21 operator takes 66 products, not 441.

Operators are stored as (node, m, n) for slownesses `first + node / density`. `extents[node]` is the last
(m, n) that a node uses, and `used[0]` the last m of any.
"""

from __future__ import annotations

import numpy as np

from oneway.kernels import LANES
from oneway.kernels.lanes import Complexes, ComplexLanes, Field, Indices, Reals, inline, multiply_add, pair

_HALF = np.float32(0.5)


def tabulate(
    operators: Reals,
    nodes: int,
    last_m: int,
    last_n: int,
    table: Complexes,
    size: int,
    stride: int,
    entries: Indices,
    shares: Complexes,
    count: int,
) -> None:
    """Each node and lane gets `count` neighbouring entries of the table, in their `shares`."""
    for node in range(nodes):
        for m in range(last_m + 1):
            for tap in range(m * stride, m * stride + last_n + 1):
                out = operators + (node * size + tap) * 2 * LANES
                for lane in range(LANES):
                    first = (node * LANES + lane) * count
                    value = table[entries[first] * size + tap] * shares[first]
                    for at in range(first + 1, first + count):
                        value += table[entries[at] * size + tap] * shares[at]
                    out[lane], out[LANES + lane] = value.real, value.imag


def fold(folded: Field, plane: Field, rows: Indices, used: Indices, columns: Indices, pitch: int) -> None:
    for m in range(used[0] + 1):
        above, below, out = plane + rows[2 * m], plane + rows[2 * m + 1], folded + m * pitch
        for i in range(pitch):
            out[i] = above[columns[i]] + below[columns[i]]


def fold_transposed(
    folded: Field, plane: Field, rows: Indices, used: Indices, columns: Indices, pitch: int
) -> None:
    """Also clears `folded` for the next row."""
    for m in range(used[0] + 1):
        above, below, out = plane + rows[2 * m], plane + rows[2 * m + 1], folded + m * pitch
        for i in range(pitch):
            above[columns[i]] += out[i]
            below[columns[i]] += out[i]
            out[i] = pair(0.0, 0.0)


@inline
def _node(slowness: float, first: float, density: float) -> int:
    return int((slowness - first) * density + _HALF)


@inline
def _four_outputs(
    centre: Field,
    pitch: int,
    operators: tuple[Field, ...],
    stride: int,
    last_m: int,
    last_n: int,
    octant: bool,
) -> tuple[ComplexLanes, ...]:
    """Neighbours need nearly the same points, so two windows of four slide outwards in registers."""
    a = b = c = d = pair(0.0, 0.0)
    for m in range(last_m + 1):
        row, start = centre + m * pitch, m if octant else 0
        left0, left1, left2, left3 = row[-start], row[1 - start], row[2 - start], row[3 - start]
        right0, right1, right2, right3 = row[start], row[1 + start], row[2 + start], row[3 + start]
        for n in range(start, last_n + 1):
            tap, other = m * stride + n, centre + n * pitch
            sum0, sum1, sum2, sum3 = left0 + right0, left1 + right1, left2 + right2, left3 + right3
            if octant:
                sum0, sum1 = sum0 + (other[-m] + other[m]), sum1 + (other[1 - m] + other[1 + m])
                sum2, sum3 = sum2 + (other[2 - m] + other[2 + m]), sum3 + (other[3 - m] + other[3 + m])
            a, b = multiply_add(operators[0][tap], sum0, a), multiply_add(operators[1][tap], sum1, b)
            c, d = multiply_add(operators[2][tap], sum2, c), multiply_add(operators[3][tap], sum3, d)
            left0, left1, left2, left3 = row[-n - 1], left0, left1, left2
            right0, right1, right2, right3 = right1, right2, right3, row[n + 4]
    return a, b, c, d


def convolve(
    field: Field,
    folded: Field,
    pitch: int,
    n: int,
    slowness: Reals,
    first: float,
    density: float,
    operators: Field,
    extents: Indices,
    size: int,
    stride: int,
    octant: int,
) -> None:
    last = n - 1
    for group in range((n + 3) // 4):
        i = 4 * group
        p, q = _node(slowness[i], first, density), _node(slowness[min(i + 1, last)], first, density)
        r, s = (
            _node(slowness[min(i + 2, last)], first, density),
            _node(slowness[min(i + 3, last)], first, density),
        )
        chosen = (operators + p * size, operators + q * size, operators + r * size, operators + s * size)
        last_m = max(extents[2 * p], extents[2 * q], extents[2 * r], extents[2 * s])
        last_n = max(extents[2 * p + 1], extents[2 * q + 1], extents[2 * r + 1], extents[2 * s + 1])
        if octant and p == q == r == s:  # The compiler then loads each coefficient once.
            same = (chosen[0], chosen[0], chosen[0], chosen[0])
            a, b, c, d = _four_outputs(folded + i, pitch, same, stride, last_m, last_n, True)
        elif octant:
            a, b, c, d = _four_outputs(folded + i, pitch, chosen, stride, last_m, last_n, True)
        else:
            a, b, c, d = _four_outputs(folded + i, pitch, chosen, stride, last_m, last_n, False)
        # In this order, outputs beyond the end are overwritten by the last true one.
        field[min(i + 3, last)] = d
        field[min(i + 2, last)] = c
        field[min(i + 1, last)] = b
        field[i] = a


def convolve_transposed(
    field: Field,
    folded: Field,
    pitch: int,
    n: int,
    slowness: Reals,
    first: float,
    density: float,
    operators: Field,
    extents: Indices,
    size: int,
    stride: int,
    octant: int,
) -> None:
    for i in range(n):
        node, value = _node(slowness[i], first, density), field[i]
        for m in range(extents[2 * node] + 1):
            row = folded + (i + m * pitch)
            for tap in range(m if octant else 0, extents[2 * node + 1] + 1):
                product, other = operators[node * size + m * stride + tap] * value, folded + (i + tap * pitch)
                row[tap] += product
                row[-tap] += product
                if octant:
                    other[m] += product
                    other[-m] += product


def apply_spectrum(
    column: Field,
    n: int,
    position: Indices,
    along: Reals,
    across: Reals,
    operators: Field,
    node: Indices,
    extents: Indices,
    size: int,
    stride: int,
    octant: int,
    scale: float,
    sums: Field,
) -> None:
    """Multiply one column of wavenumbers by the spectrum of one operator, which is a sum of cosines.

    `across[n]` is 2 cos(n kx dx) for this column, and `along[k, m]` is 2 cos(m ky dy) for wavenumber k,
    which lies at `position[k]`. Both have `stride` entries.
    """
    operator, last_m, last_n = operators + node[0] * size, extents[2 * node[0]], extents[2 * node[0] + 1]
    for m in range(last_m + 1):
        total = pair(0.0, 0.0)
        for tap in range(last_n + 1):
            # The octant's diagonal is stored halved, because the convolution meets it twice.
            weight = across[tap] * scale * np.float32(2 if octant and tap == m else 1)
            total += operator[m * stride + tap] * weight
        sums[m] = total
    for k in range(n // 2 + 1):
        factor = pair(0.0, 0.0)
        for m in range(last_m + 1):
            factor += sums[m] * along[k * stride + m]
        plus, minus = position[k], position[n - k]
        column[plus], column[minus] = column[plus] * factor, column[minus] * factor


def pick(out: Field, field: Field, n: int, slowness: Reals, bounds: Reals) -> None:
    """Copy the points whose slowness lies from the first of the `bounds` up to the second."""
    for i in range(n):
        if bounds[0] <= slowness[i] < bounds[1]:
            out[i] = field[i]
