"""A made-up land line with the troubles of a real one, for the tutorial.

It is crooked, crosses hills, lies in UTM coordinates, has dead traces and comes sorted by midpoint. Its
sources are points, in a velocity that rises with depth, and its arrival times are exact.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from oneway.core import streams, writing
from oneway.core.grids import Array, Axis
from oneway.core.maps import MapFrame
from oneway.errors import require
from oneway.io import segy_export
from oneway.io.grid_headers import GridHeaders
from oneway.io.segy import headers

_FRAME = MapFrame((431_250.0, 6_478_400.0), (58.0, 328.0), "m", numbers={"cdp": (1001.0, 0.1, 0.0)})
_TIME, _Z, _X = (
    Axis(400, 0.004, 0, "Time", "s"),
    Axis(131, 10, 0, "Depth", "m"),
    Axis(321, 10, 0, "Distance", "m"),
)
_AT_SEA_LEVEL, _GRADIENT, _PEAK_FREQUENCY = 2000.0, 0.6, 20.0


def _stations(x: Array) -> Array:
    """(x, y, z) on the ground."""
    return np.column_stack([x, 45 * np.sin(x / 330), -70 - 45 * np.sin(x / 420 + 1) - 12 * np.sin(x / 130)])


def _reflectors(x: Array) -> list[Array]:
    return [300 + 0 * x, 480 + 0.09 * x, 1080 - 170 * np.exp(-(((x - 1700) / 520) ** 2))]


def _travel_time(a: Array, b: Array) -> Array:
    """Along the circular ray of a constant gradient."""
    speeds = (_AT_SEA_LEVEL + _GRADIENT * a[..., 2]) * (_AT_SEA_LEVEL + _GRADIENT * b[..., 2])
    return np.arccosh(1 + _GRADIENT**2 * ((a - b) ** 2).sum(axis=-1) / (2 * speeds)) / _GRADIENT


def _arrival(times: Array, strength: float) -> Array:
    square = (np.pi * _PEAK_FREQUENCY * (_TIME.coordinates - times[:, None])) ** 2
    return strength * (1 - 2 * square) * np.exp(-square) / np.maximum(times[:, None], 0.05)


def _shot(source: Array, receivers: Array) -> Array:
    traces = _arrival(_travel_time(source, receivers), 1.0)
    x, y = np.meshgrid(np.arange(0, _X.last, 4.0), (source[1] + receivers[:, 1]) / 2)
    for depth, coefficient in zip(_reflectors(x), (0.1, -0.12, 0.2), strict=True):
        points = np.stack([x, y, depth], axis=-1)
        traces += _arrival(
            (_travel_time(source, points) + _travel_time(points, receivers[:, None])).min(axis=1), coefficient
        )
    return traces


def _table(sources: Array, receivers: Array, records: Array, dead: Array) -> Array:
    words: dict[str, Any] = {
        "tracl": 1 + np.arange(len(dead)),
        "fldr": records,
        "trid": 1 + dead,
        "scalco": -100,
        "scalel": -10,
        "counit": 1,
    }
    words |= {"offset": receivers[:, 0] - sources[:, 0], "cdp": 1001 + (sources + receivers)[:, 0] / 20}
    words |= {"sdepth": 60, "selev": 60 - 10 * sources[:, 2], "gelev": -10 * receivers[:, 2]}
    words["sx"], words["sy"] = 100 * _FRAME.to_map(sources[:, :2]).T
    words["gx"], words["gy"] = 100 * _FRAME.to_map(receivers[:, :2]).T
    return np.rint([np.broadcast_to(words.get(name, 0), len(dead)) for name in headers.KEYS]).T


def require_free(folder: Path, *names: str) -> None:
    for name in names:
        require(
            not (folder / name).exists(),
            f"{name} is here already, and would be overwritten; use an empty folder",
        )


def write(folder: Path) -> None:
    """shots.sgy, and vel.sgy, which is in depth from elevation 0."""
    require_free(folder, "shots.sgy", "vel.sgy")
    random, spread = np.random.default_rng(0), _stations(np.arange(100, 3101, 20.0))
    shots = []
    for record, source in enumerate(_stations(np.arange(210, 3000, 80.0)) + (0, 0, 6), 101):
        receivers = spread[abs(spread[:, 0] - source[0]) < 1000]
        shots.append(
            (
                _shot(source, receivers),
                np.tile(source, (len(receivers), 1)),
                receivers,
                np.full(len(receivers), record),
            )
        )
    traces, sources, receivers, records = map(np.concatenate, zip(*shots, strict=True))
    dead = random.random(len(traces)) < 0.02
    traces += random.normal(size=traces.shape) * np.where(dead, 5, 0.01)[:, None]
    order = np.argsort((sources + receivers)[:, 0], kind="stable")
    table = _table(sources[order], receivers[order], records[order], dead[order])
    description = segy_export.Description(_TIME, "time", "m", ["A SYNTHETIC LAND LINE, SORTED BY MIDPOINT"])
    write_traces(folder / "shots.sgy", traces[order], [table], description)

    velocity = np.tile(_AT_SEA_LEVEL + _GRADIENT * (_Z.coordinates + _Z.d / 2), (_X.n, 1))
    tables = GridHeaders([_Z, _X, *[Axis(1)] * 3], _FRAME, "m", None, (0, 0)).tables()
    description = segy_export.Description(_Z, "depth", "m", ["INTERVAL VELOCITY IN M/S"])
    write_traces(folder / "vel.sgy", velocity, tables, description)


def write_traces(
    path: Path, traces: Array, tables: Iterable[Array], description: segy_export.Description
) -> None:
    with writing.replacing(path, path.name) as stream:
        stream.writelines(segy_export.segy(streams.from_array(traces), tables, description, "big"))
