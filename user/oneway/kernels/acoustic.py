"""One time step of the acoustic wave equation: second order in time, eighth in space, lanes along depth."""

from __future__ import annotations

from oneway.kernels import LANES
from oneway.kernels.lanes import Indices, Lanes, Reals, inline, load, store


@inline
def _second_difference(centre: Reals, stride: int, weights: Reals) -> Lanes:
    """Without the centre's own term."""
    near = (load(centre + stride) + load(centre + -stride)) * weights[0]
    near += (load(centre + 2 * stride) + load(centre + -2 * stride)) * weights[1]
    far = (load(centre + 3 * stride) + load(centre + -3 * stride)) * weights[2]
    return near + far + (load(centre + 4 * stride) + load(centre + -4 * stride)) * weights[3]


def advance(
    older: Reals,
    now: Reals,
    courant: Reals,
    columns: int,
    n: int,
    x_stride: int,
    y_stride: int,
    weights: Reals,
    z_keep: Reals,
    x_keep: Reals,
    y_keep: Reals,
) -> None:
    """Overwrite `older` with the next time, in a slab of `columns` columns of n points. `courant` is (v dt)².

    `weights` are the centre's, and then four each for z, x and y. With k the product of the `keep` factors,
    next = k (2 now + courant Laplacian(now) - k older): the wave equation with a decay of k per step.
    """
    for column in range(columns):
        across = x_keep[column] * y_keep[0]
        for block in range(n // LANES):
            at = column * x_stride + block * LANES
            here = load(now + at)
            laplacian = here * weights[0] + _second_difference(now + at, 1, weights + 1)
            laplacian += _second_difference(now + at, x_stride, weights + 5)
            if y_stride:
                laplacian += _second_difference(now + at, y_stride, weights + 9)
            keep = load(z_keep + block * LANES) * across
            store(older + at, keep * (here + here + load(courant + at) * laplacian - keep * load(older + at)))


def advance_vti(
    older: Reals,
    now: Reals,
    courant: Reals,
    stretch: Reals,
    coupling: Reals,
    other: int,
    columns: int,
    n: int,
    x_stride: int,
    y_stride: int,
    weights: Reals,
    z_keep: Reals,
    x_keep: Reals,
    y_keep: Reals,
) -> None:
    """`advance` for the vertical stress, and for the horizontal one, which lies `other` points further on."""
    for column in range(columns):
        across = x_keep[column] * y_keep[0]
        for block in range(n // LANES):
            at = column * x_stride + block * LANES
            beside = at + other
            vertical, horizontal = load(now + at), load(now + beside)
            down = vertical * weights[13] + _second_difference(now + at, 1, weights + 1)
            along = horizontal * weights[14] + _second_difference(now + beside, x_stride, weights + 5)
            if y_stride:
                along += _second_difference(now + beside, y_stride, weights + 9)
            keep, speed, shared = (
                load(z_keep + block * LANES) * across,
                load(courant + at),
                load(coupling + at),
            )
            push = speed * (shared * along + down)
            store(older + at, keep * (vertical + vertical + push - keep * load(older + at)))
            push = speed * (load(stretch + at) * along + shared * down)
            store(older + beside, keep * (horizontal + horizontal + push - keep * load(older + beside)))


def emit(field: Reals, count: int, points: Indices, weights: Reals, signal: Indices, samples: Reals) -> None:
    for j in range(count):
        field[points[j]] += weights[j] * samples[signal[j]]


def listen(
    field: Reals, count: int, points: Indices, weights: Reals, signal: Indices, samples: Reals
) -> None:
    for j in range(count):
        samples[signal[j]] += weights[j] * field[points[j]]
