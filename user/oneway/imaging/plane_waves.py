"""Sums of the shots with the weights exp(i k . x), which are migrated in place of the shots themselves.

Over wavenumbers k that are 2 pi / period apart, the product of the weights of two shots sums to nothing
unless they are neighbours or a period apart (Liu et al. 2006). A wave of frequency omega leaves the sources
with k up to omega / v, so low frequencies need few sums.
"""

import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from oneway import memory, streams, survey
from oneway.design.vti import Rock
from oneway.errors import require, warn
from oneway.extrapolators.medium import Medium
from oneway.grids import Array, X, Y
from oneway.imaging import density, spectra
from oneway.imaging.band import Band
from oneway.imaging.conditions import Condition
from oneway.imaging.layouts import Prestack, Store
from oneway.imaging.plan import Plan
from oneway.imaging.settings import Settings
from oneway.imaging.workers import Piece
from oneway.kernels import LANES
from oneway.scheduling.jobs import Job
from oneway.scheduling.storage import Total

_FULL_SINE, _LAST_SINE = 0.9, 1.1  # k v / omega at the sources. The sums fade out between these.
# Shots light up different reflectors, and so may share a weight, if they are further apart than this part of
# the longest offset plus the depth.
_PERIOD = 0.4
_PERIOD_OF_GATHERS = 1.0  # What leaks between shots cancels in a stack, but not at each angle.
_LEAST_PERIOD = 4.0  # Wavelengths of the main band.
_FEWEST_WAVES = 2.5  # On each side of k = 0. At the lowest frequencies a cone would hold only that one.
_MAIN_BAND = 0.3  # Of the highest frequency. Shots that alias even below it are too sparse.
_RECEIVER_STEPS = 8  # Receivers of different shots within this part of a cell are taken as one.
_BATCH_POINTS = 2**17  # Complex numbers that are summed at a time.


def _distinct(points: Array) -> Array:
    """As records, which sort and search as single values."""
    return np.ascontiguousarray(points + 0.0).view([("", float)] * 3)[:, 0]


class PlaneWaves(Prestack):
    """A job is one sum and the blocks that need it. Spectra are stored as (sum, block, receiver)."""

    spectra_in_memory = 4 * memory.MB  # More go to a scratch file, so that sums need no more than shots do.

    def __init__(self, gathers: survey.Survey, settings: Settings) -> None:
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
        grid, self._snaps = gathers.grid, False
        self._fadings: dict[Band, Array] = {}
        self._shots, self._receivers, self._longest = self._collect()
        self._cells, self._spacing = density.lattice(grid, self._shots.sources)
        self.window = survey.window(grid, self._shots, self.aperture).shape
        self.most_traces = max(self.most_traces, len(self._receivers))

    def window_within(self, reach: float) -> tuple[int, int]:
        return survey.window(self.survey.grid, self._shots, reach).shape

    def _places(self, stations: survey.Stations) -> tuple[Array, Array]:
        """The numbers of the traces that lie in the model, and where they are taken to be."""
        grid = self.survey.grid
        live = np.flatnonzero(survey.inside(grid, stations.receivers))
        origin, step = np.array([(axis.o, axis.d) for axis in grid]).T
        steps = _RECEIVER_STEPS if self._snaps else 1024
        cells = np.rint((stations.receivers[live] - origin) / step * steps) / steps
        return live, _distinct(origin + step * cells.clip(-0.49, np.array(grid.shape) - 0.51))

    def _collect(self) -> tuple[survey.Stations, Array, float]:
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
        return survey.Stations(points, places.view(float).reshape(-1, 3), weights, delays), places, longest

    def condition(self, medium: Medium, settings: Settings) -> Condition:
        condition = super().condition(medium, settings)
        highest = min(condition.highest_frequency, settings.fmax or math.inf)
        self._choose_waves(medium, _MAIN_BAND * highest)
        return condition

    def _choose_waves(self, medium: Medium, frequency: float) -> None:
        grid, sources = medium.grid, self._shots.sources
        nodes = np.rint(survey.indices(grid, sources)).astype(int).clip(0, np.array(grid.shape) - 1)
        self._slowness = float(
            np.median(1 / Rock(*(layers[tuple(nodes.T)] for layers in medium.rock)).horizontal)
        )
        wavelength = 1 / (frequency * self._slowness)
        share = (
            _PERIOD_OF_GATHERS if self._settings.lags or self._settings.condition == "amplitude" else _PERIOD
        )
        apart = max(share * (self._longest + grid.z.n * grid.z.d), _LEAST_PERIOD * wavelength)
        orders = np.ceil(np.minimum(1.1 * np.ptp(sources[:, [Y, X]], axis=0), apart) / self._spacing / 2)
        self._period = (2 * orders + 1) * self._spacing
        numbers = np.mgrid[tuple(slice(-n, n + 1) for n in orders)].reshape(2, -1).T
        wavenumbers = 2 * np.pi * numbers / self._period
        self._wavenumbers = wavenumbers[np.argsort(np.hypot(*wavenumbers.T), kind="stable")]
        widest = self._spacing[orders > 0].max(initial=0)
        if widest > wavelength / 2:
            warn(
                f"the shots are {widest:g} apart, too sparse for encode=plane, "
                f"which needs {wavelength / 2:.3g} "
                "or less: it saves little time, and uneven shots leak into each other; use encode=none"
            )

    def _phases(self, waves: slice, shots: slice = slice(None)) -> Array:
        """The weights, as (sum, shot)."""
        places = self._shots.sources[:, [Y, X]]
        return np.exp(1j * self._wavenumbers[waves] @ (places[shots] - places[0]).T)

    def _stations(self, wave: int) -> survey.Stations:
        shares = self._phases(slice(wave, wave + 1))[0] * self._cells / self._period.prod()
        return replace(self._shots, weights=np.asarray(self._shots.weights) * shares)

    def _fading(self, plan: Plan) -> Array:
        """The weight of each sum that is needed, as (sum, frequency)."""
        if plan.band not in self._fadings:
            self._fadings[plan.band] = self._weights(plan.band)
        return self._fadings[plan.band]

    def _weights(self, band: Band) -> Array:
        omega = np.concatenate([band.block_omega(block) for block in range(band.blocks)])
        least = 2 * np.pi * _FEWEST_WAVES / self._period.max()
        sines = np.hypot(*self._wavenumbers.T)[:, None] / np.maximum(omega * self._slowness, least)
        weights = np.interp(sines, (_FULL_SINE, _LAST_SINE), (1, 0)).astype(np.float32)
        return weights[weights.any(axis=1)]

    def _schedule(self, plan: Plan) -> tuple[Array, Array]:
        """The first block that needs each sum, and where the sum starts among all that are stored."""
        firsts = (self._fading(plan) > 0).argmax(axis=1) // LANES
        return firsts, np.cumsum([0, *(plan.band.blocks - firsts)])

    def _parts(self, plan: Plan) -> Iterator[tuple[int, range, int]]:
        """Each job's sum and blocks, and where the sum's block 0 would be stored."""
        firsts, starts = self._schedule(plan)
        groups = self._groups(plan, len(firsts))
        for wave, first in enumerate(firsts.tolist()):
            for group in groups:
                if blocks := range(max(group.start, first), group.stop):
                    yield wave, blocks, int(starts[wave]) - first

    def count(self, plan: Plan) -> int:
        return sum(1 for _ in self._parts(plan))

    def pieces(self, plan: Plan) -> Iterator[Piece]:
        for wave, blocks, start in self._parts(plan):
            yield Piece(blocks, self._stations(wave), start * len(self._receivers))

    def rows(self, plan: Plan) -> int:
        return int(self._schedule(plan)[1][-1]) * len(self._receivers)

    def report(self, plan: Plan) -> list[str]:
        firsts = self._schedule(plan)[0]
        return [f"{(firsts == 0).sum()} to {len(firsts)} plane waves stand for {len(self.survey)} shots"]

    def _batches(
        self, plan: Plan
    ) -> Iterator[tuple[slice, slice, list[tuple[survey.Stations, Array, Array]]]]:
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
            yield self._phases(waves, shots).astype(np.complex64), int(firsts[start]), rows

    def _faded(self, plan: Plan) -> Array:
        """As (sum, block), to multiply packed spectra."""
        return self._fading(plan).reshape(-1, plan.band.blocks, 1, 1, LANES)

    def jobs(self, plan: Plan, read: streams.Reader, store: Store) -> Iterator[Job]:
        assert plan.conditioning is not None
        stored, digest = store(self.rows(plan)).reshape(-1, len(self._receivers), 2, LANES), hashlib.sha256()
        for shots, span, gathers in self._batches(plan):
            batch = np.zeros((len(gathers), plan.band.blocks, span.stop - span.start, LANES), np.complex64)
            for own, (stations, live, places) in zip(batch, gathers, strict=True):
                traces = np.ascontiguousarray(read(len(stations.receivers)))
                digest.update(traces.data)
                packed = plan.band.analyse(plan.conditioning.apply(traces, stations)[live], plan.filter)
                _add_at(own, places, _complex(packed))
            for weights, first, rows in self._terms(plan, shots, batch.shape[2]):
                for row, values in zip(rows, np.tensordot(weights, batch[:, first:], 1), strict=True):
                    stored[row, span] += _packed(values[row.start - row.stop :])
        faded = self._faded(plan)
        for wave, blocks, start in self._parts(plan):
            sums = stored[start + blocks.start : start + blocks.stop] * faded[wave, blocks]
            yield Job(Piece(blocks, self._stations(wave)), sums, digest.hexdigest())

    def traces(self, plan: Plan, recorded: Total, to_time: Callable[[Array], Array]) -> Iterator[Array]:
        """The transpose of what `jobs` does to the data."""
        assert plan.conditioning is not None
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
                    traces[live] = spectra.finite(to_time(_packed(values[:, places])))
                yield plan.conditioning.transposed(traces, stations)

    def identity(self, plan: Plan, forward: bool) -> dict[str, object]:
        return super().identity(plan, forward) | {"encoding": (self._wavenumbers, self._fading(plan))}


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
