"""The finite-difference mesh: the model, refined and set in a sponge, and the time stepping on it."""

import concurrent.futures as futures
import math
from typing import NamedTuple

import numpy as np

from oneway import memory
from oneway.extrapolators.medium import Medium
from oneway.grids import Array
from oneway.kernels import LANES
from oneway.kernels.native import Kernels
from oneway.kernels.tape import Rows, Sweep, Tape, aligned
from oneway.sampling import stencil

acoustic = Kernels("acoustic")

HALO = 4
_WEIGHTS = np.array([8 / 5, -1 / 5, 8 / 315, -1 / 560])
_LARGEST_EIGENVALUE = 4 * _WEIGHTS[::2].sum()
_STABILITY_MARGIN = 0.9
_SPONGE_DECAY = 2.5  # Nepers for one crossing at the top velocity of each edge.
_POINTS_PER_THREAD = 400_000  # Fewer are not worth waking a thread for, at every step.


class Points(NamedTuple):
    """Sparse weights between signals and mesh points."""

    points: Array
    weights: Array
    signal: Array


def stable_step(medium: Medium, refine: int) -> float:
    spacings = np.array(medium.grid.spacings[: len(medium.grid.axes)]) / refine
    return (
        _STABILITY_MARGIN
        * 2
        * float(medium.fastest.min())
        / math.sqrt(_LARGEST_EIGENVALUE * (spacings**-2).sum())
    )


class Mesh:
    """Arrays are (y, x, z). `border` is the sponge's width, as a length."""

    def __init__(self, medium: Medium, refine: int, border: float, dt: float) -> None:
        self.dt, self.refine, grid = dt, refine, medium.grid
        self.spacings = np.array(grid.spacings[: len(grid.axes)]) / refine
        self._starts = [HALO + max(math.ceil(border / spacing), HALO) for spacing in self.spacings]
        self._counts = [(axis.n - 1) * refine + 1 for axis in grid.axes]
        sizes = [count + 2 * start for count, start in zip(self._counts, self._starts, strict=True)]
        self._sizes = [2 * HALO + -(-(sizes[0] - 2 * HALO) // LANES) * LANES, *sizes[1:]]
        self.shape = (*[1] * (not grid.is_3d), *self._sizes[:0:-1], self._sizes[0] - 2 * HALO + LANES)
        memory.require_room(20 * math.prod(self.shape), "the mesh", "lower refine=, border= or freq=")

        def nearest(at: int, shift: float = 0.0) -> Array:
            position = (np.arange(self._sizes[at]) - self._starts[at] + shift) / refine
            return np.floor(position + (0.5 if at else 0)).astype(int).clip(0, grid[at].n - 1)

        # A model sample holds from its own depth down, so a node's cell may lie half in each of two.
        square = (medium.slowness[nearest(0, -0.25)] ** 2 + medium.slowness[nearest(0, 0.25)] ** 2) / 2
        square = square[:, nearest(2)] if grid.is_3d else square
        self.courant = self.field()
        self.courant[..., : self._sizes[0]] = np.moveaxis(dt**2 / square[:, :, nearest(1)], 0, -1)
        self._keeps = [self._keep(medium, at) for at in range(len(grid.axes))]

    def _keep(self, medium: Medium, at: int) -> Array:
        start, index = self._starts[at], np.arange(self._sizes[at])
        depth = (index - index.clip(start, start + self._counts[at] - 1)) / (start - HALO)
        edges = [1 / float(medium.slowness.take(side, axis=(0, 2, 1)[at]).min()) for side in (0, -1)]
        rate = 3 * _SPONGE_DECAY * np.where(depth < 0, *edges) / ((start - HALO) * self.spacings[at])
        return np.exp(-rate * self.dt * np.minimum(depth**2, 1)).astype(np.float32)[HALO:]

    def field(self) -> Array:
        """Aligned so that the first point inside the halo starts a vector."""
        return aligned(math.prod(self.shape) + LANES)[LANES - HALO : -HALO].reshape(self.shape)

    def on_model(self, field: Array) -> Array:
        """The view of a field at the model's own samples, as (z, y, x)."""
        kept = [
            slice(start, start + count, self.refine)
            for start, count in zip(self._starts, self._counts, strict=True)
        ]
        return np.moveaxis(field[(slice(None),) * (3 - len(kept)) + tuple(kept[::-1])], -1, 0)

    def at(self, indices: Array) -> Points:
        """Interpolation at fractional model samples (z, x, y)."""
        signal, nodes, weights = stencil(indices[:, : len(self._starts)] * self.refine + self._starts)
        points = np.ravel_multi_index(tuple(nodes.T[::-1]), self.shape[-nodes.shape[1] :], mode="clip")
        return Points(points.astype(np.int32), weights.astype(np.float32), signal.astype(np.int32))

    def as_sources(self, where: Points) -> Points:
        return where._replace(
            weights=where.weights * self.courant.ravel()[where.points] / np.float32(self.spacings.prod())
        )

    def _sweeps(self, older: Array, now: Array, parts: int) -> list[Sweep]:
        ny, nx, pitch = self.shape
        around = np.outer(self.spacings**-2, _WEIGHTS)
        weights = np.append(-2 * around.sum(), around).astype(np.float32)
        z_keep, x_keep, y_keep = *self._keeps[:2], self._keeps[2] if ny > 1 else np.ones(1, np.float32)
        edges = np.linspace(0, (ny if ny > 1 else nx) - 2 * HALO, parts + 1).astype(int).tolist()
        sweeps = []
        for start, stop in zip(edges, edges[1:], strict=False):
            y, x, lines, columns = (
                (start, 0, stop - start, nx - 2 * HALO) if ny > 1 else (0, start, 1, stop - start)
            )
            fields = (
                Rows(array[y + HALO * (ny > 1) :, x + HALO :, HALO:]) for array in (older, now, self.courant)
            )
            sizes = (columns, pitch - LANES, pitch, nx * pitch * (ny > 1))
            keeps = (z_keep, x_keep[x:], Rows(y_keep[y:, None]))
            sweeps.append(Sweep(lines, [acoustic.advance(*fields, *sizes, weights, *keeps)]))
        return sweeps

    def propagate(
        self, sources: Points, signals: Array, receivers: Points, record: Array, threads: int = 1
    ) -> Array:
        """Row i of `signals` acts at time i, and row i of `record` hears time i. Returns the last field."""
        fields = self.field(), self.field()
        parts = max(min(threads, fields[0].size // _POINTS_PER_THREAD), 1)
        steps = [self._sweeps(*fields, parts), self._sweeps(*fields[::-1], parts)]

        def exchange(step: int) -> Sweep:
            emit = acoustic.emit(fields[step % 2], len(sources.points), *sources, signals[step])
            return Sweep(
                1,
                [
                    emit,
                    acoustic.listen(fields[step % 2], len(receivers.points), *receivers, record[step + 1]),
                ],
            )

        count = len(signals) - 1
        if parts == 1:
            for start in range(0, count, 64):  # Short tapes let an interrupt through.
                Tape(
                    s
                    for step in range(start, min(start + 64, count))
                    for s in (*steps[step % 2], exchange(step))
                ).play()
        else:
            tapes = [[Tape([sweep]) for sweep in step] for step in steps]
            with futures.ThreadPoolExecutor(parts) as pool:
                for step in range(count):
                    list(pool.map(Tape.play, tapes[step % 2]))
                    Tape([exchange(step)]).play()
        return fields[(count - 1) % 2]
