"""Marine shots in scratch space, with their stations and the scales of their waves."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from oneway.core import memory, parameters, storage, streams, units
from oneway.core.grids import Array, X, Y, Z
from oneway.earth.model import Model
from oneway.errors import require, warn
from oneway.io import reading
from oneway.io.dataset import Dataset
from oneway.marine import noise
from oneway.marine.options import WaterKeys
from oneway.marine.spectra import Spectra
from oneway.processing import without_model
from oneway.survey.acquisition import Acquisition
from oneway.survey.placed import PlacedGather, PlacedSurvey
from oneway.survey.station_keys import StationKeys
from oneway.survey.wavelets import Ricker

OfShot = Callable[[int], Array]  # Gives something of the live traces of the shot with this number.

IN_MEMORY = 8 * memory.MB  # More goes to a scratch file, so that memory does not grow with the line.
_WATER, _SPEEDS_OF_WATER = 1500.0, (1300.0, 1700.0)  # m/s.
_LEAST_TOP, _MOST_TOP = 2.1, 3.0  # The band's end, in mean frequencies.
_KEPT_POWER = 0.998
_NEAR_CHANNELS = 20
_LOUD_OFFSETS, _DIRECT_WAVE = 2.0, 10.0  # Wavelengths. So near, the direct wave fades fast, and is that long.
_DEEPEST_STREAMER = 0.75  # Wavelengths.
_STATION_KEYS = {"sou", "rec", *(one.name for one in parameters.declarations(StationKeys))}


def evenly(numbers: list[int], most: int) -> list[int]:
    """Choose at most so many of the numbers, at even steps."""
    step = math.ceil(len(numbers) / most)
    return numbers[step // 2 :: step]


def some_receivers(stations: PlacedGather, chosen: Array) -> PlacedGather:
    across = None if stations.across is None else stations.across[chosen]
    return replace(stations, receivers=stations.receivers[chosen], across=across)


def _is_on_a_map(data: Dataset, keywords: dict[str, Any]) -> bool:
    """Whether the stations may have a y. Two coordinates in a file are x and z."""
    files = [reading.as_dataset(keywords[name], name) for name in ("sou", "rec") if keywords.get(name)]
    has_three = any(len(file.shape) > 1 and file.shape[-1] == 3 for file in files)
    return data.headers is not None or has_three or sum(n > 1 for n in data.shape) > 3


def _speed_of_water(given: float | None, unit: str) -> float:
    metres = units.metres(unit, "the stations' coordinates")
    if given is None:
        return _WATER / (metres or 1)
    if metres and not _SPEEDS_OF_WATER[0] < given * metres < _SPEEDS_OF_WATER[1]:
        warn(f"vwater={given:g} is taken in {unit}/s, in which water has about {_WATER / metres:.4g}")
    return given


class MarineShots:
    """The shots, sorted by source and without their swell. Traces that are zero or wild count as absent.

    With a `model`, the stations have its coordinates.

    Attributes:
        numbers: The numbers of the shots that have traces.
        speed: The water's velocity. Unless it `has_given_speed`, the direct wave may correct it.
        frequency: The traces' mean frequency, which every length and time follows.
        power: The traces' power at the frequencies of the `spectra`, over its peak.
        scale: The largest sample, by which the traces have been divided.
    """

    def __init__(self, data: Dataset, keywords: dict[str, Any], model: Model | None = None) -> None:
        keys = parameters.taken(WaterKeys, keywords)
        self._place(data, {name: keywords[name] for name in _STATION_KEYS & keywords.keys()}, model)
        self._check_depths()
        self.scratch = keywords.get("scratch")
        self.is_point = keys.source == "point"
        self.speed = _speed_of_water(keys.vwater, self.unit)
        self.has_given_speed = keys.vwater is not None
        self._starts = np.cumsum([0, *self.survey.sizes])
        self.stations = functools.lru_cache(maxsize=64)(self._stations)
        self._read(self.order.reader(data, self.scratch) if self.order else data.reader())
        self._find_band()
        self._clean()

    def _place(self, data: Dataset, keywords: dict[str, Any], model: Model | None) -> None:
        unused = Ricker(1.0)  # Any wavelet marks the data as shots.
        if model is None:
            is_3d = _is_on_a_map(data, keywords)
            acquisition, self.survey = without_model.stations(data, unused, keywords, is_3d)
        else:
            acquisition = Acquisition.from_headers(data, model, wavelet=unused, **keywords)
            self.survey = PlacedSurvey(acquisition, model.grid)
        assert acquisition.recorded is not None
        self.order = acquisition.recorded.order
        self.time = acquisition.time
        self.unit = self.survey.grid.z.unit

    def _check_depths(self) -> None:
        stations = {"sources": "sz", "receivers": "rz"}
        for (name, key), depth in zip(stations.items(), self.survey.shallowest, strict=True):
            require(
                depth not in (0, without_model.NO_DEPTH),
                f"the {name} have no depth below the sea surface; give {key}=, if these are marine shots",
            )
            require(
                depth > 0,
                f"the {name} lie up to {-depth:g} above sea level, as on land; if these are marine shots, "
                f"give {key}=, or elevations=down",
            )

    def _room(self) -> storage.Total:
        return storage.zeros((int(self._starts[-1]), self.time.n), IN_MEMORY, self.scratch)

    def _read(self, read: streams.Reader) -> None:
        read = streams.checked(read, "the data")
        self._traces = self._room()
        self._is_live = np.zeros(self._starts[-1], bool)
        self.scale = 0.0
        for rows in streams.chunks(*self._traces.shape):
            self._traces[rows] = traces = read(rows.stop - rows.start)
            self._is_live[rows] = (traces != traces[:, :1]).any(axis=1)
            self.scale = max(self.scale, float(abs(traces).max()))
        require(self._is_live.any(), "the data are zero, or constant, on every trace")
        self._count_shots()

    def _count_shots(self) -> None:
        self.numbers = np.flatnonzero(np.logical_or.reduceat(self._is_live, self._starts[:-1])).tolist()
        self.stations.cache_clear()

    def _find_band(self) -> None:
        near = np.concatenate(
            [
                self.traces(number)[np.argsort(self.stations(number).offsets)[:_NEAR_CHANNELS]]
                for number in self.some(8)
            ]
        )
        near = noise.without_swell(near, self.time, noise.rough_frequency(near, self.time))
        every = Spectra(self.time)
        powers = np.square(abs(every.of(near)), dtype=float)
        power = (powers / (powers.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)  # No one trace decides.
        self.frequency = float(np.average(every.hertz, weights=power))
        enough = every.hertz[np.argmax(np.cumsum(power) > _KEPT_POWER * power.sum())]
        self.spectra = Spectra(
            self.time, np.clip(enough, _LEAST_TOP * self.frequency, _MOST_TOP * self.frequency)
        )
        self.power = power[: len(self.spectra.hertz)] / power.max()

    def _clean(self) -> None:
        wild = 0
        for number in self.numbers:
            rows, stations = self._rows(number), self.stations(number)
            self._traces[rows] = traces = noise.without_swell(self._traces[rows], self.time, self.frequency)
            live = np.flatnonzero(self._is_live[rows])
            offsets = stations.offsets[:, None] / self.wavelength
            is_judged = (offsets > _LOUD_OFFSETS) | (self.time.coordinates * self.frequency > _DIRECT_WAVE)
            order = np.argsort(stations.offsets)
            are_wild = noise.are_wild((traces[live] * is_judged)[order] / np.float32(self.scale))
            self._is_live[rows.start + live[order[are_wild]]] = False
            wild += int(are_wild.sum())
        self._count_shots()
        if wild:
            warn(
                f"{wild} of the traces stand far out from their neighbours, so they are not used, and pass "
                "unchanged; sfowprep kill= removes such traces"
            )

    def leave_out(self, offsets: Array, tolerance: float) -> None:
        """Count the traces at these offsets as absent."""
        for number in self.numbers:
            rows = self._rows(number)
            self._is_live[rows] &= abs(self.survey[number].offsets[:, None] - offsets).min(axis=1) > tolerance
        self._count_shots()

    @property
    def wavelength(self) -> float:
        return self.speed / self.frequency

    @property
    def wavenumbers(self) -> Array:
        """Those of the `spectra`, in the water."""
        return self.spectra.omega / self.speed

    @property
    def ghosts(self) -> Array:
        """A quarter of what both ghosts make of a vertical wave's spectrum."""
        return np.prod(np.sin(np.outer(self.depths, self.wavenumbers)), axis=0)

    def with_unit(self, length: float) -> str:
        return f"{float(f'{length:.3g}'):g} {self.unit}".strip()

    @property
    def description(self) -> str:
        """A line that says what is taken for granted."""
        kind = "point" if self.spreads_in_3d else "line"
        source, receiver = map(self.with_unit, self.depths)
        water = f"{self.speed:.5g} {self.unit or 'units'}/s"
        if not (self.unit or self.has_given_speed):
            water += ", which holds if the lengths are in m"
        return (
            f"it takes {kind} sources {source} deep, receivers {receiver} deep, "
            f"waves of {self.frequency:.3g} Hz, and water of {water}"
        )

    def some(self, most: int) -> list[int]:
        """The numbers of so many shots, from all along the survey."""
        return evenly(self.numbers, most)

    def _rows(self, number: int) -> slice:
        return slice(self._starts[number], self._starts[number + 1])

    def _stations(self, number: int) -> PlacedGather:
        """One shot's source and its live receivers."""
        return some_receivers(self.survey[number], self._is_live[self._rows(number)])

    def traces(self, number: int) -> Array:
        """One shot's live traces, over the `scale`."""
        rows = self._rows(number)
        return self._traces[rows][self._is_live[rows]] / np.float32(self.scale)

    def stored(self, traces_of: OfShot) -> OfShot:
        """Compute these traces once for every shot, and keep them."""
        store = self._room()

        def rows(number: int) -> slice:
            every = self._rows(number)
            return slice(every.start, every.start + int(self._is_live[every].sum()))

        for number in self.numbers:
            store[rows(number)] = traces_of(number)
        return lambda number: store[rows(number)]

    def with_dead_traces(self, traces_of: OfShot) -> Iterator[Array]:
        """All shots, at the data's scale. Their absent traces are zero."""
        for number, size in enumerate(self.survey.sizes):
            is_live = self._is_live[self._rows(number)]
            traces = np.zeros((size, self.time.n), np.float32)
            if is_live.any():
                traces[is_live] = traces_of(number) * np.float32(self.scale)
            yield traces

    @functools.cached_property
    def depths(self) -> tuple[float, float]:
        """The usual depth of the sources, and that of the receivers."""
        gathers = [self.stations(number) for number in self.some(50)]
        sources, receivers = (
            np.concatenate([getattr(one, name) for one in gathers]) for name in ("sources", "receivers")
        )
        return float(np.median(sources[:, Z])), float(np.median(receivers[:, Z]))

    @functools.cached_property
    def direction(self) -> Array | None:
        """The unit vector (y, x) along the line, or None if the stations spread over an area."""
        gathers = [self.stations(number) for number in self.some(200)]
        spreads = [one.receivers[:, [Y, X]] - one.sources[:, [Y, X]] for one in gathers]
        sources = np.concatenate([one.sources[:, [Y, X]] for one in gathers])
        extents = np.concatenate([sources - sources.mean(axis=0), spreads[0]])
        along = np.linalg.eigh(extents.T @ extents)[1][:, -1]
        across = along[::-1] * (1, -1)
        longest = max(float(abs(spread @ along).max()) for spread in spreads)
        # One streamer may feather, and one sail line may bend, but neither jumps sideways.
        for points in sources, *spreads[:: len(spreads) // 4 + 1]:
            steps = abs(np.diff(points[np.argsort(points @ along)], axis=0) @ np.array([along, across]).T)
            if steps[:, 1].sum() > 0.5 * steps[:, 0].sum() + 0.01 * longest:
                return None
        return along

    @property
    def lie_on_the_floor(self) -> bool:
        """Whether the receivers are too deep for a streamer."""
        return self.depths[1] > _DEEPEST_STREAMER * self.wavelength

    @property
    def spreads_in_3d(self) -> bool:
        """Whether the waves come from point sources."""
        return self.is_point or self.direction is None
