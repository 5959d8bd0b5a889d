"""What a tilted axis adds to any method's step: the remainder beyond the nearest VTI medium.

It is a polynomial in X = k / (omega s), whose terms `design.nearest_vti` lists. As in FFD, the part that all
points of a layer share is applied exactly, by a phase shift, and the rest by finite differences:

- The linear term moves the wavefield sideways, by the same distance at all frequencies. That is the drift.
- The others are sums of rational terms A X² / (1 - c X + b X²) along grid lines. Two with opposite A and c
  make a cube. In 3-D there is a third without c, and the axes take turns with the diagonals.

None of them can amplify, however the axis varies. A wave sees a different step from its mirror image, so the
transpose of each is the same factor for -k.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oneway.core import streams
from oneway.core.grids import Array, X, Y
from oneway.design import nearest_vti
from oneway.design.nearest_vti import Term
from oneway.design.splitting import Direction
from oneway.earth.medium import Medium, distinct
from oneway.earth.rock import VTI
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Call, Kernels
from oneway.kernels.runtime.tape import (
    NOTHING,
    Levels,
    Own,
    Recording,
    Rows,
    Sweep,
    aligned,
    own_lanes,
    own_reals,
)
from oneway.methods.plane import Plane
from oneway.methods.stages.correction import grid_lines, schedule
from oneway.methods.stages.phase_shift import PhaseShift, wavenumbers
from oneway.methods.stepper import Factor, Stepper, chain

kernels = Kernels("remainder")

# The (b, c) of each rational term. With c² a little over 2 b, the first two make X³ within 1.5% up to X = 1.
LINE_POLES = ((0.3, 0.82), (0.3, -0.82))
CUBE_POLES = (*LINE_POLES, (0.6, 0.0))
_FITTED_SINE = 0.85

_REACH = 4  # Of the drift's derivative, in points on each side.
_MOST_PHASE = 1.6  # The k dx up to which it holds.
_MOST_DRIFT = 1.25  # Samples at once. The derivative's norm is below 2, so this keeps the series stable.
_NEGLIGIBLE = 1e-5  # A coefficient that changes no image.


@functools.cache
def derivative_weights() -> Array:
    """Those of P[i + j] - P[i - j], for j from 1 on, with the least relative error."""
    k = _MOST_PHASE * np.cos(np.linspace(0, np.pi / 2, 50, endpoint=False))[:, None]
    return np.linalg.lstsq(2 * np.sin(k * np.arange(1, _REACH + 1)) / k, np.ones(len(k)))[0]


@functools.cache
def rational_sizes(azimuths: tuple[float, ...], terms: tuple[Term, ...]) -> Array:
    """The A of each pole along each azimuth that add up to each term, as (azimuth, pole, term)."""
    is_3d = len(azimuths) > 1
    around = np.linspace(0, 2 * np.pi, 48 if is_3d else 2, endpoint=False)
    r, psi = (one.ravel() for one in np.meshgrid(np.linspace(0.05, _FITTED_SINE, 17), around))
    along = r * np.cos(psi - np.array(azimuths)[:, None])
    shapes = [x**2 / (1 - c * x + b * x**2) for x in along for b, c in (CUBE_POLES if is_3d else LINE_POLES)]
    wanted = np.transpose([term.at(r, psi) for term in terms])
    # The split terms can all but cancel, so large ones are avoided that would gain little.
    normal = np.inner(shapes, shapes) + 1e-5 * len(r) * np.eye(len(shapes))
    return np.linalg.solve(normal, shapes @ wanted).reshape(len(azimuths), -1, len(terms))


def shared_part(medium: Medium, term: Term, layers: Array) -> tuple[Array, Array]:
    """For each layer: the term's coefficient for k / omega that is nearest to zero, and the most beyond that.

    So rock without a tilt is left alone.
    """
    extremes = np.empty((2, medium.grid.z.n), np.float32)
    for levels in streams.chunks(medium.grid.z.n, medium.slowness[0].size):
        values = distinct(layers[levels])
        if term.degree > 1:
            values = values * (medium.slowest[levels, None, None] / medium.slowness[levels]) ** (
                term.degree - 1
            )
        extremes[0, levels], extremes[1, levels] = values.min(axis=(Y, X)), values.max(axis=(Y, X))
    shared = np.clip(0, *extremes)
    return shared / medium.slowest.astype(float) ** (term.degree - 1), abs(extremes - shared).max(axis=0)


class _Kind(NamedTuple):
    """The parts that a layer needs, and its place in the splitting's schedule."""

    shifts: bool
    drifts: bool
    bends: bool
    phase: int


class Remainder(Stepper):
    """The factor that leads from the step of the nearest VTI medium to that of the plane's own."""

    def __init__(self, plane: Plane) -> None:
        super().__init__(plane)
        medium, is_3d = plane.medium, plane.height > 1
        self._layers = medium.kind.remainder(medium)
        parts = {term: shared_part(medium, term, layers) for term, layers in self._layers.items()}
        self._shared = {term: shared.astype(np.float32) for term, (shared, _) in parts.items()}
        self._drift = np.max([rest for term, (_, rest) in parts.items() if term.degree == 1], axis=0)
        self._bend = np.max([rest for term, (_, rest) in parts.items() if term.degree > 1], axis=0)

        self._schedule = schedule("alt", is_3d, plane.dx, plane.dy)
        self._axes = schedule("2", is_3d, plane.dx, plane.dy)[0]
        self._poles = CUBE_POLES if is_3d else LINE_POLES
        self._slopes = aligned(len(self._axes), plane.height, plane.pitch)
        self._sizes = aligned(max(map(len, self._schedule)) * len(self._poles), plane.height, plane.pitch)
        longest = (max(plane.height, plane.width) // LANES + 2) * LANES
        self._work, self._scratch = own_lanes(3 * longest), own_reals(_REACH * longest)
        self._loadings: dict[_Kind, Recording] = {}

    def kinds(self) -> list[_Kind]:
        shifts = np.any(list(self._shared.values()), axis=0).tolist()
        parts = zip(
            shifts, (self._drift > _NEGLIGIBLE).tolist(), (self._bend > _NEGLIGIBLE).tolist(), strict=True
        )
        return [_Kind(*needs, iz % len(self._schedule) if needs[2] else 0) for iz, needs in enumerate(parts)]

    def _azimuth(self, direction: Direction) -> float:
        """The direction's azimuth in the model's coordinates, whose axes may run backwards."""
        grid = self.plane.medium.grid
        return math.atan2(direction.down * grid.y.d, direction.across * grid.x.d)

    def _summing(self, out: Array, terms: Sequence[Term], weights: Array) -> list[Call]:
        """Fill planes with sums of these terms' coefficients, less their shared part.

        `weights` are (plane, term).
        """
        plane, calls = self.plane, []
        for term, column in zip(terms, weights.T, strict=True):
            calls.append(
                kernels.add_term(
                    sizes=Rows(out[0]),
                    pitch=out[0].size,
                    count=len(column),
                    weights=column.astype(np.float32),
                    scratch=self._scratch,
                    n=plane.width,
                    **plane.place_of(self._layers[term]),
                    slowness=plane.slowness,
                    shifted=Levels(self._shared[term]),
                    degree=term.degree,
                    is_first=not calls,
                )
            )
        return calls

    def _read(self, kind: _Kind) -> Recording:
        plane, calls = self.plane, []
        if kind.drifts:
            terms = tuple(term for term in self._layers if term.degree == 1)
            slopes = np.array([[term.at(1, self._azimuth(axis)) for term in terms] for axis in self._axes])
            calls += self._summing(self._slopes, terms, slopes.round(12))
        if kind.bends:
            terms = tuple(term for term in self._layers if term.degree > 1)
            turns = [(phase, one) for phase, step in enumerate(self._schedule) for one in step]
            sizes = rational_sizes(tuple(self._azimuth(direction) for _, direction in turns), terms)
            own = sizes[[phase == kind.phase for phase, _ in turns]] * len(self._schedule)
            calls.append(plane.read_field(plane.slowness, plane.medium.slowness))
            calls += self._summing(self._sizes, terms, own.reshape(-1, len(terms)).round(9))
        return Recording([plane.rows(*calls)]) if calls else NOTHING

    def loading(self, kind: _Kind) -> Recording:
        if kind not in self._loadings:
            self._loadings[kind] = self._read(kind)
        return self._loadings[kind]

    @functools.cached_property
    def _shared_harmonics(self) -> Array:
        """The shared part as `kernels.shift` takes it: a - i b for each harmonic's a cos + b sin."""
        zero = np.zeros(self.plane.medium.grid.z.n)
        columns = [
            self._shared.get(term, zero) - 1j * self._shared.get(term._replace(is_sine=True), zero)
            for term in nearest_vti.CUBE_COSINES
        ]
        return np.column_stack(columns).astype(np.complex64)

    def _shift(self, field: Rows, transposed: bool) -> list[Sweep]:
        plane, medium, is_3d = self.plane, self.plane.medium, self.plane.height > 1

        def signed(n: int, spacing: float) -> Array:
            k = wavenumbers(n, -spacing if transposed else spacing).copy()
            k[abs(k).argmax()] *= n % 2  # Nyquist stands for both signs.
            return k

        ky, kx = signed(plane.height, medium.grid.y.d), signed(plane.width, medium.grid.x.d)

        def multiply(spectrum: Own | Rows) -> Call:
            return kernels.shift(
                spectrum=spectrum,
                n=plane.height if is_3d else plane.width,
                along=ky if is_3d else kx,
                across=Rows(kx if is_3d else ky),
                is_column=is_3d,
                terms=Levels(self._shared_harmonics),
                slowest=Levels((medium.slowest / VTI.speed_bounds(medium)[0]).astype(np.float32)),
                omega=plane.omega,
                damping=plane.damping,
                dz=plane.dz,
                scale=1 / (plane.height * plane.width),
            )

        transform = PhaseShift(plane)
        if is_3d:
            return transform.filter(field, multiply)
        return [*transform.analyse(field), plane.rows(multiply(field)), *transform.synthesise(field)]

    def _along(
        self, direction: Direction, fields: Sequence[Rows], calls: Sequence[functools.partial[Call]]
    ) -> Sweep:
        """Make these calls on each grid line of a direction, while it is in the cache."""
        lines = grid_lines(self.plane, direction)
        shared = {
            "field": fields[0].array,
            "second": fields[-1].array,
            "both": len(fields) > 1,
            "points": lines.points,
            "origin": lines.origin,
            "n": lines.n,
            "work": self._work,
            "next_line": lines.next_line,
        }
        return Sweep(lines.count, [call(**shared) for call in calls], not direction.down, independent=True)

    def _drift_along(self, number: int, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        axis = self._axes[number]
        samples = self.plane.dz / axis.spacing
        parts = math.ceil(float(self._drift.max()) * samples / _MOST_DRIFT)
        stencil = derivative_weights() * samples / parts * (-1 if transposed else 1)
        call = functools.partial(
            kernels.drift,
            slopes=self._slopes[number],
            stencil=stencil.astype(np.float32),
            parts=parts,
            links=self._scratch,
        )
        return [self._along(axis, fields, [call])]

    def _bend_along(self, phase: int, number: int, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        plane, direction = self.plane, self._schedule[phase][number]
        calls = [
            functools.partial(
                kernels.rational_term,
                sizes=sizes,
                slowness=plane.slowness.array,
                b=b,
                c=-c if transposed else c,
                spacing=direction.spacing,
                omega=plane.omega,
                damping=plane.damping,
                dz=plane.dz,
                roots=self._scratch,
            )
            for sizes, (b, c) in zip(self._sizes[number * len(self._poles) :], self._poles, strict=False)
        ]
        return [self._along(direction, fields, calls[::-1] if transposed else calls)]

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: _Kind, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        factors: list[Factor] = []
        if kind.shifts:
            factors += [functools.partial(self._shift, field) for field in fields]
        if kind.drifts:
            factors += [functools.partial(self._drift_along, axis, fields) for axis in range(len(self._axes))]
        if kind.bends:
            directions = range(len(self._schedule[kind.phase]))
            factors += [functools.partial(self._bend_along, kind.phase, one, fields) for one in directions]
        return chain(factors, transposed)
