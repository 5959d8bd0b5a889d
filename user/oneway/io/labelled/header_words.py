"""Trace headers as coordinates, which follow their traces when xarray picks or sorts them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from oneway.core import streams, units
from oneway.core.grids import Array, Axis
from oneway.errors import require
from oneway.io.labelled import alignment
from oneway.io.segy import headers
from oneway.io.segy.header_tables import TraceHeaders

NOTES = (
    "trace_headers"  # A coordinate without dimensions. It says that there are headers, and holds their notes.
)

_UNITS = ("", "m", "ft")  # Its value counts in these, so that arrays of other units do not join in silence.
_SEVERAL = "several"
_BYTE = "segy_byte"
_PREFIX = "header_"  # For a word whose name is a dimension's.
_PLACES = (*headers.SCALED["scalco"][:4], "scalco", "gelev", "sdepth")


def coordinates(table: TraceHeaders, dims: Sequence[str], shape: Sequence[int]) -> dict[str, Any]:
    """One for each word that is not zero throughout. `dims` and `shape` are those of the whole array."""
    rows = np.concatenate([part[:, : len(headers.KEYS)].astype(np.int32) for part in table.parts()])
    # A mean over traces drops the scalars, but may keep a word that they scale.
    scalars = {word: np.unique(rows[:, headers.KEYS.index(word)]) for word in headers.SCALED}
    notes = table.notes | {
        word: str(values[0]) if len(values) == 1 else _SEVERAL for word, values in scalars.items()
    }
    found: dict[str, Any] = {NOTES: ((), np.int32(_UNITS.index(units.metres_or_feet(table.unit))), notes)}
    for word, column in zip(headers.KEYS, rows.T, strict=True):
        if column.any():
            values = column.reshape(shape[:-1]).copy()
            name = _PREFIX + word if word in dims else word
            found[name] = (dims[:-1], values, {_BYTE: headers.OFFSETS[word] + 1})
    return found


def names(array: Any) -> list[str]:
    """The names of the coordinates that are header words."""
    return [
        name
        for name, one in array.coords.items()
        if NOTES in array.coords
        and str(name).removeprefix(_PREFIX) in headers.KEYS
        and (_BYTE in one.attrs or not (name in array.dims or "step" in one.attrs))
    ]


def _column(array: Any, name: str) -> Array:
    sizes = {dim: array.sizes[dim] for dim in array.dims[:-1]}
    variable = array[name].variable
    require(
        set(variable.dims) <= set(sizes) and variable.dtype.kind in "fiu" and (abs(variable) < 2**31).all(),
        f"the coordinate {name} is a header word, and must hold one whole number for each trace",
    )
    return np.rint(variable.set_dims(sizes).values).astype(np.int32).ravel()


def table(array: Any) -> TraceHeaders | None:
    """The headers of an array whose last dimension is time or depth, if it has any."""
    columns = {name.removeprefix(_PREFIX): _column(array, name) for name in names(array)}
    if not columns:
        return None
    count, notes = math.prod(array.shape[:-1]), array[NOTES].attrs
    require(
        not np.ptp(array[NOTES].values), "the array joins traces whose headers differ in their unit of length"
    )
    for scalar, words in headers.SCALED.items():
        if scalar not in columns and columns.keys() & set(words):
            require(
                notes.get(scalar) != _SEVERAL,
                f"the array has lost the coordinate {scalar}, which scales others",
            )
            columns[scalar] = np.full(count, int(notes.get(scalar, 0)))

    def parts() -> Iterator[Array]:
        for part in streams.chunks(count, len(headers.KEYS)):
            rows = np.zeros((part.stop - part.start, len(headers.KEYS)), np.int32)
            for word, column in columns.items():
                rows[:, headers.KEYS.index(word)] = column[part]
            yield rows

    return TraceHeaders.noted(parts, count, "the array", notes)


def samples_of_traces(array: Any, axes: Sequence[Axis], wanted: TraceHeaders | None, name: str) -> Array:
    """Its samples on these axes. Traces that were sorted or moved are not taken for the `wanted` ones."""
    array = alignment.onto(array, axes, name)
    traces = (
        array if array.size > math.prod(axis.n for axis in axes[:-1]) else array.expand_dims("sample", -1)
    )
    for word in set(_PLACES) & set(names(array)) if wanted else ():
        require(
            wanted and np.array_equal(_column(traces, word), wanted[word]),
            f"{name} has other traces than this needs, by the header word {word}; traces that were sorted or "
            "moved need their own Acquisition or Dataset",
        )
    return streams.real_array(array, name).reshape([axis.n for axis in axes])
