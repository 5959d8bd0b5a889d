"""One picture of a removal: a shot and the nearest traces, before and after, and what was removed."""

from dataclasses import replace

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.marine.shots import MarineShots, OfShot
from oneway.plots import figures

_MOST_SHOTS = 600
_TITLES = "before", "after", "removed"


def _before_and_after(shots: MarineShots, primaries: OfShot, number: int, count: int | None = None) -> Array:
    """So many of the nearest traces, with a gain of time."""
    nearest = np.argsort(shots.stations(number).offsets)[:count]
    return np.array(
        [shots.traces(number)[nearest], primaries(number)[nearest]]
    ) * shots.time.coordinates.clip(0)


def rendered(form: str, shots: MarineShots, primaries: OfShot) -> bytes:
    """The picture, as a file of this `form`."""
    middle, some = shots.numbers[len(shots.numbers) // 2], shots.some(_MOST_SHOTS)
    shot = _before_and_after(shots, primaries, middle)
    section = np.concatenate([_before_and_after(shots, primaries, number, 1) for number in some], axis=1)
    step = some[1] - some[0] if len(some) > 1 else 1
    rows = {
        f"Shot {middle + 1}": (shot, Axis(shot.shape[1], 1, 1, "Trace, by offset")),
        "Nearest traces": (section, Axis(len(some), step, some[0] + 1, "Shot, along the survey")),
    }
    with figures.settings():
        figure, time = figures.blank(figures.Style(), 12, 10), replace(shots.time, label="Time", unit="s")
        for panels, (name, ((before, after), across)) in zip(
            figure.subplots(2, 3), rows.items(), strict=True
        ):
            colours = figures.colours(before, figures.Style())[0]
            for panel, traces, title in zip(panels, (before, after, before - after), _TITLES, strict=True):
                figures.show(panel, traces, time, across, colours)
                panel.set_title(f"{name}: {title}")
        return figures.render(figure, form)
