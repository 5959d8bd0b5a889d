"""One thread's workspace: the padded plane on which a block of frequencies is extrapolated."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from oneway.core.fourier_plan import fast_length
from oneway.core.grids import Array, Axis
from oneway.earth.medium import Medium
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Call, Kernels
from oneway.kernels.runtime.tape import LevelRows, Levels, Recording, Rows, Sweep, aligned, complex_lanes

pointwise = Kernels("pointwise")

BYTES_PER_POINT = 8 * LANES

# The damping per unit of depth at the outer edge, times the border's width. It grows quadratically, so
# a wave that crosses both borders at an angle t from the vertical keeps exp(-50 / tan t).
_DAMPING = 75.0
# A border reflects where its damping sets in. The steep profile starts more gently and makes up for that near
# the outer edge, so two thirds of the width echo less. These are its terms of the second and the sixth power.
_STEEP_DAMPING = 3.0, 300.0


Border = int | tuple[tuple[int, int], tuple[int, int]]  # On every side, or at both ends of y and then of x.


class Span(NamedTuple):
    """A lateral axis of n points, from the point `start` of its padded `length` on."""

    n: int
    length: int
    start: int

    @classmethod
    def padded(cls, n: int, before: int, after: int) -> "Span":
        length = fast_length(before + n + after)
        return cls(n, length, (length - n + before - after) // 2)

    @property
    def inside(self) -> slice:
        return slice(self.start, self.start + self.n)

    @property
    def border(self) -> int:
        """The points after the last."""
        return self.length - self.inside.stop

    @property
    def nearest(self) -> Array:
        """The model's sample for each point."""
        return _nearest(self)


@functools.lru_cache(maxsize=64)
def _nearest(span: Span) -> Array:
    return (np.arange(span.length, dtype=np.int32) - span.inside.start).clip(0, span.n - 1)


@functools.lru_cache(maxsize=64)
def _taper(span: Span, dz_over_dx: float, is_steep: bool) -> Array:
    before = span.start + (span.length - span.n) % 2
    width = np.where(np.arange(span.length) < span.start, before, span.border).clip(1)
    depth = abs(np.arange(span.length) - span.inside.start - span.nearest) / width
    damping = _STEEP_DAMPING[0] + _STEEP_DAMPING[1] * depth**4 if is_steep else _DAMPING
    return np.exp(-damping * dz_over_dx / width * depth**2).astype(np.float32)


def spans(ny: int, nx: int, pad: Border) -> tuple[Span, Span]:
    along_y, along_x = pad if isinstance(pad, tuple) else ((pad, pad), (pad, pad))
    return Span.padded(ny, *(along_y if ny > 1 else (0, 0))), Span.padded(nx, *along_x)


class Plane:
    """Wavefields are `Rows` of (y, x, real and imaginary, frequency). In 2-D there is one row.

    The frequencies are `omega` + i `damping`.
    """

    def __init__(self, medium: Medium, pad: Border, damping: float = 0.0) -> None:
        self.medium, self.pad, self.damping = medium, pad, damping
        # No kernel notices a reversed axis.
        self.dz, self.dy, self.dx = (abs(axis.d) for axis in medium.grid)
        self.y, self.x = spans(medium.grid.y.n, medium.grid.x.n, pad)
        self.height, self.width = self.y.length, self.x.length
        self.pitch = self.width | 1  # Odd, so that a column's points fall in different cache sets.
        self.omega = aligned(LANES)
        self.slowness = self.reals()
        self.rock_fields = {name: self.reals() for name in medium.kind.fields}
        self._x_taper = _taper(self.x, self.dz / self.dx, medium.has_steep_border)
        self._y_taper = _taper(self.y, self.dz / self.dy, medium.has_steep_border)
        # A line's lens stays in the cache until it is needed again. A plane's is cheaper to recompute.
        self.lens = self.field() if self.height == 1 else None

    @property
    def frequencies(self) -> Array:
        return self.omega + 1j * np.float64(self.damping) if self.damping else self.omega.astype(float)

    @functools.cached_property
    def padded_axes(self) -> tuple[Axis, Axis]:
        """(y, x), with the borders."""
        grid = self.medium.grid
        y, x = (
            Axis(span.length, axis.d, axis.o - span.inside.start * axis.d)
            for span, axis in ((self.y, grid.y), (self.x, grid.x))
        )
        return y, x

    def field(self) -> Rows:
        return Rows(complex_lanes(self.height, self.pitch))

    def reals(self) -> Rows:
        return Rows(aligned(self.height, self.pitch))

    def interior(self, field: Rows) -> Array:
        return field.array[self.y.inside, self.x.inside]

    def rows(self, *calls: Call) -> Sweep:
        return Sweep(self.height, calls, row_local=True)

    def interior_rows(self, *calls: Call) -> Sweep:
        """For calls on `interior` and on the model's own layers."""
        return Sweep(self.y.n, calls, row_local=True, margins=(self.y.inside.start, self.y.border))

    def place_of(self, layers: Array) -> dict[str, Any]:
        """The arguments by which a kernel finds a row of the level's layer, continued into the border."""
        row, column = (np.int32(stride // layers.itemsize) for stride in layers.strides[1:])
        return {
            "layer": Levels(layers),
            "row_start": Rows(self.y.nearest * row),
            "columns": self.x.nearest * column,
        }

    def read_field(self, out: Rows, layers: Array) -> Call:
        return pointwise.extend(out=out, n=self.width, **self.place_of(layers))

    def reading(self) -> Sweep:
        """Fill `slowness` and `rock_fields` with the layer at the level."""
        buffers = (self.slowness, *self.rock_fields.values())
        return self.rows(*map(self.read_field, buffers, self.medium.rock))

    @functools.cached_property
    def load(self) -> Recording:
        return Recording([self.reading()])

    def first_half_lens(self, fields: Sequence[Rows]) -> Sweep:
        """Delay one wavefield or two by half of the loaded layer's vertical time. It fills `lens`."""
        return self.rows(
            pointwise.thin_lens(
                field=fields[0],
                second=fields[-1],
                both=len(fields) > 1,
                factors=self.lens or fields[0],
                keeps=self.lens is not None,
                n=self.width,
                slowness=self.slowness,
                omega=self.omega,
                damping=self.damping,
                dz=self.dz / 2,
            )
        )

    def second_half_lens(self, fields: Sequence[Rows]) -> Sweep:
        if self.lens is None:
            return self.first_half_lens(fields)
        return self.rows(*(pointwise.multiply(field=one, factors=self.lens, n=self.width) for one in fields))

    def through_layer(self, fields: Sequence[Rows], sweeps: Sequence[Sweep], transposed: bool) -> list[Sweep]:
        """These sweeps between the two half lenses, and the absorbing border."""
        step = [self.first_half_lens(fields), *sweeps, self.second_half_lens(fields)]
        borders = [self.absorb(field) for field in fields]
        return borders + step if transposed else step + borders

    def absorb(self, field: Rows) -> Sweep:
        if not self.pad:
            return self.rows()
        return self.rows(
            pointwise.absorb(
                field=field,
                n=self.width,
                border=min(max(self.x.start, self.x.border), self.width // 2),
                along=self._x_taper,
                across=Rows(self._y_taper),
            )
        )

    def clear(self, field: Rows) -> Sweep:
        return self.rows(pointwise.clear(field=field, n=self.width))

    def copy(self, out: Rows | LevelRows, field: Rows | LevelRows) -> Sweep:
        return self.rows(pointwise.copy(out=out, field=field, n=self.width))

    def add(self, out: Rows, field: Rows) -> Sweep:
        return self.rows(pointwise.add(out=out, field=field, n=self.width))
