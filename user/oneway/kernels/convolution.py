"""Space-variant convolution with operators that are even in x and y (Blacquière 1989, section 5.3).

`fold` adds the rows at y + m and y - m. A tap then multiplies the sum of two points of the folded
rows, or of four where the operator is also symmetric in the diagonal. `offsets` lists those points.
"""

from __future__ import annotations

import numpy as np

from oneway.kernels.lanes import ComplexLanes, Field, Indices, Reals, inline, pair

_HALF = np.float32(0.5)


def fold(folded: Field, plane: Field, rows: Indices, count: int, columns: Indices, n: int) -> None:
    for m in range(count):
        above, below, out = plane + rows[2 * m], plane + rows[2 * m + 1], folded + m * n
        for i in range(n):
            out[i] = above[columns[i]] + below[columns[i]]


def fold_transposed(folded: Field, plane: Field, rows: Indices, count: int, columns: Indices, n: int) -> None:
    """Also clears `folded` for the next row."""
    for m in range(count):
        above, below, out = plane + rows[2 * m], plane + rows[2 * m + 1], folded + m * n
        for i in range(n):
            above[columns[i]] += out[i]
            below[columns[i]] += out[i]
            out[i] = pair(0.0, 0.0)


@inline
def _node(slowness: float, first: float, density: float) -> int:
    return int((slowness - first) * density + _HALF)


@inline
def _gather(centre: Field, at: Indices, octant: bool) -> ComplexLanes:
    both = centre[at[0]] + centre[at[1]]
    return both + (centre[at[2]] + centre[at[3]]) if octant else both


@inline
def _four_outputs(
    centre: Field, operators: tuple[Field, ...], length: int, offsets: Indices, octant: bool
) -> tuple[ComplexLanes, ...]:
    """Neighbours read nearly the same points, which then stay in the first-level cache."""
    a = b = c = d = pair(0.0, 0.0)
    for tap in range(length):
        at = offsets + 4 * tap
        a += operators[0][tap] * _gather(centre, at, octant)
        b += operators[1][tap] * _gather(centre + 1, at, octant)
        c += operators[2][tap] * _gather(centre + 2, at, octant)
        d += operators[3][tap] * _gather(centre + 3, at, octant)
    return a, b, c, d


def convolve(
    field: Field,
    folded: Field,
    n: int,
    slowness: Reals,
    first: float,
    density: float,
    operators: Field,
    lengths: Indices,
    taps: int,
    offsets: Indices,
    octant: int,
) -> None:
    """`operators` is (node, tap), for slownesses `first + node / density`. Each has `lengths[node]` taps."""
    last = n - 1
    for group in range((n + 3) // 4):
        i = 4 * group
        p, q = _node(slowness[i], first, density), _node(slowness[min(i + 1, last)], first, density)
        r, s = (
            _node(slowness[min(i + 2, last)], first, density),
            _node(slowness[min(i + 3, last)], first, density),
        )
        chosen = (operators + p * taps, operators + q * taps, operators + r * taps, operators + s * taps)
        length = max(lengths[p], lengths[q], lengths[r], lengths[s])
        if octant:
            a, b, c, d = _four_outputs(folded + i, chosen, length, offsets, True)
        else:
            a, b, c, d = _four_outputs(folded + i, chosen, length, offsets, False)
        # In this order, outputs beyond the end are overwritten by the last true one.
        field[min(i + 3, last)] = d
        field[min(i + 2, last)] = c
        field[min(i + 1, last)] = b
        field[i] = a


def convolve_transposed(
    field: Field,
    folded: Field,
    n: int,
    slowness: Reals,
    first: float,
    density: float,
    operators: Field,
    lengths: Indices,
    taps: int,
    offsets: Indices,
    octant: int,
) -> None:
    for i in range(n):
        node, value, centre = _node(slowness[i], first, density), field[i], folded + i
        for tap in range(lengths[node]):
            at, product = offsets + 4 * tap, operators[node * taps + tap] * value
            centre[at[0]] += product
            centre[at[1]] += product
            if octant:
                centre[at[2]] += product
                centre[at[3]] += product
