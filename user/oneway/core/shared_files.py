"""Traces that another process can read for itself, if it sees the same files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oneway.core import cache, streams
from oneway.core.grids import Array
from oneway.core.input_files import InputFile

_SAMPLED = 2**16  # Bytes at each end of a file.


def _fingerprint(paths: Sequence[str]) -> str:
    """Another machine may have another file under the same name."""
    found = []
    for path in paths:
        with open(path, "rb") as file:
            status, start = os.fstat(file.fileno()), file.read(_SAMPLED)
            file.seek(max(status.st_size - _SAMPLED, 0))
            found.append((status.st_ino, status.st_size, status.st_mtime_ns, start, file.read()))
    return cache.fingerprint(found)


@dataclass(frozen=True)
class SharedFiles:
    """`pick` reads traces by number from the files at `paths`, unless they change. It can be pickled."""

    paths: tuple[str, ...]
    fingerprint: str
    pick: streams.Picker

    @classmethod
    def of(cls, paths: Sequence[str], pick: streams.Picker) -> "SharedFiles | None":
        try:
            return cls(tuple(paths), _fingerprint(paths), pick)
        except OSError:
            return None

    def are_here(self) -> bool:
        try:
            return _fingerprint(self.paths) == self.fingerprint
        except OSError:
            return False

    def read(self, traces: range) -> Array:
        read = streams.checked(lambda _: self.pick(np.array(traces)), "the data", first=traces.start)
        return read(len(traces))


@dataclass(frozen=True)
class RawTraces:
    """A picker of traces that lie one after the other from byte `start` on, without headers."""

    file: InputFile
    start: int
    dtype: np.dtype[np.generic]
    samples: int

    def stored(self, numbers: Array) -> Array:
        """These traces, in the file's own type."""
        traces = np.empty((len(numbers), self.samples), self.dtype)
        with self.file.opened():
            for first, rows in streams.runs(numbers):
                filled = self.file.read_into(self.start + first * traces[0].nbytes, traces[rows])
                assert filled == traces[rows].nbytes  # The size was checked on opening.
        return traces

    def __call__(self, numbers: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.stored(numbers).astype(np.float32, copy=False)

    def shared(self) -> SharedFiles | None:
        """The traces for another process to read. Complex ones, or a file without a name, give None."""
        is_shared = self.dtype.kind != "c" and self.file.is_at_its_path()
        return SharedFiles.of([str(self.file.path)], self) if is_shared else None
