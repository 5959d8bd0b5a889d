"""Subsurface-offset gathers, and their transpose."""

from __future__ import annotations

from oneway.kernels.lanes import Field, Reals, lane_sum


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
