"""Pictures to look at before and after migrating: stations on the map, their depths, and an image
on its model.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oneway.core.grids import Array, Axis
from oneway.plots.figures import Panel, Style, blank, caption, colours, sections, show

_MOST_MARKS = 20_000
_STATIONS = {
    "Receivers": ("v", "tab:blue", 6),
    "Sources": ("*", "tab:red", 22),
    "Traces": (".", "tab:blue", 6),
}


def _mark(panel: Axes, stations: dict[str, Array]) -> None:
    for name, points in stations.items():
        places = np.unique(points.round(2), axis=0)
        x, y = places[:: len(places) // _MOST_MARKS + 1].T
        marker, colour, size = _STATIONS[name]
        panel.scatter(
            x,
            y,
            size,
            colour,
            marker=marker,
            linewidths=0,
            label=name,
            zorder=3,
        )


def station_map(
    stations: dict[str, Array],
    midpoints: Array,
    outline: Array | None,
    cell: float | None,
    unit: str,
    style: Style,
) -> Figure:
    """The stations, and beside them the fold: the number of midpoints in each square bin of side `cell`."""
    extent = np.ptp(midpoints, axis=0)
    figure = blank(style, 10, float(np.clip(3.8 * (extent[1] + 1) / (extent[0] + 1), 1.5, 5)) + 1)
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    _mark(left, stations)
    cell = max(cell or extent.max() / 60, extent.max() / 400) or 1.0
    edges = [
        np.arange(low - cell / 2, high + cell, cell)
        for low, high in zip(midpoints.min(axis=0), midpoints.max(axis=0), strict=True)
    ]
    fold = np.histogramdd(midpoints, edges)[0]
    mesh = right.pcolormesh(
        *edges, np.ma.masked_equal(fold.T, 0), cmap=style.color or "viridis", rasterized=True
    )
    figure.colorbar(mesh, label=f"Midpoints in a bin of {cell:.3g} {unit}", shrink=0.8)
    for panel, title in ((left, "Stations"), (right, "Fold")):
        if outline is not None:
            panel.plot(*outline.T, "k-", linewidth=0.8, label="Model")
        panel.set(title=title, xlabel=caption("East", unit), aspect="equal")
        panel.ticklabel_format(useOffset=False, style="plain")
        panel.locator_params(axis="x", nbins=4)
    left.set_ylabel(caption("North", unit))
    left.legend(fontsize=8)
    return figure


def elevations(stations: dict[str, Array], top: float | None, unit: str, style: Style) -> Figure:
    """`stations` are (distance, elevation), and `top` is the elevation of the model's first sample."""
    figure = blank(style, 8, 3.2)
    panel = figure.add_subplot()
    _mark(panel, stations)
    if top is not None:
        panel.axhline(top, color="k", linewidth=0.8, label="Top of the model")
    panel.set(xlabel=caption("Distance along the line", unit), ylabel=caption("Elevation", unit))
    panel.grid(alpha=0.3)
    panel.legend(fontsize=8)
    return figure


def overlay(image: Panel, velocity: Array, axes: Sequence[Axis], label: str, style: Style) -> Figure:
    """The image in grey, tinted by the velocity."""
    figure = sections([image], replace(style, color="gray", scalebar=False))
    panel = figure.axes[0]
    limits = panel.get_xlim(), panel.get_ylim()
    scale, _ = colours(velocity, Style(color=style.color or "turbo"))
    tint = show(panel, velocity, axes[0], axes[1], scale | {"alpha": 0.35})
    panel.set(xlim=limits[0], ylim=limits[1])
    figure.colorbar(tint, label=label, shrink=0.8)
    return figure
