"""The shots without their direct wave, as line sources would have recorded them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from oneway.core import storage
from oneway.core.grids import Array
from oneway.imaging.preprocessing import half_integration
from oneway.marine import direct_wave
from oneway.marine.shots import IN_MEMORY, MarineShots
from oneway.survey.wavelets import Source

OfShot = Callable[[int], Array]  # Gives something of the live traces of the shot with this number.


@dataclass(frozen=True, eq=False)
class Echoes:
    """The direct wave is subtracted if its wavelet `direct` is known, and else muted down to the `floor`.

    The sources' wavelet peaks at the time `peak`.
    """

    shots: MarineShots
    direct: Source | None
    peak: float
    floor: float

    @property
    def _is_converted(self) -> bool:
        return self.shots.is_point and self.shots.direction is not None

    @functools.cached_property
    def gain(self) -> Array:
        """Undoes the spreading of a point source's wave across the line, as if it stayed in the water."""
        if not self._is_converted:
            return np.ones(1, np.float32)
        times = np.maximum(self.shots.time.coordinates - self.peak, 0.5 / self.shots.hertz)
        return (self.shots.speed * np.sqrt(2 * np.pi * times)).astype(np.float32)

    @property
    def colour(self) -> Array:
        """The factor by which the wavelet of the gained traces differs from the sources' own."""
        omega = 2 * np.pi * self.shots.spectra.hertz
        return 1 / half_integration(omega) if self._is_converted else np.ones(len(omega))

    def _cleared(self, number: int, sent: Array | None) -> Array:
        shots, stations = self.shots, self.shots.stations(number)
        if sent is None:
            return shots.traces(number) * direct_wave.mute(shots, stations, self.peak, self.floor)
        return shots.traces(number) - direct_wave.traces(shots, stations, sent)

    @functools.cached_property
    def _store(self) -> storage.Total:
        shots = self.shots
        store = storage.zeros((shots.trace_count, shots.time.n), IN_MEMORY, shots.scratch)
        sent = None if self.direct is None else self.direct.spectrum(2 * np.pi * shots.spectra.hertz)
        for number in shots.numbers:
            store[shots.live_rows(number)] = self._cleared(number, sent) * self.gain
        return store

    def of(self, number: int) -> Array:
        """One shot's live traces, with the `gain`."""
        return self._store[self.shots.live_rows(number)]
