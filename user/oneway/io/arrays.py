"""Files that are bare arrays: npy, npz, MATLAB and raw samples."""

import math
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array
from oneway.core.input_files import Copies, InputFile
from oneway.core.shared_files import RawTraces
from oneway.errors import OnewayError, require

_TILE = 2**25  # Bytes that are transposed at a time.


class StoredArray(NamedTuple):
    """An array in a file, from byte `start` on. It is not mapped, since a cut file would end in a bus error.

    If it `is_reversed`, the first axis of its `shape` is the fastest in the file, as in Fortran.
    """

    file: InputFile
    start: int
    dtype: np.dtype[np.generic]
    shape: tuple[int, ...]
    is_reversed: bool = False

    def transpose(self) -> "StoredArray":
        return self._replace(shape=self.shape[::-1], is_reversed=not self.is_reversed)

    def traces(self, copies: Copies) -> RawTraces:
        """Along the last axis. If their samples lie apart, they are first brought together in a copy."""
        if not self.is_reversed or max(self.shape) == math.prod(self.shape):
            return RawTraces(self.file, self.start, self.dtype, self.shape[-1])
        return RawTraces(copies.add(self.file.name, self._gathered()), 0, self.dtype, self.shape[-1])

    def _gathered(self) -> Iterator[tuple[int, Array]]:
        """Runs of whole traces, each with the byte at which it belongs."""
        *lateral, samples = self.shape
        count, size = math.prod(lateral), self.dtype.itemsize
        width = max(_TILE // (samples * size), 1)
        for first in range(0, count, width):
            tile = np.empty((samples, min(width, count - first)), self.dtype)
            with self.file.opened():
                for sample, row in enumerate(tile):
                    self.file.read_into(self.start + (sample * count + first) * size, row)
            stored = np.unravel_index(first + np.arange(tile.shape[1]), lateral, order="F")
            numbers = np.ravel_multi_index(stored, lateral)
            order = np.argsort(numbers)
            traces = np.ascontiguousarray(tile.T[order])
            for number, rows in streams.runs(numbers[order]):
                yield number * samples * size, traces[rows]


def _require_numbers(dtype: np.dtype[np.generic], shape: tuple[int, ...], path: str) -> None:
    require(dtype.kind in "fiubc" and shape and min(shape) > 0, f"{path} holds no array of numbers")


def _npy(file: InputFile) -> StoredArray:
    stream, npy = file.stream(), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) < (2, 0) else npy.read_array_header_2_0
    shape, is_reversed, dtype = read_header(stream)
    _require_numbers(dtype, shape, file.name)
    require(
        stream.tell() + math.prod(shape) * dtype.itemsize <= file.size,
        f"cannot read {file.name} as npy: it is too short for its shape {shape}",
    )
    return StoredArray(file, stream.tell(), dtype, shape, is_reversed)


def _leaves(prefix: str, named: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The field b of a MATLAB struct a is named a.b."""
    for name, value in named.items():
        if getattr(value, "size", 0) == 1 and value.dtype.names:
            yield from _leaves(
                f"{prefix}{name}.", {field: value.flat[0][field] for field in value.dtype.names}
            )
        else:
            yield prefix + name, value


def load(file: InputFile, form: str, key: str | None) -> Array | StoredArray:
    path = file.name
    try:
        if form == "npy":
            return _npy(file)
        if form == "npz":
            named = np.load(file.stream())
        else:
            from scipy.io import loadmat

            variables = loadmat(file.stream())
            named = dict(_leaves("", {k: v for k, v in variables.items() if not k.startswith("__")}))
        require(key in named or (key is None and len(named) == 1), f"give key= as one of: {', '.join(named)}")
        array = named[key or next(iter(named))]
        _require_numbers(array.dtype, array.shape if array.size else (), path)
        return array
    except OnewayError:
        raise
    except (ValueError, TypeError, EOFError, IndexError, NotImplementedError, zipfile.BadZipFile) as fault:
        raise OnewayError(f"cannot read {path} as {form}: {fault}") from None


def load_raw(file: InputFile, kind: str, endian: str, counts: Sequence[int]) -> StoredArray:
    """`counts` are n1, n2 and so on. The axis after the last one given takes the rest of the file."""
    try:
        dtype = np.dtype(kind).newbyteorder("<" if endian == "little" else ">")
    except TypeError:
        raise OnewayError(f"type={kind} is unknown; give float32, float64, int16 or the like") from None
    require(dtype.kind in "fiuc", f"type={kind} is not a number")
    require(counts and min(counts) > 0, "a raw file needs a positive n1=")
    size, unit = file.size, math.prod(counts) * dtype.itemsize
    require(
        size and size % unit == 0,
        f"{file.name} has {size} bytes, which is no multiple of the {unit} that n1=... describe",
    )
    if size > unit:
        counts = [*counts, size // unit]
    return StoredArray(file, 0, dtype, tuple(counts[::-1]))


def shaped(numbers: Array, counts: Sequence[int], path: str) -> Array:
    """Numbers from text keep their lines as axis 1, unless `counts` gives n1, n2 and so on."""
    if not counts:
        return numbers
    unit = math.prod(counts)
    require(
        min(counts) > 0 and numbers.size % unit == 0,
        f"{path} has {numbers.size} numbers, which is no multiple of the {unit} that n1=... describe",
    )
    return numbers.reshape(*counts[::-1]) if numbers.size == unit else numbers.reshape(-1, *counts[::-1])
