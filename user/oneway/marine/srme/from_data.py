"""SRME: the surface multiples of a 2-D streamer line, predicted from its own traces."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oneway.core import memory, storage, streams
from oneway.core.grids import Array
from oneway.marine.echoes import Echoes
from oneway.marine.shots import IN_MEMORY, OfShot
from oneway.marine.spectra import linear_ramp
from oneway.marine.srme import convolution
from oneway.marine.srme.convolution import BLOCK, PREDICTED, Bounce, Convolver
from oneway.marine.srme.surface_grid import SurfaceGrid
from oneway.scheduling import scheduler
from oneway.scheduling.tasks import Resources, Staffing, Task, Work
from oneway.scheduling.threads import side_by_side

_MARGIN, _MARGIN_OF_DEPTH = 3.0, 1.5  # In wavelengths, or in depths of the water. Dips move the bounces out.


class FromData:
    """Predicts the multiples' spectra, times the wavelet's, from an estimate of the primaries."""

    most_rounds = 12  # Each gets one more order of multiples right.
    has_true_scale = True

    def __init__(self, echoes: Echoes, grid: SurfaceGrid, resources: Resources) -> None:
        self._echoes = echoes
        self._shots = shots = echoes.shots
        self._grid = grid
        self._resources = replace(resources, progress=False, verb=False)
        self._frequencies, self._threads = len(shots.power), max(resources.local_workers, 1)
        self._blocks = math.ceil(self._frequencies / BLOCK)
        margin = max(_MARGIN * shots.wavelength, _MARGIN_OF_DEPTH * float(grid.floor[1].max()))
        wavenumbers = np.pad(shots.wavenumbers, (0, self._blocks * BLOCK - self._frequencies), "edge")
        self._bounce = Bounce(shots.depths, wavenumbers, min(math.ceil(margin / grid.step), grid.longest))
        self._stretches = convolution.stretches(grid, self._bounce.margin)
        self._places = dict(zip(grid.numbers.tolist(), range(len(grid.numbers)), strict=True))
        # The ghosts have left nothing of the longest waves, whose noise would be raised.
        self._low_cut = linear_ramp(5 * shots.spectra.hertz / shots.frequency - 1)
        nodes = 3 * grid.longest + 2 * self._bounce.margin
        worker_bytes = 24 * BLOCK * nodes**2  # A table, and the entries that it is made of.
        self._work = Work(
            count=len(self._stretches) * self._blocks,
            staffing=Staffing(self._threads),
            total_bytes=self._threads * worker_bytes,
            spectra_bytes=IN_MEMORY,
            worker_bytes=(0, worker_bytes),
            result_bytes=8 * BLOCK * len(grid.columns) * max(len(one.shots) for one in self._stretches),
        )
        spread = (
            f"the table of a spread that reaches {shots.with_unit(grid.longest * grid.step)} from its source"
        )
        remedy = "check the coordinates" + ", or lower threads=" * (self._threads > 1)
        memory.require_room(self._work.total_bytes, spread, remedy, resources.memsize)

    def _store(self) -> storage.Total:
        shape = self._blocks * len(self._places), len(self._grid.columns), 2 * BLOCK
        return storage.zeros(shape, IN_MEMORY, self._shots.scratch)

    def _rows(self, block: int, shots: range | slice) -> slice:
        return slice(block * len(self._places) + shots.start, block * len(self._places) + shots.stop)

    def _held(self, traces: OfShot) -> storage.Total:
        """All shots on the grid's offsets, block by block."""
        grid, store = self._grid, self._store()

        def held(part: slice) -> Array:
            spectra = np.zeros(
                (part.stop - part.start, len(grid.columns), self._blocks * BLOCK), np.complex64
            )
            for shot, own in enumerate(spectra, part.start):
                own[:, : self._frequencies] = grid.held(
                    self._shots, shot, traces(grid.numbers[shot]), self._echoes.peak
                )
            return spectra

        parts = list(streams.chunks(len(grid.numbers), 8 * len(grid.columns) * self._frequencies))
        for part, spectra in zip(parts, side_by_side(held, parts, self._threads), strict=True):
            for block, own in enumerate(np.split(spectra.view(np.float32), self._blocks, axis=-1)):
                store[self._rows(block, part)] = own
        return store

    @functools.cached_property
    def _data(self) -> storage.Total:
        return self._held(self._echoes.of)

    def _tasks(self, primaries: storage.Total) -> Iterator[Task]:
        for stretch in self._stretches:
            for block in range(self._blocks):
                rows = self._rows(block, stretch.around)
                yield Task((stretch, block), np.stack([self._data[rows], primaries[rows]]))

    def __call__(self, primaries: OfShot) -> OfShot:
        grid, predicted = self._grid, self._store()
        start_worker = functools.partial(Convolver, grid, self._bounce)
        tasks = self._tasks(self._data if primaries is self._echoes.of else self._held(primaries))
        scheduler.run(
            start_worker,
            self._work,
            tasks,
            {PREDICTED: predicted},
            self._resources,
            {},
        )

        def of_shot(number: int) -> Array:
            shot = self._places[number]
            blocks = [predicted[self._rows(block, range(shot, shot + 1))][0] for block in range(self._blocks)]
            spectra = (
                np.concatenate(blocks, axis=-1).view(np.complex64)[:, : self._frequencies] * self._low_cut
            )
            return grid.as_recorded(self._shots, shot, spectra)

        return of_shot
