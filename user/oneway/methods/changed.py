"""Any method's step, for a slowness that has changed since the job was planned.

A method's step is not a smooth function of the slowness: references are chosen, tables are looked up, and an
FFD term has a square root that vanishes at its reference. So the step stays that of the planned slowness, and
an FFD correction leads from there to the new one: a thin lens for the difference, and Padé terms for what it
does to oblique waves. It vanishes with the difference, and cannot amplify.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oneway.core.grids import Array, X, Y
from oneway.design.pade import Pade
from oneway.design.presets import preset
from oneway.design.splitting import Direction
from oneway.kernels import LANES
from oneway.kernels.runtime.native import Kernels
from oneway.kernels.runtime.tape import (
    NOTHING,
    Action,
    LevelRows,
    Recording,
    Rows,
    Sweep,
    own_lanes,
    own_reals,
)
from oneway.methods.plane import Plane
from oneway.methods.stages.correction import FASTER, SLOWER, Correction, grid_lines, schedule, tridiagonal
from oneway.methods.stepper import InTurn, Stepper, chain, symmetric

kernels = Kernels("changed")

_TURN = 0.05  # Radians by which B is turned. It damps the evanescent waves at the pole, and spares true ones.
_Kind = tuple[tuple[int, ...], int]  # The sides on which a layer has changed, and the splitting's phase.


@functools.cache
def _operator() -> Pade:
    real = preset("real")
    return replace(real, b=real.b * np.exp(-1j * _TURN))


def _with_slowness(plane: Plane, slowness: Array) -> Plane:
    other = Plane(replace(plane.medium, slowness=slowness), plane.pad, plane.damping)
    other.omega = plane.omega
    return other


class SmoothObliquity(Stepper):
    """The Padé terms that lead from one slowness to another. Both are over the `plane`'s window.

    One is undone, from the old velocity back to a much slower reference, and one leads from there to the new
    velocity. So no square root vanishes, and the product has a derivative. What is undone must not damp, or
    undoing it would amplify: both terms are real, and take no imaginary part of the frequency.

    A layer's kind is whether it has changed, and the splitting's phase.
    """

    def __init__(self, plane: Plane, old: Array, new: Array) -> None:
        super().__init__(_with_slowness(plane, new))
        self._old = _with_slowness(plane, old)
        self.schedule = schedule("alt", plane.height > 1, plane.dx, plane.dy)
        self.load = Recording([self._old.reading(), self.plane.reading()])
        longest = max(plane.height, plane.width)
        self._work, self._coefficients = (
            own_lanes(3 * (longest + 2)),
            own_reals(7, (longest // LANES + 1) * LANES),
        )
        self._lines = {
            direction: grid_lines(plane, direction) for step in self.schedule for direction in step
        }

    def kinds(self) -> list[tuple[bool, int]]:
        has_changed = (self._old.medium.slowness != self.plane.medium.slowness).any(axis=(Y, X)).tolist()
        return [(differs, iz % len(self.schedule)) for iz, differs in enumerate(has_changed)]

    def loading(self, kind: tuple[bool, int]) -> Recording:
        return self.load if kind[0] else NOTHING

    def _rock(self) -> dict[str, Rows]:
        planned, fields = self._old.slowness, self._old.rock_fields
        return {"planned": planned, **{name: fields.get(name, planned) for name in ("epsilon", "delta")}}

    def term(self, direction: Direction, fields: Sequence[Rows], undone: bool = False) -> Sweep:
        """For the loaded layer: to the new velocity, or `undone` from the old. It is its own transpose."""
        plane, lines = self.plane, self._lines[direction]
        line = {"points": lines.points, "origin": lines.origin, "n": lines.n}
        prepare = kernels.term_coefficients(
            out=self._coefficients,
            slowness=(self._old if undone else plane).slowness.array,
            is_vti=bool(plane.rock_fields),
            spacing=direction.spacing,
            **{name: values.array for name, values in self._rock().items()},
            **line,
        )
        solve = tridiagonal.pade_term(
            field=fields[0].array,
            second=fields[-1].array,
            both=len(fields) > 1,
            coefficients=self._coefficients,
            omega=plane.omega,
            damping=0.0,
            pole_damping=0.0,
            most_damping=0.0,
            dz=plane.dz * direction.weight * (-1 if undone else 1),
            beta=plane.medium.beta,
            work=self._work,
            next_line=lines.next_line,
            lens=fields[0].array,
            has_lens=False,
            **line,
        )
        return Sweep(lines.count, [prepare, solve], not direction.down, independent=True)

    def sensitivity(
        self,
        direction: Direction,
        gradient: LevelRows,
        fields: tuple[Rows, Rows],
        adjoints: tuple[Rows, Rows],
    ) -> Sweep:
        """Add the derivative of the term to the new velocity. Each pair is its input and its output."""
        plane = self.plane
        return plane.rows(
            kernels.term_sensitivity(
                gradient=gradient,
                before=fields[0],
                after=fields[1],
                adjoint=adjoints[0],
                stepped_adjoint=adjoints[1],
                slowness=plane.slowness,
                is_vti=bool(plane.rock_fields),
                n=plane.width,
                omega=plane.omega,
                dz=plane.dz * direction.weight,
                **self._rock(),
            )
        )

    def sweeps(self, kind: tuple[bool, int], field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: tuple[bool, int], fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        directions = self.schedule[kind[1]] if kind[0] else []
        return chain(
            [
                symmetric(self.term(direction, fields, undone))
                for direction in directions
                for undone in (True, False)
            ],
            transposed,
        )


class DirectObliquity(Stepper):
    """One damped Padé term straight from one slowness to another, for each sign of the change.

    It suits changes of any size, and costs half as much if they have one sign. It has no derivative where the
    change vanishes.
    """

    def __init__(self, plane: Plane, old: Array, new: Array) -> None:
        super().__init__(_with_slowness(plane, new))
        self._old = _with_slowness(plane, old)
        # The divergence form of the stencil depends on the shape of the change, however small that is.
        self._correction = Correction(self.plane, _operator(), "alt", divergence=0.0)
        self._loading = Recording([self._old.reading(), self.plane.reading()])

    def kinds(self) -> list[_Kind]:
        old, new = self._old.medium.slowness, self.plane.medium.slowness
        has_sides = np.column_stack([(new < old).any(axis=(Y, X)), (new > old).any(axis=(Y, X))]).tolist()
        return [
            ((FASTER,) * faster + (SLOWER,) * slower, iz % self._correction.period)
            for iz, (faster, slower) in enumerate(has_sides)
        ]

    def loading(self, kind: _Kind) -> Recording:
        return self._loading if kind[0] else NOTHING

    def sweeps(self, kind: _Kind, field: Rows, transposed: bool) -> list[Sweep]:
        return self.joint_sweeps(kind, [field], transposed)

    def joint_sweeps(self, kind: _Kind, fields: Sequence[Rows], transposed: bool) -> list[Sweep]:
        (sides, phase), second = kind, fields[1] if len(fields) > 1 else None
        rock = [one.array for one in (self._old.slowness, *self._old.rock_fields.values())]
        terms = [self._correction.stages(phase, fields[0], rock, side, second) for side in sides]
        return chain([stage for stages in terms for stage in stages], transposed)


class Changed(InTurn):
    """The `planned` stepper between two halves of the lens, with the terms."""

    def __init__(self, planned: Stepper, slowness: Array, is_smooth: bool) -> None:
        old = planned.plane.medium.slowness
        terms = SmoothObliquity if is_smooth else DirectObliquity
        self.terms = terms(planned.plane, old, slowness)
        super().__init__(planned, self.terms)
        self.difference = _with_slowness(planned.plane, slowness - old)
        self._lenses: dict[tuple[int, ...], tuple[Recording, Recording]] = {}

    def step(self, iz: int, fields: Sequence[Rows], transposed: bool = False) -> list[Action]:
        if not fields:
            return []
        key, plane = tuple(map(id, fields)), self.difference
        if key not in self._lenses:
            first = Recording([plane.reading(), plane.first_half_lens(fields)])
            self._lenses[key] = first, Recording([plane.second_half_lens(fields)])
        return [(self._lenses[key][0], iz), *super().step(iz, fields, transposed), (self._lenses[key][1], iz)]
