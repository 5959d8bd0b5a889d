"""Several files of traces, as one survey."""

from collections.abc import Iterator, Sequence

import numpy as np

from oneway.core.grids import Array
from oneway.errors import require, warn
from oneway.io.segy.seg2 import Seg2File
from oneway.io.segy.trace_files import TraceFile


class FileSet:
    """The traces of each file follow those of the one before. The first file's text header serves all."""

    def __init__(self, files: Sequence[TraceFile | Seg2File]) -> None:
        self._files, first = files, files[0]
        self.path = first.path if len(files) == 1 else f"the {len(files)} files from {first.path} on"
        self.is_su, self.text, self.interval, self.su_steps = (
            first.is_su,
            first.text,
            first.interval,
            first.su_steps,
        )
        self._starts = np.cumsum([0, *(file.count for file in files)])
        self.count, self.samples = int(self._starts[-1]), max(file.samples for file in files)
        named = {file.unit: file.path for file in files if file.unit}
        require(
            len(named) < 2,
            f"{' and '.join(named.values())} differ in their unit of length; import them apart",
        )
        self.unit = next(iter(named), "")
        if any(file.samples != self.samples for file in files):
            warn(
                f"{self.path} differ in the length of their traces, "
                f"so zeros pad all to {self.samples} samples"
            )

    @property
    def places(self) -> list[str]:
        """Where the files lie. It is empty unless their traces are read from there on demand."""
        places = [file.place for file in self._files if isinstance(file, TraceFile)]
        return places if len(places) == len(self._files) else []

    def tables(self) -> Iterator[Array]:
        return (rows for file in self._files for rows in file.tables())

    def intervals(self, stated: Array) -> Array:
        """Each trace's own, from what its header has `stated` and from its file's header."""
        found = [
            file.intervals(part)
            for file, part in zip(self._files, np.split(stated, self._starts[1:-1]), strict=True)
        ]
        return found[0] if len(found) == 1 else np.concatenate(found)

    def traces(self, numbers: Array) -> Array:
        if len(self._files) == 1:
            return self._files[0].traces(numbers)
        found, owners = (
            np.zeros((len(numbers), self.samples), np.float32),
            np.searchsorted(self._starts, numbers, "right") - 1,
        )
        for owner in np.unique(owners):
            file, own = self._files[owner], owners == owner
            found[own, : file.samples] = file.traces(numbers[own] - self._starts[owner])
        return found
