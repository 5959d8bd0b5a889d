"""Rays from every station, and the traces that they bring to each point of the working grid.

A fan is kept for each station, and its arrivals only for one level and near its own midpoints. So time and
memory grow with the line's length. Stations within one cell of the grid share a fan.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from oneway.core import memory
from oneway.core.grids import Array, Grid
from oneway.kernels import ARRIVAL, ASPECT, OFFSET_CLASSES
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import Line, Rows, Sweep, Tape
from oneway.scheduling.threads import side_by_side
from oneway.tomography.rays.traces import Traces

kernels = Kernels("rays")

SINES = np.sin(np.linspace(-1.3, 1.3, 81)).astype(np.float32)  # Of the rays as they leave.
# A trace reaches so many columns from its midpoint, and more for each level below the stations.
_LEAST_REACH, _REACH_PER_LEVEL = 8, 0.12
_PARTS = 4  # Of the work, for each thread.


class Fans(NamedTuple):
    """Rays (station, level, ray, 3) in this `slowness`, in radians of the main frequency a level."""

    rays: Array
    slowness: Array


class Layout:
    """Where the traces lie on the grid.

    Attributes:
        stations: The points (z, x) from which rays start, in levels, and in the order of x.
        ends: For each trace, the numbers of the stations that serve its source and its receiver.
        midpoints: Each trace's nearest column. They rise.
        classes: Each trace's fractional offset class.
    """

    def __init__(self, traces: Traces, grid: Grid, threads: int, memsize: float | None) -> None:
        self.traces, self.grid, self.threads = traces, grid, threads
        points = np.stack([traces.sources, traces.receivers], axis=1)
        places = np.stack(
            [grid.z.index(points[..., 0]).clip(0), ASPECT * grid.x.index(points[..., 1])], axis=-1
        )
        levels, columns = np.rint(np.moveaxis(places / (1, ASPECT), -1, 0)).astype(int)
        cells = columns * (grid.z.n + 1) + levels
        _, ends, counts = np.unique(cells, return_inverse=True, return_counts=True)
        sums = [np.bincount(ends.ravel(), places[..., at].ravel()) for at in range(2)]
        self.stations = (np.column_stack(sums) / counts[:, None]).astype(np.float32, "C")
        self.ends = ends.reshape(-1, 2).astype(np.int32, "C")
        self._misses = (self.stations[self.ends] - places).astype(np.float32)

        self.midpoints = np.maximum.accumulate(np.rint(places[..., 1].mean(axis=1) / ASPECT)).astype(np.int32)
        self.offsets = abs(traces.sources - traces.receivers)[:, 1]
        shares = (self.offsets - self.offsets.min()) / (np.ptp(self.offsets) or 1)
        self.classes = ((OFFSET_CLASSES - 1.001) * shares).astype(np.float32)
        self._spans = np.tile(np.array([grid.x.n, 0], np.int32), (len(counts), 1))
        np.minimum.at(self._spans[:, 0], self.ends, self.midpoints[:, None])
        np.maximum.at(self._spans[:, 1], self.ends, self.midpoints[:, None])
        shape = len(counts), grid.z.n, len(SINES), 3
        needed = 4 * math.prod(shape) + traces.samples.nbytes + 40 * OFFSET_CLASSES * grid.z.n * grid.x.n
        needed += (
            4 * ARRIVAL * threads * len(counts) * (int(np.ptp(self._spans, axis=1).max()) + 2 * grid.z.n)
        )
        memory.require_room(needed, "the rays and their gathers", "lower fmax=, or window the line", memsize)
        self._rays = np.zeros(shape, np.float32)

    def in_parts(self, work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        return list(side_by_side(work, items, self.threads))

    def _slices(self, count: int) -> list[slice]:
        size = math.ceil(count / (_PARTS * self.threads))
        return [slice(start, min(start + size, count)) for start in range(0, count, size)]

    def reaches(self, dips: Array) -> Array:
        """For each level, the columns from a midpoint within which a plane of these dips can reflect."""
        depths = np.maximum(np.arange(len(dips)) - self.stations[:, 0].min(), 0)
        return (_LEAST_REACH + depths * (_REACH_PER_LEVEL + abs(dips).max(axis=1))).astype(np.int32)

    def shoot(self, slowness: Array) -> Fans:
        """The fans in this slowness (z, x), in seconds for each length. They overwrite the last."""
        scaled = (slowness * (2 * np.pi * self.traces.hertz * self.grid.z.d)).astype(np.float32, "C")
        slopes, (nz, nx) = np.gradient(scaled, ASPECT, axis=1).astype(np.float32), scaled.shape
        shared = {
            "slowness": scaled,
            "slopes": slopes,
            "sines": SINES,
            "nz": nz,
            "nx": nx,
            "count": len(SINES),
        }

        def shoot(part: slice) -> None:
            call = kernels.shoot(fan=Rows(self._rays[part]), station=Rows(self.stations[part]), **shared)
            Tape.of(Sweep(part.stop - part.start, [call])).play()

        self.in_parts(shoot, self._slices(len(self.stations)))
        return Fans(self._rays, scaled)

    def gathers(self, fans: Fans, dips: Array, stride: int = 1) -> tuple[Array, Array]:
        """The offset classes (z, x, class) of the traces that planes of these dips reflect, and their fold.

        They are made at every `stride`-th column.
        """
        (nz, nx), samples, reaches = dips.shape, self.traces.samples, self.reaches(dips)
        shape = nz, (nx - 1) // stride + 1, OFFSET_CLASSES
        gathers, folds = np.zeros(shape, np.complex64), np.zeros(shape, np.float32)
        widest = int(reaches.max())
        pitch = int(np.ptp(self._spans, axis=1).max()) + 2 * widest + 1
        levels, columns = (self.stations / (1, ASPECT)).astype(int).clip(0, (nz - 1, nx - 1)).T
        shifts = np.ascontiguousarray(self._misses * fans.slowness[levels, columns][self.ends, None])
        shared = {
            "spans": self._spans,
            "reaches": reaches,
            "nx": nx,
            "widest": widest,
            "pitch": pitch,
            "stride": stride,
        }

        def gather(part: slice) -> None:
            table, level = np.zeros((len(self.stations), pitch, ARRIVAL), np.float32), Line(part.start)
            time = kernels.arrivals_of_level(
                table=table,
                level=level,
                fans=fans.rays,
                stations=self.stations,
                slowness=fans.slowness,
                sines=SINES,
                station_count=len(self.stations),
                count=len(SINES),
                nz=nz,
                **shared,
            )
            add = kernels.gather_level(
                gathers=Rows(gathers[part]),
                folds=Rows(folds[part]),
                level=level,
                table=table,
                dips=Rows(dips[part]),
                samples=samples,
                ends=self.ends,
                midpoints=self.midpoints,
                classes=self.classes,
                shifts=shifts,
                trace_count=len(samples),
                length=samples.shape[1],
                rate=self.traces.rate / (2 * np.pi * self.traces.hertz),
                **shared,
            )
            Tape.of(Sweep(part.stop - part.start, [time, add])).play()

        self.in_parts(gather, self._slices(nz))
        return gathers, folds
