"""Sections, cuts through cubes, and curves."""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oneway.core import units
from oneway.core.grids import Array, Axis, ceil_div
from oneway.earth.losses import LOSSLESS
from oneway.errors import OnewayError, require, require_choice

FORMATS = ("png", "pdf")
Panel = tuple[Array, Sequence[Axis]]

# Users' text stays text, and the same input gives the same bytes.
_SETTINGS: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 9, "pdf.fonttype": 42}
_NO_DATE = {"png": {}, "pdf": {"CreationDate": None}}
_MOST_NAMES_INSIDE = 4  # A longer legend would cover the curves.
_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class Style:
    """How a figure looks.

    `label` names the samples. Values are clipped to `limits`, or else at the percentile `pclip`.
    """

    title: str = ""
    label: str = ""
    color: str | None = None
    pclip: float | None = None
    limits: tuple[float | None, float | None] = (None, None)
    scalebar: bool | None = None
    size: tuple[float | None, float | None] = (None, None)
    names: Sequence[str] = ()
    across: int | None = None
    line: Sequence[float] = ()
    user_axes: Sequence[Axes] = ()  # To draw in, in place of a new figure's.

    def __post_init__(self) -> None:
        require(
            len(self.line) % 2 == 0 and len(self.line) != 2, "line= needs two numbers for each of its points"
        )
        require(self.across is None or 0 < self.across <= 24, f"across={self.across} must be from 1 to 24")
        require(
            self.pclip is None or 0 < self.pclip <= 100, f"pclip={self.pclip} must be above 0 and at most 100"
        )
        require(
            self.color is None or self.color in matplotlib.colormaps,
            f"color={self.color} is no matplotlib colour map",
        )
        require(
            all(side is None or 1 <= side <= 100 for side in self.size),
            "width= and height= are 1 to 100 inches",
        )


def caption(label: str, unit: str) -> str:
    return f"{label} ({unit})".strip() if unit else label


class _NotebookFigure(Figure):
    """A notebook shows it as a picture, even if pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        with settings():
            return render(self, "png")


def blank(style: Style, width: float, height: float) -> Figure:
    figure = _NotebookFigure((style.size[0] or width, style.size[1] or height), layout="constrained")
    if style.title:
        figure.suptitle(textwrap.fill(style.title, int(12 * figure.get_figwidth())))
    return figure


def laid_out(
    style: Style, width: float, height: float, count: int = 1, columns: int = 1
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` empty panels, or the user's own."""
    if not style.user_axes:
        figure, rows = blank(style, width, height), ceil_div(count, columns)
        return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    require(
        len(style.user_axes) == count,
        f"this picture has {count} panels, but ax= gives {len(style.user_axes)}",
    )
    own: Any = style.user_axes[0].figure
    if style.title:
        (style.user_axes[0].set_title if count == 1 else own.suptitle)(style.title)
    return own, list(style.user_axes)


def name_panel(panel: Axes, style: Style, number: int) -> None:
    if number < len(style.names) and not (style.title and len(style.user_axes) == 1):
        panel.set_title(style.names[number], fontsize=9)


def colours(values: Array, style: Style) -> tuple[dict[str, Any], bool]:
    """A wavefield is grey about zero. What has one sign, as velocity has, gets colours and a bar."""
    known = values[np.isfinite(values)]
    require(known.size, "there is no finite sample to draw")
    # Under deep water, an S velocity is zero in most of the model.
    one_signed = known.min() >= 0 and (np.median(known) > 0 or np.mean(known > 1) > 0.1)
    if one_signed:
        low, high = known.min(), np.percentile(known, style.pclip or 100)
        # A Q that stands for no loss would leave all lossy rock with one colour.
        ordinary = known[(known > 0) & (known < LOSSLESS)]
        if style.pclip is None and ordinary.size and high >= max(LOSSLESS, 10 * np.median(ordinary)):
            is_clipped = np.mean(known == high) > 0.01
            high = min(2 * np.percentile(ordinary, 99), high) if is_clipped else high
    else:
        high = np.percentile(abs(known), style.pclip or 99) or abs(known).max() or 1
        low = -high
    low, high = (
        found if given is None else given for found, given in zip((low, high), style.limits, strict=True)
    )
    require(low <= high, f"the lower limit {low:g} is above the upper, {high:g}")
    scale = {"vmin": low, "vmax": high, "cmap": style.color or ("viridis" if one_signed else "gray")}
    return scale, bool(one_signed) if style.scalebar is None else style.scalebar


def _hangs_down(axis: Axis) -> bool:
    return not axis.label or units.is_time(axis.unit) or axis.label.lower().startswith(("depth", "time", "z"))


def show(panel: Any, values: Array, down: Axis, across: Axis, scale: dict[str, Any]) -> Any:
    edges = [edge for axis in (across, down) for edge in (axis.o - axis.d / 2, axis.last + axis.d / 2)]
    image = panel.imshow(values.T, extent=edges, origin="lower", aspect="auto", **scale)
    if _hangs_down(down):  # Set, and not inverted: panels may share their axis.
        panel.set_ylim(edges[3], edges[2])
    panel.set(xlabel=caption(across.label, across.unit), ylabel=caption(down.label, down.unit))
    panel.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    return image


def draw_line(panel: Any, style: Style) -> None:
    if style.line:
        limits = {"xlim": panel.get_xlim(), "ylim": panel.get_ylim()}
        panel.plot(style.line[::2], style.line[1::2], "--", color="red", linewidth=0.8)
        panel.set(**limits)


def _are_wavenumbers(down: Axis, across: Axis) -> bool:
    return {down.label, across.label} == {"kx", "ky"}


def _have_one_unit(down: Axis, across: Axis) -> bool:
    return down.unit == across.unit and (down.unit != "" or _are_wavenumbers(down, across))


def _shape(down: Axis, across: Axis) -> float:
    """Height over width: true where the units agree, within reason."""
    true = abs(down.n * down.d / (across.n * across.d)) if _have_one_unit(down, across) else 0.65
    return float(np.clip(true, 0.33, 1.1))


def _across(count: int, shape: float) -> int:
    """Panels in a row: wide ones are stacked."""
    if count == 1 or (shape < 0.45 and count < 4):
        return 1
    return 3 if count in (3, 5, 6, 9) and shape >= 0.45 else 2


def sections(
    panels: Sequence[Panel], style: Style, shared: bool = True, labels: Sequence[str] = ()
) -> Figure:
    """One or more (axis 2, axis 1) arrays, on one colour scale if that is `shared`.

    Otherwise `labels` may name each panel's samples.
    """
    shape = max(_shape(*axes[:2]) for _, axes in panels)
    columns = style.across or _across(len(panels), shape)
    rows, width = ceil_div(len(panels), columns), 10 if columns > 1 else 8 if shape < 0.8 else 5.5
    inches = style.size[0] or width
    height = rows * ((inches / columns - 0.8) * shape + 0.7) + 0.4
    figure, drawn = laid_out(style, inches, height, len(panels), columns)
    common = colours(np.concatenate([values.ravel() for values, _ in panels]), style)
    for number, (values, (down, across, *_)) in enumerate(panels):
        panel = drawn[number]
        scale, bar = common if shared else colours(values, style)
        image = show(panel, values, down, across, scale)
        draw_line(panel, style)
        name_panel(panel, style, number)
        may_stretch = style.size[1] and not _are_wavenumbers(down, across)
        if _have_one_unit(down, across) and 0.33 < _shape(down, across) < 1.1 and not may_stretch:
            panel.set_aspect("equal")
        if columns > 1:
            panel.locator_params(axis="x", nbins=max(int(1.4 * inches / columns), 2))
        if bar and not shared:
            # As high as the panel, whatever its shape.
            beside = panel.inset_axes((1.03, 0, 0.025 * columns, 1))
            figure.colorbar(image, cax=beside, label=labels[number] if labels else style.label)
    if bar and shared:
        figure.colorbar(image, ax=drawn, label=style.label, shrink=0.8)
    return figure


def cut(values: Array, axes: Sequence[Axis], number: int, position: float) -> tuple[Panel, str]:
    """The plane at a position on axis `number`, and a name for it."""
    named = [replace(axis, label=axis.label or f"Axis {n}") for n, axis in enumerate(axes, 1)]
    axis = named[number - 1]
    require(axis.covers(position), f"cut{number}={position} is outside {axis.extent}")
    at = int(np.rint(axis.index(position)).clip(0, axis.n - 1))
    plane = values.take(at, axis=-number)
    panel = (plane.T, [named[2], axes[1]]) if number == 1 else (plane, [axes[0], axes[4 - number]])
    return panel, f"{axis.label} = {axis.coordinates[at]:.6g} {axis.unit}"


def curves(lines: Sequence[tuple[Array, Array]], label: str, style: Style) -> Figure:
    figure, (panel,) = laid_out(style, 6.5, 4.2)
    drawn = [panel.plot(x, y, _DASHES[number % 4], linewidth=1.3)[0] for number, (x, y) in enumerate(lines)]
    panel.set(xlabel=label, ylabel=style.label, ylim=style.limits)
    panel.margins(x=0)
    panel.grid(alpha=0.3)
    draw_line(panel, style)
    if style.names and len(lines) > 1:
        named = drawn[: len(style.names)], style.names[: len(drawn)]
        if len(named[0]) > _MOST_NAMES_INSIDE and not style.user_axes:
            figure.legend(
                *named,
                fontsize=8,
                loc="outside lower center",
                ncols=int(figure.get_figwidth() / 1.7) or 1,
                frameon=False,
            )
        else:
            panel.legend(*named, fontsize=8)
    return figure


def settings() -> Any:
    """Draw and render inside this context."""
    return matplotlib.rc_context(_SETTINGS)


def render(figure: Figure, form: str, dpi: int = 110) -> bytes:
    require_choice("format", form, FORMATS)
    require(10 <= dpi <= 1200, f"dpi={dpi} must be from 10 to 1200")
    buffer = io.BytesIO()
    try:
        figure.savefig(buffer, format=form, dpi=dpi, metadata=_NO_DATE[form])
    except ValueError as fault:
        raise OnewayError(f"cannot draw this: {fault}") from None
    return buffer.getvalue()
