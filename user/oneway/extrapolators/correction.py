"""The finite-difference terms of a Padé operator, along x in 2-D and split over directions in 3-D.

With v the faster of medium and reference, p <= 1 their ratio and X the sine of the dip, a term adds

    -(omega/v)(1 - p) A X² / (1 - B X²)

to kz. With D the (1, -centre, 1) stencil along a line, one Crank-Nicolson step of that is

    g = sqrt(A (1 - p) v) / dx        t = beta + B v² / (omega dx)² - i (dz/2) g² / omega
    solve (1 + t D) u = g P           P += i (dz/omega) g D u

With g on both sides it is a symmetric matrix, and a contraction for real A >= 0 and Im B <= 0.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from oneway.design import splitting
from oneway.design.pade import STENCIL_BETA, STENCIL_DIVERGENCE, Pade
from oneway.extrapolators.layer import Layer
from oneway.extrapolators.plane import Plane
from oneway.grids import Array
from oneway.kernels import LANES
from oneway.kernels.native import Kernels
from oneway.kernels.tape import Levels, Line, Rows, Sweep, aligned, complex_lanes

tridiagonal = Kernels("tridiagonal")

FASTER, SLOWER = 1, -1  # The side of the reference on which the corrected points lie.

_INTERVALS = 4096
# FFDPI's poles are real, and would carry evanescent waves for ever. Damping the poles alone absorbs them.
_PAIRED_POLE_DAMPING = 5.0


def _coefficients(pade: Pade, p: Array, side: int) -> tuple[Array, Array]:
    """sqrt(A) and B, with the terms on a new last axis."""
    a, b = pade.at(p)
    # A trace of damping keeps a real operator's pivots away from zero.
    b = np.where(b.imag == 0, b - 1e-5j * abs(b), b)
    # Correcting towards a slower medium changes the term's sign, but must keep its damping.
    return (np.sqrt(a), b) if side == FASTER else (1j * np.sqrt(a).conj(), b.conj())


def _schedule(ways: str, is_3d: bool, dx: float, dy: float) -> list[list[splitting.Direction]]:
    return splitting.schedule(ways, dx, dy) if is_3d else [splitting.directions("2", dx, dy)[:1]]


def _lines(direction: splitting.Direction, height: int, width: int) -> tuple[Array, Array]:
    """The rows and columns of the points, as (line, point).

    Diagonals wrap round in x, as the Fourier transform does, so all are equally long.
    """
    if not direction.down:
        rows, columns = np.indices((height, width))
        return rows, columns
    columns, rows = np.indices((width, height))
    return rows, (columns + direction.across * rows) % width


def solve_stencil(t: Array, centre: Any, right: Array) -> tuple[Array, Array]:
    """u and D u, where (1 + t D) u = right along the last axis."""
    from scipy.linalg import solve_banded

    # All lines make one tridiagonal system, in which no line's end touches the next one's start.
    above, below = (np.array(np.broadcast_to(t, right.shape), complex) for _ in range(2))
    above[..., -1] = below[..., 0] = 0
    diagonal = np.broadcast_to(1 - t * centre, right.shape).ravel()
    bands = np.array([np.roll(above.ravel(), 1), diagonal, np.roll(below.ravel(), -1)])
    u = solve_banded((1, 1), bands, right.ravel()).reshape(right.shape)
    difference = -centre * u
    difference[..., 1:] += u[..., :-1]
    difference[..., :-1] += u[..., 1:]
    return u, difference


def _term(
    field: Array,
    layer: Layer,
    reference: Any,
    pade: Pade,
    term: int,
    side: int,
    direction: splitting.Direction,
) -> Array:
    rows, columns = _lines(direction, *layer.slowness.shape)
    medium, background = (
        layer.slowness[rows, columns],
        np.broadcast_to(reference, layer.slowness.shape)[rows, columns],
    )
    speed = 1 / np.minimum(medium, background) / direction.spacing
    p = np.minimum(medium / background, background / medium)
    root_a, b = (values[..., term] for values in _coefficients(pade, p, side))
    root = np.sqrt(np.maximum(side * (1 / medium - 1 / background), 0)) / direction.spacing
    # A centre of 2 scatters even a vertical wave off a salt wall. The divergence form d/dx g² d/dx does not.
    bend = np.diff(np.pad(root, ((0, 0), (1, 1)), "edge"), 2)
    centre = 2 + STENCIL_DIVERGENCE * bend / (root + np.sqrt(1e-6 * speed / direction.spacing))

    g, dz = root_a * root, layer.dz * direction.weight
    t = STENCIL_BETA + b * (speed / layer.omega) ** 2 - 0.5j * dz * g**2 / layer.omega
    _, difference = solve_stencil(t, centre, g * field[:, rows, columns])
    corrected = field.astype(complex)
    corrected[:, rows, columns] += 1j * dz / layer.omega * g * difference
    return corrected


def pade_terms(
    layer: Layer, reference: Any, pade: Pade, side: int, ways: str
) -> list[Callable[[Array], Array]]:
    """The NumPy form: a symmetric stage for each direction and term.

    `reference` is a slowness, or a plane of them.
    """
    schedule = _schedule(ways, len(layer.slowness) > 1, layer.dx, layer.dy)
    return [
        functools.partial(
            _term, layer=layer, reference=reference, pade=pade, term=term, side=side, direction=direction
        )
        for direction in schedule[layer.index % len(schedule)]
        for term in range(pade.terms)
    ]


@functools.lru_cache(maxsize=16)
def _tables(pade: Pade, side: int) -> list[Array]:
    """`_coefficients` for each term, at ratios so close that the kernel need not interpolate."""
    pairs = _coefficients(pade, np.linspace(0, 1, _INTERVALS + 1), side)
    return list(np.ascontiguousarray(np.transpose(pairs), np.complex64))


class _GridLines(NamedTuple):
    """Point i of a line is `origin + points[i]`. The line after it starts `next_line` points on."""

    count: int  # type: ignore[assignment]
    n: int
    points: Array | Rows
    origin: Line | int
    next_line: int


class Correction:
    """`pade_terms` in kernels.

    At a complex frequency, a term towards a slower medium would amplify near its pole. Terms that are
    `paired` with one from the other side therefore damp only their poles. Their delays are opposite, so the
    damping that they leave out cancels in the blend.
    """

    def __init__(self, plane: Plane, pade: Pade, ways: str, paired: bool = False) -> None:
        self._plane, self._pade, self._paired = plane, pade, paired
        self._schedule = _schedule(ways, plane.height > 1, plane.dx, plane.dy)
        self.period = len(self._schedule)
        longest = max(plane.height, plane.width)
        self._pitch = (longest // LANES + 3 | 1) * LANES
        self._work = complex_lanes(3 * longest)
        self._coefficients, self._scratch = aligned(7, self._pitch), aligned(5, self._pitch)
        self._lines = {
            direction: self._grid_lines(direction) for step in self._schedule for direction in step
        }

    def _grid_lines(self, direction: splitting.Direction) -> _GridLines:
        plane = self._plane
        n = plane.height if direction.down else plane.width
        along = np.minimum(np.arange(n + LANES, dtype=np.int32), n - 1)
        if not direction.down:
            return _GridLines(
                plane.height, n, along, Line(0, plane.pitch), plane.pitch if plane.height > 1 else 0
            )
        if not direction.across:
            return _GridLines(plane.width, n, along * plane.pitch, Line(), 1)
        columns = (np.arange(plane.width, dtype=np.int32)[:, None] + direction.across * along) % plane.width
        return _GridLines(plane.width, n, Rows(along * plane.pitch + columns), 0, 1)

    def stages(
        self, phase: int, field: Rows, reference: Levels | Rows, side: int, second: Rows | None = None
    ) -> list[list[Sweep]]:
        """For the loaded layer, whose number modulo `period` is `phase`.

        `reference` is one slowness for each level, or a plane of them. A `second` wavefield goes along.
        """
        plane, stages, varies = self._plane, [], isinstance(reference, Rows)
        for direction in self._schedule[phase]:
            lines = self._lines[direction]
            solve = tridiagonal.pade_term(
                field=field.array,
                second=(second or field).array,
                both=second is not None,
                points=lines.points,
                origin=lines.origin,
                n=lines.n,
                coefficients=self._coefficients,
                pitch=self._pitch,
                omega=plane.omega,
                damping=0.0 if self._paired else plane.damping,
                pole_damping=side * plane.damping * (_PAIRED_POLE_DAMPING if self._paired else 1),
                dz=plane.dz * direction.weight,
                beta=STENCIL_BETA,
                work=self._work,
                next_line=lines.next_line,
            )
            for table in _tables(self._pade, side):
                prepare = tridiagonal.pade_coefficients(
                    out=self._coefficients,
                    pitch=self._pitch,
                    scratch=self._scratch,
                    slowness=plane.slowness.array,
                    reference=reference.array if varies else reference,
                    reference_varies=varies,
                    points=lines.points,
                    origin=lines.origin,
                    n=lines.n,
                    table=table,
                    intervals=_INTERVALS,
                    side=side,
                    spacing=direction.spacing,
                    divergence=STENCIL_DIVERGENCE,
                )
                stages.append([Sweep(lines.count, [prepare, solve], row_local=not direction.down)])
        return stages
