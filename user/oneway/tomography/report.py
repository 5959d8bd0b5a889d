"""One picture of an analysis. In 3-D it shows the section along x where the data tell most."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from oneway.core.grids import Array, Axis, Grid
from oneway.earth.model import Model
from oneway.plots import figures
from oneway.tomography.check import Focus
from oneway.tomography.findings import Findings, Held

Progress = Sequence[Sequence[float]]  # For each stage, the moveout at each of its iterations.


def _progress(panel: Any, progress: Progress) -> None:
    done = 0
    for number, moveouts in enumerate(progress, 1):
        panel.plot(done + 1 + np.arange(len(moveouts)), moveouts, ".-", label=f"Stage {number}")
        done += len(moveouts)
    panel.set(title="The course", xlabel="Iteration", ylabel="Residual moveout (wavelengths)", ylim=(0, None))
    panel.xaxis.get_major_locator().set_params(integer=True)
    panel.grid(alpha=0.3)
    panel.legend(fontsize=8)


def _balanced(values: Array, like: Array) -> Array:
    """With the gain in depth, the first axis, that evens out `like`."""
    from scipy.ndimage import gaussian_filter1d

    power = gaussian_filter1d(np.square(like.reshape(len(like), -1), dtype=float).mean(axis=1), 8)
    return (values.T / np.sqrt(power + 0.01 * power.max() + 1e-300)).T


def _labelled(grid: Grid, unit: str) -> tuple[Axis, Axis]:
    return replace(grid.z, label="Depth", unit=unit), replace(grid.x, label="x", unit=unit)


def _section(layers: Array, grid: Grid, y: float) -> Array:
    return layers[:, int(np.rint(grid.y.index(y)).clip(0, grid.y.n - 1))]


def _change(panel: Any, start: Model, result: Model, held: Held) -> None:
    change = 100 * _section(result.layers["velocity"] / start.layers["velocity"] - 1, start.grid, held.y)
    limit = max(float(abs(change).max()), 1.0)
    colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    image = figures.show(panel, change.T, *_labelled(start.grid, start.header.unit), colours)
    limits = {"xlim": panel.get_xlim(), "ylim": panel.get_ylim()}
    # Beyond the working grid nothing is held.
    z, x = (
        np.concatenate(
            [
                [2 * axis[0] - axis[1] - 1e3 * (axis[-1] - axis[0]), 2 * axis[0] - axis[1]],
                axis,
                [2 * axis[-1] - axis[-2], axis[-1] + 1e3 * (axis[-1] - axis[0])],
            ]
        )
        for axis in (held.z, held.x)
    )
    panel.contourf(x, z, np.pad(held.is_held, 2), levels=[-1, 0.5], colors="none", hatches=["//"])
    panel.set(title="The change of velocity; hatched where the data do not hold it", **limits)
    panel.figure.colorbar(image, ax=panel, label="Change (%)")


def _pair(panels: Sequence[Any], pictures: Sequence[Array], z: Axis, across: Axis) -> None:
    """Two pictures (z, x), with the gain and the clip of the second."""
    shown = [_balanced(picture, np.nan_to_num(pictures[1])) for picture in pictures]
    for panel, picture in zip(panels, shown, strict=True):
        figures.show(panel, picture.T, z, across, figures.colours(shown[1], figures.Style())[0])


def _drawn(
    start: Model, result: Model, findings: Findings, foci: Sequence[Focus], is_accepted: bool
) -> Figure:
    """`foci` are the check's images in the start and in the result."""
    figure, unit, gathers = figures.blank(figures.Style(), 12, 10), start.header.unit, findings.gathers()
    panels = figure.subplots(3, 2)
    _progress(panels[0, 0], findings.moveouts)
    _change(panels[0, 1], start, result, findings.held)
    _pair(
        panels[1],
        [_section(focus.image, focus.grid, findings.held.y) for focus in foci],
        *_labelled(foci[0].grid, unit),
    )

    count, width = len(gathers.places), gathers.panels[0].shape[-1] + 1
    side_by_side = [
        np.pad(panel, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan).reshape(gathers.z.n, -1)
        for panel in gathers.panels
    ]
    across = Axis(count * width, label=f"{gathers.caption}, at x ({unit or 'model units'})")
    _pair(panels[2], side_by_side, replace(gathers.z, label="Depth", unit=unit), across)
    for column, when in enumerate(("before", "after")):
        panels[1, column].set(
            title=f"The image {when}: semblance {foci[column].semblance:.3f}", xlim=panels[0, 1].get_xlim()
        )
        panels[2, column].set_title(f"Common-image gathers {when}")
        panels[2, column].set_xticks(
            width * (np.arange(count) + 0.5) - 1, [f"{place:.4g}" for place in gathers.places]
        )
    for panel in panels[1:].flat:
        panel.set_ylim(panels[0, 1].get_ylim())
    if not is_accepted:
        figure.suptitle("This change was not taken, and the start is returned")
    return figure


def rendered(
    form: str, start: Model, result: Model, findings: Findings, foci: tuple[Focus, Focus], is_accepted: bool
) -> bytes:
    """The picture, as a file of this `form`."""
    with figures.settings():
        return figures.render(_drawn(start, result, findings, foci, is_accepted), form)
