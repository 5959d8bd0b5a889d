"""Downgoing rays on a 2-D line, and the specular gathers that they time. `tomography/rays` derives them.

Lengths are in levels of the working grid, whose columns are `ASPECT` levels apart. Times are in radians of
the main frequency. A *fan* holds the x, the time and the lateral slowness of each ray at each level; a ray
that has not started, or has turned, has a negative time. An *arrival* holds what a station's first ray has at
one point.
"""

from __future__ import annotations

import numpy as np

from oneway.kernels import (
    ARRIVAL,
    ASPECT,
    FIRST_STATION,
    FIRST_TRACE,
    LAST_STATION,
    LAST_TRACE,
    OFFSET_CLASSES,
)
from oneway.kernels.lanes import Complexes, Indices, Reals, inline

_TIME, _PX, _PZ, _CURVATURE, _SINE, _COSINE, _RAY = range(ARRIVAL)
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)
_TURNING = np.float32(0.98)  # The sine from which a ray no longer goes down.
_BEAM = np.float32(2.1)  # A trace counts until it is this much later than its specular reflection.
_WIDEST, _FADING = np.float32(0.25), np.float32(0.15)  # Squared cosines of the angle of reflection.


@inline
def _between(row: Reals, n: int, x: float) -> float:
    at = min(max(x * np.float32(1 / ASPECT), _ZERO), np.float32(n - 1))
    left = min(int(at), n - 2)
    return row[left] + (at - np.float32(left)) * (row[left + 1] - row[left])


@inline
def _vertical_slowness(slowness: float, lateral: float) -> float:
    square = slowness * slowness
    return np.sqrt(np.maximum(square - lateral * lateral, np.float32(0.02) * square))


def shoot(
    fan: Reals, station: Reals, slowness: Reals, slopes: Reals, sines: Reals, nz: int, nx: int, count: int
) -> None:
    """Trace `count` rays from the station (z, x), by the midpoint rule. `slopes` are d slowness / dx."""
    first = min(int(station[0]) + 1, nz)
    for at in range(first * count):
        fan[3 * at + 1] = -1
    for level in range(first, nz):
        row, bends = slowness + (level - 1) * nx, slopes + (level - 1) * nx
        height = min(np.float32(level) - station[0], _ONE)
        for ray in range(count):
            here = fan + 3 * (level * count + ray)
            if level == first:
                x, time, p = station[1], _ZERO, _between(row, nx, station[1]) * sines[ray]
            else:
                x, time, p = here[-3 * count], here[1 - 3 * count], here[2 - 3 * count]
            here[1] = -1
            if time < 0:
                continue
            half = _HALF * height / _vertical_slowness(_between(row, nx, x), p)
            middle, bend = _between(row, nx, x + half * p), _between(bends, nx, x + half * p)
            bent = p + half * middle * bend
            if abs(bent) < _TURNING * middle:
                step = height / _vertical_slowness(middle, bent)
                here[0], here[1], here[2] = (
                    x + step * bent,
                    time + step * middle * middle,
                    p + step * middle * bend,
                )


@inline
def _arrive(
    arrival: Reals, rays: Reals, ray: int, x: float, slowness: float, distance: float, sines: Reals
) -> None:
    """Keep the arrival at x, between this ray and the next, if it is the first. `distance` is squared."""
    left = rays + 3 * ray
    width, change = left[3] - left[0], left[5] - left[2]
    share = (x - left[0]) / width
    time = left[1] + share * (left[4] - left[1] - _HALF * (_ONE - share) * width * change)
    if arrival[_TIME] == 0 or time < arrival[_TIME]:
        lateral, sine = left[2] + share * change, sines[ray] + share * (sines[ray + 1] - sines[ray])
        arrival[_TIME], arrival[_PX], arrival[_PZ] = time, lateral, _vertical_slowness(slowness, lateral)
        arrival[_CURVATURE], arrival[_RAY] = time / distance, np.float32(ray) + share
        arrival[_SINE], arrival[_COSINE] = sine, np.sqrt(_ONE - sine * sine)


@inline
def _is_tube(rays: Reals, ray: int) -> bool:
    left = rays + 3 * ray
    return left[1] >= 0 and left[4] >= 0 and left[3] > left[0]


@inline
def _specular(source: Reals, receiver: Reals, dip: float) -> tuple[np.float32, np.float32]:
    """A trace's weight at a point, and the time of its reflection off the plane of this dip through it."""
    px, pz = source[_PX] + receiver[_PX], source[_PZ] + receiver[_PZ]
    along = px + dip * pz
    curvature = np.float32(2) * (source[_CURVATURE] + receiver[_CURVATURE]) * (_ONE + dip * dip)
    if along * along >= _BEAM * curvature or source[_TIME] * receiver[_TIME] == 0:
        return _ZERO, _ZERO
    cosine = (px * px + pz * pz) / (np.float32(4) * (source[_PX] * source[_PX] + source[_PZ] * source[_PZ]))
    late = along * along / (curvature * cosine)
    fade = max(_ONE - late * (_ONE / _BEAM), _ZERO)
    weight = min(max(cosine - _WIDEST, _ZERO) * (_ONE / _FADING), _ONE) * fade * fade * fade
    return weight, source[_TIME] + receiver[_TIME] - late


def arrivals_of_level(
    table: Reals,
    level: int,
    fans: Reals,
    stations: Reals,
    spans: Indices,
    reaches: Indices,
    slowness: Reals,
    sines: Reals,
    station_count: int,
    count: int,
    nz: int,
    nx: int,
    widest: int,
    pitch: int,
    stride: int,
) -> None:
    """Fill each station's row of `pitch` arrivals, from `widest` columns before its first midpoint on.

    `spans` are each station's first and last midpoint, and `reaches` each level's columns beyond them.
    """
    row = slowness + max(level - 1, 0) * nx
    for number in range(station_count):
        rays, station = fans + 3 * count * (number * nz + level), stations + 2 * number
        first = max(spans[2 * number] - reaches[level], 0)
        last = min(spans[2 * number + 1] + reaches[level], nx - 1)
        arrivals = table + ARRIVAL * (number * pitch + widest - spans[2 * number])
        depth = np.float32(level) - station[0]
        for column in range(first, last + 1):
            arrivals[ARRIVAL * column + _TIME] = arrivals[ARRIVAL * column + _CURVATURE] = 0
        for ray in range(count - 1):
            if _is_tube(rays, ray):
                column = max(int(np.ceil(rays[3 * ray] * np.float32(1 / ASPECT))), first)
                while column <= last and column * ASPECT < rays[3 * ray + 3]:
                    if column % stride == 0:
                        x = np.float32(column * ASPECT)
                        distance = (x - station[1]) * (x - station[1]) + depth * depth
                        _arrive(arrivals + ARRIVAL * column, rays, ray, x, row[column], distance, sines)
                    column += 1


def gather_level(
    gathers: Complexes,
    folds: Reals,
    level: int,
    table: Reals,
    dips: Reals,
    samples: Complexes,
    ends: Indices,
    midpoints: Indices,
    classes: Reals,
    shifts: Reals,
    spans: Indices,
    reaches: Indices,
    trace_count: int,
    length: int,
    rate: float,
    nx: int,
    widest: int,
    pitch: int,
    stride: int,
) -> None:
    """Add each trace that is nearly specular to its two offset classes, at every `stride`-th column.

    `ends` number the stations whose rays serve it, and `shifts` are how much later than theirs it is for a
    ray that leaves downwards and sideways. It has `rate` samples in a radian.
    """
    for trace in range(trace_count):
        one, other, shift = ends[2 * trace], ends[2 * trace + 1], shifts + 4 * trace
        sources = table + ARRIVAL * (one * pitch + widest - spans[2 * one])
        receivers = table + ARRIVAL * (other * pitch + widest - spans[2 * other])
        near, values = int(classes[trace]), samples + trace * length
        far = classes[trace] - np.float32(near)
        first = (max(midpoints[trace] - reaches[level], 0) + stride - 1) // stride
        for place in range(first, min(midpoints[trace] + reaches[level], nx - 1) // stride + 1):
            source, receiver = sources + ARRIVAL * stride * place, receivers + ARRIVAL * stride * place
            weight, time = _specular(source, receiver, dips[stride * place])
            if weight > 0:
                time += shift[0] * source[_COSINE] + shift[1] * source[_SINE]
                sample = rate * (time + shift[2] * receiver[_COSINE] + shift[3] * receiver[_SINE])
                if 0 <= sample < length - 1:
                    before, at = int(sample), OFFSET_CLASSES * place + near
                    value = values[before] + (sample - np.float32(before)) * (
                        values[before + 1] - values[before]
                    )
                    gathers[at] += value * (weight - weight * far)
                    gathers[at + 1] += value * (weight * far)
                    folds[at] += weight - weight * far
                    folds[at + 1] += weight * far


@inline
def _add_ray(
    row: Reals,
    fan: Reals,
    count: int,
    ray: int,
    bottom: int,
    free: Reals,
    nx: int,
    basis_z: Reals,
    first_z: Indices,
    basis_x: Reals,
    first_x: Indices,
    depth: int,
    origin: int,
    width: int,
) -> None:
    """Add a ray's time above the level `bottom` to the spline coefficients (x, z) that change it."""
    for level in range(bottom, 0, -1):
        here = fan + 3 * (level * count + ray)
        if here[1] < 0:
            break
        column = min(max(int(here[0] * np.float32(1 / ASPECT) + _HALF), 0), nx - 1)
        time = (here[1] - max(here[1 - 3 * count], _ZERO)) * free[(level - 1) * nx + column]
        corner = row + (min(max(first_x[column] - origin, 0), width - 4) * depth + first_z[level - 1])
        for a in range(4):
            part = time * basis_x[4 * column + a]
            for b in range(4):
                corner[a * depth + b] += part * basis_z[4 * (level - 1) + b]


def sensitivities(
    delays: Reals,
    steepness: Reals,
    folds: Reals,
    pick: Indices,
    fans: Reals,
    stations: Reals,
    slowness: Reals,
    sines: Reals,
    dips: Reals,
    ends: Indices,
    classes: Reals,
    free: Reals,
    basis_z: Reals,
    first_z: Indices,
    basis_x: Reals,
    first_x: Indices,
    arrivals: Reals,
    uses: Reals,
    row: Reals,
    count: int,
    nz: int,
    nx: int,
    depth: int,
    origin: int,
    width: int,
) -> None:
    """At one pick, sum over each class's traces: the delay for each coefficient, dt/dz, and the weight.

    A pick is its level and column, and the ranges of the traces and of the stations that can reach it. The
    coefficients are `width` columns of `depth` each, from the column `origin` on.
    """
    level, column, size = pick[0], pick[1], width * depth
    x, here = np.float32(column * ASPECT), slowness[max(level - 1, 0) * nx + column]
    for number in range(pick[FIRST_STATION], pick[LAST_STATION]):
        rays, station = fans + 3 * count * (number * nz + level), stations + 2 * number
        arrival = arrivals + ARRIVAL * (number - pick[FIRST_STATION])
        arrival[_TIME] = arrival[_CURVATURE] = 0
        distance = (x - station[1]) ** 2 + (np.float32(level) - station[0]) ** 2
        for ray in range(count - 1):
            if rays[3 * ray] <= x < rays[3 * ray + 3] and _is_tube(rays, ray):
                _arrive(arrival, rays, ray, x, here, distance, sines)
    for at in range(OFFSET_CLASSES * (pick[LAST_STATION] - pick[FIRST_STATION])):
        uses[at] = 0
    for trace in range(pick[FIRST_TRACE], pick[LAST_TRACE]):
        one, other = ends[2 * trace] - pick[FIRST_STATION], ends[2 * trace + 1] - pick[FIRST_STATION]
        source, receiver = arrivals + ARRIVAL * one, arrivals + ARRIVAL * other
        weight, near = _specular(source, receiver, dips[level * nx + column])[0], int(classes[trace])
        far = weight * (classes[trace] - np.float32(near))
        for group, part in ((near, weight - far), (near + 1, far)):
            if part > 0:
                uses[OFFSET_CLASSES * one + group] += part
                uses[OFFSET_CLASSES * other + group] += part
                steepness[group] += part * (source[_PZ] + receiver[_PZ])
                folds[group] += part
    for number in range(pick[LAST_STATION] - pick[FIRST_STATION]):
        is_traced = False
        for group in range(OFFSET_CLASSES):
            use = uses[OFFSET_CLASSES * number + group]
            if use > 0 and not is_traced:
                for at in range(size):
                    row[at] = 0
                fan = fans + 3 * count * nz * (number + pick[FIRST_STATION])
                ray = int(arrivals[ARRIVAL * number + _RAY] + _HALF)
                _add_ray(
                    row,
                    fan,
                    count,
                    ray,
                    level,
                    free,
                    nx,
                    basis_z,
                    first_z,
                    basis_x,
                    first_x,
                    depth,
                    origin,
                    width,
                )
                is_traced = True
            if use > 0:
                for at in range(size):
                    delays[group * size + at] += use * row[at]
