"""One application of a prepared job: from traces, through the scheduler, to traces."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from oneway.core import memory, storage, streams
from oneway.core.grids import Array, Window
from oneway.core.shared_files import SharedFiles
from oneway.imaging.identity import Identity, with_reflectivity, with_residual
from oneway.imaging.jobs import Jobs
from oneway.imaging.jobs.shots import ShotJobs
from oneway.imaging.jobs.workers import (
    SIZES,
    SPECTRA,
    SQUARES,
    WAVEFIELD,
    GradientWorker,
    JobKey,
    MigrationWorker,
    ModellingWorker,
    SquaringWorker,
)
from oneway.imaging.plan import Plan
from oneway.imaging.planning import memory_estimate
from oneway.kernels import LANES
from oneway.propagation import grid_schedules, spectra
from oneway.scheduling import scheduler
from oneway.scheduling.jobs import Job, Resources, Task, Work
from oneway.survey import placed


class Execution:
    """One migration or one modelling with a plan.

    `identity` is what a checkpoint must agree on. `gain` multiplies the image.
    """

    def __init__(
        self,
        plan: Plan,
        jobs: Jobs,
        resources: Resources,
        identity: Identity,
        forward: bool,
        held: memory_estimate.CallerMemory,
        gain: Array | None = None,
        differentiates: bool = False,
    ) -> None:
        self._plan, self._jobs, self._resources, self._gain = plan, jobs, resources, gain
        self._estimate = memory_estimate.check(plan, jobs, resources, forward, held, differentiates)
        self.memory, self.staffing, self._identity = self._estimate.total, self._estimate.staffing, identity
        outputs = plan.condition.outputs(plan.medium.grid)
        self._shapes = {name: tuple(axis.n for axis in axes) for name, axes in outputs.items()}
        self._files: SharedFiles | None = None
        _, self._ny, self._nx = plan.medium.grid.shape

    def _store(self, *shape: int) -> storage.Total:
        return storage.zeros((*shape, 2, LANES), self._estimate.spectra, self._resources.scratch)

    def _run(self, task: Task, jobs: Iterable[Job], totals: dict[str, storage.Total]) -> None:
        # Modelled traces, and the blocks of one wavefield, each have a place of their own.
        overlaps = SPECTRA not in totals and (WAVEFIELD not in totals or self._jobs.has_shots)
        summed = {
            name: total.shape for name, total in totals.items() if overlaps and isinstance(total, np.ndarray)
        }
        estimate = self._estimate
        work = Work(
            task,
            self._jobs.count(self._plan),
            summed,
            estimate.worker,
            estimate.result,
            estimate.staffing,
            self._files,
        )
        memory.hand_back()
        scheduler.run(work, jobs, totals, self._resources, self._identity)
        memory.hand_back()

    def jobs_with(self, data: streams.Reader | SharedFiles) -> Iterator[Job]:
        if not isinstance(data, SharedFiles):
            return self._jobs.with_data(self._plan, streams.checked(data, "the data"), self._store)
        assert isinstance(self._jobs, ShotJobs)
        self._files = data
        return self._jobs.naming_their_traces(self._plan, data, self._resources.checkpoint is not None)

    def migrate(self, data: streams.Reader | SharedFiles) -> streams.Parts:
        """Run every job, and return the traces of the image, or of the wavefield at the datum."""
        plan, band, jobs = self._plan, self._plan.band, self.jobs_with(data)
        if plan.datum is not None:
            wavefield = self._store(band.blocks, self._ny, self._nx)
            self._run(
                functools.partial(MigrationWorker, plan, self._jobs.spread), jobs, {WAVEFIELD: wavefield}
            )
            rows, band = wavefield.reshape(-1, 2, LANES), plan.band_at_datum
            return lambda: spectra.write(rows, 0, self._ny * self._nx, band, band.synthesise)
        image = self.stack(jobs)
        if self._gain is not None:
            image *= self._gain
        return lambda: map(spectra.finite, streams.from_layers(image))

    def stack(self, jobs: Iterable[Job]) -> Array:
        """The image as layers, without its gain."""
        outputs = {name: np.zeros(shape, np.float32) for name, shape in self._shapes.items()}
        self._run(functools.partial(MigrationWorker, self._plan, self._jobs.spread), jobs, dict(outputs))
        return self._plan.condition.finish(outputs["image"])[self._plan.hidden :]

    def sums_for_semblance(self, jobs: Iterable[Job]) -> Array:
        """The sums of the tasks' images, of their squares and of their absolute values."""
        sums = np.zeros((3, *self._shapes["image"]), np.float32)
        task = functools.partial(SquaringWorker, self._plan, self._jobs.spread)
        self._run(task, jobs, dict(zip(("image", SQUARES, SIZES), sums, strict=True)))
        return sums[:, self._plan.hidden :]

    def illumination(self) -> Array:
        """As layers, for a condition that reads no traces."""
        return self.stack(map(Job, self._jobs.keys(self._plan)))

    def _wavefield_jobs(self, wavefield: streams.Reader) -> Iterator[Job]:
        plan, grid = self._plan, self._plan.medium.grid
        stored = self._store(plan.band.blocks, self._ny, self._nx)
        rows = stored.reshape(-1, 2, LANES)
        read = streams.checked(wavefield, "the data")
        digest = spectra.read(read, self._ny * self._nx, plan.band_at_datum, rows, plan.helpers)

        def job(key: JobKey) -> Job:
            window = placed.window(grid, key.stations, plan.aperture) if key.stations else Window.whole(grid)
            return Job(key, stored[key.blocks.start : key.blocks.stop, window.y, window.x], digest)

        return map(job, self._jobs.keys(plan))

    def layers_of(self, image: streams.Reader, name: str) -> Array:
        plan = self._plan
        levels, *others = (axis.n for axis in plan.condition.image_axes(plan.medium.grid))
        return streams.to_layers(streams.checked(image, name), (levels - plan.hidden, *others))

    def _as_outputs(self, layers: Array) -> dict[str, Array]:
        """The transpose of what is done to the jobs' sum. It may overwrite the layers."""
        if self._gain is not None:
            layers *= self._gain
        if hidden := self._plan.hidden:
            layers = np.concatenate([np.zeros((hidden, *layers.shape[1:]), np.float32), layers])
        return {"image": self._plan.condition.finish(layers, transposed=True)}

    def slowness_gradient(self, jobs: Iterable[Job], residual: Array) -> Array:
        """Of the sum of these layers times the image's, on the grid of the plan's medium."""
        plan, scale = self._plan, float(abs(residual).max()) or 1.0  # So that no product overflows.
        grids = {str(coarsening): model.medium.grid for coarsening, model in plan.coarse_models.items()}
        totals = {name: np.zeros(grid.shape, np.float32) for name, grid in grids.items()}
        outputs = self._as_outputs(np.ascontiguousarray(residual / scale, np.float32))
        self._identity = self._identity | with_residual(outputs["image"])
        self._run(functools.partial(GradientWorker, plan, self._jobs.spread, outputs), jobs, dict(totals))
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
        jobs: Iterable[Job]
        if plan.datum is None:
            images = self._as_outputs(self.layers_of(image, "the reflectivity"))
            self._identity = self._identity | with_reflectivity(images["image"], self._jobs.has_shots)
            jobs, to_time = (
                map(Job, self._jobs.keys(plan)),
                functools.partial(band.analyse_transposed, gain=plan.filter),
            )
        else:
            jobs, to_time = (
                self._wavefield_jobs(image),
                functools.partial(band.synthesise, gain=plan.filter.conj()),
            )
        recorded = self._store(self._jobs.rows(plan))
        self._run(
            functools.partial(ModellingWorker, plan, self._jobs.spread, images), jobs, {SPECTRA: recorded}
        )
        return lambda: self._jobs.traces(plan, recorded, to_time)
