"""One function that draws any dataset."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from oneway.core.grids import Array, Axis
from oneway.core.parameters import shown
from oneway.core.signatures import checks_arguments
from oneway.earth.header import ModelHeader
from oneway.earth.model import Model
from oneway.errors import OnewayError, require, warn
from oneway.io.dataset import Dataset
from oneway.io.segy.header_tables import TraceHeaders
from oneway.plots import figures, gathers, headers, surveys
from oneway.plots.figures import Style
from oneway.plots.options import OF_GATHERS, OF_HEADERS, USED_BY, PlotKeys

_Windowed = tuple[Array, list[Axis]]  # The samples, and their axes from axis 1 on.
_MOST_PANELS, _MOST_CURVES = 24, 1000


@checks_arguments(PlotKeys)
def plot(
    data: Dataset | Model | TraceHeaders,
    *,
    over: Model | Dataset | None = None,
    more: Sequence[Dataset] = (),
    **keywords: Any,
) -> Figure:
    """Draw a section, a model, cuts through a cube, curves, angle gathers or a survey's map.

    Args:
        data: Its axes and labels become the picture's. For `kind="map"` and `"elevation"`, its trace headers.
        over: A velocity. It tints a section, and shows its outline on a map.
        more: Further datasets for the same figure.
        **keywords: Those of `sfowplot`. Axis 1 is time or depth.

    Returns:
        A matplotlib `Figure`, which needs no display. Its `savefig` writes it.

    Example:
        >>> figure = oneway.plot(oneway.read("shots.sgy"), kind="map", over=oneway.Model.read("vel.sgy"))
        >>> figure.savefig("map.png")
    """
    keys, velocity = PlotKeys(**keywords), None if over is None else _as_dataset(over, "over")
    given = {name for name, value in keywords.items() if value is not None}
    given |= {name for name, value in {"vel": velocity, "more": more}.items() if value}
    with figures.settings():
        if keys.kind in OF_HEADERS or isinstance(data, TraceHeaders):
            _warn_of_unused(keys.kind or "map", given)
            return _draw_headers(data, velocity, keys)
        datasets = [_as_dataset(data, "data"), *(_as_dataset(one, "more") for one in more)]
        kind = keys.kind or _usual_kind(datasets[0])
        _warn_of_unused(kind, given)
        return _draw_samples(kind, datasets, velocity, keys)


def _as_dataset(given: object, name: str) -> Dataset:
    if isinstance(given, Model):
        return given.dataset()
    if not isinstance(given, Dataset):
        raise OnewayError(
            f"{name}={shown(given)} must be a Dataset; make one with oneway.Dataset(array, axes)"
        )
    return given


def _usual_kind(data: Dataset) -> str:
    if data.note("columns").strip():
        return "table"
    if data.axis(2).n == 1 or data.note("legend"):
        return "graph"
    return "cube" if len(data.axes) > 2 else "grey"


def _warn_of_unused(kind: str, given: set[str]) -> None:
    for names, kinds in USED_BY.items():
        for name in names.split():
            if name in given and kind not in kinds:
                warn(f"{name}= is ignored, because it is for kind={' or '.join(kinds)}")
    for name in ("minval", "maxval", "pclip"):
        if {name, "clip"} <= given:
            warn(f"{name}= is ignored, because it is for pictures without clip=")


def _draw_headers(data: object, velocity: Dataset | None, keys: PlotKeys) -> Figure:
    table = data.headers if isinstance(data, Dataset) else data
    if not isinstance(table, TraceHeaders):
        raise OnewayError(f"kind={keys.kind} needs data that have trace headers")
    style = Style(title=keys.title, color=keys.color, size=(keys.width, keys.height))
    model = None if velocity is None else ModelHeader.of(velocity)
    return headers.draw(table, model, keys.kind or "map", keys.bin, style)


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


def _draw_samples(kind: str, datasets: list[Dataset], velocity: Dataset | None, keys: PlotKeys) -> Figure:
    windowed = [_windowed(one, keys) for one in datasets]
    labels = [keys.label or figures.caption(one.label, one.unit) for one in datasets]
    style = _style(datasets[0], labels[0], keys)
    if kind in OF_GATHERS:
        return _draw_gathers(kind, windowed, keys, style)
    if kind in ("cube", "slices"):
        return _draw_cuts(kind, windowed[0], keys, style)
    if kind in ("graph", "table"):
        return _draw_curves(kind, windowed, datasets[0].note("columns").split(), keys, style)
    if velocity is not None:
        return _draw_overlay(windowed[0], velocity, style)
    panels, panel_labels = [], []
    for (values, axes), label in zip(windowed, labels, strict=True):
        for section in values.reshape(-1, axes[1].n, axes[0].n):
            panels.append((section, axes))
            panel_labels.append(label)
    require(len(panels) <= _MOST_PANELS, f"{len(panels)} panels are too many; window the input")
    return figures.sections(panels, style, keys.shared, panel_labels)


def _draw_overlay(image: _Windowed, velocity: Dataset, style: Style) -> Figure:
    axes = velocity.file_axes
    require(len(axes) == len(image[1]) == 2, "vel= tints one section; window the image and the model to 2-D")
    require(
        [axis.unit for axis in axes] == [axis.unit for axis in image[1]], "vel= must have the image's units"
    )
    return surveys.overlay(image, velocity.values, axes, figures.caption("Velocity", velocity.unit), style)


def _draw_cuts(kind: str, cube: _Windowed, keys: PlotKeys, style: Style) -> Figure:
    values, axes = cube
    require(len(axes) == 3, f"kind={kind} needs 3 axes, not {len(axes)}; kind=panels draws every section")
    middle: Sequence[float | None] = [None] if kind == "cube" else []
    places = [(number, at) for number in (3, 2, 1) for at in keys.cuts(number) or middle]
    require(0 < len(places) <= _MOST_PANELS, f"give 1 to {_MOST_PANELS} positions in cut1=, cut2= and cut3=")
    return figures.cuts(values, axes, places, style, keys.shared)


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
