"""What the tasks of zero-offset data and of shots share."""

from collections.abc import Callable

import numpy as np

from oneway.core.grids import Array, Axis
from oneway.core.storage import Total
from oneway.errors import require

Store = Callable[[int], Total]  # Zeroed room for this many vectors of frequencies.


def level_of(z: Axis, depth: float, name: str) -> float:
    index = float(z.index(depth))
    require(0 <= index <= z.n - 1, f"{name}={depth:g} is outside the model's depths, {z.extent}")
    return index


def trace_axes(sizes: Array) -> tuple[Axis, ...]:
    if np.ptp(sizes):
        return (Axis(int(sizes.sum()), label="Trace"),)
    return Axis(len(sizes), label="Gather"), Axis(int(sizes[0]), label="Receiver")
