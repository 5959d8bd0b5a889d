"""Marine shots in scratch space, with their stations and the scales of their waves."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft

from oneway.core import memory, parameters, storage, streams, units
from oneway.core.grids import Array, Axis, X, Y, Z
from oneway.earth.model import Model
from oneway.errors import require, warn
from oneway.io import reading
from oneway.io.dataset import Dataset
from oneway.marine.options import WaterKeys
from oneway.processing import without_model
from oneway.survey.acquisition import Acquisition
from oneway.survey.placed import PlacedGather, PlacedSurvey
from oneway.survey.station_keys import StationKeys
from oneway.survey.wavelets import Ricker

IN_MEMORY = 8 * memory.MB  # More goes to a scratch file, so that memory does not grow with the line.
WATER = 1500.0  # m/s.
_SPEEDS_OF_WATER = 1300.0, 1700.0
_LEAST_TOP, _MOST_TOP, _KEPT_POWER = 2.1, 3.0, 0.998  # The band's end, in mean frequencies and by its power.
_NEAR_CHANNELS = 20
_SAMPLES_FOR_LINES = 18  # In the shortest period, for straight lines between them to be within 1.5%.
_STATION_KEYS = {"sou", "rec", *(one.name for one in parameters.declarations(StationKeys))}
_DEEPEST_STREAMER = 0.75  # Wavelengths.


def ramp(values: Array) -> Array:
    return np.clip(values, 0, 1).astype(np.float32)


def evenly(numbers: list[int], most: int) -> list[int]:
    step = math.ceil(len(numbers) / most)
    return numbers[step // 2 :: step]


def phases(angles: Array) -> Array:
    """exp(i angles), in single precision, which is several times as fast."""
    angles, turns = angles.astype(np.float32, copy=False), np.empty(angles.shape, np.complex64)
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    return turns


@dataclass(frozen=True)
class Spectra:
    """The transform of traces up to `top` Hz, with NumPy's sign and with phases that count from time zero.

    Its period holds the convolution of two traces.
    """

    time: Axis
    top: float = math.inf

    @functools.cached_property
    def length(self) -> int:
        return fft.next_fast_len(2 * self.time.n + math.ceil(abs(self.time.o) / self.time.d), real=True)

    @functools.cached_property
    def hertz(self) -> Array:
        """The first is not quite zero, so that nothing divides by it."""
        hertz = fft.rfftfreq(self.length, self.time.d)
        return hertz[hertz <= self.top].clip(hertz[1] / 10)

    @functools.cached_property
    def _start(self) -> Array:
        return (self.time.d * np.exp(-2j * np.pi * self.hertz * self.time.o)).astype(np.complex64)

    def of(self, traces: Array) -> Array:
        return fft.rfft(traces, self.length)[..., : len(self.hertz)] * self._start

    def traces(self, spectra: Array) -> Array:
        return fft.irfft(spectra.astype(np.complex64, copy=False) / self._start, self.length)[
            ..., : self.time.n
        ]

    def at_times(self, spectrum: Array, times: Array) -> Array:
        """One trace between its samples. After the record it is zero."""
        factor = math.ceil(_SAMPLES_FOR_LINES * self.hertz[-1] * self.time.d)
        fine = factor * fft.irfft(spectrum / self._start, factor * self.length)[: factor * self.time.n]
        return np.interp(factor * self.time.index(times), np.arange(len(fine)), fine, 0, 0).astype(np.float32)

    def analytic(self, spectra: Array) -> Array:
        """Complex traces, whose size is the envelope."""
        return (
            2
            * fft.ifft(spectra.astype(np.complex64, copy=False) / self._start, self.length)[
                ..., : self.time.n
            ]
        )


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
        return WATER / (metres or 1)
    if metres and not _SPEEDS_OF_WATER[0] < given * metres < _SPEEDS_OF_WATER[1]:
        warn(f"vwater={given:g} is taken in {unit}/s, in which water has about {WATER / metres:.4g}")
    return given


class MarineShots:
    """The shots, sorted by source. Traces that are zero count as absent.

    Attributes:
        numbers: Of the shots that have traces.
        speed: That of the water.
        hertz: The traces' mean frequency, which every length and time follows.
        power: Their power at the frequencies of the `spectra`, over its peak.
        has_given_speed: If not, the direct wave may correct it.
        scale: Their largest sample, by which they have been divided.
    """

    def __init__(self, data: Dataset, keywords: dict[str, Any], model: Model | None = None) -> None:
        """With a `model`, the stations have its coordinates."""
        require(
            isinstance(data, Dataset),
            f"data={parameters.shown(data)} must be a Dataset, as oneway.read gives",
        )
        keys = parameters.taken(WaterKeys, keywords)
        self._place(data, {name: keywords[name] for name in _STATION_KEYS & keywords.keys()}, model)
        self.scratch, self.is_point = keywords.get("scratch"), keys.source == "point"
        self.speed, self.has_given_speed = _speed_of_water(keys.vwater, self.unit), keys.vwater is not None
        self._starts = np.cumsum([0, *self.survey.sizes])
        self.trace_count = int(self._starts[-1])
        self.stations = functools.lru_cache(maxsize=64)(self._stations)
        self._check_depths()
        self._store(self.order.reader(data, self.scratch) if self.order else data.reader())
        self._find_band()

    def _place(self, data: Dataset, keywords: dict[str, Any], model: Model | None) -> None:
        unused = Ricker(1.0)  # Any wavelet marks the data as shots.
        if model is None:
            acquisition, self.survey = without_model.stations(
                data, unused, keywords, _is_on_a_map(data, keywords)
            )
        else:
            acquisition = Acquisition.from_headers(data, model, wavelet=unused, **keywords)
            self.survey = PlacedSurvey(acquisition, model.grid)
        assert acquisition.recorded is not None
        self.order, self.time = acquisition.recorded.order, acquisition.time
        self.unit = self.survey.grid.z.unit

    def _check_depths(self) -> None:
        for name, key, depth in zip(
            ("sources", "receivers"), ("sz", "rz"), self.survey.shallowest, strict=True
        ):
            require(
                depth not in (0, without_model.NO_DEPTH),
                f"the {name} have no depth below the sea surface; give {key}=, if these are marine shots",
            )
            require(
                depth > 0,
                f"the {name} lie up to {-depth:g} above sea level, as on land; if these are marine shots, "
                f"give {key}=, or elevations=down",
            )

    def _store(self, read: streams.Reader) -> None:
        read, self.scale = streams.checked(read, "the data"), 0.0
        self._traces = storage.zeros((self.trace_count, self.time.n), IN_MEMORY, self.scratch)
        self._is_live = np.zeros(self.trace_count, bool)
        for rows in streams.chunks(*self._traces.shape):
            self._traces[rows] = traces = read(rows.stop - rows.start)
            self._is_live[rows], self.scale = traces.any(axis=1), max(self.scale, float(abs(traces).max()))
        require(self.scale, "the data are zero everywhere")
        self.numbers = np.flatnonzero(np.logical_or.reduceat(self._is_live, self._starts[:-1])).tolist()

    def _find_band(self) -> None:
        every, power = Spectra(self.time), 0.0
        for number in self.some(8):
            near = np.argsort(self.stations(number).offsets)[:_NEAR_CHANNELS]
            traces = self.traces(number)[near]
            power += np.square(abs(every.of(traces - traces.mean(axis=1, keepdims=True))), dtype=float).sum(
                axis=0
            )
        require(np.any(power), "the traces are constant")
        self.hertz = float(np.average(every.hertz, weights=power))
        enough = every.hertz[np.argmax(np.cumsum(power) > _KEPT_POWER * np.sum(power))]
        self.spectra = Spectra(self.time, np.clip(enough, _LEAST_TOP * self.hertz, _MOST_TOP * self.hertz))
        self.power = (power / np.max(power))[: len(self.spectra.hertz)]

    @property
    def wavelength(self) -> float:
        return self.speed / self.hertz

    @property
    def wavenumbers(self) -> Array:
        """In the water."""
        return 2 * np.pi * self.spectra.hertz / self.speed

    def length(self, value: float) -> str:
        """As a message shows it."""
        return f"{value:.3g} {self.unit}".strip()

    @property
    def description(self) -> str:
        """What is taken for granted, in one line."""
        kind, speed = "point" if self.spreads_in_3d else "line", f"{self.speed:.5g} {self.unit or 'units'}/s"
        source, receiver = map(self.length, self.depths)
        return f"it takes {kind} sources {source} deep, receivers {receiver} deep, and water of {speed}"

    def some(self, most: int) -> list[int]:
        """The numbers of so many shots, from all along the survey."""
        return evenly(self.numbers, most)

    def _rows(self, number: int) -> slice:
        return slice(self._starts[number], self._starts[number + 1])

    def live_rows(self, number: int) -> slice:
        """Room for one shot's live traces, in an array of `trace_count` rows."""
        rows = self._rows(number)
        return slice(rows.start, rows.start + int(self._is_live[rows].sum()))

    def _stations(self, number: int) -> PlacedGather:
        """One shot's source and its live receivers."""
        return some_receivers(self.survey[number], self._is_live[self._rows(number)])

    def traces(self, number: int) -> Array:
        """One shot's live traces, over the `scale`."""
        rows = self._rows(number)
        return self._traces[rows][self._is_live[rows]] / np.float32(self.scale)

    def with_dead_traces(self, live_traces: Iterator[Array]) -> Iterator[Array]:
        """All shots at the data's scale, from the live traces of those that have any."""
        for number, size in enumerate(self.survey.sizes):
            is_live, traces = self._is_live[self._rows(number)], np.zeros((size, self.time.n), np.float32)
            if is_live.any():
                traces[is_live] = next(live_traces) * np.float32(self.scale)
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
