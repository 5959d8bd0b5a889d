"""From one lateral grid to another: wavefields as they go down, and images on their way to the
user's grid.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.core.sampling import SINC_DENSITY, sinc
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Call, Kernels
from oneway.kernels.runtime.tape import Levels, Rows, Sweep, aligned, once, own_reals
from oneway.methods.plane import Plane

kernels = Kernels("regridding")

_STRIP = 2 * LANES  # Columns.
_IMAGE_REACH, _FIELD_REACH = LANES // 2, 6  # Samples of the coarser grid on each side.


@functools.cache
def _sinc_table(reach: int) -> Array:
    return sinc(np.arange(reach * SINC_DENSITY + 1) / SINC_DENSITY, reach).astype(np.float32)


class Banded(NamedTuple):
    """Output i is the sum over j of `weights[i, j]` times input `firsts[i] + j`."""

    firsts: Array
    weights: Array


@functools.lru_cache(maxsize=32)
def _banded(inputs: int, outputs: int, start: float, step: float, reach: int) -> Banded:
    stretch, positions = max(step, 1.0), start + step * np.arange(outputs)
    taps = 1 if step == 1 and start % 1 == 0 else min(2 * math.ceil(reach * stretch), inputs)
    firsts = (np.floor(positions).astype(int) - (taps - 1) // 2).clip(0, inputs - taps)
    distances = abs(firsts[:, None] + np.arange(taps) - positions[:, None]) / stretch
    weights = _sinc_table(reach).take(
        np.rint(distances * SINC_DENSITY).astype(int), mode="clip"
    ) / np.float32(stretch)
    return Banded(firsts.astype(np.int32), weights)


def banded(source: Axis, target: Axis, reach: int) -> Banded:
    """Windowed-sinc interpolation, without aliasing. Beyond its ends, the source is zero."""
    start, step = round((target.o - source.o) / source.d, 4), round(target.d / source.d, 9)
    return _banded(source.n, target.n, start, step, reach)


def between_rows(
    out: Any, out_pitch: int, values: Any, pitch: int, n: int, matrix: Banded, transposed: bool
) -> Call:
    """out = matrix values, for rows of n numbers. The transpose adds to `values`."""
    return (kernels.scatter_rows if transposed else kernels.gather_rows)(
        out=out,
        out_pitch=out_pitch,
        count=len(matrix.firsts),
        values=values,
        pitch=pitch,
        n=n,
        firsts=matrix.firsts,
        weights=matrix.weights,
        taps=matrix.weights.shape[1],
    )


def cleared(values: Array) -> Sweep:
    return once(kernels.clear(values=values, n=values.size))


def resampling(
    plane: Plane, field: Array | Levels, out: Array, along_y: Banded, along_x: Banded, transposed: bool
) -> Sweep:
    """A wavefield from the plane to other rows and columns. The transpose adds to `field`."""
    point = 2 * LANES
    if plane.height == 1:
        return once(between_rows(out, point, field, point, point, along_x, transposed))
    # Each new row is made along y in `line`, which still has the old spacing along x.
    line, length = own_reals(plane.pitch * point), plane.pitch * point
    calls = [
        (kernels.scatter_rows if transposed else kernels.gather_rows)(
            out=line,
            out_pitch=0,
            count=1,
            values=field,
            pitch=length,
            n=length,
            firsts=Rows(along_y.firsts),
            weights=Rows(along_y.weights),
            taps=along_y.weights.shape[1],
        ),
        between_rows(Rows(out), point, line, point, point, along_x, transposed),
    ]
    if transposed:  # Neighbouring rows add to the same ones.
        return Sweep(len(along_y.firsts), [kernels.clear(values=line, n=length), *calls[::-1]])
    return Sweep(len(along_y.firsts), calls, independent=True)


def between_planes(old: Plane, new: Plane) -> tuple[Banded, Banded]:
    """The interpolation of a wavefield along y, and along x."""
    (old_y, old_x), (new_y, new_x) = old.padded_axes, new.padded_axes
    return banded(old_y, new_y, _FIELD_REACH), banded(old_x, new_x, _FIELD_REACH)


def transfer(old: Plane, field: Rows, new: Plane, out: Rows, transposed: bool = False) -> list[Sweep]:
    """A wavefield from the old plane to the new one, borders included. The transpose goes back."""
    sweep = resampling(old, field.array, out.array, *between_planes(old, new), transposed)
    return [cleared(field.array), sweep] if transposed else [sweep]


def refine(
    coarse: Array, axes: tuple[Axis, Axis], fine: Array, fine_axes: tuple[Axis, Axis], transposed: bool
) -> list[Sweep]:
    """An image's layer (y, x) from a coarse grid to the user's.

    `coarse` has a vector of spare room in each row.
    """
    (y, x), (fine_y, fine_x) = axes, fine_axes
    matrix = banded(x, fine_x, _IMAGE_REACH)
    weights = np.zeros((fine_x.n, LANES), np.float32)
    weights[:, : matrix.weights.shape[1]] = matrix.weights
    halfway = fine if fine_y.n == 1 else aligned(y.n, fine_x.n)
    kernel = kernels.scatter_points if transposed else kernels.gather_points
    along_x = kernel(
        out=Rows(halfway), count=fine_x.n, values=Rows(coarse), firsts=matrix.firsts, weights=weights
    )
    stages = [([Sweep(y.n, [along_x], independent=True)], coarse)]
    if fine_y.n > 1:
        # Each member of a team takes some columns, since the transpose adds to the rows around its own.
        width, matrix = fine_x.n, banded(y, fine_y, _FIELD_REACH)
        whole = width // _STRIP * _STRIP
        strips = (Rows(one[0, :whole].reshape(-1, _STRIP)) for one in (fine, halfway))
        calls = between_rows(next(strips), width, next(strips), width, _STRIP, matrix, transposed)
        rest = between_rows(
            fine[:, whole:], width, halfway[:, whole:], width, width - whole, matrix, transposed
        )
        stages.append(([Sweep(whole // _STRIP, [calls], independent=True), once(rest)], halfway))
    if not transposed:
        return [sweep for sweeps, _ in stages for sweep in sweeps]
    return [one for sweeps, written in stages[::-1] for one in (cleared(written), *sweeps)]
