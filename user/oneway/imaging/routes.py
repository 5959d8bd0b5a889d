"""The grids on which each block of frequencies goes down: the coarsest that still carry its waves.

A rung is the model on one grid. A route is the rungs that a block takes, from the user's own at the top to
coarser ones where the velocity has risen. Nothing here looks at the data.

Checkpoints of format 2 hold sums made with these rules, so a change to them needs a new format.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from oneway import streams
from oneway.extrapolators.medium import Medium, distinct
from oneway.extrapolators.method import Method
from oneway.grids import Array, Axis, Grid, Window, X, Y, ceil_div
from oneway.imaging.regridding import Banded
from oneway.sampling import cell_means

# Samples in the shortest wavelength. A shot's image is a product of two wavefields, with twice their
# wavenumbers in depth.
_LATERAL_SAMPLES = {"zero offset": 4.0, "zero offset in 3-D": 2.7, "shots": 3.0}
_DEPTH_STEPS = {"zero offset": 4.0, "zero offset in 3-D": 4.0, "shots": 6.0}
_FEWEST_SAMPLES, _FULL_POWER = 2.2, 0.5  # Frequencies with less of the wavelet's power get fewer samples.
_SMOOTH = 0.2  # A larger jump of the slowness's logarithm is a wall, whose excess counts this many times:
_WALL = {"zero offset": 3.0, "zero offset in 3-D": 1.0, "shots": 3.0}
_LADDER = 1.41  # The ratio between the wavelengths of neighbouring rungs.
_NEAR_FIELD = 3.0  # Evanescent waves last for this many of a grid's spacings below the stations.
_OPENING = 2.0  # A shot's window widens by this many times the depth: a slope of 63 degrees.
_SHORTEST_STAGE = 8  # Levels.
_MARGIN = 3  # Coarse samples beyond a window, for the interpolation of its image.
_LEAST_BORDER = 8
_NEIGHBOURS = 4  # Visited levels on each side, from which a level between them is interpolated.


class Coarsening(NamedTuple):
    """How many times the user's spacings a grid has."""

    z: int = 1
    y: float = 1.0
    x: float = 1.0


FINEST = Coarsening()


def coarse_count(n: int, factor: float) -> int:
    return n if factor == 1 else math.ceil((n - 1) / factor) + 1 + 2 * _MARGIN


def _coarse_axis(axis: Axis, factor: float) -> Axis:
    if factor == 1:
        return axis
    step = axis.d * factor
    return replace(axis, n=coarse_count(axis.n, factor), d=step, o=axis.o - _MARGIN * step)


def coarse_grid(grid: Grid, by: Coarsening, last: int) -> Grid:
    """Down to the level `last` of `grid`."""
    z = replace(grid.z, n=ceil_div(min(last, grid.z.n - 1), by.z) + 1, d=grid.z.d * by.z)
    return Grid(z=z, y=_coarse_axis(grid.y, by.y), x=_coarse_axis(grid.x, by.x))


def padding(grid: Grid, by: Coarsening, finest: int) -> int:
    """A border as wide as the user's grid has."""
    factor = min(by.x, by.y) if grid.is_3d else by.x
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


def coarsened(medium: Medium, by: Coarsening, last: int) -> Medium:
    if by == FINEST:
        return medium
    old, grid = medium.grid, coarse_grid(medium.grid, by, last)
    fields = {name: _averaged(values, old, grid, by.z) for name, values in medium.fields.items()}
    slowness = _averaged(medium.slowness, old, grid, by.z)
    below = coarse_grid(old, by, old.z.n).z.n - grid.z.n
    return replace(medium, slowness=slowness, grid=grid, fields=fields, levels_below=below)


@dataclass(frozen=True, eq=False)
class Rung:
    by: Coarsening
    medium: Medium
    method: Method  # Prepared for this grid.

    def padding(self, finest: int) -> int:
        return padding(self.medium.grid, self.by, finest)

    def window(self, window: Window, whole: Medium) -> Medium:
        """The part under a window of the user's grid.

        Its references are those of `whole`, the gather's own part.
        """

        def span(fine: slice, factor: float, axis: Axis) -> slice:
            if factor == 1:
                return fine
            return slice(
                int(fine.start / factor), min(math.ceil((fine.stop - 1) / factor) + 1 + 2 * _MARGIN, axis.n)
            )

        grid = self.medium.grid
        part = self.medium.window(
            Window(span(window.y, self.by.y, grid.y), span(window.x, self.by.x, grid.x))
        )
        levels = np.minimum(np.arange(grid.z.n * self.by.z), whole.grid.z.n - 1).reshape(-1, self.by.z)
        return part.with_summary_of(whole, levels)


class Stage(NamedTuple):
    """Levels of the user's grid that are visited on one rung, within `reach` of a shot's stations."""

    by: Coarsening
    levels: range
    reach: float


@functools.cache
def _interpolation_weights(distances: tuple[int, ...], stride: int) -> Array:
    """The least-squares weights for images whose wavenumbers fill 70% of what `stride` carries."""
    places = 0.7 * np.array(distances) / stride
    return np.linalg.solve(np.sinc(places[:, None] - places) + 1e-4 * np.eye(len(places)), np.sinc(places))


@dataclass(frozen=True)
class Route:
    stages: tuple[Stage, ...]

    @functools.cached_property
    def visited(self) -> Array:
        return np.concatenate([stage.levels for stage in self.stages])

    def spreading(self, bottom: int, stride: int) -> Banded:
        """Row iz has the shares of the image at level iz for the levels from `firsts[iz]` on, above `bottom`.

        `stride` is the longest of any route, so that all their tables have one shape.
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


def last_levels(routes: list[Route]) -> dict[Coarsening, int]:
    """For each grid that is used, the deepest level to which a wavefield steps on it."""
    found: dict[Coarsening, int] = {}
    for stage in (stage for route in routes for stage in route.stages):
        found[stage.by] = max(found.get(stage.by, 0), stage.levels[-1] + stage.by.z)
    return found


def shares(routes: list[Route], bottom: int) -> dict[Route, Banded]:
    stride = max(stage.by.z for route in routes for stage in route.stages)
    return {route: route.spreading(bottom, stride) for route in dict.fromkeys(routes)}


class Limits(NamedTuple):
    """What a job allows.

    `stations` is the level below which there are none, and `bottom` the first not imaged.
    """

    kind: str
    stations: int
    bottom: int
    aperture: float
    opens: bool
    lateral: bool
    stride: int


def _ladder(grid: Grid, limits: Limits, shortest: float) -> tuple[Array, list[Coarsening]]:
    """The shortest wavelength that each rung carries, and the rungs, from the user's grid on.

    One rung just carries the job's `shortest` wave, since the highest frequencies cost the most.
    """
    lateral, vertical = _LATERAL_SAMPLES[limits.kind], _DEPTH_STEPS[limits.kind]
    finest = min(abs(axis.d) for axis in (grid.y, grid.x) if axis.n > 1 or axis is grid.x)
    wavelengths, rungs = [0.0], [FINEST]
    longest = lateral * finest * _LADDER ** (4.5 if grid.is_3d else 5.5)
    steps = np.arange(-4.0, 16.0)
    candidates = 0.999 * min(shortest, longest / _LADDER) * _LADDER**steps
    for wavelength in candidates[candidates < longest]:
        factors = [
            wavelength / lateral / abs(axis.d) if limits.lateral and axis.n > 16 else 1.0
            for axis in (grid.y, grid.x)
        ]
        stride = 2 ** int(np.log2(np.clip(wavelength / vertical / grid.z.d, 1, limits.stride)))
        rung = Coarsening(stride, *(round(float(factor), 3) if factor > 1.15 else 1.0 for factor in factors))
        if rung != rungs[-1]:
            wavelengths.append(wavelength)
            rungs.append(rung)
    return np.array(wavelengths), rungs


def _resolved_slowness(medium: Medium, wall: float) -> Array:
    """For each layer, the slowness whose waves its grid must carry: the largest, and more at a sharp wall."""
    jumps = np.zeros(medium.grid.z.n)
    for part in streams.chunks(medium.grid.z.n, medium.slowness[0].size):
        logarithms = np.log(medium.slowness[part])
        if medium.is_vti:
            logarithms -= np.log1p(2 * medium.rock.epsilon[part]) / 2
        for axis in (Y, X):
            jumps[part] = np.maximum(
                jumps[part], abs(np.diff(logarithms, axis=axis)).max(axis=(Y, X), initial=0)
            )
    return medium.slowest / medium.oblique_speeds[0] * (1 + wall * np.clip(jumps - _SMOOTH, 0, 0.5))


def plan_routes(medium: Medium, omegas: Array, powers: Array, limits: Limits) -> list[Route]:
    """One for each block, whose frequencies go up to `omegas`.

    The less their `powers`, from 1 to 0, the fewer samples their waves get.
    """
    slowest = _resolved_slowness(medium, _WALL[limits.kind])
    slowest_below = np.maximum.accumulate(slowest[: limits.bottom][::-1])[::-1]
    shares = np.interp(powers, (0, _FULL_POWER), (_FEWEST_SAMPLES / _LATERAL_SAMPLES[limits.kind], 1))
    wavelengths = 2 * np.pi / np.outer(omegas * shares, slowest_below)
    ladder = _ladder(medium.grid, limits, float(wavelengths.min()))
    return [_route(medium.grid, own, ladder, limits) for own in wavelengths]


def _route(grid: Grid, shortest: Array, ladder: tuple[Array, list[Coarsening]], limits: Limits) -> Route:
    """For the `shortest` wavelength at and below each level. A rung is never left for a finer one."""
    levels, (wavelengths, rungs) = np.arange(limits.bottom), ladder
    depths = (levels - limits.stations) * grid.z.d
    carried = np.minimum(shortest, _LATERAL_SAMPLES[limits.kind] * depths / _NEAR_FIELD)
    allowed = np.searchsorted(wavelengths, carried, side="right").clip(1) - 1
    reach = np.full(len(levels), limits.aperture)
    for share in (0.5, 0.25) if limits.opens else ():
        reach[_OPENING * depths <= share * limits.aperture] = share * limits.aperture

    stages, start = [], 0
    while start < limits.bottom:
        rung = int(allowed[start])
        while start % rungs[rung].z:
            rung -= 1
        # Stages end on levels that every stride visits, after whole pairs of steps, as alternating splitting
        # needs.
        unit = 2 * rungs[allowed[-1]].z
        end = ceil_div(start + _SHORTEST_STAGE, unit) * unit
        while end < limits.bottom and (allowed[end], reach[min(end + unit, limits.bottom) - 1]) == (
            rung,
            reach[end - 1],
        ):
            end += unit
        if end + _SHORTEST_STAGE > limits.bottom:
            end = limits.bottom + rungs[rung].z - 1
        stages.append(
            Stage(rungs[rung], range(start, end, rungs[rung].z), float(reach[min(end, limits.bottom) - 1]))
        )
        start = end
    return Route(tuple(stages))


def direct_route(limits: Limits) -> Route:
    return Route((Stage(FINEST, range(limits.bottom), limits.aperture),))
