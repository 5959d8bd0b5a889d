"""Pictures of the stations in a table of trace headers, or in an acquisition."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from oneway.core import units
from oneway.core.grids import Array, Axis, Grid, X, Y, Z
from oneway.core.maps import MapFrame
from oneway.earth.header import ModelHeader
from oneway.errors import OnewayError, require, warn
from oneway.io.segy.arrangement import principal_line
from oneway.io.segy.header_tables import TraceHeaders
from oneway.plots import surveys
from oneway.plots.figures import Style
from oneway.survey import placed, placement
from oneway.survey.acquisition import Acquisition
from oneway.survey.gathers import Section, Shots, coordinates


def _outline(model: ModelHeader, frame: MapFrame) -> Array:
    x, y = model.grid.x, model.grid.y
    if model.grid.is_3d:
        return frame.to_map(
            np.array([[x.o, y.o], [x.last, y.o], [x.last, y.last], [x.o, y.last], [x.o, y.o]])
        )
    return frame.to_map(np.column_stack([x.coordinates, np.zeros(x.n)]))


def draw(
    table: TraceHeaders, model: ModelHeader | None, kind: str, cell: float | None, style: Style
) -> Figure:
    geometry = table.geometry()
    live, unit, middle = geometry.live, geometry.unit, geometry.midpoints()[geometry.live]
    stations = {"Traces": (middle, "g")}
    if geometry.is_prestack:
        stations = {
            "Receivers": (geometry.places("g")[live], "g"),
            "Sources": (geometry.places("s")[live], "s"),
        }
        middle = (stations["Receivers"][0] + stations["Sources"][0]) / 2
    everything = np.vstack([places for places, _ in stations.values()])
    require(everything.any(), f"{table.name} holds no coordinates")
    frame = (
        placement.frame_for(model, everything, unit, geometry.centre, table.name)
        if model
        else principal_line(everything, unit)
    )

    def on_map(places: Array) -> Array:
        return frame.adopt(places, unit, geometry.centre, table.name) if model else places

    if kind == "map":
        marks = {name: on_map(places) for name, (places, _) in stations.items()}
        return surveys.station_map(
            marks, on_map(middle), _outline(model, frame) if model else None, cell, frame.unit or unit, style
        )
    factor = units.length_factor(geometry.depth_unit, frame.unit, table.name)
    profiles = {
        name: np.column_stack(
            [frame.from_map(on_map(places))[:, 0], -factor * geometry.depths(station)[live]]
        )
        for name, (places, station) in stations.items()
    }
    return surveys.elevations(profiles, -model.grid.z.o if model else None, frame.unit or unit, style)


def draw_acquisition(
    acquisition: Acquisition, model: ModelHeader | None, kind: str, cell: float | None, style: Style
) -> Figure:
    if acquisition.recorded and acquisition.recorded.headers:
        return draw(acquisition.recorded.headers, model, kind, cell, style)
    if isinstance(acquisition.geometry, Section):
        raise OnewayError("this acquisition is a regular section, whose axes say where its traces are")
    if model is None and kind != "map":
        raise OnewayError(f"kind={kind} needs the acquisition's model; give over=")
    gathers = list(placed.unchecked(acquisition, model.grid if model else _any_grid(acquisition)))
    sources, receivers = (
        np.vstack(ends) for ends in zip(*((one.sources, one.receivers) for one in gathers), strict=True)
    )
    stations = {"Receivers": receivers, "Sources": sources} if len(sources) else {"Traces": receivers}
    frame, unit = (model.frame or MapFrame(), model.unit) if model else (MapFrame(), "")
    if model and kind != "map":
        profiles = {name: points[:, [X, Z]] * (1, -1) for name, points in stations.items()}
        return surveys.elevations(profiles, -model.grid.z.o, unit, style)
    middles = (
        [(one.receivers + one.sources.mean(axis=0)) / 2 for one in gathers] if len(sources) else [receivers]
    )
    marks = {name: frame.to_map(points[:, [X, Y]]) for name, points in stations.items()}
    outline = _outline(model, frame) if model else None
    return surveys.station_map(marks, frame.to_map(np.vstack(middles)[:, [X, Y]]), outline, cell, unit, style)


def _any_grid(acquisition: Acquisition) -> Grid:
    """One whose rank suits the points. Pairs of numbers are (x, z) on a line, and (x, y) otherwise."""
    geometry = acquisition.geometry
    first: Any = geometry if isinstance(geometry, Shots) else geometry[0]
    sizes = {
        coordinates(one, "stations").shape[-1] for one in (first.sources, first.receivers) if np.size(one)
    }
    if sizes == {2}:
        warn("the stations are taken for (x, y); give the model in over= if they are (x, z)")
    return Grid(z=Axis(2), y=Axis(1 if 1 in sizes else 2), x=Axis(2))
