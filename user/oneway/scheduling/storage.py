"""Arrays that live in a nameless scratch file when they are too large for memory."""

import math
import os
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from oneway import memory
from oneway.errors import OnewayError
from oneway.grids import Array


class DiskArray:
    """Zeroed float32 storage. Only one slice of the first axis is mapped at a time, to bound memory."""

    def __init__(self, shape: tuple[int, ...], folder: str | None) -> None:
        self.shape, self._stride = shape, 4 * math.prod(shape[1:])
        size = shape[0] * self._stride
        try:
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            self._file.truncate(size)
            if hasattr(os, "posix_fallocate"):  # Or else a full disk would end in a bus error.
                os.posix_fallocate(self._file.fileno(), 0, size)
        except OSError as fault:
            raise OnewayError(
                f"cannot keep {memory.describe(size)} in {folder or tempfile.gettempdir()}: "
                f"{fault.strerror}; point TMPDATAPATH at a larger disk"
            ) from None

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Array]:
        return (self[index] for index in range(len(self)))

    def _mapped(self, where: Any) -> Array:
        first, *rest = where if isinstance(where, tuple) else (where,)
        return np.memmap(self._file, np.float32, "r+", first * self._stride, self.shape[1:])[tuple(rest)]

    def __getitem__(self, where: Any) -> Array:
        return np.array(self._mapped(where))

    def __setitem__(self, where: Any, values: Array) -> None:
        self._mapped(where)[...] = values


Total = Array | DiskArray


def zeros(shape: tuple[int, ...], room: float, folder: str | None) -> Total:
    return np.zeros(shape, np.float32) if 4 * math.prod(shape) <= room else DiskArray(shape, folder)
