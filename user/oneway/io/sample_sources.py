"""Where the samples of a `Dataset` come from. None of these reads anything until it is asked."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from oneway import rsf
from oneway.core import streams
from oneway.core.grids import Array
from oneway.core.shared_files import RawTraces, SharedFiles


class Samples:
    """A source of traces. A subclass gives `parts`, and also `pick` if it can jump between traces."""

    dtype: np.dtype[np.generic] = np.dtype(np.float32)
    can_seek = False
    files: frozenset[tuple[int, int] | None] = frozenset()  # That it reads, by `writing.identity`.

    def parts(self) -> Iterator[Array]:
        """All traces from the first on, some at a time, as rows of `dtype`."""
        raise NotImplementedError

    def pick(self, numbers: Array) -> Array:
        """These traces, as rows of float32."""
        raise NotImplementedError

    def reader(self) -> streams.Reader:
        return streams.from_parts(part.astype(np.float32, copy=False) for part in self.parts())

    def shared(self) -> SharedFiles | None:
        """The same traces for another process to read, if they lie in files."""
        return None

    def close(self) -> None:
        """Let go of open files and of scratch space."""


class ArraySamples(Samples):
    """An array in memory."""

    can_seek = True

    def __init__(self, array: Array, dtype: DTypeLike = np.float32) -> None:
        self._array = np.atleast_2d(array)
        self.dtype = np.dtype(np.complex64 if array.dtype.kind == "c" else dtype)

    def parts(self) -> Iterator[Array]:
        for part in streams.chunks(len(self._array), self._array[0].size):
            with np.errstate(over="ignore"):
                traces = np.asarray(self._array[part], self.dtype)
            yield traces.reshape(-1, self._array.shape[-1])

    def pick(self, numbers: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(self._array[np.unravel_index(numbers, self._array.shape[:-1])], np.float32)

    def reader(self) -> streams.Reader:
        return streams.from_array(self._array)


class StoredSamples(Samples):
    """`count` traces that lie in a file without headers."""

    can_seek = True

    def __init__(self, traces: RawTraces, count: int) -> None:
        self._traces, self._count = traces, count
        self.dtype = np.dtype(np.complex64 if traces.dtype.kind == "c" else np.float32)

    def parts(self) -> Iterator[Array]:
        for part in streams.chunks(self._count, self._traces.samples):
            with np.errstate(over="ignore"):
                traces = self._traces.stored(np.arange(part.start, part.stop)).astype(self.dtype, copy=False)
            yield traces

    def pick(self, numbers: Array) -> Array:
        return self._traces(numbers)

    def reader(self) -> streams.Reader:
        return streams.in_order(self.pick)

    def shared(self) -> SharedFiles | None:
        return self._traces.shared()

    def close(self) -> None:
        self._traces.file.let_go()


class ZeroSamples(Samples):
    def __init__(self, count: int, samples: int) -> None:
        self._count, self._samples = count, samples

    def parts(self) -> Iterator[Array]:
        for part in streams.chunks(self._count, self._samples):
            yield np.zeros((part.stop - part.start, self._samples), np.float32)


class ComputedSamples(Samples):
    """Traces that a function makes anew each time that they are read."""

    def __init__(self, parts: streams.Parts, source: Samples | None = None) -> None:
        """`source` is what they are made from, if that is read only then."""
        self._parts, self._source = parts, source
        if source is not None:
            self.dtype, self.files = source.dtype, source.files

    def parts(self) -> Iterator[Array]:
        return self._parts()

    def close(self) -> None:
        if self._source is not None:
            self._source.close()


class RsfSamples(Samples):
    """Those of an RSF file. A pipe can be read only once."""

    def __init__(self, file: rsf.Input) -> None:
        self._file = file
        self.dtype, self.can_seek, self.files = file.dtype, file.can_seek, frozenset(file.files)

    def parts(self) -> Iterator[Array]:
        return self._file.parts()

    def pick(self, numbers: Array) -> Array:
        return self._file.traces_at(numbers)

    def reader(self) -> streams.Reader:
        self._file.start_a_pass()
        return streams.in_order(self.pick) if self.can_seek else self._file.traces

    def shared(self) -> SharedFiles | None:
        return self._file.shared()

    def close(self) -> None:
        self._file.__exit__()
