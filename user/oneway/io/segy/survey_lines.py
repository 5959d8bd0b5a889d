"""What a table of trace headers notes of its whole survey, so that the parts of a split job agree.

Madagascar passes a header's keys on to every window of the table.
"""

from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.core.maps import Centre
from oneway.io.segy import outliers
from oneway.io.segy.arrangement import principal_line
from oneway.io.segy.trace_geometry import TraceGeometry
from oneway.rsf.pairs import Pairs

_LINES = {True: "survey_stations", False: "survey_midpoints"}  # For shots, and for a stack.
KEYS = ("survey_traces", "survey_centre", *_LINES.values())

_WIDEST = 0.25  # Of its length. A survey that lies further from its axis is no line.


def some_places(geometry: TraceGeometry, shots: bool) -> Array:
    """Enough of the live traces' places to find their line."""
    some = np.flatnonzero(geometry.live)[:: max(geometry.count // 10**5, 1)]
    if not shots:
        return geometry.midpoints()[some]
    part = geometry.part(some)
    return np.concatenate([part.places("g"), part.places("s")])


def _line(places: Array) -> list[float]:
    """East and north of both ends, and how far the places lie from the line. Nothing if they form none."""
    frame = principal_line(places)
    along, across = frame.from_map(places[outliers.on_their_line(places)]).T
    width = abs(across).max()
    ends = frame.to_map(np.array([[along.min(), 0], [along.max(), 0]]))
    return [*ends.ravel(), width] if width < _WIDEST * np.ptp(along) else []


def notes(geometry: TraceGeometry) -> dict[str, str]:
    numbers = {key: _line(some_places(geometry, shots)) for shots, key in _LINES.items()}
    numbers |= {"survey_traces": [geometry.count], "survey_centre": list(geometry.centre or ())}
    return {key: ",".join(f"{value:.15g}" for value in values) for key, values in numbers.items()}


class WholeSurvey(NamedTuple):
    """The survey of which a table is a part, by that table's `notes`."""

    notes: Pairs

    @classmethod
    def around(cls, notes: Pairs, count: int) -> "WholeSurvey | None":
        """None unless these `count` traces are fewer than were noted."""
        return cls(notes) if notes.string("survey_traces") and count < notes.int("survey_traces", 0) else None

    def _numbers(self, key: str) -> list[float]:
        return self.notes.floats(key) if self.notes.string(key) else []

    @property
    def centre(self) -> Centre | None:
        """Of its projection from longitude and latitude."""
        degrees = self._numbers("survey_centre")
        return (degrees[0], degrees[1]) if len(degrees) == 2 else None

    def ends(self, places: Array, shots: bool, rounding: float) -> Array | None:
        """The two ends of its line, if it has one, and these places of the part still lie on it."""
        line = self._numbers(_LINES[shots])
        if len(line) != 5:
            return None
        ends, width = np.reshape(line[:4], (2, 2)), line[4]
        across = principal_line(ends).from_map(places)[:, 1]
        return ends if np.median(abs(across)) <= 2 * (width + rounding) else None
