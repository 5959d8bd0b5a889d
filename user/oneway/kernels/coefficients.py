"""What the tridiagonal Padé term needs at each point of a line, for all frequencies alike.

Here lanes are points. Each vector of points gets `ROWS` vectors of output, one after the other: the real and
imaginary parts of g, of g² and of B (v/dx)², and the stencil's centre.
"""

from __future__ import annotations

import numpy as np

from oneway.kernels import LANES
from oneway.kernels.lanes import (
    Complexes,
    ComplexLanes,
    Indices,
    Lanes,
    Reals,
    inline,
    load,
    pair,
    sqrt,
    store,
)

ROWS = 7
_ONE, _TINY = np.float32(1), np.float32(1e-6)


@inline
def _store_parts(at: Reals, value: ComplexLanes) -> None:
    store(at, value.real)
    store(at + LANES, value.imag)


@inline
def _finish(
    out: Reals, pitch: int, scratch: Reals, n: int, table: Complexes, spacing: float, divergence: float
) -> None:
    """From three rows of `scratch`: each point's entry of the table, (v / dx)², and sqrt((1 - p) v) / dx.

    In VTI the second may be negative, which must not turn the sign of the damping.
    """
    entries, squares, roots = scratch + 2 * pitch, scratch + 3 * pitch, scratch + (4 * pitch + LANES)
    blocks = (n + LANES - 1) // LANES
    for block in range(blocks):
        for lane in range(LANES):
            entry, own = table + 2 * int(entries[block * LANES + lane]), out + (block * ROWS * LANES + lane)
            own[0], own[LANES] = entry[0].real, entry[0].imag
            own[4 * LANES], own[5 * LANES] = entry[1].real, entry[1].imag
    roots[-1], roots[blocks * LANES] = roots[0], roots[n - 1]
    for block in range(blocks):
        i, own = block * LANES, out + block * ROWS * LANES
        root, square = load(roots + i), load(squares + i)
        size = max(square, 0.0 - square)
        bend = load(roots + (i - 1)) + load(roots + (i + 1)) - 2.0 * root
        floor = sqrt(sqrt(size) * (_TINY / spacing)) + 1e-20
        store(own + 6 * LANES, 2.0 + divergence * bend / (root + floor))
        g = pair(load(own), load(own + LANES)) * root
        _store_parts(own, g)
        _store_parts(own + 2 * LANES, g * g)
        _store_parts(own + 4 * LANES, pair(load(own + 4 * LANES) * square, load(own + 5 * LANES) * size))


def isotropic(
    out: Reals,
    pitch: int,
    scratch: Reals,
    slowness: Reals,
    reference: Reals,
    reference_varies: int,
    points: Indices,
    origin: int,
    n: int,
    table: Complexes,
    intervals: int,
    side: float,
    spacing: float,
    divergence: float,
) -> None:
    """Fill `out` for n points. `scratch` has five rows, `pitch` apart.

    v is the faster of the medium and the reference, and p <= 1 their ratio; `table` holds sqrt(A) and B
    over p. Only points faster (side = 1) or slower (side = -1) than the reference are corrected.
    `points` repeats its last entry for a vector's length.

    A centre of 2 makes g D g scatter even a vertical wave off a salt wall. (g[i-1] + g[i+1]) / g[i] makes
    it the divergence d/dx g² d/dx, which does not. Images are best `divergence` of the way between them.
    """
    media, backgrounds, entries, squares = scratch, scratch + pitch, scratch + 2 * pitch, scratch + 3 * pitch
    roots = scratch + (4 * pitch + LANES)
    blocks = (n + LANES - 1) // LANES
    for i in range(blocks * LANES):
        at = origin + points[i]
        media[i], backgrounds[i] = slowness[at], reference[at * reference_varies]
    for block in range(blocks):
        i = block * LANES
        medium, background = load(media + i), load(backgrounds + i)
        low, high = min(medium, background), max(medium, background)
        inverse = 1.0 / (low * high)
        store(roots + i, sqrt(max((background - medium) * side, 0.0) * inverse) * (_ONE / spacing))
        store(entries + i, low * low * inverse * np.float32(intervals) + 0.5)
        speed = high * inverse * (_ONE / spacing)
        store(squares + i, speed * speed)
    _finish(out, pitch, scratch, n, table, spacing, divergence)


@inline
def _lead_over_square(square: Lanes, slowness: Lanes, epsilon: Lanes, delta: Lanes) -> Lanes:
    """For waves that propagate, in a form in which nothing cancels."""
    bend = (1.0 + 2.0 * delta) / (slowness * slowness - 2.0 * (epsilon - delta) * square)
    return slowness * bend / (1.0 + sqrt(1.0 - bend * square))


def anisotropic(
    out: Reals,
    pitch: int,
    scratch: Reals,
    rocks: Reals,
    slowness: Reals,
    epsilon: Reals,
    delta: Reals,
    reference: Reals,
    reference_epsilon: Reals,
    reference_delta: Reals,
    reference_varies: int,
    points: Indices,
    origin: int,
    n: int,
    table: Complexes,
    intervals: int,
    side: float,
    spacing: float,
    divergence: float,
    fit: Reals,
) -> None:
    """`isotropic` for VTI, with `design.vti.fitted_term` in place of (1 - p) v and v².

    p is the ratio of the horizontal velocities. `fit` has the two squared sines, and the limits of their
    errors' ratio. `rocks` is six more rows of scratch.
    """
    entries, squares, roots = scratch + 2 * pitch, scratch + 3 * pitch, scratch + (4 * pitch + LANES)
    blocks = (n + LANES - 1) // LANES
    own, other = (rocks, rocks + 3 * pitch) if side > 0 else (rocks + 3 * pitch, rocks)
    for i in range(blocks * LANES):
        at = origin + points[i]
        own[i], own[pitch + i], own[2 * pitch + i] = slowness[at], epsilon[at], delta[at]
        at *= reference_varies
        other[i], other[pitch + i], other[2 * pitch + i] = (
            reference[at],
            reference_epsilon[at],
            reference_delta[at],
        )
    for block in range(blocks):
        i = block * LANES
        fast = load(rocks + i), load(rocks + (pitch + i)), load(rocks + (2 * pitch + i))
        slow = load(rocks + (3 * pitch + i)), load(rocks + (4 * pitch + i)), load(rocks + (5 * pitch + i))
        slow_square = (1.0 + 2.0 * slow[1]) / (slow[0] * slow[0])
        inverse = 1.0 / max((1.0 + 2.0 * fast[1]) / (fast[0] * fast[0]), slow_square)
        near, far = inverse * fit[0], inverse * fit[1]
        low = max(
            _lead_over_square(near, fast[0], fast[1], fast[2])
            - _lead_over_square(near, slow[0], slow[1], slow[2]),
            0.0,
        )
        high = max(
            _lead_over_square(far, fast[0], fast[1], fast[2])
            - _lead_over_square(far, slow[0], slow[1], slow[2]),
            0.0,
        )
        ratio = min(max(low / (high + 1e-30), fit[2]), fit[3])
        pole = (1.0 - ratio) / (far - ratio * near)
        store(
            roots + i, sqrt(0.5 * (low * (1.0 - pole * near) + high * (1.0 - pole * far))) * (_ONE / spacing)
        )
        store(entries + i, sqrt(slow_square * inverse) * np.float32(intervals) + 0.5)
        store(squares + i, pole * (_ONE / (spacing * spacing)))
    _finish(out, pitch, scratch, n, table, spacing, divergence)
