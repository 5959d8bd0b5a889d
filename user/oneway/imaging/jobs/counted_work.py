"""The work of a job of shots, counted from its choices before it runs.

The unit is the *point*: one sample of one wavefield, at one frequency, taken through one depth step.
"""

import numpy as np

from oneway.core.grids import Array, Grid
from oneway.imaging.choices import Choices
from oneway.kernels import LANES
from oneway.methods.plane import spans
from oneway.propagation import grid_schedules
from oneway.propagation.grid_schedules import DepthInterval
from oneway.survey import placed

_COUNTED_SHOTS = 100  # They stand for all of a larger survey.


def plane_samples(
    choices: Choices, grid: Grid, stations: placed.PlacedGather, interval: DepthInterval
) -> int:
    """The samples of a gather's wavefield in one interval of depth, with its border."""
    reach, coarsening = interval.reach, interval.coarsening
    if choices.granule:
        window = placed.windows_of_midpoints(grid, stations, [reach], choices.granule)[reach]
    else:
        window = placed.window(grid, stations, reach)
    ny, nx = map(grid_schedules.coarse_count, window.shape, (coarsening.y, coarsening.x))
    y, x = spans(ny, nx, choices.grids[coarsening].border)
    return y.length * x.length


def points_of_blocks(choices: Choices, grid: Grid, stations: placed.PlacedGather) -> Array:
    """The points that one gather's two wavefields step, in each block of frequencies."""
    samples = {
        schedule: sum(
            len(interval.levels) * plane_samples(choices, grid, stations, interval)
            for interval in schedule.intervals
        )
        for schedule in set(choices.schedules)
    }
    return 2.0 * LANES * np.array([samples[schedule] for schedule in choices.schedules])


def shot_by_shot(choices: Choices, survey: placed.PlacedSurvey) -> float:
    """The points that a survey steps, if each of its shots goes down alone."""
    numbers = range(0, len(survey), len(survey) // _COUNTED_SHOTS + 1)
    points = [points_of_blocks(choices, survey.grid, survey[number]).sum() for number in numbers]
    return len(survey) * float(np.mean(points))
