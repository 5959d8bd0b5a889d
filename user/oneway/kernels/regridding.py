"""Interpolation between grids, and between sets of frequencies, as banded matrices.

Output i is the sum over j of weights[i, j] times input firsts[i] + j.
"""

from __future__ import annotations

from oneway.kernels import LANES
from oneway.kernels.lanes import (
    Field,
    Indices,
    Reals,
    broadcast,
    inline,
    lane_sum,
    load,
    multiply_add,
    pair,
    store,
)


@inline
def _weighted_taps(weights: Reals, taps: int) -> tuple[int, int]:
    """The range outside which the weights are zero."""
    top, bottom = 0, taps
    while top < bottom and weights[top] == 0:
        top += 1
    while top < bottom and weights[bottom - 1] == 0:
        bottom -= 1
    return top, bottom


def gather_points(out: Reals, count: int, values: Reals, firsts: Indices, weights: Reals) -> None:
    """Along a line of numbers, with one vector of weights for each output."""
    for i in range(count):
        out[i] = lane_sum(load(values + firsts[i]) * load(weights + i * LANES))


def scatter_points(out: Reals, count: int, values: Reals, firsts: Indices, weights: Reals) -> None:
    for i in range(count):
        store(values + firsts[i], load(values + firsts[i]) + load(weights + i * LANES) * out[i])


def gather_rows(
    out: Reals,
    out_pitch: int,
    count: int,
    values: Reals,
    pitch: int,
    n: int,
    firsts: Indices,
    weights: Reals,
    taps: int,
) -> None:
    """Between rows of n numbers, which lie `out_pitch` and `pitch` apart."""
    whole = n // LANES * LANES
    for i in range(count):
        row, rows, weight = out + i * out_pitch, values + firsts[i] * pitch, weights + i * taps
        top, bottom = _weighted_taps(weight, taps)
        for block in range(n // LANES):
            total = broadcast(0.0)
            for j in range(top, bottom):
                total += load(rows + (j * pitch + block * LANES)) * weight[j]
            store(row + block * LANES, total)
        for k in range(whole, n):
            row[k] = 0
            for j in range(top, bottom):
                row[k] += rows[j * pitch + k] * weight[j]


def scatter_rows(
    out: Reals,
    out_pitch: int,
    count: int,
    values: Reals,
    pitch: int,
    n: int,
    firsts: Indices,
    weights: Reals,
    taps: int,
) -> None:
    whole = n // LANES * LANES
    for i in range(count):
        for j in range(taps):
            row, target, weight = out + i * out_pitch, values + (firsts[i] + j) * pitch, weights[i * taps + j]
            if weight != 0:
                for block in range(n // LANES):
                    at = block * LANES
                    store(target + at, load(target + at) + load(row + at) * weight)
                for k in range(whole, n):
                    target[k] += row[k] * weight


def mix_frequencies(
    out: Field, values: Reals, pitch: int, n: int, first: int, count: int, weights: Field
) -> None:
    """One block of new frequencies at n points, from `count` of the old ones from the `first` on.

    The blocks of `values` lie `pitch` numbers apart. Each old frequency has a vector of weights.
    """
    for half in range((n + 1) // 2):  # Two points share each load of the weights.
        left, right = 2 * half, min(2 * half + 1, n - 1)
        left_sum = right_sum = pair(0.0, 0.0)
        for k in range(count):
            lane = values + ((first + k) // LANES * pitch + (first + k) % LANES)
            one, other = lane + 2 * LANES * left, lane + 2 * LANES * right
            left_sum = multiply_add(weights[k], pair(one[0], one[LANES]), left_sum)
            right_sum = multiply_add(weights[k], pair(other[0], other[LANES]), right_sum)
        out[left], out[right] = left_sum, right_sum


def clear(values: Reals, n: int) -> None:
    for k in range(n):
        values[k] = 0
