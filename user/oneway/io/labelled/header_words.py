"""Trace headers as coordinates, which follow their traces when xarray picks or sorts them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.errors import require
from oneway.io.segy import headers
from oneway.io.segy.header_tables import TraceHeaders

NOTES = (
    "trace_headers"  # A coordinate without dimensions. It says that there are headers, and holds their notes.
)

_BYTE = "segy_byte"
_PREFIX = "header_"  # For a word whose name is a dimension's.
_PLACES = (*headers.SCALED["scalco"][:4], "scalco", "gelev", "sdepth")


def coordinates(table: TraceHeaders, dims: Sequence[str], shape: Sequence[int]) -> dict[str, Any]:
    """One for each word that is not zero throughout. `dims` and `shape` are those of the whole array."""
    rows = np.concatenate([part[:, : len(headers.KEYS)].astype(np.int32) for part in table.parts()])
    found: dict[str, Any] = {NOTES: ((), np.int32(0), table.notes)}
    for word, column in zip(headers.KEYS, rows.T, strict=True):
        if column.any():
            values = column.reshape(shape[:-1]).copy()
            found[_PREFIX * (word in dims) + word] = (dims[:-1], values, {_BYTE: headers.OFFSETS[word] + 1})
    return found


def names(array: Any) -> list[str]:
    """Of the coordinates that are header words."""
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
    count = math.prod(array.shape[:-1])

    def parts() -> Iterator[Array]:
        for part in streams.chunks(count, len(headers.KEYS)):
            rows = np.zeros((part.stop - part.start, len(headers.KEYS)), np.int32)
            for word, column in columns.items():
                rows[:, headers.KEYS.index(word)] = column[part]
            yield rows

    return TraceHeaders.noted(parts, count, "the array", array[NOTES].attrs) if columns else None


def require_same_stations(array: Any, wanted: TraceHeaders, name: str) -> None:
    """Traces that were sorted or moved must not be taken for those that an acquisition was made from."""
    for word in set(_PLACES) & set(names(array)):
        require(
            np.array_equal(_column(array, word), wanted[word]),
            f"the header word {word} of {name} is not the acquisition's; make a new one with from_headers",
        )
