"""Several files of traces, as one survey."""

from collections.abc import Iterator, Sequence

import numpy as np

from oneway.core.grids import Array
from oneway.errors import require, warn
from oneway.io.read_keys import ReadKeys
from oneway.io.segy import headers
from oneway.io.segy.seg2 import Seg2File
from oneway.io.segy.trace_files import TraceFile
from oneway.io.stations.by_number import StationTables

_SU_WORDS = slice(headers.KEYS.index("cdpx"), None)


def _intervals(file: TraceFile | Seg2File, stated: Array) -> Array:
    exact = file.exact_intervals()
    if isinstance(file, Seg2File) or exact.all():
        return exact
    return np.where(exact > 0, exact, file.intervals(stated)) if exact.any() else file.intervals(stated)


class FileSet:
    """The traces of each file follow those of the one before. The first file's text header serves all.

    `scalco` replaces the scalar of the coordinates in every trace header.
    """

    def __init__(self, files: Sequence[TraceFile | Seg2File], scalco: int | None = None) -> None:
        self._files, first = files, files[0]
        self.revision, self.is_seg2 = first.revision, isinstance(first, Seg2File)
        self._scalco = scalco
        self._stations: StationTables | None = None
        if scalco is not None:
            require(abs(scalco) < 2**15, f"scalco={scalco} does not fit its field of the trace header")
            require(
                not any(isinstance(file, Seg2File) or file.extensions for file in files),
                "scalco= is not for SEG-2 or extended trace headers, whose coordinates have no scalar",
            )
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
        polarities = {file.polarity: file.path for file in files if file.polarity in (1, 2)}
        if len(polarities) > 1:
            warn(
                f"{' and '.join(polarities.values())} state opposite polarities, and are read as they are; "
                "import them apart, one with scale=-1"
            )

    def warn_of_layout(self, positions: headers.Positions) -> None:
        """Name the words that a file's Layout stanza moves, unless the user has given their `positions`."""
        for file in self._files:
            moved = [
                f"{name}:{offset + 1}:{size}"
                for name, (offset, size) in file.moved_words.items()
                if name not in positions
            ]
            if moved:
                warn(
                    f"{file.path} is read in the standard's layout, but its Layout stanza has another; "
                    f"bytes={','.join(moved)} follows that"
                )
                return

    @property
    def places(self) -> list[str]:
        """Where the files lie. It is empty unless their traces are read from there on demand."""
        places = [file.file.path for file in self._files if isinstance(file, TraceFile) and file.file.path]
        return places if len(places) == len(self._files) else []

    def take_stations(self, keys: ReadKeys) -> None:
        """From now on the headers have the stations of the tables that `keys` name, if they name any."""
        if keys.sources or keys.receivers or keys.relations:
            stations = StationTables(keys, self.unit)
            stations.check(self.tables(), self.count, self.path)
            self._stations, self.unit = stations, stations.unit

    def tables(self) -> Iterator[Array]:
        for file in self._files:
            for rows in file.tables():
                if self._scalco is not None:
                    rows[:, headers.KEYS.index("scalco")] = self._scalco
                if self._stations and self.is_su:  # Its own words are no coordinates, and have no scalar.
                    su_words, rows[:, _SU_WORDS] = rows[:, _SU_WORDS].copy(), 0
                    self._stations.place(rows)
                    rows[:, _SU_WORDS] = su_words
                elif self._stations:
                    self._stations.place(rows)
                yield rows

    def delays(self, stated: Array) -> Array:
        """Each trace's delay in ms. SEG-2's are finer than those that the table of headers has `stated`."""
        exact = [file.delays for file in self._files if isinstance(file, Seg2File)]
        return np.concatenate(exact) if exact else stated

    def intervals(self, stated: Array) -> Array:
        """Each trace's own, from what its header has `stated` and from its file's header."""
        found = [
            _intervals(file, part)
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
