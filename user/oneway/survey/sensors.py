"""Which way a survey's horizontal sensors point.

SEG's polarity standard has the inline sensor along the receiver line, towards rising numbers, and the
crossline sensor 90 degrees clockwise from it, seen from above. Trace headers name the component but not its
direction, so that is found from the receivers' places.
"""

import math
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.core.maps import MapFrame, azimuth_of, direction
from oneway.errors import require
from oneway.io.segy.trace_geometry import TraceGeometry

_AGREEMENT = 0.7  # Of the steps between receivers, for them to count as lines.
_MOST_RECEIVERS = 20_000
# Where nothing tells the sense of a line, it points within 180 degrees clockwise from this azimuth. Few
# lines run that way, so rounding does not turn them round.
_FIRST_AZIMUTH = -22.0


class Inline(NamedTuple):
    """The inline sensors' azimuth, in degrees clockwise from north, and the reason for it.

    It `is_guess` if not even its axis could be found.
    """

    azimuth: float
    reason: str
    is_guess: bool = False


def _common_axis(steps: Array) -> Array | None:
    """The unit vector along which most of these steps lie, in either sense."""
    steps = steps[steps.any(axis=1)]
    doubled = np.exp(2j * np.arctan2(steps[:, 0], steps[:, 1]))
    if not len(steps) or abs(doubled.mean()) < _AGREEMENT:
        return None
    along = doubled[(doubled * doubled.mean().conj()).real > 0.5].mean()  # Without the jumps between lines.
    return direction((math.degrees(np.angle(along)) / 2 - _FIRST_AZIMUTH) % 180 + _FIRST_AZIMUTH)


def _steps_to_neighbours(places: Array) -> Array:
    from scipy.spatial import KDTree

    places = np.unique(places, axis=0)
    return places[KDTree(places).query(places, 2)[1][:, 1]] - places if len(places) > 1 else places[:0]


def of_receiver_lines(geometry: TraceGeometry, channels: Array) -> Inline:
    """The direction of the lines of the westernmost shot. `channels` number each shot's traces."""
    live = np.flatnonzero(geometry.live)
    sources = geometry.places("s", live)
    traces = live[(sources == sources[np.lexsort(sources.T[::-1])[0]]).all(axis=1)]
    if len(traces) > 2 and len(np.unique(channels[traces])) == len(traces):
        steps = np.diff(geometry.places("g", traces[np.argsort(channels[traces])]), axis=0)
        if (axis := _common_axis(steps)) is not None:
            sense = np.sign(steps @ axis).mean()
            if abs(sense) > _AGREEMENT:
                return Inline(azimuth_of(axis * sense), "towards rising channel numbers")
    receivers = geometry.places("g", traces if len(traces) > 2 else live[:_MOST_RECEIVERS])
    if (axis := _common_axis(_steps_to_neighbours(receivers))) is not None:
        return Inline(azimuth_of(axis), "along the receiver lines")
    return Inline(90.0, "since the receivers form no lines", is_guess=True)


def of_axes(frame: MapFrame | None) -> Inline | None:
    """The direction of the data's x, if their axes lie on the map."""
    if frame is None:
        return None
    ends = frame.to_map(np.array([(0.0, 0.0), (1.0, 0.0)])) if frame.path is None else frame.path[[0, -1], 1:]
    return Inline(azimuth_of(ends[1] - ends[0]), "along the data's x")


def in_model(azimuth: float, frame: MapFrame | None, grid: Grid) -> tuple[float, float]:
    """The unit vector (y, x) of this azimuth. A sensor on a 2-D line is taken to follow it, either way."""
    frame, vector = frame or MapFrame(), direction(azimuth)
    if grid.is_3d:
        along_x, along_y = np.diff(frame.from_map(np.array([frame.origin, vector + frame.origin])), axis=0)[0]
        return round(float(along_y), 4) + 0.0, round(float(along_x), 4) + 0.0
    line = np.diff(frame.to_map(np.array([(grid.x.o, 0), (grid.x.last, 0)])), axis=0)[0] * np.sign(grid.x.d)
    cosine = float(vector @ line / np.linalg.norm(line))
    require(
        abs(cosine) > 0.5,
        f"the inline sensor, at azimuth {azimuth:.0f}, points across the model's line, at azimuth "
        f"{azimuth_of(line):.0f}; see sensor_azimuth=",
    )
    return 0.0, math.copysign(1, cosine)
