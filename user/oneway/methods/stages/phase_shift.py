"""The exact step through a constant slowness (Gazdag 1978), and the thin lens that corrects it."""

import functools
from collections.abc import Callable

import numpy as np

from oneway.core.fourier_plan import plan
from oneway.core.grids import Array
from oneway.design.vti import Rock
from oneway.kernels.runtime.native import Call, Kernel, Kernels
from oneway.kernels.runtime.tape import Levels, Line, Own, Rows, Sweep, own_lanes
from oneway.methods.layer import Layer
from oneway.methods.plane import Plane, pointwise

fourier = Kernels("fourier")


def half_lens(field: Array, layer: Layer) -> Array:
    """Delay each point by half of its vertical time through the layer."""
    return field * np.exp(0.5j * layer.omega * layer.slowness * layer.dz)


def diffract(field: Array, layer: Layer, reference: Rock) -> Array:
    """The phase shift in the `reference`, less its vertical delay. Evanescent waves decay."""
    k = layer.omega * reference.slowness
    kz = layer.medium.kind.kz(layer.omega, layer.kx, layer.ky, reference)
    return np.fft.ifft2(np.fft.fft2(field) * np.exp(1j * (kz - k) * layer.dz))


@functools.lru_cache(maxsize=64)
def wavenumbers(n: int, spacing: float) -> Array:
    """In the order in which the kernels' transform leaves them."""
    k = np.empty(n, np.float32)
    k[plan(n).position[:n]] = 2 * np.pi * np.fft.fftfreq(n, spacing)
    return k


def _transform(kernel: Kernel, line: Rows | Own, n: int) -> Call:
    return kernel(x=line, passes=plan(n).passes, count=len(plan(n).passes), twiddles=plan(n).twiddles)


class PhaseShift:
    """The form of `diffract` in kernels.

    Rows are transformed in place. In 3-D each column then goes through a buffer.

    In VTI, each level of `slowness` also has its epsilon and delta.
    """

    def __init__(self, plane: Plane) -> None:
        self._plane = plane
        self._column, self._second_column = own_lanes(plane.height), own_lanes(plane.height)

    def _along_x(self, kernel: Kernel, field: Rows) -> Sweep:
        return self._plane.rows(_transform(kernel, field, self._plane.width))

    def _along_y(self, kernel: Kernel) -> Call:
        return _transform(kernel, self._column, self._plane.height)

    def _column_moves(self, buffer: Own, out: Rows, field: Rows) -> tuple[Call, Call]:
        n, pitch = self._plane.height, self._plane.pitch
        read = pointwise.read_column(line=buffer, plane=field.array, n=n, column=Line(), pitch=pitch)
        return read, pointwise.write_column(plane=out.array, line=buffer, n=n, column=Line(), pitch=pitch)

    def _columns(self, out: Rows, field: Rows, *calls: Call) -> Sweep:
        read, write = self._column_moves(self._column, out, field)
        return Sweep(self._plane.width, [read, *calls, write], independent=True)

    def _shift(
        self,
        out: Rows,
        field: Rows,
        slowness: Levels,
        *,
        analyse_y: bool,
        synthesise_y: bool,
        keep_vertical: bool = False,
        second: Rows | None = None,
    ) -> Sweep:
        """For a field that is transformed along x."""
        plane = self._plane
        is_3d = plane.height > 1
        n, spacing = (plane.height, plane.dy) if is_3d else (plane.width, plane.dx)
        shift = fourier.phase_shift(
            out=self._column if is_3d else out,
            spectrum=self._column if is_3d else field,
            second=self._second_column if is_3d else second or field,
            both=second is not None,
            n=n,
            position=plan(n).position,
            dk=2 * np.pi / (n * spacing),
            other_k_squared=Rows(wavenumbers(plane.width, plane.dx) ** 2),
            omega=plane.omega,
            damping=plane.damping,
            slowness=slowness,
            has_thomsen=bool(plane.medium.kind.fields),
            keep_vertical=keep_vertical,
            dz=plane.dz,
            scale=1 / (plane.height * plane.width),
            column=Rows(field.array[0]),
            pitch=plane.pitch if is_3d else 0,
        )
        if not is_3d:
            return plane.rows(shift)
        calls = [shift]
        if analyse_y:
            calls.insert(0, self._along_y(fourier.analyse))
        if synthesise_y:
            calls.append(self._along_y(fourier.synthesise))
        if second is not None:
            read, write = self._column_moves(self._second_column, second, second)
            analyse, synthesise = (
                _transform(kernel, self._second_column, n) for kernel in (fourier.analyse, fourier.synthesise)
            )
            calls = [read, analyse, *calls, synthesise, write]
        return self._columns(out, field, *calls)

    def analyse(self, field: Rows) -> list[Sweep]:
        sweeps = [self._along_x(fourier.analyse, field)]
        if self._plane.height > 1:
            sweeps.append(self._columns(field, field, self._along_y(fourier.analyse)))
        return sweeps

    def synthesise(self, field: Rows) -> list[Sweep]:
        """The inverse of `analyse`, times the plane's number of points."""
        sweeps = [self._along_x(fourier.synthesise, field)]
        if self._plane.height > 1:
            sweeps.insert(0, self._columns(field, field, self._along_y(fourier.synthesise)))
        return sweeps

    def filter(self, field: Rows, multiply: Callable[[Own], Call]) -> list[Sweep]:
        """In 3-D: `step` with any other factor. `multiply` is as for `filtering`."""
        calls = self._along_y(fourier.analyse), multiply(self._column), self._along_y(fourier.synthesise)
        before, after = (self._along_x(kernel, field) for kernel in (fourier.analyse, fourier.synthesise))
        return [before, self._columns(field, field, *calls), after]

    def filtering(
        self, out: Rows, field: Rows, multiply: Callable[[Own], Call], transposed: bool
    ) -> list[Sweep]:
        """In 3-D: `from_spectrum` with any other factor, or its transpose, which is like `to_spectrum`.

        `multiply` gives the call that applies the factor to a column of wavenumbers.
        """
        call = multiply(self._column)
        if transposed:
            columns = self._columns(out, field, self._along_y(fourier.analyse), call)
            return [self._along_x(fourier.analyse, field), columns]
        columns = self._columns(out, field, call, self._along_y(fourier.synthesise))
        return [columns, self._along_x(fourier.synthesise, out)]

    def step(
        self, field: Rows, slowness: Levels, keep_vertical: bool = False, second: Rows | None = None
    ) -> list[Sweep]:
        """The whole shift, for one wavefield or two.

        Unless it is kept, the vertical delay is left for a thin lens.
        """
        shift = self._shift(
            field,
            field,
            slowness,
            analyse_y=True,
            synthesise_y=True,
            keep_vertical=keep_vertical,
            second=second,
        )
        fields = [field] if second is None else [field, second]
        before, after = (
            [self._along_x(kernel, one) for one in fields] for kernel in (fourier.analyse, fourier.synthesise)
        )
        return [*before, shift, *after]

    def from_spectrum(self, out: Rows, spectrum: Rows, slowness: Levels) -> list[Sweep]:
        """The part of `step` that follows `analyse`."""
        shift = self._shift(out, spectrum, slowness, analyse_y=False, synthesise_y=True)
        return [shift, self._along_x(fourier.synthesise, out)]

    def to_spectrum(self, field: Rows, slowness: Levels) -> list[Sweep]:
        """The part of `step` that precedes `synthesise`."""
        shift = self._shift(field, field, slowness, analyse_y=True, synthesise_y=False)
        return [self._along_x(fourier.analyse, field), shift]
