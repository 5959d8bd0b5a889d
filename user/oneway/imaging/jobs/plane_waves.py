"""Sums of the shots with the weights exp(i k . x), which are migrated in place of the shots themselves.

`encoding` chooses the wavenumbers k (Liu et al. 2006).
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from oneway.core import memory, streams
from oneway.core.grids import Array, X, Y
from oneway.core.storage import Total
from oneway.earth.medium import Medium
from oneway.errors import require
from oneway.imaging.choices import Choices, Encoding
from oneway.imaging.jobs import encoding
from oneway.imaging.jobs.common import Store
from oneway.imaging.jobs.shots import ShotJobs
from oneway.imaging.jobs.workers import JobKey
from oneway.imaging.plan import Plan
from oneway.imaging.settings import Settings
from oneway.kernels import LANES
from oneway.propagation import spectra
from oneway.propagation.frequencies import Band
from oneway.scheduling.jobs import Job
from oneway.survey import density, placed

_RECEIVER_STEPS = 8  # Receivers of different shots within this part of a cell are taken as one.
_BATCH_POINTS = 2**17  # Complex numbers that are summed at a time.


def _distinct(points: Array) -> Array:
    """As records, which sort and search as single values."""
    return np.ascontiguousarray(points + 0.0).view([("", float)] * 3)[:, 0]


class PlaneWaveJobs(ShotJobs):
    """A job is one sum and the blocks that need it. Spectra are stored as (sum, block, receiver)."""

    name = "plane waves"

    spectra_in_memory = 4 * memory.MB  # More go to a scratch file, so that sums need no more than shots do.

    def __init__(self, gathers: placed.PlacedSurvey, settings: Settings) -> None:
        super().__init__(gathers, settings)
        require(
            gathers.most_sources == 1 and not gathers.has_filters,
            "encode=plane needs gathers with one source each, whose weight does not depend on frequency",
        )
        require(
            settings.zdatum is None and settings.condition in (None, "correlation", "amplitude"),
            "encode=plane needs condition=correlation or amplitude, and no zdatum=, "
            "because the others divide each shot",
        )
        self._snaps = False
        self._fadings: dict[Band, Array] = {}
        self._senders: dict[Encoding, placed.PlacedGather] = {}
        self.shots, self._receivers, self.longest_offset = self._collect()
        self._cells, self.spacing = density.lattice(gathers.grid, self.shots.sources)
        self.most_traces = max(self.most_traces, len(self._receivers))

    def window_within(self, reach: float) -> tuple[int, int]:
        return placed.window(self.survey.grid, self.shots, reach).shape

    def job_window(self, plan: Plan, reach: float) -> tuple[int, int]:
        return placed.window(self.survey.grid, self._sender(plan), reach + 2 * plan.choices.granule).shape

    def objection(self, medium: Medium, highest: float) -> str | None:
        """Why the shots had better go one by one, in a band up to this frequency."""
        main = min(self.wavelet.main_frequency, highest)
        return encoding.objection(medium, self.shots.sources, self.spacing, main, highest)

    def encoding(self, medium: Medium, band: Band, farthest: float) -> Encoding:
        """Each leg of a recorded wave goes `farthest` at the most."""
        highest = float(band.passed.omega[-1]) / (2 * np.pi)
        main, apart = min(self.wavelet.main_frequency, highest), self.longest_offset + 2 * farthest
        return encoding.choose(medium, self.shots.sources, self.spacing, main, highest, apart)

    def saves_work(self, choices: Choices) -> bool:
        """A few shots need more waves than they are, because the sources go on beyond them."""
        assert choices.encoding is not None
        tops = np.array([choices.band.block_omega(block)[-1] for block in range(choices.band.blocks)])
        return int(np.count_nonzero(encoding.weights(choices.encoding, tops))) <= len(self.survey) * len(tops)

    def gathers(self, band: Band, waves: Encoding | None) -> int:
        assert waves is not None
        return len(encoding.weights(waves, band.block_omega(band.blocks - 1)))

    def _places(self, stations: placed.PlacedGather) -> tuple[Array, Array]:
        """The numbers of the traces that lie in the model, and where they are taken to be."""
        grid = self.survey.grid
        live = np.flatnonzero(placed.inside(grid, stations.receivers))
        origin, step = np.array([(axis.o, axis.d) for axis in grid]).T
        steps = _RECEIVER_STEPS if self._snaps else 1024
        cells = np.rint((stations.receivers[live] - origin) / step * steps) / steps
        return live, _distinct(origin + step * cells.clip(-0.49, np.array(grid.shape) - 0.51))

    def _collect(self) -> tuple[placed.PlacedGather, Array, float]:
        """All the sources, all the places of receivers, and the longest offset."""
        grid, places, longest, sources = self.survey.grid, _distinct(np.zeros((0, 3))), 0.0, []
        for stations in self.survey:
            live, own = self._places(stations)
            places = np.union1d(places, own)
            if not self._snaps and len(places) > 2 * grid.y.n * grid.x.n:
                self._snaps = True
                return self._collect()
            longest = stations.offsets[live].max(initial=longest)
            sources.append((stations.sources, stations.weights, stations.delays))
        points, weights, delays = map(np.concatenate, zip(*sources, strict=True))
        return (
            placed.PlacedGather(points, places.view(float).reshape(-1, 3), weights, delays),
            places,
            longest,
        )

    def _sender(self, plan: Plan) -> placed.PlacedGather:
        """The stations of the wave that goes straight down."""
        waves, grid = _encoding(plan), self.survey.grid
        if waves not in self._senders:
            sources, cells = self.shots.sources, self._cells
            if waves.margin is not None:
                sources = encoding.sources(waves, grid, sources)
                cells = np.full(
                    len(sources), np.prod(np.divide(waves.period, 2 * np.array(waves.orders) + 1))
                )
            weights = cells / np.prod(waves.period)
            if waves.margin is None:
                weights = weights * self.shots.weights
            delays = self.shots.delays if waves.margin is None else np.zeros(len(sources))
            slopes = density.slopes(sources) if plan.condition.normalises_flux else None
            self._senders[waves] = placed.PlacedGather(
                sources, self.shots.receivers, weights, delays, slopes=slopes
            )
        return self._senders[waves]

    def _phases(self, plan: Plan, waves: slice, points: Array) -> Array:
        """The weights, as (sum, point)."""
        places = (points - self.shots.sources[0])[:, [Y, X]]
        return np.exp(1j * encoding.wavenumbers(_encoding(plan))[waves] @ places.T)

    def _stations(self, plan: Plan, wave: int) -> placed.PlacedGather:
        sender = self._sender(plan)
        return replace(
            sender, weights=sender.weights * self._phases(plan, slice(wave, wave + 1), sender.sources)[0]
        )

    def _own_factors(self, plan: Plan, stations: placed.PlacedGather) -> Array | float:
        """A shot's weight and delay, as (block, 1, lane). Its data take them, if its source cannot."""
        if _encoding(plan).margin is None or (np.all(stations.weights == 1) and not stations.delays.any()):
            return 1.0
        omega = plan.band.omega_by_block.ravel()
        return stations.strengths(omega - 1j * plan.band.damping).conj().reshape(-1, 1, LANES)

    def _fading(self, plan: Plan) -> Array:
        """The weight of each sum that is needed, as (sum, frequency)."""
        band = plan.band
        if band not in self._fadings:
            self._fadings[band] = encoding.weights(_encoding(plan), band.omega_by_block.ravel())
        return self._fadings[band]

    def _schedule(self, plan: Plan) -> tuple[Array, Array]:
        """The first block that needs each sum, and where the sum starts among all that are stored."""
        firsts = (self._fading(plan) > 0).argmax(axis=1) // LANES
        return firsts, np.cumsum([0, *(plan.band.blocks - firsts)])

    def _parts(self, plan: Plan) -> Iterator[tuple[int, range, int]]:
        """Each job's sum and blocks, and where the sum's block 0 would be stored."""
        firsts, starts = self._schedule(plan)
        groups = self.block_groups(plan)
        for wave, first in enumerate(firsts.tolist()):
            for group in groups:
                if blocks := range(max(group.start, first), group.stop):
                    yield wave, blocks, int(starts[wave]) - first

    def count(self, plan: Plan) -> int:
        return sum(1 for _ in self._parts(plan))

    def keys(self, plan: Plan) -> Iterator[JobKey]:
        for wave, blocks, start in self._parts(plan):
            yield JobKey(blocks, self._stations(plan, wave), start * len(self._receivers))

    def rows(self, plan: Plan) -> int:
        return int(self._schedule(plan)[1][-1]) * len(self._receivers)

    def report(self, plan: Plan) -> list[str]:
        firsts = self._schedule(plan)[0]
        return [f"{(firsts == 0).sum()} to {len(firsts)} plane waves stand for {len(self.survey)} shots"]

    def _batches(
        self, plan: Plan
    ) -> Iterator[tuple[slice, slice, list[tuple[placed.PlacedGather, Array, Array]]]]:
        """Neighbouring shots, the span of their receivers, and each one's live traces and places in it."""
        size = np.clip(8 * _BATCH_POINTS // (plan.band.count * len(self._receivers)), 1, 32)
        for start in range(0, len(self.survey), size):
            shots = slice(start, min(start + size, len(self.survey)))
            gathers = [self.survey[number] for number in range(shots.start, shots.stop)]
            live, places = zip(*map(self._places, gathers), strict=True)
            numbers = [np.searchsorted(self._receivers, own) for own in places]
            used = np.concatenate(numbers)
            span = slice(used.min(), used.max() + 1) if len(used) else slice(0, 1)
            yield shots, span, list(zip(gathers, live, [own - span.start for own in numbers], strict=True))

    def _terms(self, plan: Plan, shots: slice, points: int) -> Iterator[tuple[Array, int, list[slice]]]:
        """For a few sums at a time: their weights, the first block that they need, and their stored rows."""
        firsts, starts = self._schedule(plan)
        size = max(_BATCH_POINTS // (points * plan.band.count), 1)
        for start in range(0, len(firsts), size):
            waves = slice(start, min(start + size, len(firsts)))
            rows = [slice(starts[wave], starts[wave + 1]) for wave in range(waves.start, waves.stop)]
            phases = self._phases(plan, waves, self.shots.sources[shots])
            yield phases.astype(np.complex64), int(firsts[start]), rows

    def _faded(self, plan: Plan) -> Array:
        """As (sum, block), to multiply packed spectra."""
        return self._fading(plan).reshape(-1, plan.band.blocks, 1, 1, LANES)

    def with_data(self, plan: Plan, read: streams.Reader, store: Store) -> Iterator[Job]:
        assert plan.preprocessing is not None
        stored, digest = store(self.rows(plan)).reshape(-1, len(self._receivers), 2, LANES), hashlib.sha256()
        for shots, span, gathers in self._batches(plan):
            batch = np.zeros((len(gathers), plan.band.blocks, span.stop - span.start, LANES), np.complex64)
            for own, (stations, live, places) in zip(batch, gathers, strict=True):
                traces = np.ascontiguousarray(read(len(stations.receivers)))
                digest.update(traces.data)
                packed = plan.band.analyse(plan.preprocessing.apply(traces, stations)[live], plan.filter)
                _add_at(own, places, _complex(packed) * self._own_factors(plan, stations))
            for weights, first, rows in self._terms(plan, shots, batch.shape[2]):
                for row, values in zip(rows, np.tensordot(weights, batch[:, first:], 1), strict=True):
                    stored[row, span] += _packed(values[row.start - row.stop :])
        faded = self._faded(plan)
        for wave, blocks, start in self._parts(plan):
            sums = stored[start + blocks.start : start + blocks.stop] * faded[wave, blocks]
            yield Job(JobKey(blocks, self._stations(plan, wave)), sums, digest.hexdigest())

    def traces(self, plan: Plan, recorded: Total, to_time: Callable[[Array], Array]) -> Iterator[Array]:
        """The transpose of what `jobs` does to the data."""
        assert plan.preprocessing is not None
        stored, faded = recorded.reshape(-1, len(self._receivers), 2, LANES), self._faded(plan)
        for shots, span, gathers in self._batches(plan):
            batch = np.zeros((len(gathers), plan.band.blocks, span.stop - span.start, LANES), np.complex64)
            fadings = iter(faded)
            for weights, first, rows in self._terms(plan, shots, batch.shape[2]):
                sums = np.zeros((len(rows), *batch[0, first:].shape), np.complex64)
                for row, values in zip(rows, sums, strict=True):
                    own = slice(row.start - row.stop, None)
                    values[own] = _complex(stored[row, span] * next(fadings)[own])
                batch[:, first:] += np.tensordot(weights.T, sums, 1)
            for values, (stations, live, places) in zip(batch, gathers, strict=True):
                traces = np.zeros((len(stations.receivers), plan.band.time.n), np.float32)
                if len(live):
                    own_spectra = values[:, places] * self._own_factors(plan, stations)
                    traces[live] = spectra.finite(to_time(_packed(own_spectra.astype(np.complex64))))
                yield plan.preprocessing.transposed(traces, stations)


def _encoding(plan: Plan) -> Encoding:
    assert plan.choices.encoding is not None
    return plan.choices.encoding


def _complex(packed: Array) -> Array:
    values = np.empty(packed[..., 0, :].shape, np.complex64)
    values.real, values.imag = packed[..., 0, :], packed[..., 1, :]
    return values


def _packed(values: Array) -> Array:
    return np.stack([values.real, values.imag], axis=-2)


def _add_at(total: Array, places: Array, values: Array) -> None:
    if len(set(places.tolist())) == len(places):
        total[:, places] = values
    else:
        np.add.at(total.swapaxes(0, 1), places, values.swapaxes(0, 1))
