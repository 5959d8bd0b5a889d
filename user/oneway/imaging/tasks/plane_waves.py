"""Sums of the shots with the weights exp(i k . x), which are migrated in place of the shots themselves.

`encoding` chooses the wavenumbers k (Liu et al. 2006).
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oneway.core import memory, streams
from oneway.core.grids import Array, X, Y
from oneway.core.storage import Total
from oneway.earth.medium import Medium
from oneway.errors import require
from oneway.imaging.choices import Choices, Encoding
from oneway.imaging.plan import Plan
from oneway.imaging.planning.windows import Windows
from oneway.imaging.settings import Settings
from oneway.imaging.tasks import counted_work, encoding
from oneway.imaging.tasks.common import Store
from oneway.imaging.tasks.shots import ShotTasks
from oneway.imaging.tasks.workers import TaskKey
from oneway.kernels import LANES
from oneway.propagation import spectra, strips
from oneway.propagation.frequencies import Band
from oneway.scheduling.tasks import Task
from oneway.survey import density, placed

_RECEIVER_STEPS = 8  # Receivers of different shots within this part of a cell are taken as one.
_BATCH_POINTS = 2**17  # Complex numbers that are summed at a time.
_MOST_SHOTS_IN_A_BATCH = 32
_MOST_PLACES_IN_A_BATCH = 4  # Times those of one shot. Each shot is summed over all of them.
_MAPPED_ROWS = 8 * memory.MB  # Of the stored sums, at a time.

# What the work beside the depth steps costs at one frequency, in points.
_TO_SUM = 0.1  # One shot into one sum, at one place.
_TO_STORE = 6.0  # One batch into one sum, at one place.
_TO_INJECT = 4.0  # One receiver.
_TO_RADIATE = 1.2  # One source to one wavenumber.
# Points, for the depth loop of one shot or one sum. It is a low estimate, so that a tie goes to the shots.
_TO_SET_UP = 400_000


class _Batch(NamedTuple):
    """Shots that follow each other and are summed together.

    `receivers` are the numbers of the places that they use. Each of the `gathers` has a shot's stations, the
    numbers of its live traces, and the index of each among `receivers`.
    """

    shots: slice
    receivers: Array
    gathers: list[tuple[placed.PlacedGather, Array, Array]]

    def zeros(self, band: Band) -> Array:
        """Room for the shots' spectra, as (shot, block, place, lane)."""
        return np.zeros((len(self.gathers), band.blocks, len(self.receivers), LANES), np.complex64)


class _Terms(NamedTuple):
    """A batch's part in a few sums, none of which needs a block before `first`."""

    weights: Array  # As (sum, shot).
    first: int
    is_stored: Array  # As (sum, block), from block `first` on.
    rows: slice  # Where those are stored.


def _distinct(points: Array) -> Array:
    """As records, which sort and search as single values."""
    return np.ascontiguousarray(points + 0.0).view([("", float)] * 3)[:, 0]


class PlaneWaveTasks(ShotTasks):
    """A task is one sum and the blocks that need it. Spectra are stored as (sum, block, receiver)."""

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
        self._snaps, self._adapts = False, settings.adapt
        self._fadings: dict[Band, Array] = {}
        self._senders: dict[Encoding, placed.PlacedGather] = {}
        self.shots, self._receivers, self.longest_offset = self._collect()
        self._cells, self.spacing = density.lattice(gathers.grid, self.shots.sources)
        self.most_traces = max(self.most_traces, len(self._receivers))

    def window_within(self, reach: float) -> tuple[int, int]:
        return placed.window(self.survey.grid, self.shots, reach).shape

    def task_window(self, plan: Plan, reach: float) -> tuple[int, int]:
        return placed.window(self.survey.grid, self._sender(plan), reach + 2 * plan.choices.granule).shape

    def objection(self, medium: Medium, highest: float) -> str | None:
        """Why the shots had better go one by one, in a band up to this frequency."""
        main = min(self.wavelet.main_frequency, highest)
        return encoding.objection(medium, self.shots.sources, self.spacing, main, highest)

    def encoding(self, medium: Medium, band: Band, farthest: float) -> Encoding:
        """Each leg of a recorded wave goes `farthest` at the most."""
        highest = float(band.passed.omega[-1]) / (2 * np.pi)
        main, apart = min(self.wavelet.main_frequency, highest), self.longest_offset + 2 * farthest
        waves = encoding.choose(medium, self.shots.sources, self.spacing, main, highest, apart)
        reach = encoding.source_reach(medium, self.shots.sources, main) if self._adapts else None
        return waves._replace(source_reach=reach)

    def saves_work(self, choices: Choices, media: list[Medium], shot_by_shot: float) -> bool:
        """Whether plane waves with these choices are less work than shots that step this many points."""
        assert choices.encoding is not None
        band, sender = choices.band, self._even_stations(choices.encoding)
        windows = Windows(choices, media, sender)
        sums = np.count_nonzero(encoding.weights(choices.encoding, band.omega_by_block[:, -1]), axis=0)
        stepping = counted_work.points_of_blocks(choices, windows)
        radiating = (
            LANES * _TO_RADIATE * len(sender.sources) * self._radiated_wavenumbers(choices, windows, sender)
        )
        injecting = LANES * _TO_INJECT * len(sender.receivers)
        saved = shot_by_shot - sums @ (stepping + radiating + injecting)
        saved += _TO_SET_UP * (len(self.survey) - sums.max())
        # The last count takes a pass over the survey, and is made only where it can matter.
        return bool(saved > 0 and saved > LANES * sums.sum() * self._summing_points(band))

    def _summing_points(self, band: Band) -> float:
        """The work of adding all shots to one sum, at one frequency."""
        return sum(
            len(batch.receivers) * (_TO_STORE + _TO_SUM * len(batch.gathers)) for batch in self._batches(band)
        )

    def _radiated_wavenumbers(self, choices: Choices, windows: Windows, sender: placed.PlacedGather) -> Array:
        """For each block, how many wavenumbers a source adds to. One of each sign count as one."""
        assert choices.encoding is not None
        grid = self.survey.grid
        samples = counted_work.plane_samples(windows, choices.schedules[0].intervals[0])
        if sender.source_reach:
            samples = strips.width(sender.source_reach, grid.x.d)
        # Beyond this wavenumber, a source's evanescent waves have faded out.
        largest = np.sqrt(2) * choices.band.omega_by_block[:, -1] * choices.encoding.slownesses[0]
        shares = [np.minimum(largest * abs(axis.d) / np.pi, 1) for axis in (grid.y, grid.x) if axis.n > 1]
        return samples / 2 * np.prod(shares, axis=0)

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
        grid, places = self.survey.grid, _distinct(np.zeros((0, 3)))
        longest, sources, unsorted, waiting = 0.0, [], [], 0
        for number, stations in enumerate(self.survey, 1):
            live, receivers = self._places(stations)
            longest = stations.offsets[live].max(initial=longest)
            sources.append((stations.sources, stations.weights, stations.delays))
            unsorted.append(receivers)
            waiting += len(receivers)
            # To sort all places anew for each shot would take the square of the line's length.
            if waiting >= len(places) or number == len(self.survey):
                places, unsorted, waiting = np.unique(np.concatenate([places, *unsorted])), [], 0
            if not self._snaps and len(places) > 2 * grid.y.n * grid.x.n:
                self._snaps = True
                return self._collect()
        points, weights, delays = map(np.concatenate, zip(*sources, strict=True))
        return (
            placed.PlacedGather(points, places.view(float).reshape(-1, 3), weights, delays),
            places,
            longest,
        )

    def _even_stations(self, waves: Encoding) -> placed.PlacedGather:
        """The stations of the wave that goes straight down, without their slopes."""
        if waves.margin is None:
            return replace(self.shots, weights=self._cells / np.prod(waves.period) * self.shots.weights)
        sources = encoding.sources(waves, self.survey.grid, self.shots.sources)
        weights = np.full(len(sources), 1 / np.prod(2 * np.array(waves.orders) + 1))
        return placed.PlacedGather(
            sources, self.shots.receivers, weights, np.zeros(len(sources)), source_reach=waves.source_reach
        )

    def _sender(self, plan: Plan) -> placed.PlacedGather:
        """The stations of the wave that goes straight down."""
        waves = _encoding(plan)
        if waves not in self._senders:
            stations = self._even_stations(waves)
            slopes = density.slopes(stations.sources) if plan.condition.normalises_flux else None
            self._senders[waves] = replace(stations, slopes=slopes)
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
        """Each task's sum and blocks, and where the sum's block 0 would be stored."""
        firsts, starts = self._schedule(plan)
        groups = self.block_groups(plan)
        for wave, first in enumerate(firsts.tolist()):
            for group in groups:
                if blocks := range(max(group.start, first), group.stop):
                    yield wave, blocks, int(starts[wave]) - first

    def count(self, plan: Plan) -> int:
        return sum(1 for _ in self._parts(plan))

    def keys(self, plan: Plan) -> Iterator[TaskKey]:
        for wave, blocks, start in self._parts(plan):
            yield TaskKey(blocks, self._stations(plan, wave), start * len(self._receivers))

    def rows(self, plan: Plan) -> int:
        return int(self._schedule(plan)[1][-1]) * len(self._receivers)

    def report(self, plan: Plan) -> list[str]:
        firsts = self._schedule(plan)[0]
        return [f"{(firsts == 0).sum()} to {len(firsts)} plane waves stand for {len(self.survey)} shots"]

    def _batches(self, band: Band) -> Iterator[_Batch]:
        """Cut the survey into batches. One ends where the shots no longer share their receivers."""
        first, used = 0, np.zeros(0, int)
        gathers: list[tuple[placed.PlacedGather, Array, Array]] = []

        def batch() -> _Batch:
            indexed = [
                (stations, live, np.searchsorted(used, numbers)) for stations, live, numbers in gathers
            ]
            return _Batch(slice(first, first + len(gathers)), used, indexed)

        for number, stations in enumerate(self.survey):
            live, places = self._places(stations)
            numbers = np.searchsorted(self._receivers, places)
            size, wider = len(gathers) + 1, np.union1d(used, numbers)
            if gathers and (
                size > _MOST_SHOTS_IN_A_BATCH
                or len(wider) > _MOST_PLACES_IN_A_BATCH * self.survey.sizes[first : number + 1].max()
                or size * len(wider) * band.count > 8 * _BATCH_POINTS
            ):
                yield batch()
                first, gathers, wider = number, [], np.unique(numbers)
            gathers.append((stations, live, numbers))
            used = wider
        yield batch()

    def _terms(self, plan: Plan, batch: _Batch) -> Iterator[_Terms]:
        """Split the sums of a batch into parts that fit in the cache."""
        firsts, starts = self._schedule(plan)
        blocks = plan.band.blocks
        fitting = _BATCH_POINTS // max(len(batch.receivers) * plan.band.count, 1)
        size = max(min(fitting, int(_MAPPED_ROWS / (8 * LANES * blocks * len(self._receivers)))), 1)
        phases = self._phases(plan, slice(len(firsts)), self.shots.sources[batch.shots]).astype(np.complex64)
        for start in range(0, len(firsts), size):
            waves, first = slice(start, min(start + size, len(firsts))), int(firsts[start])
            is_stored = np.arange(first, blocks) >= firsts[waves, None]
            yield _Terms(phases[waves], first, is_stored, slice(starts[waves.start], starts[waves.stop]))

    def _faded(self, plan: Plan) -> Array:
        """As (sum, block), to multiply packed spectra."""
        return self._fading(plan).reshape(-1, plan.band.blocks, 1, 1, LANES)

    def with_data(self, plan: Plan, read: streams.Reader, store: Store) -> Iterator[Task]:
        assert plan.preprocessing is not None
        stored, digest = store(self.rows(plan)).reshape(-1, len(self._receivers), 2, LANES), hashlib.sha256()
        for batch in self._batches(plan.band):
            shots = batch.zeros(plan.band)
            for shot, (stations, live, places) in zip(shots, batch.gathers, strict=True):
                traces = np.ascontiguousarray(read(len(stations.receivers)))
                digest.update(traces.data)
                packed = plan.band.analyse(plan.preprocessing.apply(traces, stations)[live], plan.filter)
                _add_at(shot, places, _complex(packed) * self._own_factors(plan, stations))
            for weights, first, is_stored, rows in self._terms(plan, batch):
                stored[rows, batch.receivers] += _packed(
                    np.tensordot(weights, shots[:, first:], 1)[is_stored]
                )
        faded = self._faded(plan)
        for wave, blocks, start in self._parts(plan):
            sums = stored[start + blocks.start : start + blocks.stop] * faded[wave, blocks]
            yield Task(TaskKey(blocks, self._stations(plan, wave)), sums, digest.hexdigest())

    def traces(self, plan: Plan, recorded: Total, to_time: Callable[[Array], Array]) -> Iterator[Array]:
        """The transpose of what `with_data` does to the data."""
        assert plan.preprocessing is not None
        stored = recorded.reshape(-1, len(self._receivers), 2, LANES)
        faded = self._faded(plan)[np.arange(plan.band.blocks) >= self._schedule(plan)[0][:, None]]
        for batch in self._batches(plan.band):
            shots = batch.zeros(plan.band)
            for weights, first, is_stored, rows in self._terms(plan, batch):
                sums = np.zeros((*is_stored.shape, *shots.shape[2:]), np.complex64)
                sums[is_stored] = _complex(stored[rows, batch.receivers] * faded[rows])
                shots[:, first:] += np.tensordot(weights.T, sums, 1)
            for values, (stations, live, places) in zip(shots, batch.gathers, strict=True):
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
