"""The finite-difference terms of a Padé operator, along x in 2-D and split over directions in 3-D.

With v the faster of medium and reference, p <= 1 their ratio and X the sine of the dip, a term adds

    -(omega/v)(1 - p) A X² / (1 - B X²)

to kz. With D the (1, -centre, 1) stencil along a line, one Crank-Nicolson step of that is

    g = sqrt(A (1 - p) v) / dx        t = beta + B v² / (omega dx)² - i (dz/2) g² / omega
    solve (1 + t D) u = g P           P += i (dz/omega) g D u

With g on both sides it is a symmetric matrix, and a contraction for real A >= 0 and Im B <= 0.

In VTI, `design.vti.fitted_term` stands for (1 - p) v and v², and p is the ratio of the horizontal velocities.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.design import splitting, vti
from oneway.design.pade import STENCIL_DIVERGENCE, Pade
from oneway.design.vti import Rock
from oneway.earth.rock import ISOTROPIC, VTI, RockKind
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Call, Kernels
from oneway.kernels.runtime.tape import Levels, Line, Rows, Sweep, own_lanes, own_reals
from oneway.methods.layer import Layer
from oneway.methods.plane import Plane
from oneway.methods.stepper import Factor, symmetric

tridiagonal, coefficients = Kernels("tridiagonal"), Kernels("coefficients")

FASTER, SLOWER = 1, -1  # The side of the reference on which the corrected points lie.

SELDOM, _SELDOM_PERIOD = "seldom", 8  # A splitting in which each axis has one long turn in so many steps.

_INTERVALS = 4096
_SAFE_DAMPING = 0.07  # Of the frequency. It turns a pole by less than FFDPI has turned it away.


def _coefficients(pade: Pade, p: Array, side: int, kind: RockKind) -> tuple[Array, Array]:
    """sqrt(A) and B, with the terms on a new last axis."""
    a, b = kind.pade_factors(*pade.at(p), p)
    # A trace of damping keeps a real operator's pivots away from zero.
    b = np.where(b.imag == 0, b - 1e-5j * abs(b), b)
    # Correcting towards a slower medium changes the term's sign, but must keep its damping.
    return (np.sqrt(a), b) if side == FASTER else (1j * np.sqrt(a).conj(), b.conj())


def schedule(ways: str, is_3d: bool, dx: float, dy: float) -> list[list[splitting.Direction]]:
    """The directions of successive steps."""
    axes = splitting.directions("2", dx, dy)[: 1 + is_3d]
    if ways == SELDOM:
        steps: list[list[splitting.Direction]] = [[] for _ in range(_SELDOM_PERIOD)]
        for number, direction in enumerate(axes):
            steps[number * _SELDOM_PERIOD // 2].append(direction._replace(weight=_SELDOM_PERIOD))
        return steps
    return splitting.schedule(ways, dx, dy) if is_3d else [axes]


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
    reference: Rock,
    pade: Pade,
    term: int,
    side: int,
    direction: splitting.Direction,
) -> Array:
    rows, columns = _lines(direction, *layer.slowness.shape)
    medium, background = (
        Rock(*(np.broadcast_to(part, layer.slowness.shape)[rows, columns] for part in rock))
        for rock in (layer.rock, reference)
    )
    faster, slower = (medium, background) if side == FASTER else (background, medium)
    p = slower.horizontal / np.maximum(faster.horizontal, slower.horizontal)
    size, pole = layer.medium.kind.pade_term(faster, slower)
    root_a, b = (values[..., term] for values in _coefficients(pade, p, side, layer.medium.kind))
    root, speed = np.sqrt(size) / direction.spacing, np.sqrt(abs(pole)) / direction.spacing
    b = b.real * np.copysign(1, pole) + 1j * b.imag  # A negative pole must damp too.
    # A centre of 2 scatters even a vertical wave off a salt wall. The divergence form d/dx g² d/dx does not.
    bend = np.diff(np.pad(root, ((0, 0), (1, 1)), "edge"), 2)
    centre = 2 + STENCIL_DIVERGENCE * bend / (root + np.sqrt(1e-6 * speed / direction.spacing) + 1e-20)

    g, dz = root_a * root, layer.dz * direction.weight
    # Where b is negative, a damped frequency could amplify.
    omega_squared = layer.omega * np.where(b.real < 0, abs(layer.omega), layer.omega)
    t = layer.medium.beta + b * speed**2 / omega_squared - 0.5j * dz * g**2 / layer.omega
    _, difference = solve_stencil(t, centre, g * field[:, rows, columns])
    corrected = field.astype(complex)
    corrected[:, rows, columns] += 1j * dz / layer.omega * g * difference
    return corrected


def pade_terms(
    layer: Layer, reference: Rock, pade: Pade, side: int, ways: str
) -> list[Callable[[Array], Array]]:
    """The NumPy form: a symmetric stage for each direction and term.

    `reference` holds numbers, or planes.
    """
    steps = schedule(ways, len(layer.slowness) > 1, abs(layer.dx), abs(layer.dy))
    return [
        functools.partial(
            _term, layer=layer, reference=reference, pade=pade, term=term, side=side, direction=direction
        )
        for direction in steps[layer.index % len(steps)]
        for term in range(pade.terms)
    ]


@functools.lru_cache(maxsize=16)
def _tables(pade: Pade, side: int, kind: RockKind) -> list[Array]:
    """`_coefficients` for each term, at ratios so close that the kernel need not interpolate."""
    pairs = _coefficients(pade, np.linspace(0, 1, _INTERVALS + 1), side, kind)
    return list(np.ascontiguousarray(np.transpose(pairs), np.complex64))


class GridLines(NamedTuple):
    """Point i of a line is `origin + points[i]`. The line after it starts `next_line` points on."""

    count: int  # type: ignore[assignment]
    n: int
    points: Array | Rows
    origin: Line | int
    next_line: int


def grid_lines(plane: Plane, direction: splitting.Direction) -> GridLines:
    n = plane.height if direction.down else plane.width
    along = np.minimum(np.arange(n + LANES, dtype=np.int32), n - 1)
    if not direction.down:
        return GridLines(plane.height, n, along, Line(0, plane.pitch), plane.pitch if plane.height > 1 else 0)
    if not direction.across:
        return GridLines(plane.width, n, along * plane.pitch, Line(), 1)
    columns = (np.arange(plane.width, dtype=np.int32)[:, None] + direction.across * along) % plane.width
    return GridLines(plane.width, n, Rows(along * plane.pitch + columns), 0, 1)


class Correction:
    """The form of `pade_terms` in kernels.

    `damping` has the shares of a complex frequency's imaginary part that the terms take, and their poles.
    """

    def __init__(
        self,
        plane: Plane,
        pade: Pade,
        ways: str,
        damping: tuple[float, float] = (1, 1),
        divergence: float = STENCIL_DIVERGENCE,
    ) -> None:
        self._divergence = divergence
        self._plane, self._pade, self._damping = plane, pade, damping
        self._schedule = schedule(ways, plane.height > 1, plane.dx, plane.dy)
        self.period = len(self._schedule)
        longest = max(plane.height, plane.width)
        self._pitch = (longest // LANES + 3 | 1) * LANES
        self._work, self._coefficients = own_lanes(3 * (longest + 2)), own_reals(7, self._pitch)
        self._scratch = own_reals(5 + 3 * len(plane.medium.kind.fields), self._pitch)
        self._lines = {
            direction: grid_lines(plane, direction) for step in self._schedule for direction in step
        }

    def stages(
        self,
        phase: int,
        field: Rows,
        reference: Levels | Sequence[Array],
        side: int,
        second: Rows | None = None,
        lens: Rows | None = None,
    ) -> list[Factor]:
        """For the loaded layer, whose number modulo `period` is `phase`.

        `reference` is one for each level, or planes: of slowness, and in VTI of epsilon and delta. A `second`
        wavefield goes along. In 2-D, the last stage can end by multiplying with a `lens`.
        """
        plane, stages = self._plane, []
        for direction in self._schedule[phase]:
            lines = self._lines[direction]
            tables = _tables(self._pade, side, plane.medium.kind.family)
            for table in tables:
                solve = tridiagonal.pade_term(
                    field=field.array,
                    second=(second or field).array,
                    both=second is not None,
                    points=lines.points,
                    origin=lines.origin,
                    n=lines.n,
                    coefficients=self._coefficients,
                    omega=plane.omega,
                    **self._imaginary_parts(side),
                    dz=plane.dz * direction.weight,
                    beta=plane.medium.beta,
                    work=self._work,
                    next_line=lines.next_line,
                    lens=(lens or field).array,
                    has_lens=lens is not None and table is tables[-1],
                )
                prepare = self._COEFFICIENTS[plane.medium.kind.family](
                    self,
                    reference,
                    out=self._coefficients,
                    pitch=self._pitch,
                    scratch=self._scratch,
                    slowness=plane.slowness.array,
                    points=lines.points,
                    origin=lines.origin,
                    n=lines.n,
                    table=table,
                    intervals=_INTERVALS,
                    side=side,
                    spacing=direction.spacing,
                    divergence=self._divergence,
                )
                sweep = Sweep(lines.count, [prepare, solve], not direction.down, independent=True)
                stages.append(symmetric(sweep))
        return stages

    def _imaginary_parts(self, side: int) -> dict[str, float]:
        """Those of the frequency that the terms take.

        Terms that take none misjudge steep amplitudes by a share of their delay. Under a tilt that is too
        much, and they take all that keeps their poles at a distance.
        """
        damping, medium = self._plane.damping, self._plane.medium
        if medium.kind.remainder(medium) and not any(self._damping):
            return {"damping": damping, "pole_damping": damping, "most_damping": _SAFE_DAMPING}
        of_terms, of_poles = self._damping
        return {"damping": damping * of_terms, "pole_damping": side * damping * of_poles, "most_damping": 1e9}

    def _isotropic_coefficients(self, reference: Levels | Sequence[Array], **shared: Any) -> Call:
        if isinstance(reference, Levels):
            return coefficients.isotropic(reference=reference, reference_varies=False, **shared)
        return coefficients.isotropic(reference=reference[0], reference_varies=True, **shared)

    def _vti_coefficients(self, reference: Levels | Sequence[Array], **shared: Any) -> Call:
        plane, varies = self._plane, not isinstance(reference, Levels)
        slowness, epsilon, delta = (
            map(Levels, reference.array.T) if isinstance(reference, Levels) else reference
        )
        return coefficients.anisotropic(
            rocks=self._scratch.part(slice(5, None)),
            epsilon=plane.rock_fields["epsilon"].array,
            delta=plane.rock_fields["delta"].array,
            reference=slowness,
            reference_epsilon=epsilon,
            reference_delta=delta,
            reference_varies=varies,
            fit=np.array([*vti.FITTED_SINES, vti.LEAST_RATIO, vti.MOST_RATIO], np.float32),
            **shared,
        )

    _COEFFICIENTS = {ISOTROPIC: _isotropic_coefficients, VTI: _vti_coefficients}
