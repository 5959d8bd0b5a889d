"""Velocities between RMS and interval, and velocities and images between time and depth.

Arrays are (trace, sample). Times are two-way, and count from the datum, where depth is `top`.
"""

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.core.sampling import read_smoothly
from oneway.errors import require, warn

_SLOWEST = 0.5  # Of the least RMS velocity. No interval velocity is let fall below it.


def dix(rms: Array, time: Axis, smoothing: float) -> Array:
    """Interval velocities (Dix 1955), as the smoothest that explain the RMS ones.

    With u the square of the interval velocity, t rms² is its integral S. S minimises
    |S - t rms²|² + smoothing⁶ |S'''|², so u bends only over times longer than about `smoothing`, and a
    gradient in u passes unchanged.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    require(time.o >= 0 and time.n > 3, "RMS velocities need four or more samples, from time 0 or later")
    integral = (rms.astype(float) ** 2 * time.coordinates).T
    if smoothing:
        third = sparse.diags([-1.0, 3, -3, 1], range(4), (time.n - 3, time.n))
        stiffness = min((smoothing / time.d / np.pi) ** 6, 1e12)
        integral = splu(sparse.csc_matrix(sparse.identity(time.n) + stiffness * third.T @ third)).solve(
            integral
        )
    squares = np.diff(integral, axis=0).T / time.d
    squares = np.column_stack([squares, squares[:, -1]])
    floor = (_SLOWEST * rms.min()) ** 2
    if (squares < floor).any():
        warn(
            f"the RMS velocity falls too fast for any rock at {(squares < floor).sum()} samples, "
            "which are set to "
            f"{np.sqrt(floor):.4g}; raise smooth=, or check the picks"
        )
    return np.sqrt(np.maximum(squares, floor))


def rms_of(interval: Array, time: Axis) -> Array:
    squares = interval.astype(float) ** 2
    integral = squares[:, :1] * time.o + time.d * (np.cumsum(squares, axis=1) - squares)
    return np.sqrt(np.where(time.coordinates > 0, integral / np.maximum(time.coordinates, 1e-30), squares))


def boundaries(velocity: Array, axis: Axis, in_time: bool, top: float) -> Array:
    """The depth of each time sample's top and of the last one's bottom, or the time of each depth's."""
    rate = velocity / 2.0 if in_time else 2.0 / velocity
    ends = np.cumsum(np.column_stack([0 * rate[:, 0], rate * axis.d]), axis=1, dtype=float)
    if in_time:
        return top + ends + rate[:, :1] * axis.o
    return ends - _continued(np.array([top]), axis.o + axis.d * np.arange(axis.n + 1), ends)


def _continued(wanted: Array, known: Array, values: Array) -> Array:
    """Linear interpolation along each trace, continued beyond its ends. Either table may be one row."""
    known, values = np.broadcast_arrays(known, values)
    found = np.empty((len(known), len(wanted)))
    for row, x, y in zip(found, known, values, strict=True):
        leg = (np.searchsorted(x, wanted) - 1).clip(0, len(x) - 2)
        row[:] = y[leg] + (wanted - x[leg]) * (y[leg + 1] - y[leg]) / (x[leg + 1] - x[leg])
    return found


def convert_velocity(velocity: Array, old: Axis, new: Axis, to_depth: bool, top: float) -> Array:
    """Each new sample takes the velocity that keeps its vertical time."""
    old_edges, new_edges = (axis.o + axis.d * np.arange(axis.n + 1) for axis in (old, new))
    lengths = np.diff(_continued(new_edges, boundaries(velocity, old, to_depth, top), old_edges))
    return 2 * new.d / lengths if to_depth else 2 * lengths / new.d


def convert_image(
    image: Array,
    old: Axis,
    new: Axis,
    velocity: Array,
    axis: Axis,
    velocity_in_time: bool,
    to_depth: bool,
    top: float,
) -> Array:
    """Stretch each trace vertically. `velocity` is on `axis`, in either domain."""
    own, other = axis.o + axis.d * np.arange(axis.n + 1), boundaries(velocity, axis, velocity_in_time, top)
    known, values = (other, own) if to_depth == velocity_in_time else (own, other)
    samples = (_continued(new.coordinates, known, values) - old.o) / old.d
    return read_smoothly(image, samples)
