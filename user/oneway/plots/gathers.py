"""Pictures of angle gathers, which are (angle, x, z)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from oneway.core.grids import Array, Axis
from oneway.errors import require
from oneway.imaging.angles import semblance
from oneway.plots import figures
from oneway.plots.figures import Style

_MOST_GATHERS = 12  # Side by side, unless their places are named.
_ERRORS = Axis(61, 0.5, -15, "Velocity error", "%")
_PEAK_REACH = 3  # Samples above and below a depth, in which its reflector is looked for.


def _samples(axis: Axis, places: Sequence[float], key: str) -> list[int]:
    for place in places:
        require(axis.covers(place), f"{key}={place:g} is outside {axis.extent}")
    return [int(np.rint(axis.index(place)).clip(0, axis.n - 1)) for place in places]


def _name(axis: Axis, sample: int, letter: str) -> str:
    return f"{letter} = {axis.coordinates[sample]:.6g} {axis.unit}".strip()


def side_by_side(rows: Sequence[figures.Panel], places: Sequence[float] | None, style: Style) -> Figure:
    """A row for each set of gathers, all on one clip."""
    depth, x, angle = rows[0][1]
    evenly = np.linspace(0, x.n - 1, min(x.n, _MOST_GATHERS)).round().astype(int).tolist()
    chosen = _samples(x, places, "cut2") if places else evenly
    figure, panels = figures.laid_out(style, 9, 4 * len(rows), len(rows))
    scale, _ = figures.colours(np.concatenate([values[:, chosen].ravel() for values, _ in rows]), style)
    for number, (panel, (values, axes)) in enumerate(zip(panels, rows, strict=True)):
        require(all(map(Axis.matches, axes, (depth, x, angle))), "more= must have the input's axes")
        strip = values[:, chosen].swapaxes(0, 1).reshape(-1, depth.n)
        label = (
            f"{figures.caption(x.label or 'x', x.unit)}; each gather runs from {angle.extent} {angle.unit}"
        )
        figures.show(panel, strip, depth, Axis(len(strip), label=label), scale)
        panel.set_xticks(
            angle.n * (np.arange(len(chosen)) + 0.5) - 0.5, [f"{at:.6g}" for at in x.coordinates[chosen]]
        )
        for edge in angle.n * np.arange(1, len(chosen)) - 0.5:
            panel.axvline(edge, color="white", linewidth=1.2)
        figures.name_panel(panel, style, number)
    return figure


def _gathers_at(values: Array, x: Axis, places: Sequence[float] | None) -> list[tuple[Array, str]]:
    """With their names. Without places, the middle one."""
    return [
        (values[:, at], _name(x, at, "x")) for at in (_samples(x, places, "cut2") if places else [x.n // 2])
    ]


def amplitudes(
    data: figures.Panel, depths: Sequence[float] | None, places: Sequence[float] | None, style: Style
) -> Figure:
    """The peak of the reflector at each depth, against angle. Without depths, that of the strongest."""
    values, (depth, x, angle) = data
    lines, names = [], []
    for gather, where in _gathers_at(values, x, places):
        energy = (gather**2).sum(axis=0)
        for sample in _samples(depth, depths, "cut1") if depths else [int(energy.argmax())]:
            # The depth is one for all angles, so that a curve can pass through zero.
            fine = np.fft.irfft(np.fft.rfft(gather, 2 * depth.n), 16 * depth.n) * 8
            near = fine[:, max(8 * (sample - _PEAK_REACH), 0) : 8 * (sample + _PEAK_REACH) + 1]
            lines.append((angle.coordinates, near[:, (near**2).sum(axis=0).argmax()]))
            names.append(f"{_name(depth, sample, 'z')}, {where}")
    style = replace(style, label=style.label or "Amplitude", names=style.names or names)
    return figures.curves(lines, figures.caption(angle.label, angle.unit), style)


def moveout(rows: Sequence[figures.Panel], places: Sequence[float] | None, style: Style) -> Figure:
    """Semblance over the error of the mean velocity above each depth. Positive errors are too fast."""
    panels, names = [], []
    for values, (depth, x, angle) in rows:
        for gather, where in _gathers_at(values, x, places):
            found = semblance(gather, depth, angle.coordinates, 1 + _ERRORS.coordinates / 100)
            panels.append((found, [depth, _ERRORS]))
            names.append(where)
    style = replace(
        style,
        names=style.names or names,
        label="Semblance",
        color=style.color or "viridis",
        limits=(0, 1),
        scalebar=True,
    )
    return figures.sections(
        panels,
        replace(
            style, across=style.across or min(len(panels), 4), size=(style.size[0], style.size[1] or 4.5)
        ),
    )
