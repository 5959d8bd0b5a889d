"""Matrices that act along one axis of an array each: splines, and Gaussian means."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from oneway.core.grids import Array, Axis, Grid


def ramp(x: Any) -> Array:
    """A step that rises smoothly from 0 to 1 as x does, and is constant beyond."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def along(matrix: Any, values: Array, axis: int) -> Array:
    moved = np.moveaxis(values, axis, 0)
    return np.moveaxis((matrix @ moved.reshape(len(moved), -1)).reshape(-1, *moved.shape[1:]), 0, axis)


def along_each(matrices: Sequence[Any], values: Array, transposed: bool = False) -> Array:
    for axis, matrix in enumerate(matrices):
        values = along(matrix.T if transposed else matrix, values, axis)
    return values


def gaussian_means(n: int, sigma: float, step: int) -> Any:
    """The matrix of Gaussian means around every `step`-th of n samples."""
    distances = np.arange(-min(math.ceil(3 * sigma), n - 1), min(math.ceil(3 * sigma), n - 1) + 1)
    weights = sparse.diags_array(
        np.exp(-0.5 * (distances / sigma) ** 2), offsets=distances, shape=(n, n)
    ).tocsr()
    return (sparse.diags_array(1 / weights.sum(axis=1)) @ weights)[::step].astype(np.float32)


def _basis(domain: Axis, spacing: float, places: Array) -> Any:
    """Cubic B-splines with knots about `spacing` apart, or a constant where that is infinite."""
    if math.isinf(spacing) or domain.n == 1:
        return sparse.csr_array(np.ones((len(places), 1)))
    intervals = max(round(abs(domain.last - domain.o) / spacing), 1)
    shares = ((places - domain.o) / (domain.last - domain.o)).clip(0, 1)
    return BSpline.design_matrix(intervals * shares, np.arange(-3.0, intervals + 4), 3)


class Spline:
    """A smooth function over the `domain`, with knots so far apart in depth and sideways."""

    def __init__(self, domain: Grid, knots: tuple[float, float]) -> None:
        self._domain, self._spacings = domain, (knots[0], knots[1], knots[1])
        self.shape = tuple(matrix.shape[1] for matrix in self.matrices(domain))

    def centres(self, at: int) -> Array:
        """The coordinate at which each coefficient weighs most, along one axis of (z, y, x)."""
        axis, count = tuple(self._domain)[at], self.shape[at]
        return axis.o + (axis.last - axis.o) * (np.arange(count) - 1) / max(count - 3, 1)

    def matrices(self, grid: Grid) -> list[Any]:
        """For `along_each`: from the coefficients to the middles of the grid's cells."""
        places = grid.z.coordinates + grid.z.d / 2, grid.y.coordinates, grid.x.coordinates
        return list(map(_basis, self._domain, self._spacings, places))
