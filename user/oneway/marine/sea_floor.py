"""The depth of the water under each shot, from the first strong echo on its nearest channels."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from oneway.core.grids import Array
from oneway.errors import require
from oneway.marine import direct_wave
from oneway.marine.shots import MarineShots, some_receivers
from oneway.survey.wavelets import Source

_CHANNELS, _CANDIDATES = 6, 6
_STEEPEST, _LEAST_TURN = 0.45, 0.25  # The sine of the sea floor's dip, and what rounding adds, in radians.
_STRONG = 0.4  # Of the largest echo.
_WHITE = 0.02  # Of the echo's peak power, where that is divided out.
_NEAR_FIELD = 0.6  # Wavelengths, within which the direct wave drowns the echo.
_LEAST_LAG = 0.5  # Periods after the direct wave.
_UNEXPLAINED = 0.4  # Of the direct wave. What is weaker beside it may be an error of its wavelet.
_COHERENT = 0.7  # The correlation of neighbouring channels. That of noise is about 0.35.
GUESSED_PEAK = 1.0  # Periods: the time of a wavelet that is not known.


def _compression(shots: MarineShots, wavelet: Source | None) -> Array:
    """The filter that makes a short pulse of an echo, at its time between two points of the sea surface."""
    omega = shots.spectra.omega
    if wavelet is None:
        echo = np.sqrt(shots.power) * np.exp(-1j * omega * GUESSED_PEAK / shots.frequency)
    else:
        echo = wavelet.spectrum(omega) * shots.ghosts
    power = abs(echo) ** 2
    return echo.conj() / (power + _WHITE * power.max())


def _are_echoes(shots: MarineShots, signals: Array, offsets: Array, samples: Array) -> Array:
    """Whether the events at these samples of the nearest analytic trace go on as echoes in water would."""
    period = max(round(1 / (shots.frequency * shots.time.d)), 1)
    squares = shots.time.coordinates[samples, None] ** 2 + (offsets**2 - offsets[0] ** 2) / shots.speed**2
    windows = np.rint(shots.time.index(np.sqrt(squares))).astype(int)[..., None] + np.arange(
        -period, period + 1
    )
    waves = signals[np.arange(len(signals))[:, None], windows.clip(0, shots.time.n - 1)]
    nearer, further = (part.reshape(len(samples), -1) for part in (waves[:, :-1], waves[:, 1:]))
    products = (further * nearer.conj()).sum(axis=1)
    is_coherent = abs(products) > _COHERENT * np.linalg.norm(nearer, axis=1) * np.linalg.norm(further, axis=1)
    # A dip turns the phase evenly from channel to channel, but less than the direct wave's tail does.
    turn = 2 * np.pi * _STEEPEST * np.ptp(offsets) / max(len(offsets) - 1, 1) / shots.wavelength
    return is_coherent & (abs(np.angle(products)) < max(turn, _LEAST_TURN))


def _first_echo(shots: MarineShots, signals: Array, offsets: Array, is_free: Array) -> int | None:
    """The sample of the first strong echo in the nearest of these analytic traces."""
    envelope = abs(signals[0])
    is_peak = envelope == ndimage.maximum_filter1d(
        envelope, round(1.5 / (shots.frequency * shots.time.d)) | 1
    )
    is_late = shots.time.coordinates > offsets[0] / shots.speed + _LEAST_LAG / shots.frequency
    peaks = np.flatnonzero(is_peak & is_late & is_free)
    peaks = np.sort(peaks[np.argsort(-envelope[peaks])[:_CANDIDATES]])
    if not len(peaks) or not len(echoes := peaks[_are_echoes(shots, signals, offsets, peaks)]):
        return None
    return int(echoes[np.argmax(envelope[echoes] > _STRONG * envelope[echoes].max())])


def _near_channels(shots: MarineShots, offsets: Array) -> Array:
    too_near = np.count_nonzero(offsets < _NEAR_FIELD * shots.wavelength)
    return np.argsort(offsets)[max(min(too_near, len(offsets) - _CHANNELS), 0) :][:_CHANNELS]


def depths(
    shots: MarineShots, numbers: Sequence[int], direct: Source | None, wavelet: Source | None
) -> Array:
    """Pick the water's depth under each of these shots, along the floor's normal. Without an echo it is NaN.

    `direct` is the wavelet of the direct wave, if the traces have that, and `wavelet` that of the echo.
    """
    compression = _compression(shots, wavelet)
    sent = np.zeros(1) if direct is None else direct.spectrum(shots.spectra.omega)
    lead = (
        0 if direct is None else round(direct.peak / shots.time.d)
    )  # By which the compression moves a wave.
    times, offsets = np.full((2, len(numbers)), np.nan)
    values = np.zeros(len(numbers), complex)
    for at, number in enumerate(numbers):
        near = _near_channels(shots, shots.stations(number).offsets)
        stations = some_receivers(shots.stations(number), near)
        wave = direct_wave.unit_wave(shots, stations) * sent
        spectra = shots.spectra.of(shots.traces(number)[near]) - wave
        rest, modelled = abs(shots.spectra.analytic(np.array([spectra[0], wave[0]])))
        signals = shots.spectra.analytic(spectra * compression)
        sample = _first_echo(shots, signals, stations.offsets, np.roll(rest > _UNEXPLAINED * modelled, -lead))
        if sample is not None:
            times[at], offsets[at] = shots.time.coordinates[sample], stations.offsets[0]
            values[at] = signals[0, sample]
    # The phase tells the times' differences more finely than the envelope does.
    usual = np.exp(1j * np.angle(values[values != 0])).sum()
    times -= np.angle(values * usual.conj()) / (2 * np.pi * shots.frequency)
    return np.sqrt(((times * shots.speed) ** 2 - offsets**2).clip((shots.wavelength / 2) ** 2)) / 2


def is_found(depths: Array) -> bool:
    return bool(np.isfinite(depths).mean() > 0.5)


def least(depths: Array) -> float:
    """The shallowest of these depths, but for wild ones."""
    return float(np.nanquantile(depths, 0.05))


def found_depths(
    shots: MarineShots, numbers: Sequence[int], direct: Source | None, wavelet: Source | None
) -> Array:
    """The `depths`, or a refusal if most shots have none."""
    found = depths(shots, numbers, direct, wavelet)
    require(
        is_found(found),
        f"{np.isnan(found).sum()} of {len(found)} shots have no echo from the sea floor on their near "
        "channels, and so no surface multiples to predict; check the record's length, the offsets "
        "and their unit, any mute, and the near channels",
    )
    return found
