"""The shots without their direct wave, as line sources would have recorded them."""

import numpy as np

from oneway.core.grids import Array
from oneway.imaging.preprocessing import half_integration
from oneway.marine import direct_wave
from oneway.marine.shots import MarineShots
from oneway.survey.wavelets import Source


class Echoes:
    """The shots' echoes. The direct wave is subtracted if its wavelet `direct` is known, and else muted.

    Attributes:
        peak: The time at which the sources' wavelet peaks.
        floor: The least depth of the water.
        gain: What undoes the spreading of a point source's wave across a line, as if it stayed in the water.
        colour: The factor by which the wavelet of the gained traces differs from the sources' own.
        of: Gives one shot's live traces, with the gain.
    """

    def __init__(self, shots: MarineShots, direct: Source | None, peak: float, floor: float) -> None:
        self.shots = shots
        self.peak = peak
        self.floor = floor
        self.gain = np.ones(1, np.float32)
        self.colour: Array = np.ones(len(shots.power))
        if shots.is_point and shots.direction is not None:
            times = np.maximum(shots.time.coordinates - peak, 0.5 / shots.frequency)
            self.gain = (shots.speed * np.sqrt(2 * np.pi * times)).astype(np.float32)
            self.colour = 1 / half_integration(shots.spectra.omega)
        sent = None if direct is None else direct.spectrum(shots.spectra.omega)
        self.of = shots.stored(lambda number: self._cleared(number, sent) * self.gain)

    def _cleared(self, number: int, sent: Array | None) -> Array:
        shots = self.shots
        if sent is None:
            return shots.traces(number) * direct_wave.mute(
                shots, shots.stations(number), self.peak, self.floor
            )
        return shots.traces(number) - direct_wave.traces(shots, shots.stations(number), sent)
