"""Arrays that live in a nameless scratch file when they are too large for memory."""

import copy
import math
import tempfile
import weakref
from typing import Any

import numpy as np

from oneway.core import memory, streams, system
from oneway.core.grids import Array
from oneway.core.input_files import read_at, write_at
from oneway.errors import OnewayError


class DiskArray:
    """Zeroed float32 storage. Only the rows that are asked for are mapped, to bound memory."""

    def __init__(self, shape: tuple[int, ...], folder: str | None) -> None:
        self.shape, size = shape, 4 * math.prod(shape)
        self._owner: DiskArray | None = None  # A view keeps the file's owner alive.
        try:
            self._file = system.scratch_file(folder)
            weakref.finalize(self, self._file.close)
            self._file.truncate(size)
            system.take_room(self._file.fileno(), size)  # Or else a full disk would end in a bus error.
        except OSError as fault:
            raise OnewayError(
                f"cannot keep {memory.describe(size)} in {folder or tempfile.gettempdir()}: "
                f"{fault.strerror}; point TMPDATAPATH at a larger disk"
            ) from None

    def reshape(self, *shape: int) -> "DiskArray":
        """The same storage in another shape, whose first axis is -1."""
        view = copy.copy(self)
        view.shape, view._owner = (math.prod(self.shape) // math.prod(shape[1:]), *shape[1:]), self
        return view

    def _mapped(self, where: Any) -> tuple[Array, tuple[Any, ...]]:
        """Map the rows that `where` names, and return them with the same index into them."""
        first, *rest = where if isinstance(where, tuple) else (where,)
        start, stop = (first.start, first.stop) if isinstance(first, slice) else (first, first + 1)
        offset = 4 * int(start) * math.prod(self.shape[1:])
        rows = np.memmap(self._file, np.float32, "r+", offset, (stop - start, *self.shape[1:]))
        return rows, (slice(None) if isinstance(first, slice) else 0, *rest)

    def __getitem__(self, where: Any) -> Array:
        rows, index = self._mapped(where)
        return np.array(rows[index])

    def __setitem__(self, where: Any, values: Array) -> None:
        rows, index = self._mapped(where)
        rows[index] = values


Total = Array | DiskArray


def zeros(shape: tuple[int, ...], room: float, folder: str | None) -> Total:
    return np.zeros(shape, np.float32) if 4 * math.prod(shape) <= room else DiskArray(shape, folder)


class TraceStore:
    """Traces in a scratch file, written and read in any order. They are zero until written."""

    def __init__(self, count: int, samples: int, folder: str | None) -> None:
        self._array, self._samples = DiskArray((count, samples), folder), samples

    @classmethod
    def of(cls, read: streams.Reader, count: int, samples: int, folder: str | None) -> "TraceStore":
        """A copy of traces that can only be read in order."""
        store = cls(count, samples, folder)
        for part in streams.chunks(count, samples):
            store.write(np.arange(part.start, part.stop), read(part.stop - part.start))
        return store

    def write(self, numbers: Array, traces: Array) -> None:
        traces = np.ascontiguousarray(traces, np.float32)
        for first, rows in streams.runs(numbers):
            write_at(self._array._file.fileno(), 4 * self._samples * first, traces[rows])

    def read(self, numbers: Array) -> Array:
        traces = np.empty((len(numbers), self._samples), np.float32)
        for first, rows in streams.runs(numbers):
            read_at(self._array._file.fileno(), 4 * self._samples * first, traces[rows])
        return traces
