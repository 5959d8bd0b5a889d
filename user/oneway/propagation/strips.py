"""A short strip of a long line, on which a few neighbouring sources are radiated at a time.

Each source adds its Green's function to every wavenumber of a plane. On the whole of a line that is full of
sources, that work would grow with the square of the line's length.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array
from oneway.kernels.runtime.tape import Rows, Sweep
from oneway.methods.plane import Plane, pointwise

_WIDTH = 2.5  # Reaches: one on either side, and the rest for the sources.


def width(reach: float, dx: float) -> int:
    """The samples of a strip that goes on for `reach` beyond its sources."""
    return fast_length(math.ceil(_WIDTH * reach / abs(dx)))


class Strip:
    """A plane and a wavefield that go on for `reach` beyond their sources, and move along a line's plane."""

    def __init__(self, line: Plane, reach: float) -> None:
        grid = line.medium.grid
        short = replace(grid, x=replace(grid.x, n=width(reach, line.dx)))
        self._line, self._margin = line, int(reach / line.dx)
        self.plane = Plane(replace(line.medium, grid=short), pad=0, damping=line.damping)
        self.plane.omega = line.omega
        self.field = self.plane.field()

    def groups(self, columns: Array, sources: slice) -> Iterator[tuple[slice, int]]:
        """Split these sources into runs of neighbours, each with the column at which its strip starts.

        `columns` are the fractional samples of all sources on the line's plane.
        """
        room = self.plane.width - 2 * self._margin
        numbers = range(sources.start, sources.stop)
        for place, members in itertools.groupby(numbers, lambda number: int(columns[number] // room)):
            run = list(members)
            yield slice(run[0], run[-1] + 1), place * room - self._margin

    def add_to(self, field: Rows, start: int) -> Sweep:
        """Add the strip to the line's wavefield from column `start` on, as far as it lies on the line."""
        first, stop = max(start, 0), min(start + self.plane.width, self._line.width)
        part = Rows(self.field.array[:, first - start :])
        return self._line.rows(pointwise.add(out=Rows(field.array[:, first:]), field=part, n=stop - first))
