"""Kernels that move, scale or rotate a line of a wavefield point by point."""

from __future__ import annotations

import numpy as np

from oneway.kernels.elementary import cis, times_i
from oneway.kernels.lanes import ComplexLanes, Field, Indices, Lanes, Reals, Vectors, inline, pair, prefetch

_ONE, _HALF, _SIXTH = np.float32(1), np.float32(1 / 2), np.float32(1 / 6)


def extend(out: Reals, n: int, layer: Reals, row_start: Indices, columns: Indices) -> None:
    """One row of a model layer, continued into the padding."""
    row = layer + row_start[0]
    for i in range(n):
        out[i] = row[columns[i]]


@inline
def _delay(omega: Lanes, damping: float, time: float) -> ComplexLanes:
    """exp(i (omega + i damping) time). The decay in half a step is so slight that a short series gives it."""
    if not damping:
        return cis(omega * time)
    loss = damping * time
    return cis(omega * time) * (_ONE / (_ONE + loss * (_ONE + loss * (_HALF + loss * _SIXTH))))


def thin_lens(
    field: Field,
    second: Field,
    both: int,
    factors: Field,
    keeps: int,
    n: int,
    slowness: Reals,
    omega: Vectors,
    damping: float,
    dz: float,
) -> None:
    """The vertical delay exp(i omega slowness dz), with `both` of a `second` wavefield too.

    With `keeps`, it is also stored in `factors`.
    """
    delay, last = pair(1.0, 0.0), np.float32(0)
    for i in range(n):
        if slowness[i] != last:  # Borders, water and salt need it only once.
            delay, last = _delay(omega[0], damping, slowness[i] * dz), slowness[i]
        field[i] *= delay
        if both:
            second[i] *= delay
        if keeps:
            factors[i] = delay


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


def copy_words(out: Indices, values: Indices, n: int) -> None:
    for i in range(n):
        out[i] = values[i]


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


def turn(field: Field, n: int, sign: float) -> None:
    """Multiply by i times the sign."""
    for i in range(n):
        field[i] = times_i(field[i]) * sign


def hold(blocks: Field, field: Field, n: int, block: Indices, pitch: int) -> None:
    """Copy a line into one of several `blocks`, which lie `pitch` points apart."""
    out = blocks + block[0] * pitch
    for i in range(n):
        out[i] = field[i]


def release(blocks: Field, field: Field, n: int, block: Indices, pitch: int) -> None:
    held = blocks + block[0] * pitch
    for i in range(n):
        field[i] = held[i]
