"""Interpolation between wavefields that were extrapolated with several reference velocities."""

from __future__ import annotations

import numpy as np

from oneway.kernels.lanes import Field, Reals, inline, pair

_ONE = np.float32(1)


@inline
def _error(errors: Reals, intervals: int, ratio: float) -> float:
    at = ratio * np.float32(intervals)
    node = np.int32(at)
    return errors[node] + (at - np.float32(node)) * (errors[node + 1] - errors[node])


def bracket(
    slower: Reals,
    faster: Reals,
    weight: Reals,
    slowness: Reals,
    n: int,
    references: Reals,
    count: int,
    slower_errors: Reals,
    faster_errors: Reals,
    intervals: int,
) -> None:
    """Each point's two nearest references, and the weight of the faster that cancels their errors.

    `references` are slownesses, slowest first. The error tables run over ratios from 0 to 1.
    """
    for i in range(n):
        here, above = slowness[i], 0
        if i and here == slowness[i - 1]:
            slower[i], faster[i], weight[i] = slower[i - 1], faster[i - 1], weight[i - 1]
            continue
        for index in range(count):
            above += references[index] >= here
        slower[i], faster[i] = references[max(above - 1, 0)], references[min(above, count - 1)]
        if above == 0 or above == count:
            weight[i] = above == 0
        else:
            low = _error(slower_errors, intervals, here / slower[i])
            high = _error(faster_errors, intervals, faster[i] / here)
            weight[i] = low / (low + high + np.float32(1e-30))


def pick(
    low: Field, high: Field, field: Field, n: int, slower: Reals, faster: Reals, references: Reals
) -> None:
    """Copy the wavefield of one reference to the points that use it."""
    reference = references[0]
    for i in range(n):
        if slower[i] == reference:
            low[i] = field[i]
        if faster[i] == reference:
            high[i] = field[i]


def pick_transposed(
    low: Field, high: Field, field: Field, n: int, slower: Reals, faster: Reals, references: Reals
) -> None:
    reference = references[0]
    for i in range(n):
        value = low[i] if slower[i] == reference else pair(0.0, 0.0)
        field[i] = value + high[i] if faster[i] == reference else value


def blend(field: Field, low: Field, high: Field, n: int, weight: Reals) -> None:
    for i in range(n):
        field[i] = low[i] * (_ONE - weight[i]) + high[i] * weight[i]


def blend_transposed(field: Field, low: Field, high: Field, n: int, weight: Reals) -> None:
    for i in range(n):
        low[i], high[i] = field[i] * (_ONE - weight[i]), field[i] * weight[i]
