"""The axes of recorded data, with time in seconds."""

import math
from dataclasses import replace
from typing import NamedTuple

from oneway.core import units
from oneway.core.grids import Axis
from oneway.core.maps import MapFrame
from oneway.io.dataset import Dataset


def time_axis(file: Dataset) -> Axis:
    axis = file.axis(1, need_step=True)
    in_seconds = axis.scaled(units.seconds(axis.unit, f"axis 1 of {file.name}"), "s")
    return replace(in_seconds, label=axis.label or "Time")


class DataAxes(NamedTuple):
    """The axes of a file of traces. Without a `frame`, they are the model's coordinates."""

    axes: list[Axis]  # As the header has them, from axis 1 on.
    time: Axis  # In seconds.
    frame: MapFrame | None = None

    @classmethod
    def of(cls, file: Dataset, need_steps: bool) -> "DataAxes":
        others = [file.axis(number, need_steps) for number in range(2, max(len(file.axes), 5) + 1)]
        return cls([file.axis(1), *others], time_axis(file), file.frame)

    @property
    def traces(self) -> int:
        return math.prod(axis.n for axis in self.axes[1:])

    def written(self, fewest: int) -> list[Axis]:
        """An axis of one sample still counts if its origin places the data."""
        rank = max(n for n, axis in enumerate(self.axes, 1) if axis.n > 1 or axis.o or n <= fewest)
        return self.axes[:rank]
