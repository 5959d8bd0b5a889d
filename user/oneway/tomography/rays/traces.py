"""The traces as the rays read them: muted, of zero phase, balanced and analytic."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from oneway.core import memory
from oneway.core.grids import Array, Axis, X, Z
from oneway.errors import require
from oneway.imaging.preprocessing import Preprocessing
from oneway.survey import placed
from oneway.survey.free_surface import FreeSurface
from oneway.survey.wavelets import Source
from oneway.tomography.shots import StoredShots
from oneway.tomography.smoothing import ramp

_SAMPLES_IN_A_PERIOD = 12
_BALANCE = 2.0  # Periods over which a trace's strength is taken.
_FLOOR = 0.3  # Of a trace's mean strength. Quieter parts are not raised further.


class Traces(NamedTuple):
    """Complex `samples` from time zero on, with `rate` of them in a second, in the order of their midpoints.

    `sources` and `receivers` are (z, x). `hertz` is the main frequency.
    """

    samples: Array
    rate: float
    hertz: float
    sources: Array
    receivers: Array


def balanced(traces: Array, period: float) -> Array:
    """Each trace over its own smooth strength. The `period` is in samples."""
    length = fft.next_fast_len(traces.shape[1] + int(4 * _BALANCE * period), real=True)
    smoothing = np.exp(-2 * (np.pi * _BALANCE * period * fft.rfftfreq(length)) ** 2).astype(np.float32)
    traces = traces / abs(traces).max(axis=1, keepdims=True).clip(1e-30)
    powers = fft.irfft(fft.rfft(traces**2, length) * smoothing, length)[:, : traces.shape[1]]
    strength = np.sqrt(powers.clip(0))
    return traces / (strength + _FLOOR * strength.mean(axis=1, keepdims=True) + 1e-30)


def main_frequency(traces: Array, step: float) -> float:
    """The mean frequency of the traces' power, once they are balanced."""
    hertz, evened = fft.rfftfreq(traces.shape[1], step), traces / (abs(traces).max() or 1)
    for _ in range(2):
        power = gaussian_filter1d(np.mean(abs(fft.rfft(evened)) ** 2, axis=0, dtype=float), 1)
        main = float(power @ hertz / power.sum())
        evened = balanced(traces, 1 / (main * step))
    return main


class Analytic:
    """Makes traces on this axis of `time` analytic, within the band from `lowest` to `highest` Hz."""

    def __init__(self, time: Axis, wavelet: Source, hertz: float, band: tuple[float, float]) -> None:
        self._time, self._hertz = time, hertz
        before, after = max(time.o - wavelet.span[0], 0), max(wavelet.span[1] - time.o, 0)
        self._length = fft.next_fast_len(time.n + int((before + after + 4 / hertz) / time.d), real=True)
        self._fine = fft.next_fast_len(int(_SAMPLES_IN_A_PERIOD * hertz * self._length * time.d))
        self.rate = self._fine / (self._length * time.d)
        self.count = max(int((time.last - wavelet.peak) * self.rate), 2)
        frequencies = fft.rfftfreq(self._length, time.d)
        frequencies = frequencies[frequencies < 2.5 * hertz]
        self.omega = 2 * np.pi * frequencies
        spectrum = wavelet.spectrum(self.omega) * np.exp(1j * self.omega * time.o)
        passed = ramp(3 * frequencies / hertz) * ramp(2.5 - frequencies / hertz)
        passed *= (band[0] <= frequencies) & (frequencies <= band[1])
        self._filter = passed * np.exp(-1j * np.angle(spectrum))

    def __call__(self, traces: Array, strength: Array | float = 1.0) -> Array:
        """The phase of the wavelet is taken off, and that of the source's `strength` at each `omega`."""
        evened = balanced(traces, 1 / (self._hertz * self._time.d))
        spectra = fft.rfft(evened, self._length)[:, : len(self.omega)]
        spectra *= (self._filter * np.exp(-1j * np.angle(strength))).astype(np.complex64)
        return fft.ifft(spectra, self._fine)[:, : self.count]


def _live(
    shots: StoredShots, preprocessing: Preprocessing
) -> Iterator[tuple[placed.PlacedGather, Array, Array]]:
    """Each gather's stations, which of its traces the mute leaves alive, and those traces."""
    for stations, traces in shots.every():
        muted = preprocessing.apply(traces, stations)
        is_live = muted.any(axis=1) & placed.inside(preprocessing.medium.grid, stations.receivers)
        yield stations, is_live, muted[is_live]


def _stations(
    shots: StoredShots, preprocessing: Preprocessing, surface: FreeSurface | None
) -> tuple[Array, Array, Array]:
    """The source and the receiver of each live trace, and about a thousand of those traces.

    A station and its ghost act as one station on the free surface.
    """
    pairs, some = [], []
    for stations, is_live, traces in _live(shots, preprocessing):
        pairs.append(np.broadcast_arrays(stations.sources[:1], stations.receivers[is_live]))
        some.append(traces[:: shots.trace_count // 1000 + 1].copy())
    sources, receivers = np.concatenate(pairs, axis=1)
    if surface and surface.sources:
        sources[:, Z] = surface.depth
    if surface and surface.receivers:
        receivers[:, Z] = surface.depth
    return sources, receivers, np.concatenate(some)


def prepared(
    shots: StoredShots,
    preprocessing: Preprocessing,
    wavelet: Source,
    surface: FreeSurface | None,
    memsize: float | None,
) -> Traces:
    sources, receivers, some = _stations(shots, preprocessing, surface)
    require(len(sources), "the offsets and the mute leave no reflection that could tell the velocity")
    time, band = preprocessing.time, (preprocessing.settings.fmin, preprocessing.settings.fmax or np.inf)
    hertz = min(max(main_frequency(some, time.d), 1.2 * band[0]), 0.7 * band[1])
    analytic = Analytic(time, wavelet, hertz, band)
    remedy = "lower fmax= or hmax=, or window the line"
    memory.require_room(8 * len(sources) * analytic.count, "the rays' traces", remedy, memsize)

    order = np.lexsort((sources[:, X], (sources + receivers)[:, X] * np.sign(preprocessing.medium.grid.x.d)))
    samples = np.empty((len(sources), analytic.count), np.complex64)
    rows, start = np.argsort(order), 0
    for stations, _, traces in _live(shots, preprocessing):
        samples[rows[start : start + len(traces)]] = analytic(traces, stations.strengths(analytic.omega)[0])
        start += len(traces)
    return Traces(samples, analytic.rate, hertz, sources[order][:, [Z, X]], receivers[order][:, [Z, X]])
