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
def _slope(
    before2: ComplexLanes, before: ComplexLanes, after: ComplexLanes, after2: ComplexLanes
) -> ComplexLanes:
    return (after - before) * (2 / 3) - (after2 - before2) * (1 / 12)


def sines(
    out: Field,
    field: Field,
    n: int,
    apart: int,
    slowness: Reals,
    omega: Vectors,
    damping: float,
    spacing: float,
) -> None:
    """Each wave times the sine of its angle along one axis: the derivative there, over i omega slowness.

    Neighbours along that axis lie `apart`, and two of them must exist on either side.
    """
    inverse = 1.0 / pair(-damping * spacing, omega[0] * spacing)
    for i in range(n):
        at = field + i
        out[i] = (
            _slope(at[-2 * apart], at[-apart], at[apart], at[2 * apart])
            * inverse
            * (np.float32(1) / slowness[i])
        )


def sines_transposed(
    out: Field,
    field: Field,
    n: int,
    apart: int,
    slowness: Reals,
    omega: Vectors,
    damping: float,
    spacing: float,
) -> None:
    inverse = 1.0 / pair(-damping * spacing, omega[0] * spacing)
    for i in range(n):
        at, value = field + i, out[i] * inverse * (np.float32(1) / slowness[i])
        at[apart] += value * (2 / 3)
        at[-apart] -= value * (2 / 3)
        at[2 * apart] -= value * (1 / 12)
        at[-2 * apart] += value * (1 / 12)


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
