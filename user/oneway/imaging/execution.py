"""One application of a plan: from traces, through the scheduler, to traces."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from oneway.core import memory, storage, streams
from oneway.core.grids import Array, Window
from oneway.core.shared_files import SharedFiles
from oneway.imaging.identity import Identity, with_reflectivity, with_residual
from oneway.imaging.plan import Plan
from oneway.imaging.planning import memory_estimate
from oneway.imaging.tasks import Tasks
from oneway.imaging.tasks.shots import ShotTasks
from oneway.imaging.tasks.workers import (
    SIZES,
    SPECTRA,
    SQUARES,
    WAVEFIELD,
    GradientWorker,
    MigrationWorker,
    ModellingWorker,
    SquaringWorker,
    TaskKey,
)
from oneway.kernels import LANES
from oneway.propagation import grid_schedules, spectra
from oneway.scheduling import scheduler
from oneway.scheduling.tasks import Resources, StartWorker, Task
from oneway.survey import placed


class Execution:
    """One migration or one modelling with a plan.

    `identity` is what a checkpoint must agree on. `gain` multiplies the image.
    """

    def __init__(
        self,
        plan: Plan,
        tasks: Tasks,
        resources: Resources,
        identity: Identity,
        forward: bool,
        held: memory_estimate.CallerMemory,
        gain: Array | None = None,
        differentiates: bool = False,
    ) -> None:
        self._plan, self._tasks, self._resources, self._gain = plan, tasks, resources, gain
        self._work = memory_estimate.check(plan, tasks, resources, forward, held, differentiates)
        self.memory, self.staffing = self._work.total_bytes, self._work.staffing
        self._identity = identity
        outputs = plan.condition.outputs(plan.medium.grid)
        self._shapes = {name: tuple(axis.n for axis in axes) for name, axes in outputs.items()}
        self._files: SharedFiles | None = None
        _, self._ny, self._nx = plan.medium.grid.shape

    def _store(self, *shape: int) -> storage.Total:
        return storage.zeros((*shape, 2, LANES), self._work.spectra_bytes, self._resources.scratch)

    def _run(
        self, start_worker: StartWorker, tasks: Iterable[Task], totals: dict[str, storage.Total]
    ) -> None:
        # Modelled traces, and the blocks of one wavefield, each have a place of their own.
        overlaps = SPECTRA not in totals and (WAVEFIELD not in totals or self._tasks.has_shots)
        summed = {
            name: total.shape for name, total in totals.items() if overlaps and isinstance(total, np.ndarray)
        }
        work = self._work._replace(summed=summed, files=self._files)
        memory.hand_back()
        scheduler.run(start_worker, work, tasks, totals, self._resources, self._identity)
        memory.hand_back()

    def tasks_with(self, data: streams.Reader | SharedFiles) -> Iterator[Task]:
        if not isinstance(data, SharedFiles):
            return self._tasks.with_data(self._plan, streams.checked(data, "the data"), self._store)
        assert isinstance(self._tasks, ShotTasks)
        self._files = data
        return self._tasks.naming_their_traces(self._plan, data, self._resources.checkpoint is not None)

    def migrate(self, data: streams.Reader | SharedFiles) -> streams.Parts:
        """Run every task, and return the traces of the image, or of the wavefield at the datum."""
        plan, band, tasks = self._plan, self._plan.band, self.tasks_with(data)
        if plan.datum is not None:
            wavefield = self._store(band.blocks, self._ny, self._nx)
            self._run(
                functools.partial(MigrationWorker, plan, self._tasks.spread), tasks, {WAVEFIELD: wavefield}
            )
            rows, band = wavefield.reshape(-1, 2, LANES), plan.band_at_datum
            return lambda: spectra.write(rows, 0, self._ny * self._nx, band, band.synthesise)
        image = self.stack(tasks)
        if self._gain is not None:
            image *= self._gain
        return lambda: map(spectra.finite, streams.from_layers(image))

    def stack(self, tasks: Iterable[Task]) -> Array:
        """The image as layers, without its gain."""
        outputs = {name: np.zeros(shape, np.float32) for name, shape in self._shapes.items()}
        self._run(functools.partial(MigrationWorker, self._plan, self._tasks.spread), tasks, dict(outputs))
        return self._plan.condition.finish(outputs["image"])[self._plan.hidden :]

    def sums_for_semblance(self, tasks: Iterable[Task]) -> Array:
        """The sums of the tasks' images, of their squares and of their absolute values."""
        sums = np.zeros((3, *self._shapes["image"]), np.float32)
        start_worker = functools.partial(SquaringWorker, self._plan, self._tasks.spread)
        self._run(start_worker, tasks, dict(zip(("image", SQUARES, SIZES), sums, strict=True)))
        return sums[:, self._plan.hidden :]

    def illumination(self) -> Array:
        """As layers, for a condition that reads no traces."""
        return self.stack(map(Task, self._tasks.keys(self._plan)))

    def _wavefield_tasks(self, wavefield: streams.Reader) -> Iterator[Task]:
        plan, grid = self._plan, self._plan.medium.grid
        stored = self._store(plan.band.blocks, self._ny, self._nx)
        rows = stored.reshape(-1, 2, LANES)
        read = streams.checked(wavefield, "the data")
        digest = spectra.read(read, self._ny * self._nx, plan.band_at_datum, rows, plan.helpers)

        def task(key: TaskKey) -> Task:
            window = placed.window(grid, key.stations, plan.aperture) if key.stations else Window.whole(grid)
            return Task(key, stored[key.blocks.start : key.blocks.stop, window.y, window.x], digest)

        return map(task, self._tasks.keys(plan))

    def layers_of(self, image: streams.Reader, name: str) -> Array:
        plan = self._plan
        levels, *others = (axis.n for axis in plan.condition.image_axes(plan.medium.grid))
        return streams.to_layers(streams.checked(image, name), (levels - plan.hidden, *others))

    def _as_outputs(self, layers: Array) -> dict[str, Array]:
        """The transpose of what is done to the tasks' sum. It may overwrite the layers."""
        if self._gain is not None:
            layers *= self._gain
        if hidden := self._plan.hidden:
            layers = np.concatenate([np.zeros((hidden, *layers.shape[1:]), np.float32), layers])
        return {"image": self._plan.condition.finish(layers, transposed=True)}

    def slowness_gradient(self, tasks: Iterable[Task], residual: Array) -> Array:
        """Of the sum of these layers times the image's, on the grid of the plan's medium."""
        plan, scale = self._plan, float(abs(residual).max()) or 1.0  # So that no product overflows.
        grids = {str(coarsening): model.medium.grid for coarsening, model in plan.coarse_models.items()}
        totals = {name: np.zeros(grid.shape, np.float32) for name, grid in grids.items()}
        outputs = self._as_outputs(np.ascontiguousarray(residual / scale, np.float32))
        self._identity = self._identity | with_residual(outputs["image"])
        self._run(functools.partial(GradientWorker, plan, self._tasks.spread, outputs), tasks, dict(totals))
        gradient = np.zeros(plan.medium.grid.shape)
        onto_model = (
            grid_schedules.coarsened_layers_transposed
            if plan.has_exact_gradient
            else grid_schedules.spread_over_cells
        )
        for name, grid in grids.items():
            spread = onto_model(totals.pop(name), grid, plan.medium.grid)
            gradient[: len(spread)] += spread
        gradient *= scale
        return spectra.finite(gradient)

    def demigrate(self, image: streams.Reader) -> streams.Parts:
        """The transpose of `migrate`: the traces that this image gives."""
        plan, band = self._plan, self._plan.band
        images = {}
        tasks: Iterable[Task]
        if plan.datum is None:
            images = self._as_outputs(self.layers_of(image, "the reflectivity"))
            self._identity = self._identity | with_reflectivity(images["image"], self._tasks.has_shots)
            tasks, to_time = (
                map(Task, self._tasks.keys(plan)),
                functools.partial(band.analyse_transposed, gain=plan.filter),
            )
        else:
            tasks, to_time = (
                self._wavefield_tasks(image),
                functools.partial(band.synthesise, gain=plan.filter.conj()),
            )
        recorded = self._store(self._tasks.rows(plan))
        self._run(
            functools.partial(ModellingWorker, plan, self._tasks.spread, images), tasks, {SPECTRA: recorded}
        )
        return lambda: self._tasks.traces(plan, recorded, to_time)
