"""Kernels that move, scale or rotate a line of a wavefield point by point."""

from __future__ import annotations

from oneway.kernels.elementary import cis
from oneway.kernels.lanes import Field, Indices, Reals, Vectors, pair, prefetch


def extend(out: Reals, n: int, layer: Reals, row_start: Indices, columns: Indices) -> None:
    """One row of a model layer, continued into the padding."""
    row = layer + row_start[0]
    for i in range(n):
        out[i] = row[columns[i]]


def thin_lens(field: Field, n: int, slowness: Reals, omega: Vectors, dz: float) -> None:
    """The vertical delay exp(i omega slowness dz)."""
    phase = omega[0] * dz
    for i in range(n):
        field[i] *= cis(phase * slowness[i])


def lens_factors(factors: Field, n: int, slowness: Reals, omega: Vectors, dz: float) -> None:
    phase = omega[0] * dz
    for i in range(n):
        factors[i] = cis(phase * slowness[i])


def multiply(field: Field, factors: Field, n: int) -> None:
    for i in range(n):
        field[i] *= factors[i]


def absorb(field: Field, n: int, border: int, along: Reals, across: Reals) -> None:
    """Damp the borders. Only the `border` points at each end change in a row inside the model."""
    if across[0] < 1:
        for i in range(n):
            field[i] *= along[i] * across[0]
    else:
        for i in range(border):
            field[i] *= along[i]
            field[n - 1 - i] *= along[n - 1 - i]


def clear(field: Field, n: int) -> None:
    for i in range(n):
        field[i] = pair(0.0, 0.0)


def copy(out: Field, field: Field, n: int) -> None:
    for i in range(n):
        out[i] = field[i]


def add(out: Field, field: Field, n: int) -> None:
    for i in range(n):
        out[i] += field[i]


def read_column(line: Field, plane: Field, n: int, column: int, pitch: int) -> None:
    for i in range(n):
        line[i] = plane[i * pitch + column]
        prefetch(plane + (i * pitch + column + 1))


def write_column(plane: Field, line: Field, n: int, column: int, pitch: int) -> None:
    for i in range(n):
        plane[i * pitch + column] = line[i]


def scale(field: Field, n: int, factor: float) -> None:
    for i in range(n):
        field[i] *= factor
