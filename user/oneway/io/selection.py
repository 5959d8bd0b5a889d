"""Some traces and times of a dataset. Nothing else of its file is read."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from oneway.core import parameters, streams
from oneway.core.grids import Array, Axis
from oneway.errors import OnewayError, require
from oneway.io.sample_sources import Samples
from oneway.io.segy.arrangement import COUNTED
from oneway.io.segy.header_tables import TraceHeaders


class ChosenSamples(Samples):
    """The traces with these rising `numbers`, cut to the samples `kept` of their `length`."""

    def __init__(self, source: Samples, numbers: Array, length: int, kept: slice) -> None:
        self._source, self._numbers, self._length, self._kept = source, numbers, length, kept
        self.can_seek, self.files = source.can_seek, source.files

    def pick(self, numbers: Array) -> Array:
        return self._source.pick(self._numbers[numbers])[:, self._kept]

    def parts(self) -> Iterator[Array]:
        pick = self._source.pick if self.can_seek else streams.picking(self._source.reader(), self._length)
        for part in streams.chunks(len(self._numbers), self._length):
            yield pick(self._numbers[part])[:, self._kept]


def samples_between(axis: Axis, ends: Any) -> slice:
    """`ends` are the first and the last time or depth. Either may be None."""
    require(isinstance(ends, tuple | list) and len(ends) == 2, "times= must be (first, last)")
    low, high = (
        far if end is None else parameters.number("times", end)
        for end, far in zip(ends, (-np.inf, np.inf), strict=True)
    )
    slack = 1e-3 * abs(axis.d)
    kept = np.flatnonzero((axis.coordinates >= low - slack) & (axis.coordinates <= high + slack))
    require(len(kept), f"times={tuple(ends)} leaves nothing of {axis.extent} {axis.unit}".strip())
    return slice(int(kept[0]), int(kept[-1]) + 1)


def _by_number(count: int, traces: Any) -> Array:
    try:
        numbers = np.arange(count)[np.ravel(traces)]
    except IndexError:
        raise OnewayError(f"traces= must be {count} booleans, or whole numbers below that") from None
    require((np.diff(numbers) > 0).all(), "the numbers in traces= must rise; xarray can reorder traces")
    return np.isin(np.arange(count), numbers)


def _by_record(table: TraceHeaders, shots: Any) -> Array:
    records, wanted = table["fldr"], np.ravel(shots)
    known = f"the word fldr runs from {records.min()} to {records.max()}"
    require(wanted.dtype.kind in "iu", f"shots= must list the numbers of field records; {known}")
    missing = np.setdiff1d(wanted, records).tolist()
    require(not missing, f"{table.name} has no field record {', '.join(map(str, missing[:3]))}; {known}")
    return np.isin(records, wanted)


def _by_slice(axes: Sequence[Axis], part: slice) -> tuple[Array, list[Axis]]:
    require(axes and axes[0].label != COUNTED, "a list of traces takes shots= as a list of field records")
    require(
        all(isinstance(end, int | np.integer | None) for end in (part.start, part.stop, part.step))
        and (part.step is None or part.step > 0)
        and range(axes[0].n)[part],
        f"shots={part} must run forwards over some of the {axes[0].n} samples of the first axis",
    )
    chosen = np.zeros([axis.n for axis in axes], bool)
    chosen[part] = True
    return chosen.ravel(), [axes[0].window(part), *axes[1:]]


def traces_and_axes(
    axes: Sequence[Axis], table: TraceHeaders | None, shots: Any, traces: Any
) -> tuple[Array, list[Axis]]:
    """A mask of the traces that `Dataset.select` keeps, and their axes. None of the axes is time or depth."""
    if isinstance(shots, slice):
        require(traces is None, "traces= does not go with a slice in shots=")
        return _by_slice(axes, shots)
    chosen = np.ones(math.prod(axis.n for axis in axes), bool)
    if shots is None and traces is None:
        return chosen, list(axes)
    if table is None:
        raise OnewayError("these data have no trace headers; give shots= a slice of their first axis")
    if traces is not None:
        chosen &= _by_number(table.count, traces)
    if shots is not None:
        chosen &= _by_record(table, shots)
    require(chosen.any(), "no trace is left")
    return chosen, [Axis(int(chosen.sum()), label=COUNTED)]
