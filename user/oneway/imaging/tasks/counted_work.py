"""The work of a job of shots, counted from its choices before it runs.

The unit is the *point*: one sample of one wavefield, at one frequency, taken through one depth step.
"""

import math

import numpy as np

from oneway.core.grids import Array
from oneway.earth.medium import Medium
from oneway.imaging.choices import Choices
from oneway.imaging.planning.windows import Windows
from oneway.kernels import LANES
from oneway.propagation import grid_schedules
from oneway.propagation.grid_schedules import DepthInterval
from oneway.survey import placed

_COUNTED_SHOTS = 30  # They stand for all of a larger survey.


def plane_samples(windows: Windows, interval: DepthInterval) -> int:
    """The samples of a gather's wavefield in one interval of depth, with its border."""
    window, border = windows.of(interval), windows.border(interval)
    return math.prod(grid_schedules.plane_shape(window.shape, interval.coarsening, border))


def points_of_blocks(choices: Choices, windows: Windows) -> Array:
    """The points that one gather's two wavefields step, in each block of frequencies of each stage."""
    # No step leads to the top of a lower stage.
    samples = {
        schedule: sum(
            (len(interval.levels) - bool(interval.stage)) * plane_samples(windows, interval)
            for interval in schedule.intervals
        )
        for schedule in set(choices.all_schedules)
    }
    return 2.0 * LANES * np.array([samples[schedule] for schedule in choices.all_schedules])


def shot_by_shot(choices: Choices, media: list[Medium], survey: placed.PlacedSurvey) -> float:
    """The points that a survey steps, if each of its shots goes down alone."""
    numbers = range(0, len(survey), len(survey) // _COUNTED_SHOTS + 1)
    windows = (Windows(choices, media, survey[number]) for number in numbers)
    return len(survey) * float(np.mean([points_of_blocks(choices, one).sum() for one in windows]))
