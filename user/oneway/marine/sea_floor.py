"""The depth of the water under each shot, from the first strong echo on its nearest channels."""

from collections.abc import Sequence

import numpy as np

from oneway.core.grids import Array
from oneway.errors import require
from oneway.marine import direct_wave
from oneway.marine.shots import MarineShots, some_receivers
from oneway.survey.wavelets import Source

_CHANNELS = 6
_STRONG = 0.4  # Of the largest echo.
_WHITE = 0.02  # Of the echo's peak power, where that is divided out.
_LEAST_LAG = 0.5  # Periods after the direct wave.
_UNEXPLAINED = 0.4  # Of the direct wave. What is weaker beside it may be an error of its wavelet.
_COHERENT = 0.7  # The correlation of neighbouring channels. That of noise is about 0.35.
GUESSED_PEAK = 1.0  # Periods: the time of a wavelet that is not known.


def echo_of(shots: MarineShots, wavelet: Source) -> Array:
    """The wavelet's spectrum, with the two ghosts of a vertical wave."""
    ghosts = np.prod(np.sin(np.outer(shots.depths, shots.wavenumbers)), axis=0)
    return wavelet.spectrum(2 * np.pi * shots.spectra.hertz) * ghosts


def _compression(shots: MarineShots, wavelet: Source | None) -> Array:
    """The filter that makes a short pulse of an echo, at its time between two points of the sea surface."""
    omega = 2 * np.pi * shots.spectra.hertz
    if wavelet is None:
        echo = np.sqrt(shots.power) * np.exp(-1j * omega * GUESSED_PEAK / shots.hertz)
    else:
        echo = echo_of(shots, wavelet)
    power = abs(echo) ** 2
    return echo.conj() / (power + _WHITE * power.max())


def _first_echo(shots: MarineShots, signals: Array, offsets: Array, is_free: Array) -> int | None:
    """Its sample in the nearest of these analytic traces, if the others have it too."""
    times, period = shots.time.coordinates, max(round(1 / (shots.hertz * shots.time.d)), 1)
    envelope = abs(signals[0]) * is_free * (times > offsets[0] / shots.speed + _LEAST_LAG / shots.hertz)
    if not envelope.any():
        return None
    start = int(np.argmax(envelope > _STRONG * envelope.max()))
    sample = start + int(envelope[start : start + period].argmax())
    arrivals = np.sqrt(times[sample] ** 2 + (offsets**2 - offsets[0] ** 2) / shots.speed**2)
    window = np.rint(shots.time.index(arrivals)).astype(int)[:, None] + np.arange(-period, period + 1)
    waves = np.take_along_axis(signals, window.clip(0, shots.time.n - 1), axis=1)
    # The size of this product ignores the even turn of phase that a dip adds.
    likeness = abs(np.vdot(waves[1:], waves[:-1]))
    return sample if likeness > _COHERENT * np.linalg.norm(waves[1:]) * np.linalg.norm(waves[:-1]) else None


def depths(
    shots: MarineShots, numbers: Sequence[int], direct: Source | None, wavelet: Source | None
) -> Array:
    """For each of these shots, the water's depth along the sea floor's normal, or NaN if it has no echo.

    `direct` is the wavelet of the direct wave, if the traces have that, and `wavelet` that of the echo.
    """
    compression, omega = _compression(shots, wavelet), 2 * np.pi * shots.spectra.hertz
    sent = None if direct is None else direct.spectrum(omega)
    times, nearest, values = (
        np.full(len(numbers), np.nan),
        np.zeros(len(numbers)),
        np.zeros(len(numbers), complex),
    )
    for at, number in enumerate(numbers):
        stations = shots.stations(number)
        near = np.argsort(stations.offsets)[:_CHANNELS]
        stations = some_receivers(stations, near)
        spectra, is_free = shots.spectra.of(shots.traces(number)[near]), np.array(True)
        if direct is not None and sent is not None:
            wave = direct_wave.unit_wave(shots, stations) * sent
            spectra = spectra - wave
            is_free = abs(shots.spectra.analytic(spectra[0])) > _UNEXPLAINED * abs(
                shots.spectra.analytic(wave[0])
            )
            is_free = np.roll(is_free, -round(direct.peak / shots.time.d))  # As the compression moves it.
        signals = shots.spectra.analytic(spectra * compression)
        if (sample := _first_echo(shots, signals, stations.offsets, is_free)) is not None:
            times[at], nearest[at], values[at] = (
                shots.time.coordinates[sample],
                stations.offsets[0],
                signals[0, sample],
            )
    # The phase tells the times' differences more finely than the envelope does.
    times -= np.angle(values * np.exp(1j * np.angle(values[values != 0])).sum().conj()) / (
        2 * np.pi * shots.hertz
    )
    return np.sqrt(((times * shots.speed) ** 2 - nearest**2).clip((shots.wavelength / 2) ** 2)) / 2


def is_found(depths: Array) -> bool:
    return bool(np.isfinite(depths).mean() > 0.5)


def found_depths(
    shots: MarineShots, numbers: Sequence[int], direct: Source | None, wavelet: Source | None
) -> Array:
    """The `depths`, or a refusal if most shots have none."""
    found = depths(shots, numbers, direct, wavelet)
    require(
        is_found(found),
        f"{np.isnan(found).sum()} of {len(found)} shots have no echo from the sea floor on their near "
        "channels, and so no surface multiples to predict; check the record's length, the "
        "offsets and any mute",
    )
    return found
