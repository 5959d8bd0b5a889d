"""Pictures to look at before and after migrating: stations on the map, their depths, and an image
on its model.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oneway.core.grids import Array
from oneway.plots.figures import Panel, Style, caption, colours, laid_out, sections, show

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
    """The stations, and beside them the fold: the number of midpoints in each square bin of side `cell`.

    A single panel of the user's own gets the stations alone.
    """
    extent = np.ptp(midpoints, axis=0)
    height = float(np.clip(3.8 * (extent[1] + 1) / (extent[0] + 1), 1.5, 5)) + 1
    figure, panels = laid_out(style, 10, height, 1 if len(style.user_axes) == 1 else 2, columns=2)
    _mark(panels[0], stations)
    if len(panels) == 2:
        if not style.user_axes:
            panels[1].sharex(panels[0])
            panels[1].sharey(panels[0])
            panels[1].tick_params(labelleft=False)
        _draw_fold(panels[1], midpoints, cell, unit, style)
    for panel, title in zip(panels, ("Stations", "Fold"), strict=False):
        if outline is not None:
            panel.plot(*outline.T, "k-", linewidth=0.8, label="Model")
        panel.set(title=panel.get_title() or title, xlabel=caption("East", unit), aspect="equal")
        panel.ticklabel_format(useOffset=False, style="plain")
        panel.locator_params(axis="x", nbins=4)
    panels[0].set_ylabel(caption("North", unit))
    panels[0].legend(fontsize=8)
    return figure


def _draw_fold(panel: Axes, midpoints: Array, cell: float | None, unit: str, style: Style) -> None:
    extent = np.ptp(midpoints, axis=0)
    cell = max(cell or extent.max() / 60, extent.max() / 400) or 1.0
    edges = [
        np.arange(low - cell / 2, high + cell, cell)
        for low, high in zip(midpoints.min(axis=0), midpoints.max(axis=0), strict=True)
    ]
    fold = np.histogramdd(midpoints, edges)[0]
    mesh = panel.pcolormesh(
        *edges, np.ma.masked_equal(fold.T, 0), cmap=style.color or "viridis", rasterized=True
    )
    panel.figure.colorbar(mesh, ax=panel, label=f"Midpoints in a bin of {cell:.3g} {unit}", shrink=0.8)


def elevations(stations: dict[str, Array], top: float | None, unit: str, style: Style) -> Figure:
    """`stations` are (distance, elevation), and `top` is the elevation of the model's first sample."""
    figure, (panel,) = laid_out(style, 8, 3.2)
    _mark(panel, stations)
    if top is not None:
        panel.axhline(top, color="k", linewidth=0.8, label="Top of the model")
    panel.set(xlabel=caption("Distance along the line", unit), ylabel=caption("Elevation", unit))
    panel.grid(alpha=0.3)
    panel.legend(fontsize=8)
    return figure


def overlay(images: Sequence[Panel], velocities: Sequence[Panel], label: str, style: Style) -> Figure:
    """Each image in grey, tinted by its velocity."""
    figure = sections(images, replace(style, color="gray", scalebar=False))
    panels = list(style.user_axes or figure.axes)
    speeds = np.concatenate([values.ravel() for values, _ in velocities])
    scale, _ = colours(speeds, Style(color=style.color or "turbo"))
    for panel, (values, (down, across)) in zip(panels, velocities, strict=True):
        kept = {
            name: getattr(panel, f"get_{name}")() for name in ("xlim", "ylim", "xlabel", "ylabel", "aspect")
        }
        tint = show(panel, values, down, across, scale | {"alpha": 0.35})
        panel.set(**kept)
    figure.colorbar(tint, ax=panels, label=label, shrink=0.8)
    return figure
