"""The notes that verb=y shows."""

import logging

import numpy as np

from oneway.earth.medium import Medium
from oneway.imaging.choices import Choices
from oneway.propagation.grid_schedules import FINEST


def report(choices: Choices, medium: Medium) -> list[str]:
    """Describe the choices in a few lines."""
    band, z = choices.band, medium.grid.z
    low, high = band.passed.omega[[0, -1]] / (2 * np.pi)
    period = f"a period of {band.length * band.time.d:.3g} s"
    if band.damping:
        period += f", damped by {band.damping:.3g} per s"
    lines = [f"{low:.3g} to {high:.3g} Hz, as {band.count} frequencies with {period}"]
    if lower := choices.lower_stages:
        lines.append(
            f"from depth {z.coordinates[lower[0].top]:g} on, {len(lower)} stages have "
            f"{', '.join(str(stage.band.count) for stage in lower)} frequencies"
        )
    intervals = [interval for schedule in choices.all_schedules for interval in schedule.intervals]
    if any(interval.coarsening != FINEST for interval in intervals):
        share = sum(
            len(interval.levels) / (interval.coarsening.y * interval.coarsening.x) for interval in intervals
        ) / (len(choices.schedules) * z.n)
        coarsest = max(interval.coarsening for interval in intervals)
        lines.append(
            f"grids up to {coarsest.x:.3g} times as coarse, with steps up to {coarsest.z} times as long, "
            f"leave {share:.0%} of the points"
        )
    if choices.aperture < medium.grid.width:
        start = "midpoints" if choices.granule else "stations"
        lines.append(f"each window reaches {choices.aperture:.4g} beyond its {start}")
    if choices.bottom < z.n:
        lines.append(
            f"the record ends before any wave returns from below depth {z.coordinates[choices.bottom]:g}"
        )
    return lines


def say(lines: list[str], verb: bool | None) -> None:
    """Log the lines if `verb` is set. They go as warnings, which show even where logging is not set up."""
    for line in lines if verb else ():
        logging.getLogger("oneway").warning(line)
