"""What every operation does before its first job: check the set-up, choose the band, budget memory."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from oneway import memory, streams
from oneway.errors import OnewayError, require
from oneway.extrapolators import guard
from oneway.extrapolators.medium import Medium
from oneway.extrapolators.method import Method
from oneway.extrapolators.plane import BYTES_PER_POINT, Plane, spans
from oneway.grids import Array, Axis
from oneway.imaging.band import Band
from oneway.imaging.descent import SLAB_POINTS
from oneway.imaging.settings import Settings
from oneway.kernels import LANES
from oneway.scheduling import scheduler, storage
from oneway.scheduling.jobs import Job, Resources, Task

_MOST_SPECTRA_IN_MEMORY = 256 * memory.MB
_BYTES_PER_STEP = 8000  # Of the recorded calls.
_TRANSFORM_BUFFERS = 24 * memory.MB


@dataclass(frozen=True, eq=False)
class Setup:
    medium: Medium
    method: Method
    time: Axis
    settings: Settings
    resources: Resources

    def __post_init__(self) -> None:
        self.medium.check_sampling(self.time)

    def travel_time(self, obliquity: float, width: float) -> float:
        """A bound for paths across `width` that are at most `obliquity` times as long as the vertical."""
        medium, z = self.medium, self.medium.grid.z
        diagonal = math.hypot(z.n * z.d, width) * float(medium.slowest.max())
        return min(obliquity * medium.vertical_time, diagonal)


@dataclass(frozen=True, eq=False)
class Shared:
    """What a worker needs to know about its job."""

    medium: Medium
    method: Method
    band: Band
    settings: Settings

    def plane(self, medium: Medium | None = None) -> Plane:
        return Plane(medium or self.medium, self.settings.padding(self.medium.grid))


@dataclass(frozen=True)
class Needs:
    """Of memory. Workers hold `fields` wavefields over `window` (ny, nx), and images of `images` layers."""

    window: tuple[int, int]
    fields: int
    images: int = 0
    traces: int = 0  # In one job's payload, as time series.


class Plan:
    def __init__(self, setup: Setup, band: Band, needs: Needs) -> None:
        self.band, self._setup = band, setup
        self._room = self._budget(needs)
        span = float(band.block_omega(0)[0]), float(band.block_omega(band.blocks - 1)[-1])
        method = guard.prepare(setup.method, setup.medium, *span, setup.settings.padding(setup.medium.grid))
        self.shared = Shared(setup.medium, method, band, setup.settings)

    def _budget(self, needs: Needs) -> float:
        """Refuse a job that cannot fit. Returns the bytes that are left for spectra."""
        setup, resources, grid = self._setup, self._setup.resources, self._setup.medium.grid
        y, x = spans(*needs.window, setup.settings.padding(grid))
        image = 4 * needs.images * grid.z.n * math.prod(needs.window)
        keeps_patches = resources.checkpoint is not None or resources.cluster is not None
        worker = (needs.fields + 1) * y.length * x.length * BYTES_PER_POINT + grid.z.n * _BYTES_PER_STEP
        worker += min(image, 4 * SLAB_POINTS) + 2 * image * keeps_patches
        worker += 24 * needs.traces * self.band.length
        model = setup.medium.slowness.nbytes * (1 + needs.images)
        worker += (memory.PROGRAM + model) * (resources.cluster is not None)
        needed = model + resources.local_workers * worker + _TRANSFORM_BUFFERS + 64 * self.band.length
        remedy = "lower threads=, xpad=, tpad=, aperture= or lags=, or window the model"
        memory.require_room(needed, "this job", remedy, resources.memsize)
        return min((memory.limit(resources.memsize) - memory.PROGRAM - needed) / 2, _MOST_SPECTRA_IN_MEMORY)

    def spectra(self, *shape: int) -> storage.Total:
        """Zeroed storage for this many vectors of frequencies."""
        return storage.zeros((*shape, 2, LANES), self._room, self._setup.resources.scratch)

    def read_spectra(self, read: streams.Reader, ny: int, nx: int) -> tuple[storage.Total, str]:
        """A section's spectra as (block, y, x), and a digest of its samples."""
        spectra, digest = self.spectra(self.band.blocks, ny, nx), hashlib.sha256()
        for y, part in self._pieces(ny, nx):
            traces = np.ascontiguousarray(read(part.stop - part.start))
            digest.update(traces.data)
            for block, packed in enumerate(self.band.analyse(traces)):
                spectra[block, y, part] = packed
        return spectra, digest.hexdigest()

    def _pieces(self, ny: int, nx: int) -> Iterator[tuple[int, slice]]:
        return ((y, part) for y in range(ny) for part in streams.chunks(nx, self.band.length))

    def write_spectra(self, spectra: storage.Total, to_time: Callable[[Array], Array]) -> Iterator[Array]:
        for y, part in self._pieces(*spectra.shape[1:3]):
            yield finite(to_time(np.stack([spectra[block, y, part] for block in range(self.band.blocks)])))

    def run(
        self,
        task: Task,
        jobs: Iterable[Job],
        count: int,
        total: storage.Total,
        identity: Mapping[str, object],
    ) -> None:
        setup = self._setup
        identity = {
            **identity,
            "velocity": (setup.medium.slowness, [(a.n, a.d, a.o) for a in setup.medium.grid]),
            "method": setup.method.identity(),
            "band": (self.band.time.n, self.band.time.d, self.band.time.o, self.band.length),
            "choice of frequencies": (self.band.first, self.band.count),
            "padding": setup.settings.padding(setup.medium.grid),
        }
        scheduler.run(task, jobs, count, total, setup.resources, identity)


def finite(traces: Array) -> Array:
    if not np.isfinite(traces).all():
        raise OnewayError("the result overflowed; scale the input down, or use an operator that cannot grow")
    return traces


def read_layers(read: streams.Reader, shape: tuple[int, ...]) -> Array:
    return streams.to_layers(streams.checked(read, "the reflectivity"), shape)


def write_layers(image: Array) -> Iterator[Array]:
    return map(finite, streams.from_layers(image))


def level_of(z: Axis, depth: float, name: str) -> float:
    index = float(z.index(depth))
    require(0 <= index <= z.n - 1, f"{name}={depth:g} is outside the model's depths, {z.extent}")
    return index
