"""Lateral Fourier transforms of a plane, and the exact step through a constant slowness (Gazdag 1978)."""

import numpy as np

from oneway.extrapolators.plane import Plane, pointwise
from oneway.grids import Array
from oneway.kernels.fourier_plan import plan
from oneway.kernels.native import Call, Kernel, Kernels
from oneway.kernels.tape import Line, Rows, Sweep, complex_lanes

fourier = Kernels("fourier")


def wavenumbers(n: int, spacing: float) -> Array:
    """In the order in which the transform leaves them."""
    k = np.empty(n, np.float32)
    k[plan(n).position[:n]] = 2 * np.pi * np.fft.fftfreq(n, spacing)
    return k


def _transform(kernel: Kernel, line: Rows | Array, n: int) -> Call:
    passes, twiddles, _ = plan(n)
    return kernel(line, passes, len(passes), twiddles)


class PhaseShift:
    """Rows are transformed in place. In 3-D each column is then taken through a buffer."""

    def __init__(self, plane: Plane) -> None:
        self._plane = plane
        self._column = complex_lanes(plane.height)
        self._kx_squared = Rows(wavenumbers(plane.width, plane.dx) ** 2)
        self._no_ky = np.zeros(1, np.float32)
        self._row_transforms: dict[tuple[str, int], Sweep] = {}

    def _columns(self, out: Rows, field: Rows, *calls: Call) -> list[Sweep]:
        plane = self._plane
        if plane.height == 1:
            return []
        place = (plane.height, Line(), plane.pitch)
        read = pointwise.read_column(self._column, field.array, *place)
        return [Sweep(plane.width, [read, *calls, pointwise.write_column(out.array, self._column, *place)])]

    def _along_x(self, kernel: Kernel, field: Rows) -> Sweep:
        key = kernel.name, id(field)
        if key not in self._row_transforms:
            self._row_transforms[key] = self._plane.rows(_transform(kernel, field, self._plane.width))
        return self._row_transforms[key]

    def _along_y(self, kernel: Kernel) -> Call:
        return _transform(kernel, self._column, self._plane.height)

    def _shift(self, out: Rows, spectrum: Rows, slowness: float, keep_vertical: bool) -> Call:
        plane = self._plane
        line: tuple[object, ...]
        if plane.height == 1:
            line, n, spacing, other_k = (out, spectrum), plane.width, plane.dx, self._no_ky
            column = (spectrum, 0)
        else:
            line, n, spacing, other_k = (self._column,) * 2, plane.height, plane.dy, self._kx_squared  # type: ignore[assignment]
            column = (Rows(spectrum.array[0]), plane.pitch)
        layer = (slowness, 0.0 if keep_vertical else slowness, plane.dz, 1 / (plane.height * plane.width))
        dk = 2 * np.pi / (n * spacing)
        return fourier.phase_shift(*line, n, plan(n).position, dk, other_k, plane.omega, *layer, *column)

    def _shifted(self, out: Rows, field: Rows, shift: Call, before: bool, after: bool) -> list[Sweep]:
        if self._plane.height == 1:
            return [self._plane.rows(shift)]
        analyse, synthesise = self._along_y(fourier.analyse), self._along_y(fourier.synthesise)
        return self._columns(out, field, *[analyse] * before, shift, *[synthesise] * after)

    def analyse(self, field: Rows) -> list[Sweep]:
        rows = self._along_x(fourier.analyse, field)
        return [rows, *self._columns(field, field, self._along_y(fourier.analyse))]

    def synthesise(self, field: Rows) -> list[Sweep]:
        columns = self._columns(field, field, self._along_y(fourier.synthesise))
        return [*columns, self._along_x(fourier.synthesise, field)]

    def step(self, field: Rows, slowness: float, keep_vertical: bool = False) -> list[Sweep]:
        """The whole shift. Unless it is kept, the vertical delay is left for a thin lens to apply."""
        shift = self._shifted(field, field, self._shift(field, field, slowness, keep_vertical), True, True)
        return [self._along_x(fourier.analyse, field), *shift, self._along_x(fourier.synthesise, field)]

    def from_spectrum(self, out: Rows, spectrum: Rows, slowness: float) -> list[Sweep]:
        """The part of `step` that follows `analyse`."""
        shift = self._shifted(out, spectrum, self._shift(out, spectrum, slowness, False), False, True)
        return [*shift, self._along_x(fourier.synthesise, out)]

    def to_spectrum(self, field: Rows, slowness: float) -> list[Sweep]:
        """The part of `step` that precedes `synthesise`."""
        shift = self._shifted(field, field, self._shift(field, field, slowness, False), True, False)
        return [self._along_x(fourier.analyse, field), *shift]
