"""The wave that goes straight from a source to the receivers, with its ghost, and the wavelet that it tells.

The two nearly cancel, so the sea floor's echo is as strong, and follows soon. No window in time parts them
cleanly. But across the near channels they have different slopes, and a weighted sum does (Capon 1969).
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import special

from oneway.core.grids import Array, Z
from oneway.marine.shots import MarineShots, some_receivers
from oneway.marine.spectra import linear_ramp, phases
from oneway.survey.placed import PlacedGather

_APERTURE = 4.0  # Wavelengths beyond the nearest offset.
LEAST_CHANNELS, _MOST_CHANNELS = 6, 40
_MOST_SHOTS = 64
_ECHOES = np.array([0.9, 1.1, 1.5, 2, 3, 5])  # The depths of reflectors, over that of the sea floor.
_DIPS = np.linspace(-0.3, 0.3, 5)
_ONSET = 1.2  # Periods before its peak, at which a wave begins.
_WHITE = 1e-3  # The share of noise, which keeps the weights small.


def _spreading(distances: Array, wavenumbers: Array, is_point: bool) -> Array:
    """Green's function in the water, as (distance, frequency)."""
    angles = np.outer(distances, wavenumbers)
    if is_point:
        return phases(-angles) / (4 * np.pi * distances[:, None]).astype(np.float32)
    angles = angles.astype(np.float32)
    return -0.25 * (special.y0(angles) + 1j * special.j0(angles))


def _with_ghost(offsets: Array, source: float, depths: Array, wavenumbers: Array, is_point: bool) -> Array:
    # A receiver at the source itself hears it from its own size away.
    straight = np.maximum(np.hypot(offsets, depths - source), 0.1 * source)
    ghost = np.hypot(offsets, depths + source)
    return _spreading(straight, wavenumbers, is_point) - _spreading(ghost, wavenumbers, is_point)


def unit_wave(shots: MarineShots, stations: PlacedGather) -> Array:
    """The direct wave of a wavelet whose spectrum is 1, as (receiver, frequency)."""
    source, depths = stations.sources[0, Z], stations.receivers[:, Z]
    return _with_ghost(stations.offsets, source, depths, shots.wavenumbers, shots.spreads_in_3d)


def traces(shots: MarineShots, stations: PlacedGather, spectrum: Array) -> Array:
    """The direct wave of a wavelet with this spectrum. What comes after the record must not wrap round."""
    is_heard = stations.offsets[:, None] < shots.speed * (shots.time.last + 3 / shots.frequency)
    return shots.spectra.traces(unit_wave(shots, stations) * spectrum.astype(np.complex64) * is_heard)


class NearStack(NamedTuple):
    """The mean of many shots at a few near `offsets`, as spectra. Only the direct wave is alike in all."""

    offsets: Array
    spectra: Array

    @classmethod
    def of(cls, shots: MarineShots) -> "NearStack | None":
        """Stack the traces that heard the direct wave begin, if there are any.

        Each is moved to the nearest of those offsets, as the direct wave would be.
        """
        gathers = {number: shots.stations(number) for number in shots.some(_MOST_SHOTS)}
        first = min(gathers.values(), key=lambda one: one.offsets.min())
        every = np.unique(first.offsets)
        if shots.time.o > 0:
            every = every[every > shots.speed * shots.time.o + _ONSET * shots.wavelength]
        if len(every) < 2:
            return None
        count = max(np.count_nonzero(every < every[0] + _APERTURE * shots.wavelength), LEAST_CHANNELS)
        apart = (every[:count][-1] - every[0]) / _MOST_CHANNELS or 1.0
        offsets = every[np.unique(np.rint((every[:count] - every[0]) / apart), return_index=True)[1]]
        stack = cls(offsets, np.zeros((len(offsets), len(shots.power)), complex))
        usual, folds = stack.unit_wave(shots), np.zeros(len(offsets))
        for number, stations in gathers.items():
            distances = abs(stations.offsets[:, None] - offsets)
            near = np.flatnonzero(distances.min(axis=1) < min(shots.wavelength / 4, np.diff(offsets).max()))
            bins = distances[near].argmin(axis=1)
            own = unit_wave(shots, some_receivers(stations, near))
            np.add.at(stack.spectra, bins, shots.spectra.of(shots.traces(number)[near]) * usual[bins] / own)
            np.add.at(folds, bins, 1)
        return cls(offsets, stack.spectra / folds[:, None])

    def without(self, channel: int) -> "NearStack":
        return NearStack(np.delete(self.offsets, channel), np.delete(self.spectra, channel, axis=0))

    def unit_wave(self, shots: MarineShots) -> Array:
        source, receiver = shots.depths
        depths = np.full(len(self.offsets), receiver)
        return _with_ghost(self.offsets, source, depths, shots.wavenumbers, shots.spreads_in_3d)

    def wavelet(self, shots: MarineShots, floor: float) -> Array:
        """The wavelet's spectrum: the sum that keeps the wave, and least of the echoes from `floor` on."""
        depths, dips = (grid.reshape(-1, 1) for grid in np.meshgrid(2 * floor * _ECHOES, _DIPS))
        paths = np.hypot(self.offsets - dips * depths, depths)
        echoes = phases(-shots.wavenumbers[:, None, None] * paths) * (depths / paths**2.5)
        covariance = echoes.transpose(0, 2, 1) @ echoes.conj()
        covariance += _WHITE * covariance[0].diagonal().real.mean() * np.eye(len(self.offsets))
        wave = self.unit_wave(shots).T
        weights = np.linalg.solve(covariance, wave[..., None])[..., 0].conj()
        return (weights * self.spectra.T).sum(axis=1) / (weights * wave).sum(axis=1)

    def misfit(self, shots: MarineShots, spectrum: Array, onset: float, floor: float) -> float:
        """The norm of what this wavelet leaves of the stack before the sea floor's echo, over the stack's."""
        source, receiver = shots.depths
        offsets, period = self.offsets[:, None], 1 / shots.frequency
        arrivals = np.hypot(offsets, receiver - source) / shots.speed + _ONSET * period
        echoes = np.hypot(offsets, 2 * floor - source - receiver) / shots.speed
        # The echo has a faint start, so the window ends a period early where that leaves enough of the wave.
        ends = np.clip(arrivals, echoes - period, echoes) if floor else arrivals
        before = linear_ramp((ends + onset - shots.time.coordinates) / period * 2)
        norm = functools.partial(_norm_within, shots, before)
        recorded = norm(self.spectra)
        return norm(self.spectra - self.unit_wave(shots) * spectrum) / recorded if recorded else 1.0


def dullness(shots: MarineShots, stack: NearStack, spectrum: Array) -> float:
    """The mean frequency of the echoes that this wavelet would give, over that of the stack's own."""
    rest = (abs(stack.spectra - stack.unit_wave(shots) * spectrum) ** 2).sum(axis=0)
    expected = abs(spectrum * shots.ghosts) ** 2 / (1 if shots.spreads_in_3d else shots.spectra.hertz)
    return float(
        np.divide(*(np.average(shots.spectra.hertz, weights=power + 1e-300) for power in (expected, rest)))
    )


def _norm_within(shots: MarineShots, window: Array, spectra: Array) -> float:
    return float(np.linalg.norm(shots.spectra.traces(spectra) * window))


def mute(shots: MarineShots, stations: PlacedGather, peak: float, floor: float) -> Array:
    """Weights that remove a direct wave which cannot be subtracted, from its onset to that of the echo."""
    offsets, depths = stations.offsets[:, None], stations.receivers[:, Z, None]
    source, late = stations.sources[0, Z], (shots.time.coordinates - peak) * shots.frequency + _ONSET
    arrivals = np.hypot(offsets, depths - source) / shots.wavelength
    echoes = np.hypot(offsets, 2 * floor - source - depths) / shots.wavelength
    if shots.lie_on_the_floor:  # That echo comes with the wave, so the mute lasts until the next.
        echoes = np.minimum(np.hypot(offsets, 2 * floor + depths) / shots.wavelength, arrivals + 2 * _ONSET)
    return 1 - linear_ramp(2 * (late - arrivals) + 1) * linear_ramp(2 * (echoes - late))
