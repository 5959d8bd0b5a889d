"""Space-variant convolution with operators that are even in x and y (Blacquière 1989, section 5.3).

Folded row m is the sum of the rows at y + m and y - m. Tap (m, n) multiplies the sum of two points of that
row. Where the operator is also symmetric in the diagonal, it takes those of tap (n, m) too.
So a 21 by 21 operator takes 66 products, not 441.

Operators are stored as (node, m, n) for slownesses `first + node / density`. `extents[node]` is the last
(m, n) that a node uses, and `used` the last of any.
"""

from __future__ import annotations

import numpy as np

from oneway.kernels import LANES
from oneway.kernels.elementary import times_i
from oneway.kernels.lanes import Complexes, ComplexLanes, Field, Indices, Reals, inline, pair, prefetch

_HALF = np.float32(0.5)
_AHEAD = 4  # Points. The one row that the last output did not use is fetched so far ahead.

# A sum of products, as the terms with the taps' real parts and those with their imaginary parts.
# Kept apart, no multiplication waits for the one before it.
Sum = tuple[ComplexLanes, ComplexLanes]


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


def fold_transposed(
    folded: Field, plane: Field, rows: Indices, used: Indices, columns: Indices, pitch: int
) -> None:
    """Add each folded row to the two rows that it stands for, and clear it for the next turn."""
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
def _added(total: Sum, tap: ComplexLanes, points: ComplexLanes) -> Sum:
    return total[0] + points * tap.real, total[1] + points * tap.imag


@inline
def _quadrant_sum(ring: Field, places: Indices, operator: Field, stride: int, extent: Indices) -> Sum:
    """The point of folded row m that lies n columns from the output is `ring[places[n] + m]`."""
    total = pair(0.0, 0.0), pair(0.0, 0.0)
    for m in range(extent[0] + 1):
        row, taps = ring + m, operator + m * stride
        for n in range(extent[1] + 1):
            total = _added(total, taps[n], row[places[-n]] + row[places[n]])
    return total


@inline
def _octant_sum(ring: Field, places: Indices, operator: Field, stride: int, last: int, inwards: bool) -> Sum:
    """`_quadrant_sum`, one square of taps at a time. On its axes and diagonals, points coincide."""
    centre = ring + places[0]
    total = _added((pair(0.0, 0.0), pair(0.0, 0.0)), operator[0], centre[0] * 4.0)
    for turn in range(last):
        m = last - turn if inwards else turn + 1
        row, taps, left, right = ring + m, operator + m * stride, ring + places[-m], ring + places[m]
        total = _added(total, taps[0], left[0] + right[0] + centre[m] * 2.0)
        for n in range(1, m):
            total = _added(total, taps[n], (row[places[-n]] + row[places[n]]) + (left[n] + right[n]))
        total = _added(total, taps[m], (left[m] + right[m]) * 2.0)
    return total


def convolve(
    out: Field,
    plane: Field,
    rows: Indices,
    columns: Indices,
    used: Indices,
    ring: Field,
    places: Indices,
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
    """Fill n points of one row. `columns` starts `stride` points before the first of them.

    Each column is folded just before it is first needed, and takes the place of the one that is no longer
    needed. So the `ring` of folded columns stays in the first-level cache. Column i starts at `places[i]`.
    """
    last_m, reach = np.int64(used[0]), np.int64(used[1])
    columns, places = columns + stride, places + stride
    for i in range(-2 * reach, n):
        column, folded = plane + columns[i + reach], ring + places[i + reach]
        prefetch(column + (rows[2 * last_m] + _AHEAD))
        for m in range(last_m + 1):
            folded[m] = column[rows[2 * m]] + column[rows[2 * m + 1]]
        if i < 0:
            continue
        node = _node(slowness[i], first, density)
        operator, extent = operators + node * size, extents + 2 * node
        if octant:
            # A long operator overflows the cache. Going back and forth, it starts with what is still there.
            by_real, by_imag = _octant_sum(ring, places + i, operator, stride, extent[0], i % 2 == 1)
        else:
            by_real, by_imag = _quadrant_sum(ring, places + i, operator, stride, extent)
        out[i] = by_real + times_i(by_imag)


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
