"""The wavelet that the direct wave tells, and how far it can be trusted."""

from typing import NamedTuple

import numpy as np
from scipy import fft, optimize

from oneway.core.grids import Array
from oneway.marine import direct_wave, sea_floor
from oneway.marine.direct_wave import NearStack
from oneway.marine.shots import MarineShots, ramp
from oneway.survey.wavelets import Source, Wavelet

_BEFORE, _AFTER = 3.0, 7.5  # Periods about its peak that a wavelet keeps, of which a bubble needs most.
_CAUSAL = 0.003  # Of its energy. With less before time zero, a wavelet starts there.
_MOST_MISFIT = 0.3  # Of a direct wave that is trusted.
_ABSENT = 0.8  # The misfit where there is none.
_BEGUN = 0.1  # Of its peak, from which a wavelet has begun.
_DULL = 0.8  # Of the echoes' mean frequency.
_SPEEDS = 0.04  # The share by which the water may differ from the usual.
_BETTER = 0.8  # Of the misfit, for another velocity to be believed.


def windowed(shots: MarineShots, spectrum: Array) -> Wavelet:
    """The short wavelet that has about this spectrum."""
    spectra, step = shots.spectra, shots.time.d
    own = np.average(spectra.hertz, weights=abs(spectra.hertz * spectrum) ** 2 + 1e-300)
    hertz = min(shots.hertz, own / _DULL)  # A dull wavelet is longer.
    ends = ramp(10 * spectra.hertz / hertz - 0.5) * ramp(40 * (1 - spectra.hertz / spectra.top))
    samples = fft.fftshift(fft.irfft(spectrum * ends, spectra.length)) / step
    times = step * (np.arange(spectra.length) - spectra.length // 2)
    periods = (times - times[abs(samples).argmax()]) * hertz
    samples *= ramp(periods + _BEFORE) * ramp((_AFTER - periods) / 2)
    if np.square(samples[times < 0]).sum() < _CAUSAL * np.square(samples).sum():
        kept = (times >= 0) & (periods < _AFTER)
    else:
        kept = (periods > -_BEFORE) & (periods < _AFTER)
    return Wavelet(samples[kept], step, float(times[kept][0]))


class DirectWave(NamedTuple):
    """The `wavelet` that fits the direct wave best, or None if there is none, and its `misfit`.

    It `is_dull` if it lacks the echoes' high frequencies, which arrays of guns or hydrophones take from it.
    """

    wavelet: Wavelet | None
    misfit: float
    is_dull: bool = False

    @property
    def fitting(self) -> Wavelet | None:
        """The wavelet, if the direct wave can be subtracted with it."""
        return self.wavelet if self.misfit < _MOST_MISFIT else None

    @property
    def trusted(self) -> Wavelet | None:
        """The wavelet, if it is also that of the waves that go down."""
        return None if self.is_dull else self.fitting


def _fitted(shots: MarineShots, stack: NearStack, floor: float, until: float) -> DirectWave:
    """It is judged until the echo of a sea floor at the depth `until`."""
    spectrum = stack.wavelet(shots, floor)
    if not np.any(spectrum):
        return DirectWave(None, 1.0)
    wavelet = windowed(shots, spectrum)
    onset = wavelet.t0 + wavelet.dt * np.argmax(abs(wavelet.samples) > _BEGUN * abs(wavelet.samples).max())
    misfit = stack.misfit(shots, wavelet.spectrum(2 * np.pi * shots.spectra.hertz), float(onset), until)
    return DirectWave(wavelet if misfit < _ABSENT else None, min(misfit, 1.0))


def _take_best_speed(shots: MarineShots, stack: NearStack, floor: float) -> None:
    usual = shots.speed

    def misfit(speed: float) -> float:
        shots.speed = speed
        return _fitted(shots, stack, floor, floor).misfit

    bounds = usual * (1 - _SPEEDS), usual * (1 + _SPEEDS)
    best = optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 3e-4 * usual})
    if best.fun < min(_BETTER * misfit(usual), _MOST_MISFIT):
        shots.speed = float(best.x)


def from_direct_wave(shots: MarineShots) -> DirectWave:
    """A first wavelet finds the sea floor, whose echo a second one then rejects."""
    stack, has_echo = NearStack.of(shots), False
    if shots.lie_on_the_floor:  # The first echo is then a part of the wave, and the next is its ghost's.
        floor = 1.5 * shots.depths[1]
    else:
        floor = max(shots.wavelength, float(stack.offsets[0]))
        first = _fitted(shots, stack, floor, until=0).wavelet
        if first is None:
            return DirectWave(None, 1.0)
        depths = sea_floor.depths(shots, shots.some(12), first, first)
        has_echo = sea_floor.is_found(depths)
        floor = float(np.nanmin(depths)) if has_echo else shots.speed * shots.time.last / 2
    if not shots.has_given_speed:
        _take_best_speed(shots, stack, floor)
    found = _fitted(shots, stack, floor, floor)
    if found.wavelet is None or not has_echo:
        return found
    spectrum = found.wavelet.spectrum(2 * np.pi * shots.spectra.hertz)
    return found._replace(is_dull=direct_wave.dullness(shots, stack, spectrum) < _DULL)


def distance(shots: MarineShots, wavelet: Source, other: Source) -> float:
    """The share of one wavelet's echo that no scaling of the other's explains."""
    first, second = (sea_floor.echo_of(shots, one) for one in (wavelet, other))
    likeness = np.vdot(first, second).real / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-300)
    return float(np.sqrt(1 - np.clip(likeness, 0, 1) ** 2))
