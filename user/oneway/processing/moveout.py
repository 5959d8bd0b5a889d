"""Angle gathers (angle, [y,] x, z): flatten their residual moveout, and stack a range of their angles."""

import logging

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from oneway.core import memory, parameters, streams
from oneway.core.grids import Array, Axis
from oneway.errors import require, warn
from oneway.imaging.angles import moveout_samples, semblance
from oneway.io.dataset import Dataset, accepted

_RATIOS = np.linspace(0.88, 1.12, 25)  # Of the migration's velocity to the true one.
_SHARPNESS = 8  # The power of the semblance by which a ratio is weighed.
_SMOOTH_GATHERS, _SMOOTH_LEVELS = 2, 6


def _angles_and_samples(gathers: Dataset) -> tuple[Axis, Array]:
    angles = gathers.axis(len(gathers.axes), need_step=True)
    require(
        len(gathers.axes) > 1 and "angle" in angles.label.lower(),
        f"the last axis of {gathers.name} must be labelled as the angle; make such gathers with sfowangle",
    )
    memory.require_room(16 * gathers.size, gathers.name, "window it")
    return angles, streams.checked(gathers.reader(), gathers.name)(gathers.trace_count).reshape(gathers.shape)


def _near_and_far(values: Array, angles: Array) -> float:
    """The correlation of the stacks of the nearer and the farther half of the angles."""
    is_far = abs(angles) > np.median(abs(angles))
    near, far = (values[half].sum(axis=0, dtype=float) for half in (~is_far, is_far))
    return float(np.vdot(near, far) / (np.linalg.norm(near) * np.linalg.norm(far) or 1))


def flatten(gathers: Dataset) -> Dataset:
    """Remove the residual moveout of angle gathers, so that each event lies at its depth at zero angle.

    The curve at each point is that of a velocity up to 12% wrong, chosen by semblance and smoothed. Gathers
    whose near and far stacks agree no better afterwards come back as they were.

    Example:
        >>> gathers = oneway.Dataset(np.ones((5, 2, 30)), [Axis(5, 10, 0, "Angle"), Axis(2), Axis(30, 10)])
        >>> oneway.processing.flatten(gathers).shape
        (5, 2, 30)
    """
    gathers = accepted(gathers, "gathers")
    (angles, values), depth = _angles_and_samples(gathers), gathers.axis(1, need_step=True)
    require(angles.n > 2, f"{angles.n} angles cannot tell their moveout")
    columns, degrees = values.reshape(angles.n, -1, depth.n).swapaxes(0, 1), angles.coordinates
    sums = np.empty((2, len(columns), depth.n))
    for number, gather in enumerate(columns):
        panel = semblance(gather, depth, degrees, _RATIOS, with_avo=True)
        best = panel.max(axis=0)
        weights = best**_SHARPNESS * (panel / (best + 1e-30)) ** (4 * _SHARPNESS)
        sums[:, number] = (_RATIOS - 1) @ weights, weights.sum(axis=0)
    widths = (0, *[_SMOOTH_GATHERS] * (values.ndim - 2), _SMOOTH_LEVELS)
    moments, totals = gaussian_filter(sums.reshape(2, *values.shape[1:]), widths).reshape(sums.shape)
    rows, flat = np.indices(columns.shape[1:])[0], np.empty_like(columns)
    for number, ratios in enumerate(1 + moments / (totals + 1e-3 * totals.mean() + 1e-300)):
        flat[number] = map_coordinates(
            columns[number], [rows, moveout_samples(depth, degrees, ratios)], order=3
        )

    result = flat.swapaxes(0, 1).reshape(values.shape)
    before, after = (_near_and_far(samples, degrees) for samples in (values, result))
    figures = f"the near and far stacks correlate by {before:.3f}, and by {after:.3f} when flattened"
    if abs(after) < abs(before):  # AVO may reverse the polarity.
        figures, result = f"{figures}, so the gathers stay as they are", values
    logging.getLogger("oneway").warning(figures)
    return gathers.with_samples(result)


def stack(gathers: Dataset, amin: float = 0.0, amax: float = 90.0) -> Dataset:
    """The mean of the angles from `amin` to `amax` degrees, on either side of zero: a partial angle stack.

    Example:
        >>> gathers = oneway.Dataset(np.ones((5, 2, 30)), [Axis(5, 10, 0, "Angle"), Axis(2), Axis(30, 10)])
        >>> oneway.processing.stack(gathers, amax=20).shape
        (2, 30)
    """
    gathers = accepted(gathers, "gathers")
    angles, values = _angles_and_samples(gathers)
    sizes = abs(angles.coordinates).round(6)
    is_chosen = (parameters.number("amin", amin) <= sizes) & (sizes <= parameters.number("amax", amax))
    require(
        is_chosen.any(),
        f"no angle's size lies from amin={amin:g} to amax={amax:g}; the gathers have {angles.extent}",
    )
    if amin < 0:
        warn(f"amin={amin:g} counts as 0, since the angles are taken on either side of zero")
    return gathers.with_samples(values[is_chosen].mean(axis=0), gathers.axes[1:])
