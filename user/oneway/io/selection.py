"""Some traces and times of a dataset. Nothing else of its file is read."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from oneway.core import parameters, streams
from oneway.core.grids import Array, Axis
from oneway.errors import OnewayError, require
from oneway.io.sample_sources import Samples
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


def chosen_traces(table: TraceHeaders, shots: Any, traces: Any) -> Array:
    """A mask, from the field records' numbers `shots`, and from the mask or the numbers `traces`."""
    chosen = np.ones(table.count, bool)
    if traces is not None:
        try:
            chosen = np.isin(np.arange(table.count), np.arange(table.count)[np.ravel(traces)])
        except IndexError:
            raise OnewayError(
                f"traces= must be {table.count} booleans, or whole numbers below that"
            ) from None
    if shots is not None:
        records, wanted = table["fldr"], np.ravel(shots)
        known = f"{records.min()} to {records.max()}"
        require(
            wanted.dtype.kind in "iu", f"shots= must list field records, as the word fldr has them: {known}"
        )
        for missing in np.setdiff1d(wanted, records)[:1]:
            raise OnewayError(f"{table.name} has no field record {missing}; its word fldr runs from {known}")
        chosen &= np.isin(records, wanted)
    require(chosen.any(), "no trace is left")
    return chosen
