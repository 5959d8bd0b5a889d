"""Tasks wait on the client's disk until their results are safe, because a pipe cannot be read twice."""

import contextlib
import pickle
import tempfile
import weakref
from types import SimpleNamespace
from typing import IO, Any

import numpy as np

from oneway.core import system
from oneway.core.grids import Array
from oneway.core.input_files import read_at, write_at
from oneway.errors import OnewayError

_FILE_BYTES = 2**30  # A file goes when its last task does.


def packed(content: object) -> SimpleNamespace:
    """In types that any Python can unpickle, and that Dask does not search for keys. No array is copied."""
    import cloudpickle

    buffers: list[pickle.PickleBuffer] = []
    header = cloudpickle.dumps(content, 5, buffer_callback=buffers.append)
    return SimpleNamespace(header=header, buffers=[np.frombuffer(one.raw(), np.uint8) for one in buffers])


def unpacked(box: SimpleNamespace) -> Any:
    return pickle.loads(box.header, buffers=box.buffers)


def size_of(box: SimpleNamespace) -> int:
    return len(box.header) + sum(buffer.nbytes for buffer in box.buffers)


class _File:
    """A scratch file, which not even a kill leaves behind. It is written and read by position."""

    def __init__(self, folder: str | None) -> None:
        self.file = system.scratch_file(folder, buffering=0)
        self.size = 0
        weakref.finalize(self, _close_quietly, self.file)

    def append(self, part: Array) -> int:
        """Write these bytes at the end, and count them."""
        write_at(self.file.fileno(), self.size, part)
        self.size += part.nbytes
        return part.nbytes


def _close_quietly(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # A full disk has been reported already.
        file.close()


class Ticket:
    """A task in the spool. `losses` counts the workers that were lost while they held it."""

    def __init__(self, number: int, box: SimpleNamespace, store: _File) -> None:
        self.number, self.losses, self._store, self._start = number, 0, store, store.size
        self._lengths = [store.append(part) for part in (np.frombuffer(box.header, np.uint8), *box.buffers)]
        self.size = sum(self._lengths)

    def read(self) -> SimpleNamespace:
        parts, start = [np.empty(length, np.uint8) for length in self._lengths], self._start
        for part in parts:
            read_at(self._store.file.fileno(), start, part)
            start += len(part)
        return SimpleNamespace(header=parts[0].tobytes(), buffers=parts[1:])


class Spool:
    def __init__(self, folder: str | None) -> None:
        self._folder = folder
        self._store: _File | None = None

    def keep(self, number: int, task: object) -> Ticket:
        box = packed(task)
        try:
            if self._store is None or self._store.size > _FILE_BYTES:
                self._store = _File(self._folder)
            return Ticket(number, box, self._store)
        except OSError as fault:
            raise OnewayError(
                f"cannot keep the tasks that are under way in {self._folder or tempfile.gettempdir()}: "
                f"{fault.strerror}; point TMPDATAPATH at a larger disk, or give checkpoint="
            ) from None
