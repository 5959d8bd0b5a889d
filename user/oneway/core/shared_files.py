"""Traces that another process can read for itself, if it sees the same files."""

import os
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oneway.core import cache, streams
from oneway.core.grids import Array

_SAMPLED = 2**16  # Bytes at each end of a file.
_one_reader = threading.Lock()  # A picker may keep its file open between its own calls.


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
    """`pick` reads traces by number from the files at `paths`. It can be pickled, and holds no open file."""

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
        with _one_reader:
            return read(len(traces))


@dataclass(frozen=True)
class RawTraces:
    """A picker of traces that lie one after the other from byte `start` on, without headers."""

    path: str
    start: int
    dtype: np.dtype[np.generic]
    samples: int

    def __call__(self, numbers: Array) -> Array:
        found, size = [], self.samples * self.dtype.itemsize
        with open(self.path, "rb") as file:
            for neighbours in streams.consecutive(numbers):
                file.seek(self.start + size * int(neighbours[0]))
                found.append(np.frombuffer(file.read(size * len(neighbours)), self.dtype))
        with np.errstate(over="ignore"):
            return np.concatenate(found).astype(np.float32).reshape(len(numbers), self.samples)
