"""Windowed-sinc interpolation between grids, and onto points between their nodes."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from oneway.core.grids import Array, Axis

REACH = 4
_KAISER = 5.0


def sinc(distance: Array, reach: int = REACH) -> Array:
    """The weight of a sample at this distance, in samples. Exactly 0 or 1 at whole distances."""
    window = np.i0(_KAISER * np.sqrt(np.maximum(1 - (distance / reach) ** 2, 0))) / np.i0(_KAISER)
    weight = np.sinc(distance) * window * (abs(distance) < reach)
    return np.where(distance == np.rint(distance), distance == 0, weight)


def stencil(indices: Array) -> tuple[Array, Array, Array]:
    """For points at fractional `indices` (points, dimensions): each entry's point, node and weight."""
    point = np.arange(len(indices))
    nodes, weights = np.zeros((len(indices), 0), int), np.ones(len(indices))
    for along in indices.T:
        near = np.floor(along).astype(int)[:, None] + np.arange(1 - REACH, REACH + 1)
        factors = sinc(near - along[:, None])[point]
        entry, tap = np.nonzero(factors)
        point, weights = point[entry], weights[entry] * factors[entry, tap]
        nodes = np.column_stack([nodes[entry], near[point, tap]])
    return point, nodes, weights


def resample(values: Array, axis: int, source: Axis, target: Axis, transposed: bool = False) -> Array:
    """From `source` to `target`, without aliasing. `transposed` maps values on `target` back."""
    if source.matches(target):
        return values
    width = max(abs(source.d), abs(target.d))
    gain = abs(source.d) / width
    if transposed:
        source, target = target, source
    centres, stretch = source.index(target.coordinates), round(width / abs(source.d), 5)
    reach = int(np.ceil(REACH * stretch))
    values = np.moveaxis(values, axis, 0)
    result = np.zeros((target.n, *values.shape[1:]), values.dtype)
    for tap in range(1 - reach, reach + 1):
        near = np.floor(centres).astype(int) + tap
        exact = (source.o + near * source.d - target.coordinates) / width
        weight = gain * sinc(np.where(abs(exact - np.rint(exact)) < 2e-3, np.rint(exact), exact))
        used = np.flatnonzero((weight != 0) & (near >= 0) & (near < source.n))
        result[used] += (weight[used].astype(np.float32) * values[near[used]].T).T
    return np.moveaxis(result, 0, axis)


def _cell_shares(source: Axis, target: Axis, hanging: bool) -> Iterator[tuple[Array, Array]]:
    """For each cell of `target`: the next cell of `source` under it, and its share in the mean."""
    first = 0.0 if hanging else 0.5
    edges = source.index(target.o + target.d * (np.arange(target.n + 1) - first)) + first
    low, high = np.sort([edges[:-1], edges[1:]], axis=0)  # The axes may run in opposite directions.
    starts, widths = np.floor(low).astype(int), high - low
    for cells in starts + np.arange(math.ceil(widths.max()) + 1)[:, None]:
        overlap = np.minimum(high, cells + 1) - np.maximum(low, cells)
        yield cells, overlap.clip(0) / widths


def cell_means(values: Array, axis: int, source: Axis, target: Axis, hanging: bool = False) -> Array:
    """The mean over each cell of `target`.

    Cells are centred on their samples, or hang from them as layers do.

    Beyond the ends of `source`, its first and last values continue.
    """
    means = np.zeros((target.n, *np.delete(values.shape, axis)), np.result_type(values, np.float32))
    along = np.ascontiguousarray(np.moveaxis(values, axis, 0))  # Or else each `take` would copy it.
    for cells, shares in _cell_shares(source, target, hanging):
        means += (along.take(cells, axis=0, mode="clip").T * shares.astype(means.dtype)).T
    return np.moveaxis(means, 0, axis)


def cell_means_transposed(means: Array, axis: int, source: Axis, target: Axis) -> Array:
    """From `target` back to `source`, for centred cells."""
    values = np.zeros((source.n, *np.delete(means.shape, axis)), means.dtype)
    along = np.moveaxis(means, axis, 0)
    for cells, shares in _cell_shares(source, target, hanging=False):
        for cell, share, mean in zip(cells.clip(0, source.n - 1), shares.tolist(), along, strict=True):
            values[cell] += share * mean
    return np.moveaxis(values, 0, axis)


SINC_DENSITY = 1024  # Entries of `sinc_table` in one sample.


@functools.cache
def sinc_table() -> Array:
    return sinc(np.arange(2 * REACH * SINC_DENSITY + 2) / SINC_DENSITY).astype(np.float32)


def _taps(samples: Array, length: int) -> Iterator[tuple[Array, Array]]:
    """Flat indices into traces of this length, and their weights."""
    first = length * np.arange(len(samples))[:, None]
    whole, fraction = np.divmod(np.rint(samples * SINC_DENSITY).astype(int), SINC_DENSITY)
    for tap in range(1 - REACH, REACH + 1) if fraction.any() else (0,):
        near = whole + tap
        weights = sinc_table()[abs(tap * SINC_DENSITY - fraction)] * ((near >= 0) & (near < length))
        yield first + near.clip(0, length - 1), weights


def read_between(traces: Array, samples: Array) -> Array:
    """Each trace at its own fractional `samples`, (trace, sample). Beyond its ends it is zero."""
    result, flat = np.zeros(samples.shape, np.float32), traces.ravel()
    for indices, weights in _taps(samples, traces.shape[1]):
        result += flat[indices] * weights
    return result


def read_smoothly(traces: Array, samples: Array) -> Array:
    """`read_between`, with a wider sinc wherever the `samples` are so far apart that they would alias."""
    widths = np.maximum(abs(np.gradient(samples, axis=1)), 1) if samples.shape[1] > 1 else np.ones(1)
    if widths.max() < 1.001:
        return read_between(traces, samples)
    length, nearest = traces.shape[1], np.floor(samples).astype(int)
    reach, table = min(math.ceil(REACH * widths.max()), length + REACH), sinc_table()
    result = np.zeros(samples.shape, np.float32)
    for tap in range(1 - reach, reach + 1):
        near = nearest + tap
        weights = table.take(np.rint(abs(near - samples) / widths * SINC_DENSITY).astype(int), mode="clip")
        weights *= (near >= 0) & (near < length)
        result += np.take_along_axis(traces, near.clip(0, length - 1), axis=1) * weights
    return result / widths.astype(np.float32)


def read_between_transposed(values: Array, samples: Array, length: int) -> Array:
    result = np.zeros(len(values) * length, np.float32)
    for indices, weights in _taps(samples, length):
        result += np.bincount(indices.ravel(), (values * weights).ravel(), len(result))
    return result.reshape(len(values), length)
