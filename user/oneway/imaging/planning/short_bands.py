"""The times and frequencies that a shot needs from each level on."""

import math

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.imaging.settings import Settings
from oneway.imaging.tasks.shots import ShotTasks
from oneway.kernels import LANES
from oneway.propagation.frequencies import Band
from oneway.propagation.stages import ShortBand

# In main periods. A source has a precursor, which the full work images beside a steep event. It shortens by
# 1.5 times the time that it has travelled.
_PRECURSOR, _LEAST_PRECURSOR = 14.0, 1.5
_SHORTENING = 1.5
_SOONER = 0.13  # Of the first arrival's time. `with_model` may make the rock 15% faster.
_FADE, _FADE_OF_INTERVAL = 2.0, 0.03  # In main periods, or as a share where that is longer.
_TAIL = 1.3  # Main periods at the filtered traces' end, which are left to the fade.

# Of the wavelet's spectrum, where the band begins and ends: for a Ricker wavelet at 0.09 and 2.2 times its
# peak.
_FAINT_BELOW, _FAINT_ABOVE = 0.02, 0.1
_FAINT_IN_A_DRAFT = 0.25  # At 1.9 times. The image has the square of that.
# A wavelet's mean is harmless up to this share of its spectrum's peak, or with an fmin= of this share of its
# main frequency.
_MOST_MEAN = 0.07
_NEAR_ZERO = 0.03


def has_endless_waves(tasks: ShotTasks, fmin: float) -> bool:
    """Whether the wavelet has a mean, whose waves last too long to be cut."""
    wavelet = tasks.wavelet
    mean, peak = abs(wavelet.spectrum(2 * np.pi * np.array([0.0, wavelet.peak_frequency])))
    return bool(fmin < _NEAR_ZERO * wavelet.main_frequency and mean > _MOST_MEAN * peak)


def _end_of_filtered_traces(tasks: ShotTasks, time: Axis) -> float:
    return time.last - tasks.wavelet.span[0]


def longest_path(tasks: ShotTasks, time: Axis) -> float:
    """The longest travel time from a source to a receiver that a record with these times holds."""
    return _end_of_filtered_traces(tasks, time) - float(tasks.delays[0])


def omega_range(
    tasks: ShotTasks, settings: Settings, band: Band, power: Array, has_losses: bool
) -> tuple[float, float]:
    """The lowest and the highest angular frequency of the stages below a top one that has this `band`.

    `power` is the wavelet's at the band's passed frequencies, over its peak. Point sources raise the lowest
    waves, and ghosts and Q compensation the highest, so those are kept.
    """
    lowest, highest = band.omega[[0, -1]].tolist()
    if not settings.fmin and settings.source != "point":
        first = int(np.argmax(power > _FAINT_BELOW**2))
        lowest = float(band.passed.omega[max(first - 1, 0)])
    faint = 2 * np.pi * tasks.wavelet.falls_to(_FAINT_IN_A_DRAFT if settings.draft else _FAINT_ABOVE)
    is_raised = not settings.draft and (tasks.surface is not None or has_losses)
    if settings.fmax is None and not is_raised and faint > 2 * lowest:
        highest = min(highest, faint)
    return lowest, highest


def below(tasks: ShotTasks, time: Axis, omegas: tuple[float, float], down: float, up: float) -> ShortBand:
    """The band of a stage, whose top a wave reaches in `down` seconds and leaves in `up` at the soonest.

    `omegas` is its `omega_range`.
    """
    period = 1 / tasks.wavelet.main_frequency
    precursor = max(_PRECURSOR * period - _SHORTENING * down, _LEAST_PRECURSOR * period)
    start = float(tasks.delays[0]) + down - max(precursor, _SOONER * down + period / 2)
    end = max(_end_of_filtered_traces(tasks, time) - _TAIL * period - up, start)
    fade = max(_FADE * period, _FADE_OF_INTERVAL * (end - start))
    length = end - start + fade  # The two fades overlap.
    lowest, highest = omegas
    blocks = math.ceil(length * (highest - lowest) / (2 * np.pi * LANES))
    return ShortBand(lowest, highest, blocks, start, end, fade)
