"""Draw a section, a velocity model, cuts through a cube, or curves, as PNG or PDF. No display is needed.

< image.rsf sfowplot title="Salt" > image.png
< cube.rsf sfowplot cut1=750 format=pdf > cube.pdf
< table.rsf sfowplot kind=table > table.png
< traces.rsf sfowplot kind=map vel=vel.rsf > map.png
< image.rsf sfowplot vel=vel.rsf > overlay.png
< angles.rsf sfowplot kind=gathers > gathers.png

Axes and labels come from the header. Data of one sign, such as velocity, get colours and a scale bar.
kind=slices draws only the cuts that are named, kind=panels each section, and kind=graph each trace.
Angle gathers go side by side (kind=gathers), or give amplitude against angle at the depths cut1= (kind=ava),
or the velocity's error (kind=moveout). cut2= picks their places in x, and cut3= their line of a 3-D survey.
"""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from oneway import rsf
from oneway.cli import keys, program
from oneway.errors import require, require_choice
from oneway.grids import Array, Axis

_OF_GATHERS = ("gathers", "ava", "moveout")
_ONLY_FOR = {
    "cut1": ("cube", "slices", "ava"),
    "cut2 cut3": ("cube", "slices", *_OF_GATHERS),
    "columns": ("graph", "table"),
    "shared": ("grey", "panels"),
    "more": ("grey", "panels", "graph", "table", "gathers", "moveout"),
    "color pclip scalebar across": ("grey", "panels", "cube", "slices", "gathers", "moveout"),
}


def _windowed(par: rsf.Par, file: rsf.Input) -> tuple[Array, list[Axis]]:
    lows = (
        par.float("min1"),  # Start of axis 1
        par.float("min2"),  # Start of axis 2
    )
    highs = (
        par.float("max1"),  # End of axis 1
        par.float("max2"),  # End of axis 2
    )
    labels = (
        par.string("label1"),  # Label of axis 1; the default is the header's
        par.string("label2"),  # Label of axis 2
    )
    values, axes = file.read(), [file.axis(number) for number in range(1, max(len(file.axes), 2) + 1)]
    values = (abs(values) if values.dtype.kind == "c" else values).reshape([axis.n for axis in axes[::-1]])
    for at, (axis, low, high, label) in enumerate(zip(axes, lows, highs, labels, strict=False)):
        where = axis.coordinates
        kept = np.flatnonzero(
            (where >= (-np.inf if low is None else low)) & (where <= (np.inf if high is None else high))
        )
        require(len(kept), f"min{at + 1}= and max{at + 1}= leave nothing of {axis.extent}")
        values = values.take(kept, axis=-1 - at)
        axes[at] = replace(axis.window(slice(kept[0], kept[-1] + 1)), label=label or axis.label)
    power = par.float("pow1", 0.0)  # Gain: multiply by this power of the position on axis 1
    require(0 <= power <= 8, f"pow1={power:g} must be from 0 to 8")
    position = abs(axes[0].coordinates)
    values = values.astype(np.float32)
    values *= (position / (position.max() or 1)) ** power  # In place, or a cube would be copied as doubles.
    return values, axes


def _draw_survey(par: rsf.Par, kind: str, figures: Any) -> Any:
    from oneway.cli import survey_pictures

    velocity = par.file("vel")
    # The model: its outline for kind=map and elevation, or its colours over a section
    cell = par.float("bin")  # For kind=map: the side of the bins in which the fold is counted
    require(cell is None or cell > 0, f"bin={cell} must be positive")
    style = figures.Style(
        title=par.string("title", ""),
        color=par.string("color"),
        size=(par.float("width"), par.float("height")),
    )
    return survey_pictures.draw(par.stdin(), velocity, kind, cell, style)


def _draw_overlay(par: rsf.Par, panel: Any, style: Any) -> Any:
    from oneway.plots import figures, surveys

    file = par.file("vel")
    assert file is not None
    require(
        len(file.axes) == len(panel[1]) == 2, "vel= tints one section; window the image and the model to 2-D"
    )
    require(
        [axis.unit for axis in file.axes] == [axis.unit for axis in panel[1]],
        "vel= must have the image's units",
    )
    return surveys.overlay(
        panel, file.read(), file.axes, figures.caption("Velocity", file.string("unit", "")), style
    )


def _line_of_gathers(
    values: Array, axes: list[Axis], kind: str, lines: list[float] | None
) -> tuple[Array, list[Axis]]:
    require(len(axes) in (3, 4), f"kind={kind} needs gathers, (z, x[, y], angle); make them with sfowangle")
    require(
        kind == "gathers" or "offset" not in axes[-1].label.lower(),
        f"kind={kind} needs angles; use sfowangle",
    )
    if len(axes) == 3:
        return values, axes
    depth, x, y, angle = axes
    line, *more = lines or [y.coordinates[y.n // 2]]
    require(not more and y.covers(line), f"cut3= must be one y from {y.extent}")
    return values[:, int(np.rint(y.index(line)).clip(0, y.n - 1))], [depth, x, angle]


def _draw_gathers(kind: str, rows: list[Any], cuts: dict[int, Any], style: Any) -> Any:
    from oneway.plots import gathers

    if kind == "ava":
        return gathers.amplitudes(rows[0], cuts[1], cuts[2], style)
    return (gathers.side_by_side if kind == "gathers" else gathers.moveout)(rows, cuts[2], style)


def _draw(par: rsf.Par, figures: Any) -> Any:
    kind = par.string("kind")
    # grey, cube, slices, panels, graph, table, map, elevation, gathers, ava or moveout
    if kind in ("map", "elevation"):
        return _draw_survey(par, kind, figures)
    more = par.string("more")  # Further files for the same figure, separated by commas
    names = par.string("legend")  # Names of the curves or panels, separated by commas
    clip = par.float("clip")  # Clip at plus and minus this value
    cuts = {
        3: par.floats("cut3"),  # Where it is cut on axis 3
        2: par.floats("cut2"),  # Where it is cut on axis 2
        1: par.floats("cut1"),  # Where a cube is cut on axis 1, as a list; the default is the middle
    }
    picked = par.floats("columns")  # For kind=graph and table: which to draw, counted from 0
    shared = par.bool("shared", True)  # Panels share one clip
    source = par.stdin()
    files = [source, *map(rsf.Input, more.split(",") if more else ())]
    data = [_windowed(par, file) for file in files]
    values, axes = data[0]
    header = source.string("columns", "").split()
    usual = "table" if header else "graph" if axes[1].n == 1 or source.string("legend") else "grey"
    kind = kind or ("cube" if usual == "grey" and len(axes) > 2 else usual)
    require_choice(
        "kind", kind, ("grey", "cube", "slices", "panels", "graph", "table", "map", "elevation", *_OF_GATHERS)
    )
    for names_of_keys, kinds in _ONLY_FOR.items():
        if kind not in kinds:
            keys.ignore(par, names_of_keys, f"kind={' or '.join(kinds)}")
    low = par.float("minval")  # The low end of the colours, or of a graph
    high = par.float("maxval")  # The high end of the colours, or of a graph
    if clip:
        keys.ignore(par, "minval maxval pclip", "pictures without clip=")
    label = par.string("label")  # Name of the samples; the default is the header's
    labels = [label or figures.caption(file.string("label", ""), file.string("unit", "")) for file in files]
    listed = names or source.string("legend", "")
    style = figures.Style(
        title=par.string("title", ""),  # Text above the figure
        label=labels[0],
        color=par.string("color"),  # A matplotlib colour map; the default is gray or viridis
        pclip=par.float("pclip"),  # Clip at this percentile: 99, or 100 for data of one sign
        limits=(-clip, clip) if clip else (low, high),
        scalebar=par.bool("scalebar"),  # Draw the colour scale
        size=(
            par.float("width"),  # Width in inches
            par.float("height"),  # Height in inches
        ),
        names=listed.split(",") if listed else header[1:] if not picked else (),
        across=par.int("across"),  # Panels in a row
    )
    if kind in _OF_GATHERS:
        return _draw_gathers(kind, [_line_of_gathers(*one, kind, cuts[3]) for one in data], cuts, style)
    if kind in ("cube", "slices"):
        require(len(axes) == 3, f"kind={kind} needs 3 axes, not {len(axes)}; kind=panels draws every section")
        middle: Sequence[float | None] = [None] if kind == "cube" else []
        places = [(number, at) for number, given in cuts.items() for at in given or middle]
        require(0 < len(places) <= 24, "give 1 to 24 positions in cut1=, cut2= and cut3=")
        return figures.cuts(values, axes, places, style)
    if kind in ("grey", "panels"):
        panels = [(one, own) for all_, own in data for one in all_.reshape(-1, own[1].n, own[0].n)]
        labels = np.repeat(labels, [all_.size // (own[1].n * own[0].n) for all_, own in data]).tolist()
        require(len(panels) <= 24, f"{len(panels)} panels are too many; window the input")
        if "vel" in par.values:
            return _draw_overlay(par, data[0], style)
        return figures.sections(panels, style, shared, labels)
    lines = []
    for values, own in data:
        traces = values.reshape(-1, own[0].n)
        x, rows = (traces[:, 0], traces.T) if kind == "table" else (own[0].coordinates, traces)
        chosen = picked or range(kind == "table", len(rows))
        require(all(n in range(len(rows)) for n in chosen), f"columns= must be from 0 to {len(rows) - 1}")
        lines += [(x, rows[int(n)]) for n in chosen]
    require(len(lines) <= 1000, f"{len(lines)} curves are too many; use kind=grey")
    across = axes[0].label or (header[0] if header else "")
    return figures.curves(lines, figures.caption(across, axes[0].unit), style)


@program.entry(first=("title", "kind", "pclip"))
def main(par: rsf.Par) -> None:
    from oneway.plots import figures  # matplotlib would slow the help page.

    form = par.string("format")  # png or pdf; the default follows the output's name, or is png
    dpi = par.int("dpi", 110)  # Dots per inch
    png = par.string("png")  # Also write a PNG file of this name
    require(png is None or png.endswith(".png"), f"png={png} must end in .png")
    require(not sys.stdout.isatty(), "the output is a terminal; send the picture to a file with >")
    form = form or ("pdf" if os.path.realpath("/dev/stdout").lower().endswith(".pdf") else "png")
    with figures.settings():
        figure = _draw(par, figures)
        sys.stdout.buffer.write(figures.render(figure, form.lower(), dpi))
        if png:
            Path(png).write_bytes(figures.render(figure, "png", dpi))
