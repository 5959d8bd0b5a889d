"""One application of a prepared job: from traces, through the scheduler, to traces."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from oneway import memory, streams, survey
from oneway.grids import Array, Window
from oneway.imaging import budget, spectra
from oneway.imaging.layouts import Layout
from oneway.imaging.plan import Plan
from oneway.imaging.workers import SPECTRA, WAVEFIELD, Migrator, Modeller, Piece
from oneway.kernels import LANES
from oneway.scheduling import scheduler, storage
from oneway.scheduling.jobs import Job, Resources, Task, Work


class Execution:
    """`identity` is what a checkpoint must agree on, apart from what the layout adds.

    `gain` multiplies the image.
    """

    def __init__(
        self,
        plan: Plan,
        layout: Layout,
        resources: Resources,
        identity: dict[str, object],
        forward: bool,
        held: budget.Held,
        gain: Array | None = None,
    ) -> None:
        self._plan, self._layout, self._resources, self._gain = plan, layout, resources, gain
        self._budget = budget.check(plan, layout, resources, forward, held)
        self.memory, self._identity = self._budget.total, identity
        if resources.checkpoint is not None:
            self._identity = layout.identity(plan, forward) | identity
        outputs = plan.condition.outputs(plan.medium.grid)
        self._shapes = {name: tuple(axis.n for axis in axes) for name, axes in outputs.items()}
        _, self._ny, self._nx = plan.medium.grid.shape

    def _store(self, *shape: int) -> storage.Total:
        return storage.zeros((*shape, 2, LANES), self._budget.spectra, self._resources.scratch)

    def _run(self, task: Task, jobs: Iterable[Job], totals: dict[str, storage.Total]) -> None:
        # Modelled traces, and the blocks of one wavefield, each have a place of their own.
        overlaps = SPECTRA not in totals and (WAVEFIELD not in totals or self._layout.spread is None)
        summed = {
            name: total.shape for name, total in totals.items() if overlaps and isinstance(total, np.ndarray)
        }
        work = Work(task, self._layout.count(self._plan), summed, self._budget.worker, self._budget.result)
        memory.hand_back()
        scheduler.run(work, jobs, totals, self._resources, self._identity)
        memory.hand_back()

    def adjoint(self, data: streams.Reader) -> Iterator[Array]:
        plan, band = self._plan, self._plan.band
        jobs = self._layout.jobs(plan, streams.checked(data, "the data"), self._store)
        if plan.datum is not None:
            wavefield = self._store(band.blocks, self._ny, self._nx)
            self._run(functools.partial(Migrator, plan, self._layout.spread), jobs, {WAVEFIELD: wavefield})
            return spectra.write(
                wavefield.reshape(-1, 2, LANES), 0, self._ny * self._nx, band, band.synthesise
            )
        image = self._stack(jobs)
        if self._gain is not None:
            image *= self._gain
        return map(spectra.finite, streams.from_layers(image))

    def _stack(self, jobs: Iterable[Job]) -> Array:
        outputs = {name: np.zeros(shape, np.float32) for name, shape in self._shapes.items()}
        self._run(functools.partial(Migrator, self._plan, self._layout.spread), jobs, dict(outputs))
        return self._plan.condition.finish(outputs)["image"][self._plan.hidden :]

    def illumination(self) -> Array:
        """As layers, for a condition that reads no traces."""
        return self._stack(map(Job, self._layout.pieces(self._plan)))

    def _wavefield_jobs(self, wavefield: streams.Reader) -> Iterator[Job]:
        plan, grid = self._plan, self._plan.medium.grid
        stored = self._store(plan.band.blocks, self._ny, self._nx)
        rows = stored.reshape(-1, 2, LANES)
        digest = spectra.read(streams.checked(wavefield, "the data"), self._ny * self._nx, plan, rows)

        def job(piece: Piece) -> Job:
            window = (
                survey.window(grid, piece.stations, plan.aperture) if piece.stations else Window.whole(grid)
            )
            return Job(piece, stored[piece.blocks.start : piece.blocks.stop, window.y, window.x], digest)

        return map(job, self._layout.pieces(plan))

    def forward(self, image: streams.Reader) -> Iterator[Array]:
        plan, band = self._plan, self._plan.band
        images = {}
        jobs: Iterable[Job]
        if plan.datum is None:
            levels, *others = self._shapes["image"]
            layers = streams.to_layers(
                streams.checked(image, "the reflectivity"), (levels - plan.hidden, *others)
            )
            if self._gain is not None:
                layers *= self._gain
            if plan.hidden:
                layers = np.concatenate([np.zeros((plan.hidden, *others), np.float32), layers])
            images = plan.condition.finish({"image": layers})
            # Checkpoints of shots have always known the image with an axis of lags.
            shape = (levels, *[1] * (self._layout.spread is None and len(others) == 2), *others)
            self._identity = self._identity | {"reflectivity": images["image"].reshape(shape)}
            jobs, to_time = (
                map(Job, self._layout.pieces(plan)),
                functools.partial(band.analyse_transposed, gain=plan.filter),
            )
        else:
            jobs, to_time = (
                self._wavefield_jobs(image),
                functools.partial(band.synthesise, gain=plan.filter.conj()),
            )
        recorded = self._store(self._layout.rows(plan))
        self._run(functools.partial(Modeller, plan, self._layout.spread, images), jobs, {SPECTRA: recorded})
        return self._layout.traces(plan, recorded, to_time)
