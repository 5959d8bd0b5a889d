"""The shots of an analysis. They are read once, and tapered, since each sharp edge would bend the gathers."""

import hashlib
import itertools
from collections.abc import Iterator

import numpy as np

from oneway.core import memory, storage, streams
from oneway.core.grids import Array, Axis, X, Y
from oneway.errors import require
from oneway.imaging.job import Job
from oneway.imaging.tasks.workers import spectra_of
from oneway.kernels import LANES
from oneway.scheduling.tasks import Task
from oneway.survey import placed
from oneway.tomography.coverage import Coverage
from oneway.tomography.smoothing import ramp

_IN_MEMORY = 64 * memory.MB  # More goes to a scratch file, so that memory does not grow with the shots.
_OUTER_OFFSETS = 0.3


class StoredShots:
    """The shots' traces, kept in memory or in a scratch file. Those that are zero count as absent."""

    def __init__(
        self,
        survey: placed.PlacedSurvey,
        time: Axis,
        read: streams.Reader,
        bin_size: float,
        scratch: str | None,
    ) -> None:
        self._survey, self._time = survey, time
        self.coverage = Coverage(survey.grid, bin_size)
        self.trace_count = int(survey.sizes.sum())
        self._traces = storage.zeros((self.trace_count, time.n), _IN_MEMORY, scratch)
        read, digest = streams.checked(read, "the data"), hashlib.sha256()
        self._longest = loudest = 0.0
        for stations, rows in self._gathers():
            self._traces[rows] = traces = np.ascontiguousarray(read(rows.stop - rows.start))
            digest.update(traces.data)
            live = traces.any(axis=1) & placed.inside(survey.grid, stations.receivers)
            self.coverage.add(stations, live)
            self._longest = stations.offsets[live].max(initial=self._longest)
            loudest = max(loudest, float(abs(traces[live]).max(initial=0)))
        require(loudest, "the data are zero everywhere, so they tell nothing of the velocity")
        self.digest, self._scale = digest.hexdigest(), 1 / loudest

    def _gathers(self) -> Iterator[tuple[placed.PlacedGather, slice]]:
        ends = np.cumsum(self._survey.sizes).tolist()
        for stations, end in zip(self._survey, ends, strict=True):
            yield stations, slice(end - len(stations.receivers), end)

    def every(self, most: int | None = None) -> Iterator[tuple[placed.PlacedGather, Array]]:
        """Each gather's stations, and its traces over the largest sample of all; or about `most` gathers."""
        chosen = itertools.islice(self._gathers(), 0, None, len(self._survey) // most + 1 if most else 1)
        return ((stations, self._traces[rows] * np.float32(self._scale)) for stations, rows in chosen)

    def some(self) -> tuple[Array, Array, Array]:
        """A few hundred traces from all over the survey, their offsets, and their times after the
        wavelet's peak.
        """
        assert self._survey.wavelet is not None
        chosen = itertools.islice(self._gathers(), len(self._survey) // 10, None, len(self._survey) // 5 + 1)
        parts = [(self._traces[rows], stations.offsets) for stations, rows in chosen]
        traces, offsets = (
            np.concatenate([one[:: len(one) // 200 + 1] for one in part]) for part in zip(*parts, strict=True)
        )
        return traces * np.float32(self._scale), offsets, self._time.coordinates - self._survey.wavelet.peak

    def _from_the_ends(self, points: Array, wavelength: float) -> Array:
        weights, (low, high) = np.ones(len(points)), self.coverage.corners
        for at in (Y, X):
            if high[at] > low[at]:
                length = min(1.5 * wavelength, (high[at] - low[at]) / 6)
                weights *= ramp(np.minimum(points[:, at] - low[at], high[at] - points[:, at]) / length + 0.07)
        return weights

    def tapered(
        self, wavelength: float, speed: float, latest: float, twin: streams.Reader | None = None
    ) -> streams.Reader:
        """The traces, faded towards the longest offset, the ends of the survey and the record's end.

        What comes from below the vertical time `latest` is left out. The traces of a `twin` take the place
        of those that are not absent.
        """
        assert self._survey.wavelet is not None
        times = (self._time.coordinates - self._survey.wavelet.peak).astype(np.float32)

        def parts() -> Iterator[Array]:
            for stations, rows in self._gathers():
                weights = ramp((self._longest - stations.offsets) / (_OUTER_OFFSETS * self._longest))
                weights *= self._from_the_ends(stations.receivers, wavelength)
                weights *= self._from_the_ends(stations.sources[:1], wavelength) * self._scale
                ends = np.minimum(np.hypot(latest, np.nan_to_num(stations.offsets) / speed), times[-1])
                in_time = ramp(((ends[:, None] - times) * (speed / wavelength)).astype(np.float32))
                traces = self._traces[rows]
                if twin:
                    traces = twin(len(traces)) * traces.any(axis=1, keepdims=True)
                    weights /= self._scale
                yield traces * np.nan_to_num(weights).astype(np.float32)[:, None] * in_time

        return streams.from_parts(parts())


class StoredSpectra:
    """The tasks of one plan with their spectra, times a `gain` for each block and lane, for many runs."""

    def __init__(self, job: Job, data: streams.Reader, gain: Array) -> None:
        self._job, self._shapes = job, list[tuple[int, ...]]()
        self._rows = storage.zeros((job.tasks.rows(job.plan), 2, LANES), _IN_MEMORY, job.resources.scratch)
        start = 0
        for one in job.execution(forward=False, checkpoints=False).tasks_with(data):
            spectra = spectra_of(job.plan, one) * gain[one.key.blocks, None, None].astype(np.float32)
            self._shapes.append(spectra.shape)
            self._rows[start : start + spectra[..., 0, 0].size] = spectra.reshape(-1, 2, LANES)
            start += spectra[..., 0, 0].size

    def tasks(self) -> Iterator[Task]:
        start = 0
        for key, shape in zip(self._job.tasks.keys(self._job.plan), self._shapes, strict=True):
            yield Task(key, self._rows[start : start + shape[0] * shape[1]].reshape(shape))
            start += shape[0] * shape[1]
