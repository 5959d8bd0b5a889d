"""The parts of the model that one gather needs, and their absorbing borders.

A stage keeps the columns through which a path from the sources to the receivers fits in the record. The
times use only the model, so the operator stays linear.
"""

import copy
import functools
import math

import numpy as np

from oneway.core.grids import Array, Axis, Grid, Window, X, Y, ceil_div
from oneway.earth.medium import Medium
from oneway.imaging.choices import Choices
from oneway.imaging.plan import Spread, corners
from oneway.imaging.planning import sampling_rules
from oneway.methods.plane import Border
from oneway.propagation.grid_schedules import DepthInterval
from oneway.propagation.least_times import LeastTimes
from oneway.survey import placed

_OFFSETS_IN_A_GRANULE = 2
_EDGE_STEPS = 6
_TIP = 7  # Slabs below the stations. Above them the cone of rays has a tip, which waves do not have.


def _rounded(grid: Grid, ends: Array, granule: float) -> Array:
    """A gather's `ends`, moved outwards so that its neighbours have the same.

    The receivers are counted from the sources, so that a moving spread changes them all at once.
    """
    rounded = np.zeros_like(ends)
    for at, axis in {Y: grid.y, X: grid.x}.items():
        if axis.n > 1:
            unit = max(round(granule / abs(axis.d)), 1)
            sources, receivers = ends[:2, at], ends[2:, at]
            cells = np.floor(sources / unit) + (0, 1)
            before, after = ((receivers - sources) * _OFFSETS_IN_A_GRANULE / unit).round(3)
            offsets = np.array([math.floor(before), math.ceil(after)]) / _OFFSETS_IN_A_GRANULE
            rounded[:, at] = unit * np.append(cells, cells + offsets)
    return rounded


class Windows:
    """One gather's window in each interval of depth.

    Its waves go down in the first of the `media`, and come up in the last.
    """

    def __init__(self, choices: Choices, media: list[Medium], spread: Spread) -> None:
        self._choices = choices
        self._grid = media[0].grid
        self._whole = media
        self._place(spread)

    def _place(self, spread: Spread) -> None:
        grid = self._grid
        granule, reaches = self._choices.granule, self._choices.reaches
        self._ends = (
            placed.ends(grid, spread) if isinstance(spread, placed.PlacedGather) else corners(grid, spread)
        )
        if granule and self._choices.lower_stages:
            self._ends = _rounded(grid, self._ends, granule)
            self.by_reach = placed.windows_of_midpoints(grid, self._ends, reaches, 0)
        elif granule:
            self.by_reach = placed.windows_of_midpoints(grid, self._ends, reaches, granule)
        else:
            self.by_reach = {reach: placed.window_around(grid, self._ends, reach) for reach in reaches}
        # In a few steps, so that neighbouring shots share their planes.
        at_the_edge = self._choices.edge_border
        needed = sampling_rules.border_beside(placed.room_beside(grid, self._ends), at_the_edge)
        self._edge_widths = (
            at_the_edge / _EDGE_STEPS * np.ceil(_EDGE_STEPS * needed / (at_the_edge or 1) - 0.5)
        )
        self.widest = self.by_reach[self._choices.aperture]

    def moved_to(self, stations: placed.PlacedGather) -> "Windows | None":
        """Return another gather's windows if the widest stays the same, and this object if they all do."""
        other = copy.copy(self)
        other._place(stations)
        if not self._choices.lower_stages:
            return self if other.by_reach == self.by_reach else None
        if np.array_equal(other._ends, self._ends):
            return self
        vars(other).pop("of_stages", None)
        has_same_borders = np.array_equal(other._edge_widths, self._edge_widths)
        return other if other.widest == self.widest and has_same_borders else None

    @functools.cached_property
    def media(self) -> list[Medium]:
        """The media under the widest window."""
        return [medium.window(self.widest) for medium in self._whole]

    @functools.cached_property
    def of_stages(self) -> list[Window]:
        return list(map(Window, self._spans(Y), self._spans(X))) if self._choices.lower_stages else []

    def _spans(self, at: int) -> list[slice]:
        """The columns that each stage keeps along one axis."""
        choices = self._choices
        widest = self.widest[at - Y]
        axis = self._grid.y if at == Y else self._grid.x
        if axis.n == 1:
            return [widest] * len(choices.stages)
        rays = [LeastTimes(medium, at, choices.bottom, choices.stations) for medium in self.media]
        columns = self._ends[:, at] - widest.start
        slab = rays[0].levels
        down, up = rays[0].direct(*columns[:2]), rays[-1].direct(*columns[2:])
        quickest = np.minimum(down + rays[-1].onward(up), up + rays[0].onward(down))
        spans = []
        for stage in choices.stages:
            last = max(ceil_div(stage.finest.levels[-1], slab), ceil_div(choices.stations, slab) + _TIP)
            times = quickest[stage.top // slab : last + 1].min(axis=0)
            lit = np.flatnonzero(times <= max(choices.longest_path, times.min()))
            lit = widest.start + (lit if stage.top else np.append(lit, columns))
            margin = stage.margin / abs(axis.d) + 1
            most = self.by_reach[stage.finest.reach][at - Y]
            first = min(max(math.floor(lit.min() - margin), most.start), most.stop - 1)
            spans.append(slice(first, max(min(math.ceil(lit.max() + margin) + 1, most.stop), first + 1)))
        return spans

    def of(self, interval: DepthInterval) -> Window:
        return self.of_stages[interval.stage] if self.of_stages else self.by_reach[interval.reach]

    def border(self, interval: DepthInterval) -> Border:
        if not self.of_stages:
            return self._choices.grids[interval.coarsening].border
        choice = self._choices.stages[interval.stage].grids[interval.coarsening]
        widest = self._choices.grids[interval.coarsening].border

        def sides(span: slice, axis: Axis, factor: float, widths: Array) -> tuple[int, int]:
            needed = np.ceil(widths / abs(axis.d * factor)).clip(max=widest)
            first, last = np.maximum(needed, choice.edge_border).astype(int).tolist()
            return choice.border if span.start else first, choice.border if span.stop < axis.n else last

        axes = self._grid.y, self._grid.x
        y, x = map(sides, self.of(interval), axes, interval.coarsening[1:], self._edge_widths)
        return y, x
