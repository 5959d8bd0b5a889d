"""The trace headers of a dataset, as a table with one row of integers for each trace."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from oneway import rsf
from oneway.core import parameters
from oneway.core.grids import Array, Axis
from oneway.errors import require
from oneway.io.segy import headers
from oneway.io.segy.arrangement import COUNTED
from oneway.io.segy.trace_geometry import TraceGeometry
from oneway.rsf.pairs import Pairs

_NOTES = ("map_unit", "coordinates", "flags", "component", "su_words")


class TraceHeaders:
    """Headers that are read on demand. `notes` hold what was decided when they were first imported."""

    def __init__(self, parts: Callable[[], Iterable[Array]], count: int, name: str, notes: Pairs) -> None:
        self.parts, self.count, self.name, self._notes = parts, count, name, notes

    @classmethod
    def noted(
        cls, parts: Callable[[], Iterable[Array]], count: int, name: str, notes: Mapping[str, object]
    ) -> "TraceHeaders":
        pairs = Pairs(name)
        pairs.values = {key: str(value) for key, value in notes.items() if value}
        return cls(parts, count, name, pairs)

    @classmethod
    def of_table(cls, file: rsf.Input) -> "TraceHeaders":
        """From sfowconvert's tfile=, or from Madagascar's, which has no notes."""
        words = file.axes[0].n
        require(
            file.dtype.kind in "iu" and words >= len(headers.KEYS),
            f"{file.name} is not a table of trace headers: that holds integers, "
            f"{len(headers.KEYS)} or more for each trace",
        )
        return cls(file.parts, file.size // words, file.name, file)

    @property
    def unit(self) -> str:
        return self._notes.string("map_unit", "")

    @property
    def has_su_words(self) -> bool:
        return self._notes.bool("su_words", False)

    def __getitem__(self, word: str) -> Array:
        """One word of every trace, by its name in Seismic Unix. Its scalar is not applied."""
        nearest = parameters.nearest(str(word), headers.KEYS)
        require(word in headers.KEYS, f"the headers have no word {word}; the nearest is {nearest}")
        return np.concatenate([rows[:, headers.KEYS.index(word)].copy() for rows in self.parts()])

    def __repr__(self) -> str:
        return f"<The headers of {self.count} traces>"

    def geometry(
        self, coordinates: str | None = None, flags: bool | None = None, component: str | None = None
    ) -> TraceGeometry:
        """The arguments override the notes."""
        columns, notes = headers.columns(self.parts(), self.count), self._notes
        return TraceGeometry(
            headers.without_su_words(columns) if self.has_su_words else columns,
            self.name,
            self.unit,
            coordinates or notes.string("coordinates") or None,
            notes.bool("flags", True) if flags is None else flags,
            component or notes.string("component") or None,
        )

    def write(self, path: str | os.PathLike[str], program: str = "oneway", **output: Any) -> None:
        """As a header and a file of samples. `output` are further arguments of `rsf.Output`."""
        axes = [Axis(len(headers.KEYS)), Axis(self.count, label=COUNTED)]
        notes = {key: self._notes.string(key, "") for key in _NOTES}
        output = {"packed": False} | output
        with rsf.Output(axes, path=path, keys=notes, program=program, kind="int", **output) as table:
            for rows in self.parts():
                table.write(rows[:, : len(headers.KEYS)])
