"""Pictures of a table of trace headers."""

import numpy as np
from matplotlib.figure import Figure

from oneway.core import units
from oneway.core.grids import Array
from oneway.core.maps import MapFrame
from oneway.earth.header import ModelHeader
from oneway.errors import require
from oneway.io.segy.arrangement import principal_line
from oneway.io.segy.header_tables import TraceHeaders
from oneway.plots import surveys
from oneway.plots.figures import Style
from oneway.survey import placement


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
