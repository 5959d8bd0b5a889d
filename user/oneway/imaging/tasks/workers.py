"""What one thread does with one task: some blocks of frequencies of one gather."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.imaging.conditions.basic import Outputs
from oneway.imaging.depth_loops.base import DepthLoop
from oneway.imaging.depth_loops.datuming import DatumingLoop
from oneway.imaging.depth_loops.downward import DownwardLoop
from oneway.imaging.depth_loops.gradient import GradientLoop
from oneway.imaging.depth_loops.upward import UpwardLoop
from oneway.imaging.plan import Plan, Spread
from oneway.propagation import spectra
from oneway.propagation.frequencies import conjugate
from oneway.scheduling.tasks import Patch, Task
from oneway.survey.placed import PlacedGather

WAVEFIELD, SPECTRA = "wavefield", "spectra"  # The totals of datuming and of modelling.
SQUARES, SIZES = "squares", "sizes"


class TaskKey(NamedTuple):
    """A task's key. Zero-offset tasks share their worker's spread, and carry no stations.

    In the total of modelling, the gather's spectra are (block, trace) from row `first_row` on.
    """

    blocks: range
    stations: PlacedGather | None = None
    first_row: int = 0


def spectra_of(plan: Plan, task: Task, scale: float = 1.0) -> Any:
    """For each of the task's blocks, the spectra of its traces, or None if it has none."""
    key = task.key
    if task.payload is None:
        return [None] * len(key.blocks)
    if task.payload.ndim > 2:
        return task.payload
    assert plan.preprocessing is not None
    traces = plan.preprocessing.apply(task.payload, key.stations)
    parts, blocks = spectra.parts(len(traces), plan.band), slice(key.blocks.start, key.blocks.stop)
    return np.concatenate(
        [plan.band.analyse(traces[part], scale * plan.filter)[blocks].copy() for part in parts], axis=1
    )


class _Worker:
    def __init__(self, plan: Plan, spread: Spread | None, kind: type[DepthLoop]) -> None:
        self._plan, self._kind = plan, kind if plan.datum is None else DatumingLoop
        self._last = None if spread is None else self._kind(plan, spread)

    def _is_empty(self, key: TaskKey) -> bool:
        """Only single shots are asked: a sum of them has other offsets than those that were muted."""
        stations, preprocessing = key.stations, self._plan.preprocessing
        return bool(
            stations and preprocessing and len(stations.sources) == 1 and preprocessing.silences(stations)
        )

    def _loop(self, key: TaskKey) -> DepthLoop:
        if key.stations is not None and not (self._last and self._last.adopt(key.stations)):
            self._last = None  # So that two are never held at once.
            self._last = self._kind(self._plan, key.stations)
        assert self._last is not None
        return self._last


class MigrationWorker(_Worker):
    """Migrates the tasks that one thread is given.

    A task's payload is a shot's traces, or the spectra of its blocks as (block, trace).

    Illumination has none.
    """

    def __init__(self, plan: Plan, spread: Spread | None) -> None:
        super().__init__(plan, spread, DownwardLoop)

    def __call__(self, task: Task) -> Iterator[Patch]:
        key, condition = task.key, self._plan.condition
        if self._is_empty(key):
            return
        loop = self._loop(key)
        window = condition.window(loop.window)
        packed = spectra_of(self._plan, task, loop.scale)
        if isinstance(loop, DatumingLoop):
            for block, traces in zip(key.blocks, packed, strict=True):
                yield Patch(WAVEFIELD, (block, *window), loop.to_datum(block, traces))
        elif isinstance(loop, DownwardLoop) and min(window.shape):
            for levels, slab in loop.down(key.blocks, packed):
                for name, layers in slab.items():
                    values = layers if condition.reads_traces else layers * loop.scale
                    yield Patch(name, (slice(levels.start, levels.stop), ..., *window), values)


class SquaringWorker(MigrationWorker):
    """Also gives the square and the absolute value of each task's image, for a semblance."""

    def __call__(self, task: Task) -> Iterator[Patch]:
        for name, where, values in super().__call__(task):
            for total, term in (name, values), (SQUARES, values * values), (SIZES, abs(values)):
                yield Patch(total, where, term)


class GradientWorker(_Worker):
    """Differentiates the tasks that one thread is given. Each grid has a total, named by its coarsening."""

    def __init__(self, plan: Plan, spread: Spread | None, residual: Outputs) -> None:
        super().__init__(plan, spread, GradientLoop)
        self._residual = residual

    def __call__(self, task: Task) -> Iterator[Patch]:
        if self._is_empty(task.key):
            return
        loop = self._loop(task.key)
        assert isinstance(loop, GradientLoop)
        packed = spectra_of(self._plan, task, loop.scale)
        for coarsening, where, values in loop.gradient(task.key.blocks, packed, self._residual):
            yield Patch(str(coarsening), where, values)


class ModellingWorker(_Worker):
    """Models the tasks that one thread is given.

    Datuming has no `images`: a task's payload is its blocks of the wavefield, over its window.
    """

    def __init__(self, plan: Plan, spread: Spread | None, images: Outputs) -> None:
        super().__init__(plan, spread, UpwardLoop)
        self._images = images

    def __call__(self, task: Task) -> Iterator[Patch]:
        key = task.key
        if self._is_empty(key):
            return
        loop = self._loop(key)
        for block, traces in zip(key.blocks, self._modelled(loop, task), strict=True):
            first = key.first_row + block * len(traces)
            yield Patch(
                SPECTRA,
                (slice(first, first + len(traces)),),
                traces if loop.scale == 1 else traces * loop.scale,
            )

    def _modelled(self, loop: DepthLoop, task: Task) -> Iterator[Array]:
        if isinstance(loop, UpwardLoop):
            return loop.up(task.key.blocks, self._images)
        assert isinstance(loop, DatumingLoop) and task.payload is not None
        blocks = zip(task.key.blocks, task.payload, strict=True)
        return (conjugate(loop.from_datum(block, conjugate(wavefield))) for block, wavefield in blocks)
