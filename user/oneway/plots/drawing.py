"""One function that draws any dataset."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oneway.core.grids import Array, Axis
from oneway.core.parameters import shown
from oneway.core.signatures import checks_arguments
from oneway.earth.header import ModelHeader
from oneway.earth.model import Model
from oneway.errors import OnewayError, require, warn
from oneway.io.dataset import Dataset, accepted
from oneway.io.labelled import roles
from oneway.io.segy.header_tables import TraceHeaders
from oneway.plots import figures, gathers, headers, surveys
from oneway.plots.figures import Style
from oneway.plots.options import OF_GATHERS, OF_HEADERS, USED_BY, PlotKeys
from oneway.survey.acquisition import Acquisition

_Windowed = tuple[Array, list[Axis]]  # The samples, and their axes from axis 1 on.
_MOST_PANELS, _MOST_CURVES = 24, 1000


@checks_arguments(PlotKeys)
def plot(
    data: Dataset | Model | TraceHeaders | Acquisition,
    *,
    over: Model | Dataset | None = None,
    more: Sequence[Dataset] = (),
    ax: Axes | Sequence[Axes] | None = None,
    **keywords: Any,
) -> Figure:
    """Draw a section, a model, cuts through a cube, curves, angle gathers or a survey's map.

    Args:
        data: Its axes and labels become the picture's. For `kind="map"` and `"elevation"`, its trace headers.
            A DataArray is taken by the names of its dimensions. An `Acquisition` gives its map.
        over: A velocity. It tints a section or a cube's slices, and shows its outline on a map.
        more: Further datasets for the same figure.
        ax: Axes of your own to draw in, one for each panel.
        **keywords: Those of `sfowplot`. Axis 1 is time or depth.

    Returns:
        A matplotlib `Figure`, which needs no display. Its `savefig` writes it.

    Example:
        >>> figure = oneway.plot(oneway.read("shots.sgy"), kind="map", over=oneway.Model.read("vel.sgy"))
        >>> figure.savefig("map.png")
    """
    more = more if isinstance(more, Sequence) else [more]
    keys, velocity = PlotKeys(**keywords), None if over is None else _as_dataset(over, "over")
    given = {name for name, value in keywords.items() if value is not None}
    given |= {name for name, value in {"vel": velocity, "more": more}.items() if value}
    panels = [] if ax is None else list(np.ravel(np.asarray(ax, object)))
    require(all(isinstance(one, Axes) for one in panels), f"ax={shown(ax)} must be matplotlib Axes")
    with figures.settings():
        if keys.kind in OF_HEADERS or isinstance(data, TraceHeaders | Acquisition):
            _warn_of_unused(keys.kind or "map", given)
            style = Style(
                title=keys.title, color=keys.color, size=(keys.width, keys.height), user_axes=panels
            )
            return _draw_headers(data, velocity, keys, style)
        datasets = [_as_dataset(data, "data"), *(_as_dataset(one, "more") for one in more)]
        kind = keys.kind or _usual_kind(datasets[0])
        _warn_of_unused(kind, given)
        return _draw_samples(kind, datasets, velocity, keys, panels)


def _as_dataset(given: object, name: str) -> Dataset:
    return given.dataset() if isinstance(given, Model) else accepted(given, name)


def _usual_kind(data: Dataset) -> str:
    if data.note("columns").strip():
        return "table"
    if data.axis(2).n == 1 or data.note("legend"):
        return "graph"
    return "cube" if any(axis.n > 1 for axis in data.axes[:-2]) else "grey"


def _warn_of_unused(kind: str, given: set[str]) -> None:
    for names, kinds in USED_BY.items():
        for name in names.split():
            if name in given and kind not in kinds:
                warn(f"{name}= is ignored, because it is for kind={' or '.join(kinds)}")
    for name in ("minval", "maxval", "pclip"):
        if {name, "clip"} <= given:
            warn(f"{name}= is ignored, because it is for pictures without clip=")


def _draw_headers(data: object, velocity: Dataset | None, keys: PlotKeys, style: Style) -> Figure:
    model, kind = None if velocity is None else ModelHeader.of(velocity), keys.kind or "map"
    require(kind in OF_HEADERS, f"kind={kind} needs samples; stations have kind={' or '.join(OF_HEADERS)}")
    if isinstance(data, Acquisition):
        return headers.draw_acquisition(data, model, kind, keys.bin, style)
    table = data if isinstance(data, TraceHeaders) else _as_dataset(data, "data").headers
    if table is None:
        raise OnewayError(f"kind={keys.kind} needs data that have trace headers")
    return headers.draw(table, model, kind, keys.bin, style)


def _windowed(data: Dataset, keys: PlotKeys) -> _Windowed:
    axes = [data.axis(number) for number in range(1, max(len(data.axes), 2) + 1)]
    values = data.values.reshape([axis.n for axis in axes[::-1]])
    values = abs(values) if values.dtype.kind == "c" else values
    windows = (keys.min1, keys.max1, keys.label1), (keys.min2, keys.max2, keys.label2)
    for at, (low, high, label) in enumerate(windows):
        axis, where = axes[at], axes[at].coordinates
        kept = np.flatnonzero(
            (where >= (-np.inf if low is None else low)) & (where <= (np.inf if high is None else high))
        )
        require(len(kept), f"min{at + 1}= and max{at + 1}= leave nothing of {axis.extent}")
        values = values.take(kept, axis=-1 - at)
        axes[at] = replace(axis.window(slice(kept[0], kept[-1] + 1)), label=label or axis.label)
    position = abs(axes[0].coordinates)
    values = values.astype(np.float32)
    values *= (position / (position.max() or 1)) ** keys.pow1  # In place, or a cube would become doubles.
    return values, axes


def _style(data: Dataset, label: str, keys: PlotKeys) -> Style:
    legend, titles = keys.legend or data.note("legend"), data.note("columns").split()
    return Style(
        title=keys.title,
        label=label,
        color=keys.color,
        pclip=keys.pclip,
        limits=(-keys.clip, keys.clip) if keys.clip else (keys.minval, keys.maxval),
        scalebar=keys.scalebar,
        size=(keys.width, keys.height),
        names=legend.split(",") if legend else () if keys.columns else titles[1:],
        across=keys.across,
        line=() if keys.line is None else tuple(keys.line),
    )


def _draw_samples(
    kind: str, datasets: list[Dataset], velocity: Dataset | None, keys: PlotKeys, own: Sequence[Axes]
) -> Figure:
    windowed = [_windowed(one, keys) for one in datasets]
    labels = [keys.label or figures.caption(one.label, one.unit) for one in datasets]
    style = replace(_style(datasets[0], labels[0], keys), user_axes=own)
    if kind in OF_GATHERS:
        return _draw_gathers(kind, windowed, keys, style)
    if kind in ("cube", "slices"):
        return _draw_cuts(kind, windowed[0], velocity, keys, style)
    if kind in ("graph", "table"):
        return _draw_curves(kind, windowed, datasets[0].note("columns").split(), keys, style)
    if velocity is not None:
        values, axes = windowed[0]
        require(
            len(velocity.axes) == 2 and values.size == axes[0].n * axes[1].n,
            "vel= tints one section, or a cube's slices; window the image and the model, or give kind=cube",
        )
        image = values.reshape(axes[1].n, -1), axes[:2]
        return surveys.overlay([image], [_tint(velocity, image[1])], _speed(velocity), style)
    panels, panel_labels = [], []
    for (values, axes), label in zip(windowed, labels, strict=True):
        for section in values.reshape(-1, axes[1].n, axes[0].n):
            panels.append((section, axes))
            panel_labels.append(label)
    require(len(panels) <= _MOST_PANELS, f"{len(panels)} panels are too many; window the input")
    return figures.sections(panels, style, keys.shared, panel_labels)


def _speed(velocity: Dataset) -> str:
    return figures.caption("Velocity", velocity.unit)


def _tint(velocity: Dataset, image: Sequence[Axis]) -> _Windowed:
    axes = velocity.file_axes
    require(len(axes) == len(image), f"the velocity has {len(axes)} axes, but the image {len(image)}")
    require(
        [axis.unit for axis in axes] == [axis.unit for axis in image],
        "the velocity must have the image's units",
    )
    roles.require_same_order(axes, image, "the velocity", "the image")
    return velocity.values, axes


def _draw_cuts(kind: str, cube: _Windowed, velocity: Dataset | None, keys: PlotKeys, style: Style) -> Figure:
    values, axes = cube
    require(len(axes) == 3, f"kind={kind} needs 3 axes, not {len(axes)}; kind=panels draws every section")
    middles = {
        number: [axis.coordinates[axis.n // 2]] for number, axis in enumerate(axes, 1) if kind == "cube"
    }
    if axes[0].n == 1:  # A depth slice is its own only plane.
        middles = {1: [axes[0].o]}
    places = [(number, at) for number in (3, 2, 1) for at in keys.cuts(number) or middles.get(number, [])]
    require(0 < len(places) <= _MOST_PANELS, f"give 1 to {_MOST_PANELS} positions in cut1=, cut2= and cut3=")
    panels, names = zip(*(figures.cut(values, axes, *place) for place in places), strict=True)
    style = replace(style, names=style.names or names)
    if velocity is None:
        return figures.sections(panels, style, keys.shared)
    speeds = _tint(velocity, axes)
    for number, at in places:
        require(
            speeds[1][number - 1].covers(at),
            f"the velocity does not reach the cut at {at:g} on axis {number}",
        )
    return surveys.overlay(
        panels, [figures.cut(*speeds, *place)[0] for place in places], _speed(velocity), style
    )


def _draw_curves(
    kind: str, windowed: list[_Windowed], titles: list[str], keys: PlotKeys, style: Style
) -> Figure:
    lines = []
    for values, axes in windowed:
        traces = values.reshape(-1, axes[0].n)
        x, rows = (traces[:, 0], traces.T) if kind == "table" else (axes[0].coordinates, traces)
        chosen = keys.columns or range(1 if kind == "table" else 0, len(rows))
        require(all(n in range(len(rows)) for n in chosen), f"columns= must be from 0 to {len(rows) - 1}")
        lines += [(x, rows[int(n)]) for n in chosen]
    require(len(lines) <= _MOST_CURVES, f"{len(lines)} curves are too many; use kind=grey")
    first = windowed[0][1][0]
    return figures.curves(lines, figures.caption(first.label or "".join(titles[:1]), first.unit), style)


def _line_of_gathers(values: Array, axes: list[Axis], kind: str, lines: list[float] | None) -> _Windowed:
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


def _draw_gathers(kind: str, windowed: list[_Windowed], keys: PlotKeys, style: Style) -> Figure:
    rows = [_line_of_gathers(*one, kind, keys.cuts(3)) for one in windowed]
    if kind == "ava":
        return gathers.amplitudes(rows[0], keys.cuts(1), keys.cuts(2), style)
    return (gathers.side_by_side if kind == "gathers" else gathers.moveout)(rows, keys.cuts(2), style)
