"""The last correction of the shots at a line's ends, whose predictions rest on traces that nobody recorded.

Each of their traces gets one complex gain for all times, which changes slowly along the spread.
"""

import numpy as np

from oneway.core.grids import Array
from oneway.marine.shots import OfShot
from oneway.marine.srme.surface_grid import SurfaceGrid
from oneway.marine.subtraction import Multiples, emphasis, weights_of_a_fit

_SMOOTHING = 1.0  # Wavelengths along the spread.
_DAMPING = 0.02  # Of the largest sum. It draws the gain of a trace with faint multiples to 1.
_MOST_GAIN = 1.2


def _matched(multiples: Multiples, grid: SurfaceGrid, shot: int) -> Array:
    echoes, shots = multiples.echoes, multiples.echoes.shots
    number, offsets = grid.numbers[shot], grid.offsets(shots, shot)
    order = np.argsort(offsets)
    data = shots.spectra.analytic(shots.spectra.of(echoes.of(number)))[order]
    predicted = shots.spectra.analytic(multiples.predicted(number) * multiples.inverse)[order]
    stress = emphasis(echoes, abs(offsets[order]), shots.time.coordinates)
    if not (stress * abs(predicted)).any():
        return multiples.of(number)
    nearness = np.exp(-0.5 * ((offsets[order, None] - offsets[order]) / (_SMOOTHING * shots.wavelength)) ** 2)
    gains = np.ones((len(order), 1))
    for _ in range(2):
        weights = weights_of_a_fit(
            abs(data - gains * predicted), stress, 1 / (shots.frequency * shots.time.d)
        )
        products, powers = (
            nearness @ (weights * one * predicted.conj()).sum(axis=1) for one in (data, predicted)
        )
        damping = _DAMPING * powers.real.max()
        gains = ((products + damping) / (powers.real + damping))[:, None]
        gains /= np.maximum(abs(gains) / _MOST_GAIN, 1)
    # Within the line the prediction is better than any such gain.
    places = grid.sources[shot] + offsets[order]
    beyond = abs(places - places.clip(grid.sources[0], grid.sources[-1]))[:, None] / shots.wavelength
    return ((1 + (gains - 1) * beyond.clip(0, 1)) * predicted).real[np.argsort(order)].astype(np.float32)


def primaries(multiples: Multiples, grid: SurfaceGrid) -> OfShot:
    """Each shot's primaries."""
    shots_by_number = {number: shot for shot, number in enumerate(grid.numbers.tolist())}

    def of_shot(number: int) -> Array:
        shot = shots_by_number[number]
        if grid.overhangs[shot] < multiples.echoes.shots.wavelength:
            return multiples.primaries(number)
        return multiples.echoes.of(number) - _matched(multiples, grid, shot)

    return of_shot
