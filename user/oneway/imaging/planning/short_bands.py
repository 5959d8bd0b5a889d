"""The times and frequencies that a shot needs from each level on."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from oneway.core.grids import Array
from oneway.imaging.media import Media
from oneway.imaging.settings import Settings
from oneway.imaging.tasks.shots import ShotTasks
from oneway.kernels import LANES
from oneway.propagation import least_times
from oneway.propagation.frequencies import Band
from oneway.propagation.stages import ShortBand

# In main periods. A source has a precursor, which the full work images beside a steep event. It shortens by
# 1.5 times the time that it has travelled.
_PRECURSOR, _LEAST_PRECURSOR, _SHORTENING = 14.0, 1.5, 1.5
_SOONER = 0.13  # Of the first arrival's time. `with_model` may make the rock 15% faster.
_FADE, _FADE_OF_INTERVAL = 2.0, 0.03  # In main periods, or as a share where that is longer.
_TAIL = 1.3  # Main periods at the filtered traces' end, which are left to the fade.

# Of the wavelet's spectrum, where the band begins and ends: for a Ricker wavelet at 0.09 and 2.2 times its
# peak.
_FAINT_BELOW, _FAINT_ABOVE = 0.02, 0.1
_FAINT_IN_A_DRAFT = 0.25  # At 1.9 times. The image has the square of that.
# A wavelet's mean is harmless up to this share of its spectrum's peak, or with an fmin= of this share of its
# main frequency.
_MOST_MEAN, _NEAR_ZERO = 0.07, 0.03


@dataclass(frozen=True)
class ShortBands:
    """The bands of the lower stages, below a top one that has this `band`.

    `power` is the wavelet's at the band's passed frequencies, over its peak. The stations lie at the level
    `stations` or above, and the image ends at `bottom`.
    """

    media: Media
    tasks: ShotTasks
    settings: Settings
    band: Band
    power: Array
    stations: int
    bottom: int

    @property
    def hertz(self) -> float:
        return self.tasks.wavelet.main_frequency

    @property
    def has_endless_waves(self) -> bool:
        """Whether the wavelet has a mean, whose waves last too long to be cut."""
        wavelet, near_zero = self.tasks.wavelet, _NEAR_ZERO * self.hertz
        mean, peak = abs(wavelet.spectrum(2 * np.pi * np.array([0.0, wavelet.peak_frequency])))
        return bool(self.settings.fmin < near_zero and mean > _MOST_MEAN * peak)

    @property
    def _latest(self) -> float:
        """The time at which the filtered traces end."""
        return self.band.time.last - self.tasks.wavelet.span[0]

    @property
    def longest_path(self) -> float:
        """In seconds, from a source to a receiver."""
        return self._latest - float(self.tasks.delays[0])

    @functools.cached_property
    def _passed(self) -> tuple[float, float]:
        """The lowest and the highest angular frequency.

        Point sources raise the lowest waves, and ghosts and Q compensation the highest, so those are kept.
        """
        settings, (lowest, highest) = self.settings, self.band.omega[[0, -1]].tolist()
        if not settings.fmin and settings.source != "point":
            first = int(np.argmax(self.power > _FAINT_BELOW**2))
            lowest = float(self.band.passed.omega[max(first - 1, 0)])
        faint = 2 * np.pi * self.tasks.wavelet.falls_to(_FAINT_IN_A_DRAFT if settings.draft else _FAINT_ABOVE)
        is_raised = not settings.draft and (self.tasks.surface is not None or self.media.gamma is not None)
        if settings.fmax is None and not is_raised and faint > 2 * lowest:
            highest = min(highest, faint)
        return lowest, highest

    @functools.cached_property
    def _least_times(self) -> list[Array]:
        """From the stations to each level: on the way down, and last on the way up."""
        return [least_times.to_each_level(medium, self.bottom, self.stations) for medium in self.media.each]

    def below(self, level: int) -> ShortBand:
        down, up, period = (
            float(self._least_times[0][level]),
            float(self._least_times[-1][level]),
            1 / self.hertz,
        )
        precursor = max(_PRECURSOR * period - _SHORTENING * down, _LEAST_PRECURSOR * period)
        start = float(self.tasks.delays[0]) + down - max(precursor, _SOONER * down + period / 2)
        end = max(self._latest - _TAIL * period - up, start)
        fade = max(_FADE * period, _FADE_OF_INTERVAL * (end - start))
        (lowest, highest), length = self._passed, end - start + fade  # The two fades overlap.
        blocks = math.ceil(length * (highest - lowest) / (2 * np.pi * LANES))
        return ShortBand(lowest, highest, blocks, start, end, fade)
