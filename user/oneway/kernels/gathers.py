"""Subsurface-offset gathers, and their transpose."""

from __future__ import annotations

from oneway.kernels import LANES
from oneway.kernels.lanes import (
    Field,
    Indices,
    Lanes,
    Reals,
    broadcast,
    inline,
    interleave_high,
    interleave_low,
    lane_sum,
    load,
    pair,
    prefetch_reals,
    store,
)
from oneway.kernels.regridding import weighted_taps


def correlate_lags(
    image: Reals,
    lag_pitch: int,
    field: Field,
    source: Field,
    pitch: int,
    row: int,
    rows: int,
    first: int,
    step: int,
    count: int,
    n: int,
    lags: int,
    across: int,
    taper: Reals,
) -> None:
    """At `count` places of one row, for each lag h: field(x + h) times source(x - h).

    `across` lags along y on each side are summed with the weights `taper`. No lag leaves the `rows` by n
    points.
    """
    reach = min(across, row, rows - 1 - row)
    for place in range(count):
        x = first + place * step
        most, recorded, partner = (
            min(lags, x, n - 1 - x),
            field + (row * pitch + x),
            source + (row * pitch + x),
        )
        for h in range(-most, most + 1):
            total = (recorded[h] * partner[-h]).real
            for k in range(1, reach + 1):
                ahead, behind = h + k * pitch, h - k * pitch
                total += (
                    recorded[ahead] * partner[-ahead] + recorded[behind] * partner[-behind]
                ).real * taper[k]
            image[(lags + h) * lag_pitch + place] = lane_sum(total)


def correlate_lags_transposed(
    image: Reals,
    lag_pitch: int,
    field: Field,
    source: Field,
    pitch: int,
    row: int,
    rows: int,
    first: int,
    step: int,
    count: int,
    n: int,
    lags: int,
    across: int,
    taper: Reals,
) -> None:
    reach = min(across, row, rows - 1 - row)
    for place in range(count):
        x = first + place * step
        most, recorded, partner = (
            min(lags, x, n - 1 - x),
            field + (row * pitch + x),
            source + (row * pitch + x),
        )
        for h in range(-most, most + 1):
            value = image[(lags + h) * lag_pitch + place]
            for k in range(-reach, reach + 1):
                recorded[h + k * pitch] += partner[-h - k * pitch] * (value * taper[abs(k)])


@inline
def _interleave_four(a: Lanes, b: Lanes, c: Lanes, d: Lanes, out: Reals, pitch: int) -> None:
    """The lanes of four vectors in turn, as four vectors. Done twice, that transposes 16 of them."""
    low, high = interleave_low(a, c), interleave_high(a, c)
    other_low, other_high = interleave_low(b, d), interleave_high(b, d)
    store(out, interleave_low(low, other_low))
    store(out + pitch, interleave_high(low, other_low))
    store(out + 2 * pitch, interleave_low(high, other_high))
    store(out + 3 * pitch, interleave_high(high, other_high))


def by_frequency(out: Reals, pitch: int, field: Field, n: int, sign: float, scratch: Reals) -> None:
    """Rewrite n points as 32 rows along x: each frequency's real part, then `sign` times its imaginary."""
    zero = pair(0.0, 0.0)
    for block in range((n + LANES - 1) // LANES):
        start = block * LANES
        for j in range(4):
            i, real, imag = start + j, scratch + 4 * j * LANES, scratch + (4 * j + LANES) * LANES
            a, b = field[i] if i < n else zero, field[i + 4] if i + 4 < n else zero
            c, d = field[i + 8] if i + 8 < n else zero, field[i + 12] if i + 12 < n else zero
            _interleave_four(a.real, b.real, c.real, d.real, real, LANES)
            _interleave_four(a.imag * sign, b.imag * sign, c.imag * sign, d.imag * sign, imag, LANES)
        for part in range(2):
            for j in range(4):
                at, rows = (
                    scratch + (part * LANES + j) * LANES,
                    out + ((part * LANES + 4 * j) * pitch + start),
                )
                a, b, c, d = load(at), load(at + 4 * LANES), load(at + 8 * LANES), load(at + 12 * LANES)
                _interleave_four(a, b, c, d, rows, pitch)


Four = tuple[Lanes, Lanes, Lanes, Lanes]


@inline
def _add_products(sums: Four, values: Four, factor: Lanes) -> Four:
    a, b, c, d = values
    return sums[0] + a * factor, sums[1] + b * factor, sums[2] + c * factor, sums[3] + d * factor


@inline
def _store_four(at: Reals, sums: Four) -> None:
    store(at, sums[0])
    store(at + LANES, sums[1])
    store(at + 2 * LANES, sums[2])
    store(at + 3 * LANES, sums[3])


@inline
def _add_sixteen(image: Reals, lag_pitch: int, count: int, sums: Reals, weight: float) -> None:
    for lag in range(count):
        at = image + (lag * lag_pitch + lag % 4 - lag // 4 * 4)
        store(at, load(at) + load(sums + lag * LANES) * weight)
        prefetch_reals(at + 3 * LANES)


def correlate_every_trace(
    image: Reals,
    level_pitch: int,
    lag_pitch: int,
    firsts: Indices,
    weights: Reals,
    taps: int,
    field: Reals,
    source: Reals,
    pitch: int,
    count: int,
    lags: int,
    sums: Reals,
) -> None:
    """`correlate_lags` as a small matrix product, for wavefields that are written `by_frequency`.

    Here lanes are points, so nothing is summed across them. The field at x + h + 2i and the source at
    x - h - 8j give the lag h + i + 4j at x + i - 4j. So eight loads serve sixteen lags.

    The gathers are added at once to `taps` levels of the image from `firsts[0]` on, with their `weights`.
    Each row of the image needs two spare vectors on either side.
    """
    top, bottom = weighted_taps(weights, taps)
    zero = broadcast(0.0)
    for block in range(-1, (count + 12) // LANES + 1):
        x = block * LANES
        for group in range(2 * lags // 16 + 1):
            h = 16 * group - lags
            first = second = third = fourth = (zero, zero, zero, zero)
            for row in range(2 * LANES):
                recorded, partner = field + (row * pitch + x + h), source + (row * pitch + x - h)
                values = load(recorded), load(recorded + 2), load(recorded + 4), load(recorded + 6)
                first = _add_products(first, values, load(partner))
                second = _add_products(second, values, load(partner + -8))
                third = _add_products(third, values, load(partner + -16))
                fourth = _add_products(fourth, values, load(partner + -24))
            _store_four(sums, first)
            _store_four(sums + 4 * LANES, second)
            _store_four(sums + 8 * LANES, third)
            _store_four(sums + 12 * LANES, fourth)
            for tap in range(top, bottom):
                if weights[tap] != 0:
                    out = image + ((firsts[0] + tap) * level_pitch + 16 * group * lag_pitch + x)
                    _add_sixteen(out, lag_pitch, min(lags + 1 - h, 16), sums, weights[tap])


def correlate_every_trace_transposed(
    image: Reals,
    lag_pitch: int,
    field: Field,
    source: Field,
    first: int,
    count: int,
    n: int,
    lags: int,
) -> None:
    """Each point of the field gathers its lags."""
    for point in range(max(first - lags, 0), min(first + count + lags, n)):
        # The gather lies at point - h, and the source at point - 2h.
        least = max(-lags, point - (first + count - 1), (point - n) // 2 + 1)
        most, even, odd = min(lags, point - first, point // 2), field[point], pair(0.0, 0.0)
        values, step = image + (lags * lag_pitch + point - first), lag_pitch - 1
        for half in range((most - least + 1) // 2):
            h = least + 2 * half
            even += source[point - 2 * h] * values[h * step]
            odd += source[point - 2 * h - 2] * values[(h + 1) * step]
        if most >= least and (most - least) % 2 == 0:
            even += source[point - 2 * most] * values[most * step]
        field[point] = even + odd
