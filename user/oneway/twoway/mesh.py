"""The finite-difference mesh: the model, refined and set in a sponge, and the time stepping on it."""

import concurrent.futures as futures
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, X, Y, Z, ceil_div
from oneway.core.sampling import stencil
from oneway.earth.medium import Medium
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Call, Kernels
from oneway.kernels.runtime.tape import Levels, Recording, Rows, Sweep, Tape, aligned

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


def _spacings(medium: Medium) -> Array:
    return np.array([abs(axis.d) for axis in medium.grid.named.values()])


def stable_step(medium: Medium, refine: int) -> float:
    spacings = _spacings(medium) / refine
    return (
        _STABILITY_MARGIN
        * 2
        * float((medium.fastest / medium.oblique_speeds[1]).min())
        / math.sqrt(_LARGEST_EIGENVALUE * (spacings**-2).sum())
    )


class Mesh:
    """Arrays are (y, x, z), with the SIMD lanes along depth. `borders` are the sponge's widths.

    They are lengths, for each axis in the order (z, x, y).
    """

    _arrays = 5  # Of its own size, at the most.

    def __init__(self, medium: Medium, refine: int, borders: Sequence[float], dt: float) -> None:
        self.dt, self.refine, grid = dt, refine, medium.grid
        axes = list(grid.named.values())
        self.spacings = _spacings(medium) / refine
        self._starts = [
            HALO + max(math.ceil(border / spacing), HALO)
            for border, spacing in zip(borders, self.spacings, strict=True)
        ]
        self._counts = [(axis.n - 1) * refine + 1 for axis in axes]
        sizes = [count + 2 * start for count, start in zip(self._counts, self._starts, strict=True)]
        self._sizes = [2 * HALO + ceil_div(sizes[0] - 2 * HALO, LANES) * LANES, *sizes[1:]]
        self.shape = (self._sizes[2] if grid.is_3d else 1, self._sizes[1], self._sizes[0] - 2 * HALO + LANES)
        memory.require_room(
            4 * self._arrays * math.prod(self.shape), "the mesh", "lower refine=, border= or freq="
        )
        self._grid = grid
        self.courant = self.on_mesh(medium.slowness**2)
        np.divide(dt**2, self.courant, out=self.courant, where=self.courant > 0)
        self._keeps = [self._keep(medium, at) for at in range(len(axes))]

    def on_mesh(self, layers: Array) -> Array:
        axes = list(self._grid.named.values())

        def nearest(at: int, shift: float = 0.0) -> Array:
            position = (np.arange(self._sizes[at]) - self._starts[at] + shift) / self.refine
            return np.floor(position + (0.5 if at else 0)).astype(int).clip(0, axes[at].n - 1)

        # A model sample holds from its own depth down, so a node's cell may lie half in each of two.
        means = (layers[nearest(0, -0.25)] + layers[nearest(0, 0.25)]) / 2
        means = means[:, nearest(2)] if self._grid.is_3d else means
        field = self.field()
        field[..., : self._sizes[0]] = np.moveaxis(means[:, :, nearest(1)], 0, -1)
        return field

    def _keep(self, medium: Medium, at: int) -> Array:
        start, index = self._starts[at], np.arange(self._sizes[at])
        depth = (index - index.clip(start, start + self._counts[at] - 1)) / (start - HALO)
        edges = [1 / float(medium.slowness.take(side, axis=(Z, X, Y)[at]).min()) for side in (0, -1)]
        rate = 3 * _SPONGE_DECAY * np.where(depth < 0, *edges) / ((start - HALO) * self.spacings[at])
        return np.exp(-rate * self.dt * np.minimum(depth**2, 1)).astype(np.float32)[HALO:]

    def _fields(self, count: int) -> Array:
        """Aligned so that the first point inside the halo starts a vector."""
        return aligned(count * math.prod(self.shape) + LANES)[LANES - HALO : -HALO].reshape(
            count, *self.shape
        )

    def field(self) -> Array:
        return self._fields(1)[0]

    def _state(self) -> Array:
        """The wavefield at one time."""
        return self.field()

    def _advance(self, inside: tuple[slice, ...], **arguments: Any) -> Call:
        return acoustic.advance(**arguments)

    def on_model(self, field: Array) -> Array:
        """The view of a field at the model's own samples, as (z, y, x)."""
        kept = [
            slice(start, start + count, self.refine)
            for start, count in zip(self._starts, self._counts, strict=True)
        ]
        return np.moveaxis(field[(slice(None),) * (3 - len(kept)) + tuple(kept[::-1])], -1, 0)

    def at(self, indices: Array) -> Points:
        """Interpolation at fractional model samples (z, y, x)."""
        indices = indices[:, [Z, X, Y]]  # The mesh lists its axes from the fastest in memory to the slowest.
        signal, nodes, weights = stencil(indices[:, : len(self._starts)] * self.refine + self._starts)
        points = np.ravel_multi_index(tuple(nodes.T[::-1]), self.shape[-nodes.shape[1] :], mode="clip")
        return Points(points.astype(np.int32), weights.astype(np.float32), signal.astype(np.int32))

    def as_sources(self, where: Points) -> Points:
        return where._replace(
            weights=where.weights * self.courant.ravel()[where.points] / np.float32(self.spacings.prod())
        )

    def make_elliptical_around(self, points: Array) -> None:
        """Isotropic rock is so already."""

    def _sweeps(self, older: Array, now: Array, parts: int) -> list[Sweep]:
        ny, nx, pitch = self.shape
        around = np.outer(self.spacings**-2, _WEIGHTS)
        weights = np.zeros(15, np.float32)  # The centre's, four for each axis, and the centre's two parts.
        weights[0], weights[1 : 1 + around.size] = -2 * around.sum(), around.ravel()
        weights[13:] = -2 * around[0].sum(), -2 * around[1:].sum()
        z_keep, x_keep, y_keep = *self._keeps[:2], self._keeps[2] if ny > 1 else np.ones(1, np.float32)
        edges = np.linspace(0, (ny if ny > 1 else nx) - 2 * HALO, parts + 1).astype(int).tolist()
        sweeps = []
        for start, stop in zip(edges, edges[1:], strict=False):
            y, x, lines, columns = (
                (start, 0, stop - start, nx - 2 * HALO) if ny > 1 else (0, start, 1, stop - start)
            )
            inside = np.s_[y + HALO if ny > 1 else 0 :, x + HALO :, HALO:]
            advance = self._advance(
                inside,
                older=Rows(older[inside]),
                now=Rows(now[inside]),
                courant=Rows(self.courant[inside]),
                columns=columns,
                n=pitch - LANES,
                x_stride=pitch,
                y_stride=nx * pitch if ny > 1 else 0,
                weights=weights,
                z_keep=z_keep,
                x_keep=x_keep[x:],
                y_keep=Rows(y_keep[y:, None]),
            )
            sweeps.append(Sweep(lines, [advance]))
        return sweeps

    def propagate(
        self, sources: Points, signals: Array, receivers: Points, record: Array, threads: int = 1
    ) -> Array:
        """Row i of `signals` acts at time i, and row i of `record` hears time i. Returns the last field."""
        fields = self._state(), self._state()
        parts = max(min(threads, fields[0].size // _POINTS_PER_THREAD), 1)
        steps = [self._sweeps(*fields, parts), self._sweeps(*fields[::-1], parts)]

        def exchange(field: Array) -> Recording:
            """Its level is the time step."""
            emit = acoustic.emit(
                field=field, count=len(sources.points), **sources._asdict(), samples=Levels(signals)
            )
            listen = acoustic.listen(
                field=field, count=len(receivers.points), **receivers._asdict(), samples=Levels(record[1:])
            )
            return Recording([Sweep(1, [emit, listen])])

        count, exchanges = len(signals) - 1, [exchange(field) for field in fields]
        if parts == 1:
            advances = [Recording(step) for step in steps]
            for start in range(0, count, 64):  # Short tapes let an interrupt through.
                times = range(start, min(start + 64, count))
                Tape((both[step % 2], step) for step in times for both in (advances, exchanges)).play()
        else:
            tapes = [[Tape.of(sweep) for sweep in step] for step in steps]
            with futures.ThreadPoolExecutor(parts) as pool:
                for step in range(count):
                    list(pool.map(Tape.play, tapes[step % 2]))
                    Tape([(exchanges[step % 2], step)]).play()
        return fields[(count - 1) % 2]
