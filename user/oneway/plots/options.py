"""The keywords of `oneway.plot`, which are also the keys of sfowplot. This does not import matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass

from oneway.core.parameters import Group, key

OF_GATHERS = ("gathers", "ava", "moveout")
OF_HEADERS = ("map", "elevation")
_OF_SAMPLES = ("grey", "cube", "slices", "panels", "graph", "table", *OF_GATHERS)
_IN_COLOUR = ("grey", "panels", "cube", "slices", "gathers", "moveout")

# The kinds of picture that have a use for each keyword.
USED_BY = {
    "cut1": ("cube", "slices", "ava"),
    "cut2 cut3": ("cube", "slices", *OF_GATHERS),
    "columns": ("graph", "table"),
    "shared": ("grey", "panels", "cube", "slices"),
    "line": ("grey", "panels", "cube", "slices", "graph", "table"),
    "pclip scalebar across": _IN_COLOUR,
    "color": (*_IN_COLOUR, *OF_HEADERS),
    "bin": OF_HEADERS,
    "more": ("grey", "panels", "graph", "table", "gathers", "moveout"),
    "vel": ("grey", "panels", "cube", "slices", *OF_HEADERS),
    "legend label clip minval maxval min1 max1 min2 max2 label1 label2 pow1": _OF_SAMPLES,
}


@dataclass(frozen=True)
class PlotKeys(Group):
    kind: str | None = key(
        None,
        "grey, cube, slices, panels, graph, table, map, elevation, gathers, ava or moveout",
        choices=(*_OF_SAMPLES, *OF_HEADERS),
    )
    title: str = key("", "Text above the figure")
    legend: str | None = key(None, "Names of the curves or panels, separated by commas")
    label: str | None = key(None, "Name of the samples; the default is the header's")
    label1: str | None = key(None, "Label of axis 1; the default is the header's")
    label2: str | None = key(None, "Label of axis 2")
    min1: float | None = key(None, "Start of axis 1")
    max1: float | None = key(None, "End of axis 1")
    min2: float | None = key(None, "Start of axis 2")
    max2: float | None = key(None, "End of axis 2")
    pow1: float = key(0.0, "Gain: multiply by this power of the position on axis 1", least=0, most=8)
    cut1: Sequence[float] | None = key(
        None, "Where a cube is cut on axis 1, as a list; the default is the middle"
    )
    cut2: Sequence[float] | None = key(None, "Where a cube is cut on axis 2")
    cut3: Sequence[float] | None = key(None, "Where a cube is cut on axis 3")
    columns: Sequence[float] | None = key(None, "For kind=graph and table: which to draw, counted from 0")
    line: Sequence[float] | None = key(
        None, "A dashed line over each panel, such as a horizon: across, up or down, across, up or down, ..."
    )
    bin: float | None = key(None, "For kind=map: the side of the bins in which the fold is counted", above=0)
    color: str | None = key(None, "A matplotlib colour map; the default is gray or viridis")
    pclip: float | None = key(None, "Clip at this percentile: 99, or 100 for data of one sign")
    clip: float | None = key(None, "Clip at plus and minus this value")
    minval: float | None = key(None, "The low end of the colours, or of a graph")
    maxval: float | None = key(None, "The high end of the colours, or of a graph")
    shared: bool = key(True, "Panels share one clip")
    scalebar: bool | None = key(None, "Draw the colour scale")
    across: int | None = key(None, "Panels in a row")
    width: float | None = key(None, "Width in inches")
    height: float | None = key(None, "Height in inches")

    subject = "The picture"

    def cuts(self, number: int) -> list[float] | None:
        given = getattr(self, f"cut{number}")
        return None if given is None else list(given)
