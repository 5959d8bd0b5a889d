"""The trace headers of a dataset, as a table with one row of integers for each trace."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from oneway import rsf
from oneway.core import memory, parameters
from oneway.core.grids import Array, Axis
from oneway.errors import require, warn
from oneway.io.segy import headers, survey_lines
from oneway.io.segy.arrangement import COUNTED
from oneway.io.segy.trace_geometry import TraceGeometry
from oneway.rsf.pairs import Pairs

_NOTES = ("map_unit", "coordinates", "flags", "component", "su_words", *survey_lines.KEYS)
_STATIONS = ("sx", "sy", "gx", "gy")
_BYTES_TO_INSPECT = 28  # For each trace, beside its words: flags, and a few columns on their way.
_BYTES_TO_PROJECT = 44  # More, to find the centre of longitudes and latitudes.
_TEXT = re.compile(rb"[\t\n\r -~\x80-\xfe]{48}")  # No header's counters and trid look so.


def require_room_for_table(name: str, count: int, size: float) -> None:
    memory.require_room(size, f"placing the {count} traces of {name}", "migrate the survey in parts")


class TraceHeaders:
    """Headers that are read on demand. `notes` hold what was decided when they were first imported."""

    def __init__(self, parts: Callable[[], Iterable[Array]], count: int, name: str, notes: Pairs) -> None:
        self.parts, self.count, self.name, self._notes = parts, count, name, notes
        self._imported: TraceGeometry | None = None

    @classmethod
    def noted(
        cls,
        parts: Callable[[], Iterable[Array]],
        count: int,
        name: str,
        notes: Mapping[str, object],
        imported: TraceGeometry | None = None,
    ) -> "TraceHeaders":
        """A table with these notes. If it is written, it also notes the line of the `imported` survey."""
        pairs = Pairs(name)
        pairs.values = {key: str(value) for key, value in notes.items() if value}
        table = cls(parts, count, name, pairs)
        table._imported = imported
        return table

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
    def notes(self) -> dict[str, str]:
        """Not public. All that a copy of the table, or of a part, must know."""
        stated = {key: self._notes.string(key, "") for key in _NOTES}
        return stated | (survey_lines.notes(self._imported) if self._imported else {})

    def part(self, chosen: Array) -> "TraceHeaders":
        """Not public. The rows of a mask."""

        def parts() -> Iterator[Array]:
            first = 0
            for rows in self.parts():
                kept, first = chosen[first : first + len(rows)], first + len(rows)
                if kept.any():
                    yield rows[kept]

        return self.noted(parts, int(chosen.sum()), self.name, self.notes)

    def warn_of_other_stations(self, other: "TraceHeaders", name: str) -> None:
        """Not public. By the first traces, which is enough to tell another order."""
        if other is self:
            return
        tables = [next(iter(table.parts())) for table in (self, other)]
        count = min(map(len, tables))
        own, others = (
            np.array([headers.scaled(rows[:count], word) for word in _STATIONS]) for rows in tables
        )
        if others.any() and not np.allclose(own, others, rtol=0, atol=1e-3 * np.ptp(own, axis=1).max()):
            warn(f"the headers of {name} have other stations than the acquisition, whose own are used")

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

    @property
    def whole_survey(self) -> survey_lines.WholeSurvey | None:
        """Not public. The survey of which these traces are a part, or None if they are all of it."""
        return survey_lines.WholeSurvey.around(self._notes, self.count)

    def _checked_parts(self, coordinates: str | None) -> Iterator[Array]:
        """Refuse a table that is not one, and one whose columns will not fit, before they are made."""
        wanted = [headers.KEYS.index(name) for name in headers.GEOMETRY]
        first, varies = None, np.zeros(len(wanted), bool)
        for rows in self.parts():
            if first is None:
                first = rows[0, wanted]
                require(
                    not _TEXT.match(rows[0].tobytes()),
                    f"{self.name} starts with text, as when sfomp splits a packed file; "
                    "unpack the table first, with sfdd form=native",
                )
            varies |= (rows[:, wanted] != first).any(axis=0)
            is_flagged = rows[:, headers.KEYS.index("counit")].max() > 1
            are_angles = coordinates != "length" if coordinates else is_flagged
            each = 4 * varies.sum() + _BYTES_TO_INSPECT + _BYTES_TO_PROJECT * are_angles
            require_room_for_table(self.name, self.count, self.count * each)
            yield rows

    def geometry(
        self, coordinates: str | None = None, flags: bool | None = None, component: str | None = None
    ) -> TraceGeometry:
        """The arguments override the notes."""
        coordinates = coordinates or self._notes.string("coordinates") or None
        columns, notes = headers.columns(self._checked_parts(coordinates), self.count), self._notes
        geometry = TraceGeometry(
            headers.without_su_words(columns) if self.has_su_words else columns,
            self.name,
            self.unit,
            coordinates,
            notes.bool("flags", True) if flags is None else flags,
            component or notes.string("component") or None,
        )
        if geometry.centre and self.whole_survey:
            geometry.centre = self.whole_survey.centre or geometry.centre
        return geometry

    def write(self, path: str | os.PathLike[str], program: str = "oneway", **output: Any) -> None:
        """Write the table as a header and a file of samples. `output` goes to `rsf.Output`."""
        axes = [Axis(len(headers.KEYS)), Axis(self.count, label=COUNTED)]
        output = {"packed": False} | output
        with rsf.Output(axes, path=path, keys=self.notes, program=program, kind="int", **output) as table:
            for rows in self.parts():
                table.write(rows[:, : len(headers.KEYS)])
