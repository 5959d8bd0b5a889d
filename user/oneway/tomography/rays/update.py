"""One Gauss-Newton step in the spline's coefficients, from the phases between offset classes.

A coefficient delays each class by the time along its rays, which raises that class's image by the delay over
dt/dz. Two classes then differ in phase by kz times the difference of their rises. The step minimises the
weighted sum of the squared phases, and of the change's squared slopes. The rays of a pick cross only the
coefficients near it, so the normal equations are banded.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from oneway.core.grids import Array
from oneway.kernels import ARRIVAL, ASPECT, FIRST_STATION, LAST_STATION, OFFSET_CLASSES
from oneway.kernels.runtime.tape import Rows, Sweep, Tape
from oneway.tomography.rays import phases
from oneway.tomography.rays.fans import SINES, Fans, Layout, kernels
from oneway.tomography.smoothing import Spline

KNOTS = 0.8, 1.4  # In depth and sideways, in units of the picks' spacing.
_PENALTY, _DAMPING = 100.0, 1e-3
_LONGEST_STEP = 0.1  # Of the slowness's logarithm.
_LEAST_FOLD = 0.05
_PICKS_AT_ONCE = 256


class Course(NamedTuple):
    """How far apart the classes may be, the weight of the slopes, and its factor for those along x."""

    farthest: int
    stiffness: float
    sideways: float


class _Block(NamedTuple):
    """For some neighbouring picks: each class's rise for the coefficients from number `first` on."""

    first: int
    rises: Array
    steepness: Array
    folds: Array


class Step(NamedTuple):
    """The new coefficients (z, x), the phases' scatter in radians, and how firmly the data hold each."""

    coefficients: Array
    scatter: float
    firmness: Array


def _basis(matrix: Array) -> tuple[Array, Array]:
    """Each sample's four weights, and the first of their coefficients."""
    return matrix.data.astype(np.float32), matrix.indices[::4].astype(np.int32)  # type: ignore[attr-defined]


class Update:
    """The step for gathers of this layout, picked in every `spacing`-th column."""

    def __init__(self, layout: Layout, spline: Spline, spacing: int) -> None:
        self._layout, self._spacing = layout, spacing
        along_z, _, along_x = spline.matrices(layout.grid)
        self._depth, self._width = along_z.shape[1], along_x.shape[1]
        names = ("basis_z", "first_z", "basis_x", "first_x")
        self._bases = dict(zip(names, (*_basis(along_z), *_basis(along_x)), strict=True))

    def _with_ranges(self, points: Array, dips: Array) -> Array:
        """Each pick, followed by the ranges of the traces and of the stations that can reach it."""
        layout, reaches = self._layout, self._layout.reaches(dips)[points[:, 0]]
        first = np.searchsorted(layout.midpoints, points[:, 1] - reaches)
        last = np.searchsorted(layout.midpoints, points[:, 1] + reaches, side="right")
        # Over all later traces, or all earlier ones: that is cheap, and hardly wider.
        lowest = np.minimum.accumulate(np.append(layout.ends.min(axis=1), len(layout.stations))[::-1])[::-1]
        highest = np.maximum.accumulate(np.append(-1, layout.ends.max(axis=1)))
        return np.column_stack([points, first, last, lowest[first], highest[last] + 1]).astype(np.int32, "C")

    def _block(self, picks: Array, fans: Fans, dips: Array, free: Array) -> _Block:
        layout, (nz, nx), first_x = self._layout, dips.shape, self._bases["first_x"]
        stations = layout.stations[picks[:, FIRST_STATION].min() : picks[:, LAST_STATION].max(), 1] / ASPECT
        columns = np.concatenate([stations, picks[:, 1]]).astype(int).clip(0, nx - 1)
        origin = max(int(first_x[columns.min()]) - 1, 0)
        width = min(int(first_x[columns.max()]) + 5, self._width) - origin
        delays = np.zeros((len(picks), OFFSET_CLASSES, width * self._depth), np.float32)
        steepness, folds = np.zeros((2, len(picks), OFFSET_CLASSES), np.float32)
        arrivals, uses = (
            np.zeros((len(stations) + 1, size), np.float32) for size in (ARRIVAL, OFFSET_CLASSES)
        )
        call = kernels.sensitivities(
            delays=Rows(delays),
            steepness=Rows(steepness),
            folds=Rows(folds),
            pick=Rows(picks),
            fans=fans.rays,
            stations=layout.stations,
            slowness=fans.slowness,
            sines=SINES,
            dips=dips,
            ends=layout.ends,
            classes=layout.classes,
            free=free,
            arrivals=arrivals,
            uses=uses,
            row=np.zeros_like(delays[0, 0]),
            count=len(SINES),
            nz=nz,
            nx=nx,
            depth=self._depth,
            origin=origin,
            width=width,
            **self._bases,
        )
        Tape.of(Sweep(len(picks), [call])).play()
        delays /= steepness[..., None] + np.float32(1e-20)
        return _Block(origin * self._depth, delays, steepness / (folds + 1e-20), folds)

    def _penalty(self, bands: Array, coefficients: Array, course: Course) -> Array:
        """Add the slopes' and the damping's matrix to the lower `bands`, and return its product."""
        weights = _PENALTY * course.stiffness * np.array([course.sideways / KNOTS[1] ** 2, 1 / KNOTS[0] ** 2])
        diagonal = np.full(coefficients.shape, _PENALTY * _DAMPING)
        product = diagonal * coefficients
        for axis, (weight, apart) in enumerate(zip(weights, (self._depth, 1), strict=True)):
            links = np.pad(
                np.full(np.diff(coefficients, axis=axis).shape, weight),
                [(0, int(at == axis)) for at in range(2)],
            )
            diagonal += links + np.roll(links, 1, axis)
            bands[apart] -= links.ravel()
            product -= weight * np.diff(np.diff(coefficients, axis=axis), axis=axis, prepend=0, append=0)
        bands[0] += diagonal.ravel()
        return product.ravel()

    def __call__(
        self, coefficients: Array, gathers: Array, fans: Fans, dips: Array, free: Array, course: Course
    ) -> Step:
        """`free` is the share of each cell that a change would take."""
        layout, picks = self._layout, phases.picks_of(gathers, self._spacing)
        ranged = self._with_ranges(picks.points, dips)
        parts = [slice(start, start + _PICKS_AT_ONCE) for start in range(0, len(ranged), _PICKS_AT_ONCE)]
        blocks = layout.in_parts(lambda part: self._block(ranged[part], fans, dips, free), parts)
        if not blocks:
            return Step(coefficients, 0.0, np.zeros(coefficients.shape))
        is_lit = np.concatenate([block.folds for block in blocks]) > _LEAST_FOLD
        weights, scatter = phases.weights_of(picks.products, is_lit, course.farthest)
        weights *= self._spacing / 4  # Summed, not averaged: else one reflector would outweigh the penalty.

        bands = np.zeros((max(block.rises.shape[-1] for block in blocks), coefficients.size))
        gradient = np.zeros(coefficients.size)
        for part, block in zip(parts, blocks, strict=True):
            kz, size = (block.steepness[:, :, None] + block.steepness[:, None]) / 2, block.rises.shape[-1]
            links = (weights[part] * kz**2).astype(np.float32)
            pulls = (weights[part] * kz * np.angle(picks.products[part])).sum(axis=-1).astype(np.float32)
            graph = np.eye(OFFSET_CLASSES, dtype=np.float32) * links.sum(axis=-1, keepdims=True) - links
            rises = block.rises.reshape(-1, size)
            matrix = np.pad(rises.T @ (graph @ block.rises).reshape(-1, size), ((0, size), (0, 0)))
            bands[:size, block.first : block.first + size] += matrix[
                np.add.outer(range(size), range(size)), range(size)
            ]
            gradient[block.first : block.first + size] += pulls.ravel() @ rises

        firmness = bands[0].reshape(self._width, -1).T / _PENALTY
        gradient += self._penalty(bands, coefficients.T, course)
        bands[0] *= 1 + 1e-5  # The products were rounded to single precision.
        step = (
            linalg.solveh_banded(bands, -gradient, lower=True, overwrite_ab=True).reshape(self._width, -1).T
        )
        return Step(
            coefficients + step * min(1, _LONGEST_STEP / (abs(step).max() or math.inf)), scatter, firmness
        )
