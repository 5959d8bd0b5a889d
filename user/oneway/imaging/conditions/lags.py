"""Subsurface-offset gathers: at lag h, the source's wavefield at x - h meets the recorded one at x + h."""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from oneway.core.grids import Array, Axis, Grid, Window
from oneway.errors import require
from oneway.imaging.settings import Settings
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import Levels, Line, Rows, Sweep, complex_lanes
from oneway.methods.plane import Plane
from oneway.propagation import regridding
from oneway.propagation.regridding import Banded

kernels = Kernels("gathers")

_TAPERED = 0.3  # Of the lags on each side.
_REACH = 4  # Of the interpolation from a coarser grid, in its samples.


def taper(lags: Array) -> Array:
    """For a sum over these lags: 1 around zero, and falling smoothly towards the longest."""
    reach = abs(lags).max() + (abs(lags[1] - lags[0]) if len(lags) > 1 else 1)
    return np.sin(np.pi / 2 * ((1 - abs(lags) / reach) / _TAPERED).clip(0, 1)) ** 2


def _positions(axis: Axis, suffix: str, count: int | None, step: float | None, origin: float | None) -> range:
    first = 0.0 if origin is None else float(axis.index(origin))
    stride = 1.0 if step is None else float(Axis(1, abs(axis.d)).index(step))
    require(
        first.is_integer() and 0 <= first < axis.n,
        f"og{suffix}={origin or 0:g} must be one of the model's traces, "
        f"which lie {abs(axis.d):g} apart from {axis.extent}",
    )
    require(
        stride.is_integer() and stride > 0,
        f"dg{suffix}={step or 0:g} must be a multiple of the model's spacing, {abs(axis.d):g}",
    )
    chosen = range(int(first), axis.n, min(int(stride), axis.n))
    require(
        (count or 0) <= len(chosen), f"ng{suffix}={count} is too many: {len(chosen)} gathers fit in the model"
    )
    return chosen[:count]


@dataclass(frozen=True)
class Lags:
    """The subsurface offsets of an extended image, and the places of its gathers.

    `count` lags along x on each side, at the model's samples `y` and `x`.

    In 3-D, `across` lags along y on each side are summed, which keeps the waves whose offset runs along x.
    """

    count: int
    y: range
    x: range
    across: int = 0

    @classmethod
    def of(cls, settings: Settings, grid: Grid) -> "Lags | None":
        if not settings.lags:
            return None
        y = _positions(grid.y, "y", settings.ngy, settings.dgy, settings.ogy) if grid.is_3d else range(1)
        x = _positions(grid.x, "", settings.ng, settings.dg, settings.og)
        across = round(settings.lags * abs(grid.x.d / grid.y.d)) if grid.is_3d else 0
        return cls(settings.lags, y, x, across if settings.condition == "amplitude" else 0)

    @property
    def samples(self) -> Window:
        """The gathers' places, as slices of the model."""
        return Window(*(slice(one.start, one.stop, one.step) for one in (self.y, self.x)))

    def at_every_trace(self, beyond: int, grid: Grid) -> "Lags":
        """From so many traces before the first gather to as many after the last."""
        return replace(self, x=range(max(self.x[0] - beyond, 0), min(self.x[-1] + beyond + 1, grid.x.n)))

    def _places_of(self, chosen: "Lags") -> slice:
        return slice(self.x.index(chosen.x[0]), self.x.index(chosen.x[-1]) + 1, chosen.x.step // self.x.step)

    def narrowed(self, gathers: Array, chosen: "Lags") -> Array:
        """Those of these gathers that are `chosen`."""
        return np.ascontiguousarray(gathers[..., self._places_of(chosen)])

    def widened(self, gathers: Array, chosen: "Lags") -> Array:
        """The transpose of `narrowed`."""
        found = np.zeros((*gathers.shape[:-1], len(self.x)), np.float32)
        found[..., self._places_of(chosen)] = gathers
        return found

    def axis(self, x: Axis) -> Axis:
        return Axis(2 * self.count + 1, x.d, -self.count * x.d, "Subsurface half-offset", x.unit)

    def within(self, window: Window) -> Window:
        """The numbers of the gathers that lie in a window of the model."""
        pairs = zip((self.y, self.x), window, strict=True)
        return Window(
            *(slice(bisect_left(one, part.start), bisect_left(one, part.stop)) for one, part in pairs)
        )


class LagCorrelator:
    """The gathers of one window. Wavefields on a coarser plane are first interpolated to the `fine` grid."""

    def __init__(self, lags: Lags, plane: Plane, window: Window, fine: Grid | None) -> None:
        self._lags, self._plane, self._shape, self._fine = lags, plane, window.shape, fine
        self._rows, self._columns = (
            range(one[numbers].start - part.start, part.stop - part.start, one.step)[
                : numbers.stop - numbers.start
            ]
            for one, numbers, part in zip((lags.y, lags.x), lags.within(window), window, strict=True)
        )

    def _correlation(
        self, layer: Array, field: Array, partners: Array, rows: range, transposed: bool
    ) -> Sweep:
        """`field` is (y, x) over the window, and `partners` the same for each level."""
        across = self._lags.across
        call = (kernels.correlate_lags_transposed if transposed else kernels.correlate_lags)(
            image=Rows(layer.swapaxes(0, 1)),
            lag_pitch=layer.strides[0] // 4,
            field=field,
            source=Levels(partners),
            pitch=field.strides[0] // (8 * LANES),
            row=Line(rows.start, rows.step),
            rows=len(field),
            first=self._columns.start,
            step=self._columns.step,
            count=len(self._columns),
            n=self._shape[1],
            lags=self._lags.count,
            across=across,
            taper=taper(np.arange(across + 1)).astype(np.float32),
        )
        return Sweep(len(rows), [call], independent=not (transposed and across))

    def sweeps(self, layer: Array, receiver: Array, partners: Array, transposed: bool) -> list[Sweep]:
        """Fill `layer`, (lag, y, x), from whole planes. The transpose adds to `receiver`."""
        plane, rows = self._plane, self._rows
        if not (rows and self._columns):
            return []
        if self._fine is None:
            inside = plane.y.inside, plane.x.inside
            return [self._correlation(layer, receiver[inside], partners[:, *inside], rows, transposed)]
        along_y, along_x = (
            regridding.banded(own, fine, _REACH)
            for own, fine in zip(plane.padded_axes, (self._fine.y, self._fine.x), strict=True)
        )
        if not self._lags.across:  # The other rows are not needed.
            along_y, rows = Banded(*(part[rows] for part in along_y)), range(len(rows))
        field, partner = complex_lanes(2, len(along_y.firsts), self._shape[1])
        correlation = self._correlation(
            layer, field, np.broadcast_to(partner, (2, *partner.shape)), rows, transposed
        )
        source = regridding.resampling(plane, Levels(partners), partner, along_y, along_x, transposed=False)
        recorded = regridding.resampling(plane, receiver, field, along_y, along_x, transposed)
        return (
            [source, regridding.cleared(field), correlation, recorded]
            if transposed
            else [source, recorded, correlation]
        )
