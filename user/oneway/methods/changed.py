"""Any method's step, for a slowness that has changed since the job was planned.

A method's step is not a smooth function of the slowness: references are chosen, tables are looked up, and an
FFD term has a square root that vanishes at its reference. So the step stays that of the planned slowness, and
an FFD correction leads from there to the new one: a thin lens for the difference, and a Padé term for what it
does to oblique waves. It vanishes with the difference, and cannot amplify.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oneway.core.grids import Array, X, Y
from oneway.design.pade import Pade
from oneway.design.presets import preset
from oneway.kernels.runtime.tape import NOTHING, Action, Recording, Rows, Sweep
from oneway.methods.plane import Plane
from oneway.methods.stages.correction import FASTER, SLOWER, Correction
from oneway.methods.stepper import InTurn, Stepper, chain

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


class Obliquity(Stepper):
    """The Padé terms that lead from one slowness to another. Both are over the `plane`'s window."""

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

    def __init__(self, planned: Stepper, slowness: Array) -> None:
        old = planned.plane.medium.slowness
        super().__init__(planned, Obliquity(planned.plane, old, slowness))
        self._difference = _with_slowness(planned.plane, slowness - old)
        self._lenses: dict[tuple[int, ...], tuple[Recording, Recording]] = {}

    def step(self, iz: int, fields: Sequence[Rows], transposed: bool = False) -> list[Action]:
        if not fields:
            return []
        key, plane = tuple(map(id, fields)), self._difference
        if key not in self._lenses:
            first = Recording([plane.reading(), plane.first_half_lens(fields)])
            self._lenses[key] = first, Recording([plane.second_half_lens(fields)])
        return [(self._lenses[key][0], iz), *super().step(iz, fields, transposed), (self._lenses[key][1], iz)]
