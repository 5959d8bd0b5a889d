"""Rounds of prediction and subtraction, and the one filter that matches the predictions to the data.

Filters that are fitted in small windows would take primaries too. One for the whole survey hardly can.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import ndimage

from oneway.core.grids import Array
from oneway.marine.echoes import Echoes
from oneway.marine.shots import OfShot, evenly
from oneway.marine.spectra import linear_ramp
from oneway.survey.wavelets import Source

_SHOTS, _TRACES = 16, 22  # On which a filter is fitted.
_LEAST_TIME_RATIO = 1.4  # The time of the earliest multiple that counts, over that of the direct wave.
_WINDOW = 3, 1.5  # In those traces and in periods, over which the primaries' power is taken.
_QUIET = 0.01  # Of the mean power. What is quieter counts no more.
_WHITE = 1e-4  # The share of noise that keeps a division, or a fit, stable.
_SETTLED = 0.06  # Of the multiples: a round that changes them by less is the last.


class Predictor(Protocol):
    """Gives the spectra of the multiples, times the wavelet's, from an estimate of the primaries."""

    most_rounds: int
    has_true_scale: bool

    def __call__(self, primaries: OfShot) -> OfShot: ...


class Multiples(NamedTuple):
    """A prediction, and the `inverse` of the wavelet that turns it into the multiples."""

    echoes: Echoes
    predicted: OfShot
    inverse: Array
    is_settled: bool = True

    def of(self, number: int) -> Array:
        return self.echoes.shots.spectra.traces(self.predicted(number) * self.inverse.astype(np.complex64))

    def primaries(self, number: int) -> Array:
        return self.echoes.of(number) - self.of(number)


def inverse_of(echoes: Echoes, wavelet: Source) -> Array:
    """The stable inverse of a wavelet's spectrum, as the gained traces have it."""
    spectrum = wavelet.spectrum(echoes.shots.spectra.omega) * echoes.colour
    power = abs(spectrum) ** 2
    return spectrum.conj() / (power + _WHITE * power.max())


def gains(echoes: Echoes) -> Array:
    """The filters whose sums are the complex gains that are linear in frequency."""
    slope = echoes.shots.spectra.hertz / echoes.shots.frequency - 1
    return np.array([slope**0, 1j * slope**0, slope, 1j * slope])


def emphasis(echoes: Echoes, offsets: Array, times: Array) -> Array:
    """The weight of each sample: from the sea floor's first multiple on, at steep angles, and with a gain."""
    shots = echoes.shots
    offsets, periods = offsets[:, None] / shots.wavelength, (times - echoes.peak) * shots.frequency
    first = np.hypot(offsets, (4 * echoes.floor + shots.depths[1] - shots.depths[0]) / shots.wavelength)
    return (
        linear_ramp(periods - first + 1.5) * linear_ramp(periods - _LEAST_TIME_RATIO * offsets) * periods**2
    )


def weights_of_a_fit(rest: Array, stress: Array, period: float) -> Array:
    """That `emphasis`, raised where little is left of the traces. The `period` is in samples."""
    window = _WINDOW[0], max(round(_WINDOW[1] * period), 1)
    power = ndimage.uniform_filter(np.square(rest, dtype=float), window).clip(0)
    return stress / (power / (np.average(power, weights=stress) + 1e-300) + _QUIET)


class Sample:
    """A few hundred traces from the shots with these numbers, from the sea floor's first multiple on."""

    def __init__(self, echoes: Echoes, numbers: list[int]) -> None:
        self._echoes, self._shots = echoes, echoes.shots
        shots, self._chosen = echoes.shots, {}
        for number in evenly(numbers, _SHOTS):
            order = np.argsort(shots.stations(number).offsets)
            self._chosen[number] = order[:: max(len(order) // _TRACES, 1)]
        self._samples = slice(None, None, max(int(0.4 / (shots.spectra.top * shots.time.d)), 1))
        self._data = self.of(echoes.of)[:, self._samples]
        offsets = self.of(lambda number: shots.stations(number).offsets)
        self._emphasis = emphasis(echoes, offsets, shots.time.coordinates[self._samples])

    @property
    def is_empty(self) -> bool:
        return not (self._emphasis * self._data).any()

    def of(self, of_shot: OfShot) -> Array:
        return np.concatenate([of_shot(number)[chosen] for number, chosen in self._chosen.items()])

    def traces(self, spectra: Array) -> Array:
        return self._shots.spectra.traces(spectra)[..., self._samples]

    def energy(self, traces: Array) -> float:
        return float(np.sum(self._emphasis * np.square(traces, dtype=float)))

    def fitted(self, spectra: Array, filters: Array, multiples: Array | float) -> Array:
        """The sum of the `filters` that best turns these spectra into the data, where little else is there.

        `multiples` are the best estimate so far, as traces.
        """
        period = 1 / (self._shots.frequency * self._shots.time.d * self._samples.step)
        weights = weights_of_a_fit(self._data - multiples, self._emphasis, period)
        root, scale = np.sqrt(weights / weights.max()).astype(np.float32), float(abs(spectra).max()) or 1.0
        spectra = (spectra / scale).astype(np.complex64)
        columns = np.array(
            [(self.traces(spectra * one) * root).ravel() for one in filters.astype(np.complex64)], float
        )
        normal = columns @ columns.T
        normal += (_WHITE * normal[0, 0] + 1e-300) * np.eye(len(normal))
        return np.linalg.solve(normal, columns @ (self._data * root).ravel()) @ filters / scale

    def doubt(self, multiples: Multiples) -> float:
        """The share by which the best gain would change these multiples."""
        spectra = self.of(multiples.predicted) * multiples.inverse
        gain = self.fitted(spectra, gains(self._echoes), self.traces(spectra))
        return float(np.sqrt(np.average(abs(gain - 1) ** 2, weights=self._shots.power)))

    def removed_share(self, multiples: Multiples) -> float:
        """The share of the energy that goes with these multiples."""
        return 1 - self.energy(self._data - self.of(multiples.of)[:, self._samples]) / self.energy(self._data)


def settled(predict: Predictor, sample: Sample, first: Multiples, filters: Array | None = None) -> Multiples:
    """Subtract and predict again, until the multiples stay. With `filters`, each prediction is matched."""
    multiples, before = first, np.zeros(1)
    for number in range(predict.most_rounds):
        predicted = predict(multiples.primaries) if number else first.predicted
        spectra, inverse = sample.of(predicted), first.inverse
        if filters is not None:
            inverse = inverse * sample.fitted(spectra * inverse, filters, before)
        multiples, now = Multiples(first.echoes, predicted, inverse), sample.traces(spectra * inverse)
        if sample.energy(now - before) <= _SETTLED**2 * sample.energy(now):
            break
        before = now
    else:
        multiples = multiples._replace(is_settled=False)
    return multiples
