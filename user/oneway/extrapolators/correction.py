"""The finite-difference terms of a Padé operator, along x in 2-D and split over directions in 3-D."""

import functools

import numpy as np

from oneway.design import splitting
from oneway.design.pade import STENCIL_BETA, Pade
from oneway.extrapolators.plane import Plane
from oneway.grids import Array
from oneway.kernels import LANES
from oneway.kernels.native import Call, Kernels
from oneway.kernels.tape import Line, Rows, Sweep, aligned, complex_lanes

tridiagonal = Kernels("tridiagonal")

FASTER, SLOWER = 1, -1  # The side of the reference on which the corrected points lie.

_INTERVALS = 4096


@functools.lru_cache(maxsize=16)
def _tables(pade: Pade, side: int) -> list[Array]:
    """sqrt(A) and B for each term, at ratios so close that the kernel need not interpolate."""
    a, b = pade.at(np.linspace(0, 1, _INTERVALS + 1))
    # A trace of damping keeps a real operator's pivots away from zero.
    b = np.where(b.imag == 0, b - 1e-5j * abs(b), b)
    # Correcting towards a slower medium changes the term's sign, but must keep its damping.
    pairs = (np.sqrt(a), b) if side == FASTER else (1j * np.sqrt(a).conj(), b.conj())
    return list(np.ascontiguousarray(np.transpose(pairs), np.complex64))


class Correction:
    def __init__(self, plane: Plane, pade: Pade, ways: str) -> None:
        self._plane, self._pade = plane, pade
        if plane.height == 1:
            self._schedule = [splitting.directions("2", plane.dx, plane.dy)[:1]]
        else:
            self._schedule = splitting.schedule(ways, plane.dx, plane.dy)
        longest = max(plane.height, plane.width)
        pitch = (longest // LANES + 3 | 1) * LANES
        self._work, self._coefficients = complex_lanes(2 * longest), (aligned(8, pitch), pitch)
        self._lines = {
            direction: self._grid_lines(direction) for step in self._schedule for direction in step
        }
        self._solves: dict[tuple[int, splitting.Direction], Call] = {}

    @property
    def period(self) -> int:
        return len(self._schedule)

    def _grid_lines(self, direction: splitting.Direction) -> tuple[int, tuple[object, ...]]:
        """How many lines there are, and their points, origin and length."""
        plane = self._plane
        n = plane.height if direction.down else plane.width
        along = np.arange(n + LANES, dtype=np.int32).clip(0, n - 1)
        if not direction.down:
            return plane.height, (along, Line(0, plane.pitch), n)
        if not direction.across:
            return plane.width, (along * plane.pitch, Line(), n)
        # Diagonals wrap round in x, as the Fourier transform does, so all are equally long.
        columns = (np.arange(plane.width, dtype=np.int32)[:, None] + direction.across * along) % plane.width
        return plane.width, (Rows(along * plane.pitch + columns), 0, n)

    def _solve(self, field: Rows, direction: splitting.Direction) -> Call:
        key, plane = (id(field.array), direction), self._plane
        if key not in self._solves:
            next_line = 1 if direction.down else plane.pitch * (plane.height > 1)
            step = (plane.omega, plane.dz * direction.weight, STENCIL_BETA, self._work, next_line)
            points = self._lines[direction][1]
            self._solves[key] = tridiagonal.pade_term(field.array, *points, *self._coefficients, *step)
        return self._solves[key]

    def stages(self, iz: int, field: Rows, reference: Array, side: int) -> list[list[Sweep]]:
        """Symmetric stages for the loaded layer. `reference` is one slowness, or a plane of them."""
        stages, media = [], (self._plane.slowness.array, reference, reference.size > 1)
        for direction in self._schedule[iz % self.period]:
            count, points = self._lines[direction]
            for table in _tables(self._pade, side):
                line = (*media, *points, table, _INTERVALS, side, direction.spacing)
                calls = [
                    tridiagonal.pade_coefficients(*self._coefficients, *line),
                    self._solve(field, direction),
                ]
                stages.append([Sweep(count, calls, row_local=not direction.down)])
        return stages
