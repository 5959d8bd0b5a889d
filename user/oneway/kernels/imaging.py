"""Imaging conditions, and the transpose of each."""

from __future__ import annotations

import numpy as np

from oneway.kernels.elementary import cis, power
from oneway.kernels.lanes import (
    ComplexLanes,
    Field,
    Reals,
    Vectors,
    broadcast,
    inline,
    lane_sum,
    multiply_add,
    pair,
)


def stack(image: Reals, field: Field, n: int) -> None:
    """The wavefield at time zero: the sum over frequencies."""
    for i in range(n):
        image[i] = lane_sum(field[i].real)


def stack_transposed(image: Reals, field: Field, n: int) -> None:
    for i in range(n):
        field[i] += image[i]


def stack_delayed(image: Reals, field: Field, n: int, delays: Reals, omega: Vectors) -> None:
    """For reflectors that lie between levels (Blacquière 1989, eq. A.5)."""
    for i in range(n):
        image[i] = lane_sum((field[i] * cis(omega[0] * delays[i])).real)


def stack_delayed_transposed(image: Reals, field: Field, n: int, delays: Reals, omega: Vectors) -> None:
    for i in range(n):
        field[i] += cis(omega[0] * delays[i]) * image[i]


def correlate(image: Reals, field: Field, source: Field, n: int) -> None:
    """Zero-lag correlation. `source` is kept conjugated, so a plain product is enough."""
    for i in range(n):
        image[i] = lane_sum((field[i] * source[i]).real)


def correlate_transposed(image: Reals, field: Field, source: Field, n: int) -> None:
    for i in range(n):
        field[i] += source[i] * image[i]


def sensitivity(
    gradient: Reals,
    slowness: Reals,
    field: Field,
    adjoint: Field,
    changed: Field,
    second: Field,
    second_adjoint: Field,
    second_changed: Field,
    both: int,
    n: int,
    omega: Vectors,
    damping: float,
    thickness: float,
    inverse_change: float,
) -> None:
    """Add Re field ((changed - adjoint) / (change slowness) + i omega thickness adjoint).

    With `both`, a second wavefield adds the same.
    """
    lens = pair(-damping * thickness, omega[0] * thickness)
    for i in range(n):
        product, difference = field[i] * adjoint[i], (field[i] * (changed[i] - adjoint[i])).real
        if both:
            product = multiply_add(second[i], second_adjoint[i], product)
            difference += (second[i] * (second_changed[i] - second_adjoint[i])).real
        gradient[i] += lane_sum((lens * product).real + difference * (inverse_change / slowness[i]))


@inline
def _slope(at: Field, apart: int) -> ComplexLanes:
    return (at[apart] - at[-apart]) * (2 / 3) - (at[2 * apart] - at[-2 * apart]) * (1 / 12)


@inline
def _add_slope_transposed(at: Field, apart: int, value: ComplexLanes) -> None:
    at[apart] += value * (2 / 3)
    at[-apart] -= value * (2 / 3)
    at[2 * apart] -= value * (1 / 12)
    at[-2 * apart] += value * (1 / 12)


def sines(
    out: Field,
    field: Field,
    n: int,
    pitch: int,
    slowness: Reals,
    omega: Vectors,
    damping: float,
    along_y: float,
    along_x: float,
) -> None:
    """Multiply each wave by the sine of its angle in one direction: the derivative, over i omega slowness.

    `along_y` and `along_x` are that direction's parts, over the spacings. Rows lie `pitch` apart, and two
    neighbours must exist on either side.
    """
    inverse = 1.0 / pair(-damping, omega[0])
    for i in range(n):
        slope = _slope(field + i, 1) * along_x
        if along_y:
            slope += _slope(field + i, pitch) * along_y
        out[i] = slope * (inverse * (np.float32(1) / slowness[i]))


def sines_transposed(
    out: Field,
    field: Field,
    n: int,
    pitch: int,
    slowness: Reals,
    omega: Vectors,
    damping: float,
    along_y: float,
    along_x: float,
) -> None:
    inverse = 1.0 / pair(-damping, omega[0])
    for i in range(n):
        value = out[i] * (inverse * (np.float32(1) / slowness[i]))
        _add_slope_transposed(field + i, 1, value * along_x)
        if along_y:
            _add_slope_transposed(field + i, pitch, value * along_y)


def illuminate(image: Reals, source: Field, n: int, weights: Vectors) -> None:
    """The source's energy, summed over the frequencies with these weights."""
    for i in range(n):
        image[i] = lane_sum(power(source[i]) * weights[0])


def energy(total: Vectors, source: Field, n: int, row: int) -> None:
    """Sum |source|² over the rows of a plane."""
    running = total[0] if row else broadcast(0.0)
    for i in range(n):
        running += power(source[i])
    total[0] = running


def divide(out: Field, source: Field, n: int, local: float, total: Vectors, share: float) -> None:
    """out = source / (local |source|² + share total)."""
    floor = share * total[0] + 1e-30
    for i in range(n):
        out[i] = source[i] * (1.0 / (local * power(source[i]) + floor))
