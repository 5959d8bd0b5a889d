"""Datasets as streams of traces, so that none has to be in memory whole."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from oneway.core.grids import Array
from oneway.errors import OnewayError, require

Reader = Callable[[int], Array]  # Returns the next so many traces, as float32 rows.
Picker = Callable[[Array], Array]  # Returns the traces with these numbers.
Parts = Callable[[], Iterator[Array]]  # Each call goes through all traces again, some at a time.

_CHUNK_SAMPLES = 2**19


def chunks(traces: int, samples: int) -> Iterator[slice]:
    step = max(_CHUNK_SAMPLES // samples, 1)
    return (slice(start, min(start + step, traces)) for start in range(0, traces, step))


def real_array(values: ArrayLike, name: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise OnewayError(f"{name} must be an array, but its rows differ in length") from None
    require(array.dtype.kind in "fiub" and array.size, f"{name} must be an array of real numbers")
    return array


def from_array(array: Array) -> Reader:
    traces, position = array.reshape(-1, array.shape[-1]), 0

    def read(count: int) -> Array:
        nonlocal position
        position += count
        with np.errstate(over="ignore"):
            return np.asarray(traces[position - count : position], np.float32)

    return read


def checked(read: Reader, name: str, positive: bool = False, first: int = 0) -> Reader:
    """Refuse samples that are not finite, or not positive, and say where the first one is."""
    position, wanted = first, "finite and positive" if positive else "finite"

    def read_checked(count: int) -> Array:
        nonlocal position
        traces = read(count)
        good = np.isfinite(traces) & (traces > 0) if positive else np.isfinite(traces)
        if not good.all():
            trace, sample = np.argwhere(~good)[0]
            raise OnewayError(
                f"{name} holds {str(traces[trace, sample]).replace('nan', 'NaN')} at sample {sample} of "
                f"trace {position + trace}, counted from 0; all must be {wanted}"
            )
        position += count
        return traces

    return read_checked


def to_layers(read: Reader, shape: tuple[int, ...]) -> Array:
    """Depth traces as an array with depth first, the order in which extrapolation needs them."""
    layers = np.empty(shape, np.float32)
    flat = layers.reshape(shape[0], -1)
    for part in chunks(flat.shape[1], shape[0]):
        flat[:, part] = read(part.stop - part.start).T
    return layers


def from_layers(layers: Array) -> Iterator[Array]:
    """Depth traces, in whole rows of the last axis."""
    rows = layers.reshape(len(layers), -1, layers.shape[-1])
    for part in chunks(rows.shape[1], rows[:, 0].size):
        yield rows[:, part].reshape(len(layers), -1).T


def collected(parts: Iterable[Array], shape: tuple[int, ...]) -> Array:
    traces, filled = np.empty((math.prod(shape[:-1]), shape[-1]), np.float32), 0
    for part in parts:
        traces[filled : filled + len(part)] = part
        filled += len(part)
    return traces.reshape(shape)


def from_parts(parts: Iterable[Array]) -> Reader:
    """Traces that come in parts of any size."""
    coming, rest = iter(parts), list[Array]()

    def read(count: int) -> Array:
        found = []
        while count:
            part = rest.pop() if rest else next(coming)
            found.append(part[:count])
            if len(part) > count:
                rest.append(part[count:])
            count -= len(found[-1])
        return np.concatenate(found)

    return read


def runs(numbers: Array) -> Iterator[tuple[int, slice]]:
    """The stretches that count up by one: the first number of each, and where it lies among the numbers."""
    edges = [0, *(np.flatnonzero(np.diff(numbers) != 1) + 1).tolist(), len(numbers)]
    return ((int(numbers[start]), slice(start, end)) for start, end in itertools.pairwise(edges))


def picking(read: Reader, samples: int) -> Picker:
    """Traces by number from a stream, for numbers that only rise. The traces between them are skipped."""
    position = 0

    def pick(numbers: Array) -> Array:
        nonlocal position
        parts = []
        for first, rows in runs(numbers):
            for skipped in chunks(first - position, samples):
                read(skipped.stop - skipped.start)
            count = rows.stop - rows.start
            parts.append(read(count))
            position = first + count
        return np.concatenate(parts)

    return pick


def in_order(pick: Picker) -> Reader:
    """A reader of the traces from the first on, with a position of its own."""
    position = 0

    def read(count: int) -> Array:
        nonlocal position
        position += count
        return pick(np.arange(position - count, position))

    return read


def recut(parts: Iterable[Array], samples: int) -> Iterator[Array]:
    """The same values, as whole traces of this many samples."""
    rest = None
    for part in parts:
        flat = part.ravel() if rest is None or not rest.size else np.concatenate([rest, part.ravel()])
        whole = flat.size - flat.size % samples
        rest = flat[whole:]
        if whole:
            yield flat[:whole].reshape(-1, samples)
