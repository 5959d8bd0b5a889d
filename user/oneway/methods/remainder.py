"""What a tilted axis adds to any method's step: the remainder beyond the nearest VTI medium.

It is a polynomial in X = k / (omega s), whose terms `design.nearest_vti` lists. In a uniform layer it is a
phase shift. In any other, each point gets its own by finite differences:

- The linear term moves the wavefield sideways, by the same distance at all frequencies. That is the drift.
- The others bend it. They are sums of rational terms A X² / (1 - c X + b X²) along grid lines. Two with
  opposite A and c make X³. In 3-D there is a third without c, and the axes take turns with the diagonals.

None of them can amplify, however the medium varies. A wave and its mirror image take different steps, so the
transpose of each factor is the same factor for -k.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from oneway.core.grids import Array
from oneway.design import nearest_vti, remainder_differences
from oneway.design.splitting import Direction
from oneway.kernels import DRIFT_REACH, LANES
from oneway.kernels.runtime.native import Call, Kernel, Kernels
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

kernels = Kernels("media.remainder")

_MOST_DRIFT = 0.7  # Samples at once. The derivative's norm is about 2, so this keeps the series stable.


class _Kind(NamedTuple):
    """The factors that a layer needs, and its place in the splitting's schedule."""

    shifts: bool = False
    drifts: bool = False
    bends: bool = False
    phase: int = 0


class Remainder(Stepper):
    """The factors that lead from the step of the nearest VTI medium to that of the plane's own."""

    def __init__(self, plane: Plane) -> None:
        super().__init__(plane)
        is_3d = plane.height > 1
        self._layers = plane.medium.kind.remainder(plane.medium)
        self._ranges = plane.medium.remainder_ranges
        self._linear = tuple(term for term in self._layers if term.degree == 1)
        self._higher = tuple(term for term in self._layers if term.degree > 1)
        self._axes = schedule("2", is_3d, plane.dx, plane.dy)[0]
        self._schedule = schedule("alt", is_3d, plane.dx, plane.dy)
        self._poles = remainder_differences.poles(is_3d)

        self._slopes = aligned(len(self._axes), plane.height, plane.pitch)
        self._sizes = aligned(len(self._axes) * len(self._poles), plane.height, plane.pitch)
        longest = (max(plane.height, plane.width) // LANES + 2) * LANES
        self._work = own_lanes(3 * longest)
        self._scratch = own_reals(DRIFT_REACH * longest)
        self._loadings: dict[_Kind, Recording] = {}

    def kinds(self) -> list[_Kind]:
        medium, ranges = self.plane.medium, self._ranges
        is_uniform = (medium.fastest == medium.slowest) & ~medium.has_varying_remainder
        drifts, bends = (
            np.any([ranges[term] for term in terms], axis=(0, 1)).tolist()
            for terms in (self._linear, self._higher)
        )
        return [
            _Kind(shifts=drifts[iz] or bends[iz])
            if is_uniform[iz]
            else _Kind(False, drifts[iz], bends[iz], iz % len(self._schedule) * bends[iz])
            for iz in range(len(drifts))
        ]

    def _azimuth(self, direction: Direction) -> float:
        """The direction's azimuth in the model's coordinates, whose axes may run backwards."""
        grid = self.plane.medium.grid
        return math.atan2(direction.down * grid.y.d, direction.across * grid.x.d)

    def _summing(self, out: Array, terms: Sequence[nearest_vti.Term], weights: Array) -> list[Call]:
        """Fill planes with sums of these terms' coefficients. `weights` are (plane, term)."""
        return [
            kernels.add_term(
                sums=Rows(out[0]),
                pitch=out[0].size,
                count=len(column),
                weights=column.round(9).astype(np.float32),
                is_first=term == terms[0],
                scratch=self._scratch,
                n=self.plane.width,
                **self.plane.place_of(self._layers[term]),
            )
            for term, column in zip(terms, weights.T, strict=True)
        ]

    def _reading(self, kind: _Kind) -> Recording:
        plane, calls = self.plane, []
        if kind.drifts:
            slopes = [[term.at(1, self._azimuth(axis)) for term in self._linear] for axis in self._axes]
            calls += self._summing(self._slopes, self._linear, np.array(slopes))
        if kind.bends:
            azimuths = tuple(self._azimuth(direction) for step in self._schedule for direction in step)
            sizes = remainder_differences.rational_sizes(azimuths, self._higher) * len(self._schedule)
            in_turn = [phase == kind.phase for phase, step in enumerate(self._schedule) for _ in step]
            calls.append(plane.read_field(plane.slowness, plane.medium.slowness))
            calls += self._summing(self._sizes, self._higher, np.concatenate(sizes[in_turn]))
        return Recording([plane.rows(*calls)]) if calls else NOTHING

    def loading(self, kind: _Kind) -> Recording:
        if kind not in self._loadings:
            self._loadings[kind] = self._reading(kind)
        return self._loadings[kind]

    @functools.cached_property
    def _harmonics(self) -> Array:
        """The terms of uniform layers as `kernels.shift` takes them: a - i b for each a cos + b sin."""
        least = {term: extremes[0] for term, extremes in self._ranges.items()}
        zero = np.zeros(self.plane.medium.grid.z.n)
        columns = [
            least.get(term, zero) - 1j * least.get(term._replace(is_sine=True), zero)
            for term in nearest_vti.cosines(is_3d=True)
        ]
        return np.column_stack(columns).astype(np.complex64)

    def _shift(self, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        plane, grid, is_3d = self.plane, self.plane.medium.grid, self.plane.height > 1

        def signed(n: int, spacing: float) -> Array:
            k = wavenumbers(n, -spacing if transposed else spacing).copy()
            k[abs(k).argmax()] *= n % 2  # Nyquist stands for both signs.
            return k

        ky, kx = signed(plane.height, grid.y.d), signed(plane.width, grid.x.d)

        def multiply(*spectra: Own | Rows) -> Call:
            return kernels.shift(
                spectrum=spectra[0],
                second=spectra[-1],
                both=len(spectra) > 1,
                n=plane.height if is_3d else plane.width,
                along=ky if is_3d else kx,
                across=Rows(kx if is_3d else ky),
                is_column=is_3d,
                terms=Levels(self._harmonics),
                slowness=Levels(plane.medium.slowness),
                omega=plane.omega,
                damping=plane.damping,
                dz=plane.dz,
                scale=1 / (plane.height * plane.width),
            )

        transform = PhaseShift(plane)
        if is_3d:
            return [sweep for field in fields for sweep in transform.filter(field, multiply)]
        before, after = (
            [sweep for field in fields for sweep in half(field)]
            for half in (transform.analyse, transform.synthesise)
        )
        return [*before, plane.rows(multiply(*fields)), *after]

    def _along(
        self, direction: Direction, fields: Sequence[Rows], kernel: Kernel, turns: Sequence[dict[str, Any]]
    ) -> Sweep:
        """Call a kernel with each turn's arguments on every grid line, while that is in the cache."""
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
        calls = [kernel(**shared, **arguments) for arguments in turns]
        return Sweep(lines.count, calls, not direction.down, independent=True)

    def _drift(self, number: int, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        axis = self._axes[number]
        samples = self.plane.dz / axis.spacing
        steepest = float(abs(self._ranges[self._linear[number]]).max())
        parts = math.ceil(steepest * samples / _MOST_DRIFT)
        if not parts:  # In a cube, the axis may lean along the other lateral axis alone.
            return []
        stencil = remainder_differences.derivative() * samples / parts * (-1 if transposed else 1)
        arguments = {
            "slopes": self._slopes[number],
            "stencil": stencil.astype(np.float32),
            "parts": parts,
            "links": self._scratch,
        }
        return [self._along(axis, fields, kernels.drift, [arguments])]

    def _bend(self, phase: int, number: int, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        plane, direction = self.plane, self._schedule[phase][number]
        shared = {
            "slowness": plane.slowness.array,
            "spacing": direction.spacing,
            "omega": plane.omega,
            "damping": plane.damping,
            "dz": plane.dz,
            "roots": self._scratch,
        }
        terms = [
            {"sizes": sizes, **(pole.mirrored() if transposed else pole)._asdict(), **shared}
            for sizes, pole in zip(self._sizes[number * len(self._poles) :], self._poles, strict=False)
        ]
        return [self._along(direction, fields, kernels.rational_term, terms[::-1] if transposed else terms)]

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: _Kind, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        factors: list[Factor] = [functools.partial(self._shift, fields)] if kind.shifts else []
        if kind.drifts:
            factors += [functools.partial(self._drift, axis, fields) for axis in range(len(self._axes))]
        if kind.bends:
            directions = range(len(self._schedule[kind.phase]))
            factors += [functools.partial(self._bend, kind.phase, number, fields) for number in directions]
        return chain(factors, transposed)
