"""One picture of an analysis. In 3-D it shows the section along x where the data tell most."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from oneway.core.grids import Array, Axis
from oneway.earth.model import Model
from oneway.imaging.angles import AngleTransform
from oneway.plots import figures
from oneway.tomography import moveout
from oneway.tomography.outcome import Outcome

_ANGLES = np.arange(0, 46, 2.5)
_GATHERS = 7

Progress = Sequence[Sequence[float]]  # For each stage, the moveout at each of its gradients.


def _progress(panel: Any, progress: Progress) -> None:
    done = 0
    for number, moveouts in enumerate(progress, 1):
        panel.plot(done + 1 + np.arange(len(moveouts)), moveouts, ".-", label=f"Stage {number}")
        done += len(moveouts)
    panel.set(
        title="The objective", xlabel="Gradients", ylabel="Residual moveout (wavelengths)", ylim=(0, None)
    )
    panel.grid(alpha=0.3)
    panel.legend(fontsize=8)


def _balanced(values: Array, like: Array) -> Array:
    """With the gain in depth, the first axis, that evens out `like`."""
    from scipy.ndimage import gaussian_filter1d

    power = gaussian_filter1d(np.square(like.reshape(len(like), -1), dtype=float).mean(axis=1), 8)
    return (values.T / np.sqrt(power + 0.01 * power.max() + 1e-300)).T


def _change(panel: Any, start: Model, found: Model, outcome: Outcome, row: int, axes: Sequence[Axis]) -> None:
    z, y, x = moveout.places(outcome.grid)
    at = int(np.rint(start.grid.y.index(y[row])).clip(0, start.grid.y.n - 1))
    change = 100 * (found.layers["velocity"][:, at] / start.layers["velocity"][:, at] - 1)
    limit = max(float(abs(change).max()), 1.0)
    image = figures.show(panel, change.T, axes[0], axes[1], {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit})
    limits = {"xlim": panel.get_xlim(), "ylim": panel.get_ylim()}
    panel.contourf(x, z, outcome.is_constrained[:, row], levels=[-1, 0.5], colors="none", hatches=["//"])
    panel.set(title="The change of velocity; hatched where it is not constrained", **limits)
    panel.figure.colorbar(image, ax=panel, label="Change (%)")


def _angle_gathers(gathers: Array, outcome: Outcome, columns: Array) -> Array:
    """Side by side, as (z, gather and angle), with a blank trace after each."""
    grid, count = outcome.grid, gathers.shape[1]
    step = abs(grid.x.d)
    transform = AngleTransform(Axis(count, step, -step * (count // 2)), grid.z, _ANGLES)
    chosen = (gathers + gathers[:, ::-1])[:, :, columns].transpose(1, 2, 0)
    angles = transform.apply(chosen, count, adjoint=False).transpose(2, 1, 0)
    return np.pad(angles, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan).reshape(grid.z.n, -1)


def draw(start: Model, found: Model, outcome: Outcome, progress: Progress) -> Figure:
    figure = figures.blank(figures.Style(), 12, 10)
    panels, grid, unit = figure.subplots(3, 2), outcome.grid, start.header.unit
    row = int(outcome.is_constrained.sum(axis=(0, 2)).argmax())
    own, working = (
        [replace(one.z, label="Depth", unit=unit), replace(one.x, label="x", unit=unit)]
        for one in (start.grid, grid)
    )
    _progress(panels[0, 0], progress)
    _change(panels[0, 1], start, found, outcome, row, own)

    covered = moveout.places(grid)[2][outcome.is_constrained[:, row].any(axis=0)]
    ends = covered[[0, -1]] if len(covered) else (grid.x.o, grid.x.last)
    places = np.linspace(ends[0], ends[1], _GATHERS + 2)[1:-1]
    columns, width = np.rint(grid.x.index(places)).astype(int), len(_ANGLES) + 1
    sections = [gathers[:, :, row] for gathers in outcome.gathers]
    images = [section[:, section.shape[1] // 2] for section in sections]
    angles = [_angle_gathers(section, outcome, columns) for section in sections]
    side_by_side = Axis(
        _GATHERS * width, label=f"Gathers from 0 to 45 degrees, at x ({unit or 'model units'})"
    )
    for column, when in enumerate(("before", "after")):
        for line, pictures, across in ((1, images, working[1]), (2, angles, side_by_side)):
            shown, last = (
                _balanced(one, np.nan_to_num(pictures[1])) for one in (pictures[column], pictures[1])
            )
            figures.show(
                panels[line, column], shown.T, working[0], across, figures.colours(last, figures.Style())[0]
            )
            panels[line, column].set_ylim(panels[0, 1].get_ylim())
        panels[1, column].set_title(f"The image {when}")
        panels[2, column].set_title(
            f"Angle gathers {when}: moveout of {outcome.moveouts[column]:.2g} wavelengths"
        )
        panels[2, column].set_xticks(
            width * (np.arange(_GATHERS) + 0.5) - 1, [f"{place:.4g}" for place in places]
        )
    return figure
