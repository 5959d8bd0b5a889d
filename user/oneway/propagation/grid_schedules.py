"""The grids on which each block of frequencies goes down: the coarsest that still carry its waves.

A block's schedule goes from the user's own grid at the top to coarser ones where the velocity has risen.
`imaging/planning/sampling_rules.py` says which waves a grid must carry.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oneway.core.grids import Array, Axis, Grid, Window, ceil_div
from oneway.core.sampling import cell_means, cell_means_transposed
from oneway.earth.medium import Medium, distinct
from oneway.methods.base import Method
from oneway.methods.plane import BYTES_PER_POINT, Border, spans
from oneway.propagation.regridding import Banded

_GRID_RATIO = 1.41  # The ratio between the wavelengths of neighbouring grids.
_NEAR_FIELD = 3.0  # Evanescent waves last for this many of a grid's spacings below the stations.
_SHORTEST_INTERVAL = 8  # Levels.
_MARGIN = 3  # Coarse samples beyond a window, for the interpolation of its image.
_LEAST_BORDER = 8
_NEIGHBOURS = 4  # Visited levels on each side, from which a level between them is interpolated.


class Coarsening(NamedTuple):
    """How many times the user's spacings a grid has."""

    z: int = 1
    y: float = 1.0
    x: float = 1.0

    def lateral(self, grid: Grid) -> float:
        return min(self.x, self.y) if grid.is_3d else self.x


FINEST = Coarsening()


class GridChoice(NamedTuple):
    """What is chosen for one grid.

    Attributes:
        border: The width of its absorbing border, in samples.
        beta: The beta of its second derivative.
        is_steep: Whether the border has the steep profile.
        edge_border: In a stage, the border on a side where the window ends with the model.
        cycles: In a stage, the image's highest vertical wavenumber, in cycles for each step.
    """

    border: int
    beta: float
    is_steep: bool = False
    edge_border: int = 0
    cycles: float = 0.0


@dataclass(frozen=True)
class Sampling:
    """How coarse a grid may be."""

    lateral_samples: float  # In the shortest wavelength.
    depth_steps: float  # In the shortest wavelength.
    grid_range: float  # The coarsest grid stays below sqrt(2) ** grid_range times the model's spacing.
    phase_error: float = 0.03  # Radians that a coarser grid may add to a steep wave, on all of its way.
    # A wall scatters into evanescent waves, so its excess refines the grid so much.
    wall_weight: float = 16.0


def coarse_count(n: int, factor: float) -> int:
    return n if factor == 1 else math.ceil((n - 1) / factor) + 1 + 2 * _MARGIN


def plane_shape(window: tuple[int, int], coarsening: Coarsening, border: Border) -> tuple[int, int]:
    """The samples (y, x) of a wavefield with its border, under a window of this shape on the user's grid."""
    y, x = spans(coarse_count(window[0], coarsening.y), coarse_count(window[1], coarsening.x), border)
    return y.length, x.length


def plane_bytes(window: tuple[int, int], coarsening: Coarsening, border: Border) -> int:
    """The bytes of that wavefield. A `Plane` stores an odd number of samples in each row."""
    height, width = plane_shape(window, coarsening, border)
    return height * (width | 1) * BYTES_PER_POINT


def _coarse_axis(axis: Axis, factor: float) -> Axis:
    if factor == 1:
        return axis
    step = axis.d * factor
    return replace(axis, n=coarse_count(axis.n, factor), d=step, o=axis.o - _MARGIN * step)


def coarse_grid(grid: Grid, coarsening: Coarsening, last: int) -> Grid:
    """Down to the level `last` of `grid`."""
    z = replace(grid.z, n=ceil_div(min(last, grid.z.n - 1), coarsening.z) + 1, d=grid.z.d * coarsening.z)
    return Grid(z=z, y=_coarse_axis(grid.y, coarsening.y), x=_coarse_axis(grid.x, coarsening.x))


def same_width(grid: Grid, coarsening: Coarsening, finest: int) -> int:
    """The samples of a border that is as wide as `finest` samples of the user's grid."""
    factor = coarsening.lateral(grid)
    return finest if factor == 1 else max(math.ceil(finest / factor) - _MARGIN, _LEAST_BORDER)


def _averaged(layers: Array, old: Grid, new: Grid, stride: int) -> Array:
    """A few layers at a time, so that no copy of the model is made."""
    if distinct(layers).size == 1:
        return np.broadcast_to(layers[0, 0, 0], new.shape)
    found = np.empty(new.shape, np.float32)
    count = max(2**18 // (stride * layers[0].size), 1)
    for start in range(0, new.z.n, count):
        levels = np.minimum(np.arange(start * stride, min(start + count, new.z.n) * stride), old.z.n - 1)
        part = layers[levels].reshape(-1, stride, *layers.shape[1:]).mean(axis=1)
        for at, (source, target) in enumerate(((old.y, new.y), (old.x, new.x)), 1):
            part = part if source == target else cell_means(part, at, source, target)
        found[start : start + count] = part.clip(layers[levels].min(), layers[levels].max())
    return found


def coarsened_layers(layers: Array, old: Grid, new: Grid) -> Array:
    return layers if new == old else _averaged(layers, old, new, round(new.z.d / old.z.d))


def coarsened_layers_transposed(values: Array, coarse: Grid, fine: Grid) -> Array:
    """On the fine grid's layers, as far down as the coarse one reaches."""
    for at, (source, target) in enumerate(((fine.y, coarse.y), (fine.x, coarse.x)), 1):
        if source != target:
            values = cell_means_transposed(values, at, source, target)
    stride = round(coarse.z.d / fine.z.d)
    layers = np.repeat(values / np.float32(stride), stride, axis=0)
    if len(layers) > fine.z.n:  # The last layer continues below the model.
        layers[fine.z.n - 1] += layers[fine.z.n :].sum(axis=0)
    return layers[: fine.z.n]


def coarsened(medium: Medium, coarsening: Coarsening, last: int, beta: float) -> Medium:
    if coarsening == FINEST:
        return medium
    old, grid = medium.grid, coarse_grid(medium.grid, coarsening, last)
    fields = {name: _averaged(values, old, grid, coarsening.z) for name, values in medium.fields.items()}
    slowness = _averaged(medium.slowness, old, grid, coarsening.z)
    below = coarse_grid(old, coarsening, old.z.n).z.n - grid.z.n
    return replace(medium, slowness=slowness, grid=grid, fields=fields, levels_below=below, beta=beta)


def spread_over_cells(values: Array, coarse: Grid, fine: Grid) -> Array:
    """Share each value among the cells under its own. Unlike the transpose, it drops the margins."""
    for at, (source, target) in enumerate(((coarse.y, fine.y), (coarse.x, fine.x)), 1):
        if source != target:
            values = cell_means(values, at, source, target) * np.float32(target.d / source.d)
    stride = round(coarse.z.d / fine.z.d)
    return np.repeat(values / np.float32(stride), stride, axis=0)[: fine.z.n]


@dataclass(frozen=True, eq=False)
class CoarseModel:
    """The model on one grid."""

    coarsening: Coarsening
    medium: Medium
    method: Method  # Prepared for this grid.
    border: int
    changed: Array | None = None  # The slowness, if it is no longer the one that the job was planned for.
    up: "CoarseModel | None" = None  # That of the receivers' wavefield, if it is an S wave.
    gamma: Array | None = None  # That of constant Q.
    shared_paths: Array | None = None  # What limits the gain of every gather in a checkpoint of format 3.
    highest_omega: float = 0.0  # Of the blocks that go through it. Only the losses need it.

    def part_under(self, window: Window) -> Window:
        """The samples of this grid that lie under a window of the user's."""

        def span(fine: slice, factor: float, axis: Axis) -> slice:
            if factor == 1:
                return fine
            return slice(
                int(fine.start / factor), min(math.ceil((fine.stop - 1) / factor) + 1 + 2 * _MARGIN, axis.n)
            )

        grid = self.medium.grid
        return Window(span(window.y, self.coarsening.y, grid.y), span(window.x, self.coarsening.x, grid.x))

    def window(self, window: Window, whole: Medium) -> Medium:
        """The medium under a window of the user's grid. Its references are those of `whole`, the gather's."""
        part, grid = self.medium.window(self.part_under(window)), self.medium.grid
        levels = np.minimum(np.arange(grid.z.n * self.coarsening.z), whole.grid.z.n - 1).reshape(
            -1, self.coarsening.z
        )
        return part.with_summary_of(whole, levels)


class DepthInterval(NamedTuple):
    """Levels of the user's grid that are visited on one grid, within `reach` of a shot's stations.

    `stage` is the number of the stage that they belong to.
    """

    coarsening: Coarsening
    levels: range
    reach: float
    stage: int = 0


@functools.cache
def _interpolation_weights(distances: tuple[int, ...], stride: int) -> Array:
    """The least-squares weights for images whose wavenumbers fill 70% of what `stride` carries."""
    places = 0.7 * np.array(distances) / stride
    return np.linalg.solve(np.sinc(places[:, None] - places) + 1e-4 * np.eye(len(places)), np.sinc(places))


@dataclass(frozen=True)
class GridSchedule:
    """The grids that one block of frequencies takes, from the top down."""

    intervals: tuple[DepthInterval, ...]

    @functools.cached_property
    def visited(self) -> Array:
        return np.concatenate([interval.levels for interval in self.intervals])

    def spreading(self, bottom: int, stride: int) -> Banded:
        """Row iz has the shares of the image at level iz for the levels from `firsts[iz]` on, above `bottom`.

        `stride` is the longest of any schedule, so that all their tables have one shape.
        """
        visited, taps = self.visited, min(1 if stride == 1 else 2 * _NEIGHBOURS * stride - 1, bottom)
        firsts = (np.arange(bottom + stride) - taps // 2).clip(0, bottom - taps)
        weights = np.zeros((len(firsts), taps), np.float32)
        own = visited[visited < bottom]
        weights[own, own - firsts[own]] = 1
        for level in sorted(set(range(visited[0], min(bottom, visited[-1]))) - set(visited.tolist())):
            after = int(np.searchsorted(visited, level))
            near = visited[max(after - _NEIGHBOURS, 0) : after + _NEIGHBOURS]
            weights[near, level - firsts[near]] = _interpolation_weights(
                tuple((near - level).tolist()), int(visited[after] - visited[after - 1])
            )
        return Banded(firsts.astype(np.int32), weights)


def last_levels(schedules: list[GridSchedule]) -> dict[Coarsening, int]:
    """For each grid that is used, the deepest level to which a wavefield steps on it."""
    found: dict[Coarsening, int] = {}
    for interval in (interval for schedule in schedules for interval in schedule.intervals):
        found[interval.coarsening] = max(
            found.get(interval.coarsening, 0), interval.levels[-1] + interval.coarsening.z
        )
    return found


def shares(schedules: list[GridSchedule], bottom: int) -> dict[GridSchedule, Banded]:
    stride = max(interval.coarsening.z for schedule in schedules for interval in schedule.intervals)
    return {schedule: schedule.spreading(bottom, stride) for schedule in dict.fromkeys(schedules)}


class Limits(NamedTuple):
    """What a job allows.

    `stations` is the level below which there are none. `reaches` has the aperture of each imaged level.
    """

    sampling: Sampling
    stations: int
    reaches: Array
    lateral: bool
    stride: int


def _finest_wavelength(grid: Grid, limits: Limits) -> float:
    """The shortest that the user's grid carries sideways."""
    finest = min(abs(axis.d) for axis in (grid.y, grid.x) if axis.n > 1 or axis is grid.x)
    return limits.sampling.lateral_samples * finest


def _candidate_grids(grid: Grid, limits: Limits, shortest: float) -> tuple[Array, list[Coarsening]]:
    """One grid just carries the job's `shortest` wave, since the highest frequencies cost the most."""
    longest = _finest_wavelength(grid, limits) * _GRID_RATIO**limits.sampling.grid_range
    candidates = 0.999 * min(shortest, longest / _GRID_RATIO) * _GRID_RATIO ** np.arange(-4.0, 16.0)
    return _grids_for(grid, limits, candidates[candidates < longest])


def ladder(grid: Grid, limits: Limits) -> tuple[Array, list[Coarsening]]:
    """The lateral spacings of the lower stages. A cube has fewer, since each takes a copy of the model."""
    powers = np.arange(0, limits.sampling.grid_range, 2 / 3 if grid.is_3d else 1 / 2)
    return _grids_for(grid, limits._replace(stride=1), _finest_wavelength(grid, limits) * _GRID_RATIO**powers)


def _grids_for(grid: Grid, limits: Limits, candidates: Array) -> tuple[Array, list[Coarsening]]:
    """The shortest wavelength that each grid carries, and the grids, from the user's grid on."""
    lateral, vertical = limits.sampling.lateral_samples, limits.sampling.depth_steps
    wavelengths, grids = [0.0], [FINEST]
    for wavelength in candidates:
        factors = [
            wavelength / lateral / abs(axis.d) if limits.lateral and axis.n > 16 else 1.0
            for axis in (grid.y, grid.x)
        ]
        stride = 2 ** int(np.log2(np.clip(wavelength / vertical / grid.z.d, 1, limits.stride)))
        coarsening = Coarsening(
            stride, *(round(float(factor), 3) if factor > 1.15 else 1.0 for factor in factors)
        )
        if coarsening != grids[-1]:
            wavelengths.append(wavelength)
            grids.append(coarsening)
    return np.array(wavelengths), grids


def beyond_the_near_field(grid: Grid, limits: Limits, levels: Array | int) -> Array | float:
    """The longest wavelength for which a grid may be made at these levels."""
    return limits.sampling.lateral_samples * ((levels - limits.stations) * grid.z.d) / _NEAR_FIELD


def plan_schedules(grid: Grid, wavelengths: Array, limits: Limits) -> list[GridSchedule]:
    """One for each block. `wavelengths` are the shortest at and below each level, as (block, level)."""
    candidates = _candidate_grids(grid, limits, float(wavelengths.min()))
    return [_schedule(grid, own, candidates, limits) for own in wavelengths]


def _schedule(
    grid: Grid, shortest: Array, candidates: tuple[Array, list[Coarsening]], limits: Limits
) -> GridSchedule:
    """For the `shortest` wavelength at and below each level. A grid is never left for a finer one."""
    (wavelengths, grids), reach, bottom = candidates, limits.reaches, len(limits.reaches)
    carried = np.minimum(shortest, beyond_the_near_field(grid, limits, np.arange(bottom)))
    allowed = np.searchsorted(wavelengths, carried, side="right").clip(1) - 1

    intervals, start = [], 0
    while start < bottom:
        chosen = int(allowed[start])
        while start % grids[chosen].z:
            chosen -= 1
        # An interval ends on a level that every stride visits, and after whole pairs of steps, which
        # alternating splitting needs.
        unit = 2 * grids[allowed[-1]].z
        end = ceil_div(start + _SHORTEST_INTERVAL, unit) * unit
        while end < bottom and (allowed[end], reach[min(end + unit, bottom) - 1]) == (
            chosen,
            reach[end - 1],
        ):
            end += unit
        if end + _SHORTEST_INTERVAL > bottom:
            end = bottom + grids[chosen].z - 1
        intervals.append(
            DepthInterval(
                grids[chosen],
                range(start, end, grids[chosen].z),
                float(reach[min(end, bottom) - 1]),
            )
        )
        start = end
    return GridSchedule(tuple(intervals))


def without_coarsening(bottom: int, aperture: float) -> GridSchedule:
    return GridSchedule((DepthInterval(FINEST, range(bottom), aperture),))
