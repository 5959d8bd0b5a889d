"""The wavelet that the direct wave tells, and how far it can be trusted."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, optimize

from oneway.core.grids import Array
from oneway.errors import OnewayError, require, warn
from oneway.marine import direct_wave, sea_floor
from oneway.marine.direct_wave import NearStack
from oneway.marine.shots import MarineShots
from oneway.marine.spectra import linear_ramp
from oneway.survey import wavelets
from oneway.survey.wavelets import Source, Wavelet

_BEFORE, _LEAST_AFTER, _MOST_AFTER = 3.0, 7.5, 30.0  # Periods about its peak that a wavelet keeps.
_BUBBLE = 0.015  # Of its peak: the faintest bubble that is told from what the echoes leave.
_CAUSAL = 0.003  # Of its energy. With less before time zero, a wavelet starts there.
_BEGUN = 0.1  # Of its peak, from which a wavelet has begun.
# Misfits up to which a wavelet is the source's, serves to subtract the wave, and shows that there is a wave.
_TRUSTED, _FITTING, _PRESENT = 0.12, 0.3, 0.8
_DULL = 0.8  # Of the echoes' mean frequency.
_SPEEDS = 0.04  # The share by which the water may differ from the usual.
_BETTER, _FAR_BETTER = (
    0.8,
    0.4,
)  # Of the misfit: for another velocity, and for other sources or fewer channels.
_MOST_SPOILT = 3  # Channels.


def _length_of_bubbles(shots: MarineShots, spectrum: Array, peak: int, frequency: float) -> float:
    """The periods after the sample `peak` for which a wavelet rings, as its echoes would show it."""
    envelope = np.roll(abs(fft.ifft(spectrum * shots.spectra.hertz, shots.spectra.length)), -peak)
    periods = np.arange(len(envelope)) * shots.time.d * frequency
    # Between two bubbles it may be quiet for some periods.
    nearby = ndimage.maximum_filter1d(envelope, 2 * round(2 / (frequency * shots.time.d)) + 1)
    has_ended = (nearby < _BUBBLE * envelope.max()) | (periods > _MOST_AFTER) | (periods > periods[-1] / 3)
    return max(float(periods[has_ended.argmax()]), _LEAST_AFTER)


def windowed(shots: MarineShots, spectrum: Array, keeps_bubbles: bool = True) -> Wavelet:
    """The short wavelet that has about this spectrum."""
    spectra, step = shots.spectra, shots.time.d
    mean = np.average(spectra.hertz, weights=abs(spectra.hertz * spectrum) ** 2 + 1e-300)
    frequency = min(shots.frequency, mean / _DULL)  # A dull wavelet is longer.
    spectrum = spectrum * linear_ramp(10 * spectra.hertz / frequency - 0.5)
    spectrum *= linear_ramp(40 * (1 - spectra.hertz / spectra.top))
    samples = fft.fftshift(fft.irfft(spectrum, spectra.length)) / step
    numbers = np.arange(spectra.length) - spectra.length // 2
    peak = int(numbers[abs(samples).argmax()])
    after = _length_of_bubbles(shots, spectrum, peak, frequency) if keeps_bubbles else _LEAST_AFTER
    periods = (numbers - peak) * step * frequency
    samples *= linear_ramp(periods + _BEFORE) * linear_ramp((after - periods) / 2)
    is_causal = np.square(samples[numbers < 0]).sum() < _CAUSAL * np.square(samples).sum()
    kept = (numbers >= 0 if is_causal else periods > -_BEFORE) & (periods < after)
    return Wavelet(samples[kept], step, float(step * numbers[kept][0]))


class DirectWave(NamedTuple):
    """The `wavelet` that fits the direct wave, or None if there is none, and its `misfit`.

    It `is_dull` if it lacks the echoes' high frequencies, which arrays of guns or hydrophones take from it.
    """

    wavelet: Wavelet | None
    misfit: float
    is_dull: bool = False

    @property
    def fitting(self) -> Wavelet | None:
        """The wavelet, if the direct wave can be subtracted with it."""
        return self.wavelet if self.misfit < _FITTING else None

    @property
    def trusted(self) -> Wavelet | None:
        """The wavelet, if it is also that of the waves that go down."""
        return self.wavelet if self.misfit < _TRUSTED and not self.is_dull else None


def _judged(shots: MarineShots, stack: NearStack, wavelet: Wavelet, floor: float) -> DirectWave:
    onset = wavelet.t0 + wavelet.dt * np.argmax(abs(wavelet.samples) > _BEGUN * abs(wavelet.samples).max())
    misfit = stack.misfit(shots, wavelet.spectrum(shots.spectra.omega), float(onset), floor)
    return DirectWave(wavelet if misfit < _PRESENT else None, min(misfit, 1.0))


def _fitted(shots: MarineShots, stack: NearStack, floor: float, until: float) -> DirectWave:
    """Fit a wavelet, and judge it until the echo of a sea floor at the depth `until`."""
    spectrum = stack.wavelet(shots, floor)
    return (
        _judged(shots, stack, windowed(shots, spectrum), until) if spectrum.any() else DirectWave(None, 1.0)
    )


def _without_spoilt_channels(shots: MarineShots, stack: NearStack, floor: float) -> NearStack:
    """Leave out the few channels that are clipped, weak or reversed, from the stack and from the shots."""
    misfit, kept = _fitted(shots, stack, floor, 0).misfit, stack
    for _ in range(
        min(_MOST_SPOILT, len(stack.offsets) - direct_wave.LEAST_CHANNELS) if misfit > _TRUSTED / 4 else 0
    ):
        fewer = [
            kept.without(channel) for channel in range(min(len(kept.offsets), direct_wave.LEAST_CHANNELS))
        ]
        misfits = [_fitted(shots, one, floor, 0).misfit for one in fewer]
        kept = fewer[int(np.argmin(misfits))]
        if min(misfits) < min(_FAR_BETTER * misfit, _TRUSTED / 2):
            spoilt = np.setdiff1d(stack.offsets, kept.offsets)
            warn(
                f"the direct wave at offset {', '.join(map(shots.with_unit, spoilt))} is unlike that on "
                "the other channels, as if clipped, weak or reversed; those traces are not used, and pass "
                "unchanged"
            )
            shots.leave_out(spoilt, float(np.diff(stack.offsets).min()) / 2)
            return kept
    return stack


def _require_the_right_source(shots: MarineShots, stack: NearStack, floor: float) -> None:
    misfit = _fitted(shots, stack, floor, 0).misfit
    if shots.direction is None or misfit < _TRUSTED / 4:
        return
    shots.is_point = not shots.is_point
    other, kind = _fitted(shots, stack, floor, 0).misfit, "point" if shots.is_point else "line"
    shots.is_point = not shots.is_point
    if other < min(_FAR_BETTER * misfit, _TRUSTED):
        raise OnewayError(
            f"the direct wave is that of a {kind} source, within {other:.1%} against {misfit:.0%}; "
            f"give source={kind}"
        )


def _take_best_speed(shots: MarineShots, stack: NearStack, floor: float, until: float, usual: float) -> None:
    def misfit(speed: float) -> float:
        shots.speed = speed
        return _fitted(shots, stack, floor, until).misfit

    bounds = usual * (1 - _SPEEDS), usual * (1 + _SPEEDS)
    best = optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 3e-4 * usual})
    if best.fun < min(_BETTER * misfit(usual), _FITTING):
        shots.speed = float(best.x)


def _scaled_to(shots: MarineShots, given: Source, fitted: Wavelet) -> Wavelet:
    """The given wavelet at the traces' sampling, with the size and sign of the fitted one."""
    first, last = given.span
    start = shots.time.d * np.floor(first / shots.time.d)
    samples = wavelets.sample(given, start, shots.time.d, round((last - start) / shots.time.d) + 2)
    own, other = (one.spectrum(shots.spectra.omega) * shots.ghosts for one in (given, fitted))
    return Wavelet(samples * (np.vdot(own, other).real / np.vdot(own, own).real or 1), shots.time.d, start)


def _check_band(shots: MarineShots, given: Source) -> None:
    require(
        0.2 < given.main_frequency / shots.frequency < 10,
        f"the wavelet has {given.main_frequency:.3g} Hz, but the data {shots.frequency:.3g}; "
        "check its unit of time",
    )


def from_direct_wave(shots: MarineShots, given: Source | None = None) -> DirectWave:
    """Fit the direct wave. That may correct the shots' `speed`, and leave out spoilt channels.

    A first wavelet finds the sea floor, whose echo a second one then rejects. A `given` wavelet takes the
    place of that, if it fits about as well.
    """
    if given is not None:
        _check_band(shots, given)
    if (stack := NearStack.of(shots)) is None:
        return DirectWave(None, 1.0)
    # On the sea floor, the first echo is a part of the wave, and the next is its ghost's.
    floor = (
        1.5 * shots.depths[1] if shots.lie_on_the_floor else max(shots.wavelength, float(stack.offsets[0]))
    )
    usual = shots.speed
    if not shots.has_given_speed and _fitted(shots, stack, floor, 0).misfit > _TRUSTED / 4:
        _take_best_speed(shots, stack, floor, 0, usual)
    _require_the_right_source(shots, stack, floor)
    stack = _without_spoilt_channels(shots, stack, floor)
    if (first := _fitted(shots, stack, floor, until=0).wavelet) is None:
        return DirectWave(None, 1.0)
    has_echo = False
    if not shots.lie_on_the_floor:
        depths = sea_floor.depths(shots, shots.some(12), first, first)
        has_echo = sea_floor.is_found(depths)
        floor = sea_floor.least(depths) if has_echo else shots.speed * shots.time.last / 2
    if not shots.has_given_speed:
        _take_best_speed(shots, stack, floor, floor, usual)
    best = _fitted(shots, stack, floor, floor)
    if best.wavelet and given is not None:
        with_given = _judged(shots, stack, _scaled_to(shots, given, best.wavelet), floor)
        best = with_given if with_given.misfit < best.misfit + _TRUSTED / 4 else best
    if best.wavelet is None or not has_echo:
        return best
    dullness = direct_wave.dullness(shots, stack, best.wavelet.spectrum(shots.spectra.omega))
    return best._replace(is_dull=dullness < _DULL)


def distance(shots: MarineShots, wavelet: Source, other: Source) -> float:
    """The share of one wavelet's echo that no multiple of the other's explains."""
    first, second = (one.spectrum(shots.spectra.omega) * shots.ghosts for one in (wavelet, other))
    likeness = np.vdot(first, second).real / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-300)
    return float(np.sqrt(max(1 - likeness**2, 0)))
