"""The VTI relation on lanes, and what the methods need of it at each point. `design.vti` has the equations.

A rock is (slowness, epsilon, delta).
"""

from __future__ import annotations

import numpy as np

from oneway.kernels.elementary import power
from oneway.kernels.lanes import ComplexLanes, Indices, Lanes, Reals, inline, pair, sqrt

_ONE, _TWO, _HALF = np.float32(1), np.float32(2), np.float32(0.5)
_SAME = np.float32(1e-5)  # Leads that differ by less than this share are equal.


@inline
def cosine_squared(sine_squared: Lanes, epsilon: Lanes, delta: Lanes) -> Lanes:
    stretch = _ONE + _TWO * epsilon
    return (_ONE - sine_squared * stretch) / (
        _ONE - min(sine_squared, _ONE / stretch) * (_TWO * (epsilon - delta))
    )


@inline
def complex_cosine_squared(sine_squared: ComplexLanes, epsilon: float, delta: float) -> ComplexLanes:
    stretch = _ONE + _TWO * epsilon
    held = sine_squared * (1.0 / max(sqrt(power(sine_squared)) * stretch, 1.0))
    return (1.0 - sine_squared * stretch) / (1.0 - held * (_TWO * (epsilon - delta)))


@inline
def upper_half(z: ComplexLanes) -> ComplexLanes:
    """So that its root damps."""
    return pair(z.real, max(z.imag, 0.0 - z.imag))


@inline
def _lead(square: float, slowness: float, epsilon: float, delta: float) -> float:
    found = cosine_squared(square / (slowness * slowness), epsilon, delta)
    root = np.sqrt(abs(found))
    return slowness * (_ONE - root if found > 0 else _ONE + root)


@inline
def _weighted(size: float, shapes: Reals, intervals: int, ratio: float) -> float:
    return abs(size) * shapes[int(min(ratio, 1.0) * intervals + 0.5)]


@inline
def _horizontal(rock: Reals) -> float:
    return np.sqrt(_ONE + _TWO * rock[1]) / rock[0]


def bracket(
    slower: Reals,
    faster: Reals,
    weight: Reals,
    rocks: Reals,
    plane: int,
    slowness: Reals,
    epsilon: Reals,
    delta: Reals,
    n: int,
    references: Reals,
    count: int,
    near_sine: float,
    far_sine: float,
    strict: int,
    slower_shapes: Reals,
    faster_shapes: Reals,
    intervals: int,
) -> None:
    """The numbers of each point's nearest slower and faster references, and the weight of the faster.

    References are compared by their leads at two of the point's own squared sines. The nearer sine tells
    slower from faster, or with `strict` both do. `rocks` gets the two references, as six planes.
    """
    for i in range(n):
        if i and slowness[i] == slowness[i - 1] and epsilon[i] == epsilon[i - 1] and delta[i] == delta[i - 1]:
            slower[i], faster[i], weight[i] = slower[i - 1], faster[i - 1], weight[i - 1]
        else:
            speed = np.sqrt(_ONE + _TWO * epsilon[i]) / slowness[i]
            near, far = near_sine / (speed * speed), far_sine / (speed * speed)
            own_near = _lead(near, slowness[i], epsilon[i], delta[i])
            own_far = _lead(far, slowness[i], epsilon[i], delta[i])
            low = high = nearest = -1
            low_distance = high_distance = distance = np.float32(1e30)
            low_error = high_error = np.float32(0)
            for index in range(count):
                rock = references + 3 * index
                at_near = _lead(near, rock[0], rock[1], rock[2]) / own_near - _ONE
                at_far = _lead(far, rock[0], rock[1], rock[2]) / own_far - _ONE
                apart, error = abs(at_near) + abs(at_far), at_far if strict else at_near
                if apart < distance:
                    nearest, distance = index, apart
                if max(at_near, error) < _SAME and apart < low_distance:
                    low, low_distance, low_error = index, apart, error
                if min(at_near, error) > -_SAME and apart < high_distance:
                    high, high_distance, high_error = index, apart, error
            if low < 0 or high < 0:
                weight[i] = high >= 0
                low = high = max(low, high) if max(low, high) >= 0 else nearest
            else:
                below = _weighted(
                    low_error, slower_shapes, intervals, _horizontal(references + 3 * low) / speed
                )
                above = _weighted(
                    high_error, faster_shapes, intervals, speed / _horizontal(references + 3 * high)
                )
                weight[i] = below / (below + above + np.float32(1e-30))
            slower[i], faster[i] = low, high
        for part in range(3):
            rocks[part * plane + i] = references[3 * int(slower[i]) + part]
            rocks[(3 + part) * plane + i] = references[3 * int(faster[i]) + part]


def ellipse(
    new_epsilon: Reals,
    new_delta: Reals,
    squeeze: Reals,
    slowness: Reals,
    epsilon: Reals,
    delta: Reals,
    n: int,
    reference_speed: Reals,
    onset: float,
    whole: float,
) -> None:
    """The widest ellipse within each point's wavefront, and in `squeeze` v over its width.

    With a horizontal `reference_speed`, the rock goes only a part of the way to that ellipse: none where the
    squared ratio of its own speed to that one is `onset`, and all from `whole` on.
    """
    for i in range(n):
        both = min(epsilon[i], delta[i])
        squeeze[i] = _ONE / np.sqrt(_ONE + _TWO * both)
        new_epsilon[i] = new_delta[i] = both
        ratio = slowness[i] * reference_speed[0]
        if _ONE + _TWO * epsilon[i] < whole * ratio * ratio:
            part = max(((_ONE + _TWO * epsilon[i]) / (ratio * ratio) - onset) / (whole - onset), 0.0)
            new_epsilon[i] = epsilon[i] + part * (both - epsilon[i])
            new_delta[i] = delta[i] + part * (both - delta[i])


def locate(
    out: Reals,
    slowness: Reals,
    epsilon: Reals,
    delta: Reals,
    n: int,
    firsts: Reals,
    densities: Reals,
    sizes: Indices,
    nodes: Indices,
) -> None:
    """Each point's node, from its cell on a grid over horizontal slowness, epsilon and delta."""
    for i in range(n):
        cell, rock = 0, (slowness[i] / np.sqrt(_ONE + _TWO * epsilon[i]), epsilon[i], delta[i])
        for axis in range(3):
            place = int((rock[axis] - firsts[axis]) * densities[axis] + _HALF)
            cell = cell * sizes[axis] + min(max(place, 0), sizes[axis] - 1)
        out[i] = nodes[cell]
